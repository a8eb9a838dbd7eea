"""The three kinds of right that a member can hold. Each is a yearly pension for life.

A `Lifelong` one is guaranteed in full. A tranche has its interest guaranteed until a reset, and
counts none after it. A market unit counts no interest, and follows a portfolio.
"""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from fundsim.actuarial import Discounting, Expectation, PaymentPool
from fundsim.core.arrays import Amount, Array
from fundsim.markets import Curve


@attrs.frozen
class ProductTerms:
    """What a product can say about its rights, with an attribute of the same name."""

    guarantee_years: int = 15
    """From buying a tranche to its reset."""
    conversion: tuple[float, ...] = ()
    """The share of the remaining units that is converted 1, 2, 3… years before the pension age."""
    growth: float = 0.0
    """The yearly rise in lifelong pensions that their price and their reserve allow for."""
    index: Callable[[Any], Amount] | None = None
    """Gives the factor by which they actually rise, at each year's end."""
    gets_bonus: bool = True
    guarantees_longevity: bool = True
    """If not, market units keep their value when the basis changes, and not their pension."""

    @classmethod
    def of(cls, product: object) -> "ProductTerms":
        return cls(**{f.name: getattr(product, f.name, f.default) for f in attrs.fields(cls)})

    @property
    def has_plain_pensions(self) -> bool:
        return self.gets_bonus and not self.growth and not self.index


class Lifelong:
    """Rights are kept in the opening year's terms: `level` turns them into pensions."""

    def __init__(self, terms: ProductTerms, pool: PaymentPool) -> None:
        self.terms = terms
        self.pool = pool

    def level(self, month: int) -> float:
        return (1 + self.terms.growth) ** (month // 12)

    def expect(self, plain: Expectation, in_arrears: bool) -> None:
        if self.terms.growth:
            years = (np.arange(plain.schedules.shape[-1]) - in_arrears) // 12
            plain = attrs.evolve(
                plain, schedules=plain.schedules * (1 + self.terms.growth) ** years
            )
        self.pool.expect(plain)


class Tranches:
    """Each is a zero-coupon bond on its pension times the payments expected, due at its reset."""

    def __init__(self, years: int, paths: int, discounting: Discounting) -> None:
        self.years = years
        self.index = np.ones(paths)
        """Bonuses so far. Pensions and bonds are kept divided by it, so a bonus touches neither."""
        self._pensions: dict[int, dict[int, Array]] = {}  # by reset year and row
        self._bonds = np.zeros((years + 1, paths))  # by reset year, in a ring
        self._discounting = discounting

    def add(self, row: int, reset_year: int, pension: Amount, payments: Amount) -> None:
        """`payments` is how many all the row's members are expected to get."""
        held, kept = self._pensions.setdefault(reset_year, {}), pension / self.index
        held[row] = held[row] + kept if row in held else kept
        self._bonds[reset_year % len(self._bonds)] += kept * payments

    def take(self, row: int, reset_year: int, payments: Amount) -> Array:
        held, bond = self._pensions[reset_year], self._bonds[reset_year % len(self._bonds)]
        kept = held.pop(row)
        bond -= kept * payments
        if not held:
            bond[:] = 0
            del self._pensions[reset_year]
        return kept * self.index

    def resets_of(self, row: int) -> list[int]:
        return sorted(year for year, held in self._pensions.items() if row in held)

    def holdings(self, paths: int | None) -> Iterator[tuple[int, int, Array]]:
        """The row, the reset year and the pension before `index`."""
        for year, held in self._pensions.items():
            for row, kept in held.items():
                yield row, year, kept[:paths]

    def restate(self, payments: Array) -> None:
        self._bonds[:] = 0
        for row, year, kept in self.holdings(None):
            self._bonds[year % len(self._bonds)] += kept * payments[row]

    def value(self, curve: Curve, now: float) -> Amount:
        if not self._pensions:
            return 0.0
        maturities = np.zeros(len(self._bonds))
        for year in self._pensions:
            maturities[year % len(self._bonds)] = year - now / 12
        return self.index * self._discounting.value(curve, maturities, self._bonds)


class Units:
    def __init__(self, paths: int) -> None:
        self.index = np.ones(paths)
        """Returns and bonuses so far. Pensions are kept divided by it."""
        self.pensions: dict[int, Array] = {}
        self._total = np.zeros(paths)

    @property
    def value(self) -> Array:
        return self.index * self._total

    def add(self, row: int, pension: Amount, payments: Amount) -> None:
        kept = pension / self.index
        self.pensions[row] = self.pensions.get(row, 0.0) + kept
        self._total += kept * payments

    def take(self, row: int, share: float, payments: Amount) -> Array:
        kept = share * self.pensions[row]
        self.pensions[row] = self.pensions[row] - kept
        self._total -= kept * payments
        if share == 1:
            del self.pensions[row]
        if not self.pensions:
            self._total[:] = 0
        return kept * self.index

    def restate(self, payments: Array) -> None:
        self._total[:] = 0
        for row, kept in self.pensions.items():
            self._total += kept * payments[row]


@attrs.frozen(eq=False)
class Holdings:
    """What has been bought of one product. It keeps that product's terms for good."""

    product: Any
    terms: ProductTerms
    first_month: int
    lifelong: Lifelong
    tranches: Tranches
    units: Units
