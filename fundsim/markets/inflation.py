"""Models of consumer prices."""

import math
from collections.abc import Iterable, Iterator
from typing import ClassVar, Protocol

import attrs

from fundsim.arrays import Amount
from fundsim.markets.shocks import Step
from fundsim.registry import register
from fundsim.settings import setting


class InflationModel(Protocol):
    def log_changes(self, steps: Iterable[Step]) -> Iterator[Amount]:
        """The change in the log of the price index over each step."""


@register("inflation", "constant")
@attrs.frozen
class ConstantInflation:
    """The same inflation every year."""

    rate: float = setting(0.0, low=-0.1, high=0.5, doc="Yearly rise in prices.")

    is_random: ClassVar[bool] = False

    def log_changes(self, steps: Iterable[Step]) -> Iterator[float]:
        for step in steps:
            yield math.log1p(self.rate) * step.years


@register("inflation", "mean-reverting")
@attrs.frozen
class MeanRevertingInflation:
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

    def log_changes(self, steps: Iterable[Step]) -> Iterator[Amount]:
        level = math.log1p(self.rate)
        gap: Amount = 0.0 if self.opening_rate is None else math.log1p(self.opening_rate) - level
        for step in steps:
            kept = math.exp(-self.mean_reversion * step.years)
            spread = self.volatility * math.sqrt((1 - kept**2) / (2 * self.mean_reversion))
            before, gap = gap, kept * gap + spread * step.normal("inflation")
            yield (level + (before + gap) / 2) * step.years
