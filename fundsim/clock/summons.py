"""Meetings that are called, on just the paths concerned."""

from collections.abc import Callable, Collection

from fundsim.clock.order import Action
from fundsim.clock.timeline import Timeline
from fundsim.core.arrays import Mask


class Summons:
    """An agent meets at most once a day. Calls for one day are merged, and a regular meeting on
    that day answers them all.

    Each meeting is an event of its own, so nobody waits for "meeting or alarm" and misses one.
    """

    def __init__(
        self,
        timeline: Timeline,
        action: Action,
        regular_days: Collection[int],
        meet: Callable[[Mask], None],
    ) -> None:
        self._timeline = timeline
        self._action = action
        self._regular_days = frozenset(regular_days)
        self._meet = meet
        self._called: dict[int, Mask] = {}

    def call(self, paths: Mask, notice: int = 0) -> None:
        day = self._timeline.next_day(notice, self._action)
        if day in self._regular_days or not paths.any():
            return
        if day in self._called:
            self._called[day] = self._called[day] | paths
        else:
            self._called[day] = paths
            self._timeline.after(notice, self._action, lambda: self._meet(self._called.pop(day)))
