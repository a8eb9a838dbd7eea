"""A committee hears the requests that managers may not decide alone. So does the board."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np

from fundsim.config import Scenario
from fundsim.config.governance import BoardSettings, CommitteeSettings
from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array, Mask, only, ratio_or
from fundsim.core.hooks import AnswerHooks
from fundsim.core.ticks import DAY, parse_lag
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.proposal import Proposal
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.errors import MisuseError
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import (
    ApprovalRequest,
    CallMeeting,
    Message,
    Request,
    Resolution,
    RulesChanged,
)
from fundsim.results.metrics import WAITING_METRICS

from .agenda import DEALING, EXTRA_REVIEW
from .agent import Agent, hold_meeting


class Committee(Agent):
    """A body with an agenda. It sits late in the day, to hear that day's requests."""

    name = "committee"

    @property
    def words(self) -> Words:
        return Words(
            causes={
                self._hearing.name: (
                    "Requests beyond what has been delegated wait for this meeting."
                ),
                self._called_hearing.name: (
                    "A request beyond what has been delegated could not wait for a regular meeting."
                ),
                self._answer_due.name: "An answer to an earlier request has waited out its delay.",
            },
        )

    def __init__(self, scenario: Scenario) -> None:
        name = self.name
        self._settings = self._settings_in(scenario)
        self._matters = scenario.delegations.matters_of(name)
        self._answer_due = Action(f"{name}'s answer", name, follows=EXTRA_REVIEW.name)
        self._hearing = Action(f"{name}'s hearing", name, follows=self._answer_due.name)
        self._called_hearing = Action(
            f"{name}'s called hearing", name, follows=self._hearing.name, precedes=DEALING.name
        )
        self.sends: list[type[Message]] = [Resolution] if self._matters else []
        self.metrics = WAITING_METRICS if self._matters else {}
        self.is_random = bool(self._matters and AnswerHooks(self._settings.answer).is_random)

    def _settings_in(self, scenario: Scenario) -> BoardSettings | CommitteeSettings:
        return scenario.committee or CommitteeSettings()

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if not self._matters:
            return
        name = self.name
        hearings = ScheduledAction.scheduled(self._hearing, self._settings, name, terms)
        yield hearings
        yield ScheduledAction.on_call(self._answer_due, "after its lag", name, hearings.lag)
        yield self._when_called(self._called_hearing)

    def _when_called(self, action: Action) -> ScheduledAction:
        notice = parse_lag(self._settings.notice)
        return ScheduledAction.on_call(action, "when called", f"{self.name}.notice", notice)

    def run(self, fund: Fund) -> Process:
        """At each hearing, approve, trim, defer or refuse what is on the agenda."""
        self._open_agenda(fund)
        yield from self._hold_hearings()

    def _open_agenda(self, fund: Fund, *further_matters: str) -> None:
        self._fund = fund
        self._answer = fund.bind(self._settings.answer)
        matters = (*self._matters, *further_matters)
        self._agenda = {matter: np.zeros(len(fund.paths)) for matter in matters}
        self._asked_on = {matter: np.zeros(len(fund.paths)) for matter in matters}

    def _hold_hearings(self) -> Process:
        if self._matters:
            for hearing in self._fund.meetings(self._hearing):
                yield hearing
                self._hear_requests()

    @receives(RulesChanged)
    def _take_new_rules(self, fund: Fund, change: RulesChanged) -> None:
        self._settings = self._settings_in(change.scenario)
        self._answer.amend(self._settings.answer)

    @receives(ApprovalRequest)
    @receives(Request)
    def _put_on_agenda(self, fund: Fund, request: Request) -> None:
        if request.to != self.name:
            return
        matter = request.matter
        if matter not in self._agenda:
            raise MisuseError(f'asked the {self.name} about "{matter}", which it does not decide')
        amount = only(request.where, request.amount)
        is_new = self._agenda[matter] == 0
        self._asked_on[matter] = np.where(is_new, fund.date.toordinal(), self._asked_on[matter])
        self._agenda[matter] = self._agenda[matter] + amount
        if matter in self._matters and self._matters[matter].calls_meeting:
            # Where the matter was on the agenda before, a meeting has been called already.
            fund.send(CallMeeting(self.name, self._settings.notice, where=is_new & (amount != 0)))

    def _on_the_agenda(self, matter: str, where: Mask | None) -> Array:
        return np.asarray(only(where, self._agenda[matter]))

    def _take_off_agenda(self, matter: str, amount: Amount) -> None:
        self._agenda[matter] = self._agenda[matter] - amount

    @receives(CallMeeting)
    def _answer_call(self, fund: Fund, call: CallMeeting) -> None:
        if self._matters:
            fund.answer_call(call, self._called_hearing, self._hearing, self._hear_requests)

    def _count_hearing(self, where: Mask | None) -> None:
        hold_meeting(self._fund, "committee_meetings", self._settings.meeting_cost, where)

    def _hear_requests(self, where: Mask | None = None) -> None:
        fund = self._fund
        self._count_hearing(where)
        if fund.tracing and not any(self._agenda[matter].any() for matter in self._matters):
            fund.explain("Nothing is on the agenda.")
        for matter in self._matters:
            asked = self._on_the_agenda(matter, where)
            # The rule is asked even so, for it may keep track of the fund.
            with contextlib.nullcontext() if asked.any() else fund.quietly():
                self._hear(matter, asked, where)

    def _hear(self, matter: str, asked: Array, where: Mask | None) -> None:
        """Ask the body's rule about one matter, and defer or resolve what was requested."""
        fund = self._fund
        rule = self._answer.rule
        what = "trades" if matter == "exposure" and fund.scenario.holds_classes else matter
        fund.explain("The {} is asked for {:money} of {}.", self.name, asked, what)
        proposal = Proposal.on(fund.look(as_booked=True), matter, asked, self._chance(matter))
        share = fund.per_path(fund.ask(self._answer, proposal, where))
        sound = (asked == 0) | ((share >= 0) & (share <= 1))
        if not sound.all():
            raise fund.refuse(rule, "granted a share that is not from 0 to 1", sound)
        deferred = np.zeros(len(asked), bool)
        if AnswerHooks(rule).defers:
            deferred = (asked != 0) & fund.holds(self._answer, proposal, where, method="defers")
        granted = np.where(deferred | (asked == 0), 0.0, share * asked)
        if matter == "top-up":
            granted = np.maximum(fund.decision(matter, granted), 0)
            deferred &= granted == 0
        if deferred.any():
            self._defer(matter, deferred)
        decided = (asked != 0) & ~deferred
        if decided.any():
            fund.explain("It grants {:.0%} of that.", ratio_or(0.0, np.abs(granted), np.abs(asked)))
            self._resolve(Resolution(matter, np.where(decided, asked, 0.0), granted, where=decided))

    def _chance(self, matter: str) -> Array:
        """Draw a number from 0 to 1 for today and this matter, if the rule reads one."""
        from scipy.special import ndtr

        if not AnswerHooks(self._answer.rule).is_random:
            return self._fund.per_path(0.5)
        return np.asarray(ndtr(self._fund.normal(f"{self.name} {matter}", shared=True)))

    def _defer(self, matter: str, where: Mask) -> None:
        self._fund.explain("It puts that off to its next meeting.")
        if self._matters[matter].calls_meeting:
            notice = parse_lag(self._settings.notice) or DAY
            self._fund.send(CallMeeting(self.name, notice, where=where))

    def _resolve(self, resolution: Resolution) -> None:
        """Take a request off the agenda, and send the answer once the lag has passed."""
        fund = self._fund
        matter = resolution.matter
        self._take_off_agenda(matter, resolution.asked)
        lag = fund.lag(self._hearing)
        answered_on = fund.books.dates.date_of(fund.books.tick + lag)
        waited = answered_on.toordinal() - self._asked_on[matter]
        fund.record("longest_wait", waited, where=resolution.where, keep="max")
        fund.after(lag, self._answer_due, functools.partial(fund.send, resolution))
