"""The board declares the bonus, steps in in a crisis, and approves large trades."""

import functools
import math
from collections import deque
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.arrays import Array, Mask, only
from fundsim.clock import Process, Schedule, every_setting, lag_setting, parse_lag
from fundsim.fund import Fund
from fundsim.liabilities import Terms
from fundsim.policies import BarrierBonus, Measures, Rule
from fundsim.settings import choice, setting
from fundsim.view import View

from .agenda import BONUS, BONUS_DUE, EXTRA_MEETING, EXTRA_REVIEW, Duty


@attrs.frozen
class Board(Schedule):
    """Meets, looks at the reported funding ratio, and declares the bonus.

    An extraordinary meeting has the same agenda as a regular one.
    """

    every: str = every_setting("year", "How often it meets.")
    lag: str = lag_setting("none", "From a decision to its effect.")
    meeting_cost: float = setting(0.0, low=0, doc="For each meeting, rising with prices.")
    bonus: Rule = choice("bonus", BarrierBonus())
    measures: Measures | None = setting(None)

    def duties(self, terms: Terms) -> Iterator[Duty]:
        yield from Duty.scheduled(BONUS, self, "board", terms).with_effect(BONUS_DUE)
        if self.measures and self.measures.mandate < 1:
            yield Duty.on_call(EXTRA_REVIEW, "when called")

    def run(self, fund: Fund) -> Process:
        boardroom = _Boardroom(self, fund)
        fund.answer_calls("board", EXTRA_MEETING, BONUS, boardroom.meet)
        for meeting in fund.meetings(BONUS):
            yield meeting
            boardroom.meet()


class _Boardroom:
    """One block's meetings, and what has been decided in them."""

    def __init__(self, board: Board, fund: Fund) -> None:
        self._board = board
        self._fund = fund
        self._promised: deque[Array] = deque()
        self._in_crisis = np.zeros(len(fund.paths), bool)
        self._held_until = np.zeros(len(fund.paths), np.int32)

    def meet(self, where: Mask | None = None) -> None:
        fund, measures = self._fund, self._board.measures
        fund.hold_meeting("board_meetings", self._board.meeting_cost, where)
        report = fund.look()
        if self._promised:  # or the same surplus would be handed out twice
            report = report.after_bonus(math.prod(1 + rate for rate in self._promised))
        changed = approved = None
        if measures or fund.mandate.requested.any():
            present = np.ones(len(fund.paths), bool) if where is None else where
            changed = self._review_measures(measures, report, present) if measures else None
            approved = self._hear_requests(present)
        self._promised.append(self._declare(report, where))
        enact = functools.partial(self._enact, where, changed, approved)
        fund.after(fund.lag(BONUS), BONUS_DUE, enact)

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

    def _declare(self, report: View, where: Mask | None) -> Array:
        fund, rule, measures = self._fund, self._board.bonus, self._board.measures
        rate = fund.guard.per_path(only(where, fund.ask(rule, report, where)))
        if rate.min() <= -1:
            raise fund.guard.refuse(rule, "cut pensions by 100% or more", rate > -1)
        if measures and measures.suspend_bonus and self._in_crisis.any():
            fund.explain("The bonus is suspended.")
            rate = np.where(self._in_crisis, np.minimum(rate, 0), rate)
        return rate

    def _enact(self, where: Mask | None, changed: Mask | None, approved: Mask | None) -> None:
        fund, mandate, measures = self._fund, self._fund.mandate, self._board.measures
        rate = self._promised.popleft()
        fund.explain("All pensions change by {:+.2%}.", rate)
        if where is None:
            fund.raise_pensions(rate)
        elif (raised := rate != 0).any():
            fund.raise_pensions(rate, raised)
        if measures and changed is not None and changed.any():
            mandate.restricted ^= changed
            if measures.mandate < 1:
                mandate.share = np.where(mandate.restricted, measures.mandate, 1.0)
                fund.explain("The mandate is now {:.0%} of the usual exposure.", mandate.share)
                fund.summons["risk_manager"].call(changed)
        if approved is not None:
            mandate.waiting ^= approved
            mandate.approved |= approved
            fund.summons["risk_manager"].call(approved)
