"""Figures take time to reach those who decide."""

import functools
from collections.abc import Iterator

import attrs

from fundsim.config import Scenario
from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array
from fundsim.core.schedule import Schedule
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.engine.fund import Fund
from fundsim.engine.reporting import Reporting, Source
from fundsim.liabilities import LiabilityAssumptions

from .agenda import APPRAISAL, INVESTMENT_REPORT, REPORT_ARRIVAL, VALUATION_REPORT
from .agent import Agent, ScheduledAction


@attrs.define(eq=False)
class Reporter(Agent):
    """Sends on one source's news, or a share of it."""

    name = "reporter"

    action: Action
    source: Source
    schedule: Schedule
    key: str
    delay: int
    share: float = 1.0

    @classmethod
    def all_of(cls, scenario: Scenario) -> Iterator["Reporter"]:
        """Nobody is needed where every figure is fresh."""
        delay = parse_lag(scenario.reporting.delay)
        valuations = scenario.actuary
        illiquid = scenario.illiquid
        if delay or illiquid.share or parse_lag(valuations.lag) or not valuations.at_every_step:
            yield cls(INVESTMENT_REPORT, "investments", Schedule(every="step"), "reporting", delay)
            yield cls(VALUATION_REPORT, "guarantees", valuations, "actuary", delay)
        if illiquid.share:
            days = illiquid.appraisals
            share = 1 - illiquid.smoothing
            yield cls(APPRAISAL, "illiquid", days, "illiquid.appraisals", delay, share)

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.scheduled(self.action, self.schedule, self.key, terms)
        if self.delay or parse_lag(self.schedule.lag):
            key = "reporting.delay"
            yield ScheduledAction.on_call(REPORT_ARRIVAL, "after its delay", key, self.delay)

    def run(self, fund: Fund) -> Process:
        """On each day for it, send the figures off. The estimate of risk goes with investments."""
        reporting = fund.books.reporting
        estimator = fund.books.risk.estimator
        assert reporting
        with_risk = self.source == "investments"
        if with_risk:
            yield fund.at(0, self.action)
            reporting.shortfall = estimator.shortfall()
        for day in fund.meetings(self.action):
            yield day
            item = reporting.send(self.source, self.share)
            shortfall = estimator.shortfall() if with_risk else None
            arrive = functools.partial(self._arrive, fund, reporting, item, shortfall)
            today = fund.books.tick
            wait = fund.books.dates.after(today + fund.lag(self.action), self.delay) - today
            fund.after(wait, REPORT_ARRIVAL, arrive, says="Today's figures will be known on {}.")

    def _arrive(
        self, fund: Fund, reporting: Reporting, item: Amount, shortfall: Array | None
    ) -> None:
        reporting.publish(item)
        if shortfall is not None:
            reporting.shortfall = shortfall
        if fund.tracing:
            fund.explain(
                "With the {}, the funding ratio is reported as {:.1%}. In truth it is {:.1%}.",
                self.action.name,
                fund.look(as_booked=True).funding_ratio,
                1 + fund.books.surplus / fund.books.reserve,
            )
