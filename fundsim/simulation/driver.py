"""The one way to run plans: any number of them, with any observer, on any executor."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import attrs
import numpy as np

from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.simulation.blocks import BLOCK, BlockSchedule, Progress
from fundsim.simulation.data_checks import sets_of
from fundsim.simulation.executor import Workers, open_executor
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.open_block import open_block
from fundsim.simulation.plan import Plan

T = TypeVar("T")
R = TypeVar("R")
Watcher: TypeAlias = Callable[[Plan, Block], Observer[T]]
"""Makes the observer of one block. It is sent to the workers, so it must be possible to pickle."""

_WORTH_WORKERS = 2000  # paths in all plans together


def simulate(plan: Plan, watcher: Watcher[T], paths: range) -> T:
    """Run one block to its end, and give what its observer saw."""
    _keep_freed_memory()
    block = open_block(plan, paths)
    observer = block.watch(watcher(plan, block))
    # The guard names the rule, date and path of a NaN. NumPy's own warning would name none.
    with contextlib.closing(block), np.errstate(all="ignore"):
        block.timeline.run()
        return observer.result()


@functools.cache
def _keep_freed_memory() -> None:
    """The GNU C library keeps up to twice the largest block that it has seen freed, and gives the
    rest back. Without this, every large temporary array is paged in afresh. Elsewhere it is idle.
    """
    np.empty(31 * 2**20, np.uint8)


def run_plans(
    plans: Sequence[Plan],
    watcher: Watcher[T],
    reduce: Callable[[Plan, list[T]], R],
    workers: Workers,
    progress: Progress | None = None,
    kind: str = "",
) -> list[R]:
    """Run each plan's blocks, and `reduce` what their observers saw.

    Many small plans are shared out whole, and others block by block. Work of a named `kind` is
    kept in the executor's checkpoint.
    """
    executor = open_executor(workers)
    in_all = sum(plan.paths for plan in plans)
    done = 0

    def report(paths: int, _: int = 0) -> None:
        if progress:
            progress(done + paths, in_all)

    def finished(plan: Plan) -> None:
        nonlocal done
        done += plan.paths
        report(0)

    is_small = all(plan.paths <= BLOCK and not sets_of(plan.scenario) for plan in plans)
    if is_small and len(plans) > 1 and len(plans) >= executor.shares:
        if not executor.is_stated and in_all <= _WORTH_WORKERS:
            executor = attrs.evolve(executor, size=1)
        report(0)
        whole = functools.partial(_run_plan, watcher=watcher, reduce=reduce, workers=1)
        key = (lambda plan: f"{kind} {fingerprint(plan.scenario)}") if kind else None
        return executor.map(whole, plans, finished, key=key)
    results = []
    for plan in plans:
        results.append(_run_plan(plan, watcher, reduce, executor, report, kind))
        done += plan.paths
    return results


def _run_plan(
    plan: Plan,
    watcher: Watcher[T],
    reduce: Callable[[Plan, list[T]], R],
    workers: Workers,
    progress: Progress | None = None,
    kind: str = "",
) -> R:
    work = functools.partial(simulate, plan, watcher)
    return reduce(plan, BlockSchedule.of(plan, workers).work(work, progress, kind))
