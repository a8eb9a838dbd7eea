"""The one way to run plans: any number of them, for any task, on any executor."""

import contextlib
import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import attrs
import numpy as np

from fundsim.data.stored_sets import Rows, carrying
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.simulation.blocks import BLOCK, Progress, blocks_of, equal_parts, executor_for
from fundsim.simulation.data_checks import sets_of
from fundsim.simulation.executor import Executor, Workers, open_executor
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.open_block import open_block
from fundsim.simulation.plan import Plan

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


def watched_by(watcher: Watcher[T]) -> Work[T]:
    """Describe the usual work: to simulate a block, and answer with what its observer saw."""
    # A lambda would travel as compiled code, which needs the same Python on every machine.
    return functools.partial(_watch, watcher)


def _watch(watcher: Watcher[T], plan: Plan, paths: range) -> T:
    return simulate(plan, watcher, paths)


def run_plan(
    plan: Plan,
    task: Task[R],
    workers: Workers,
    progress: Progress | None = None,
    *,
    first_path: int = 0,
) -> R:
    """Carry a task out on one plan, block by block.

    A caller that has the answers of the paths before `first_path` gets only those of the rest.
    The blocks then end where they would in the whole run.
    """
    executor = executor_for(plan, workers)
    parts = planned_blocks(plan, task, executor)
    work = task.work
    if task.shares:
        work = functools.partial(_add_up, work, len(parts[0]))
        parts = equal_parts(plan.paths, task.shares)
    parts = [range(max(part.start, first_path), part.stop) for part in parts]
    parts = [part for part in parts if part]

    key = None
    if executor.checkpoint and task.kind:
        key = functools.partial("{} {}".format, _key(task, plan))
        for part in parts:
            if task.is_intact and not task.is_intact(part):
                executor.checkpoint.forget(key(part))

    meter = _Meter(progress, plan.paths)
    meter.advance(first_path)
    answers = executor.map(
        functools.partial(_work_on_parcel, work, plan),
        parts,
        lambda part: meter.advance(len(part)),
        key=key,
        pack=functools.partial(_parcel, plan, executor),
        receive=task.receive,
        collect=task.collect,
    )
    return task.reduce(plan, answers)


def planned_blocks(plan: Plan, task: Task[Any], executor: Executor) -> Sequence[range]:
    """Give the blocks in which a task is carried out on all of a plan's paths."""
    return blocks_of(plan, executor, task.largest_block)


def run_plans(
    plans: Sequence[Plan], task: Task[R], workers: Workers, progress: Progress | None = None
) -> list[R]:
    """Carry a task out on each plan. Many small ones are shared out whole, and others by block."""
    executor = open_executor(workers)
    meter = _Meter(progress, sum(plan.paths for plan in plans))
    are_small = all(plan.paths <= BLOCK and not sets_of(plan.scenario) for plan in plans)
    are_many = len(plans) > 1 and len(plans) >= executor.shares
    if not (are_small and are_many):
        return [run_plan(plan, task, executor, meter.from_here()) for plan in plans]

    if not executor.is_stated and meter.in_all <= _WORTH_WORKERS:
        executor = attrs.evolve(executor, size=1)
    meter.advance(0)
    return executor.map(
        functools.partial(run_plan, task=task, workers=1),
        plans,
        lambda plan: meter.advance(plan.paths),
        key=functools.partial(_key, task) if task.kind else None,
    )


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


def _key(task: Task[Any], plan: Plan) -> str:
    return f"{task.kind} {fingerprint(plan.scenario)}"


def _parcel(plan: Plan, executor: Executor, paths: range) -> tuple[range, Rows]:
    """Pack what a worker needs. A cluster shares no disk, so a scenario set's rows go along."""
    sets = sets_of(plan.scenario).values() if executor.client else ()
    needs = (need for each in sets for need in each.needs(paths))
    return paths, {(stored.file, rows): stored.block(rows) for stored, rows in needs}


def _work_on_parcel(work: Work[T], plan: Plan, parcel: tuple[range, Rows]) -> T:
    paths, rows = parcel
    with carrying(rows):
        return work(plan, paths)


@attrs.define
class _Meter:
    """Counts the paths that are done, and tells whoever listens."""

    progress: Progress | None
    in_all: int
    done: int = 0

    def advance(self, paths: int) -> None:
        self.done += paths
        if self.progress:
            self.progress(self.done, self.in_all)

    def from_here(self) -> Progress:
        """Give a listener for the next plan, which counts its own paths from zero."""
        start = self.done
        return lambda done, _: self.advance(start + done - self.done)
