"""Where the CPU time goes, by the fund's actions: `python -m benchmarks.by_action [WORK ...]`.

A profile by function is flat. By action, two or three items take half, so start here.
"""

import argparse
import collections
import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import fundsim
from fundsim.core.timeline import Timeline
from fundsim.engine.switchboard import Switchboard

_LAGS = {"risk_manager.lag": ["none", "1 month", "2 months", "3 months"]}
_OUTSIDE = "planning and statistics"
_LEAST_SHOWN = 0.01

WORK: dict[str, Callable[..., object]] = {
    "one": lambda **size: fundsim.run("fund-80-20", **{"paths": 1} | size),
    "2000": lambda **size: fundsim.run("fund-80-20", **{"paths": 2000} | size),
    "25000": lambda **size: fundsim.run("fund-80-20", **{"paths": 25_000} | size),
    "sweep": lambda **size: fundsim.sweep("fund-80-20", _LAGS, **{"paths": 2000} | size),
    "contracts": lambda **size: fundsim.compare("five-contracts", **{"paths": 500} | size),
    "balanced": lambda **size: fundsim.run("balanced-fund", **{"paths": 10_000} | size),
}


class Stopwatch:
    """Charges the CPU time to whatever is going on."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = collections.defaultdict(float)
        self._item = _OUTSIDE
        self._since = time.process_time()

    def turn_to(self, item: str) -> str:
        """Charge what follows to an item, and give the one before."""
        now = time.process_time()
        before = self._item
        self.seconds[before] += now - self._since
        self._item = item
        self._since = now
        return before

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Follow every timeline's actions, and what observers do within them."""
        open_timeline = Timeline.__init__
        run = Timeline.run
        connect = Switchboard.connect

        def open_watched(timeline: Timeline, *arguments: Any) -> None:
            open_timeline(timeline, *arguments)
            timeline.on_wake = lambda action: self._wake(action.name)

        def run_watched(timeline: Timeline) -> None:
            run(timeline)
            self.turn_to(_OUTSIDE)

        def connect_watched(board: Switchboard, kind: type, receiver: Any, *more: Any) -> Any:
            return connect(board, kind, self._timed(receiver), *more)

        with (
            mock.patch.object(Timeline, "__init__", open_watched),
            mock.patch.object(Timeline, "run", run_watched),
            mock.patch.object(Timeline, "close", self._closing(Timeline.close)),
            mock.patch.object(Switchboard, "connect", connect_watched),
        ):
            yield
        self.turn_to(_OUTSIDE)

    def _wake(self, action: str) -> None:
        self.turn_to(action)

    def _closing(self, close: Callable[[Timeline], None]) -> Callable[[Timeline], None]:
        def close_watched(timeline: Timeline) -> None:
            self.turn_to(_OUTSIDE)
            close(timeline)

        return close_watched

    def _timed(self, receiver: Any) -> Any:
        owner = getattr(receiver, "__self__", None)
        if not isinstance(owner, fundsim.Observer):
            return receiver

        def timed(message: object) -> object:
            before = self.turn_to(f"{type(owner).__name__} hears {type(message).__name__}")
            answer = receiver(message)
            self.turn_to(before)
            return answer

        return timed


def profile(name: str) -> None:
    WORK[name](paths=16, years=3, workers=1)  # which compiles and loads
    stopwatch = Stopwatch()
    with stopwatch.watching():
        WORK[name](workers=1)
    whole = sum(stopwatch.seconds.values())
    print(f"\n{name}: {whole:.2f} s")
    for item, seconds in sorted(stopwatch.seconds.items(), key=lambda each: -each[1]):
        if seconds >= _LEAST_SHOWN * whole:
            print(f"{seconds:8.2f} s {seconds / whole:6.1%}  {item}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", help=f"any of {', '.join(WORK)}")
    for name in parser.parse_args().work or ("2000", "25000", "sweep"):
        profile(name)


if __name__ == "__main__":
    main()
