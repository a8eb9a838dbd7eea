"""A yearly pension that is guaranteed for life."""

import math

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.liabilities.expected_payments import ExpectedPayments
from fundsim.liabilities.holders import Holders
from fundsim.liabilities.payment_pool import PaymentPool
from fundsim.liabilities.right import Right
from fundsim.liabilities.rows import RowTable

_SUBCOHORTS_IN_A_BATCH = 12


def rows_in_a_batch(table: RowTable) -> int:
    """Give how many rows are priced together, so that their purchases can be posted together."""
    return math.ceil(_SUBCOHORTS_IN_A_BATCH / len(table.groups)) * len(table.kinds)


@attrs.define(eq=False)
class _DailyPrices:
    """A day's discount factors on one curve, and the annuities of the latest batch of rows."""

    discount_factors: Array
    first_row: int = -1
    annuities: Array = attrs.field(init=False)


class Lifelong(Right):
    """The right to a pension that is guaranteed for life.

    Pensions are kept in the opening year's terms, and `level` turns them into today's.
    """

    is_hedged = True

    def __init__(self, expected: ExpectedPayments, paths: int, growth: float = 0.0) -> None:
        people = expected.population.demography
        self._expected = expected
        self._growth = growth
        self._in_arrears = people.terms.payments.timing == "arrears"
        self._batch = rows_in_a_batch(people.table)
        self._prices: dict[bool, _DailyPrices] = {}  # by whether they are the tariff's
        rights = np.zeros((len(people.sizes), paths))
        self.pool = PaymentPool(expected.by_month, rights, people.span, people.terms.discounting)
        self.pool.active = people.rows(0, people.living(0).stop)
        self._expect()

    def level(self, month: float) -> float:
        """Give the factor by which pensions have grown since the opening year."""
        return (1 + self._growth) ** (int(month) // 12)

    def on_trading_day(self, holders: Holders) -> None:
        self._prices.clear()
        self.pool.reopen(holders.curve, int(holders.month))

    def price(self, holders: Holders) -> Array:
        rows = holders.rows
        month = holders.month
        by_tariff = holders.tariff is not None
        if by_tariff not in self._prices:
            factors = self.pool.forward_factors(*(holders.tariff or (holders.curve, month)))
            self._prices[by_tariff] = _DailyPrices(factors)
        prices = self._prices[by_tariff]
        first = rows.start // self._batch * self._batch
        if prices.first_row != first:
            batch = slice(first, first + self._batch)
            prices.first_row = first
            alive = self._alive_at_level(attrs.evolve(holders, rows=batch))
            prices.annuities = self.pool.forward_values(batch, prices.discount_factors, 1 / alive)
        return prices.annuities[rows.start - first : rows.stop - first]

    def price_at(self, holders: Holders, rate: float) -> Array:
        """Give the price at a flat yearly rate with no tax."""
        expectation = self.pool.expectation
        ahead = expectation.schedules[:, holders.rows, int(holders.month) :]
        values = np.sum(ahead * (1 + rate) ** (-np.arange(ahead.shape[-1]) / 12), axis=-1)
        return expectation.blended(values[..., None], holders.rows) / self._alive_at_level(holders)

    def buy(self, holders: Holders, amount: Array) -> None:
        level = self.level(holders.month)
        self.pool.add_right(holders.rows.start, amount if level == 1 else amount / level)

    def buy_and_value(self, holders: Holders, amount: Array) -> Array:
        level = self.level(holders.month)
        self.pool.add_right(holders.rows, amount if level == 1 else amount / level)
        return amount * self.price(holders)

    def values(self, holders: Holders) -> Array:
        few = holders.rows, slice(holders.paths)
        units = self.pool.unit_values(holders.rows, holders.curve, holders.month, holders.paths)
        return np.asarray(self.pool.rights[few] * self.pool.expectation.scale[few] * units)

    def value(self, holders: Holders) -> Array:
        return self.pool.value(holders.curve, holders.month)

    def adjust(self, holders: Holders, factor: Array) -> None:
        self.pool.raise_some(holders.rows, factor, holders.curve, holders.month)

    def adjust_all(self, holders: Holders, factor: Array) -> None:
        self.pool.raise_rights(factor)

    def is_due(self, holders: Holders) -> bool:
        return False

    def payments(self, holders: Holders) -> Array:
        expectation = self.pool.expectation
        due = expectation.schedules[:, holders.rows, int(holders.month), None]
        few = holders.rows, slice(holders.paths)
        per_right = expectation.scale[few] * expectation.blended(due, holders.rows, holders.paths)
        return np.asarray(self.pool.rights[few] * per_right)

    def pay(self, holders: Holders) -> Array:
        return self.pool.pay(holders.curve, int(holders.month))

    def pensions(self, holders: Holders) -> Array:
        return self.pool.rights[holders.rows, : holders.paths] * self.level(holders.month)

    def on_new_basis(self, holders: Holders) -> None:
        self._expect()

    def on_membership(self, holders: Holders) -> None:
        self.pool.rights[self.pool.active.start : holders.rows.start] = 0
        self.pool.active = holders.rows

    def _expect(self) -> None:
        expectation = self._expected.by_month
        if self._growth:
            months = np.arange(expectation.schedules.shape[-1])
            if self._in_arrears:  # a payment at a year's end has that year's level
                months -= 1
            years = months // 12
            schedules = expectation.schedules * (1 + self._growth) ** years
            expectation = attrs.evolve(expectation, schedules=schedules)
        self.pool.expect(expectation)

    def _alive_at_level(self, holders: Holders) -> Array:
        alive = self._expected.population.alive(holders.rows, int(holders.month))
        return alive * self.level(holders.month)
