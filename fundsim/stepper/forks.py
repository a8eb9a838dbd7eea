"""A path and its forks, side by side."""

from collections.abc import Callable

from fundsim.engine.trace import Event
from fundsim.errors import InputError, suggest
from fundsim.results import Result
from fundsim.stepper.replay import Replay

ORIGINAL = "original"
MOST_FORKS = 6


class Forks:
    """The forks of one path. The original never changes: an intervention on it makes a fork."""

    def __init__(self, replay: Replay, result: Result | None = None) -> None:
        self.forks = {ORIGINAL: replay}
        self.name = ORIGINAL
        self.result = result
        """The run that the path is from, if there is one."""

    @property
    def replay(self) -> Replay:
        """The current fork."""
        return self.forks[self.name]

    def fork(self, name: str = "") -> Replay:
        """Copy the current fork under a new `name`, go to the copy, and give it."""
        name = self._new_name(name)
        self.forks[name], self.name = self.replay.fork(), name
        return self.replay

    def intervene(self, act: Callable[[Replay], Event]) -> Event:
        """Let `act` intervene on the current fork, or on a new one in place of the original."""
        name = self._new_name("") if self.name == ORIGINAL else self.name
        changed = self.replay.fork()
        event = act(changed)
        self.forks[name], self.name = changed, name
        return event

    def switch(self, name: str) -> None:
        """Go to the fork of this `name`, on the same day."""
        other, here = self._named(name), self.replay
        other.seat = here.seat
        first_change = min(
            (each.number for each in (*other.interventions, *here.interventions)), default=2**62
        )
        other.go_to(here.position if here.position < first_change else here.date)
        self.name = name

    def drop(self, name: str) -> None:
        """Forget the fork of this `name`."""
        self._named(name)
        if name == ORIGINAL:
            raise InputError("The original cannot be dropped.")
        if name == self.name:
            self.switch(ORIGINAL)
        del self.forks[name]

    def side_by_side(self) -> dict[str, Event | None]:
        """Each fork's last event on the current one's day."""
        return {
            name: replay.event if replay is self.replay else _last_on_day(replay, self.replay)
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


def _last_on_day(replay: Replay, other: Replay) -> Event | None:
    position, event = replay.position, replay.go_to(other.date)
    replay.position = position
    return event
