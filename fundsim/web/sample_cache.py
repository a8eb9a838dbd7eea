"""Running a study's plans so that they can be stopped at once, and none is run twice."""

import functools
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fundsim.core.actions import Action
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.results.metrics import notable_paths
from fundsim.simulation.driver import Task, run_plan, watched_by
from fundsim.simulation.executor import Executor
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_outcomes import Recorder, Tally
from fundsim.simulation.result_tables import pool_tallies
from fundsim.studies.samples import Sample, Sampler, sample_of, study_recorder

_MOST_KEPT = 100


class CancelledError(Exception):
    """Nobody waits for this work any more."""


class Kept(NamedTuple):
    sample: Sample
    notable_paths: dict[str, int]


class SampleCache:
    """The samples that were used last, by all that their figures depend on."""

    def __init__(self) -> None:
        self._kept: dict[str, Kept] = {}
        self._lock = threading.Lock()

    def get(self, key: str, make: Callable[[], Kept]) -> Kept:
        kept = self._kept.get(key) or make()
        with self._lock:
            self._kept.pop(key, None)
            self._kept[key] = kept
            if len(self._kept) > _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
        return kept


class StoppableSampler(Sampler):
    """Runs plans in the calling thread, and asks `is_wanted` whenever an agent wakes."""

    def __init__(self, cache: SampleCache, is_wanted: Callable[[], bool]) -> None:
        super().__init__(Executor(1), None)
        self._cache = cache
        self._is_wanted = is_wanted
        self.notable_paths: list[dict[str, int]] = []
        """For each variant of the study."""

    def run(self, plans: Sequence[Plan], metrics: Sequence[str] | None = None) -> list[Sample]:
        kept = [
            self._cache.get(
                f"{metrics} {fingerprint(plan.scenario)}",
                functools.partial(self._simulate, plan, metrics),
            )
            for plan in plans
        ]
        if metrics is None:
            self.notable_paths = [each.notable_paths for each in kept]
        return [each.sample for each in kept]

    def _simulate(self, plan: Plan, metrics: Sequence[str] | None) -> Kept:
        def watch(plan: Plan, block: Block) -> Recorder:
            block.watch(_Interrupter(self._is_wanted))
            return study_recorder(metrics, plan, block)

        def reduce(plan: Plan, tallies: list[Tally]) -> Kept:
            return Kept(sample_of(metrics, plan, tallies), notable_paths(pool_tallies(tallies)[0]))

        return run_plan(plan, Task(watched_by(watch), reduce), Executor(1))


class _Interrupter(Observer[None]):
    def __init__(self, is_wanted: Callable[[], bool]) -> None:
        self._is_wanted = is_wanted

    def on_action(self, action: Action) -> None:
        if not self._is_wanted():
            raise CancelledError
