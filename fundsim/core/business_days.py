"""Which date each tick stands for, and on which ticks the market is open."""

import bisect
import datetime
import functools
import itertools
from collections.abc import Iterator

import attrs

from fundsim.core.ticks import MONTH, BusinessDays, date_of, month_number, tick_of


@attrs.frozen
class Dates:
    """The calendar of a run: which date each tick stands for, and when the market is open.

    Without business days, the ticks are the 28 days of every month.

    A month has no more than 28 business days, so each can have a tick of its own. The last has the
    month's last tick. The others have their own day of the month, or the latest that is still
    free. Interest is counted in ticks, so a day near a month's end can be a little long or short.
    """

    start: datetime.date
    business_ticks: tuple[int, ...] = attrs.field(default=(), repr=False)
    _business_dates: tuple[datetime.date, ...] = attrs.field(default=(), repr=False)

    def date_of(self, tick: int) -> datetime.date:
        """Give the date that a tick stands for."""
        place = bisect.bisect_left(self.business_ticks, tick)
        usual = date_of(tick, self.start)
        if tick < 1 or place == len(self.business_ticks):
            return usual
        following = self._business_dates[place]
        return following if self.business_ticks[place] == tick else min(usual, following)

    def tick_of(self, date: datetime.date) -> int:
        """Give the tick on which a date falls."""
        place = bisect.bisect_left(self._business_dates, date)
        usual = tick_of(date, self.start)
        if date < self.start or place == len(self._business_dates):
            return usual
        following = self.business_ticks[place]
        if self._business_dates[place] == date:
            return following
        return max(min(usual, following - 1), self.business_ticks[place - 1] if place else 1)

    def next_open(self, tick: int) -> int:
        """This tick if the market is open then, and otherwise the next on which it is."""
        place = bisect.bisect_left(self.business_ticks, tick)
        return tick if tick < 1 or place == len(self.business_ticks) else self.business_ticks[place]

    def after(self, today: int, lag: int) -> int:
        """The tick on which a lag that begins today has passed, and the market is open."""
        if not (lag and self.business_ticks):
            return today + lag
        if not isinstance(lag, BusinessDays):
            return self.next_open(today + lag)
        place = bisect.bisect_right(self.business_ticks, today) + lag - 1
        # Past the last business day that is known, every tick counts as one.
        beyond = max(place + 1 - len(self.business_ticks), 0)
        return self.business_ticks[place - beyond] + beyond

    def moved_to_business_days(self, ticks: tuple[int, ...], horizon: int) -> tuple[int, ...]:
        """Move a calendar that was laid out in months of 28 days to when the market is open."""
        if len(ticks) >= horizon:
            return tuple(tick for tick in self.business_ticks if tick <= horizon)
        places = (bisect.bisect_left(self._business_dates, date_of(t, self.start)) for t in ticks)
        moved = (
            self.business_ticks[place] if tick % MONTH else tick
            for tick, place in zip(ticks, places, strict=True)
        )
        return tuple(sorted({tick for tick in moved if tick <= horizon}))


@functools.lru_cache(maxsize=16)
def with_business_days(
    start: datetime.date, years: int, observed: tuple[datetime.date, ...] = ()
) -> Dates:
    """Lay out a run's business days.

    They are the days that have been `observed`, and Monday to Friday before and after those.
    """
    end = datetime.date(start.year + years + 1, start.month, 1)
    first = observed[0] if observed else end
    last = observed[-1] if observed else end
    days = sorted(
        {day for day in _weekdays(start, end) if not first <= day <= last}
        | {day for day in observed if start <= day < end}
    )
    ticks: list[int] = []
    for month, group in itertools.groupby(days, month_number):
        own = list(group)
        # Each day leaves a tick free for every business day that follows it in the month.
        places = [min(day.day, MONTH - (len(own) - 1 - n)) for n, day in enumerate(own[:-1])]
        month_begins = (month - month_number(start)) * MONTH
        ticks += [month_begins + place for place in (*places, MONTH)]
    return Dates(start, tuple(ticks), tuple(days))


def _weekdays(start: datetime.date, end: datetime.date) -> Iterator[datetime.date]:
    days = (start + datetime.timedelta(n) for n in range((end - start).days))
    return (day for day in days if day.weekday() < 5)
