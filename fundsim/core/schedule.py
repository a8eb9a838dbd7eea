"""When an agent acts: `every`, `on` and `lag`."""

import bisect
import datetime
import re
from calendar import monthrange
from typing import Any, TypeAlias

import attrs

from fundsim.core.settings import setting, spell
from fundsim.core.ticks import MONTH, YEAR, describe_period, parse_lag, parse_period, tick_of
from fundsim.errors import InputError, SettingError

Day: TypeAlias = str | datetime.date
On: TypeAlias = Day | tuple[Day, ...] | None

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WITHOUT_PERIOD = ("once", "never", "step")
_ON = 'A day that periods end on, such as "November" or "15 March", or a list of days.'


def _check_every(text: str) -> None:
    if text.strip().lower() not in _WITHOUT_PERIOD:
        parse_period(text)


def _check_on(on: On) -> None:
    if on == ():
        raise InputError('name a day, or write every = "never".')
    for day in _days(on):
        if isinstance(day, str):
            _day_of_year(day)


def _days(on: On) -> tuple[Day, ...]:
    if on is None:
        return ()
    return on if isinstance(on, tuple) else (on,)


def _day_of_year(text: str) -> int:
    """Ticks from New Year to "15 November", or to the end of "November"."""
    match = re.fullmatch(r"([0-9]{1,2})?\s*([a-z]{3,})", text.strip().lower())
    for month, name in enumerate(_MONTHS):
        if match and name.startswith(match[2]):
            last = monthrange(2000, month + 1)[1]
            day = int(match[1] or last)
            if 1 <= day <= last:
                return month * MONTH + min(day, MONTH)
    raise InputError(
        'write a month such as "November" (its last day), a day such as "15 November", '
        "or a date such as 2030-06-30."
    )


def every_setting(default: str, doc: str) -> Any:
    """Declare a key that says how often something happens."""
    return setting(default, doc=doc, check=_check_every)


def on_setting(default: str | None = None, doc: str = _ON) -> Any:
    """Declare a key that says on which days of the year something happens."""
    return setting(default, doc=doc, check=_check_on)


def lag_setting(default: str, doc: str) -> Any:
    """Declare a key that says how long something takes."""
    return setting(default, doc=doc, check=parse_lag)


@attrs.frozen
class Calendar:
    """A schedule laid on a run, as ticks and in words."""

    ticks: tuple[int, ...]
    when: str = ""
    lag: int = 0

    def has(self, tick: int) -> bool:
        place = bisect.bisect_left(self.ticks, tick)
        return self.ticks[place : place + 1] == (tick,)


@attrs.frozen(slots=False)
class Days:
    """The days on which something happens, as `every` and `on` give them.

    Without `on`, periods count from the opening date and the agent acts as each one ends.
    """

    every: str = every_setting("month", "How often.")
    on: On = on_setting()

    def __attrs_post_init__(self) -> None:
        for field in attrs.fields(Schedule):  # a subclass that gives a new default loses the check
            if field.validator and hasattr(self, field.name):
                field.validator(self, field, getattr(self, field.name))
        if self.at_every_step and self.on is not None:
            raise SettingError("on", 'has no effect while every is "step". Set it to "none".')
        dates = [day for day in _days(self.on) if isinstance(day, datetime.date)]
        if self._every == "once" and (not dates or len(dates) < len(_days(self.on))):
            raise SettingError("every", 'is "once", so "on" must list dates such as 2030-06-30.')
        if dates and self._every not in _WITHOUT_PERIOD:
            yearly = f"{dates[0].day} {_MONTHS[dates[0].month - 1].title()}"
            raise SettingError(
                "on",
                f'names the date {dates[0]}. To act on chosen dates alone, set every = "once". '
                f'To repeat, leave the year out: on = "{yearly}".',
            )

    @property
    def _every(self) -> str:
        return self.every.strip().lower()

    @property
    def at_every_step(self) -> bool:
        """Whether it follows the market's moves. If so, it has no calendar of its own."""
        return self._every == "step"

    def calendar(self, start: datetime.date, horizon: int) -> Calendar:
        """The days in a run that opens on `start` and lasts `horizon` ticks."""
        ticks = sorted({tick for tick in self._ticks(start, horizon) if tick <= horizon})
        return Calendar(tuple(ticks), self._describe())

    def _ticks(self, start: datetime.date, horizon: int) -> list[int]:
        if self._every == "never":
            return []
        if self.on is None:
            period = parse_period(self.every)
            return list(range(period, horizon + 1, period))
        return [tick for day in _days(self.on) for tick in self._anchored(day, start, horizon)]

    def _anchored(self, day: Day, start: datetime.date, horizon: int) -> range:
        if isinstance(day, datetime.date):
            if day < start:
                raise SettingError("on", f"has {spell(day)}, but the run starts on {start}.")
            return range(tick_of(day, start), tick_of(day, start) + 1)
        period = parse_period(self.every)
        in_first_year = (_day_of_year(day) - (start.month - 1) * MONTH - 1) % YEAR + 1
        # A period of several years ends in its last year, as it does without `on`.
        anchor = in_first_year + (period - 1) // YEAR * YEAR
        return range((anchor - 1) % period + 1, horizon + 1, period)

    def _describe(self) -> str:
        days = " and ".join(
            f"the last of {day}" if isinstance(day, str) and day.isalpha() else str(day)
            for day in _days(self.on)
        )
        if self._every in _WITHOUT_PERIOD:
            return "never" if self._every == "never" else f"on {days}"
        period = describe_period(parse_period(self.every)).removeprefix("1 ")
        link = "on" if parse_period(self.every) >= YEAR else "counted from"
        return f"every {period}" + (f", {link} {days}" if days else "")


@attrs.frozen(slots=False)
class Schedule(Days):
    """The days on which an agent decides, and how long a decision takes to have effect.

    Parameters
    ----------
    every : str, optional
        A period such as "quarter" or "2 years", or "step", "once" or "never".
    on : str, date or list, optional
        The day of the year, such as "30 June". By default the agent acts as each period ends.
    lag : str, optional
        From a decision to its effect, such as "2 months".

    Examples
    --------
    >>> half_yearly = fundsim.Schedule(every="6 months", lag="1 month")
    """

    lag: str = lag_setting("none", "From decision to effect.")
