"""Gosvig, Kronborg and Heegaard (2019), "Dynamic Management of Portfolio Risk"."""

import math

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.policies import required_return
from fundsim.reports import paper_charts as draw
from fundsim.results import Estimate
from fundsim.simulation.driver import Run, Staged, Task
from fundsim.simulation.executor import Workers
from fundsim.simulation.opening_markets import months_of, open_blend
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.run import staged_result
from fundsim.studies.paper import Computed

# The inputs of the paper's worked example.
_EXAMPLE = {"bonus": 0.0175, "threshold": 1.2, "funding_ratio": 1.2, "reserve_growth": 0.015}
_RETURN_TO_RISK = 0.38
_TAX = 0.153


def compute(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    plan = make_plan(scenario)
    markets = Run(plan, Task(_moments, _portfolio_ratios))
    result = yield from staged_result(plan, workers, beside=[markets])
    metrics = result.metrics
    needed = required_return(**_EXAMPLE, cash_rate=0.0)
    figures = {
        "return_requirement": Estimate(needed, 0.0),
        "risk_needed": Estimate(needed / _RETURN_TO_RISK / (1 - _TAX), 0.0),
        **markets.outcome,
        "bonus_median": metrics["bonus_median"],
        "budget_violation": metrics["late_budget_violation_share"],
        "negative_surplus": metrics["late_negative_surplus_share"],
    }
    return Computed(figures, draw.risk_budget(result))


def _moments(plan: Plan, paths: range) -> Array:
    """Give each path's mean monthly log return, and its mean square."""
    scenario = plan.scenario
    months = 12 * scenario.run.years
    past = scenario.risk_manager.estimate.past_months
    blend = open_blend(scenario, plan.allocation, paths, past_months=max(past, 1))
    moments = np.zeros((2, len(paths)))
    for _ in months_of(blend, months):
        moments[0] += blend.month_log_returns[0]
        moments[1] += blend.month_log_returns[0] ** 2
    return moments / months


def _portfolio_ratios(plan: Plan, blocks: list[Array]) -> dict[str, Estimate]:
    """Give return over risk, from the mean and volatility of all the run's monthly log returns."""
    measure = plan.scenario.risk_manager.shortfall
    moments = np.hstack(blocks)

    def ratios(first: float, second: float) -> np.ndarray:
        volatility = np.sqrt(second - first**2)
        shortfall = measure.of(volatility * math.sqrt(measure.months))
        return 12 * first / np.array([volatility * math.sqrt(12), shortfall])

    values = ratios(*moments.mean(axis=1))
    errors = [None, None]
    if plan.paths > 1:  # the spread between batches of paths
        batches = np.array_split(moments, min(plan.paths, 100), axis=1)
        spread = np.std([ratios(*batch.mean(axis=1)) for batch in batches], axis=0, ddof=1)
        errors = (spread / math.sqrt(len(batches))).tolist()
    estimates = map(Estimate, values.tolist(), errors)
    return dict(zip(("sharpe_ratio", "return_to_risk"), estimates, strict=True))
