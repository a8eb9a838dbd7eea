"""Running a study's plans so that they can be stopped at once, and add to the paths they have."""

import functools
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs

from fundsim.core.actions import Action
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.results.metrics import notable_paths
from fundsim.simulation.driver import Run, Task, planned_blocks, run_together, watched_by
from fundsim.simulation.executor import Executor
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_outcomes import Recorder
from fundsim.simulation.result_tables import pool_tallies
from fundsim.studies.samples import Sample, Sampler, sample_of, study_recorder
from fundsim.studies.variants import with_run
from fundsim.studies.winners import compared_only
from fundsim.web.pieces import Piece, tallies_of

_MOST_KEPT = 100  # samples
_MOST_PIECE_BYTES = 400_000_000
_MOST_PATHS_ADDED_TO = 25_000  # no answer but the last has more


class CancelledError(Exception):
    """Nobody waits for this work any more."""


class Kept(NamedTuple):
    sample: Sample
    notable_paths: dict[str, int]


class SampleCache:
    """The samples that were used last and their pieces, by all that their figures depend on."""

    def __init__(self) -> None:
        self._kept: dict[str, Kept] = {}
        self._pieces: dict[str, Sequence[Piece]] = {}
        self._lock = threading.Lock()

    def get(self, key: str, make: Callable[[], Kept]) -> Kept:
        kept = self._kept.get(key) or make()
        with self._lock:
            self._kept.pop(key, None)
            self._kept[key] = kept
            if len(self._kept) > _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
        return kept

    def pieces(self, key: str, paths: int) -> list[Piece]:
        """Give the known pieces with which a run of so many paths begins."""
        return [piece for piece in self._pieces.get(key, ()) if piece.paths.stop <= paths]

    def keep_pieces(self, key: str, pieces: Sequence[Piece]) -> None:
        """Keep a run's pieces in place of any of a smaller run. The oldest make room for them."""
        with self._lock:
            known = self._pieces.pop(key, pieces)
            self._pieces[key] = max(known, pieces, key=lambda run: run[-1].paths.stop)
            size = sum(piece.size for run in self._pieces.values() for piece in run)
            while size > _MOST_PIECE_BYTES:
                oldest = self._pieces.pop(next(iter(self._pieces)))
                size -= sum(piece.size for piece in oldest)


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
        """Sample a plan, and simulate only those of its paths that no smaller run has."""
        key = f"{metrics} {_fingerprint_of_paths(plan)}"
        known = self._cache.pieces(key, plan.paths)
        first_path = known[-1].paths.stop if known else 0
        is_kept = plan.paths <= _MOST_PATHS_ADDED_TO

        def watch(plan: Plan, block: Block) -> _PieceMaker:
            recorder = block.watch(study_recorder(metrics, plan, block))
            # The first new block may be the rest of one that the known pieces begin.
            by_path = is_kept or block.paths.start == first_path
            return _PieceMaker(block.paths, recorder, by_path, self._is_wanted)

        def reduce(plan: Plan, added: list[Piece]) -> Kept:
            pieces = [*known, *added]
            if is_kept:
                self._cache.keep_pieces(key, pieces)
            tallies = tallies_of(pieces, planned_blocks(plan, task, self._executor))
            notable = notable_paths(pool_tallies(tallies).outcomes)
            return Kept(sample_of(metrics, plan, tallies), notable)

        task = Task(watched_by(watch), reduce)
        run = Run(plan, task, first_path=first_path)
        run_together([run], self._executor)
        return run.outcome


def _fingerprint_of_paths(plan: Plan) -> dict[str, str]:
    """Give a digest of all that a path's record depends on, which the number of paths is not."""
    # In a fund with no cohorts to follow, a run that asks for them records what any other does.
    followed = plan.scenario.run.cohort_paths if plan.cohort_paths else 0
    return fingerprint(with_run(plan.scenario, paths=1, cohort_paths=followed))


@attrs.define(eq=False)
class _PieceMaker(Observer[Piece]):
    """Makes a piece of what a block's recorder saw, and stops a block that is no longer wanted."""

    paths: range
    recorder: Recorder
    by_path: bool
    is_wanted: Callable[[], bool]

    def on_action(self, action: Action) -> None:
        if not self.is_wanted():
            raise CancelledError

    def result(self) -> Piece:
        tally = self.recorder.result()
        tally = attrs.evolve(tally, cohorts=compared_only(tally.cohorts))
        welfare = self.recorder.welfare
        return Piece(self.paths, tally, welfare.by_path() if welfare and self.by_path else None)
