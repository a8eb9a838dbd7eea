"""How the risk manager estimates the portfolio's risk."""

import math
from typing import ClassVar, Protocol

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array, zeros
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.errors import SettingError
from fundsim.markets.shortfall import SERIES_REACH, ExpectedShortfall


class Estimator(Protocol):
    def observe(self, log_return: Array) -> None:
        """Take in the month that has just ended."""

    def shortfall(self) -> Array:
        """Expected shortfall per unit invested, on what has been seen so far."""


class RiskEstimate(Protocol):
    @property
    def past_months(self) -> int: ...

    def open(self, paths: int, measure: ExpectedShortfall) -> Estimator: ...


@register("estimate", "rolling-window")
@attrs.frozen
class RollingWindow:
    """The sample volatility of recent monthly log returns."""

    years: float = setting(12.0, low=0.25, high=50, doc="How far back the window looks.")

    def __attrs_post_init__(self) -> None:
        if abs(12 * self.years - self.past_months) > 0.01:
            raise SettingError("years", f"is {self.years:g}, but must be a whole number of months.")

    @property
    def past_months(self) -> int:
        return round(12 * self.years)

    def open(self, paths: int, measure: ExpectedShortfall) -> Estimator:
        return _Window(self.past_months, paths, measure)


class _Window:
    def __init__(self, months: int, paths: int, measure: ExpectedShortfall) -> None:
        self._returns = np.zeros((months, paths))
        self._total = zeros(paths)
        self._squares = zeros(paths)
        self._seen = 0
        self._measure = measure
        self._horizon = measure.months
        self._series = measure.series()
        self._newest: Array | None = None
        self._shortfall = zeros(paths)

    def observe(self, log_return: Array) -> None:
        """The window is rolled when its shortfall is asked for, so that one pass does both."""
        if self._newest is not None:
            kernels.roll_window(*self._rolling())
        self._newest = log_return

    def _rolling(self) -> tuple[Array, Array, Array, Array]:
        assert self._newest is not None
        oldest = self._returns[self._seen % len(self._returns)]
        newest = self._newest
        self._seen = self._seen + 1
        self._newest = None
        return oldest, newest, self._total, self._squares

    def shortfall(self) -> Array:
        if self._newest is not None:
            count = len(self._returns)
            self._shortfall, unfinished = kernels.window_shortfall(
                *self._rolling(), count, self._horizon, self._series, SERIES_REACH
            )
            if unfinished:
                volatile = self._shortfall < 0
                self._shortfall[volatile] = self._measure.of(-self._shortfall[volatile])
        return self._shortfall


@register("estimate", "stated")
@attrs.frozen
class StatedVolatility:
    """A volatility taken as given, for markets with no past."""

    volatility: float = setting(low=0.001, high=0.99, doc="Of the yearly log return.")

    past_months: ClassVar[int] = 0

    def open(self, paths: int, measure: ExpectedShortfall) -> Estimator:
        return _Fixed(np.full(paths, measure.of(self.volatility * math.sqrt(measure.months / 12))))


@attrs.frozen
class _Fixed:
    _shortfall: Array

    def observe(self, log_return: Array) -> None:
        """A stated volatility learns nothing from returns."""

    def shortfall(self) -> Array:
        return self._shortfall
