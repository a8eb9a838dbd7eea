"""What the module of each paper gives, and what they share."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from fundsim.config import Scenario
from fundsim.execution import Progress, Workers
from fundsim.execution.executor import open_executor
from fundsim.execution.probes import Probe, Readings, observe
from fundsim.planning import Plan, make_plan
from fundsim.results import Estimate
from fundsim.results.analysis import Panel

K = TypeVar("K")
Row: TypeAlias = tuple[str, Estimate]


class Computed(NamedTuple):
    figures: Mapping[str, Estimate]
    """By id. Percentages and basis points come as fractions."""
    panels: Sequence[Panel]


def exactly(name: str, value: float) -> Row:
    return name, Estimate(float(value), 0.0)


def observe_each(
    scenarios: Mapping[K, Scenario], probe: Probe, workers: Workers, progress: Progress | None
) -> dict[K, Readings]:
    plans, done = [make_plan(scenario) for scenario in scenarios.values()], 0

    def finished(plan: Plan) -> None:
        nonlocal done
        done += plan.paths
        if progress:
            progress(done, sum(plan.paths for plan in plans))

    alone = functools.partial(observe, probe=probe, workers=1)
    return dict(zip(scenarios, open_executor(workers).map(alone, plans, finished), strict=True))
