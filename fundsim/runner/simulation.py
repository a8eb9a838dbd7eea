"""Assembling a fund and its agents for one block of paths."""

from collections import defaultdict

from fundsim.arrays import zeros
from fundsim.clock import Timeline, date_of
from fundsim.fund import Fund
from fundsim.guard import Guard
from fundsim.ledger import Ledger
from fundsim.mandate import Mandate
from fundsim.news import News
from fundsim.runner.allocation import open_economy
from fundsim.runner.plan import Plan


def open_fund(plan: Plan, paths: range) -> Fund:
    """A fund whose agents are ready to act when its timeline runs."""
    scenario = plan.scenario
    run, manager = scenario.run, scenario.risk_manager
    timeline = Timeline(plan.order, plan.horizon)
    guard = Guard(paths, lambda: date_of(timeline.tick, run.start))
    past = manager.estimate.past_months
    economy = open_economy(
        scenario, plan.allocation, paths, step=plan.step, past_months=past, guard=guard
    )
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
        estimator=manager.estimate.open(len(paths), manager.shortfall),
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
