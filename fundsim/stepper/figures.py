"""The figures that can be asked about, and conditions on them. Nothing is evaluated as Python."""

import datetime
import math
import operator
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from fundsim.data.labels import class_key
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.balance_sheet import BalanceSheet
from fundsim.engine.trace import Event, show_figure
from fundsim.errors import InputError, suggest

_BALANCES = tuple(account.figure for account in Account if account.figure)
FIGURES = (
    *dict.fromkeys(("funding_ratio", "surplus", "reserve", "assets", *_BALANCES)),
    *("risk", "risk_budget", "pension_index", "bonus"),
)
"""Those that every fund has. An agent's own accounts are figures too."""

_MEASURES = ("weight", "value", "target")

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


def accounts_in(name: str, books: BalanceSheet) -> list[AnyAccount]:
    """List the accounts whose balances add up to a figure."""
    if name == "assets":
        return [Account.RESERVE, Account.SURPLUS]
    return [account for account in books.balances if account.figure == name]


def class_figures(classes: Iterable[str]) -> list[str]:
    """Name the figures of some asset classes, such as equity_weight."""
    return [f"{class_key(name)}_{measure}" for name in classes for measure in _MEASURES]


def class_and_measure(event: Event, name: str) -> tuple[str, str] | None:
    """Split a class's figure into the class and what is measured. Any other figure has neither."""
    key, _, measure = name.rpartition("_")
    if measure not in _MEASURES or accounts_in(name, event.after):
        return None
    return next((each for each in event.holdings if class_key(each) == key), key), measure


def figure_in_words(event: Event, name: str) -> str:
    """Write a figure as it stands after an event."""
    parts = class_and_measure(event, name)
    value = figure(event, name)
    return (
        f"{value:.1%}" if parts and parts[1] == "target" else show_figure(name, value, event.words)
    )


def figure(event: Event, name: str) -> float:
    """Give a figure as it stands after an event. The bonus is zero except where one is declared."""
    if name == "funding_ratio":
        return event.after.funding_ratio
    if name == "bonus":
        return event.decision.taken if event.decision and event.decision.kind == name else 0.0
    if accounts := accounts_in(name, event.after):
        return sum(map(event.after.balances.__getitem__, accounts))
    if parts := class_and_measure(event, name):
        held = event.holdings.get(parts[0])
        return float(getattr(held, parts[1])) if held else 0.0
    return float(getattr(event, name))


def figure_named(text: str, figures: Sequence[str] = FIGURES) -> str:
    """Find the figure that a text names. A class's bare name is its value, if nothing else."""
    name = "_".join(text.lower().replace("-", " ").split())
    for spelling in (name, class_key(text), f"{class_key(text)}_value"):
        if spelling in figures:
            return spelling
    raise InputError(f'There is no figure "{text[:40]}". {suggest(name, figures)}')


def parse_number(text: str) -> float:
    pattern = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*(%|bp|bn|m|)"
    match = re.fullmatch(pattern, text.strip().lower().replace("−", "-"))
    if not match:
        raise InputError(f'"{text[:40]}" is not a number, such as 1.05, 105%, 25bp, 300m or 2bn.')
    return float(match[1]) * _SIZES[match[2]]


def parse_date(text: str) -> datetime.date:
    """Read a date. A year or a month stands for its last day."""
    if match := re.fullmatch(r"([12]\d{3})(?:-(\d\d?)(?:-(\d\d?))?)?", text.strip()):
        year = int(match[1])
        month = int(match[2] or 12)
        try:
            if match[3]:
                return datetime.date(year, month, int(match[3]))
            in_next_month = datetime.date(year, month, 28) + datetime.timedelta(4)
            return in_next_month.replace(day=1) - datetime.timedelta(1)
        except ValueError:
            pass
    raise InputError(f'"{text[:40]}" is not a date, such as 2040, 2040-06 or 2040-06-30.')


def parse_condition(text: str, figures: Sequence[str] = FIGURES) -> Callable[[Event], bool]:
    """Read comparisons such as `funding_ratio < 1.05`, joined by "and" and "or"."""
    alternatives = [
        [_comparison(part, figures) for part in re.split(r"\s+and\s+", alternative)]
        for alternative in re.split(r"\s+or\s+", text.strip().lower())
    ]
    return lambda event: any(all(holds(event) for holds in parts) for parts in alternatives)


def _comparison(text: str, figures: Sequence[str]) -> Callable[[Event], bool]:
    match = re.fullmatch(rf"(\w[\w' -]*?)\s*({'|'.join(_COMPARISONS)})\s*(\S.*)", text)
    if not match:
        raise InputError(f'"{text[:60]}" is not a condition, such as funding_ratio < 1.05.')
    left = match[1]
    compare = _COMPARISONS[match[2]]
    right = match[3]
    limit: Any
    if left == "date":
        limit = parse_date(right)
        return lambda event: bool(compare(event.date, limit))
    name = figure_named(left, figures)
    if right[0].isalpha():
        other = figure_named(right, figures)
        # A risk that fills its budget exactly is not above it by rounding.
        return lambda event: bool(
            compare(*(float(f"{figure(event, n):.9g}") for n in (name, other)))
        )
    limit = parse_number(right)
    most = {"funding_ratio": 10, "bonus": 0.5}.get(name, math.inf)
    if name.endswith("_weight") and "%" not in right:
        most = 2
    if abs(limit) > most:
        raise InputError(
            f"{name} is a fraction. For {limit:g}%, write {limit / 100:g} or {limit:g}%."
        )
    return lambda event: bool(compare(figure(event, name), limit))
