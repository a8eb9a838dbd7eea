"""The risk manager estimates the portfolio's risk, and orders the exposure that fits it."""

import functools
from collections.abc import Iterator

import numpy as np

from fundsim.config import Scenario
from fundsim.config.governance import Delegation, RiskManagerSettings
from fundsim.core.arrays import Amount, Array, Mask
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.fund import Fund
from fundsim.engine.notices import MarketMoving, Sounding
from fundsim.engine.switchboard import receives
from fundsim.engine.view import View
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import Approval, ApprovalRequest, CallMeeting, Order, Resolution, RiskLimit
from fundsim.policies import Escalation

from .agenda import EXTRA_MEETING, EXTRA_REVIEW, RISK_REVIEW, TRADE
from .agent import Agent, ScheduledAction, hold_meeting
from .authority import Limits, refer, within


class RiskManager(Agent):
    name = "risk manager"
    sends = (ApprovalRequest, CallMeeting, Order)

    def __init__(self, settings: RiskManagerSettings, delegation: Delegation) -> None:
        self._settings = settings
        self._delegation = delegation

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        reviews = ScheduledAction.scheduled(RISK_REVIEW, self._settings, "risk_manager", terms)
        yield from reviews.with_effect(TRADE)
        if escalation := self._settings.escalation:
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")
            if escalation.calls_board:
                key = "risk_manager.escalation"
                notice = parse_lag(escalation.notice)
                yield ScheduledAction.on_call(EXTRA_MEETING, "when called", key, notice)

    def run(self, fund: Fund) -> Process:
        """Take the opening position at once, and then review the exposure on each day for it."""
        self._fund = fund
        self._rule = BoundRule(self._settings.risk, len(fund.paths))
        self.share: Amount = 1.0
        """The mandate: the share that may be ordered of what the risk rule asks for."""
        self._limits = Limits()
        self.waiting = np.zeros(len(fund.paths), bool)
        """Where the committee or the board has been asked, and has yet to answer."""
        self.approved = np.zeros(len(fund.paths), bool)
        """Where the next order may be of any size."""
        self._last_order: Amount = 0.0
        self._last_order_due: Amount = 0.0
        yield fund.at(0, RISK_REVIEW)
        fund.send(Order(fund.decision("exposure", self.target(fund.look(as_booked=True), None))))
        for review in fund.meetings(RISK_REVIEW):
            yield review
            self._review()

    def amend(self, scenario: Scenario) -> None:
        self._settings = scenario.risk_manager
        self._rule.amend(self._settings.risk)
        self._fund.books.risk.rules = self._settings.budget

    @receives(MarketMoving)
    def _update_estimate(self, fund: Fund, notice: MarketMoving) -> None:
        for log_return in notice.month_log_returns:
            fund.books.risk.estimator.observe(log_return)

    @receives(CallMeeting)
    def _answer_call(self, fund: Fund, call: CallMeeting) -> None:
        fund.answer_call(call, EXTRA_REVIEW, RISK_REVIEW, self._review)

    @receives(RiskLimit)
    def _accept_limit(self, fund: Fund, limit: RiskLimit) -> None:
        self.share = self._limits.set(limit)

    @receives(Approval)
    def _accept_approval(self, fund: Fund, approval: Approval) -> None:
        where = np.True_ if approval.where is None else approval.where
        self.waiting &= ~where
        self.approved |= where

    @receives(Sounding)
    def _sound_out(self, fund: Fund, sounding: Sounding) -> Amount:
        """The answer is neither explained nor remembered."""
        with fund.books.untraced():
            return self.target(sounding.report, np.zeros(len(fund.paths), bool))

    def target(self, report: View, where: Mask | None) -> Amount:
        target = self._fund.ask(self._rule, report, where)
        share = self._settings.scale * self.share
        if isinstance(share, float) and share == 1:
            return target
        self._fund.explain("The risk manager orders {:.0%} of that.", share)
        return share * target

    def _review(self, where: Mask | None = None) -> None:
        fund = self._fund
        settings = self._settings
        hold_meeting(fund, "risk_reviews", settings.meeting_cost, where)
        report = fund.look(as_booked=True)
        target = fund.decision("exposure", self.target(report, where))
        if settings.escalation:
            where = self._within_authority(settings.escalation, report, target, where)
        elif self._delegation.bodies:
            where = self._within_delegation(report, target, where)
        self._order(target, where)

    def _order(self, target: Amount, where: Mask | None) -> None:
        fund = self._fund
        lag = self._fund.lag(RISK_REVIEW)
        if where is not None and (self._settings.escalation or self._delegation.bodies):
            self._last_order = np.where(where, target, self._last_order)
            self._last_order_due = np.where(where, fund.books.tick + lag, self._last_order_due)
        if where is None or where.any():
            fund.after(lag, TRADE, functools.partial(fund.send, Order(target, where=where)))

    def _expected_exposure(self, report: View) -> Array:
        """Once the last order has been filled."""
        is_open = self._last_order_due > self._fund.books.tick
        return np.where(is_open, self._last_order, report.exposure)

    def _within_delegation(self, report: View, target: Amount, where: Mask | None) -> Mask:
        """Where the order may be placed. Elsewhere a body is asked, or already has been."""
        if self._fund.tracing and self.waiting.any():
            self._fund.explain("Nothing is ordered until the last request has been answered.")
        free = ~self.waiting if where is None else where & ~self.waiting
        trade = np.where(free, target - self._expected_exposure(report), 0.0)
        referred = refer(self._fund, "exposure", self._delegation, trade, report.reserve)
        self.waiting |= referred
        return free & ~referred

    @receives(Resolution)
    def _act_on(self, fund: Fund, resolution: Resolution) -> None:
        if resolution.matter == "exposure":
            self.waiting &= resolution.asked == 0
            report = fund.look(as_booked=True)
            where = resolution.granted != 0
            expected = self._expected_exposure(report)
            trade = within(self.target(report, where) - expected, resolution.granted)
            self._order(expected + trade, where)

    def _within_authority(
        self, escalation: Escalation, report: View, target: Amount, where: Mask | None
    ) -> Mask:
        """Where the order may be placed. Elsewhere the board is asked, or already has been."""
        fund = self._fund
        expected = self._expected_exposure(report)
        free = ~self.waiting if where is None else where & ~self.waiting
        asks = free & ~self.approved & escalation.covers(expected, target)
        self.approved &= ~free
        self.waiting |= asks
        fund.send(ApprovalRequest(where=asks))
        if escalation.calls_board:
            fund.send(CallMeeting("board", escalation.notice, where=asks))
        if fund.tracing and self.waiting.any():
            fund.explain("A trade of over {:.0%} must wait for the board.", escalation.above)
        return free & ~asks
