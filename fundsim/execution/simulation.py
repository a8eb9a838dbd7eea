"""Assembling a fund and its agents for one block of paths."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fundsim.accounting.ledger import Ledger
from fundsim.agents import RECORD
from fundsim.clock import Process, Timeline, date_of
from fundsim.core.arrays import Array, zeros
from fundsim.core.guard import Guard
from fundsim.core.registry import is_users
from fundsim.engine.fund import Fund
from fundsim.engine.mandate import Mandate
from fundsim.engine.reporting import News
from fundsim.planning.allocation import open_economy
from fundsim.planning.plan import Plan
from fundsim.risk import Estimator

_PATHS_ON_THE_DAY = 201


def open_fund(plan: Plan, paths: range) -> Fund:
    """A fund whose agents are ready to act when its timeline runs."""
    timeline = Timeline(plan.order, plan.horizon)
    guard = Guard(paths, lambda: date_of(timeline.tick, plan.scenario.run.start))
    timeline.watching = guard.watching
    with guard.watching():
        return _assemble(plan, paths, timeline, guard)


@contextlib.contextmanager
def opened(plan: Plan) -> Iterator[Fund]:
    """A few paths, with their opening positions taken."""
    fund, taken = open_fund(plan, range(min(plan.paths, _PATHS_ON_THE_DAY))), []

    def wait() -> Process:
        taken.append((yield fund.timeline.at(0, RECORD)))

    fund.start_process(wait())
    with contextlib.closing(fund), np.errstate(all="ignore"), fund.guard.watching():
        while not taken:
            fund.timeline.step()
        yield fund


def _assemble(plan: Plan, paths: range, timeline: Timeline, guard: Guard) -> Fund:
    scenario = plan.scenario
    run, manager = scenario.run, scenario.risk_manager
    past = manager.estimate.past_months
    economy = open_economy(
        scenario, plan.allocation, paths, step=plan.step, past_months=past, guard=guard
    )
    estimator = manager.estimate.open(len(paths), manager.shortfall)
    if is_users(manager.estimate):
        estimator = _CheckedEstimator(manager.estimate, estimator, guard)
    ledger, tax = Ledger(len(paths)), scenario.tax
    fund = Fund(
        start=run.start,
        paths=paths,
        timeline=timeline,
        calendars=plan.calendars,
        guard=guard,
        ledger=ledger,
        economy=economy,
        book=scenario.liabilities.open(scenario.terms, len(paths)),
        estimator=estimator,
        measure=manager.shortfall,
        budget=manager.budget,
        tax=tax,
        opening_funding_ratio=scenario.fund.funding_ratio,
        mandate=Mandate(len(paths)),
        news=News(ledger, tax.rate * tax.accrues) if plan.has_stale_figures else None,
        totals=defaultdict(lambda: zeros(len(paths))) if run.metrics == "all" else None,
    )
    for agent in plan.agents:
        fund.start_process(agent.run(fund))
    return fund


class _CheckedEstimator(NamedTuple):
    """A user's risk estimate. Unchecked, its faults would be put down to the rule that reads it."""

    model: object
    estimator: Estimator
    guard: Guard

    def observe(self, log_return: Array) -> None:
        self.guard.call(self.model, lambda: self.estimator.observe(log_return))

    def shortfall(self) -> Array:
        return self.guard.per_path(
            self.guard.amount(self.model, lambda: self.estimator.shortfall())
        )
