"""What every agent has in common: the actions that it is scheduled for, and its process."""

import copy
import functools
import types
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from fundsim.config import Scenario
from fundsim.core.actions import Action
from fundsim.core.arrays import Array, Mask, only, ratio_or
from fundsim.core.hooks import AgentHooks
from fundsim.core.schedule import Calendar, Days
from fundsim.core.ticks import MONTH, YEAR, describe_period, parse_lag
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account, OwnAccount
from fundsim.engine.block import Block
from fundsim.engine.fund import Fund
from fundsim.engine.switchboard import receivers_of
from fundsim.errors import SettingError
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import Message

_LARGEST_CUT = 0.99


@attrs.frozen
class ScheduledAction:
    """An action, and when it is done."""

    action: Action
    calendar: Calendar | None = None
    """`None` for whenever the market moves."""
    key: str = ""
    """The scenario table that set the calendar."""
    lag: int = 0
    mornings: bool = False
    is_on_call: bool = False
    yields_to_step: bool = False
    """Whether it is done at each market move instead, where those are further apart."""

    @classmethod
    def monthly(cls, action: Action, key: str, terms: LiabilityAssumptions) -> "ScheduledAction":
        """At each month's end, or less often if the market moves less often."""
        month_ends = cls.scheduled(action, Days(every="month"), key, terms)
        return attrs.evolve(month_ends, yields_to_step=True)

    @classmethod
    def scheduled(
        cls, action: Action, days: Days, key: str, terms: LiabilityAssumptions
    ) -> "ScheduledAction":
        try:
            calendar = (
                None if days.at_every_step else days.calendar(terms.start, YEAR * terms.years)
            )
        except SettingError as error:
            raise error.inside(key) from None
        return cls(action, calendar, key, parse_lag(AgentHooks(days).lag))

    @classmethod
    def on_call(cls, action: Action, when: str, key: str = "", lag: int = 0) -> "ScheduledAction":
        """On no days that are known in advance, but a lag after something else."""
        return cls(action, Calendar((), when), key, lag, is_on_call=True)

    @classmethod
    def in_advance(
        cls, action: Action, months_apart: int, key: str, terms: LiabilityAssumptions
    ) -> "ScheduledAction":
        """On the first morning of each period."""
        period = months_apart * MONTH
        when = f"on the first day of every {describe_period(period).removeprefix('1 ')}"
        ticks = tuple(range(1, YEAR * terms.years, period))
        return cls(action, Calendar(ticks, when=when), key, mornings=True)

    def fits(self, step: int) -> bool:
        """Whether it always follows a market move of this length."""
        days = self.calendar.ticks if self.calendar and not self.yields_to_step else ()
        return not (self.lag % step or any((tick - self.mornings) % step for tick in days))

    def with_effect(self, action: Action) -> Iterator["ScheduledAction"]:
        """This action, and the action that carries out its decisions if they lag."""
        yield self
        if self.lag:
            days = tuple(tick + self.lag for tick in (self.calendar.ticks if self.calendar else ()))
            when = f"{describe_period(self.lag)} after the {self.action.name}"
            yield ScheduledAction(action, Calendar(days, when), self.key, is_on_call=True)


class Agent:
    """The plan makes one from the scenario's tables, and each block of paths gets a copy of it.

    The copy sets up its own state at the top of `run`.
    """

    name: str
    """By which it is called to a meeting."""
    sends: Sequence[type[Message]] = ()
    accounts: Sequence[OwnAccount] = ()
    metrics: Mapping[str, Any] = types.MappingProxyType({})

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield from ()

    def run(self, fund: Fund) -> Process:
        yield from ()

    def amend(self, scenario: Scenario) -> None:
        """Take up new settings, which a user of the stepper has changed along a path."""

    @property
    def receives(self) -> set[type[Message]]:
        return {kind for kind, _ in receivers_of(type(self))}

    def join(self, block: Block) -> None:
        """Start a copy of this agent on a block."""
        agent = copy.copy(self)
        fund = Fund(block)
        for kind, method in receivers_of(type(agent)):
            receiver = functools.partial(getattr(agent, method), fund)
            block.books.switchboard.connect(kind, receiver, agent.name)
        block.agents.append(agent)
        fund.start_process(agent.run(fund))


def hold_meeting(fund: Fund, kind: str, cost: float, where: Mask | None) -> None:
    """Count a meeting and pay for it. One that is not on all paths has been called."""
    fund.record(kind, 1.0, where=where)
    if where is not None:
        fund.record("called_meetings", 1.0, where=where)
    if cost:
        cost_today = only(where, cost * fund.books.price_index)
        fund.post(Account.SURPLUS, Account.CASH, cost_today, "meetings")


def change_that_uses_the_surplus(fund: Fund) -> Array:
    """Give the change in all pensions that leaves no surplus once declared changes are in effect.

    A deficit never cuts them to nothing.
    """
    books = fund.books
    cost = books.declared_cost
    return np.maximum(ratio_or(0.0, books.surplus - cost, books.bonus_base + cost), -_LARGEST_CUT)
