"""A committee, or the board, as it hears the requests that managers may not decide alone."""

import contextlib
import functools
import types
from collections.abc import Iterator, Mapping

import numpy as np

from fundsim.config import Scenario
from fundsim.config.governance import BoardSettings, CommitteeSettings, Delegation
from fundsim.core.actions import Action
from fundsim.core.arrays import Array, Mask, only, ratio_or
from fundsim.core.hooks import AnswerHooks
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.fund import Fund
from fundsim.engine.proposal import Proposal
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import CallMeeting, Request, Resolution
from fundsim.results.metrics import WAITING_METRICS

from .agenda import DEALING, EXTRA_MEETING, EXTRA_REVIEW
from .agent import Agent, ScheduledAction, hold_meeting


class Body(Agent):
    """It sits late in the day, so that a request can be heard on the day that it is made."""

    sends = (CallMeeting,)
    metrics = types.MappingProxyType(WAITING_METRICS)

    def __init__(
        self,
        name: str,
        settings: BoardSettings | CommitteeSettings,
        matters: Mapping[str, Delegation],
    ) -> None:
        self.name = name
        self._settings = settings
        self._matters = matters
        self._answer_due = Action(f"{name}'s answer", name, follows=EXTRA_REVIEW.name)
        self._hearing = Action(f"{name}'s hearing", name, follows=self._answer_due.name)
        self._called_hearing = Action(
            f"{name}'s called hearing", name, follows=self._hearing.name, precedes=DEALING.name
        )

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        name = self.name
        settings = self._settings
        yield (hearings := ScheduledAction.scheduled(self._hearing, settings, name, terms))
        yield ScheduledAction.on_call(self._answer_due, "after its lag", name, hearings.lag)
        key = f"{name}.notice"
        notice = parse_lag(settings.notice)
        yield ScheduledAction.on_call(self._called_hearing, "when called", key, notice)
        if name == "board":
            yield ScheduledAction.on_call(EXTRA_MEETING, "when called", key, notice)

    def run(self, fund: Fund) -> Process:
        """At each meeting, approve, trim, defer or refuse what is on the agenda."""
        self._fund = fund
        paths = len(fund.paths)
        self._rule = BoundRule(self._settings.answer, paths)
        self._agenda = {matter: np.zeros(paths) for matter in self._matters}
        self._asked_on = {matter: np.zeros(paths) for matter in self._matters}
        for meeting in fund.meetings(self._hearing):
            yield meeting
            self._meet()

    def amend(self, scenario: Scenario) -> None:
        self._settings = scenario.bodies[self.name]
        self._rule.amend(self._settings.answer)

    @receives(Request)
    def _put_on_agenda(self, fund: Fund, request: Request) -> None:
        if request.to == self.name:
            matter = request.matter
            is_new = self._agenda[matter] == 0
            self._asked_on[matter] = np.where(is_new, fund.date.toordinal(), self._asked_on[matter])
            self._agenda[matter] = self._agenda[matter] + request.amount
            if self._matters[matter].calls_meeting:  # unless one has been called for it already
                where = is_new & (request.amount != 0)
                fund.send(CallMeeting(self.name, self._settings.notice, where=where))

    @receives(CallMeeting)
    def _answer_call(self, fund: Fund, call: CallMeeting) -> None:
        fund.answer_call(call, self._called_hearing, self._hearing, self._meet)

    def _meet(self, where: Mask | None = None) -> None:
        fund = self._fund
        if self.name != "board":  # whose own agent counts its meetings
            hold_meeting(fund, "committee_meetings", self._settings.meeting_cost, where)
        if fund.tracing and not any(asked.any() for asked in self._agenda.values()):
            fund.explain("Nothing is on the agenda.")
        for matter, agenda in self._agenda.items():
            asked = np.asarray(only(where, agenda))
            with contextlib.nullcontext() if asked.any() else fund.books.untraced():
                self._hear(matter, asked, where)

    def _hear(self, matter: str, asked: Array, where: Mask | None) -> None:
        from scipy.special import ndtr

        fund = self._fund
        rule = self._rule
        fund.explain("The {} is asked for {:money} of {}.", self.name, asked, matter)
        hooks = AnswerHooks(rule.rule)
        chance = ndtr(fund.normal(f"{self.name} {matter}")) if hooks.is_random else 0 * asked + 0.5
        proposal = Proposal.on(fund.look(as_booked=True), matter, asked, chance)
        share = fund.books.guard.per_path(fund.ask(rule, proposal, where))
        if not (sound := (asked == 0) | ((share >= 0) & (share <= 1))).all():
            raise fund.books.guard.refuse(
                rule.rule, "granted a share that is not from 0 to 1", sound
            )
        deferred = np.zeros(len(asked), bool)
        if defers := hooks.defers:
            deferred = (asked != 0) & fund.books.guard.mask(rule.rule, defers, proposal)
        granted = np.where(deferred | (asked == 0), 0.0, share * asked)
        if matter == "top-up":
            granted = np.maximum(fund.decision(matter, granted), 0)
            deferred &= granted == 0
        if deferred.any():
            self._defer(matter, deferred)
        if (decided := (asked != 0) & ~deferred).any():
            fund.explain("It grants {:.0%} of that.", ratio_or(0.0, np.abs(granted), np.abs(asked)))
            self._resolve(Resolution(matter, np.where(decided, asked, 0.0), granted, where=decided))

    def _defer(self, matter: str, where: Mask) -> None:
        self._fund.explain("It puts that off to its next meeting.")
        if self._matters[matter].calls_meeting:
            self._fund.send(
                CallMeeting(self.name, parse_lag(self._settings.notice) or 1, where=where)
            )

    def _resolve(self, resolution: Resolution) -> None:
        fund = self._fund
        matter = resolution.matter
        self._agenda[matter] = self._agenda[matter] - resolution.asked
        lag = fund.lag(self._hearing)
        dates = fund.books.dates
        waited = dates.date_of(fund.books.tick + lag).toordinal() - self._asked_on[matter]
        fund.record("longest_wait", waited, where=resolution.where, keep="max")
        fund.after(lag, self._answer_due, functools.partial(fund.send, resolution))
