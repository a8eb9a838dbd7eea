"""A right of a new kind: a lump sum at the pension age, with a guaranteed minimum.

fundsim run fund-80-20 --plugin examples/lump_sum.py --set product.rule=lump-sum --paths 1000
"""

import numpy as np
from scipy.special import ndtr

import fundsim


class LumpSum(fundsim.Right):
    """An account in the market portfolio that survivors inherit. The surplus bears the minimum."""

    def __init__(self, product, shape):
        super().__init__(product, shape)
        self.account, self.minimum = np.zeros(shape), np.zeros(shape)  # for each member

    def worth(self, holders, account, minimum):
        """The value today of the larger of the two at the pension age, by Black and Scholes."""
        floor = minimum * holders.discount(holders.years_to_pension)
        spread = np.maximum(self.product.volatility * np.sqrt(holders.years_to_pension), 1e-12)
        d = np.log((account + 1e-12) / (floor + 1e-12)) / spread + spread / 2
        return account * ndtr(d) + floor * ndtr(spread - d)

    def price(self, holders):
        survival = holders.heads_at_pension_age / holders.heads
        return survival * self.worth(holders, 1.0, self.product.minimum)

    def buy(self, holders, amount):
        self.account[holders.rows] += amount
        self.minimum[holders.rows] += amount * self.product.minimum

    def values(self, holders):
        each = self.worth(holders, self.account[holders.rows], self.minimum[holders.rows])
        return holders.heads_at_pension_age * each

    def invested(self, holders):
        return holders.heads_at_pension_age * self.account[holders.rows]

    def adjust(self, holders, factor):
        self.account[holders.rows] *= factor
        self.minimum[holders.rows] *= factor

    def on_market_move(self, holders, returns):
        self.account[holders.rows] *= 1 + returns.market_portfolio

    def on_birthday(self, holders):
        account = self.account[holders.rows]
        minimum = self.minimum[holders.rows]
        holders.explain("The account is {:money}, and the minimum {:money}.", account, minimum)
        yield fundsim.Exchange(np.maximum(account, minimum), into="cash")
        account[:] = 0
        minimum[:] = 0


@fundsim.register("product", "lump-sum")
class WithLumpSum:
    """60% of a contribution buys lifelong pension, and 20% a lump sum."""

    minimum: float = fundsim.setting(1.0, low=0, doc="What is guaranteed of each 1 in the account.")
    volatility: float = fundsim.setting(0.1, low=0, doc="Assumed to value the minimum, after tax.")

    own_rights = {"lump sum": LumpSum}

    def decide(self, offer):
        if not offer.years_to_pension:  # for those who work on, the lump sum has been paid
            return 0.8 * offer.contribution / offer.price
        pension = 0.6 * offer.contribution / offer.price
        amount = 0.2 * offer.contribution / offer.price_of("lump sum")
        offer.explain("It buys {:money} a year for life and {:money} of lump sum.", pension, amount)
        return fundsim.Purchase(lifelong=pension, own={"lump sum": amount})
