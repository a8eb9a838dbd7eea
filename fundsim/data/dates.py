"""Dates as tables spell them."""

import datetime
import re
from collections.abc import Sequence
from typing import Literal

from fundsim.errors import InputError

DateOrder = Literal["day-first", "month-first"]

_MONTH_NAMES = {
    name: number
    for number, names in enumerate(
        (
            *("jan january januar januari", "feb february februar februari"),
            *("mar march marts mär märz mrz mrt maart", "apr april", "may maj mai mei"),
            *("jun june juni", "jul july juli", "aug august augustus", "sep sept september"),
            *("oct october okt oktober", "nov november", "dec december dez dezember"),
        ),
        start=1,
    )
    for name in names.split()
}
_CLOCK_TIME = re.compile(r"[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*(am|pm|z|[+-]\d\d:?\d\d)?$")
_YEAR = r"(?P<year>[12]\d{3})"
_NAME = r"(?P<name>[a-zä]{3,9})\.?"
_SPELLINGS = tuple(
    re.compile(pattern)
    for pattern in (
        _YEAR + r"(?P<month>\d\d)(?P<day>\d\d)?",
        _YEAR + r"[-/m](?P<month>\d\d?)",
        _YEAR + r"[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<month>\d\d?)[-/]" + _YEAR,
        r"(?P<either>\d\d?)[-/.](?P<other>\d\d?)[-/.]" + _YEAR,
        r"((?P<day>\d\d?)\.?[- ])?" + _NAME + r"[- ]" + _YEAR,
        _NAME + r" (?P<day>\d\d?),? " + _YEAR,
        _YEAR + r"[- ]?" + _NAME,
        _YEAR + r"\.(?P<decimals>0[1-9]|1[0-2]?)",  # Shiller's, where 1987.1 is October
        r"(?P<month>\d\d?)\." + _YEAR,
        _YEAR + r"[- ]?[qk](?P<quarter>[1-4])",
        r"[qk](?P<quarter>[1-4])[- /]?" + _YEAR,
        r"(?P<either>\d\d?)[-/.](?P<other>\d\d?)[-/.](?P<short>\d\d)",
        r"((?P<day>\d\d?)[- ])?" + _NAME + r"[- ](?P<short>\d\d)",
    )
)


def _parts(text: str) -> dict[str, str] | None:
    bare = _CLOCK_TIME.sub("", " ".join(text.lower().split()))
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(bare):
            parts = {name: part for name, part in match.groupdict().items() if part}
            return parts if parts.get("name", "jan") in _MONTH_NAMES else None
    return None


def looks_like_date(text: str) -> bool:
    """Tell whether a text has one of the known spellings of a date."""
    return _parts(text) is not None


def spells_date(text: str, date: datetime.date) -> bool:
    """Whether a text is this date beyond doubt. A month without a day is its first."""
    try:
        return parse_dates([text], [0], None) == [date]
    except InputError:
        return False


def parse_dates(
    texts: Sequence[str],
    lines: Sequence[int],
    order: DateOrder | None,
    whole_years: bool = False,
    may_be_days: bool = False,
) -> list[datetime.date]:
    """Read a column of dates. A month without a day is its first, and a quarter its last month."""
    spelt = [_parts(text) or {} for text in texts]
    decimals = {parts["decimals"] for parts in spelt if "decimals" in parts}
    # A month written "01" to "09" shows that "1" is October, with its last zero dropped.
    if "1" in decimals and not any(each < "1" for each in decimals):
        raise InputError('"2008.1" could be January or October. Write the dates as 2008-10.')
    short = {int(parts["short"]) for parts in spelt if "short" in parts}
    if short and whole_years:
        raise InputError("its dates have years of two digits. Save them with all four.")
    years = _in_full(short)
    order = order or _evident_order(spelt, texts, may_be_days)
    dates = []
    for parts, text, line in zip(spelt, texts, lines, strict=True):
        day = parts.get("day", 1)
        month = parts.get("month") or _MONTH_NAMES.get(parts.get("name", ""))
        if "decimals" in parts:
            month = parts["decimals"].ljust(2, "0")
        if "quarter" in parts:
            month = 3 * int(parts["quarter"])
        if "either" in parts:
            day = parts["either" if order == "day-first" else "other"]
            month = parts["other" if order == "day-first" else "either"]
        try:
            year = years[int(parts["short"])] if "short" in parts else int(parts["year"])
            dates.append(datetime.date(year, int(month or 0), int(day)))
        except (KeyError, ValueError):
            raise InputError(f'line {line}: "{text}" is not a date.') from None
    return dates


def _in_full(short: set[int]) -> dict[int, int]:
    """Give years of two digits their centuries.

    They are one stretch of history, which ends between 1969 and 2068.
    """

    def gap_after(year: int) -> int:
        return min((other - year - 1) % 100 for other in short)

    last = max(sorted(short), key=gap_after, default=0)
    end = last + (2000 if last < 69 else 1900)
    return {year: end - (last - year) % 100 for year in short}


def _evident_order(
    spelt: Sequence[dict[str, str]], texts: Sequence[str], may_be_days: bool
) -> DateOrder | None:
    """Tell from a whole column whether the day or the month comes first, or refuse to guess."""
    open_ones = [parts for parts in spelt if "either" in parts]
    if any(int(parts["either"]) > 12 for parts in open_ones):
        return "day-first"
    if any(int(parts["other"]) > 12 for parts in open_ones):
        return "month-first"
    # In a monthly table, the part that never changes is the day.
    varying = [part for part in ("either", "other") if len({p[part] for p in open_ones}) > 1]
    # But 4 to 12 January look the same, and so does its first business day in several years.
    years = {parts.get("year") or parts["short"] for parts in open_ones}
    is_monthly = not may_be_days or 1 < len(years) < len(open_ones)
    if len(varying) == 1 and is_monthly:
        return "month-first" if varying == ["either"] else "day-first"
    if open_ones:
        raise InputError(
            f'"{texts[spelt.index(open_ones[0])]}" could have the day or the month first. '
            'Set date_order to "day-first" or "month-first".'
        )
    return None
