"""The small runs behind the report's table of other Sharpe ratios."""

import attrs

from fundsim.config import Scenario, load_scenario
from fundsim.errors import InputError, RuleError, WorkerLostError
from fundsim.results import Estimate, measure
from fundsim.simulation.driver import Task, run_plans, watched_by
from fundsim.simulation.executor import Workers
from fundsim.simulation.other_assumptions import Changes, sharpe_ratio
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.record_outcomes import Recorder, Tally
from fundsim.simulation.result_tables import pool_tallies

_MOST_PATHS = 1000


def other_sharpe_ratios(scenario: Scenario) -> dict[str, Changes]:
    """Give the keys that set each of `report.sharpe_ratios`, if the portfolio has such keys."""
    ratios = scenario.report.sharpe_ratios if scenario.report else ()
    changes = {f"{ratio:g}": sharpe_ratio(scenario, ratio) for ratio in ratios}
    return {ratio: keys for ratio, keys in changes.items() if keys}


def at_other_sharpe_ratios(scenario: Scenario, workers: Workers) -> dict[str, dict[str, Estimate]]:
    """Give the metrics at each other Sharpe ratio, on the run's first paths."""
    changes = other_sharpe_ratios(scenario)
    paths = min(scenario.run.paths, _MOST_PATHS)
    run = attrs.evolve(scenario.run, paths=paths, cohort_paths=0, metrics="standard")
    small = attrs.evolve(scenario, run=run)
    try:
        plans = [make_plan(load_scenario(small, keys)) for keys in changes.values()]
        found = run_plans(plans, Task(watched_by(Recorder), _metrics), workers)
    except WorkerLostError:
        raise  # this is no fault of the fund's, and the job can be resumed
    except (InputError, RuleError):
        return {}  # a fund that fails at another ratio must not cost the run its result
    return dict(zip(changes, found, strict=True))


def _metrics(plan: Plan, tallies: list[Tally]) -> dict[str, Estimate]:
    return measure(pool_tallies(tallies).outcomes, plan.lone_error)
