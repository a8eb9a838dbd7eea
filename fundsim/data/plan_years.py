"""Years of payments that are not calendar years, such as a "plan year beginning 1 July"."""

import datetime
import re
from collections.abc import Sequence

from fundsim.data.dates import looks_like_date, parse_dates

_NOT_CALENDAR = (
    r"(?:plan|fiscal|financial|scheme|policy|tax) year|fy|regnskabsår|geschäftsjahr|boekjaar"
)
_BEGINS = r"beginning|begins|starting|starts|commencing|from"
_ENDS = r"ending|ended|ends|end|to"
TITLES = rf"({_NOT_CALENDAR}|(calendar |projection )?year),?( ({_BEGINS}|{_ENDS})\b.*)?"

_SINGLE = re.compile(r"(?:fy ?)?([0-9]{1,4})(?:[.,]0{1,2})?", re.IGNORECASE)
_SPLIT = re.compile(r"(?:fy ?)?([12][0-9]{3}) ?[-/–] ?([0-9]{2}|[0-9]{4})", re.IGNORECASE)
_MONTH = re.compile(
    rf"\b(?:(?P<begins>{_BEGINS})|{_ENDS}):? (?:(?:on|in) )?(?:(?P<day>\d\d?)(?:st|nd|rd|th|\.)? )?"
    r"(?P<month>[a-z]{3,9})\b\.?(?: (?P<day_after>\d\d?)\b)?"
)


def year_in(label: str) -> int | None:
    """Give the number of a year such as "3", "2025.0" or "FY2025", and the first of "2025/26"."""
    if match := _SINGLE.fullmatch(label):
        return int(match[1])
    match = _SPLIT.fullmatch(label)
    is_one_year = match and (int(match[2]) - int(match[1])) % 100 == 1
    return int(match[1]) if match and is_one_year else None


def is_year(label: str) -> bool:
    return year_in(label) is not None


def are_split(labels: Sequence[str]) -> bool:
    """Tell whether the years are written as "2025/26", and so cannot be calendar years."""
    return any(map(_SPLIT.fullmatch, labels))


def may_be_plan_years(words: str) -> bool:
    """Tell whether titles or labels speak of years that need not begin in January."""
    return bool(re.search(rf"\b({_NOT_CALENDAR})(s|\d+)?\b", words.lower()))


def first_day(title: str, first_year: int, is_split: bool) -> datetime.date | None:
    """Give the first of the month nearest to where the first year begins, if its title says."""
    match = _MONTH.search(title.lower())
    if not match or not looks_like_date(f"{match['month']} 2000"):
        return None
    month = parse_dates([f"{match['month']} 2000"], [0], None)[0].month
    day = int(match["day"] or match["day_after"] or (1 if match["begins"] else 31))
    months = 12 * first_year + month - 1
    if day > 15:
        months += 1
    if not match["begins"] and not is_split:  # the label is the year in which it ends
        months -= 12
    return datetime.date(months // 12, months % 12 + 1, 1)
