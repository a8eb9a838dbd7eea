"""What makes trading slow and costly."""

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.schedule import Schedule, every_setting, lag_setting
from fundsim.core.settings import setting


@attrs.frozen
class Trading:
    """Costs are paid from the surplus. The opening positions are free, and taken at once."""

    cost: float = setting(0.0, low=0, high=0.05, doc="As a share of the amount bought or sold.")
    hedge_cost: float = setting(0.0, low=0, high=0.05, doc="As a share of the notional traded.")
    monthly_limit: float | None = setting(
        None, low=0.001, high=5, doc="The most that is traded in a month, over the reserve."
    )

    def reachable(self, held: Array, goal: Array, reserve: Array, months: float) -> Array:
        """Give the exposure nearest to a goal that the monthly limit allows."""
        if self.monthly_limit is None:
            return goal
        room = self.monthly_limit * months * reserve
        return np.clip(goal, held - room, held + room)


@attrs.frozen
class Appraisals(Schedule):
    """When the illiquid holdings are valued."""

    every: str = every_setting("quarter", "How often.")
    lag: str = lag_setting("none", "From the day that is valued until the figure is ready.")


@attrs.frozen
class Illiquid:
    """A part of the portfolio that earns the same return, but is slow to value and to trade."""

    share: float = setting(0.0, low=0, high=1, doc="The share of the exposure that is aimed for.")
    monthly_limit: float = setting(
        0.02, low=0, high=1, doc="The share of it that can be sold or bought in a month."
    )
    smoothing: float = setting(
        0.5,
        low=0,
        high=0.99,
        doc="The share of the gap to the true value that an appraisal leaves.",
    )
    appraisals: Appraisals = setting(Appraisals())

    def rebalance(self, stuck: Array, target: Array, months: float) -> tuple[Array, Array]:
        """The illiquid holding and the whole exposure, as near as they can get to a target.

        Liquid holdings make up the difference, but are never sold short.
        """
        wanted = self.share * np.maximum(target, 0)
        room = min(self.monthly_limit * months, 1) * np.maximum(stuck, wanted)
        stuck = np.clip(wanted, stuck - room, stuck + room)
        return stuck, np.maximum(target, stuck)
