"""Simulating every path of a plan, and reducing them to a result."""

import contextlib
import functools
import itertools
import math
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fundsim.arrays import Array
from fundsim.results import QUANTILES, Result, quantiles
from fundsim.runner.assembly import Pooled, assemble, pool_tallies
from fundsim.runner.data_checks import sets_of
from fundsim.runner.plan import Plan
from fundsim.runner.recorder import Recorder, Tally, series_of
from fundsim.runner.simulation import open_fund
from fundsim.runner.spill import Spill
from fundsim.runner.workers import count_workers, spread

Progress: TypeAlias = Callable[[int, int], None]
"""Hears the number of paths done, and the number in all."""

BLOCK = 25_000
"""Paths on one timeline: enough to hide Python's cost, few enough to stay in the cache."""

_MEMBER_BLOCK, _COHORT_BLOCK = 12_500, 2500
_SET_CELLS_IN_A_BLOCK = 6_000_000
_WORTH_A_WORKER = 500  # paths
_PENDING_IN_A_BLOCK = 80  # orders and reports. Each holds arrays, so more make blocks smaller


def execute(
    plan: Plan,
    *,
    workers: int | None = None,
    export_paths: int = 0,
    progress: Progress | None = None,
    block_size: int = BLOCK,
) -> Result:
    blocks, cores = _share_out(plan, workers, block_size)
    with tempfile.TemporaryDirectory(prefix="fundsim-") as folder:
        spill = Spill(Path(folder), blocks)
        tallies = _simulate_all(plan, spill, blocks, cores, progress)
        rows = len(series_of(plan)) * (plan.scenario.run.years + 1)
        shares = split(rows, rows, 2 * cores if len(blocks) > 1 else 1)
        fans = np.concatenate(spread(functools.partial(_rank, spill), shares, cores))
        return assemble(plan, tallies, fans, spill, export_paths)


def simulate_outcomes(plan: Plan, workers: int | None, progress: Progress | None) -> Pooled:
    """A run without its yearly series."""
    return pool_tallies(_simulate_all(plan, None, *_share_out(plan, workers, BLOCK), progress))


def _share_out(plan: Plan, workers: int | None, block_size: int) -> tuple[Sequence[range], int]:
    cores = count_workers(workers)
    if workers is None:
        cores = min(cores, math.ceil(plan.paths / _WORTH_A_WORKER))
    if plan.scenario.members:  # each path holds a hundred cohorts' rights
        block_size = min(
            block_size, _MEMBER_BLOCK if plan.cohort_paths <= _COHORT_BLOCK else _COHORT_BLOCK
        )
    if held := sum(math.prod(each.stored.shape[1:]) for each in sets_of(plan.scenario).values()):
        block_size = min(block_size, math.ceil(_SET_CELLS_IN_A_BLOCK / held))
    largest = math.ceil(block_size * min(1, _PENDING_IN_A_BLOCK / max(plan.most_pending, 1)))
    return split(plan.paths, largest, cores), cores


def _simulate_all(
    plan: Plan, spill: Spill | None, blocks: Sequence[range], cores: int, progress: Progress | None
) -> list[Tally]:
    done = 0

    def finished(block: range) -> None:
        nonlocal done
        done += len(block)
        if progress:
            progress(done, plan.paths)

    finished(range(0))
    return spread(functools.partial(_simulate, plan, spill), blocks, cores, finished)


def split(count: int, largest: int, workers: int) -> Sequence[range]:
    """Nearly equal ranges, as many for each worker."""
    parts = min(workers * math.ceil(count / (largest * workers)), count)
    edges = [count * part // parts for part in range(parts + 1)]
    return list(itertools.starmap(range, itertools.pairwise(edges)))


def _simulate(plan: Plan, spill: Spill | None, block: range) -> Tally:
    # The guard names the rule, date and path of a NaN. NumPy's own warning would name none.
    with (
        spill.writer(block) if spill else contextlib.nullcontext() as keep,
        np.errstate(all="ignore"),
    ):
        fund = open_fund(plan, block)
        recorder = Recorder(plan, fund, keep)
        fund.start_process(recorder.run())
        try:
            fund.timeline.run()
            return recorder.tally()
        finally:
            fund.close()


def _rank(spill: Spill, rows: range) -> Array:
    """By row, then value or standard error, then quantile."""
    return np.array([quantiles(row, QUANTILES) for row in spill.rows(rows)])
