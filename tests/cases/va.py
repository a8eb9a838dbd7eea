"""A variable annuity as a user wrote it for fundsim 0.2, which offered no annuity factors."""

import numpy as np

import fundsim


class Pot(fundsim.Right):
    def __init__(self, product, shape):
        super().__init__(product, shape)
        self.pot = np.zeros(shape)  # of the whole row, so survivors inherit
        self.pay = np.zeros(shape)  # yearly, for one member

    def price(self, holders):
        return np.ones_like(holders.heads * 1.0)

    def buy(self, holders, amount):
        self.pot[holders.rows] += amount * holders.heads

    def values(self, holders):
        return self.pot[holders.rows]

    invested = values

    def adjust(self, holders, factor):
        pass

    def on_market_move(self, holders, returns):
        self.pot[holders.rows] *= 1 + returns.market_portfolio

    def is_due(self, holders):
        return bool(np.all(holders.years_to_pension == 0))

    def on_birthday(self, holders):
        rows = holders.rows
        years = np.maximum(88 - holders.age, 0) * 0.8 + 4
        factor = (1 - (1 + self.product.air) ** -years) / self.product.air
        target = self.pot[rows] / holders.heads / factor
        old = self.pay[rows]
        self.pay[rows] = np.where(old > 0, old + (target - old) / self.product.smoothing, target)
        if np.all(holders.age >= 108):
            yield fundsim.Exchange(self.pot[rows] / holders.heads, into="cash")
            self.pot[rows] = 0
            self.pay[rows] = 0

    def payments(self, holders):
        due = self.pay[holders.rows] * holders.heads * holders.years_between_paydays
        return np.minimum(due, self.pot[holders.rows])

    def on_paid(self, holders):
        self.pot[holders.rows] -= self.payments(holders)

    def pensions(self, holders):
        return self.pay[holders.rows]


@fundsim.register("product", "variable-annuity")
class Product:
    air: float = 0.03
    smoothing: float = 5
    gets_bonus = False
    own_rights = {"va": Pot}

    def decide(self, offer):
        return fundsim.Purchase(own={"va": offer.contribution / offer.price_of("va")})
