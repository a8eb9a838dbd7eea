"""Models of consumer prices."""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import ClassVar, Protocol

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR
from fundsim.markets.assets import PriceMove
from fundsim.markets.rates import Forwards
from fundsim.markets.shocks import Step


class InflationModel(Protocol):
    """What a model of consumer prices must offer."""

    def log_changes(self, steps: Iterable[Step]) -> Iterator[Amount]:
        """The change in the log of the price index over each step."""


class _Traded:
    """Inflation with a market: it has a break-even rate, and swaps."""

    def price_moves(self, steps: Iterable[Step]) -> Iterator[PriceMove]:
        raise NotImplementedError

    def log_changes(self, steps: Iterable[Step]) -> Iterator[Amount]:
        return (move.log_change for move in self.price_moves(steps))


def _horizon(speed: float, years: float) -> float:
    """What a rise in inflation that fades at this speed adds to prices within so many years."""
    return -math.expm1(-speed * years) / speed


def _swap(speed: float, surprise: Amount, direct: Amount, years: float) -> Amount:
    return _horizon(speed, years) * surprise + direct


@register("inflation", "constant")
@attrs.frozen
class ConstantInflation(_Traded):
    """The same inflation every year."""

    rate: float = setting(0.0, low=-0.1, high=0.5, doc="Yearly rise in prices.")

    is_random: ClassVar[bool] = False

    def price_moves(self, steps: Iterable[Step]) -> Iterator[PriceMove]:
        for step in steps:
            yield PriceMove(
                math.log1p(self.rate) * step.years, math.log1p(self.rate), lambda _: 0.0
            )


@register("inflation", "mean-reverting")
@attrs.frozen
class MeanRevertingInflation(_Traded):
    """Inflation that wanders and is pulled back to its long-run rate.

    dπ = k·(π̄ − π)·dt + σ·dW, stepped exactly. Prices grow at the mean of a step's two ends.
    """

    rate: float = setting(0.02, low=-0.1, high=0.5, doc="Long-run yearly rise in prices.")
    opening_rate: float | None = setting(
        None, low=-0.1, high=0.5, doc="Inflation at the opening, if not the long-run rate."
    )
    mean_reversion: float = setting(0.3, low=0.001, high=10, doc="Speed a year, k.")
    volatility: float = setting(0.01, low=0, high=0.1, doc="Of the inflation rate, a year, σ.")

    @property
    def is_random(self) -> bool:
        return self.volatility > 0

    def price_moves(self, steps: Iterable[Step]) -> Iterator[PriceMove]:
        level = math.log1p(self.rate)
        gap: Amount = 0.0 if self.opening_rate is None else math.log1p(self.opening_rate) - level
        for step in steps:
            kept = math.exp(-self.mean_reversion * step.years)
            spread = self.volatility * math.sqrt((1 - kept**2) / (2 * self.mean_reversion))
            shock = step.normal("inflation")
            before = gap
            gap = kernels.mean_reverting_step(before, kept, 0.0, spread, shock)
            yield PriceMove(
                (before + gap + 2 * level) * (step.years / 2),
                level + _horizon(self.mean_reversion, 1) * before,
                functools.partial(_swap, self.mean_reversion, spread * shock, 0.0),
            )


@register("inflation", "local-volatility")
@attrs.frozen
class LocalVolatilityInflation(_Traded):
    """Inflation that swings more when it is high, around an expected path.

    Its gap z to that path has dz = −k·z·dt + σ·clip(1 + s·z, 0.1, 2.5)·dW. Prices have noise of
    their own. A swap gains that noise, and the surprise in z as far as its price follows it. That
    is a reduced form, and no price that is free of arbitrage.
    """

    expected: Forwards = setting(Forwards(short=0.0305, long=0.0225, years=1.0))
    mean_reversion: float = setting(0.12, low=0.001, high=10, doc="Speed a year, k.")
    volatility: float = setting(0.0092, low=0, high=0.1, doc="Of z, a year, σ.")
    skew: float = setting(10.0, low=0, high=100, doc="How volatility rises with inflation, s.")
    noise: float = setting(0.005, low=0, high=0.1, doc="Of the price index, a year.")
    priced_reversion: float = setting(
        0.24, low=0.001, high=10, doc="The speed that swaps price in."
    )
    risk_premium: float = setting(0.04, low=-1, high=1, doc="The Sharpe ratio of paying inflation.")

    def without_premia(self) -> "LocalVolatilityInflation":
        return attrs.evolve(self, risk_premium=0.0)

    def price_moves(self, steps: Iterable[Step]) -> Iterator[PriceMove]:
        gap: Amount = 0.0
        for step in steps:
            began = (step.tick - step.ticks) / YEAR
            root = math.sqrt(step.years)
            so_far, then, in_a_year = self.expected.integral(began + np.array([0, step.years, 1]))
            spread = self.volatility * root * np.clip(1 + self.skew * gap, 0.1, 2.5)
            shock = step.normal("inflation")
            noise = self.noise * root * step.normal("prices")
            surprise = spread * (shock - self.risk_premium * root)
            yield PriceMove(
                then - so_far + gap * step.years + noise,
                in_a_year - so_far + _horizon(self.priced_reversion, 1) * gap,
                functools.partial(_swap, self.priced_reversion, surprise, noise),
            )
            gap = math.exp(-self.mean_reversion * step.years) * gap + spread * shock
