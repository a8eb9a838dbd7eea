"""A reserve with no members and no payments."""

import math
from typing import ClassVar

import attrs

from fundsim.arrays import Array
from fundsim.clock import YEAR
from fundsim.liabilities.book import Book, Terms
from fundsim.markets import Curve, Economy, Move
from fundsim.registry import register
from fundsim.settings import setting


@register("liabilities", "index")
@attrs.frozen
class IndexedReserve:
    """A reserve that grows at a stated rate, whatever the curve does."""

    reserve: float = setting(low=1e-6, high=1e15, doc="At the opening.")
    growth: float = setting(0.0, low=-0.1, high=0.25, doc="A year, after tax.")

    pays_pensions: ClassVar[bool] = False

    def check(self, terms: Terms) -> None:
        """It can run for any time."""

    def open(self, terms: Terms, paths: int) -> Book:
        return _IndexBook(self)


class _IndexBook(Book):
    def __init__(self, model: IndexedReserve) -> None:
        self._model = model

    def opening_reserve(self, curve: Curve) -> float:
        return self._model.reserve

    def growth(self, move: Move, economy: Economy, guarantees: Array) -> float:
        return math.expm1(math.log1p(self._model.growth) * move.ticks / YEAR)

    def raise_rights(self, factor: Array) -> None:
        """The ledger's reserve is all there is to raise."""
