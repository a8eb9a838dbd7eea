"""The same fund in markets that pay no premium for risk."""

import attrs

from fundsim.core.guard import OUTSIDE_A_RUN
from fundsim.core.hooks import ModelHooks
from fundsim.markets import ScenarioSet
from fundsim.simulation.plan import Plan


@OUTSIDE_A_RUN.watching()
def without_premia(plan: Plan) -> tuple[Plan, list[str]]:
    """The plan with other markets, and the tables whose models have no such form.

    The agents and the portfolio's weights stay as they were planned, so they keep their beliefs. A
    scenario set is taken as it is. Inflation without a market has no premium to remove.
    """
    scenario = plan.scenario
    models = {}
    lacking = list[str]()
    for key in ("market", "curve", "inflation", "market_portfolio"):
        model = getattr(scenario, key)
        if neutral := ModelHooks(model).without_premia:
            models[key] = neutral()
        elif key in ("market", "curve") and not isinstance(model, ScenarioSet):
            lacking.append(key)
    return attrs.evolve(plan, scenario=attrs.evolve(scenario, **models)), lacking
