"""What an analysis must know of a fund's contract, to judge the fund by the right figure."""

import attrs

from fundsim.results.metrics import has_funding_ratio
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.plan import Plan

SPONSOR_COST = "sponsor_cost"
"""The metric, and the record, of what a sponsor pays in a year, at opening prices."""


def opens_without_guarantees(plan: Plan) -> bool:
    """Tell whether the opening's contract passes all gains and losses on to pensions."""
    return not has_funding_ratio(headline(attrs.evolve(plan.scenario, changes={})))


def is_judged_by_pensions(plan: Plan) -> bool:
    """Tell whether solvency says nothing of a fund, at its opening or at its end."""
    return opens_without_guarantees(plan) or not has_funding_ratio(headline(plan.scenario))
