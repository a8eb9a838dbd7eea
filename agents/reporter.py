"""Figures take time to reach those who decide."""

import functools
from collections.abc import Iterator
from typing import Literal

from fundsim.config import Scenario
from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array
from fundsim.core.schedule import Schedule
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.liabilities import LiabilityAssumptions

from .agenda import APPRAISAL, INVESTMENT_REPORT, REPORT_ARRIVAL, VALUATION_REPORT
from .agent import Agent


class Reporter(Agent):
    """The bearer of one source's news, or of a share of it, to those who decide."""

    name = "reporter"
    words = Words(
        causes={
            "investment report": (
                "Those who decide know the investments only as they were last reported."
            ),
            "valuation report": (
                "Those who decide know the value of the pensions only as it was last reported."
            ),
            "appraisal": "Assets with no market price are known only by their appraisals.",
            "report arrives": (
                "Figures that were drawn up earlier have now reached those who decide."
            ),
        },
    )

    def __init__(
        self,
        action: Action,
        source: Literal["investments", "illiquid", "guarantees"],
        schedule: Schedule,
        key: str,
        delay: int,
        share: float = 1.0,
    ) -> None:
        self.action_taken = action
        self._source = source
        self._schedule = schedule
        self._key = key
        self._delay = delay
        self._share = share

    @classmethod
    def all_of(cls, scenario: Scenario) -> Iterator["Reporter"]:
        """Yield the reporters that a scenario needs. It needs none where every figure is fresh."""
        delay = parse_lag(scenario.reporting.delay)
        valuations = scenario.actuary
        illiquid = scenario.illiquid
        is_appraised = scenario.has_illiquid_holdings
        if delay or is_appraised or parse_lag(valuations.lag) or not valuations.at_every_step:
            yield cls(INVESTMENT_REPORT, "investments", Schedule(every="step"), "reporting", delay)
            yield cls(VALUATION_REPORT, "guarantees", valuations, "actuary", delay)
        if is_appraised:
            days = illiquid.appraisals
            share = 1 - illiquid.smoothing
            yield cls(APPRAISAL, "illiquid", days, "illiquid.appraisals", delay, share)

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.scheduled(self.action_taken, self._schedule, self._key, terms)
        if self._delay or parse_lag(self._schedule.lag):
            key = "reporting.delay"
            yield ScheduledAction.on_call(REPORT_ARRIVAL, "after its delay", key, self._delay)

    def run(self, fund: Fund) -> Process:
        """On each day for it, send the figures off. The estimate of risk goes with investments."""
        reporting = fund.reporting
        assert reporting
        with_risk = self._source == "investments"
        if with_risk:
            yield fund.at(0, self.action_taken)
            reporting.shortfall = _true_shortfall(fund)
        for day in fund.meetings(self.action_taken):
            yield day
            item = reporting.send(self._source, self._share)
            shortfall = _true_shortfall(fund) if with_risk else None
            arrive = functools.partial(self._arrive, fund, item, shortfall)
            today = fund.books.tick
            ready = today + fund.lag(self.action_taken)
            wait = fund.books.dates.after(ready, self._delay) - today
            fund.after(wait, REPORT_ARRIVAL, arrive, says="Today's figures will be known on {}.")

    def _arrive(self, fund: Fund, item: Amount, shortfall: Array | None) -> None:
        reporting = fund.reporting
        assert reporting
        reporting.publish(item)
        if shortfall is not None:
            reporting.shortfall = shortfall
        if fund.tracing:
            fund.explain(
                "With the {}, the funding ratio is reported as {:.1%}. In truth it is {:.1%}.",
                self.action_taken.name,
                fund.look(as_booked=True).funding_ratio,
                1 + fund.books.surplus / fund.books.reserve,
            )


def _true_shortfall(fund: Fund) -> Array:
    with fund.quietly():
        return fund.look(as_booked=True, true=True).shortfall
