"""The risk manager estimates the portfolio's risk, and orders the exposure that fits it."""

import functools
from collections.abc import Iterator

import numpy as np

from fundsim.clock import Process, parse_lag
from fundsim.config import Scenario
from fundsim.config.governance import RiskManagerSettings
from fundsim.core.arrays import Amount, Mask
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.fund import Fund
from fundsim.engine.notices import MarketMoving, Sounding
from fundsim.engine.switchboard import receives
from fundsim.engine.view import View
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import Approval, ApprovalRequest, CallMeeting, Order, RiskLimit
from fundsim.policies import Escalation

from .agenda import EXTRA_MEETING, EXTRA_REVIEW, RISK_REVIEW, TRADE
from .agent import Agent, ScheduledAction, hold_meeting


class RiskManager(Agent):
    name = "risk manager"
    sends = (ApprovalRequest, CallMeeting, Order)

    def __init__(self, settings: RiskManagerSettings) -> None:
        self._settings = settings

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        reviews = ScheduledAction.scheduled(RISK_REVIEW, self._settings, "risk_manager", terms)
        yield from reviews.with_effect(TRADE)
        if escalation := self._settings.escalation:
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")
            if escalation.calls_board:
                key, notice = "risk_manager.escalation", parse_lag(escalation.notice)
                yield ScheduledAction.on_call(EXTRA_MEETING, "when called", key, notice)

    def run(self, fund: Fund) -> Process:
        """Take the opening position at once, and then review the exposure on each day for it."""
        self._fund, self._rule = fund, BoundRule(self._settings.risk, len(fund.paths))
        self.share: Amount = 1.0
        """The mandate: the share that may be ordered of what the risk rule asks for."""
        self._limits: dict[str, Amount] = {}
        self.waiting = np.zeros(len(fund.paths), bool)
        """Where the board has been asked, and has yet to answer."""
        self.approved = np.zeros(len(fund.paths), bool)
        """Where the next order may be of any size."""
        self._last_order: Amount = 0.0
        self._last_order_due: Amount = 0.0
        yield fund.at(0, RISK_REVIEW)
        fund.send(Order(fund.decision("exposure", self.target(fund.look(), None))))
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
        share = limit.share
        if limit.where is not None:
            share = np.where(limit.where, share, self._limits.get(limit.reason, 1.0))
        self._limits[limit.reason] = share
        self.share = 1.0
        for each in self._limits.values():
            self.share = np.minimum(self.share, each)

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
        fund, settings = self._fund, self._settings
        hold_meeting(fund, "risk_reviews", settings.meeting_cost, where)
        report = fund.look()
        target = fund.decision("exposure", self.target(report, where))
        if settings.escalation:
            where = self._within_authority(settings.escalation, report, target, where)
        if where is None or where.any():
            order = Order(target, where=where)
            fund.after(fund.lag(RISK_REVIEW), TRADE, functools.partial(fund.send, order))

    def _within_authority(
        self, escalation: Escalation, report: View, target: Amount, where: Mask | None
    ) -> Mask:
        """Where the order may be placed. Elsewhere the board is asked, or already has been."""
        fund, today = self._fund, self._fund.books.tick
        free = ~self.waiting if where is None else where & ~self.waiting
        expected = np.where(self._last_order_due > today, self._last_order, report.exposure)
        asks = free & ~self.approved & escalation.covers(expected, target)
        self.approved &= ~free
        self.waiting |= asks
        fund.send(ApprovalRequest(where=asks))
        if escalation.calls_board:
            fund.send(CallMeeting("board", escalation.notice, where=asks))
        if fund.tracing and self.waiting.any():
            fund.explain("A trade of over {:.0%} must wait for the board.", escalation.above)

        ordered = free & ~asks
        self._last_order = np.where(ordered, target, self._last_order)
        due = today + fund.lag(RISK_REVIEW)
        self._last_order_due = np.where(ordered, due, self._last_order_due)
        return ordered
