"""Assembling the books and the agents for one block of paths."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.agents import RECORD
from fundsim.assets import Blend, ByClass, Holdings
from fundsim.core.arrays import Array
from fundsim.core.guard import Guard
from fundsim.core.registry import is_users
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process, Timeline
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.books import Books
from fundsim.engine.ledger import Ledger
from fundsim.engine.outlook import Outlook
from fundsim.engine.records import Records
from fundsim.engine.reporting import Reporting
from fundsim.engine.risk_gauge import RiskGauge
from fundsim.engine.switchboard import Switchboard
from fundsim.markets import Economy
from fundsim.markets.risk import Estimator
from fundsim.simulation.curve_shape import keeps_curve_shape
from fundsim.simulation.market import Market
from fundsim.simulation.new_rules import follow_dated_changes
from fundsim.simulation.opening_markets import open_economy, traded_assets
from fundsim.simulation.plan import Plan

_PATHS_ON_THE_DAY = 201


def open_block(plan: Plan, paths: range) -> Block:
    """A block whose agents are ready to act when its timeline runs."""
    timeline = Timeline(plan.order, plan.horizon, plan.dates)
    guard = Guard(paths, lambda: timeline.date)
    timeline.watching = guard.watching
    with guard.watching():
        block = _assemble(plan, paths, timeline, guard)
        timeline.start(Market(block).run())
        for seat in plan.agents:
            seat.join(block)
        timeline.start(follow_dated_changes(block, plan.stages))
        return block


@contextlib.contextmanager
def opened(plan: Plan, paths: int = _PATHS_ON_THE_DAY) -> Iterator[Block]:
    """A few paths, with their opening positions taken."""
    block = open_block(plan, range(min(plan.paths, paths)))
    taken = []

    def wait() -> Process:
        taken.append((yield block.timeline.at(0, RECORD)))

    block.timeline.start(wait())
    with contextlib.closing(block), np.errstate(all="ignore"), block.guard.watching():
        while not taken:
            block.timeline.step()
        yield block


def _assemble(plan: Plan, paths: range, timeline: Timeline, guard: Guard) -> Block:
    scenario = plan.scenario
    manager = scenario.risk_manager
    tax = scenario.tax
    past = scenario.risk_manager.estimate.past_months
    economy = open_economy(
        scenario,
        traded_assets(scenario, plan.allocation),
        paths,
        step=plan.step,
        dates=plan.dates,
        past_months=past,
        guard=guard,
    )
    ledger = Ledger(len(paths), plan.own_accounts)
    holdings = _open_holdings(plan, economy, ledger[Account.PORTFOLIO])
    estimator = manager.estimate.open(len(paths), manager.shortfall)
    if is_users(manager.estimate):
        estimator = _CheckedEstimator(manager.estimate, estimator, guard)
    for log_return in holdings.past():
        estimator.observe(log_return)
    switchboard = Switchboard()
    liabilities = scenario.liabilities.open(attrs.evolve(scenario.terms, guard=guard), len(paths))
    liabilities.trust_curve_shape(keeps_curve_shape(scenario))
    books = Books(
        ledger=ledger,
        liabilities=liabilities,
        holdings=holdings,
        tax_rate=tax.effective_rate,
        opening_funding_ratio=scenario.fund.funding_ratio,
        opening_assets=scenario.fund.assets,
        has_supervisors_curve=scenario.actuary.curve is not None,
        timeline=timeline,
        economy=economy,
        guard=guard,
        announce=switchboard.send,
    )
    reporting = None
    if plan.has_stale_figures:
        classes = holdings if isinstance(holdings, ByClass) else None
        is_delayed = parse_lag(scenario.reporting.delay) > 0
        reporting = Reporting(ledger, tax.rate if tax.accrues else 0.0, classes, is_delayed)
        if classes:
            classes.errors = reporting.class_errors
    expected = scenario.actuary.outlook
    return Block(
        paths=paths,
        scenario=scenario,
        timeline=timeline,
        calendars=plan.calendars,
        guard=guard,
        switchboard=switchboard,
        books=books,
        economy=economy,
        risk=RiskGauge(estimator, manager.shortfall, manager.budget, ledger, tax.effective_rate),
        outlook=Outlook(ledger, liabilities, books.declared, tax.effective_rate, expected),
        reporting=reporting,
        records=Records(len(paths), {metric.outcome for metric in plan.own_metrics.values()}),
    )


def _open_holdings(plan: Plan, economy: Economy, exposure: Array) -> Holdings:
    scenario = plan.scenario
    units = scenario.market_portfolio
    if not (scenario.holds_classes and plan.allocation):
        return Blend(economy, plan.allocation, exposure, units, scenario.illiquid.share)
    mixes = (plan.allocation, *(stage.allocation for stage in plan.stages))
    may_hold_cash = any(each.left_in_cash for each in mixes if each)
    return ByClass(
        economy,
        plan.allocation,
        exposure,
        units,
        scenario.holdings,
        scenario.rebalancing,
        may_hold_cash,
        scenario.memory.weights if scenario.memory else None,
    )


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
