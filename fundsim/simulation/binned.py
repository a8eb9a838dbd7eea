"""Runs too large to keep every path. Workers reduce their shares, and the client adds them up."""

import functools
import itertools
import operator
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.results import METRICS, Estimate, Metric
from fundsim.results.sketch import Sketch
from fundsim.results.welfare import Utilities
from fundsim.simulation.blocks import BlockSchedule, Progress
from fundsim.simulation.driver import simulate
from fundsim.simulation.executor import Workers
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_outcomes import Recorder

_MOST_EXACT = 10_000_000  # paths. Their outcomes take about 2.5 GB
_FEWEST_SHARES = 20
_MOST_SHARES = 200
_PATHS_IN_A_SHARE = 25_000
_FIRST_PATHS = 10_000


def is_binned(plan: Plan) -> bool:
    chosen = plan.scenario.run.quantiles
    return plan.paths > 1 and (chosen == "binned" if chosen else plan.paths > _MOST_EXACT)


def first_paths(plan: Plan) -> Plan:
    """The same plan, on the few paths that are kept whole."""
    paths = min(plan.paths, max(plan.cohort_paths, _FIRST_PATHS))
    run = attrs.evolve(plan.scenario.run, paths=paths, quantiles="exact")
    return attrs.evolve(plan, scenario=attrs.evolve(plan.scenario, run=run))


@attrs.frozen
class Summary:
    """Of any number of paths. Its size is bounded by the number of bins."""

    outcomes: Mapping[str, Sketch]
    rows: Sequence[Sketch]
    """Of the yearly series, by year and then series."""
    bad_states: NDArray[np.int64]
    utilities: Utilities | None

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(
            {name: each + other.outcomes[name] for name, each in self.outcomes.items()},
            list(itertools.starmap(operator.add, zip(self.rows, other.rows, strict=True))),
            self.bad_states + other.bad_states,
            self.utilities and other.utilities and self.utilities + other.utilities,
        )

    def measure(self, metrics: Mapping[str, Metric]) -> dict[str, Estimate]:
        known = {name: each for name, each in metrics.items() if each.outcome in self.outcomes}
        return {name: self.outcomes[each.outcome].estimate(each) for name, each in known.items()}


def summarise(
    plan: Plan, workers: Workers, progress: Progress | None, *, series: bool, welfare: bool = False
) -> tuple[Summary, dict[str, Array]]:
    """All paths' summary, and each metric in each of some equal shares of the paths."""
    schedule = BlockSchedule.of(plan, workers)
    count = min(np.clip(plan.paths // _PATHS_IN_A_SHARE, _FEWEST_SHARES, _MOST_SHARES), plan.paths)
    edges = [plan.paths * share // int(count) for share in range(count + 1)]
    shares = list(itertools.starmap(range, itertools.pairwise(edges)))
    work = functools.partial(_summarise_share, plan, len(schedule.blocks[0]), series, welfare)
    whole: list[Summary] = []

    def collect(summary: Summary) -> dict[str, Estimate]:
        whole[:] = [functools.reduce(operator.add, [*whole, summary])]
        return summary.measure(METRICS | plan.own_metrics)

    kind = f"summary with {'series' * series} {'welfare' * welfare}"
    found = attrs.evolve(schedule, blocks=shares).work(work, progress, kind, collect=collect)
    return whole[0], {name: np.array([each[name].value for each in found]) for name in found[0]}


def _summarise_share(
    plan: Plan, block_size: int, series: bool, welfare: bool, share: range
) -> Summary:
    run = attrs.evolve(plan.scenario.run, cohort_paths=0)
    plan = attrs.evolve(plan, scenario=attrs.evolve(plan.scenario, run=run))

    def summary(block: range) -> Summary:
        rows: list[Sketch] = []

        def keep(row: Array) -> None:
            if series:
                rows.append(Sketch.of(row, with_sums=False))

        tally = simulate(plan, functools.partial(Recorder, keep=keep, welfare=welfare), block)
        outcomes = {name: Sketch.of(each.astype(float)) for name, each in tally.outcomes.items()}
        return Summary(outcomes, rows, tally.bad_states, tally.utilities)

    blocks = (share[first : first + block_size] for first in range(0, len(share), block_size))
    return functools.reduce(operator.add, map(summary, blocks))
