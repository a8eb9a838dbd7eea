"""Gosvig, Kronborg and Heegaard (2019), "Dynamic Management of Portfolio Risk"."""

import math

import numpy as np

from fundsim.config import Scenario
from fundsim.policies import required_return
from fundsim.reports import paper_charts as draw
from fundsim.results import Estimate
from fundsim.simulation.blocks import BLOCK, Progress, split
from fundsim.simulation.executor import Workers
from fundsim.simulation.opening_markets import months_of, open_blend
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.run import execute
from fundsim.studies.paper import Computed

# The inputs of the paper's worked example.
_EXAMPLE = {"bonus": 0.0175, "threshold": 1.2, "funding_ratio": 1.2, "reserve_growth": 0.015}
_RETURN_TO_RISK = 0.38
_TAX = 0.153


def compute(scenario: Scenario, workers: Workers, progress: Progress | None) -> Computed:
    plan = make_plan(scenario)
    result = execute(plan, workers=workers, progress=progress)
    metrics = result.metrics
    needed = required_return(**_EXAMPLE, cash_rate=0.0)
    figures = {
        "return_requirement": Estimate(needed, 0.0),
        "risk_needed": Estimate(needed / _RETURN_TO_RISK / (1 - _TAX), 0.0),
        **_portfolio_ratios(plan),
        "bonus_median": metrics["bonus_median"],
        "budget_violation": metrics["late_budget_violation_share"],
        "negative_surplus": metrics["late_negative_surplus_share"],
    }
    return Computed(figures, draw.risk_budget(result))


def _portfolio_ratios(plan: Plan) -> dict[str, Estimate]:
    """Give return over risk, from the mean and volatility of all the run's monthly log returns."""
    scenario = plan.scenario
    run = scenario.run
    measure = scenario.risk_manager.shortfall
    moments = np.zeros((2, run.paths))
    for block in split(run.paths, BLOCK, 1):
        past = scenario.risk_manager.estimate.past_months
        blend = open_blend(scenario, plan.allocation, block, past_months=max(past, 1))
        first, second = moments[:, block.start : block.stop]
        for _ in months_of(blend, 12 * run.years):
            first += blend.month_log_returns[0]
            second += blend.month_log_returns[0] ** 2
    moments /= 12 * run.years

    def ratios(first: float, second: float) -> np.ndarray:
        volatility = np.sqrt(second - first**2)
        shortfall = measure.of(volatility * math.sqrt(measure.months))
        return 12 * first / np.array([volatility * math.sqrt(12), shortfall])

    values = ratios(*moments.mean(axis=1))
    errors = [None, None]
    if run.paths > 1:  # the spread between batches of paths
        batches = np.array_split(moments, min(run.paths, 100), axis=1)
        spread = np.std([ratios(*batch.mean(axis=1)) for batch in batches], axis=0, ddof=1)
        errors = (spread / math.sqrt(len(batches))).tolist()
    estimates = map(Estimate, values.tolist(), errors)
    return dict(zip(("sharpe_ratio", "return_to_risk"), estimates, strict=True))
