"""The board declares the bonus, steps in in a crisis, and approves large trades."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fundsim.clock import YEAR, Days, Process, parse_lag
from fundsim.config import Scenario
from fundsim.config.governance import BoardSettings
from fundsim.core.arrays import Array, Mask, only
from fundsim.core.hooks import BonusHooks
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.fund import Fund
from fundsim.engine.notices import SurplusSharedOut
from fundsim.engine.switchboard import receives
from fundsim.engine.view import View
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import Approval, ApprovalRequest, CallMeeting, CrisisMeasures, RiskLimit
from fundsim.policies import Measures

from .agenda import BONUS, BONUS_DUE, EXTRA_MEETING, EXTRA_REVIEW, READING
from .agent import Agent, ScheduledAction, hold_meeting


class Bonus(NamedTuple):
    general: Array
    pensioners: Array | None


class Board(Agent):
    name = "board"
    sends = (Approval, CallMeeting, RiskLimit)

    def __init__(self, settings: BoardSettings, years: int) -> None:
        self._settings, self._last_day = settings, years * YEAR

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        meetings = ScheduledAction.scheduled(BONUS, self._settings, "board", terms)
        yield from meetings.with_effect(BONUS_DUE)
        if BonusHooks(self._settings.bonus).each_month:
            yield ScheduledAction.scheduled(READING, Days(every="month"), "board.bonus", terms)
        if self._settings.measures and self._settings.measures.mandate < 1:
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")

    def run(self, fund: Fund) -> Process:
        """Meet, read the last reported figures, and decide."""
        self._fund, paths = fund, len(fund.paths)
        self._bonus = BoundRule(self._settings.bonus, paths)
        self._pensioner_bonus = BoundRule(self._settings.pensioner_bonus, paths)
        self._bind_conditions(self._settings.measures)
        self.requested = np.zeros(paths, bool)
        """Where a large trade is on the next agenda."""
        self._in_crisis = np.zeros(paths, bool)
        self.restricted = np.zeros(paths, bool)
        """Where the crisis measures have taken effect."""
        self._held_until = np.zeros(paths, np.int32)
        self._has_surplus = True
        if BonusHooks(self._settings.bonus).each_month:
            fund.start_process(self._take_readings())
        for meeting in fund.meetings(BONUS):
            yield meeting
            self._meet()

    def _take_readings(self) -> Process:
        fund = self._fund
        for month_end in fund.meetings(READING):
            yield month_end
            if BonusHooks(self._bonus.rule).each_month:
                noted = fund.ask(self._bonus, fund.look(), method="each_month")
                fund.explain("The board notes {:.1%} for its next decision.", noted)

    @receives(SurplusSharedOut)
    def _stop_bonuses(self, fund: Fund, notice: SurplusSharedOut) -> None:
        self._has_surplus = False

    def amend(self, scenario: Scenario) -> None:
        if scenario.board.measures != self._settings.measures:
            self._bind_conditions(scenario.board.measures)
        self._settings = scenario.board
        self._bonus.amend(scenario.board.bonus)
        self._pensioner_bonus.amend(scenario.board.pensioner_bonus)

    @receives(CallMeeting)
    def _answer_call(self, fund: Fund, call: CallMeeting) -> None:
        fund.answer_call(call, EXTRA_MEETING, BONUS, self._meet)

    @receives(ApprovalRequest)
    def _put_on_agenda(self, fund: Fund, request: ApprovalRequest) -> None:
        self.requested |= True if request.where is None else request.where

    def _meet(self, where: Mask | None = None) -> None:
        fund, settings = self._fund, self._settings
        hold_meeting(fund, "board_meetings", settings.meeting_cost, where)
        report = fund.look()
        if owed := [each.decision.general for each in fund.pending if each.decision]:
            # Or the same surplus would be handed out twice.
            report = report.after_bonus(math.prod(1 + rate for rate in owed))
        changed = approved = bonus = None
        if settings.measures or self.requested.any():
            present = np.ones(len(fund.paths), bool) if where is None else where
            if settings.measures:
                changed = self._review_measures(settings.measures, report, present)
            approved = self._hear_requests(present)
        if self._has_surplus and (where is None or settings.extraordinary_bonus):
            bonus = self._declare_bonus(report, where)

        def enact() -> None:
            if bonus:
                self._pay_bonus(bonus, where)
            self._instruct(changed, approved)

        # A bonus that has been declared is owed, so the run's last figures must include it.
        lag = min(fund.lag(BONUS), self._last_day - fund.books.tick)
        fund.after(lag, BONUS_DUE, enact, decision=bonus)

    def _hear_requests(self, present: Mask) -> Mask:
        approved = self.requested & present
        self.requested ^= approved
        if approved.any():
            self._fund.explain("The risk manager's request is approved.")
        return approved

    def _review_measures(self, measures: Measures, report: View, present: Mask) -> Mask:
        """Gives the paths on which they are imposed or lifted."""
        fund, today = self._fund, self._fund.books.tick
        crisis = fund.holds(self._crisis_when, report, present)
        over = ~crisis & (self._held_until <= today)
        if measures.until:
            over &= fund.holds(self._crisis_until, report, present)
        imposed, lifted = present & crisis & ~self._in_crisis, present & over & self._in_crisis
        self._held_until[imposed] = fund.books.dates.after(today, parse_lag(measures.hold))
        self._in_crisis ^= imposed | lifted
        if (imposed | lifted).any():
            fund.explain("The crisis measures are {}.", "imposed" if imposed.any() else "lifted")
        return imposed | lifted

    def _declare_bonus(self, report: View, where: Mask | None) -> Bonus:
        fund = self._fund
        general = fund.decision("bonus", self._ask(self._bonus, report, where))
        has_second_rule = self._pensioner_bonus.rule is not None
        pensioners = self._ask(self._pensioner_bonus, report, where) if has_second_rule else None
        return Bonus(np.asarray(general), pensioners)

    def _ask(self, bound: BoundRule, report: View, where: Mask | None) -> Array:
        fund, measures, guard = self._fund, self._settings.measures, self._fund.books.guard
        rate = guard.per_path(only(where, fund.ask(bound, report, where)))
        if rate.min() <= -1:
            raise guard.refuse(bound.rule, "cut pensions by 100% or more", rate > -1)
        if measures and measures.suspend_bonus and self._in_crisis.any():
            fund.explain("The bonus is suspended.")
            rate = np.where(self._in_crisis, np.minimum(rate, 0), rate)
        return rate

    def _pay_bonus(self, bonus: Bonus, where: Mask | None) -> None:
        fund, (rate, extra) = self._fund, bonus
        if fund.tracing and (rate.any() or self._settings.lag != "none"):
            fund.explain("All pensions change by {:+.2%}.", rate)
        if where is None:
            fund.raise_pensions(rate)
        elif (raised := rate != 0).any():
            fund.raise_pensions(rate, raised)
        if extra is not None and (raised := extra != 0).any():
            fund.explain("Pensions in payment change by a further {:+.2%}.", extra)
            fund.raise_pensions_in_payment(extra, raised)

    def _instruct(self, changed: Mask | None, approved: Mask | None) -> None:
        fund, measures = self._fund, self._settings.measures
        if measures and changed is not None and changed.any():
            self.restricted = self.restricted ^ changed
            fund.send(CrisisMeasures(self.restricted, where=changed))
            if measures.mandate < 1:
                share = np.where(self.restricted, measures.mandate, 1.0)
                fund.explain("The mandate is now {:.0%} of the usual exposure.", share)
                fund.send(RiskLimit(share, "crisis measures"))
                approved = changed if approved is None else approved | changed  # its own order
        if approved is not None:
            fund.send(Approval(where=approved))
            fund.send(CallMeeting("risk manager", where=approved))

    def _bind_conditions(self, measures: Measures | None) -> None:
        self._crisis_when = BoundRule(measures and measures.when, len(self._fund.paths))
        self._crisis_until = BoundRule(measures and measures.until, len(self._fund.paths))
