"""A path and its forks, side by side."""

import contextlib
import datetime
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fundsim.engine.trace import Event
from fundsim.errors import InputError, suggest
from fundsim.results import Result
from fundsim.stepper.interventions import Intervention
from fundsim.stepper.replay import Replay

ORIGINAL = "original"
VARIANT = "variant"
"""The fork that the workbench sets beside its baseline. It has a scenario of its own."""
MOST_FORKS = 6


class _Step(NamedTuple):
    """A change to one fork, with what it takes to undo it."""

    name: str
    before: Replay | None
    """`None` if the fork is new."""
    after: tuple[Intervention, ...]
    current: str
    position: int


class Forks:
    """The forks of one path. The original never changes: an intervention on it makes a fork."""

    def __init__(self, replay: Replay, result: Result | None = None) -> None:
        self.forks = {ORIGINAL: replay}
        self.name = ORIGINAL
        self.result = result
        """The run that the path is from, if there is one."""
        self.warnings: tuple[str, ...] = ()
        """How the path differs from what was saved, if it does."""
        self._steps: tuple[_Step, ...] = ()

    @property
    def replay(self) -> Replay:
        """The current fork."""
        return self.forks[self.name]

    def fork(self, name: str = "") -> Replay:
        """Copy the current fork under a new `name`, go to the copy, and give it."""
        name = self._new_name(name)
        self._remember(name, self.replay.interventions)
        self.forks[name] = self.replay.fork()
        self.name = name
        return self.replay

    def intervene(self, act: Callable[[Replay], Event]) -> Event:
        """Let `act` intervene on the current fork, or on a new one in place of the original."""
        is_kept = self.name == ORIGINAL or (self.name == VARIANT and self.replay.difference)
        name = self._new_name("") if is_kept else self.name
        changed = self.replay.fork()
        event = act(changed)
        self._remember(name, changed.interventions)
        self.forks[name] = changed
        self.name = name
        return event

    def switch(self, name: str) -> None:
        """Go to the fork of this `name`, at the same moment of the same day."""
        other = self._named(name)
        here = self.replay
        other.seat = here.seat
        other.go_to(same_moment(other, here))
        self.name = name

    def drop(self, name: str) -> None:
        """Forget the fork of this `name`."""
        self._named(name)
        if name == ORIGINAL:
            raise InputError("The original cannot be dropped.")
        self._remember(name, ())
        if name == self.name:
            self.switch(ORIGINAL)
        del self.forks[name]

    @property
    def can_undo(self) -> bool:
        """Whether there is an intervention, a new fork or a dropped one to take back."""
        return bool(self._steps or self.replay.interventions)

    def undo(self) -> None:
        """Take back the last intervention, new fork or dropped fork, and go to where it was."""
        step = self._steps[-1] if self._steps else None
        changed = self.forks.get(step.name) if step else self.replay
        if not step or (changed and changed.interventions != step.after):
            # It was made before the walk-through was saved, or on the replay itself.
            name = step.name if step else self.name
            undone = self.forks[name].fork()
            undone.undo()
            self.forks[name] = undone
            self.name = name
            return
        seat = self.replay.seat
        if step.before:
            self.forks[step.name] = step.before.fork()
        else:
            del self.forks[step.name]
        self._steps = self._steps[:-1]
        self.name = step.current
        self.replay.go_to(step.position)
        self.replay.seat = seat

    @contextlib.contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Leave the forks as they were, if what is done inside fails."""
        before = vars(self) | {"forks": dict(self.forks)}
        try:
            yield
        except BaseException:
            vars(self).update(before)
            raise

    def _remember(self, name: str, after: tuple[Intervention, ...]) -> None:
        before = self.forks[name]._keepsake() if name in self.forks else None
        self._steps += (_Step(name, before, after, self.name, self.replay.position),)

    def side_by_side(self) -> dict[str, Event | None]:
        """Each fork's latest event at the current one's moment of the day."""
        return {
            name: replay.event if replay is self.replay else _event_beside(replay, self.replay)
            for name, replay in self.forks.items()
        }

    def _named(self, name: str) -> Replay:
        if name not in self.forks:
            raise InputError(f'There is no fork "{name[:40]}". {suggest(name, self.forks)}')
        return self.forks[name]

    def _new_name(self, name: str) -> str:
        if len(self.forks) > MOST_FORKS:
            raise InputError(f"There are {MOST_FORKS} forks already. Drop one first.")
        if name in self.forks or len(name) > 40:
            raise InputError("A fork needs a new name, of at most 40 letters.")
        return name or next(f"fork {n}" for n in range(1, 99) if f"fork {n}" not in self.forks)


def same_moment(other: Replay, here: Replay) -> int:
    """Give the number of `other`'s latest event at the moment where `here` stands.

    That is the same event, if `other` has it too. If not, it is the last one before anything that
    `here` has yet to do on that day.
    """
    now = here.event
    if not now:
        return 0
    own, _ = _day_of(here, now.date)
    theirs, last = _day_of(other, now.date)
    for label, number in own.items():
        if number >= now.number and label in theirs:
            return theirs[label] if number == now.number else theirs[label] - 1
    return last


def _day_of(replay: Replay, day: datetime.date) -> tuple[dict[tuple[str, str, int], int], int]:
    """Give the numbers of a day's events by agent, action and count, and the day's last number."""
    position = replay.position
    replay.go_to(day)
    events = replay.events
    replay.position = position
    numbers = {}
    seen = Counter[tuple[str, str]]()
    for event in (event for event in events if event.date == day):
        seen[event.agent, event.action] += 1
        numbers[event.agent, event.action, seen[event.agent, event.action]] = event.number
    return numbers, len(events)


def _event_beside(other: Replay, here: Replay) -> Event | None:
    position = other.position
    event = other.go_to(same_moment(other, here))
    other.position = position
    return event
