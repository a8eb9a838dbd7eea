"""Further outcomes, about how a fund is governed. They cost time, so a run must ask for them."""

import numpy as np
from numpy.typing import NDArray

from fundsim import kernels
from fundsim.clock import MONTH, YEAR
from fundsim.config import Scenario
from fundsim.core.arrays import Array, ratio_or, zeros
from fundsim.core.hooks import RiskHooks
from fundsim.engine.fund import Fund
from fundsim.planning.plan import Plan


def missing_for(outcome: str, scenario: Scenario) -> str:
    """What a fund would need to have this outcome, if anything."""
    if outcome == "floor_share" and not RiskHooks(scenario.risk_manager.risk).risk_floor:
        return 'the "risk-budget" rule'
    if outcome in ("first_pension", "tariff_result") and not scenario.members:
        return "member cohorts"
    if outcome == "tariff_result" and scenario.members and not scenario.members.contribution:
        return "contributions"
    return ""


class TimingRecorder:
    def __init__(self, plan: Plan, fund: Fund) -> None:
        self._fund = fund
        self._scenario = plan.scenario
        self._years_apart = max(plan.step, MONTH) / YEAR
        paths = len(fund.paths)
        self._peak = np.full(paths, fund.opening_funding_ratio)
        self._drawdown, self._spell, self._longest_spell = (zeros(paths) for _ in range(3))
        self._clean = np.zeros((2, paths), np.int32)  # before the first breach, and deficit
        self._at_floor, self._restricted = np.zeros((2, paths), np.int32)

    def note_month(self, bad_months: NDArray[np.int32], budget: Array) -> None:
        fund, rule = self._fund, self._scenario.risk_manager.risk
        kernels.count_clean(bad_months.reshape(-1), self._clean.reshape(-1))
        kernels.track_drawdown(
            fund.surplus,
            fund.reserve,
            fund.pension_index,
            self._peak,
            self._drawdown,
            self._spell,
            self._longest_spell,
        )
        if limits := RiskHooks(rule).risk_floor:
            kernels.count_at_floor(budget, fund.surplus, fund.reserve, *limits, self._at_floor)
        if self._scenario.board.measures:
            self._restricted += fund.mandate.restricted

    def outcomes(self) -> dict[str, Array]:
        scenario, totals, apart = self._scenario, self._fund.totals, self._years_apart
        assert totals is not None
        years = scenario.run.years
        first_breach, first_deficit = np.minimum((self._clean + 1) * apart, years)
        outcomes = {
            "first_breach_years": first_breach,
            "first_deficit_years": first_deficit,
            "drawdown": self._drawdown,
            "recovery_years": self._longest_spell * apart,
            "restricted_share": self._restricted * apart / years,
            "reversed_trade_share": totals["reversals"] / np.maximum(totals["trades"], 1),
        }
        for name in (
            "turnover",
            "friction_cost",
            "board_meetings",
            "risk_reviews",
            "called_meetings",
        ):
            outcomes[name] = totals[name] / years
        if not missing_for("floor_share", scenario):
            outcomes["floor_share"] = self._at_floor * apart / years
        if not missing_for("tariff_result", scenario):
            paid = totals["contributions"]  # nothing, if all members have retired
            outcomes["tariff_result"] = ratio_or(0.0, totals["tariff_result"], paid)
        return outcomes
