"""A yearly pension whose interest is guaranteed for some years at a time.

Each purchase is a tranche. It counts interest until its reset, and none after. So it is a
zero-coupon bond on its pension times the payments that are expected, due at the reset.
"""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.liabilities.expected_payments import ExpectedPayments
from fundsim.liabilities.holders import Holders
from fundsim.liabilities.right import Exchange, Right


class Rolling(Right):
    """The right to a pension whose interest is guaranteed for some years at a time."""

    is_hedged = True

    def __init__(self, expected: ExpectedPayments, paths: int, years: int) -> None:
        self.years = years
        """The years from a purchase to its reset."""
        self.index = np.ones(paths)
        """Bonuses so far. Pensions and bonds are kept divided by it, so a bonus touches neither."""
        self._expected = expected
        self._discounting = expected.population.demography.terms.discounting
        self._pensions: dict[int, dict[int, Array]] = {}  # by reset year and row
        self._bonds = np.zeros((years + 1, paths))  # by reset year, in a ring
        self._prices: dict[bool, Array] = {}  # of a new bond, by whether they are the tariff's

    @property
    def is_empty(self) -> bool:
        return not self._pensions

    def tranches(self, rows: slice) -> Iterator[tuple[int, int, Array]]:
        """Yield each tranche of these rows: its row, reset year, and pension before `index`."""
        for year, held in self._pensions.items():
            for row, kept in held.items():
                if rows.start <= row < rows.stop:
                    yield row, year, kept

    def on_trading_day(self, holders: Holders) -> None:
        self._prices.clear()

    def price(self, holders: Holders) -> Array:
        by_tariff = holders.tariff is not None
        if by_tariff not in self._prices:
            self._prices[by_tariff] = self._bond(holders, int(holders.month) // 12 + self.years)
        return self._expected.per_member(holders.rows, holders.month) * self._prices[by_tariff]

    def buy(self, holders: Holders, amount: Array) -> None:
        row = holders.rows.start
        year = int(holders.month) // 12 + self.years
        held = self._pensions.setdefault(year, {})
        kept = amount / self.index
        held[row] = held[row] + kept if row in held else kept
        self._book_bond(row, year, kept)

    def values(self, holders: Holders) -> Array:
        rows = holders.rows
        few = slice(holders.paths)
        on_few = attrs.evolve(holders, curve=holders.curve.first(holders.paths))
        bond = functools.cache(functools.partial(self._bond, on_few))
        bonds = np.zeros((rows.stop - rows.start, len(self.index[few])))
        for row, year, kept in self.tranches(rows):
            bonds[row - rows.start] += kept[few] * bond(year)
        return self._expected.in_all[rows, few] * bonds * self.index[few]

    def value(self, holders: Holders) -> Amount:
        if not self._pensions:
            return 0.0
        maturities = np.zeros(len(self._bonds))
        for year in self._pensions:
            maturities[year % len(self._bonds)] = year - holders.month / 12
        return self.index * self._discounting.value(holders.curve, maturities, self._bonds)

    def adjust(self, holders: Holders, factor: Array) -> None:
        for row, year, kept in self.tranches(holders.rows):
            extra = kept * (factor[row - holders.rows.start] - 1)
            self._pensions[year][row] = kept + extra
            self._book_bond(row, year, extra)

    def adjust_all(self, holders: Holders, factor: Array) -> None:
        self.index = self.index * factor

    def is_due(self, holders: Holders) -> bool:
        return any(
            self._resets(row, holders) for row in range(holders.rows.start, holders.rows.stop)
        )

    def on_birthday(self, holders: Holders) -> Iterator[Exchange]:
        """Roll each tranche that ends, or make it lifelong pension if too few years are left."""
        row = holders.rows.start
        this_year = int(holders.month) // 12
        payments = self._expected.per_member(holders.rows, holders.month)[0]
        for year in self._resets(row, holders):
            pension = self._take(row, year)
            bond = 1.0 if year == this_year else self._bond(holders, year)
            rolls = holders.birthdays_left > self.years
            yield Exchange(pension * (bond * payments), "rolling" if rolls else "lifelong", pension)

    def pensions(self, holders: Holders) -> Array:
        rows = holders.rows
        few = slice(holders.paths)
        pensions = np.zeros((rows.stop - rows.start, len(self.index[few])))
        for row, _, kept in self.tranches(rows):
            pensions[row - rows.start] += kept[few] * self.index[few]
        return pensions

    def on_new_basis(self, holders: Holders) -> None:
        self._bonds[:] = 0
        for row, year, kept in self.tranches(holders.rows):
            self._book_bond(row, year, kept)

    def _resets(self, row: int, holders: Holders) -> list[int]:
        """The reset years of the row's tranches that end on this birthday."""
        this_year = int(holders.month) // 12
        years = sorted(self._pensions) if holders.birthdays_left <= 0 else [this_year]
        return [year for year in years if row in self._pensions.get(year, ())]

    def _take(self, row: int, year: int) -> Array:
        kept = self._pensions[year].pop(row)
        self._book_bond(row, year, -kept)
        if not self._pensions[year]:
            self._bonds[year % len(self._bonds)] = 0
            del self._pensions[year]
        return kept * self.index

    def _book_bond(self, row: int, year: int, kept: Array) -> None:
        self._bonds[year % len(self._bonds)] += kept * self._expected.in_all[row]

    def _bond(self, holders: Holders, year: int) -> Array:
        return np.asarray(holders.discount(year - holders.month / 12)[0])
