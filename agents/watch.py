"""A watch calls the board or the risk manager between their meetings."""

from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np

from fundsim import kernels
from fundsim.clock import Action, Days, Process, date_of, every_setting, lag_setting, parse_lag
from fundsim.core.settings import choice, setting
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import Condition

from .agenda import (
    BONUS,
    BONUS_DUE,
    EXTRA_MEETING,
    EXTRA_REVIEW,
    RISK_REVIEW,
    TRADE,
    ScheduledAction,
)


@attrs.frozen
class Trigger(Days):
    """Calls a meeting on the paths where a condition holds, going by the reported figures."""

    every: str = every_setting("month", "How often the condition is checked.")
    when: Condition = choice("condition")
    calls: Literal["risk_manager", "board"] = setting("risk_manager", doc="Who must meet.")
    notice: str = lag_setting("none", "From the alarm to the meeting.")
    cooling_off: str = lag_setting("none", "From that meeting until it can go off again.")


@attrs.frozen
class Watch:
    name: str
    trigger: Trigger

    @property
    def action(self) -> Action:
        """It looks just before the agent that it calls would."""
        due, meeting = (BONUS_DUE, BONUS) if self.trigger.calls == "board" else (TRADE, RISK_REVIEW)
        return Action(f"check {self.name}", "watch", follows=due.name, precedes=meeting.name)

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        key, notice = f"triggers.{self.name}", parse_lag(self.trigger.notice)
        yield ScheduledAction.scheduled(self.action, self.trigger, key, terms)
        called = EXTRA_MEETING if self.trigger.calls == "board" else EXTRA_REVIEW
        yield ScheduledAction.on_call(called, "when called", f"{key}.notice", notice)

    def run(self, fund: Fund) -> Process:
        trigger = self.trigger
        notice = parse_lag(trigger.notice)
        quiet = notice + max(parse_lag(trigger.cooling_off), 1)
        armed_from = np.zeros(len(fund.paths), np.int32)
        for check in fund.meetings(self.action):
            yield check
            today = fund.timeline.tick
            holds = fund.holds(trigger.when, fund.look())
            alarm = kernels.sound_alarm(holds, armed_from, today, today + quiet)
            if alarm.any():
                fund.summons[trigger.calls].call(alarm, notice)
                if fund.trace:
                    who, day = trigger.calls.replace("_", " "), date_of(today + notice, fund.start)
                    fund.explain("The {} is called for {}.", who, day)
            elif fund.trace and armed_from[0] > today:
                fund.explain("It went off lately, and is cooling off.")
