"""The board declares the bonus, steps in in a crisis, and approves large trades."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.clock import Process, Schedule, every_setting, lag_setting, parse_lag
from fundsim.core.arrays import Array, Mask, only
from fundsim.core.settings import choice, setting
from fundsim.engine.fund import Fund
from fundsim.engine.view import View
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import BarrierBonus, Measures, Rule

from .agenda import BONUS, BONUS_DUE, EXTRA_MEETING, EXTRA_REVIEW, ScheduledAction


@attrs.frozen
class Board(Schedule):
    """Meets, looks at the reported funding ratio, and declares the bonus."""

    every: str = every_setting("year", "How often it meets.")
    lag: str = lag_setting("none", "From a decision to its effect.")
    meeting_cost: float = setting(0.0, low=0, doc="For each meeting, rising with prices.")
    extraordinary_bonus: bool = setting(False, doc="Whether called meetings take up the bonus too.")
    bonus: Rule = choice("bonus", BarrierBonus())
    pensioner_bonus: Rule | None = choice("bonus", None)
    measures: Measures | None = setting(None)

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield from ScheduledAction.scheduled(BONUS, self, "board", terms).with_effect(BONUS_DUE)
        if self.measures and self.measures.mandate < 1:
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")

    def run(self, fund: Fund) -> Process:
        boardroom = _Boardroom(self, fund)
        fund.answer_calls("board", EXTRA_MEETING, BONUS, boardroom.meet)
        for meeting in fund.meetings(BONUS):
            yield meeting
            boardroom.meet()


@attrs.frozen(eq=False)
class _Promise:
    general: Array
    pensioners: Array | None


class _Boardroom:
    """One block's meetings, and what has been decided in them."""

    def __init__(self, board: Board, fund: Fund) -> None:
        self._as_opened = board
        self._fund = fund
        self._promised: list[_Promise] = []
        self._in_crisis = np.zeros(len(fund.paths), bool)
        self._held_until = np.zeros(len(fund.paths), np.int32)

    @property
    def _board(self) -> Board:
        return self._fund.amended(self._as_opened)

    def meet(self, where: Mask | None = None) -> None:
        fund, measures = self._fund, self._board.measures
        fund.hold_meeting("board_meetings", self._board.meeting_cost, where)
        report = fund.look()
        if self._promised:  # or the same surplus would be handed out twice
            report = report.after_bonus(math.prod(1 + each.general for each in self._promised))
        changed = approved = None
        if measures or fund.mandate.requested.any():
            present = np.ones(len(fund.paths), bool) if where is None else where
            changed = self._review_measures(measures, report, present) if measures else None
            approved = self._hear_requests(present)
        promise = None
        if where is None or self._board.extraordinary_bonus:
            proposed, extra = self._declare(self._board.bonus, report, where), None
            general = fund.guard.per_path(fund.decision("bonus", proposed))
            if self._board.pensioner_bonus:
                extra = self._declare(self._board.pensioner_bonus, report, where)
            self._promised.append(promise := _Promise(general, extra))

        def enact() -> None:
            if promise:
                self._pay_bonus(promise, where)
            self._instruct(changed, approved)

        # A bonus that has been declared is owed, so the run's last figures must include it.
        fund.after(
            min(fund.lag(BONUS), fund.timeline.horizon - fund.timeline.tick), BONUS_DUE, enact
        )

    def _hear_requests(self, present: Mask) -> Mask:
        mandate = self._fund.mandate
        approved = mandate.requested & present
        mandate.requested ^= approved
        if approved.any():
            self._fund.explain("The risk manager's request is approved.")
        return approved

    def _review_measures(self, measures: Measures, report: View, present: Mask) -> Mask:
        """Returns where they are imposed or lifted."""
        fund, today = self._fund, self._fund.timeline.tick
        crisis = fund.holds(measures.when, report, present)
        over = ~crisis & (self._held_until <= today)
        if measures.until:
            over &= fund.holds(measures.until, report, present)
        imposed, lifted = present & crisis & ~self._in_crisis, present & over & self._in_crisis
        self._held_until[imposed] = today + parse_lag(measures.hold)
        self._in_crisis ^= imposed | lifted
        if (imposed | lifted).any():
            fund.explain("The crisis measures are {}.", "imposed" if imposed.any() else "lifted")
        return imposed | lifted

    def _declare(self, rule: Rule, report: View, where: Mask | None) -> Array:
        fund, measures = self._fund, self._board.measures
        rate = fund.guard.per_path(only(where, fund.ask(rule, report, where)))
        if rate.min() <= -1:
            raise fund.guard.refuse(rule, "cut pensions by 100% or more", rate > -1)
        if measures and measures.suspend_bonus and self._in_crisis.any():
            fund.explain("The bonus is suspended.")
            rate = np.where(self._in_crisis, np.minimum(rate, 0), rate)
        return rate

    def _pay_bonus(self, promise: _Promise, where: Mask | None) -> None:
        fund = self._fund
        self._promised.remove(promise)
        rate, extra = promise.general, promise.pensioners
        fund.explain("All pensions change by {:+.2%}.", rate)
        if where is None:
            fund.raise_pensions(rate)
        elif (raised := rate != 0).any():
            fund.raise_pensions(rate, raised)
        if extra is not None and (raised := extra != 0).any():
            fund.explain("Pensions in payment change by a further {:+.2%}.", extra)
            fund.raise_pensions_in_payment(extra, raised)

    def _instruct(self, changed: Mask | None, approved: Mask | None) -> None:
        fund, mandate, measures = self._fund, self._fund.mandate, self._board.measures
        if measures and changed is not None and changed.any():
            mandate.restricted ^= changed
            if measures.mandate < 1:
                mandate.share = np.where(mandate.restricted, measures.mandate, 1.0)
                fund.explain("The mandate is now {:.0%} of the usual exposure.", mandate.share)
                approved = changed if approved is None else approved | changed  # its own order
        if approved is not None:
            mandate.waiting &= ~approved
            mandate.approved |= approved
            fund.summons["risk_manager"].call(approved)
