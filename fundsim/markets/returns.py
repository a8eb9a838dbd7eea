"""Models of the investment portfolio's return in excess of cash."""

import math
from collections.abc import Iterable, Iterator
from typing import ClassVar, Protocol

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, zeros
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import MONTH
from fundsim.errors import SettingError
from fundsim.markets.distributions import nig_log_mean, nig_table
from fundsim.markets.shocks import Step


class MarketModel(Protocol):
    """What a model of the portfolio's return must offer."""

    def log_returns(self, steps: Iterable[Step]) -> Iterator[Amount]:
        """The log excess return of each step: first the months of the past, then the run."""


@register("market", "constant")
@attrs.frozen
class ConstantReturn:
    """The same return every year."""

    excess_return: float = setting(0.0, low=-0.5, high=0.5, doc="Yearly return above cash.")

    is_random: ClassVar[bool] = False

    def log_returns(self, steps: Iterable[Step]) -> Iterator[float]:
        for step in steps:
            yield math.log1p(self.excess_return) * step.years

    def without_premia(self) -> "ConstantReturn":
        return ConstantReturn()


@register("market", "lognormal")
@attrs.frozen
class Lognormal:
    """Independent normal log returns.

    X = (ln(1 + m) − σ²/2)·Δ + σ·√Δ·Z
    """

    excess_return: float = setting(0.04, low=-0.5, high=0.5, doc="Mean yearly return above cash.")
    volatility: float = setting(0.15, low=0, high=0.99, doc="Of the yearly log return.")

    @property
    def is_random(self) -> bool:
        return self.volatility > 0

    def without_premia(self) -> "Lognormal":
        return attrs.evolve(self, excess_return=0.0)

    def log_returns(self, steps: Iterable[Step]) -> Iterator[Array]:
        drift = math.log1p(self.excess_return) - self.volatility**2 / 2
        for step in steps:
            spread = self.volatility * math.sqrt(step.years)
            yield drift * step.years + spread * step.normal("portfolio")


@attrs.frozen
class MarketPortfolio:
    """What members' market units are invested in: lognormal, or geared on the fund's portfolio."""

    excess_return: float = setting(0.0455, low=-0.5, high=0.5, doc="Mean yearly return above cash.")
    volatility: float = setting(0.15, low=0, high=0.99, doc="Of the yearly log return.")
    correlation: float = setting(0.7, low=-1, high=1, doc="With the fund's own portfolio.")
    gearing: float | None = setting(
        None, low=0, high=10, doc="Instead: this multiple of that portfolio's return above cash."
    )

    @property
    def is_random(self) -> bool:
        return self.gearing is None and self.volatility > 0

    def without_premia(self) -> "MarketPortfolio":
        return attrs.evolve(self, excess_return=0.0)

    def total_return(self, step: Step, cash: Amount, portfolio: Array) -> Array:
        if self.gearing is not None:
            return np.maximum(cash + self.gearing * (portfolio - cash), -0.99)
        own = math.sqrt(1 - self.correlation**2) * step.normal("market portfolio")
        shock = self.correlation * step.normal("portfolio") + own
        drift = (math.log1p(self.excess_return) - self.volatility**2 / 2) * step.years
        return kernels.total_return(drift + self.volatility * math.sqrt(step.years) * shock, cash)


@register("market", "garch-nig")
@attrs.frozen
class GarchNig:
    """Clustered volatility with skewed, heavy tails.

    A month's log return is X = μ + σZ, and the next month has σ² = ω + α(X − μ)² + βσ². Z is
    normal inverse Gaussian with mean 0 and variance 1. Shorter steps hold σ for the month and
    split Z into increments, which leaves the monthly law as it is. The defaults are those of
    Gosvig, Kronborg and Heegaard (2019).
    """

    mu: float = setting(0.0017008238, low=-0.05, high=0.05, doc="Mean monthly log return.")
    omega: float = setting(0.0000142054, low=1e-12, high=0.01, doc="The variance's constant.")
    alpha: float = setting(0.1428403006, low=0, high=1, doc="Weight on last month's surprise.")
    beta: float = setting(0.7548555094, low=0, high=1, doc="Weight on last month's variance.")
    skew: float = setting(-0.4560801968, low=-0.95, high=0.95, doc="Below 0, losses are larger.")
    shape: float = setting(3.5858911783, low=0.05, high=1000, doc="Smaller for heavier tails.")
    compensated: bool | None = setting(
        None, doc="If true, μ is the log of the mean monthly return, whatever the variance is."
    )

    burn_in_months: ClassVar[int] = 144
    """How long before the opening the variance is at its long-run level.

    A longer risk window adds more stretches like it further back. It cannot change the variance
    at the opening, or funds with different windows would meet different markets.
    """

    def __attrs_post_init__(self) -> None:
        if self.alpha + self.beta >= 1:
            raise SettingError(
                "alpha",
                f"+ beta is {self.alpha:g} + {self.beta:g} = {self.alpha + self.beta:g}, which "
                "makes the variance explode. Their sum must be below 1.",
            )
        if self.volatility >= 1:
            raise SettingError(
                "omega",
                f"/ (1 − alpha − beta) gives a long-run volatility of {self.volatility:.0%} a "
                "year. Lower one of them to bring it below 100%.",
            )

    @property
    def long_run_variance(self) -> float:
        return self.omega / (1 - self.alpha - self.beta)

    @property
    def volatility(self) -> float:
        """The yearly volatility in the long run."""
        return math.sqrt(12 * self.long_run_variance)

    @property
    def excess_return(self) -> float:
        """The mean yearly return above cash, as for normal returns with the long-run variance."""
        return math.expm1(12 * (self.mu + (0 if self.compensated else self.long_run_variance / 2)))

    def without_premia(self) -> "GarchNig":
        """Take the premium out of the drift. The shocks and the variance keep their laws."""
        return attrs.evolve(self, mu=0.0, compensated=True)

    def log_returns(self, steps: Iterable[Step]) -> Iterator[Array]:
        variance = surprise = np.empty(0)
        for step in steps:
            began = step.tick - step.ticks
            if not variance.size or (began < 0 and began % (self.burn_in_months * MONTH) == 0):
                variance = zeros(step.paths)
                surprise = zeros(step.paths)
                variance += self.long_run_variance
            share = step.ticks / MONTH
            returns = step.draw("portfolio", nig_table(self.skew, self.shape, share))
            if self.compensated:  # before the step, which moves the variance on
                drag = share * nig_log_mean(np.sqrt(variance), self.skew, self.shape)
            kernels.garch_step(
                returns,
                variance,
                surprise,
                self.mu * share,
                float(self.omega),
                float(self.alpha),
                float(self.beta),
                step.ends_month,
            )
            yield returns - drag if self.compensated else returns
