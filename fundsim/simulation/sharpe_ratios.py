"""What a saved report sets beside its headline: other Sharpe ratios, and a real fund's record."""

from typing import Any

import attrs

from fundsim.config import Scenario, load_scenario
from fundsim.results import Estimate, measure
from fundsim.simulation.driver import Task, run_plans, watched_by
from fundsim.simulation.other_assumptions import sharpe_ratio
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.record_outcomes import Recorder, Tally
from fundsim.simulation.result_tables import pool_tallies

MOST_PATHS = 1000


def at_other_sharpe_ratios(scenario: Scenario) -> dict[float, dict[str, Estimate]]:
    """The metrics at each of the scenario's `report.sharpe_ratios`, on the run's first paths."""
    ratios = scenario.report.sharpe_ratios if scenario.report else ()
    run = attrs.evolve(scenario.run, paths=min(scenario.run.paths, MOST_PATHS), cohort_paths=0)
    small = attrs.evolve(scenario, run=attrs.evolve(run, metrics="standard"))
    changes: dict[float, dict[str, Any]] = {ratio: sharpe_ratio(small, ratio) for ratio in ratios}
    plans = {
        ratio: make_plan(load_scenario(small, keys)) for ratio, keys in changes.items() if keys
    }
    found = run_plans(list(plans.values()), Task(watched_by(Recorder), _metrics), 1)
    return dict(zip(plans, found, strict=True))


def _metrics(plan: Plan, tallies: list[Tally]) -> dict[str, Estimate]:
    return measure(pool_tallies(tallies).outcomes, plan.lone_error)
