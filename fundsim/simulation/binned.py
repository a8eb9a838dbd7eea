"""Runs too large to keep every path. Workers reduce their shares, and the client adds them up."""

import functools
import itertools
import operator
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.results import METRICS, Estimate, Metric
from fundsim.results.sketch import Sketch
from fundsim.results.welfare import Utilities
from fundsim.simulation.driver import Run, Task, watched_by
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_outcomes import Recorder

_MOST_EXACT = 10_000_000  # paths. Their outcomes take about 2.5 GB
_FEWEST_SHARES = 20
_MOST_SHARES = 200
_PATHS_IN_A_SHARE = 25_000
_FIRST_PATHS = 10_000


def is_binned(plan: Plan) -> bool:
    """Tell whether a plan's quantiles are taken from bins, and not from every path."""
    chosen = plan.scenario.run.quantiles
    if chosen:
        return chosen == "binned" and plan.paths > 1
    return plan.paths > _MOST_EXACT


def first_paths(plan: Plan) -> Plan:
    """Give the same plan on the few paths that are kept whole."""
    paths = min(plan.paths, max(plan.cohort_paths, _FIRST_PATHS))
    run = attrs.evolve(plan.scenario.run, paths=paths, quantiles="exact")
    return attrs.evolve(plan, scenario=attrs.evolve(plan.scenario, run=run))


@attrs.frozen
class Summary:
    """The binned figures of any number of paths. Its size is bounded by the number of bins."""

    outcomes: Mapping[str, Sketch]
    rows: Sequence[Sketch]
    """The yearly series, by year and then series."""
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
        """Estimate those of the metrics whose outcomes were recorded."""
        known = {name: each for name, each in metrics.items() if each.outcome in self.outcomes}
        return {name: self.outcomes[each.outcome].estimate(each) for name, each in known.items()}


def summarising(
    plan: Plan, *, series: bool, welfare: bool = False
) -> Run[tuple[Summary, dict[str, Array]]]:
    """Describe the run that gives all paths' summary, and each metric in equal shares of them."""
    total = _Total(METRICS | plan.own_metrics)
    task = Task(
        watched_by(functools.partial(_Summariser, series, welfare)),
        total.reduce,
        f"summary with {series=} and {welfare=}",
        shares=min(max(plan.paths // _PATHS_IN_A_SHARE, _FEWEST_SHARES), _MOST_SHARES),
        collect=total.add,
    )
    return Run(plan, task)


class _Summariser(Observer[Summary]):
    """Records a block, and puts its figures in bins."""

    def __init__(self, series: bool, welfare: bool, plan: Plan, block: Block) -> None:
        rows: list[Sketch] = []

        def keep(row: Array) -> None:
            rows.append(Sketch.of(row, with_sums=False))

        # Cohorts' figures cannot be binned. They come from a run of the first paths.
        run = attrs.evolve(plan.scenario.run, cohort_paths=0)
        plan = attrs.evolve(plan, scenario=attrs.evolve(plan.scenario, run=run))
        self._rows = rows
        self._recorder = block.watch(Recorder(plan, block, keep if series else None, welfare))

    def result(self) -> Summary:
        tally = self._recorder.result()
        outcomes = {name: Sketch.of(each.astype(float)) for name, each in tally.outcomes.items()}
        return Summary(outcomes, self._rows, tally.bad_states, tally.utilities)


@attrs.define
class _Total:
    """Adds the shares' summaries up as they come, so that only their metrics need be held."""

    metrics: Mapping[str, Metric]
    whole: Summary | None = None

    def add(self, share: Summary) -> dict[str, Estimate]:
        self.whole = self.whole + share if self.whole else share
        return share.measure(self.metrics)

    def reduce(
        self, plan: Plan, shares: list[dict[str, Estimate]]
    ) -> tuple[Summary, dict[str, Array]]:
        assert self.whole
        by_share = {name: np.array([each[name].value for each in shares]) for name in shares[0]}
        return self.whole, by_share
