"""The integer clock.

A tick is a day. Every month has four weeks of seven days, and the last of its 28 days stands for
the calendar month's end. Tick 0 is the opening: the evening before the first simulated day.
"""

import calendar
import datetime
import re

from fundsim.errors import InputError

DAY = 1
WEEK = 7
MONTH = 28
YEAR = 12 * MONTH

_UNITS = {"year": YEAR, "quarter": 3 * MONTH, "month": MONTH, "week": WEEK, "day": DAY}
_LENGTH = re.compile(rf"([0-9]{{1,6}})?\s*({'|'.join(_UNITS)}|business day)(s?)")


class BusinessDays(int):
    """A length that counts only the days on which the market is open. `Dates` lays it out."""


def is_in_business_days(text: object) -> bool:
    return isinstance(text, str) and isinstance(_parse_length(text), BusinessDays)


def parse_period(text: str) -> int:
    """The ticks in "quarter", "2 weeks" and the like."""
    ticks = _parse_length(text)
    if not ticks or (isinstance(ticks, BusinessDays) and ticks > 1):
        raise InputError(
            'write "day", "week", "month", "quarter" or "year", or a whole number of them, '
            'such as "2 months", or "business day".'
        )
    return ticks


def parse_lag(text: str) -> int:
    """Give the ticks in a lag such as "1 month" or "none"."""
    ticks = 0 if text.strip().lower() == "none" else _parse_length(text)
    if ticks is None:
        raise InputError(
            'write "none", or a whole number of business days, days, weeks, months, quarters or '
            'years, such as "1 month".'
        )
    return ticks


def _parse_length(text: str) -> int | None:
    match = _LENGTH.fullmatch(text.strip().lower())
    if not match or (match[3] and not match[1]):
        return None
    count = int(match[1] or 1)
    return count * _UNITS[match[2]] if match[2] in _UNITS else BusinessDays(count)


def describe_period(ticks: int) -> str:
    """Put a number of ticks in words, in the largest unit that fits."""
    if isinstance(ticks, BusinessDays):
        return f"{ticks} business day{'' if ticks == 1 else 's'}"
    unit = next(unit for unit in ("year", "month", "week", "day") if ticks % _UNITS[unit] == 0)
    count = ticks // _UNITS[unit]
    return f"{count} {unit}{'' if count == 1 else 's'}"


def month_number(date: datetime.date) -> int:
    """Months since January of the year 0."""
    return 12 * date.year + date.month - 1


def month_text(number: int) -> str:
    """Write a `month_number` as "2008-10"."""
    return f"{number // 12:04}-{number % 12 + 1:02}"


def date_of(tick: int, start: datetime.date) -> datetime.date:
    """Give the date of a tick, in a run that has no business days."""
    months, day = divmod(tick - 1, MONTH)
    year, month = divmod(month_number(start) + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return datetime.date(year, month + 1, last if day + 1 == MONTH else day + 1)


def tick_of(date: datetime.date, start: datetime.date) -> int:
    """Give the tick of a date, in a run that has no business days."""
    return (month_number(date) - month_number(start)) * MONTH + min(date.day, MONTH)
