"""Each cohort's money: what it pays in, what it is paid, and what passes to and from the surplus.

This is followed on the first paths of a run only, since it is a hundred funds' worth of figures.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fundsim.clock import MONTH
from fundsim.core.arrays import Amount, Array, total
from fundsim.liabilities import MemberBook
from fundsim.markets import Economy

CAUSES = ("contributions", "tariff", "bonus", "pensioner bonus", "longevity", "indexation")
"""Of the postings between the surplus and members."""


class Generations:
    """Arrays are by cohort and path. Present values are at the return on cash, after tax."""

    def __init__(self, book: MemberBook, economy: Economy, paths: int, tax_rate: float) -> None:
        self.paths = paths
        self._book, self._economy, self._tax_rate = book, economy, tax_rate
        self._sexes = len(book.demography.sexes)
        shape = len(book.demography.opening_ages), paths
        self.discount = np.ones(paths)
        self.this_year = np.zeros(shape)
        """Contributions less pensions."""
        self.paid_in, self.paid_out = np.zeros(shape), np.zeros(shape)
        """Present values."""
        self.guaranteed = np.repeat(book.demography.opening_pensions[:, None], paths, axis=1)
        """By row: the pension that was guaranteed on the day it was paid for."""
        self.to_surplus: dict[str, Array] = defaultdict(lambda: np.zeros(shape))
        self.real_to_surplus = np.zeros(shape)
        self.in_ledger: dict[str, Array] = defaultdict(lambda: np.zeros(paths))
        """What the ledger's surplus got, by cause."""

    def few(self, amount: Amount) -> Amount:
        return amount[: self.paths] if isinstance(amount, np.ndarray) else amount

    @property
    def prices(self) -> Amount:
        return self._economy.first_price_indices(self.paths)

    def values(self) -> Array:
        economy = self._economy
        return self._by_cohort(self._book.values(economy.curve, economy.tick / MONTH, self.paths))

    def cash_earned(self, rate: Amount) -> None:
        self.discount = self.discount / (1 + (1 - self._tax_rate) * self.few(rate))

    def contributed(
        self, row: int, paid: Array, bonus_part: Array, tariff: Array, guaranteed: Sequence[Array]
    ) -> None:
        cohort, few = row // self._sexes, self.few
        self.this_year[cohort] += few(paid)
        self.paid_in[cohort] += few(paid) * self.discount
        self.to_surplus["contributions"][cohort] += few(bonus_part)
        self.to_surplus["tariff"][cohort] += few(tariff)
        self.real_to_surplus[cohort] += (few(bonus_part) + few(tariff)) / self.prices
        for pension in guaranteed:
            self.guaranteed[row] += few(pension)

    def recalculated(self, rows: slice, before: Array, after: Array) -> None:
        """The guaranteed part of a pension moves with the rest."""
        factor = np.divide(after, before, np.ones_like(after), where=before > 0)
        self.guaranteed[rows] *= factor[:, : self.paths]

    def pensions_paid(self, month: int, earned_in: int) -> None:
        people = self._book.demography
        retired = slice(earned_in // 12, people.first_worker(earned_in))
        rows = people.rows(retired.start, retired.stop)
        paid = self._by_cohort(self._book.payments(rows, month, self.paths))
        self.this_year[retired] -= paid
        self.paid_out[retired] += paid * self.discount

    @contextlib.contextmanager
    def attributing(self, cause: str) -> Iterator[None]:
        """Whatever the rights gain in value meanwhile has come from the surplus."""
        before = self.values()
        yield
        cost = self.values() - before
        self.to_surplus[cause] -= cost
        self.real_to_surplus -= cost / self.prices

    def posted(self, cause: str, gain: Amount) -> None:
        if cause in CAUSES or cause in self.to_surplus:
            self.in_ledger[cause] += self.few(gain)

    def _by_cohort(self, by_row: Array) -> Array:
        return total([by_row[sex :: self._sexes] for sex in range(self._sexes)])
