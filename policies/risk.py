"""How much to hold in the risky portfolio."""

import attrs
import numpy as np

from fundsim import kernels
from fundsim.arrays import Array, first
from fundsim.registry import register
from fundsim.settings import setting
from fundsim.view import View


@register("risk", "risk-budget")
@attrs.frozen
class RiskBudget:
    """Risk a fraction of the surplus, within the budget, but never less than a floor.

    exposure = max(min(budget, fraction·S), floor·R) / ES. The floor breaks the budget on purpose:
    a fund that takes no risk after a loss never recovers.
    """

    fraction: float = setting(0.4, low=0, high=2, doc="Expected shortfall over the surplus.")
    floor: float = setting(0.025, low=0, high=0.2, doc="Least expected shortfall over the reserve.")

    def decide(self, fund: View) -> Array:
        exposure = kernels.budgeted_exposure(
            fund.risk_budget,
            fund.surplus,
            fund.reserve,
            fund.shortfall,
            float(self.fraction),
            float(self.floor),
        )
        if fund.tracing:
            self._explain(fund, exposure)
        return exposure

    def _explain(self, fund: View, exposure: Array) -> None:
        risk = first(exposure * fund.shortfall)
        limits = {
            "The floor": first(self.floor * fund.reserve),
            "The budget": first(fund.risk_budget),
            "The share of the surplus": first(self.fraction * fund.surplus),
        }
        floor, budget, share = limits.values()
        fund.explain(
            "Risk is {:.0%} of the surplus ({:money}), at most the budget ({:money}), and at least "
            "the floor of {:.1%} of the reserve ({:money}). {} binds. At an expected shortfall of "
            "{:.2%}, a risk of {:money} is an exposure of {:money}.",
            self.fraction,
            share,
            budget,
            self.floor,
            floor,
            min(limits, key=lambda limit: abs(limits[limit] - risk)),
            fund.shortfall,
            risk,
            exposure,
        )


@register("risk", "constant-mix")
@attrs.frozen
class ConstantMix:
    """Hold a fixed share of all assets in the portfolio. A share of 0 is all cash."""

    share: float = setting(low=0, high=5, doc="Exposure over assets.")

    def decide(self, fund: View) -> Array:
        assets = np.maximum(fund.assets, 0)
        exposure = self.share * assets
        fund.explain("{:.0%} of assets of {:money} is {:money}.", self.share, assets, exposure)
        return exposure


@register("risk", "surplus-multiple")
@attrs.frozen
class SurplusMultiple:
    """Hold a fixed multiple of the surplus in the portfolio, and nothing when it is negative."""

    multiple: float = setting(low=0, high=20, doc="Exposure over the surplus.")

    def decide(self, fund: View) -> Array:
        surplus = np.maximum(fund.surplus, 0)
        exposure = self.multiple * surplus
        fund.explain("{:g} × a surplus of {:money} is {:money}.", self.multiple, surplus, exposure)
        return exposure
