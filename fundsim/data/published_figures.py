"""A fund's published figures, with a row for the end of each month, quarter or year."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fundsim.core.ticks import month_number, month_text
from fundsim.data.dated_tables import dates_in, read_dated_table
from fundsim.data.dates import DateOrder
from fundsim.data.reading import Reading
from fundsim.data.source import Source
from fundsim.data.table import Table
from fundsim.data.titles import multiple_in
from fundsim.data.units import DIVISORS, unit_of

_UNIT = r"( (in )?(pct|per ?cent|%|[a-z]{3} )?(bn|m|mn|k|mio|millions?|billions?|thousands?)?)?"
_TITLES = {
    "assets": "(total |net )?assets",
    "liabilities": "(total )?liabilities|technical provisions",
    "funding_ratio": "funding (ratio|level)|coverage ratio|dekkingsgraad",
    "return": "(fund |total |investment )?returns?",
    "risky_share": "risky( share)?",
    "hedge_ratio": "hedge( ratio)?",
    "indexation": "indexation|(pension )?increase|bonus",
}
_LIKELY = {
    "funding_ratio": (0.3, 5.0),
    "return": (-0.6, 0.8),
    "risky_share": (0.0, 3.0),
    "hedge_ratio": (0.0, 2.0),
    "indexation": (-0.5, 0.3),
}
_OF_A_PERIOD = ("return", "indexation")


class PublishedFigures(NamedTuple):
    months: Sequence[int]
    """Each row is for the end of its month."""
    figures: Mapping[str, Sequence[float]]
    """By role, as fractions. "funding_ratio" is always there."""
    reading: Reading

    @property
    def period(self) -> int:
        """The months from one row to the next."""
        return self.months[1] - self.months[0]


def read_published(source: Source, unit: str | None, order: DateOrder | None) -> PublishedFigures:
    """Read a table of published figures, or refuse it."""
    table = read_dated_table(source)
    reading = table.reading(("date", *_TITLES))
    table.account_for_rows(reading)
    places = {role: table.place(role, f"({titles}){_UNIT}") for role, titles in _TITLES.items()}
    found = {role: place for role, place in places.items() if place is not None}
    if "funding_ratio" not in found and not {"assets", "liabilities"} <= found.keys():
        raise reading.refusal(
            'it needs the columns "assets" and "liabilities", or "funding ratio". To name others, '
            'set columns = { assets = "?", liabilities = "?" }.'
        )
    table.account_for_columns(reading, found.values(), "no figure that a hindcast uses")
    months = _months(table, order)
    in_order = sorted(range(len(months)), key=months.__getitem__)
    _check_no_gap(sorted(months), reading)
    figures = {}
    for role, place in found.items():
        numbers = _column(table, role, place, unit, reading, first_row=in_order[0])
        figures[role] = [numbers[row] for row in in_order]
    if "assets" in figures and "liabilities" in figures:
        _check_amounts(figures, table, found, reading)
    if "assets" in figures and "return" in figures:
        _check_returns(figures["assets"], figures["return"], reading)
    span = f"from {month_text(min(months))} to {month_text(max(months))}"
    used = (f'"{table.name(place)}" as {role.replace("_", " ")}' for role, place in found.items())
    reading.used = f"{', '.join(used)}, {span}."
    return PublishedFigures(sorted(months), figures, reading)


def _months(table: Table, order: DateOrder | None) -> list[int]:
    """Give the month that each row closes. Figures of a month's first day close the one before."""
    dates = dates_in(table, table.key_place, order)
    have_days = all(len(re.findall(r"\w+", cell)) >= 3 for cell in table.cells(table.key_place))
    are_openings = have_days and all(date.day == 1 for date in dates)
    return [month_number(date) - int(are_openings) for date in dates]


def _check_no_gap(months: Sequence[int], reading: Reading) -> None:
    if len(months) < 3:
        raise reading.refusal("it needs at least three dates.")
    period = min(later - earlier for earlier, later in itertools.pairwise(months))
    for earlier, later in itertools.pairwise(months):
        if earlier == later:
            raise reading.refusal(f"it has two rows for {month_text(later)}. Keep one.")
        if period and later - earlier != period:
            raise reading.refusal(f"{month_text(earlier + period)} is missing. Add a row for it.")


def _column(
    table: Table, role: str, place: int, stated: str | None, reading: Reading, first_row: int
) -> list[float]:
    cells = table.cells(place)
    title = table.name(place)
    numbers = []
    for row, number in enumerate(table.sheet.numbers(cells)):
        if number is None and not (row == first_row and role in _OF_A_PERIOD):
            line = table.rows[row].line
            raise reading.refusal(
                f'line {line}: "{title}" must be a number, and not "{cells[row]}".'
            )
        numbers.append(number or 0.0)
    if role not in _LIKELY:
        return numbers
    unit = unit_of(cells, table.words(place), stated, reading)
    if not unit and role == "funding_ratio":
        unit = "percent" if min(numbers) > _LIKELY[role][1] else "fraction"
    if not unit and any(numbers):
        raise reading.refusal(
            f'"{title}" could be fractions or percentages. Set unit to "fraction" or "percent".'
        )
    fractions = [number / DIVISORS[unit or "fraction"] for number in numbers]
    low, high = _LIKELY[role]
    is_too_small = role in ("risky_share", "hedge_ratio") and 0 < max(fractions) < 0.015
    if is_too_small or not low <= min(fractions) <= max(fractions) <= high:
        reading.absurd(
            f'"{title}" runs from {min(fractions):.2%} to {max(fractions):.2%}, so it seems to be '
            f'in another unit than "{unit}"',
            "Check unit, and the column's title",
        )
    return fractions


def _check_amounts(
    figures: dict[str, list[float]], table: Table, places: Mapping[str, int], reading: Reading
) -> None:
    """Work out the funding ratio from the amounts, which must be in one unit."""
    titles = [table.words(places[role]).replace("_", " ") for role in ("assets", "liabilities")]
    if min(figures["liabilities"]) <= 0:
        raise reading.refusal("its liabilities must all be above zero.")
    scale = multiple_in(titles[0]) / multiple_in(titles[1])
    pairs = zip(figures["assets"], figures["liabilities"], strict=True)
    ratios = [scale * assets / liabilities for assets, liabilities in pairs]
    low, high = _LIKELY["funding_ratio"]
    if not low <= min(ratios) <= max(ratios) <= high:
        raise reading.refusal(
            f"its assets are from {min(ratios):.4g} to {max(ratios):.4g} times its liabilities, so "
            "the two are not all in one unit."
        )
    figures.setdefault("funding_ratio", ratios)


def _check_returns(assets: Sequence[float], returns: Sequence[float], reading: Reading) -> None:
    growth = math.hypot(*(later / earlier - 1 for earlier, later in itertools.pairwise(assets)))
    if 0 < math.hypot(*returns[1:]) < 0.03 * growth:
        reading.absurd(
            "its returns are far smaller than the changes in its assets, as if in another unit",
            "Check unit, and the column's title",
        )
