"""Figures take time to reach those who decide."""

import functools
from collections.abc import Iterator

import attrs

from fundsim.clock import Action, Process, Schedule, describe_period, lag_setting, parse_lag
from fundsim.core.arrays import Amount, Array
from fundsim.engine.fund import Fund
from fundsim.engine.reporting import Source
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import Illiquid

from .agenda import APPRAISAL, INVESTMENT_REPORT, REPORT_ARRIVAL, VALUATION_REPORT, ScheduledAction


@attrs.frozen
class Reporting:
    """How long market results take to reach the agents. Their own decisions show at once."""

    delay: str = lag_setting("none", "Added to the lags of valuations and appraisals.")

    def reporters(self, valuations: Schedule, illiquid: Illiquid) -> list["Reporter"]:
        """Nobody is needed where every figure is fresh."""
        delay = parse_lag(self.delay)
        if not (delay or illiquid.share or parse_lag(valuations.lag)) and valuations.at_every_step:
            return []
        staff = [
            Reporter(INVESTMENT_REPORT, "investments", Schedule(every="step"), "reporting", delay),
            Reporter(VALUATION_REPORT, "guarantees", valuations, "actuary", delay),
        ]
        if illiquid.share:
            days, share = illiquid.appraisals, 1 - illiquid.smoothing
            staff.append(Reporter(APPRAISAL, "illiquid", days, "illiquid.appraisals", delay, share))
        return staff


@attrs.frozen
class Reporter:
    """Sends on one source's news, or a share of it."""

    action: Action
    source: Source
    schedule: Schedule
    key: str
    delay: int
    share: float = 1.0

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.scheduled(self.action, self.schedule, self.key, terms)
        if self.delay or parse_lag(self.schedule.lag):
            yield ScheduledAction.on_call(
                REPORT_ARRIVAL, "after its delay", "reporting.delay", self.delay
            )

    def run(self, fund: Fund) -> Process:
        assert fund.news
        with_risk = self.source == "investments"
        if with_risk:
            yield fund.timeline.at(0, self.action)
            fund.news.shortfall = fund.estimator.shortfall()
        for day in fund.meetings(self.action):
            yield day
            item = fund.news.send(self.source, self.share)
            shortfall = fund.estimator.shortfall() if with_risk else None
            arrive = functools.partial(self._arrive, fund, item, shortfall)
            if wait := fund.lag(self.action) + self.delay:
                fund.explain("Today's figures will be known in {}.", describe_period(wait))
                fund.timeline.after(wait, REPORT_ARRIVAL, arrive)
            else:
                arrive()

    def _arrive(self, fund: Fund, item: Amount, shortfall: Array | None) -> None:
        assert fund.news
        fund.news.publish(item)
        if shortfall is not None:
            fund.news.shortfall = shortfall
        if fund.trace:
            fund.explain(
                "With the {}, the funding ratio is reported as {:.1%}. In truth it is {:.1%}.",
                self.action.name,
                fund.look().funding_ratio,
                1 + fund.surplus / fund.reserve,
            )
