"""Market risk: how it is measured, how it is estimated, and the budget that limits it."""

import functools
import math
import statistics
from typing import ClassVar, Protocol

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, zeros
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import MONTH, parse_period
from fundsim.errors import SettingError

LEAST_VOLATILITY = 0.001
"""The least yearly volatility that a rule which divides by the estimated risk assumes."""

SERIES_REACH = 0.12
"""The largest volatility over the horizon at which `series` is exact to twelve digits."""


@attrs.frozen(slots=False)
class ExpectedShortfall:
    """The mean loss in the worst outcomes, per unit invested, with no drift.

    With s the volatility over the horizon and p = 1 − confidence:
    ES = 1 − exp(s²/2)·Φ(Φ⁻¹(p) − s)/p
    """

    confidence: float = setting(0.99, low=0.9, high=0.9999, doc="0.99 for the worst 1%.")
    horizon: str = setting("3 months", check=parse_period, doc="The period of the loss.")

    @property
    def months(self) -> float:
        return parse_period(self.horizon) / MONTH

    def of(self, volatility: Amount) -> Array:
        """Give the shortfall for a volatility over the horizon."""
        from scipy.special import ndtr, ndtri

        tail = 1 - self.confidence
        return np.asarray(1 - np.exp(volatility**2 / 2) * ndtr(ndtri(tail) - volatility) / tail)

    @functools.cached_property
    def least(self) -> float:
        """The shortfall at the least volatility."""
        return float(self.of(LEAST_VOLATILITY * math.sqrt(self.months / 12)))

    def volatility(self, shortfall: Array) -> Array:
        """Give the yearly volatility that has this shortfall."""
        return np.interp(shortfall, *_inverse(self)) * math.sqrt(12 / self.months)

    def series(self) -> tuple[float, ...]:
        """ES/s as a polynomial in s, highest power first.

        ES = −Σ mₖ·sᵏ/k!, where mₖ are the moments of a standard normal below its p-quantile.
        """
        normal = statistics.NormalDist()
        tail = 1 - self.confidence
        cut = normal.inv_cdf(tail)
        moments = [1.0, -normal.pdf(cut) / tail]
        for k in range(2, 12):
            moments.append((k - 1) * moments[k - 2] + cut ** (k - 1) * moments[1])
        return tuple(-moments[k] / math.factorial(k) for k in range(11, 0, -1))


@functools.lru_cache(maxsize=8)
def _inverse(measure: ExpectedShortfall) -> tuple[Array, Array]:
    volatilities = np.linspace(0, 2, 20_001)
    return measure.of(volatilities), volatilities


class Estimator(Protocol):
    """A running estimate of risk on one block of paths."""

    def observe(self, log_return: Array) -> None:
        """Take in the month that has just ended."""

    def shortfall(self) -> Array:
        """Expected shortfall per unit invested, on what has been seen so far."""


class RiskEstimate(Protocol):
    """A way to estimate risk, which opens an `Estimator` for each block."""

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
        """Take in a month. The next `shortfall` rolls it in, so that one pass does both."""
        if self._newest is not None:
            kernels.roll_window(*self._rolling())
        self._newest = log_return

    def _rolling(self) -> tuple[Array, Array, Array, Array]:
        assert self._newest is not None
        oldest = self._returns[self._seen % len(self._returns)]
        newest = self._newest
        self._seen += 1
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


@register("estimate", "assumptions")
@attrs.frozen
class TableVolatility:
    """The volatility that a table of asset classes gives the target weights.

    It is the default in a market of "asset-classes".
    """

    volatility: float = attrs.field(default=LEAST_VOLATILITY, metadata={"hidden": True})
    """The plan fills this in."""

    past_months: ClassVar[int] = 0

    def open(self, paths: int, measure: ExpectedShortfall) -> Estimator:
        return StatedVolatility(volatility=min(self.volatility, 0.99)).open(paths, measure)


@attrs.frozen
class _Fixed:
    _shortfall: Array

    def observe(self, log_return: Array) -> None:
        """Ignore the month, since a stated volatility learns nothing from returns."""

    def shortfall(self) -> Array:
        return self._shortfall


@attrs.frozen
class OtherRisks:
    """Non-market risk built from its parts, each an expected shortfall over the reserve.

    It takes the place of `other_risk`, which becomes √((1 − ρ)·Σ part² + ρ·(Σ part)²).
    """

    longevity: float = setting(0.0, low=0, high=0.2, doc="From members living longer.")
    counterparty: float = setting(0.0, low=0, high=0.2, doc="From the hedge's counterparties.")
    operational: float = setting(0.0, low=0, high=0.2, doc="From errors and failures.")
    correlation: float = setting(0.0, low=0, high=1, doc="Between each two of them, ρ.")

    @property
    def total(self) -> float:
        parts = self.longevity, self.counterparty, self.operational
        apart = math.hypot(*parts) ** 2
        return math.sqrt(apart + self.correlation * (sum(parts) ** 2 - apart))


@attrs.frozen
class Budget:
    """Total risk after tax may be a share of the surplus. Market risk gets what other risk leaves.

    budget = √max((share·max(S, 0))² − (other_risk·R)², 0) / (1 − τ)
    """

    share: float = setting(0.5, low=0, high=1, doc="The share of the surplus that may be at risk.")
    other_risk: float = setting(
        0.0225, low=0, high=0.2, doc="Non-market risk as a share of the reserve. Never realised."
    )

    parts: OtherRisks | None = setting(None)

    def for_market_risk(self, surplus: Array, reserve: Array, tax_rate: float) -> Array:
        """Give the budget that is left for market risk, before tax."""
        other = self.parts.total if self.parts else self.other_risk
        return kernels.market_risk_budget(
            surplus, reserve, float(self.share), float(other), 1 / (1 - tax_rate)
        )
