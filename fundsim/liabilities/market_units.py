"""A yearly pension that counts no interest, and follows the members' market portfolio."""

from collections.abc import Iterator

import numpy as np

from fundsim.core.arrays import Array, ratio_or
from fundsim.core.hooks import ProductHooks
from fundsim.liabilities.expected_payments import ExpectedPayments
from fundsim.liabilities.holders import Holders
from fundsim.liabilities.right import Exchange, Returns, Right


class Units(Right):
    """The right to a pension that follows the members' market portfolio."""

    def __init__(self, expected: ExpectedPayments, paths: int, terms: ProductHooks) -> None:
        self.index = np.ones(paths)
        """Returns and bonuses so far."""
        self.held: dict[int, Array] = {}
        """A member's pension divided by the index, by row."""
        self._expected = expected
        self._payments = expected.in_all
        self._conversion = terms.conversion
        self._guarantees_longevity = terms.guarantees_longevity
        self._total = np.zeros(paths)

    @property
    def is_empty(self) -> bool:
        return not self.held

    def price(self, holders: Holders) -> Array:
        return self._expected.per_member(holders.rows, holders.month)

    def buy(self, holders: Holders, amount: Array) -> None:
        self._add(holders.rows.start, amount / self.index)

    def values(self, holders: Holders) -> Array:
        return self.pensions(holders) * self._payments[holders.rows, : holders.paths]

    def value(self, holders: Holders) -> Array:
        return self.index * self._total

    invested = values
    invested_value = value

    def adjust(self, holders: Holders, factor: Array) -> None:
        for row in self._rows(holders):
            self._add(row, self.held[row] * (factor[row - holders.rows.start] - 1))

    def adjust_all(self, holders: Holders, factor: Array) -> None:
        self.index = self.index * factor

    def on_market_move(self, holders: Holders, returns: Returns) -> None:
        self.index = self.index * (1 + returns.market_portfolio)

    def is_due(self, holders: Holders) -> bool:
        return bool(self._rows(holders) and self._share_to_convert(holders))

    def on_birthday(self, holders: Holders) -> Iterator[Exchange]:
        """Turn a share of the units into lifelong pension, as the pension age comes near."""
        for row in self._rows(holders):
            share = self._share_to_convert(holders)
            sold = share * self.held[row]
            self._add(row, -sold)
            if share == 1:
                del self.held[row]
            if not self.held:
                self._total[:] = 0
            holders.explain("{:.1%} of the market units are sold.", share)
            pension = sold * self.index
            yield Exchange(pension * self.price(holders)[0], "lifelong", pension)

    def pensions(self, holders: Holders) -> Array:
        rows = holders.rows
        index = self.index[: holders.paths]
        pensions = np.zeros((rows.stop - rows.start, len(index)))
        for row in self._rows(holders):
            pensions[row - rows.start] = self.held[row][: holders.paths] * index
        return pensions

    def on_new_basis(self, holders: Holders) -> None:
        before = self._payments
        self._payments = self._expected.in_all
        self._total[:] = 0
        for row in self.held:
            if not self._guarantees_longevity:  # the units keep their value, not their pension
                self.held[row] = self.held[row] * ratio_or(1.0, before[row], self._payments[row])
            self._total += self.held[row] * self._payments[row]

    def _rows(self, holders: Holders) -> list[int]:
        return [row for row in range(holders.rows.start, holders.rows.stop) if row in self.held]

    def _add(self, row: int, kept: Array) -> None:
        self.held[row] = self.held.get(row, 0.0) + kept
        self._total += kept * self._payments[row]

    def _share_to_convert(self, holders: Holders) -> float:
        left = holders.birthdays_left
        if left <= 0:
            return 1.0
        return self._conversion[left - 1] if left <= len(self._conversion) else 0.0
