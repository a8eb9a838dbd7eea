"""Counting the runs and paths of a whole job, for whoever waits for it."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from fundsim.simulation.plan import Plan


class Further(NamedTuple):
    """Runs that a job may add, once it has seen the outcome of others."""

    most_runs: int
    likely_paths: int
    """Of all of them together."""


class Meter:
    """Counts the paths that are done, over all the runs of one job.

    A job that goes to the driver only once need say nothing. One that goes back for more says first
    what to `expect`, so that the count and the time left cover all of it.
    """

    def __init__(
        self,
        on_paths: Callable[[int, int], None] | None = None,
        on_start: Callable[[int, int], None] | None = None,
    ) -> None:
        """`on_start` hears the fewest and the most runs that the job can take."""
        self._on_paths = on_paths
        self._on_start = on_start
        self._runs: tuple[int, int] | None = None
        self._started_at: float | None = None
        self._done = 0
        self._simulated = 0
        self._in_all = 0
        self._has_told_all = False

    def expect(self, plans: Sequence[Plan], *further: Further) -> None:
        """Say what is still to be run: these plans, and perhaps further ones."""
        most_runs = len(plans) + sum(each.most_runs for each in further)
        self._runs = self._runs or (len(plans), most_runs)
        likely_paths = sum(each.likely_paths for each in further)
        self._in_all = self._done + sum(plan.paths for plan in plans) + likely_paths

    def begin(self, plans: Sequence[Plan]) -> None:
        """Note that these plans are now run. The job's first ones start the count."""
        self._in_all = max(self._in_all, self._done + sum(plan.paths for plan in plans))
        if self._started_at is None:
            self._started_at = time.monotonic()
            if self._on_start:
                self._on_start(*self._runs or (len(plans), len(plans)))
            self._tell()

    def advance(self, paths: int, *, is_new: bool) -> None:
        """Count paths as done. Those that are not new were kept from an earlier attempt."""
        self._done += paths
        if is_new:
            self._simulated += paths
        self._tell()

    def finish(self) -> None:
        """Show the job as complete, also if it needed fewer paths than expected."""
        if self._done and not self._has_told_all:
            self._in_all = self._done
            self._tell()

    @property
    def seconds_left(self) -> float | None:
        """The time that the other paths will take at the pace so far, once there is a pace."""
        if self._started_at is None or not self._simulated:
            return None
        pace = (time.monotonic() - self._started_at) / self._simulated
        return pace * (self._in_all - self._done)

    def _tell(self) -> None:
        self._has_told_all = self._done == self._in_all
        if self._on_paths:
            self._on_paths(self._done, self._in_all)


Progress: TypeAlias = Callable[[int, int], None] | Meter
"""Hears the number of paths done, and the number in all."""


def open_meter(progress: Progress | None) -> Meter:
    """Make the meter that tells a user's `progress`."""
    return progress if isinstance(progress, Meter) else Meter(progress)
