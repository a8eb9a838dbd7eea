"""Models of how the yield curve moves."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Protocol

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR
from fundsim.errors import InputError, SettingError
from fundsim.markets.curves import Curve, OneFactor
from fundsim.markets.distributions import uniform_table
from fundsim.markets.opening_curve import OpeningCurve
from fundsim.markets.shocks import Step

_FAR_OUT = 4.5  # standard deviations


class CurveModel(Protocol):
    """What a model of the yield curve must offer."""

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        """Yield the curve at the end of each step. The first is the opening, and has no length."""


@register("curve", "flat")
@attrs.frozen
class FlatCurve:
    """One rate for all maturities, for ever."""

    rate: float = setting(0.0, low=-0.05, high=0.25, doc="Before tax, with yearly compounding.")
    short_rate: float | None = setting(
        None, low=-0.05, high=0.25, doc="What cash earns, if not the same rate."
    )

    is_random: ClassVar[bool] = False

    def without_premia(self) -> "FlatCurve":
        return attrs.evolve(self, short_rate=None)

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        def terms(maturities: Array) -> tuple[Array, Array]:
            return -math.log1p(self.rate) * maturities, np.empty((len(maturities), 0))

        curve = Curve(terms, short_rate=self.rate if self.short_rate is None else self.short_rate)
        for _ in steps:
            yield curve


def check_rising(maturities: tuple[float, ...]) -> None:
    """Refuse a list of key maturities that is empty or out of order."""
    if not maturities or list(maturities) != sorted(set(maturities)):
        raise SettingError("maturities", "must rise from each to the next.")


def _check_maturities(rates: Mapping[float, float]) -> None:
    if not rates or not all(0 < maturity <= 200 for maturity in rates):
        raise InputError(
            "give rates by maturity from above 0 to 200 years: { 1 = 0.02, 30 = 0.03 }."
        )


@attrs.frozen
class Forwards:
    """Continuous rates that go smoothly from a short one to a long one."""

    short: float = setting(low=-0.05, high=0.25, doc="At once.")
    long: float = setting(low=-0.05, high=0.25, doc="In the limit.")
    years: float = setting(5.0, low=0.1, high=100, doc="The gap shrinks by the factor e in this.")

    def integral(self, maturity: Amount) -> Array:
        gap = (self.short - self.long) * self.years
        return np.asarray(self.long * maturity - gap * np.expm1(-maturity / self.years))


@attrs.frozen(slots=False)
class FittedCurve:
    """The base of the models that begin on a given opening curve.

    ln P_t(m) = ln P_0(t + m) − ln P_0(t) − B(m)·x − B(m)²·y/2, with B(m) = (1 − e^(−am))/a.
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
    forwards: Forwards | None = setting(None)
    shift: float | None = setting(
        None, low=-0.1, high=0.1, doc="Is added to every continuous rate of the opening curve."
    )

    def __attrs_post_init__(self) -> None:
        if not (self.rates or self.opening or self.forwards):
            raise SettingError("rates", "is missing. Give it, or a table [curve.opening].")

    def _foreseen(self, time: float, maturities: Array) -> Array:
        """The log prices that the opening curve foresaw for that time."""
        dates = np.concatenate((time + maturities, (time,)))
        if self.forwards and not self.opening:
            opening = -self.forwards.integral(dates)
        else:
            opening = -dates * np.log1p(np.interp(dates, *self._opening_rates))
        foreseen = np.asarray(opening[:-1] - opening[-1])
        return foreseen - self.shift * maturities if self.shift else foreseen

    @functools.cached_property
    def _opening_rates(self) -> Array:
        rates = self.opening.zero_rates if self.opening else self.rates or {}
        return np.array(sorted(rates.items())).T.copy()

    def _duration(self, maturity: Amount) -> Array:
        return np.asarray(-np.expm1(-self.mean_reversion * maturity) / self.mean_reversion)

    def _variance(self, time: float) -> float:
        """Give the variance of x after a time, for each unit of σ²."""
        return -math.expm1(-2 * self.mean_reversion * time) / (2 * self.mean_reversion)

    def _terms_in_x_and_y(self, time: float, maturities: Array) -> tuple[Array, Array]:
        """Give a curve's terms, for a model whose variance y differs between paths."""
        durations = self._duration(maturities)
        return self._foreseen(time, maturities), -np.column_stack([durations, durations**2 / 2])


@register("curve", "hull-white")
@attrs.frozen(slots=False)
class HullWhite(FittedCurve):
    """One Gaussian factor around the opening curve. Rates may go negative.

    With B(m) = (1 − e^(−am))/a and y(t) = σ²·(1 − e^(−2at))/(2a),

        P_t(m) = P_0(t + m)/P_0(t) · exp(−B(m)·x − B(m)²·y(t)/2)
        x(t + Δ) = e^(−aΔ)·(x + B(Δ)·y(t)) − λσ·B(Δ) + √y(Δ)·Z

    The step is exact: with λ = 0, every bond earns what cash earns on average, at any step length.
    """

    @property
    def is_random(self) -> bool:
        return self.volatility > 0

    def without_premia(self) -> "HullWhite":
        return attrs.evolve(self, risk_premium=0.0)

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        x = np.zeros(1)
        for step in steps:
            if step.ticks:
                span = float(self._duration(step.years))
                began = (step.tick - step.ticks) / YEAR
                convexity = span * self.volatility**2 * self._variance(began)
                kept = math.exp(-self.mean_reversion * step.years)
                drift = kept * convexity - self.risk_premium * self.volatility * span
                spread = self.volatility * math.sqrt(self._variance(step.years))
                x = kernels.mean_reverting_step(x, kept, drift, spread, step.normal("rates"))
            else:
                x = np.zeros(step.paths)
            time = step.tick / YEAR
            terms = functools.partial(self._terms, time)
            yield Curve(terms, x.reshape(1, -1), shape=self._shape(time + 1))

    def _shape(self, time: float) -> OneFactor:
        """Give the range of x at a time: its mean, and some standard deviations."""
        span = -math.expm1(-self.mean_reversion * time) / self.mean_reversion
        mean = (self.volatility * span) ** 2 / 2 - self.risk_premium * self.volatility * span
        spread = self.volatility * math.sqrt(self._variance(time))
        return OneFactor(self.mean_reversion, abs(mean) + _FAR_OUT * spread)

    def _terms(self, time: float, maturities: Array) -> tuple[Array, Array]:
        durations = self._duration(maturities)
        convexity = (self.volatility * durations) ** 2 * self._variance(time) / 2
        return self._foreseen(time, maturities) - convexity, -durations.reshape(-1, 1)


@register("curve", "local-volatility")
@attrs.frozen(slots=False)
class LocalVolatilityCurve(FittedCurve):
    """As Hull-White, but rates swing more when they are high: a one-factor Cheyette model.

    The volatility is (σ + σ₀·e^(−t/T))·clip(1 + s·x, 0.1, 2.5), and y adds up its square on each
    path. The risk premium takes λ times that volatility, and k·x, off the drift of x.
    """

    opening_excess: float = setting(0.0, low=0, high=0.03, doc="Extra volatility at first, σ₀.")
    fading_years: float = setting(4.0, low=0.1, high=50, doc="How slowly that fades, T.")
    skew: float = setting(18.0, low=0, high=100, doc="How volatility rises with rates, s.")
    premium_reversion: float = setting(0.0, low=0, high=2, doc="Pull to the opening's rates, k.")

    def without_premia(self) -> "LocalVolatilityCurve":
        return attrs.evolve(self, risk_premium=0.0, premium_reversion=0.0)

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        factors = np.zeros((2, 1))
        for step in steps:
            if step.ticks:
                began = (step.tick - step.ticks) / YEAR
                span = float(self._duration(step.years))
                usual = self.volatility + self.opening_excess * math.exp(-began / self.fading_years)
                kept = math.exp(-self.mean_reversion * step.years)
                decay = kept - self.premium_reversion * span, kept**2, kept * span
                noise = math.sqrt(self._variance(step.years)), self.risk_premium * span
                factors = kernels.local_rates_step(
                    factors, step.normal("rates"), usual, float(self.skew), (*decay, *noise)
                )
            else:
                factors = np.zeros((2, step.paths))
            yield Curve(functools.partial(self._terms_in_x_and_y, step.tick / YEAR), factors)


@register("curve", "calm-and-crisis")
@attrs.frozen(slots=False)
class CalmAndCrisis(FittedCurve):
    """As Hull-White, but now and then the volatility is many times as high for some weeks.

    So daily changes have heavy tails, and large ones come together. Crises begin and end at random,
    and y adds up the variance on each path. With no risk premium it is free of arbitrage.
    """

    crises_a_year: float = setting(0.1, low=0, high=12, doc="How often one begins, in calm times.")
    crisis_weeks: float = setting(4.0, low=0.2, high=100, doc="How long one lasts on average.")
    crisis_multiple: float = setting(5.0, low=1, high=15, doc="Its volatility, over the calm one.")

    def without_premia(self) -> "CalmAndCrisis":
        return attrs.evolve(self, risk_premium=0.0)

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        begin = self.crises_a_year
        end = 52 / self.crisis_weeks
        x = y = np.zeros(1)
        in_crisis = np.zeros(1, bool)
        for step in steps:
            if step.ticks:
                kept = math.exp(-self.mean_reversion * step.years)
                span = self._duration(step.years)
                changes = -math.expm1(-(begin + end) * step.years) / (begin + end)
                chance = np.where(in_crisis, 1 - end * changes, begin * changes)
                in_crisis = step.draw("rate crisis", uniform_table()) < chance
                volatility = self.volatility * np.where(in_crisis, self.crisis_multiple, 1.0)
                noise = volatility * math.sqrt(self._variance(step.years))
                premium = self.risk_premium * self.volatility * span
                x = kept * (x + span * y) - premium + noise * step.normal("rates")
                y = kept**2 * y + noise**2
            else:
                x = y = np.zeros(step.paths)
            terms = functools.partial(self._terms_in_x_and_y, step.tick / YEAR)
            yield Curve(terms, np.array([x, y]))


@register("curve", "log-var")
@attrs.frozen(slots=False)
class LogVar:
    """A few key rates whose logs revert to a mean, as in Preisel, Jarner and Eliassen (2007).

    Zero rates are continuous, linear between the keys and flat outside them. They stay positive.
    The model describes history, and is not free of arbitrage.
    """

    maturities: tuple[float, ...] = setting(
        (0.5, 2.0, 10.0, 30.0), low=0.01, high=100, doc="The keys."
    )
    means: tuple[float, ...] = setting(
        (0.025, 0.03, 0.035, 0.04),
        low=0.0001,
        high=0.25,
        doc="At the opening, and in the long run.",
    )
    volatilities: tuple[float, ...] = setting(
        (0.025, 0.0225, 0.0225, 0.02), low=1e-6, high=0.1, doc="Long-run standard deviations."
    )
    correlation_step: float = setting(
        0.05, low=0.0001, high=0.5, doc="The logs' correlation is 1, less this for each key apart."
    )
    quarterly_reversion: float = setting(
        0.007, low=1e-4, high=0.99, doc="The gap closed in a quarter."
    )

    def __attrs_post_init__(self) -> None:
        check_rising(self.maturities)
        count = len(self.maturities)
        for key in ("means", "volatilities"):
            if len(getattr(self, key)) != count:
                raise SettingError(key, f"must have {count} entries, one for each maturity.")
        if self.correlation_step * (count - 1) >= 2:
            raise SettingError("correlation_step", "gives correlations that no market can have.")

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        means = np.array(self.means, float)
        keys = np.arange(len(self.means))
        spreads = np.sqrt(np.log1p((np.array(self.volatilities) / means) ** 2))
        correlations = 1 - self.correlation_step * np.abs(keys - keys[:, None])
        mixes = spreads[:, None] * np.linalg.cholesky(correlations)
        logs = np.zeros((0, 0))
        for step in steps:
            kept = (1 - self.quarterly_reversion) ** (4 * step.years)
            if not step.ticks:
                logs = np.zeros((len(keys), step.paths))  # of the rates over their means
            else:
                for source in keys:
                    shock = step.normal(f"rates {source}" if source else "rates")
                    for key in keys[source:]:
                        weight = mixes[key, source] * math.sqrt(kept**-2 - 1)
                        kernels.weighted_sum(logs[key], weight, shock)
            drifts = (kept - 1) * spreads**2 / 2
            yield Curve(self._terms, kernels.key_rates_step(logs, kept, drifts, means))

    def _terms(self, maturities: Array) -> tuple[Array, Array]:
        return linear_terms(self.maturities, self.means, maturities.astype(float).tobytes())


@functools.lru_cache(maxsize=64)
def linear_terms(
    keys: tuple[float, ...], means: tuple[float, ...], dates: bytes
) -> tuple[Array, Array]:
    """Give the terms of a curve that is linear between key rates.

    They are kept, since they never change and the same dates are asked for at every step.
    """
    maturities = np.frombuffer(dates)
    shares = np.column_stack([np.interp(maturities, keys, key) for key in np.eye(len(keys))])
    return -maturities * np.interp(maturities, keys, means), -maturities[:, None] * shares
