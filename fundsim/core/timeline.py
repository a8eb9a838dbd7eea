"""SimPy's clock, with a slot in each day for every action."""

import contextlib
import datetime
import functools
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeAlias

import simpy

from fundsim.core.actions import Action
from fundsim.core.business_days import Dates
from fundsim.core.ticks import MONTH
from fundsim.errors import MisuseError

Process: TypeAlias = Generator[simpy.Event, Any, None]
Deed: TypeAlias = Callable[[], object]
Wrapper: TypeAlias = Callable[[Callable[[], Any]], Any]
"""Calls a function, with checks around it, and gives its result."""


def wrapped(process: Process, wrapper: Wrapper) -> Process:
    """Run a process, with each stretch between two waits passed through a wrapper."""

    def resume(outcome: Any) -> simpy.Event | None:
        try:
            event = process.send(outcome)
        except StopIteration:
            return None
        if not isinstance(event, simpy.Event):
            raise MisuseError(
                f"yielded {type(event).__name__}, which is no event to wait for. Yield each "
                "meeting of fund.meetings(self.action)"
            )
        return event

    outcome = None
    with contextlib.closing(process):
        while True:
            event = wrapper(functools.partial(resume, outcome))
            if event is None:
                return
            outcome = yield event


def _resumed(process: Process, event: simpy.Event) -> Process:
    """Go on with a process that has already come to its first wait."""
    with contextlib.suppress(StopIteration):
        while True:
            event = process.send((yield event))


class Timeline:
    """The clock of one block, which runs each day's actions in their order.

    SimPy's time is the integer `tick · slots + rank`, so its own queue keeps the day's order.
    """

    def __init__(self, order: Sequence[str], horizon: int, dates: Dates) -> None:
        self.horizon = horizon
        self.dates = dates
        self.on_wake: Callable[[Action], None] | None = None
        self.on_order: Callable[[Action, int, Deed], Deed] | None = None
        """Hears of each action that is put off until a day, and may wrap what is then done."""
        self.watching: Callable[[], contextlib.AbstractContextManager[None]] = (
            contextlib.nullcontext
        )
        """Entered while events are processed, to explain the errors that they raise."""
        self._rank = {name: rank for rank, name in enumerate(order)}
        self._slots = len(order)
        self._environment = simpy.Environment()
        self._processes: list[Process] = []

    @property
    def tick(self) -> int:
        return int(self._environment.now) // self._slots

    @property
    def date(self) -> datetime.date:
        return self.dates.date_of(self.tick)

    @property
    def month(self) -> int:
        """The month that is running, counted from 0. Its last evening still belongs to it."""
        return max(self.tick - 1, 0) // MONTH

    def ticks_in(self, lag: int) -> int:
        """Count the ticks from today until a lag has passed and the market is open."""
        today = self.tick
        return self.dates.after(today, lag) - today

    def start(self, process: Process, *, at_once: bool = False) -> None:
        """Run a process. It begins after the present event, unless it is to begin `at_once`."""
        self._processes.append(process)
        if not at_once:
            self._environment.process(process)
            return
        first_wait = next(process, None)
        if first_wait is not None:
            self._environment.process(_resumed(process, first_wait))

    def rank(self, action: Action) -> int:
        """Give an action's place in the order of the day."""
        try:
            return self._rank[action.name]
        except (KeyError, AttributeError):
            raise MisuseError(
                f'used the action "{getattr(action, "name", action)}", which is not in the fund\'s '
                "day. An agent has the actions that its class declares: pass self.action, or "
                "one of self.actions"
            ) from None

    def at(self, tick: int, action: Action) -> simpy.Event:
        """Give the event to wait for, to do an action in its slot on the given day."""
        delay = tick * self._slots + self.rank(action) - self._environment.now
        if delay < 0:
            raise ValueError(f'the time for "{action.name}" on that day has passed')
        event = self._environment.timeout(delay)
        if on_wake := self.on_wake:
            event.callbacks.append(lambda _: on_wake(action))
        return event

    def has_begun(self, action: Action) -> bool:
        """Tell whether today's slot for an action has been reached."""
        return self.rank(action) <= int(self._environment.now) % self._slots

    def is_over(self, action: Action) -> bool:
        """Tell whether today's slot for an action lies behind."""
        return self.rank(action) < int(self._environment.now) % self._slots

    def next_day(self, lag: int, action: Action) -> int:
        """Give the day of an action's first slot that is at least `lag` ticks away."""
        today = self.tick
        is_over = self.is_over(action)
        if lag:
            return self.dates.after(today, lag)
        return self.dates.next_open(today + 1 if is_over else today)

    def after(self, lag: int, action: Action, do: Callable[[], object]) -> None:
        """Do an action once, in its first slot that is at least `lag` ticks away."""
        day = self.next_day(lag, action)
        if day <= self.horizon:
            act = self.on_order(action, day, do) if self.on_order else do

            def wake(_: simpy.Event) -> None:
                act()

            self.at(day, action).callbacks.append(wake)

    def step(self) -> bool:
        """Process one SimPy event. False when none is left before the horizon."""
        if self._environment.peek() >= (self.horizon + 1) * self._slots:
            return False
        with self.watching():
            self._environment.step()
        return True

    def run(self) -> None:
        with self.watching():
            self._environment.run(until=(self.horizon + 1) * self._slots)

    def run_through(self, tick: int) -> None:
        """Process every event up to the end of a day, and leave the clock at the last of them."""
        environment = self._environment
        with self.watching():
            while environment.peek() < (tick + 1) * self._slots:
                environment.step()

    def close(self) -> None:
        """End the processes that are still waiting."""
        for process in self._processes:
            process.close()
        self.watching = contextlib.nullcontext  # the guard refers to this timeline in turn
