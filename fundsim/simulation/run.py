"""Simulating every path of a plan, and reducing them to a result."""

import contextlib
import functools

import attrs
import numpy as np

from fundsim.config import commented_toml, plain
from fundsim.core.arrays import Array
from fundsim.core.temporary import temporary_folder
from fundsim.results import QUANTILES, Result, quantiles
from fundsim.results.sketch import ABOUT_BINS
from fundsim.simulation.binned import first_paths, is_binned, summarise
from fundsim.simulation.blocks import BLOCK, BlockSchedule, Progress, split
from fundsim.simulation.driver import simulate
from fundsim.simulation.executor import Executor, Workers, open_executor
from fundsim.simulation.plan import Plan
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
) -> Result:
    if is_binned(plan):
        return _binned(plan, workers, export_paths, progress)
    schedule = BlockSchedule.of(plan, workers, block_size)
    executor = schedule.executor
    rows = len(series_of(plan)) * (plan.scenario.run.years + 1)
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


def _binned(plan: Plan, workers: Workers, export_paths: int, progress: Progress | None) -> Result:
    """The figures of all paths, with the tables by path of only the first few."""
    few = first_paths(plan)
    result = execute(few, workers=workers, export_paths=export_paths)
    summary, _ = summarise(plan, workers, progress, series=True)
    kept = f"Outcomes by path, and the paths to replay, are from the first {few.paths:,}."
    return attrs.evolve(
        result,
        scenario=plain(plan.scenario),
        scenario_toml=commented_toml(plan.scenario),
        notes=(*result.notes, f"{ABOUT_BINS} {kept}"),
        metrics=summary.measure(result.definitions),
        quantiles=fan_table(plan, np.array([row.quantiles(QUANTILES) for row in summary.rows])),
        bad_states=bad_state_table(plan, summary.bad_states / plan.paths),
    )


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
