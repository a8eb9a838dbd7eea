"""States of the fund that set off a trigger, or the board's crisis measures."""

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Mask
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.engine.view import View
from fundsim.errors import SettingError


@register("condition", "funding-ratio")
@attrs.frozen
class FundingRatioOutside:
    """The funding ratio is below a level, or above one."""

    below: float | None = setting(None, low=0, high=5, doc="It holds under this level.")
    above: float | None = setting(None, low=0, high=5, doc="It holds over this level.")

    def __attrs_post_init__(self) -> None:
        if self.below is None and self.above is None:
            raise SettingError("below", 'is missing. Give "below", "above" or both.')
        if self.below is not None and self.above is not None and self.below >= self.above:
            raise SettingError(
                "below",
                f"is {self.below:g}, so it would always hold. Keep it under {self.above:g}.",
            )

    def decide(self, fund: View) -> Mask:
        ratio = fund.funding_ratio
        holds = np.zeros((), bool)
        fund.explain("The funding ratio is {:.1%}.", ratio)
        if self.below is not None:
            fund.explain("The lower limit is {:.1%}.", self.below)
            holds = ratio < self.below
        if self.above is not None:
            fund.explain("The upper limit is {:.1%}.", self.above)
            holds = holds | (ratio > self.above)
        return holds


@register("condition", "drawdown")
@attrs.frozen
class Drawdown:
    """The funding ratio has fallen from the highest seen. A bonus does not count as a fall."""

    above: float = setting(low=0, high=1, doc="The fall, as a share of the peak.")

    def decide(self, fund: View) -> Mask:
        value = fund.funding_ratio * fund.pension_index
        peak = np.maximum(fund.recall("peak", fund.opening_funding_ratio), value)
        fund.remember("peak", peak)
        drawdown = 1 - value / peak
        fund.explain("The fund is {:.1%} off its peak; the limit is {:.1%}.", drawdown, self.above)
        return drawdown > self.above


@register("condition", "budget")
@attrs.frozen
class BudgetBreach:
    """The portfolio's expected shortfall exceeds the risk budget."""

    margin: float = setting(0.0, low=0, high=5, doc="By more than this share of the budget.")

    def decide(self, fund: View) -> Mask:
        exposure = fund.exposure
        shortfall = fund.shortfall
        budget = fund.risk_budget
        if fund.tracing:
            risk = exposure * shortfall
            limit = budget * (1 + self.margin)
            fund.explain("The risk is {:money}; the limit is {:money}.", risk, limit)
        return kernels.over_budget(exposure, shortfall, budget, float(self.margin))


@register("condition", "drift")
@attrs.frozen
class Drift:
    """The exposure is outside a band around what the risk manager would order now."""

    band: float = setting(low=0, high=5, doc="To either side, as a share of that order.")

    def decide(self, fund: View) -> Mask:
        exposure = fund.exposure
        target = fund.target
        fund.explain(
            "The exposure is {:money}; the target is {:money}, with a band of {:.0%} either side.",
            exposure,
            target,
            self.band,
        )
        return np.abs(exposure - target) > self.band * np.abs(target)


@register("condition", "weights")
@attrs.frozen
class WeightsOff:
    """Some class's weight is outside a band around its target."""

    band: float = setting(low=0, high=1, doc="To either side, as a share of the portfolio.")

    def decide(self, fund: View) -> Mask:
        targets = fund.target_weights
        gaps = [np.abs(weight - targets[name]) for name, weight in fund.weights.items()]
        widest = np.max(gaps, axis=0)
        fund.explain("The widest gap to a target is {:.1%}; the band is {:.1%}.", widest, self.band)
        return np.asarray(widest > self.band)
