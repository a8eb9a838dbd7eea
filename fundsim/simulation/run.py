"""Simulating every path of a plan, and reducing them to a result."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from fundsim.config import commented_toml, plain
from fundsim.core.arrays import Array
from fundsim.core.temporary import temporary_folder
from fundsim.engine.block import Block
from fundsim.engine.checked_observer import CheckedObserver
from fundsim.engine.observer import Observer
from fundsim.results import QUANTILES, Result
from fundsim.results.sketch import ABOUT_BINS
from fundsim.simulation.binned import Summary, first_paths, is_binned, summarising
from fundsim.simulation.blocks import BLOCK, executor_for
from fundsim.simulation.driver import Run, Staged, Task, run_staged, watched_by
from fundsim.simulation.executor import Executor, Workers, open_executor
from fundsim.simulation.own_observers import Seen, check_names, own_columns
from fundsim.simulation.plan import Plan
from fundsim.simulation.progress import Progress
from fundsim.simulation.record_outcomes import Recorder, Tally, series_of
from fundsim.simulation.result_tables import assemble, bad_state_table, fan_table
from fundsim.simulation.spill import Spill


def execute(
    plan: Plan,
    *,
    workers: Workers = None,
    export_paths: int = 0,
    progress: Progress | None = None,
    block_size: int = BLOCK,
    observers: Sequence[Observer[Any]] = (),
    beside: Sequence[Run[Any]] = (),
) -> Result:
    """Run a plan, and make its result. Each of a user's `observers` adds to its outcomes.

    The runs `beside` it are made at the same time.
    """
    executor = open_executor(workers)
    staged = staged_result(plan, executor, beside, export_paths, block_size, observers)
    return run_staged([staged], executor, progress)[0]


def staged_result(
    plan: Plan,
    workers: Workers,
    beside: Sequence[Run[Any]] = (),
    export_paths: int = 0,
    block_size: int = BLOCK,
    observers: Sequence[Observer[Any]] = (),
) -> Staged[Result]:
    """Yield the runs behind a plan's result, with those `beside` them, and return that result."""
    if is_binned(plan):
        binned = summarising(plan, series=True)
        few = yield from staged_result(
            first_paths(plan), workers, [binned, *beside], export_paths, block_size, observers
        )
        summary, _ = binned.outcome
        return _with_all_paths(few, plan, summary)

    executor = executor_for(plan, workers)
    with contextlib.ExitStack() as stack:
        checkpoint = executor.checkpoint
        folder = checkpoint.folder if checkpoint else stack.enter_context(temporary_folder())
        spill = Spill(folder, row_count=len(series_of(plan)) * (plan.scenario.run.years + 1))
        # A cluster shares no disk with this machine, so its rows are spilled and ranked here.
        is_afar = executor.client is not None
        ranker = open_executor(None) if is_afar else Executor(executor.size)
        task: Task[list[_Recorded]] = Task(
            watched_by(functools.partial(_BlockRecorder, None if is_afar else spill, observers)),
            lambda _, blocks: blocks,  # ranking them needs the workers, so it waits for all runs
            "exact run",
            largest_block=block_size,
            receive=functools.partial(_spill_rows, spill) if is_afar else None,
            is_intact=spill.has,
        )
        run = Run(plan, task)
        yield [run, *beside]
        return _result(spill, ranker, export_paths, observers, plan, run.outcome)


class _Recorded(NamedTuple):
    """One block's answer."""

    paths: range
    tally: Tally
    seen: Seen
    rows: list[Array]
    """Those of the yearly series that are not yet in the spill."""


class _BlockRecorder(Observer[_Recorded]):
    """Records a block for a result. Its yearly rows go to the spill, or else with its answer."""

    def __init__(
        self, spill: Spill | None, observers: Sequence[Observer[Any]], plan: Plan, block: Block
    ) -> None:
        self._paths = block.paths
        self._rows: list[Array] = []
        keep = spill.writer(block.paths) if spill else _copying_to(self._rows)
        self._recorder = block.watch(Recorder(plan, block, keep=keep))
        self._observers = observers
        self._copies = [block.watch(CheckedObserver(observer, block)) for observer in observers]

    def result(self) -> _Recorded:
        tally = self._recorder.result()
        seen = [copy.result() for copy in self._copies]
        check_names(self._observers, [seen], tally.outcomes)  # now, and not after a long run
        return _Recorded(self._paths, tally, seen, self._rows)


def _copying_to(rows: list[Array]) -> Callable[[Array], None]:
    return lambda row: rows.append(row.copy())


def _spill_rows(spill: Spill, paths: range, recorded: _Recorded) -> _Recorded:
    keep = spill.writer(paths)
    for row in recorded.rows:
        keep(row)
    return recorded._replace(rows=[])


def _result(
    spill: Spill,
    ranker: Executor,
    export_paths: int,
    observers: Sequence[Observer[Any]],
    plan: Plan,
    blocks: list[_Recorded],
) -> Result:
    import polars as pl

    written = attrs.evolve(spill, blocks=[block.paths for block in blocks])
    tallies = [block.tally for block in blocks]
    result = assemble(plan, tallies, written.fans(ranker), written, export_paths)
    seen = [block.seen for block in blocks]
    check_names(observers, seen, result.outcomes.columns)
    columns = own_columns(seen, [len(block.paths) for block in blocks])
    added = [pl.Series(name, column) for name, column in columns.items()]
    return attrs.evolve(result, outcomes=result.outcomes.with_columns(added))


def _with_all_paths(few: Result, plan: Plan, summary: Summary) -> Result:
    """Put the binned figures of all paths into the result of the first few."""
    kept = f"Outcomes by path, and the paths to replay, are from the first {few.path_count:,}."
    return attrs.evolve(
        few,
        scenario=plain(plan.scenario),
        scenario_toml=commented_toml(plan.scenario),
        notes=(*few.notes, f"{ABOUT_BINS} {kept}"),
        metrics=summary.measure(few.definitions),
        quantiles=fan_table(plan, np.array([row.quantiles(QUANTILES) for row in summary.rows])),
        bad_states=bad_state_table(plan, summary.bad_states / plan.paths),
    )
