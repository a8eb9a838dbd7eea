"""Yield curves, and models of how they move."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import ClassVar, Protocol

import attrs
import numpy as np

from fundsim import kernels
from fundsim.arrays import Amount, Array
from fundsim.clock import YEAR
from fundsim.errors import InputError, SettingError
from fundsim.markets.opening_curve import OpeningCurve
from fundsim.markets.shocks import Step
from fundsim.registry import register
from fundsim.settings import setting


@attrs.frozen(eq=False)
class Curve:
    """Zero-coupon prices on one day, on every path.

    ln P(m) = a(m) + Σ_f b_f(m)·x_f. The terms a and b are the same on all paths, and the few
    factors x differ between them. A curve without factors is the same on every path.
    """

    terms: Callable[[Array], tuple[Array, Array]]
    """From maturities in years to a, by maturity, and b, by maturity and factor."""
    factors: Array = attrs.field(factory=lambda: np.empty((0, 1)))
    """By factor and path."""
    short_rate: float | None = None
    """What cash earns a year, where that is not the curve's own short end."""

    def prices(self, maturities: Array) -> Array:
        """By maturity and path."""
        return kernels.discount_factors(*self.terms(maturities), self.factors)

    def zero_rate(self, maturity: float) -> Array:
        """With yearly compounding."""
        rates: Array = self.prices(np.array([float(maturity)]))[0] ** (-1 / maturity) - 1
        return rates

    def cash_return(self, years: float) -> Amount:
        """What money earns until the next step, in a bill that matures then."""
        if self.short_rate is not None:
            return math.expm1(math.log1p(self.short_rate) * years)
        returns: Array = 1 / self.prices(np.array([years]))[0] - 1
        return returns if len(self.factors) else float(returns[0])

    def central(self) -> "Curve":
        """The curve on a path whose factors are all zero."""
        return attrs.evolve(self, factors=np.zeros((len(self.factors), 1)))

    def first(self, paths: int | None) -> "Curve":
        """The curve on the first few paths, or on all."""
        return self if paths is None else attrs.evolve(self, factors=self.factors[:, :paths].copy())

    def shifted(self, shift: float) -> "Curve":
        """All continuously compounded zero rates raised by the same amount."""

        def terms(maturities: Array) -> tuple[Array, Array]:
            intercepts, loadings = self.terms(maturities)
            return intercepts - shift * maturities, loadings

        short = None if self.short_rate is None else (1 + self.short_rate) * math.exp(shift) - 1
        return Curve(terms, self.factors, short)


class CurveModel(Protocol):
    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        """The curve at the end of each step. The first step is the opening, and has no length."""


@register("curve", "flat")
@attrs.frozen
class FlatCurve:
    """One rate for all maturities, for ever."""

    rate: float = setting(0.0, low=-0.05, high=0.25, doc="Before tax, with yearly compounding.")
    short_rate: float | None = setting(
        None, low=-0.05, high=0.25, doc="What cash earns, if not the same rate."
    )

    is_random: ClassVar[bool] = False

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        def terms(maturities: Array) -> tuple[Array, Array]:
            return -math.log1p(self.rate) * maturities, np.empty((len(maturities), 0))

        curve = Curve(terms, short_rate=self.rate if self.short_rate is None else self.short_rate)
        for _ in steps:
            yield curve


def _check_maturities(rates: Mapping[float, float]) -> None:
    if not rates or not all(0 < maturity <= 200 for maturity in rates):
        raise InputError(
            "give rates by maturity from above 0 to 200 years: { 1 = 0.02, 30 = 0.03 }."
        )


@register("curve", "hull-white")
@attrs.frozen
class HullWhite:
    """One Gaussian factor around the opening curve. Rates may go negative.

    With B(m) = (1 − e^(−am))/a and y(t) = σ²·(1 − e^(−2at))/(2a),

        P_t(m) = P_0(t + m)/P_0(t) · exp(−B(m)·x − B(m)²·y(t)/2)
        x(t + Δ) = e^(−aΔ)·(x + B(Δ)·y(t)) − λσ·B(Δ) + √y(Δ)·Z

    The step is exact: with λ = 0, every bond earns what cash earns on average, at any step length.
    """

    rates: Mapping[float, float] | None = setting(
        None,
        low=-0.05,
        high=0.25,
        check=_check_maturities,
        doc="Opening yearly zero rates by maturity in years. Linear between, flat beyond.",
    )
    mean_reversion: float = setting(0.05, low=0.001, high=2, doc="Speed a year, a.")
    volatility: float = setting(0.007, low=0, high=0.03, doc="Of the short rate, a year, σ.")
    risk_premium: float = setting(0.0, low=-1, high=1, doc="The Sharpe ratio of bonds, λ.")
    opening: OpeningCurve | None = setting(None)

    def __attrs_post_init__(self) -> None:
        if not (self.rates or self.opening):
            raise SettingError("rates", "is missing. Give it, or a table [curve.opening].")

    @property
    def is_random(self) -> bool:
        return self.volatility > 0

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        x = np.zeros(1)
        for step in steps:
            if step.ticks:
                span = float(self._duration(step.years))
                convexity = span * self._variance((step.tick - step.ticks) / YEAR)
                x = (
                    math.exp(-self.mean_reversion * step.years) * (x + convexity)
                    - self.risk_premium * self.volatility * span
                    + math.sqrt(self._variance(step.years)) * step.normal("rates")
                )
            else:
                x = np.zeros(step.paths)
            yield self._curve(step.tick / YEAR, x)

    def _curve(self, time: float, x: Array) -> Curve:
        def terms(maturities: Array) -> tuple[Array, Array]:
            opening = self._opening_log_prices(np.concatenate([time + maturities, [time]]))
            durations = self._duration(maturities)
            convexity = durations**2 * self._variance(time) / 2
            return opening[:-1] - opening[-1] - convexity, -durations.reshape(-1, 1)

        return Curve(terms, x.reshape(1, -1))

    def _opening_log_prices(self, maturities: Array) -> Array:
        return np.asarray(-maturities * np.log1p(np.interp(maturities, *self._opening_rates)))

    @functools.cached_property
    def _opening_rates(self) -> Array:
        return np.array(
            sorted((self.opening.zero_rates if self.opening else self.rates or {}).items())
        ).T.copy()

    def _duration(self, maturity: Amount) -> Array:
        return np.asarray(-np.expm1(-self.mean_reversion * maturity) / self.mean_reversion)

    def _variance(self, time: float) -> float:
        speed = 2 * self.mean_reversion
        return self.volatility**2 * -math.expm1(-speed * time) / speed
