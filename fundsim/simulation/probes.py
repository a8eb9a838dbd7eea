"""Runs that note figures of the caller's own choosing, in place of the usual ones."""

import functools
from collections import defaultdict
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

import numpy as np
import simpy

from fundsim.core.arrays import Amount, Array
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.simulation.driver import Task, run_plan, simulate, watched_by
from fundsim.simulation.executor import Workers
from fundsim.simulation.plan import Plan
from fundsim.simulation.progress import Progress

Readings: TypeAlias = dict[str, Array]
"""What a probe saw, by name. Paths are the last axis."""
Probing: TypeAlias = Generator[simpy.Event, Any, Readings]
Probe: TypeAlias = Callable[[Block], Probing]
"""An observer that is written as one process, and returns what it saw."""


class _ProbeObserver(Observer[Readings]):
    """Runs a probe as a block's observer."""

    def __init__(self, probe: Probe, plan: Plan, block: Block) -> None:
        self._process = probe(block)
        self._readings = Readings()

    def run(self) -> Process:
        self._readings = yield from self._process

    def result(self) -> Readings:
        return self._readings


def probing(probe: Probe) -> Task[Readings]:
    """Describe the task of running a plan under a probe, for its readings on all paths."""
    return Task(watched_by(functools.partial(_ProbeObserver, probe)), _join)


def observe(
    plan: Plan, probe: Probe, workers: Workers, progress: Progress | None = None
) -> Readings:
    """Run a plan under a probe, and give its readings on all paths."""
    return run_plan(plan, probing(probe), workers, progress)


def observe_path(plan: Plan, probe: Probe, path: int) -> Readings:
    """Run one path under a probe, and give its readings."""
    return simulate(plan, functools.partial(_ProbeObserver, probe), range(path, path + 1))


def _join(plan: Plan, blocks: list[Readings]) -> Readings:
    return joined(blocks)


def joined(blocks: list[Readings]) -> Readings:
    """Join the blocks' readings, path after path.

    A figure that only some blocks have, such as a rare cause of postings, is 0 in the others.
    """
    names = dict.fromkeys(name for block in blocks for name in block)
    return {name: np.concatenate([_or_zero(each, name) for each in blocks], -1) for name in names}


def _or_zero(readings: Readings, name: str) -> Array:
    if name in readings:
        return readings[name]
    any_other = next(iter(readings.values()))
    return np.zeros_like(any_other)


class Flows(Observer[None]):
    """What the ledger has posted to the surplus and to the reserve, by cause."""

    causes = None

    def __init__(self, block: Block) -> None:
        blank = functools.partial(np.zeros, len(block.paths))
        self.surplus: dict[str, Array] = defaultdict(blank)
        self.reserve: dict[str, Array] = defaultdict(blank)

    def clear(self) -> None:
        self.surplus.clear()
        self.reserve.clear()

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        for account, totals in ((Account.SURPLUS, self.surplus), (Account.RESERVE, self.reserve)):
            if account in (debit, credit):
                totals[str(cause)] += amount if account is credit else -amount
