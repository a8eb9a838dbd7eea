"""The risk manager sizes the portfolio."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.clock import Process, Schedule, every_setting, lag_setting, parse_lag
from fundsim.core.arrays import Amount, Mask
from fundsim.core.settings import choice, setting
from fundsim.engine.fund import Fund
from fundsim.engine.view import View
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import Escalation, MatchingHedge, RiskBudget, Rule
from fundsim.risk import Budget, ExpectedShortfall, RiskEstimate, RollingWindow

from .agenda import EXTRA_MEETING, EXTRA_REVIEW, RISK_REVIEW, TRADE, ScheduledAction
from .hedger import HedgeReset


@attrs.frozen
class RiskManager(Schedule):
    """Reviews the exposure and orders a new one, and keeps the guarantees hedged.

    An order is a target amount. Orders queue, and each takes effect when its lag has passed.
    """

    every: str = every_setting("month", "How often the exposure is reviewed.")
    lag: str = lag_setting("none", "From an order to the trade.")
    meeting_cost: float = setting(0.0, low=0, doc="For each review, rising with prices.")
    scale: float = setting(1.0, low=0, high=10, doc="Multiplies what the risk rule asks for.")
    risk: Rule = choice("risk", RiskBudget())
    hedge: Rule = choice("hedge", MatchingHedge())
    hedge_reset: HedgeReset = setting(HedgeReset())
    estimate: RiskEstimate = choice("estimate", RollingWindow())
    shortfall: ExpectedShortfall = setting(ExpectedShortfall())
    budget: Budget = setting(Budget())
    escalation: Escalation | None = setting(None)

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield from ScheduledAction.scheduled(RISK_REVIEW, self, "risk_manager", terms).with_effect(
            TRADE
        )
        if self.escalation:
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")
        if self.escalation and self.escalation.calls_board:
            notice = parse_lag(self.escalation.notice)
            yield ScheduledAction.on_call(
                EXTRA_MEETING, "when called", "risk_manager.escalation", notice
            )

    def run(self, fund: Fund) -> Process:
        desk = _Desk(self, fund)
        fund.size_exposure = desk.target
        fund.answer_calls("risk_manager", EXTRA_REVIEW, RISK_REVIEW, desk.review)
        yield fund.timeline.at(0, RISK_REVIEW)
        opening = fund.decision("exposure", desk.target(fund.look(), None))
        fund.deal(opening, None)  # with no lag
        for review in fund.meetings(RISK_REVIEW):
            yield review
            desk.review()


class _Desk:
    """One block's reviews."""

    def __init__(self, manager: RiskManager, fund: Fund) -> None:
        self._as_opened = manager
        self._fund = fund
        self._last_order: Amount = 0.0
        self._last_order_due: Amount = 0.0

    @property
    def _manager(self) -> RiskManager:
        return self._fund.amended(self._as_opened)

    def review(self, where: Mask | None = None) -> None:
        fund, manager = self._fund, self._manager
        fund.hold_meeting("risk_reviews", manager.meeting_cost, where)
        report = fund.look()
        target = fund.decision("exposure", self.target(report, where))
        if manager.escalation:
            where = self._within_authority(manager.escalation, report, target, where)
        if where is None or where.any():
            fund.after(fund.lag(RISK_REVIEW), TRADE, functools.partial(fund.deal, target, where))

    def target(self, report: View, where: Mask | None) -> Amount:
        fund = self._fund
        target = fund.ask(self._manager.risk, report, where)
        share = self._manager.scale * fund.mandate.share
        if isinstance(share, float) and share == 1:
            return target
        fund.explain("The risk manager orders {:.0%} of that.", share)
        return share * target

    def _within_authority(
        self, escalation: Escalation, report: View, target: Amount, where: Mask | None
    ) -> Mask:
        """Where the order may be placed. Elsewhere the board is asked, or already has been."""
        fund, mandate, today = self._fund, self._fund.mandate, self._fund.timeline.tick
        free = ~mandate.waiting if where is None else where & ~mandate.waiting
        expected = np.where(self._last_order_due > today, self._last_order, report.exposure)
        asks = free & ~mandate.approved & escalation.covers(expected, target)
        mandate.approved &= ~free
        mandate.requested |= asks
        mandate.waiting |= asks
        if escalation.calls_board:
            fund.summons["board"].call(asks, parse_lag(escalation.notice))
        if fund.trace and mandate.waiting.any():
            fund.explain("A trade of over {:.0%} must wait for the board.", escalation.above)

        ordered = free & ~asks
        self._last_order = np.where(ordered, target, self._last_order)
        due = today + fund.lag(RISK_REVIEW)
        self._last_order_due = np.where(ordered, due, self._last_order_due)
        return ordered
