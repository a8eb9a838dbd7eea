"""Random variance that reverts to a level, and shares that have it."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.markets.shocks import Step


class SquareRoot(NamedTuple):
    """dv = κ·(θ − v)·dt + ξ·√v·dW, by Andersen's quadratic-exponential scheme.

    A step has the exact mean and variance and is never negative, so nothing is floored.
    """

    speed: float
    level: float
    volatility: float

    def expected(self, value: Array, years: float) -> Array:
        return self.level + (value - self.level) * math.exp(-self.speed * years)

    def step(
        self, value: Array, shock: Array, years: float, own_shock: Array, correlation: float = 0.0
    ) -> Array:
        """Move the value in place. Gives the log return of a martingale with it as variance."""
        kept = math.exp(-self.speed * years)
        noise = self.volatility**2 / self.speed
        mean = self.level * (1 - kept), kept
        variance = self.level * noise * (1 - kept) ** 2 / 2, noise * kept * (1 - kept)
        linked = correlation / self.volatility * (1 + self.speed * years / 2) - years / 4
        unlinked = (1 - correlation**2) * years / 2
        return kernels.heston_step(value, shock, own_shock, mean, variance, linked, unlinked)


@register("market", "heston")
@attrs.frozen
class Heston:
    """Shares whose variance is random, and tends to rise as they fall.

    dS/S = (r + ln(1 + m))·dt + √v·dZ and dv = κ·(θ − v)·dt + ξ·√v·dW. The scheme is that of
    Andersen (2008), with his correction that makes the mean return exact.
    """

    excess_return: float = setting(
        0.0455, low=-0.5, high=0.5, doc="Mean yearly return above cash, m."
    )
    volatility: float = setting(0.15, low=0.01, high=0.99, doc="In the long run, √θ.")
    opening_volatility: float | None = setting(None, low=0, high=2, doc="If not the long-run one.")
    mean_reversion: float = setting(2.0, low=0.01, high=20, doc="The variance's speed a year, κ.")
    variance_volatility: float = setting(0.3, low=0.001, high=2, doc="ξ.")
    correlation: float = setting(-0.7, low=-1, high=0.5, doc="Of returns with the variance.")

    @property
    def variance(self) -> SquareRoot:
        return SquareRoot(self.mean_reversion, self.volatility**2, self.variance_volatility)

    @property
    def opening_variance(self) -> float:
        opening = self.volatility if self.opening_volatility is None else self.opening_volatility
        return opening**2

    @property
    def can_fall_silent(self) -> bool:
        """Whether the variance stays near zero for years: 2κθ/ξ² is far below Feller's 1."""
        return 2 * self.mean_reversion * self.volatility**2 < self.variance_volatility**2 / 4

    def without_premia(self) -> "Heston":
        return attrs.evolve(self, excess_return=0.0)

    def log_returns(self, steps: Iterable[Step]) -> Iterator[Array]:
        variance = np.empty(0)
        for step in steps:
            is_first_of_run = step.tick == step.ticks  # the past must not move the opening variance
            if not variance.size or is_first_of_run:
                variance = np.full(step.paths, self.opening_variance)
            yield self.log_return(step, variance, step.normal("portfolio"))

    def log_return(self, step: Step, variance: Array, shock: Array) -> Array:
        """Give a step's log return above cash, and move the variance in place.

        `shock` drives the price, and through the correlation the variance.
        """
        linked, own = kernels.rotate(shock, step.normal("variance"), float(self.correlation))
        returns = self.variance.step(variance, linked, step.years, own, self.correlation)
        returns += math.log1p(self.excess_return) * step.years
        return returns
