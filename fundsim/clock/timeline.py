"""SimPy's clock, with a slot in each day for every action."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeAlias

import simpy

from fundsim.clock.order import Action

Process: TypeAlias = Generator[simpy.Event, Any, None]


class Timeline:
    """SimPy's time is the integer `tick · slots + rank`, so its own queue keeps the day's order."""

    def __init__(self, order: Sequence[str], horizon: int) -> None:
        self.horizon = horizon
        self.on_wake: Callable[[Action], None] | None = None
        self.on_order: Callable[[Action, int, Callable[[], None]], Callable[[], None]] | None = None
        """Hears of each action that is put off until a day, and may wrap what is then done."""
        self._rank = {name: rank for rank, name in enumerate(order)}
        self._slots = len(order)
        self._environment = simpy.Environment()
        self._processes: list[Process] = []

    @property
    def tick(self) -> int:
        return int(self._environment.now) // self._slots

    def start(self, process: Process) -> None:
        self._processes.append(process)
        self._environment.process(process)

    def at(self, tick: int, action: Action) -> simpy.Event:
        """The event to wait for, to do an action in its slot on the given day."""
        delay = tick * self._slots + self._rank[action.name] - self._environment.now
        if delay < 0:
            raise ValueError(f'the time for "{action.name}" on that day has passed')
        event = self._environment.timeout(delay)
        if on_wake := self.on_wake:
            event.callbacks.append(lambda _: on_wake(action))
        return event

    def next_day(self, lag: int, action: Action) -> int:
        """The day of an action's first slot that is at least `lag` ticks away."""
        today, slot = divmod(int(self._environment.now), self._slots)
        return today + max(lag, self._rank[action.name] < slot)

    def after(self, lag: int, action: Action, do: Callable[[], None]) -> None:
        """Do an action once, on that day."""
        if (day := self.next_day(lag, action)) <= self.horizon:
            act = self.on_order(action, day, do) if self.on_order else do
            self.at(day, action).callbacks.append(lambda _: act())

    def step(self) -> bool:
        """Process one SimPy event. False when none is left before the horizon."""
        if self._environment.peek() >= (self.horizon + 1) * self._slots:
            return False
        self._environment.step()
        return True

    def run(self) -> None:
        self._environment.run(until=(self.horizon + 1) * self._slots)

    def close(self) -> None:
        """End the processes that are still waiting."""
        for process in self._processes:
            process.close()
