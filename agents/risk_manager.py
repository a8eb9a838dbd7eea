"""The risk manager estimates the portfolio's risk, and orders the exposure that fits it."""

from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Amount, Array, Mask, only, ratio_or
from fundsim.core.hooks import RiskHooks
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.engine.view import View
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import (
    LARGE_TRADE,
    Approval,
    CallMeeting,
    Invest,
    Message,
    Order,
    Rebalance,
    Resolution,
    RiskLimit,
    RulesChanged,
    Sounding,
)

from .agenda import EXTRA_MEETING, EXTRA_MIX_REVIEW, EXTRA_REVIEW, MIX_REVIEW, RISK_REVIEW, TRADE
from .agent import Agent, hold_meeting
from .authority import Authority, Limits, within
from .mix_review import MixReview

_ROUNDING = 1e-9


class RiskManager(Agent):
    name = "risk manager"
    words = Words(
        causes={
            "risk review": (
                "The risk manager sets how much is invested, by the fund's rule and the figures "
                "that have been reported."
            ),
            "extra risk review": "A review was called between the regular ones.",
            "trade": "An order from an earlier review has waited out its delay.",
            "mix review": (
                "Returns move the classes away from their target weights, so the risk manager "
                "looks at whether to trade them back."
            ),
            "extra mix review": "A look at the weights was called between the regular ones.",
        },
    )

    def __init__(self, scenario: Scenario) -> None:
        self._take_settings(scenario)
        self._may_review_mix = scenario.holds_classes
        self._can_be_called = bool(scenario.triggers or self._settings.escalation)
        order = Invest if self._orders_a_share else Order
        self.sends = [order, *([Rebalance] if self._reviews_mix else []), *self._authority.sends]
        self.calls = list(self._authority.bodies)

    def _take_settings(self, scenario: Scenario) -> None:
        self._settings = scenario.risk_manager
        self._orders_a_share = RiskHooks(self._settings.risk).orders_a_share
        self._reviews_mix = scenario.rebalancing.rule == "review"
        self._authority = Authority.delegated("exposure", scenario.delegations.exposure)
        if self._settings.escalation:
            self._authority = Authority.escalated(self._settings.escalation)

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        reviews = ScheduledAction.scheduled(RISK_REVIEW, self._settings, "risk_manager", terms)
        yield from reviews.with_effect(TRADE)
        if self._reviews_mix:
            yield attrs.evolve(reviews, action=MIX_REVIEW, lag=0)
        elif self._may_review_mix:  # as it may after a change of rules
            yield ScheduledAction.on_call(MIX_REVIEW, "never")
        if self._may_review_mix:
            when = "when called" if self._reviews_mix and self._can_be_called else "never"
            yield ScheduledAction.on_call(EXTRA_MIX_REVIEW, when)
        if escalation := self._settings.escalation:
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")
            if escalation.calls_board:
                key = "risk_manager.escalation"
                notice = parse_lag(escalation.notice)
                yield ScheduledAction.on_call(EXTRA_MEETING, "when called", key, notice)

    def run(self, fund: Fund) -> Process:
        """Take the opening position at once, and then review the exposure on each day for it."""
        self._fund = fund
        self._rule = fund.bind(self._settings.risk)
        self.share: Amount = 1.0
        """The mandate: the share that may be ordered of what the risk rule asks for."""
        self._limits = Limits()
        self.waiting = np.zeros(len(fund.paths), bool)
        """Where the committee or the board has been asked, and has yet to answer."""
        self.approved = np.zeros(len(fund.paths), bool)
        """Where the next order may be of any size."""
        self._last_order: Amount = 0.0
        self._last_order_due: Amount = 0.0
        self._is_fully_invested = np.zeros(len(fund.paths), bool)
        self._mix = MixReview(fund)
        self._way_asked: Amount = 0.0
        """The rebalancing that waits for a body's answer."""
        fund.start_process(self._review_the_mix())
        yield fund.at(0, RISK_REVIEW)
        opening = self.target(fund.look(as_booked=True), None)
        fund.send(self._order_for(fund.decision("exposure", opening), None))
        for review in fund.meetings(RISK_REVIEW):
            yield review
            self._review()

    def _review_the_mix(self) -> Process:
        for review in self._fund.meetings(MIX_REVIEW) if self._may_review_mix else ():
            yield review
            self._mix.propose()

    @receives(RulesChanged)
    def _take_new_rules(self, fund: Fund, change: RulesChanged) -> None:
        self._take_settings(change.scenario)
        self._rule.amend(self._settings.risk)

    @receives(CallMeeting)
    def _answer_call(self, fund: Fund, call: CallMeeting) -> None:
        if self._reviews_mix:
            fund.answer_call(call, EXTRA_MIX_REVIEW, RISK_REVIEW, self._mix.propose)
        fund.answer_call(call, EXTRA_REVIEW, RISK_REVIEW, self._review)

    @receives(RiskLimit)
    def _accept_limit(self, fund: Fund, limit: RiskLimit) -> None:
        self.share = self._limits.set(limit)

    @receives(Sounding)
    def _sound_out(self, fund: Fund, sounding: Sounding) -> Amount:
        """Give the exposure that the rule would order, without recording or explaining it."""
        with fund.quietly():
            return self.target(sounding.report, np.zeros(len(fund.paths), bool))

    def target(self, report: View, where: Mask | None) -> Amount:
        """Give the exposure that the rule asks for, scaled and within the mandate."""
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
        way, switch = self._mix.take(where) if self._reviews_mix else (0.0, 0.0)
        if self._authority.bodies:
            self._way_asked = np.where(self.waiting, self._way_asked, way)
            where = self._within_authority(report, target, switch, where)
        self._order(target, way, where)

    def _order(self, target: Amount, way: Amount, where: Mask | None) -> None:
        """Order an exposure, and that the weights go a share of the `way` to their targets."""
        fund = self._fund
        lag = self._fund.lag(RISK_REVIEW)
        if where is not None and self._authority.bodies:
            self._last_order = np.where(where, target, self._last_order)
            self._last_order_due = np.where(where, fund.books.tick + lag, self._last_order_due)
        if where is not None and not where.any():
            return
        orders = [self._order_for(target, where)]
        if self._reviews_mix and (moves := np.asarray(only(where, way)) > 0).any():
            orders.append(Rebalance(fund.books.holdings.targets, way, where=moves))
            self._mix.note_order(moves, lag)
            if lag:  # otherwise the dealer says so at once
                fund.explain("A rebalancing is ordered, {:.0%} of the way to the targets.", way)
        fund.after(lag, TRADE, lambda: list(map(fund.send, orders)))

    def _order_for(self, target: Amount, where: Mask | None) -> Message:
        """Order an amount, or a share if the rule's orders are sized when they are filled."""
        if not self._orders_a_share:
            return Order(target, where=where)
        share = np.maximum(ratio_or(1.0, target, self._fund.look(as_booked=True).investable), 0)
        is_all = np.abs(share - 1) < _ROUNDING
        self._is_fully_invested = np.where(
            True if where is None else where, is_all, self._is_fully_invested
        )
        return Invest(np.where(is_all, 1.0, share), where=where)

    def _expected_exposure(self, report: View) -> Array:
        """Give the exposure as it will be once the last order has been filled."""
        is_open = self._last_order_due > self._fund.books.tick
        expected = np.where(is_open, self._last_order, report.exposure)
        if not self._orders_a_share:
            return expected
        return np.where(self._is_fully_invested, np.maximum(report.investable, 0), expected)

    def _within_authority(
        self, report: View, target: Amount, switch: Amount, where: Mask | None
    ) -> Mask:
        """Give the paths where the order may be placed. Elsewhere a body is asked, or has been.

        A trade's size is the change in the exposure, and the `switch` between classes.
        """
        if self._fund.tracing and self.waiting.any():
            self._fund.explain("Nothing is ordered until the last request has been answered.")
        free = ~self.waiting if where is None else where & ~self.waiting
        expected = self._expected_exposure(report)
        change = target - expected
        trade = np.where(free & ~self.approved, change + np.where(change < 0, -switch, switch), 0.0)
        self.approved &= ~free
        base = np.abs(expected) if self._authority.matter == LARGE_TRADE else report.reserve
        referred = self._authority.refer(self._fund, trade, base)
        self.waiting |= referred
        return free & ~referred

    @receives(Approval)
    @receives(Resolution)
    def _act_on(self, fund: Fund, resolution: Resolution) -> None:
        if resolution.matter not in ("exposure", LARGE_TRADE):
            return
        answered = np.ones(len(fund.paths), bool) if resolution.where is None else resolution.where
        self.waiting &= ~answered
        if resolution.matter == LARGE_TRADE:  # it names no amount: the next review sets that
            if self._authority.matter == LARGE_TRADE:
                self.approved |= answered
            return
        report = fund.look(as_booked=True)
        where = fund.per_path(resolution.granted) != 0
        expected = self._expected_exposure(report)
        trade = within(self.target(report, where) - expected, resolution.granted)
        granted = ratio_or(0.0, np.abs(resolution.granted), np.abs(fund.per_path(resolution.asked)))
        self._order(expected + trade, self._way_asked * np.minimum(granted, 1), where)
