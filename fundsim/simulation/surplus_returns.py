"""The return that a fund's surplus needs by the papers' formulas, beside what it gets."""

import numpy as np

from fundsim.core.arrays import Array, first
from fundsim.core.hooks import BonusHooks, LiabilityHooks
from fundsim.policies import required_return, return_to_keep_up
from fundsim.results import Estimate, mean, ratio
from fundsim.simulation.opening_markets import open_economy
from fundsim.simulation.plan import Plan


def surplus_returns(plan: Plan, earnings: Array) -> dict[str, Estimate]:
    """`earnings` has rows of gains, of the surplus that earned them, and of prices at the end."""
    scenario = plan.scenario
    gains, surplus, prices = earnings
    kept = 1 - scenario.tax.effective_rate
    rule = BonusHooks(scenario.board.bonus)
    if not (
        rule.is_barrier and rule.threshold and scenario.fund.funding_ratio > 1 and surplus.sum() > 0
    ):
        return {}
    curve = open_economy(scenario, plan.allocation, range(1)).curve
    cash = kept * first(curve.cash_return(1))
    long = kept * first(curve.zero_rate(10))
    if (stated := LiabilityHooks(scenario.liabilities).stated_growth) is not None:
        long = stated
    inflation = mean(np.expm1(np.log(prices) / scenario.run.years)).value
    fund = {
        "threshold": rule.threshold,
        "funding_ratio": scenario.fund.funding_ratio,
        "cash_rate": cash,
    }
    costs = scenario.expenses.asset_share
    simulated = ratio(kept * gains, surplus)
    at_the_barrier = fund | {"funding_ratio": max(rule.threshold, 1 + 1e-9)}
    return {
        "needed_at_the_barrier": Estimate(
            required_return(bonus=inflation, reserve_growth=long, **at_the_barrier), 0.0
        ),
        "needed_from_the_opening": Estimate(
            return_to_keep_up(inflation=inflation, term_premium=long - cash, costs=costs, **fund),
            0.0,
        ),
        "simulated": Estimate(
            simulated.value, plan.lone_error if simulated.se is None else simulated.se
        ),
    }
