"""A block of paths on one timeline: its books, its agents and its observers."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import attrs
import simpy

from fundsim.core.actions import Action
from fundsim.core.guard import Guard
from fundsim.core.schedule import Calendar
from fundsim.core.timeline import Timeline
from fundsim.engine.books import Books
from fundsim.engine.observer import Observer
from fundsim.engine.records import Records
from fundsim.engine.switchboard import receivers_of
from fundsim.markets import Economy

T = TypeVar("T")
Watching = TypeVar("Watching", bound=Observer[Any])


@attrs.define(eq=False, kw_only=True)
class Block:
    """Observers are shown all of this. An agent gets a `Fund`, which is a narrow handle on it."""

    paths: range
    timeline: Timeline
    calendars: Mapping[str, Calendar]
    guard: Guard
    books: Books
    economy: Economy
    records: Records
    agents: list[Any] = attrs.field(factory=list)
    observers: list[Observer[Any]] = attrs.field(factory=list)

    def meetings(self, action: Action) -> Iterator[simpy.Event]:
        """An event to wait for, for each day in the action's calendar."""
        self.timeline.rank(action)  # an unknown action is refused, not waited for in vain
        calendar = self.calendars.get(action.name)
        for tick in calendar.ticks if calendar else ():
            yield self.timeline.at(tick, action)

    def agent(self, kind: type[T]) -> T:
        """The block's own agent of this class."""
        return next(agent for agent in self.agents if isinstance(agent, kind))

    def watch(self, observer: Watching) -> Watching:
        for kind, method in receivers_of(type(observer)):
            self.books.switchboard.connect(kind, getattr(observer, method))
        if observer.causes != ():
            self.books.ledger.listeners.append(observer)
        if type(observer).on_action is not Observer.on_action:
            self.timeline.on_wake = self._announce
        self.observers.append(observer)
        self.timeline.start(observer.run())
        return observer

    def _announce(self, action: Action) -> None:
        for observer in self.observers:
            observer.on_action(action)

    def close(self) -> None:
        """Free the arrays now. Agents, observers and the block refer to each other in circles."""
        self.timeline.close()
        self.books.switchboard.close()
        self.books.ledger.listeners.clear()
        self.agents.clear()
        self.observers.clear()
