"""The small runs behind the report's table of other Sharpe ratios."""

from collections.abc import Mapping
from typing import TypeAlias

import attrs

from fundsim.config import Scenario, load_scenario
from fundsim.errors import InputError, RuleError
from fundsim.results import Estimate, measure
from fundsim.simulation.driver import Run, Task, watched_by
from fundsim.simulation.other_assumptions import Changes, sharpe_ratio
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.record_outcomes import Recorder, Tally
from fundsim.simulation.result_tables import pool_tallies

_MOST_PATHS = 1000

_Metrics: TypeAlias = dict[str, Estimate]


def other_sharpe_ratios(scenario: Scenario) -> dict[str, Changes]:
    """Give the keys that set each of `report.sharpe_ratios`, if the portfolio has such keys."""
    ratios = scenario.report.sharpe_ratios if scenario.report else ()
    changes = {f"{ratio:g}": sharpe_ratio(scenario, ratio) for ratio in ratios}
    return {ratio: keys for ratio, keys in changes.items() if keys}


def sharpe_ratio_runs(scenario: Scenario) -> dict[str, Run[_Metrics | None]]:
    """Describe a run at each other Sharpe ratio, on the main run's first paths.

    A fund that fails at another ratio must not cost the main run its result, so none raises.
    """
    changes = other_sharpe_ratios(scenario)
    paths = min(scenario.run.paths, _MOST_PATHS)
    run = attrs.evolve(scenario.run, paths=paths, cohort_paths=0, metrics="standard")
    small = attrs.evolve(scenario, run=run)
    try:
        plans = {ratio: make_plan(load_scenario(small, keys)) for ratio, keys in changes.items()}
    except (InputError, RuleError):
        return {}
    return {ratio: Run(plan, Task(_tally, _metrics)) for ratio, plan in plans.items()}


def at_other_sharpe_ratios(runs: Mapping[str, Run[_Metrics | None]]) -> dict[str, _Metrics]:
    """Give the metrics at each other Sharpe ratio, or none if the fund failed at any."""
    found = {ratio: run.outcome for ratio, run in runs.items() if run.outcome is not None}
    return found if len(found) == len(runs) else {}


def _tally(plan: Plan, paths: range) -> Tally | None:
    try:
        return watched_by(Recorder)(plan, paths)
    except (InputError, RuleError):
        return None


def _metrics(plan: Plan, blocks: list[Tally | None]) -> _Metrics | None:
    tallies = [tally for tally in blocks if tally]
    if len(tallies) < len(blocks):
        return None
    return measure(pool_tallies(tallies).outcomes, plan.lone_error)
