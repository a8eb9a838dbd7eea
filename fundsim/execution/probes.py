"""Runs that note figures of the caller's own choosing, in place of the usual ones."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

import numpy as np
import simpy

from fundsim.accounting.ledger import Account
from fundsim.clock import Process
from fundsim.core.arrays import Amount, Array
from fundsim.engine.fund import Fund
from fundsim.execution.blocks import BlockSchedule, Progress
from fundsim.execution.executor import Workers
from fundsim.execution.simulation import open_fund
from fundsim.planning.plan import Plan

Readings: TypeAlias = dict[str, Array]
"""Paths are the last axis."""
Probing: TypeAlias = Generator[simpy.Event, Any, Readings]
Probe: TypeAlias = Callable[[Fund], Probing]
"""A process that watches a block, and returns what it saw."""


def observe(
    plan: Plan, probe: Probe, workers: Workers, progress: Progress | None = None
) -> Readings:
    watch = functools.partial(watch_block, plan, probe)
    return joined(BlockSchedule.of(plan, workers).work(watch, progress))


def joined(blocks: list[Readings]) -> Readings:
    return {name: np.concatenate([each[name] for each in blocks], axis=-1) for name in blocks[0]}


def watch_block(plan: Plan, probe: Probe, block: range) -> Readings:
    fund, readings = open_fund(plan, block), {}

    def process() -> Process:
        readings.update((yield from probe(fund)))

    fund.start_process(process())
    with contextlib.closing(fund), np.errstate(all="ignore"):
        fund.timeline.run()
    return readings


class Flows:
    """What the ledger has posted to the surplus and to the reserve, by cause."""

    def __init__(self, fund: Fund) -> None:
        blank = functools.partial(np.zeros, len(fund.paths))
        self.surplus: dict[str, Array] = defaultdict(blank)
        self.reserve: dict[str, Array] = defaultdict(blank)
        fund.ledger.journal = self.note

    def clear(self) -> None:
        self.surplus.clear()
        self.reserve.clear()

    def note(self, debit: Account, credit: Account, amount: Amount, cause: str) -> None:
        for account, totals in ((Account.SURPLUS, self.surplus), (Account.RESERVE, self.reserve)):
            if account in (debit, credit):
                totals[cause] += amount if account is credit else -amount
