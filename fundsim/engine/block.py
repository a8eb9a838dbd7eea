"""A block of paths on one timeline: its books, its agents and its observers."""

import bisect
import contextlib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import attrs
import simpy

from fundsim.core.actions import Action
from fundsim.core.guard import Guard
from fundsim.core.schedule import Calendar
from fundsim.core.timeline import Timeline
from fundsim.engine.books import Books
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.observer import Observer
from fundsim.engine.outlook import Outlook
from fundsim.engine.records import Records
from fundsim.engine.reporting import Reporting, Source
from fundsim.engine.risk_gauge import RiskGauge
from fundsim.engine.switchboard import Switchboard, receivers_of
from fundsim.engine.trace import Trace
from fundsim.markets import Economy

T = TypeVar("T")
Watching = TypeVar("Watching", bound=Observer[Any])

_NOTHING_TO_DO = contextlib.nullcontext()


@attrs.define(eq=False, kw_only=True)
class Block:
    """Observers are shown all of this. An agent gets a `Fund`, which is a narrow handle on it."""

    paths: range
    scenario: Any
    """With the rules that hold today."""
    timeline: Timeline
    calendars: Mapping[str, Calendar]
    guard: Guard
    switchboard: Switchboard
    books: Books
    economy: Economy
    risk: RiskGauge
    outlook: Outlook
    reporting: Reporting | None
    """`None` where agents see the true books."""
    records: Records
    trace: Trace | None = None
    """Set when a path is replayed."""
    is_changing_rules: bool = False
    agents: list[Any] = attrs.field(factory=list)
    sittings: dict[str, Any] = attrs.field(factory=dict)
    """By the key of its seat, each agent that is at work."""
    rules: list[BoundRule] = attrs.field(factory=list)
    """Every rule that has been given a memory."""
    observers: list[Observer[Any]] = attrs.field(factory=list)

    def __attrs_post_init__(self) -> None:
        self.books._block = self

    def meetings(self, action: Action) -> Iterator[simpy.Event]:
        """Yield an event to wait for, for each day that is left in the action's calendar."""
        timeline = self.timeline
        first_day = timeline.tick + timeline.is_over(action)  # an unknown action is refused here
        calendar = self.calendars.get(action.name)
        ticks = calendar.ticks if calendar else ()
        for tick in ticks[bisect.bisect_left(ticks, first_day) :]:
            yield timeline.at(tick, action)

    def as_news(self, source: Source) -> contextlib.AbstractContextManager[None]:
        """Keep what is posted meanwhile out of sight, until that source reports."""
        return self.reporting.gather(source) if self.reporting else _NOTHING_TO_DO

    @contextlib.contextmanager
    def untraced(self) -> Iterator[None]:
        """Keep what is done meanwhile out of the event of a replayed path."""
        trace = self.trace
        self.trace = None
        try:
            yield
        finally:
            self.trace = trace

    def agent(self, kind: type[T]) -> T:
        """The block's own agent of this class."""
        return next(agent for agent in self.agents if isinstance(agent, kind))

    def watch(self, observer: Watching) -> Watching:
        for kind, method in receivers_of(type(observer)):
            self.switchboard.connect(kind, getattr(observer, method))
        if type(observer).on_posting is not Observer.on_posting:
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
        self.switchboard.close()
        self.books.ledger.listeners.clear()
        for declaration in self.books.declared:
            declaration.withdraw()
        for agent in self.agents:
            vars(agent).clear()
        self.agents.clear()
        self.sittings.clear()
        self.rules.clear()
        self.observers.clear()
        self.books._block = None
        vars(self.books.holdings).clear()
