"""An agent's seat in the fund. The fund's own agents and users' are read and started alike."""

import contextlib
import copy
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import attrs

from fundsim.core.actions import Action
from fundsim.core.hooks import AgentHooks
from fundsim.core.registry import is_users
from fundsim.core.schedule import Schedule
from fundsim.core.timeline import Process
from fundsim.engine.accounts import OwnAccount
from fundsim.engine.block import Block
from fundsim.engine.causes import DECLARABLE
from fundsim.engine.checked_fund import CheckedFund
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import Receiver, receivers_of
from fundsim.errors import SettingError, suggest
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import CallMeeting, Message
from fundsim.results.metrics import Metric

from .agenda import EXTRA_MEETING, EXTRA_REVIEW, RECORD, SOLVENCY

T = TypeVar("T")


class Seat:
    """What an agent declares, checked, and the way to start a copy of it on a block of paths.

    A user's agent differs in one thing: its handle on the fund checks and audits all that it does.
    """

    def __init__(self, agent: Any, key: str = "") -> None:
        hooks = AgentHooks(agent)
        self.agent = agent
        self.is_users = is_users(agent)
        self.key = key or str(hooks.name)
        """Tells it from the other seats. For a user's agent it is the key of its table."""
        self._actions = [hooks.action] if isinstance(hooks.action, Action) else []
        self._actions += self._declared("actions", Action, "fundsim.Action")
        self._actions = list(dict.fromkeys(self._actions))
        self.name = self._name()
        self.sends = self._declared("sends", type, "a class of fundsim.messages")
        self.receives = {kind for kind, _ in receivers_of(type(agent))}
        self.accounts = self._declared("accounts", OwnAccount, "fundsim.OwnAccount")
        has_metrics = self._declared("metrics", Metric, "fundsim.Metric, by its name")
        self.metrics = dict(hooks.metrics) if has_metrics else {}
        self.calls = hooks.calls if isinstance(hooks.calls, list | tuple) else None
        self.is_random = bool(hooks.is_random)
        self._causes = self._declared_causes()

    def _name(self) -> str:
        hooks = AgentHooks(self.agent)
        if self._actions:
            return self._actions[0].agent
        if isinstance(hooks.name, str) and (hooks.scheduled_actions or not self.is_users):
            return hooks.name
        if hooks.scheduled_actions:
            raise SettingError(self.key, "has `scheduled_actions`, and so needs a `name` too.")
        raise SettingError(self.key, "needs `action = fundsim.Action(name, agent)` in its class.")

    def _declared(self, hook: str, kind: type[T], wanted: str) -> list[T]:
        """Read a hook's items. An older class that uses its name otherwise has none."""
        declared = getattr(AgentHooks(self.agent), hook)
        found = declared
        if hook == "metrics" and isinstance(declared, Mapping):
            found = list(declared.values())
        if isinstance(found, kind):
            raise SettingError(self.key, f"has `{hook}` that is one item. Put it in a list.")
        items = list(found) if isinstance(found, list | tuple | set | Mapping) else []
        fitting = [each for each in items if isinstance(each, kind)]
        if fitting and len(fitting) < len(items):
            raise SettingError(self.key, f"has something in `{hook}` that is not {wanted}.")
        if fitting and hook == "metrics" and not isinstance(declared, Mapping):
            raise SettingError(self.key, "has `metrics` that are not in a dict, by their names.")
        return fitting

    def _declared_causes(self) -> dict[str, str]:
        declared = AgentHooks(self.agent).causes
        causes = dict(declared) if isinstance(declared, Mapping) else {}
        for cause, kind in causes.items():
            if kind not in DECLARABLE:
                problem = f'says in `causes` that "{cause}" is "{kind}".'
                raise SettingError(self.key, f"{problem} {suggest(str(kind), DECLARABLE)}")
        return causes

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        in_full = AgentHooks(self.agent).scheduled_actions
        if self._actions:
            yield from self._from_its_actions(terms)
        elif in_full:
            for each in in_full(terms):
                if not isinstance(each, ScheduledAction):
                    problem = "must yield only fundsim.ScheduledAction from `scheduled_actions`."
                    raise SettingError(self.key, problem)
                yield attrs.evolve(each, key=self.key) if self.is_users else each
        if self.is_users and CallMeeting in self.sends:
            yield ScheduledAction.on_call(EXTRA_MEETING, "when called")
            yield ScheduledAction.on_call(EXTRA_REVIEW, "when called")

    def _from_its_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        """Schedule `action` and `actions`: on the agent's own calendar if it is a `Schedule`."""
        calendars = AgentHooks(self.agent).actions
        earlier = SOLVENCY
        for declared in self._actions:
            days = self.agent
            if isinstance(calendars, Mapping):
                days = calendars.get(declared, self.agent)
            action = declared
            if not action.follows and not action.precedes:
                action = attrs.evolve(action, follows=earlier.name)
            action = attrs.evolve(action, precedes=(*action.precedes, RECORD.name))
            earlier = action
            if days is None:
                yield ScheduledAction.on_call(action, "when it is due", self.key)
            elif isinstance(days, Schedule):
                yield ScheduledAction.scheduled(action, days, self.key, terms)
            elif days is self.agent:
                yield ScheduledAction(action)
            else:
                problem = f'gives "{action.name}" a calendar that is no fundsim.Schedule, nor None.'
                raise SettingError(self.key, problem)

    def join(self, block: Block) -> "Sitting":
        """Start a copy of the agent on a block."""
        agent = _live_copy(self.agent)
        if self.is_users:
            outcomes = {each.outcome for each in self.metrics.values()}
            fund: Fund = CheckedFund(block, agent, self.name, {*self.sends}, outcomes, self._causes)
        else:
            fund = Fund(block, self.name)
        receivers = [
            (kind, fund._receiver(getattr(agent, method)))
            for kind, method in receivers_of(type(agent))
        ]
        for kind, receiver in receivers:
            block.switchboard.connect(kind, receiver, self.name)
        sitting = Sitting(block, agent, fund, receivers)
        block.agents.append(agent)
        block.sittings[self.key] = sitting
        fund.start_process(_process_of(agent, fund) if self.is_users else agent.run(fund))
        return sitting


@attrs.frozen(eq=False)
class Sitting:
    """An agent at work on one block of paths."""

    _block: Block
    _agent: Any
    _fund: Fund
    _receivers: list[tuple[type[Message], Receiver]]

    def take_settings(self, seat: Seat) -> None:
        """Give an agent that is its own table the keys that hold from now on."""
        if _is_a_table(seat.agent):
            _copy_fields(seat.agent, self._agent)

    def leave(self) -> None:
        """End its work. Of what it has put off, only declared changes are still made."""
        for _, receiver in self._receivers:
            self._block.switchboard.disconnect(receiver)
        self._block.agents[:] = [each for each in self._block.agents if each is not self._agent]
        self._fund._leave()


def _process_of(agent: Any, fund: Fund) -> Process:
    """Call a user's `run` only once its process has begun, where a fault in it is caught."""
    yield from agent.run(fund)


def _is_a_table(agent: object) -> bool:
    return attrs.has(type(agent))


def _live_copy(agent: Any) -> Any:
    """Copy an agent for one block. A scenario's table is frozen, but its copy can keep state."""
    if not _is_a_table(agent):
        return copy.copy(agent)
    live: Any = object.__new__(_unfrozen(type(agent)))
    vars(live).update(getattr(agent, "__dict__", {}))
    _copy_fields(agent, live)
    return live


def _unfrozen(cls: type) -> type:
    methods = {"__setattr__": object.__setattr__, "__delattr__": object.__delattr__}
    return type(cls.__name__, (cls,), {"__module__": cls.__module__} | methods)


def _copy_fields(table: Any, live: Any) -> None:
    for field in attrs.fields(type(table)):
        with contextlib.suppress(AttributeError):
            setattr(live, field.name, getattr(table, field.name))
