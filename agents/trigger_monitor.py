"""A trigger's monitor calls the board or the risk manager between their meetings."""

from collections.abc import Iterator

import numpy as np

from fundsim.config.governance import Trigger
from fundsim.core import kernels
from fundsim.core.actions import Action
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import CallMeeting

from .agenda import BONUS, BONUS_DUE, EXTRA_MEETING, EXTRA_REVIEW, RISK_REVIEW, TRADE
from .agent import Agent


class TriggerMonitor(Agent):
    name = "watch"
    sends = (CallMeeting,)

    @property
    def words(self) -> Words:
        return Words(
            causes={
                self._check.name: (
                    "The fund watches a condition between meetings, and calls one if it holds."
                ),
            },
        )

    def __init__(self, name: str, trigger: Trigger) -> None:
        self._key = f"triggers.{name}"
        self._trigger = trigger
        self.calls = [trigger.calls.replace("_", " ")]
        # It looks just before the agent that it calls would.
        due, meeting = (BONUS_DUE, BONUS) if trigger.calls == "board" else (TRADE, RISK_REVIEW)
        self._check = Action(f"check {name}", self.name, follows=due.name, precedes=meeting.name)

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        trigger = self._trigger
        key = self._key
        yield ScheduledAction.scheduled(self._check, trigger, key, terms)
        called = EXTRA_MEETING if trigger.calls == "board" else EXTRA_REVIEW
        yield ScheduledAction.on_call(
            called, "when called", f"{key}.notice", parse_lag(trigger.notice)
        )

    def run(self, fund: Fund) -> Process:
        """On each day for it, call a meeting on the paths where the condition holds."""
        trigger = self._trigger
        condition = fund.bind(self._trigger.when)
        notice = parse_lag(trigger.notice)
        who = trigger.calls.replace("_", " ")
        dates = fund.books.dates
        cooling_off = max(parse_lag(trigger.cooling_off), 1)
        armed_from = np.zeros(len(fund.paths), np.int32)
        for check in fund.meetings(self._check):
            yield check
            today = fund.books.tick
            holds = fund.holds(condition, fund.look(as_booked=True))
            meeting = dates.after(today, notice)
            armed_again = dates.after(meeting, cooling_off)
            alarm = kernels.sound_alarm(holds, armed_from, today, armed_again)
            if alarm.any():
                fund.send(CallMeeting(who, notice, where=alarm))
                fund.explain("The {} is called for {}.", who, dates.date_of(meeting))
            elif fund.tracing and armed_from[0] > today:
                fund.explain("It went off lately, and is cooling off.")
