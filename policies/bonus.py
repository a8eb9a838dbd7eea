"""When pensions are raised, and by how much."""

from typing import ClassVar

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array, first
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.words import Words
from fundsim.engine.view import View
from fundsim.errors import SettingError

_OF_A_BONUS = Words(
    figures=("bonus_median", "real_pension_median", "negative_surplus_chance"),
    charts=("funding_ratio", "bonus", "real_pension", "bad_states"),
    reward="bonus_median",
    risk="negative_surplus_share",
)


@register("bonus", "barrier")
@attrs.frozen
class BarrierBonus:
    """Hand out what lies above a funding ratio, or a fraction of it.

    b = fraction · max(F/threshold − 1, 0). In full, it leaves the funding ratio at the threshold.
    """

    threshold: float = setting(1.2, low=1, high=3, doc="The funding ratio where bonus starts.")
    fraction: float = setting(1.0, low=0, high=1, doc="How much of the excess is handed out.")

    is_barrier: ClassVar[bool] = True

    @property
    def words(self) -> Words:
        barrier = f"{100 * self.threshold:.4g}%"
        return attrs.evolve(
            _OF_A_BONUS,
            about=f"The board declares a bonus when the funding ratio is above {barrier}.",
        )

    def decide(self, fund: View) -> Array:
        funding_ratio = fund.funding_ratio
        bonus = kernels.barrier_bonus(funding_ratio, float(self.threshold), float(self.fraction))
        if fund.tracing:
            self._explain(fund, first(funding_ratio), first(bonus))
        return bonus

    def _explain(self, fund: View, funding_ratio: float, bonus: float) -> None:
        side = "above" if funding_ratio > self.threshold else "below"
        fund.explain(
            "{}: the funding ratio is {:.1%}, {} the barrier of {:.4g}%.",
            _verdict(bonus),
            funding_ratio,
            "at" if funding_ratio == self.threshold else side,
            100 * self.threshold,
        )
        fund.explain(
            "In figures: {0:g} × max({1:.4f} / {2:g} − 1, 0) = {3:.2%}.",
            self.fraction,
            funding_ratio,
            self.threshold,
            bonus,
        )


@register("bonus", "band")
@attrs.frozen
class BandBonus:
    """A fixed rise while the funding ratio is within a band. It suits a pensioners' bonus."""

    rate: float = setting(0.015, low=0, high=0.2, doc="The rise.")
    low: float = setting(1.15, low=0, high=5, doc="The funding ratio from which it is given.")
    high: float = setting(1.2, low=0, high=5, doc="The funding ratio above which it is not.")

    @property
    def words(self) -> Words:
        rate, low, high = (f"{100 * each:.4g}%" for each in (self.rate, self.low, self.high))
        return attrs.evolve(
            _OF_A_BONUS,
            about=f"A bonus of {rate} is given when the funding ratio is from {low} to {high}.",
        )

    def __attrs_post_init__(self) -> None:
        if self.low > self.high:
            raise SettingError("low", f"is {self.low:g}, which is above high ({self.high:g}).")

    def decide(self, fund: View) -> Array:
        ratio = fund.funding_ratio
        bonus = np.where((self.low <= ratio) & (ratio <= self.high), self.rate, 0.0)
        if fund.tracing:
            fund.explain(
                "{}: the funding ratio is {:.1%}, {} the band from {:.4g}% to {:.4g}%.",
                _verdict(first(bonus)),
                ratio,
                "within" if self.low <= first(ratio) <= self.high else "outside",
                100 * self.low,
                100 * self.high,
            )
        return bonus


def _verdict(bonus: float) -> str:
    return f"A bonus of {bonus:.2%}" if bonus else "No bonus"
