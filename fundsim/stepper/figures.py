"""The figures that can be asked about, and conditions on them. Nothing is evaluated as Python."""

import datetime
import operator
import re
from collections.abc import Callable
from typing import Any

from fundsim.engine.trace import BalanceSheet, Event
from fundsim.errors import InputError, suggest

IN_THE_BOOKS: dict[str, Callable[[BalanceSheet], float]] = {
    "funding_ratio": lambda books: books.funding_ratio,
    "surplus": lambda books: books.surplus,
    "reserve": lambda books: books.reserve,
    "assets": lambda books: books.reserve + books.surplus,
    "exposure": lambda books: books.portfolio,
    "cash": lambda books: books.cash,
    "market_portfolio": lambda books: books.market_portfolio,
    "hedge": lambda books: books.fixed_leg,
    "tax_payable": lambda books: books.tax_payable,
}
FIGURES = (*IN_THE_BOOKS, "risk", "risk_budget", "pension_index", "bonus")

_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_SIZES = {"": 1, "%": 0.01, "bp": 1e-4, "m": 1e6, "bn": 1e9}


def figure(event: Event, name: str) -> float:
    """As it stands after the event. The bonus is zero except where one is declared."""
    if name in IN_THE_BOOKS:
        return IN_THE_BOOKS[name](event.after)
    if name == "bonus":
        return event.decision.taken if event.decision and event.decision.kind == name else 0.0
    return float(getattr(event, name))


def figure_named(text: str) -> str:
    name = "_".join(text.lower().replace("-", " ").split())
    if name not in FIGURES:
        raise InputError(f'There is no figure "{text[:40]}". {suggest(name, FIGURES)}')
    return name


def parse_number(text: str) -> float:
    pattern = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*(%|bp|bn|m|)"
    if not (match := re.fullmatch(pattern, text.strip().lower().replace("−", "-"))):
        raise InputError(f'"{text[:40]}" is not a number, such as 1.05, 105%, 25bp, 300m or 2bn.')
    return float(match[1]) * _SIZES[match[2]]


def parse_date(text: str) -> datetime.date:
    """A year or a month stands for its last day."""
    if match := re.fullmatch(r"([12]\d{3})(?:-(\d\d?)(?:-(\d\d?))?)?", text.strip()):
        year, month = int(match[1]), int(match[2] or 12)
        try:
            if match[3]:
                return datetime.date(year, month, int(match[3]))
            return (datetime.date(year, month, 28) + datetime.timedelta(4)).replace(
                day=1
            ) - datetime.timedelta(1)
        except ValueError:
            pass
    raise InputError(f'"{text[:40]}" is not a date, such as 2040, 2040-06 or 2040-06-30.')


def parse_condition(text: str) -> Callable[[Event], bool]:
    """Comparisons such as `funding_ratio < 1.05`, joined by "and" and "or"."""
    alternatives = [
        [_comparison(part) for part in re.split(r"\s+and\s+", alternative)]
        for alternative in re.split(r"\s+or\s+", text.strip().lower())
    ]
    return lambda event: any(all(holds(event) for holds in parts) for parts in alternatives)


def _comparison(text: str) -> Callable[[Event], bool]:
    if not (match := re.fullmatch(rf"([a-z_ -]+?)\s*({'|'.join(_COMPARISONS)})\s*(\S.*)", text)):
        raise InputError(f'"{text[:60]}" is not a condition, such as funding_ratio < 1.05.')
    left, compare, right = match[1], _COMPARISONS[match[2]], match[3]
    limit: Any
    if left == "date":
        limit = parse_date(right)
        return lambda event: bool(compare(event.date, limit))
    name = figure_named(left)
    if right[0].isalpha():
        other = figure_named(right)
        # A risk that fills its budget exactly is not above it by rounding.
        return lambda event: bool(
            compare(*(float(f"{figure(event, n):.9g}") for n in (name, other)))
        )
    limit = parse_number(right)
    if name in ("funding_ratio", "bonus") and abs(limit) > (10 if name == "funding_ratio" else 0.5):
        raise InputError(
            f"{name} is a fraction. For {limit:g}%, write {limit / 100:g} or {limit:g}%."
        )
    return lambda event: bool(compare(figure(event, name), limit))
