"""A user's own agent, seated among the fund's."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import attrs

from fundsim.core.actions import Action
from fundsim.core.hooks import AgentHooks
from fundsim.core.schedule import Schedule
from fundsim.core.timeline import Process
from fundsim.engine.accounts import OwnAccount
from fundsim.engine.block import Block
from fundsim.engine.causes import DECLARABLE
from fundsim.engine.plugin_fund import PluginFund
from fundsim.engine.switchboard import receivers_of
from fundsim.errors import SettingError, suggest
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import CallMeeting, Message
from fundsim.results.metrics import Metric

from .agenda import EXTRA_MEETING, EXTRA_REVIEW, RECORD, SOLVENCY
from .agent import Agent, ScheduledAction

T = TypeVar("T")


class PluginAgent(Agent):
    """Wraps a class that has an `action` or `actions`, and a generator `run(fund)`.

    It acts on its own calendar if it is a `Schedule`, and otherwise whenever the market moves.
    """

    def __init__(self, table_name: str, table: Any) -> None:
        self.key = f"agents.{table_name}"
        self._table = table
        hooks = AgentHooks(table)
        declared = [hooks.action] if isinstance(hooks.action, Action) else []
        declared += self._declared("actions", Action, "fundsim.Action")
        if not declared:
            problem = "needs `action = fundsim.Action(name, agent)` in its class."
            raise SettingError(self.key, problem)
        self._actions = list(dict.fromkeys(declared))
        self.name = self._actions[0].agent
        self.sends = self._declared("sends", type, "a class of fundsim.messages")
        self.accounts = self._declared("accounts", OwnAccount, "fundsim.OwnAccount")
        has_metrics = self._declared("metrics", Metric, "fundsim.Metric, by its name")
        self.metrics = dict(hooks.metrics) if has_metrics else {}
        self._causes = dict(hooks.causes) if isinstance(hooks.causes, Mapping) else {}
        for cause, kind in self._causes.items():
            if kind not in DECLARABLE:
                problem = f'says in `causes` that "{cause}" is "{kind}".'
                raise SettingError(self.key, f"{problem} {suggest(str(kind), DECLARABLE)}")

    def _declared(self, hook: str, kind: type[T], wanted: str) -> list[T]:
        """An older class may use the hook's name for something else, which is then left alone."""
        found = getattr(AgentHooks(self._table), hook)
        if hook == "metrics":
            found = list(found.values()) if isinstance(found, Mapping) else found
        if isinstance(found, kind):
            raise SettingError(self.key, f"has `{hook}` that is one item. Put it in a list.")
        items = list(found) if isinstance(found, list | tuple | set | Mapping) else []
        fitting = [each for each in items if isinstance(each, kind)]
        if fitting and len(fitting) < len(items):
            raise SettingError(self.key, f"has something in `{hook}` that is not {wanted}.")
        if fitting and hook == "metrics" and not isinstance(self._table.metrics, Mapping):
            raise SettingError(self.key, "has `metrics` that are not in a dict, by their names.")
        return fitting

    @property
    def receives(self) -> set[type[Message]]:
        return {kind for kind, _ in receivers_of(type(self._table))}

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        calendars = AgentHooks(self._table).actions
        earlier = SOLVENCY
        for action in self._actions:
            days = (
                calendars.get(action, self._table)
                if isinstance(calendars, Mapping)
                else self._table
            )
            if not action.follows and not action.precedes:
                action = attrs.evolve(action, follows=earlier.name)
            earlier = action = attrs.evolve(action, precedes=(*action.precedes, RECORD.name))
            if days is None:
                yield ScheduledAction.on_call(action, "when it is due", self.key)
            elif isinstance(days, Schedule):
                yield ScheduledAction.scheduled(action, days, self.key, terms)
            elif days is self._table:
                yield ScheduledAction(action)
            else:
                problem = f'gives "{action.name}" a calendar that is no fundsim.Schedule, nor None.'
                raise SettingError(self.key, problem)
        if CallMeeting in self.sends:
            yield ScheduledAction.on_call(EXTRA_MEETING, "when called")
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")

    def join(self, block: Block) -> None:
        """All its code is guarded and audited, also what it puts off or starts as a process."""
        agent = _live_copy(self._table)
        outcomes = {each.outcome for each in self.metrics.values()}
        fund = PluginFund(block, agent, self.name, set(self.sends), outcomes, self._causes)
        for kind, method in receivers_of(type(agent)):
            receiver = functools.partial(fund.deliver, getattr(agent, method))
            block.books.switchboard.connect(kind, receiver, self.name)

        def process() -> Process:
            yield from agent.run(fund)

        fund.start_process(process())


def _live_copy(table: Any) -> Any:
    """A scenario's table is frozen and shared. One block's copy of it can keep state."""
    cls = type(table)
    unfrozen = {"__setattr__": object.__setattr__, "__delattr__": object.__delattr__}
    agent: Any = object.__new__(
        type(cls.__name__, (cls,), {"__module__": cls.__module__} | unfrozen)
    )
    vars(agent).update(getattr(table, "__dict__", {}))
    for field in attrs.fields(cls):
        with contextlib.suppress(AttributeError):
            setattr(agent, field.name, getattr(table, field.name))
    return agent
