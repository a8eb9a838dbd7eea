"""Simulating every path of a plan, and reducing them to a result."""

import contextlib
import functools

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.temporary import temporary_folder
from fundsim.execution.blocks import BLOCK, BlockSchedule, Progress, split
from fundsim.execution.driver import simulate
from fundsim.execution.executor import Executor, Workers, open_executor
from fundsim.planning.plan import Plan
from fundsim.recording.outcomes import Recorder, Tally, series_of
from fundsim.results import QUANTILES, Result, quantiles
from fundsim.runs.assembly import assemble
from fundsim.runs.spill import Spill


def execute(
    plan: Plan,
    *,
    workers: Workers = None,
    export_paths: int = 0,
    progress: Progress | None = None,
    block_size: int = BLOCK,
) -> Result:
    schedule = BlockSchedule.of(plan, workers, block_size)
    executor, rows = schedule.executor, len(series_of(plan)) * (plan.scenario.run.years + 1)
    with contextlib.ExitStack() as stack:
        if executor.checkpoint:
            spill = Spill(executor.checkpoint.folder, schedule.blocks)
            for block in schedule.blocks:
                if not spill.has(block, rows):
                    executor.checkpoint.forget(schedule.key("run", block))
        else:
            spill = Spill(stack.enter_context(temporary_folder()), schedule.blocks)
        if executor.client:
            receive = functools.partial(_take_rows, spill)
            tallies = schedule.work(
                functools.partial(_simulate_afar, plan), progress, "run", receive
            )
        else:
            tallies = schedule.work(functools.partial(_simulate_here, plan, spill), progress, "run")
        local = open_executor(None) if executor.client else Executor(executor.size)
        shares = split(rows, rows, 2 * local.size if len(schedule.blocks) > 1 else 1)
        fans = np.concatenate(local.map(functools.partial(_rank, spill), shares))
        return assemble(plan, tallies, fans, spill, export_paths)


def _simulate_here(plan: Plan, spill: Spill, block: range) -> Tally:
    with spill.writer(block) as keep:
        return simulate(plan, functools.partial(Recorder, keep=keep), block)


def _simulate_afar(plan: Plan, block: range) -> tuple[Tally, list[Array]]:
    rows: list[Array] = []
    recorder = functools.partial(Recorder, keep=lambda row: rows.append(row.copy()))
    return simulate(plan, recorder, block), rows


def _take_rows(spill: Spill, block: range, answer: tuple[Tally, list[Array]]) -> Tally:
    with spill.writer(block) as keep:
        for row in answer[1]:
            keep(row)
    return answer[0]


def _rank(spill: Spill, rows: range) -> Array:
    """By row, then value or standard error, then quantile."""
    return np.array([quantiles(row, QUANTILES) for row in spill.rows(rows)])
