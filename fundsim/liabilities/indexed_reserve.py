"""A reserve with no members and no payments."""

import math
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR
from fundsim.liabilities.book import Book, LiabilityAssumptions
from fundsim.markets import Curve, Economy, Move


@register("liabilities", "index")
@attrs.frozen
class IndexedReserve:
    """A reserve that grows at a stated rate, or follows a levered holding of bonds."""

    reserve: float = setting(low=1e-6, high=1e15, doc="At the opening.")
    growth: float = setting(0.0, low=-0.1, high=0.25, doc="A year, after tax.")

    bonds: float | None = setting(
        None,
        low=0,
        high=10,
        doc="Instead: it earns, after tax, what this multiple of it in bonds does.",
    )
    maturity: int = setting(10, low=1, high=60, doc="Of those bonds, which are at par.")

    pays_pensions: ClassVar[bool] = False
    has_payments: ClassVar[bool] = False

    @property
    def stated_growth(self) -> float | None:
        return self.growth if self.bonds is None else None

    def check(self, terms: LiabilityAssumptions) -> None:
        """Accept any run, since this reserve never ends."""

    def open(self, terms: LiabilityAssumptions, paths: int) -> Book:
        return _IndexBook(self, terms.discounting.tax_rate)


class _IndexBook(Book):
    def __init__(self, model: IndexedReserve, tax_rate: float) -> None:
        self._model = model
        self._tax_rate = tax_rate

    def opening_reserve(self, curve: Curve) -> float:
        return self._model.reserve

    def growth(self, move: Move, economy: Economy, guarantees: Array) -> Amount:
        model = self._model
        years = move.ticks / YEAR
        cash = move.cash_return
        if model.bonds is None:
            return math.expm1(math.log1p(model.growth) * years)
        earned, _ = move.curve_before.par_bond(economy.curve, years, model.maturity)
        growth = (1 - self._tax_rate) * (cash + model.bonds * (earned - cash))
        return np.broadcast_to(growth, guarantees.shape).copy()
