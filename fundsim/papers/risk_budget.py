"""Gosvig, Kronborg and Heegaard (2019), "Dynamic Management of Portfolio Risk"."""

import math

import numpy as np

from fundsim.clock import MONTH
from fundsim.config import Scenario
from fundsim.markets import Shocks, Step
from fundsim.policies import required_return
from fundsim.results import Estimate
from fundsim.runner import Progress, execute, make_plan
from fundsim.runner.run import BLOCK, split

# The inputs of the paper's worked example.
_EXAMPLE = {"bonus": 0.0175, "threshold": 1.2, "funding_ratio": 1.2, "reserve_growth": 0.015}
_RETURN_TO_RISK = 0.38
_TAX = 0.153


def compute(
    scenario: Scenario, workers: int | None, progress: Progress | None
) -> dict[str, Estimate]:
    metrics = execute(make_plan(scenario), workers=workers, progress=progress).metrics
    needed = required_return(**_EXAMPLE, cash_rate=0.0)
    return {
        "return_requirement": Estimate(needed, 0.0),
        "risk_needed": Estimate(needed / _RETURN_TO_RISK / (1 - _TAX), 0.0),
        **_portfolio_ratios(scenario),
        "bonus_median": metrics["bonus_median"],
        "budget_violation": metrics["late_budget_violation_share"],
        "negative_surplus": metrics["late_negative_surplus_share"],
    }


def _portfolio_ratios(scenario: Scenario) -> dict[str, Estimate]:
    """Return over risk, from the mean and volatility of all the run's monthly log returns."""
    run, measure = scenario.run, scenario.risk_manager.shortfall
    months = range(1 - scenario.risk_manager.estimate.past_months, 12 * run.years + 1)
    moments = np.zeros((2, run.paths))
    for block in split(run.paths, BLOCK, 1):
        shocks = Shocks(run.seed, block, run.start, scenario.correlations)
        steps = (Step(month * MONTH, MONTH, shocks) for month in months)
        first, second = moments[:, block.start : block.stop]
        for month, log_return in zip(months, scenario.market.log_returns(steps), strict=True):
            if month > 0:
                first += log_return
                second += log_return * log_return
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
