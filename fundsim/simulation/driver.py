"""The one way to run plans: any number of them, for any task, on any executor."""

import contextlib
import functools
import operator
from collections.abc import Callable, Generator, Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import attrs
import numpy as np

from fundsim.data.stored_sets import Rows, carrying
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.simulation.blocks import BLOCK, blocks_of, equal_parts, executor_for
from fundsim.simulation.data_checks import sets_of
from fundsim.simulation.executor import Executor, Workers, open_executor
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.open_block import open_block
from fundsim.simulation.plan import Plan
from fundsim.simulation.progress import Meter, Progress, open_meter

T = TypeVar("T")
R = TypeVar("R")
Watcher: TypeAlias = Callable[[Plan, Block], Observer[T]]
"""Makes the observer of one block."""
Work: TypeAlias = Callable[[Plan, range], T]
"""Gives the answer for one block. It is sent to the workers, so it must be possible to pickle."""

_WORTH_WORKERS = 2000  # paths in all plans together


@attrs.frozen
class Task(Generic[R]):
    """What is wanted of a plan: an answer from each block, and what to make of them all.

    Most tasks state only the first two or three fields. The rest are for answers that are too large
    to hold.
    """

    work: Work[Any]
    """Usually `watched_by` an observer."""
    reduce: Callable[[Plan, list[Any]], R]
    """Has the answers in the order of their paths."""
    kind: str = ""
    """With a name here, the answers are kept in the executor's checkpoint."""
    largest_block: int = attrs.field(default=BLOCK, kw_only=True)
    shares: int | None = attrs.field(default=None, kw_only=True)
    """If stated, there is one answer for each of so many equal shares: the sum of its blocks'."""
    receive: Callable[[range, Any], Any] | None = attrs.field(default=None, kw_only=True)
    """Has each new answer as it comes, and gives what the checkpoint keeps of it."""
    is_intact: Callable[[range], bool] | None = attrs.field(default=None, kw_only=True)
    """Whether a block's own files are whole. If not, it is done again despite the checkpoint."""
    collect: Callable[[Any], Any] | None = attrs.field(default=None, kw_only=True)
    """Has each answer, new or kept, and gives what is held of it until `reduce`."""
    is_long: bool = attrs.field(default=False, kw_only=True)
    """Whether it is worth a worker of its own, however few paths it has."""


@attrs.define(eq=False)
class Run(Generic[R]):
    """A task to carry out on a plan. Once it has been through `run_together`, it has an outcome."""

    plan: Plan
    task: Task[R]
    first_path: int = attrs.field(default=0, kw_only=True)
    """Earlier paths are left out, for the caller has them. Blocks end as in the whole run."""
    outcome: R = attrs.field(init=False, repr=False)


Staged: TypeAlias = Generator[Sequence[Run[Any]], None, R]
"""Work that yields its runs once, and is resumed to return its result when they have outcomes."""


def watched_by(watcher: Watcher[T]) -> Work[T]:
    """Describe the usual work: to simulate a block, and answer with what its observer saw."""
    # A lambda would travel as compiled code, which needs the same Python on every machine.
    return functools.partial(_watch, watcher)


def _watch(watcher: Watcher[T], plan: Plan, paths: range) -> T:
    return simulate(plan, watcher, paths)


def run_plan(plan: Plan, task: Task[R], workers: Workers, progress: Progress | None = None) -> R:
    """Carry a task out on one plan."""
    return run_plans([plan], task, workers, progress)[0]


def planned_blocks(plan: Plan, task: Task[Any], executor: Executor) -> Sequence[range]:
    """Give the blocks in which a task is carried out on all of a plan's paths."""
    return blocks_of(plan, executor, task.largest_block)


def run_plans(
    plans: Sequence[Plan], task: Task[R], workers: Workers, progress: Progress | None = None
) -> list[R]:
    """Carry the same task out on each plan."""
    runs = [Run(plan, task) for plan in plans]
    run_together(runs, workers, progress)
    return [run.outcome for run in runs]


def run_staged(
    stages: Sequence[Staged[R]], workers: Workers, progress: Progress | None = None
) -> list[R]:
    """Make the runs of several pieces of work together, and give the result of each."""
    with contextlib.ExitStack() as stack:
        for each in stages:
            stack.callback(each.close)
        runs = [run for each in stages for run in next(each)]
        try:
            run_together(runs, workers, progress)
        except OSError as error:
            for each in stages:  # one that keeps temporary files can say which disk is full
                with contextlib.suppress(OSError):
                    each.throw(error)
            raise
        return [_resumed(each) for each in stages]


def _resumed(staged: Staged[R]) -> R:
    try:
        next(staged)
    except StopIteration as end:
        result: R = end.value
        return result
    raise AssertionError("Staged work yields its runs only once.")


def run_together(
    runs: Sequence[Run[Any]], workers: Workers, progress: Progress | None = None
) -> None:
    """Give each run its outcome. The workers take them side by side, in the order given.

    A small run among many goes to one worker whole. Any other is shared out by block.
    """
    if not runs:
        return
    executor = open_executor(workers)
    meter = open_meter(progress)
    in_all = sum(_path_years(run.plan) for run in runs)
    share = in_all / executor.shares if len(runs) > 1 else 0
    underway = [_Underway(run, executor, meter, share) for run in runs]
    pieces = [_Piece(each, paths) for each in underway for paths in each.parts]
    meter.begin([run.plan for run in runs])
    _worth_using(executor, runs).map(
        _work_on_parcel,
        pieces,
        key=lambda piece: piece.of.key(piece.paths),
        pack=lambda piece: piece.of.parcel(piece.paths),
        receive=lambda piece, answer: piece.of.receive(piece.paths, answer),
        collect=lambda piece, answer: piece.of.collect(piece.paths, answer),
    )


def _path_years(plan: Plan) -> int:
    return plan.paths * plan.scenario.run.years


def _worth_using(executor: Executor, runs: Sequence[Run[Any]]) -> Executor:
    """Leave out the workers that are not worth starting, unless their number was stated."""
    if executor.is_stated:
        return executor
    are_few_paths = sum(run.plan.paths for run in runs) <= _WORTH_WORKERS
    if len(runs) > 1 and are_few_paths and not any(run.task.is_long for run in runs):
        return attrs.evolve(executor, size=1)
    worth = sum(executor_for(run.plan, executor).size for run in runs)
    return attrs.evolve(executor, size=min(executor.size, worth))


class _Parcel(NamedTuple):
    """All that a worker needs. A cluster shares no disk, so a scenario set's rows go along."""

    work: Work[Any]
    plan: Plan
    paths: range
    rows: Rows


class _Underway:
    """A run that has been split into parts. It gets its outcome when the last one is answered."""

    def __init__(self, run: Run[Any], executor: Executor, meter: Meter, share: float) -> None:
        """`share` is the most path-years that one worker can take without holding others up."""
        plan = run.plan
        task = run.task
        self._run = run
        self._executor = executor
        self._meter = meter
        self._answers: dict[int, Any] = {}
        self._new: set[range] = set()
        self._name = None
        if executor.checkpoint and task.kind:
            self._name = f"{task.kind} {fingerprint(plan.scenario)}"

        needs_this_process = task.receive or task.is_intact or task.collect
        is_small = plan.paths <= BLOCK and _path_years(plan) <= share
        is_split = needs_this_process or run.first_path or sets_of(plan.scenario)
        self._is_whole = is_small and not is_split
        self._work = task.work
        self.parts = planned_blocks(plan, task, executor_for(plan, executor))
        if self._is_whole:
            self._work = functools.partial(_whole, task)
            self.parts = [range(plan.paths)]
        elif task.shares:
            self._work = functools.partial(_add_up, task.work, len(self.parts[0]))
            self.parts = equal_parts(plan.paths, task.shares)
        left = (range(max(part.start, run.first_path), part.stop) for part in self.parts)
        self.parts = [part for part in left if part]
        if not self.parts:
            run.outcome = task.reduce(plan, [])

        for part in self.parts:
            key = self.key(part)
            if executor.checkpoint and key and task.is_intact and not task.is_intact(part):
                executor.checkpoint.forget(key)

    def key(self, paths: range) -> str | None:
        """Name a part's answer in the checkpoint, if it is kept there."""
        if self._name is None or self._is_whole:
            return self._name
        return f"{self._name} {paths}"

    def parcel(self, paths: range) -> _Parcel:
        plan = self._run.plan
        sets = sets_of(plan.scenario).values() if self._executor.client else ()
        needs = (need for each in sets for need in each.needs(paths))
        rows = {(stored.file, rows): stored.block(rows) for stored, rows in needs}
        return _Parcel(self._work, plan, paths, rows)

    def receive(self, paths: range, answer: Any) -> Any:
        self._new.add(paths)
        receive = self._run.task.receive
        return receive(paths, answer) if receive else answer

    def collect(self, paths: range, answer: Any) -> None:
        run = self._run
        self._answers[paths.start] = run.task.collect(answer) if run.task.collect else answer
        self._meter.advance(len(paths), is_new=paths in self._new)
        if len(self._answers) == len(self.parts):
            # Reduced at once, so that a study never holds the blocks of all its runs.
            answers = [self._answers.pop(part.start) for part in self.parts]
            run.outcome = answer if self._is_whole else run.task.reduce(run.plan, answers)


class _Piece(NamedTuple):
    """What one worker is given at a time."""

    of: _Underway
    paths: range


def simulate(plan: Plan, watcher: Watcher[T], paths: range) -> T:
    """Run one block to its end in this process, and give what its observer saw."""
    _keep_freed_memory()
    block = open_block(plan, paths)
    observer = block.watch(watcher(plan, block))
    # The guard names the rule, date and path of a NaN. NumPy's own warning would name none.
    with contextlib.closing(block), np.errstate(all="ignore"):
        block.timeline.run()
        return observer.result()


@functools.cache
def _keep_freed_memory() -> None:
    """Spare each large temporary array from being paged in afresh.

    The GNU C library keeps up to twice the largest block that it has seen freed, and gives the rest
    back. With other libraries this does nothing.
    """
    np.empty(31 * 2**20, np.uint8)


def _add_up(work: Work[T], block_size: int, plan: Plan, share: range) -> T:
    """Give the sum of the answers of a share's blocks, holding only two of them at a time."""
    blocks = (share[first : first + block_size] for first in range(0, len(share), block_size))
    return functools.reduce(operator.add, (work(plan, block) for block in blocks))


def _whole(task: Task[R], plan: Plan, paths: range) -> R:
    """Carry a task out on all of a plan's paths, in the worker that was sent it."""
    return run_plan(plan, task, workers=1)


def _work_on_parcel(parcel: _Parcel) -> Any:
    with carrying(parcel.rows):
        return parcel.work(parcel.plan, parcel.paths)
