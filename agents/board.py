"""The board declares the bonus, steps in in a crisis, and approves large trades."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fundsim.config import Scenario
from fundsim.config.governance import BoardSettings
from fundsim.core.arrays import Array, Mask, only
from fundsim.core.hooks import BonusHooks
from fundsim.core.ticks import YEAR, parse_lag
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.declarations import Declaration
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.engine.view import View
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import (
    LARGE_TRADE,
    Approval,
    CallMeeting,
    CrisisMeasures,
    RiskLimit,
    RulesChanged,
    SurplusSharedOut,
)
from fundsim.policies import LAST_MEETING, LAST_PRICES, Measures

from .agenda import BONUS, BONUS_DUE, EXTRA_MEETING, EXTRA_REVIEW, READING
from .agent import hold_meeting
from .committee import Committee


class Board(Committee):
    """The body that meets to declare the bonus, and has the last word on requests.

    Beside its hearings it holds meetings, earlier in the day.
    """

    name = "board"
    calls = ("risk manager",)
    _settings: BoardSettings

    @property
    def words(self) -> Words:
        own = Words(
            causes={
                "bonus": (
                    "The board decides by its rule whether pensions change, on the figures that "
                    "have been reported to it."
                ),
                "bonus due": (
                    "A change in pensions that the board declared earlier now takes effect."
                ),
                "extraordinary meeting": (
                    "The board was called together between its regular meetings."
                ),
                "monthly reading": (
                    "The board's rule goes by the figures of many months, so each is noted."
                ),
            },
        )
        return Words.joined([own, super().words])

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        limits_risk = self._mandate < 1
        if limits_risk:
            self.sends.append(RiskLimit)
        if limits_risk or scenario.risk_manager.escalation:
            self.sends += [Approval, CallMeeting]
        if self._settings.measures:
            self.sends.append(CrisisMeasures)

    def _settings_in(self, scenario: Scenario) -> BoardSettings:
        return scenario.board

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        meetings = ScheduledAction.scheduled(BONUS, self._settings, "board", terms)
        yield from meetings.with_effect(BONUS_DUE)
        if BonusHooks(self._settings.bonus).each_month:
            yield ScheduledAction.monthly(READING, "board.bonus", terms)
        if self._mandate < 1:
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")
        yield from super().scheduled_actions(terms)
        if self._matters:
            yield self._when_called(EXTRA_MEETING)

    def run(self, fund: Fund) -> Process:
        """Meet, read the last reported figures, and decide."""
        self._open_agenda(fund, LARGE_TRADE)
        paths = len(fund.paths)
        self._bonus = fund.bind(self._settings.bonus)
        self._pensioner_bonus = fund.bind(self._settings.pensioner_bonus)
        measures = self._settings.measures
        self._crisis_when = fund.bind(measures and measures.when)
        self._crisis_until = fund.bind(measures and measures.until)
        self._minutes = fund.bind(None)
        """When the bonus was last decided, and at which prices."""
        self._in_crisis = np.zeros(paths, bool)
        self.restricted = np.zeros(paths, bool)
        """Where the crisis measures have taken effect."""
        self._held_until = np.zeros(paths, np.int32)
        self._has_surplus = True
        self._takes_readings = False
        self._start_readings()
        fund.start_process(self._hold_hearings())
        for meeting in fund.meetings(BONUS):
            yield meeting
            self._meet()

    @property
    def requested(self) -> Mask:
        """The paths on which a large trade is on the next agenda."""
        return np.asarray(self._agenda[LARGE_TRADE] != 0)

    @requested.setter
    def requested(self, where: Mask) -> None:
        self._agenda[LARGE_TRADE] = np.asarray(where, float)

    def _start_readings(self) -> None:
        if BonusHooks(self._bonus.rule).each_month and not self._takes_readings:
            self._takes_readings = True
            self._fund.start_process(self._take_readings())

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

    @receives(RulesChanged)
    def _take_new_rules(self, fund: Fund, change: RulesChanged) -> None:
        settings = change.scenario.board
        if self._settings.every.lower() == "never":  # no rule has to make up for the time before
            self._take_minutes(None)
        self._amend_rule(self._bonus, settings.bonus)
        self._amend_rule(self._pensioner_bonus, settings.pensioner_bonus)
        self._start_readings()
        measures = settings.measures
        self._crisis_when.amend(measures and measures.when)
        self._crisis_until.amend(measures and measures.until)
        old_mandate = self._mandate
        super()._take_new_rules(fund, change)
        if not measures:
            self._in_crisis[:] = False
            self.restricted = np.zeros_like(self.restricted)
        if self._mandate != old_mandate:
            self._limit_risk()

    def _amend_rule(self, bound: Any, rule: object) -> None:
        """Take up a bonus rule. A new one answers for the time since the last decision."""
        takes_over = type(rule) is not type(bound.rule)
        bound.amend(rule)
        if takes_over or self._settings.every.lower() == "never":
            bound.deciding = None
            bound.remember(LAST_MEETING, self._minutes.recall(LAST_MEETING, 0.0))
            bound.remember(LAST_PRICES, self._minutes.recall(LAST_PRICES, 1.0))

    def _take_minutes(self, where: Mask | None) -> None:
        books = self._fund.books
        self._minutes.deciding = where
        self._minutes.remember(LAST_MEETING, books.tick / YEAR)
        self._minutes.remember(LAST_PRICES, books.price_index)

    @receives(CallMeeting)
    def _answer_call(self, fund: Fund, call: CallMeeting) -> None:
        fund.answer_call(call, EXTRA_MEETING, BONUS, self._meet)
        super()._answer_call(fund, call)

    def _count_hearing(self, where: Mask | None) -> None:
        """Count nothing, for a hearing is a part of that day's meeting."""

    def _meet(self, where: Mask | None = None) -> None:
        """Hold one meeting, and have its decisions take effect together after the lag."""
        fund = self._fund
        settings = self._settings
        hold_meeting(fund, "board_meetings", settings.meeting_cost, where)
        report = fund.look()
        changed = None
        approved = None
        bonuses = []
        if settings.measures or self.requested.any():
            present = np.ones(len(fund.paths), bool) if where is None else where
            if settings.measures:
                changed = self._review_measures(settings.measures, report, present)
            approved = self._approve_large_trades(present)
        if not self._has_surplus:
            fund.explain("The surplus has become the members' capital, so there is no bonus.")
        elif where is None or settings.extraordinary_bonus:
            bonuses = self._declare_bonuses(report, where)

        def enact() -> None:
            for bonus in bonuses:
                self._pay(bonus)
            self._instruct(changed, approved)

        # A bonus that has been declared is owed, so the run's last figures must include it.
        lag = min(fund.lag(BONUS), fund.scenario.run.years * YEAR - fund.books.tick)
        says = "It takes effect on {}." if bonuses else "Any other decision takes effect on {}."
        fund.after(lag, BONUS_DUE, enact, says=says)

    def _approve_large_trades(self, present: Mask) -> Mask:
        asked = self._on_the_agenda(LARGE_TRADE, present)
        self._take_off_agenda(LARGE_TRADE, asked)
        approved: Mask = asked != 0
        if approved.any():
            self._fund.explain("The risk manager's request is approved.")
        return approved

    def _review_measures(self, measures: Measures, report: View, present: Mask) -> Mask:
        """Impose or lift the crisis measures, and give the paths on which that was done."""
        fund = self._fund
        today = self._fund.books.tick
        crisis = fund.holds(self._crisis_when, report, present)
        over = ~crisis & (self._held_until <= today)
        if measures.until:
            over &= fund.holds(self._crisis_until, report, present)
        imposed = present & crisis & ~self._in_crisis
        lifted = present & over & self._in_crisis
        self._held_until[imposed] = fund.books.dates.after(today, parse_lag(measures.hold))
        self._in_crisis ^= imposed | lifted
        if (imposed | lifted).any():
            fund.explain("The crisis measures are {}.", "imposed" if imposed.any() else "lifted")
        return imposed | lifted

    def _declare_bonuses(self, report: View, where: Mask | None) -> list[Declaration]:
        """Declare the bonus for all, and then any further one for pensioners."""
        fund = self._fund
        self._take_minutes(where)
        general = np.asarray(fund.decision("bonus", self._ask(self._bonus, report, where)))
        bonuses = [fund.declare(general, None if where is None else general != 0)]
        second_rule = self._pensioner_bonus.rule
        if second_rule is not None:
            if BonusHooks(second_rule).is_barrier:  # or both would hand out the same surplus
                report = fund.look()
            extra = self._ask(self._pensioner_bonus, report, where)
            bonuses.append(fund.declare(extra, extra != 0, in_payment_only=True))
        return bonuses

    def _ask(self, bound: Any, report: View, where: Mask | None) -> Array:
        """Ask a bonus rule for its rate. Where the bonus is suspended, only a cut stands."""
        fund = self._fund
        measures = self._settings.measures
        rate = fund.per_path(only(where, fund.ask(bound, report, where)))
        if rate.min() <= -1:
            raise fund.refuse(bound.rule, "cut pensions by 100% or more", rate > -1)
        if measures and measures.suspend_bonus and self._in_crisis.any():
            fund.explain("The bonus is suspended.")
            rate = np.where(self._in_crisis, np.minimum(rate, 0), rate)
        return rate

    def _pay(self, bonus: Declaration) -> None:
        fund = self._fund
        if fund.tracing:
            is_change = np.any(np.asarray(bonus.rate))
            if not bonus.in_payment_only and (is_change or self._settings.lag != "none"):
                fund.explain("All pensions change by {:+.2%}.", bonus.rate)
            elif is_change:
                fund.explain("Pensions in payment change by a further {:+.2%}.", bonus.rate)
        if bonus.where is None or bonus.where.any():
            bonus()
        else:
            bonus.withdraw()

    def _instruct(self, changed: Mask | None, approved: Mask | None) -> None:
        """Tell the other agents where the crisis measures changed, and what was approved."""
        fund = self._fund
        measures = self._settings.measures
        if measures and changed is not None and changed.any():
            self.restricted = self.restricted ^ changed
            fund.send(CrisisMeasures(self.restricted, where=changed))
            if measures.mandate < 1:
                self._limit_risk()
                approved = changed if approved is None else approved | changed  # its own order
        if approved is not None:
            fund.send(Approval(where=approved))
            fund.send(CallMeeting("risk manager", where=approved))

    @property
    def _mandate(self) -> float:
        return self._settings.measures.mandate if self._settings.measures else 1.0

    def _limit_risk(self) -> None:
        share = np.where(self.restricted, self._mandate, 1.0)
        self._fund.explain("The mandate is now {:.0%} of the usual exposure.", share)
        self._fund.send(RiskLimit(share, "crisis measures"))
