"""Every day's curve from one file, in which a maturity may start late, pause or end early."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from fundsim.core.formatting import counted
from fundsim.core.settings import spell
from fundsim.data.curve_quotes import (
    NOT_QUOTED,
    ROLES,
    CurveKeys,
    Quotes,
    check_one_curve,
    check_spot,
    date_place,
    dates_of,
    find_curve_table,
    is_quoted,
    rate_places,
    refuse_two_curves,
)
from fundsim.data.maturities import (
    Axis,
    is_same_maturity,
    maturities_across,
    maturities_down,
    name_of_column,
)
from fundsim.data.reading import Reading
from fundsim.data.sheets import Row
from fundsim.data.source import Source
from fundsim.data.table import Table, not_found
from fundsim.data.units import unit_of
from fundsim.errors import listed

_NO_RATE = (*NOT_QUOTED, "#n/a")  # as FRED's workbooks mark holidays, and days before a series

_Cells: TypeAlias = dict[datetime.date, dict[float, tuple[Row, int]]]
"""The row and the column of each rate, by day and maturity."""


class Gap(NamedTuple):
    """A day that has some rates, but lacks one that is wanted."""

    day: datetime.date
    problem: str
    present: tuple[float, ...]
    """The maturities that it does have."""


class DailyQuotes(NamedTuple):
    """Every day's rates as the file has them, and the days that lack one."""

    highest: Quotes
    """The highest rate of each maturity, which settles the unit."""
    wanted: tuple[float, ...]
    rates: dict[datetime.date, dict[float, float]]
    """The rates by day and maturity, both in order.

    Par yields include the maturities that are not wanted.
    """
    gaps: list[Gap]
    names: Mapping[float, str]
    """What the scenario calls each maturity, if the file does not name them."""


class _Grid(NamedTuple):
    axis: Axis
    cells: _Cells
    title: str
    names: dict[float, str]


def read_daily_quotes(source: Source, keys: CurveKeys) -> DailyQuotes:
    """Read every day's curve from a file of either layout."""
    table = find_curve_table(source, keys.maturities, needs_dates=True)
    reading = table.reading(ROLES)
    table.account_for_rows(reading)
    read_grid = _across if table.key.role == "date" else _down
    grid = read_grid(table, keys, reading)
    layout = grid.axis.layout
    filled = _filled(grid.cells)
    known = sorted({years for own in filled.values() for years in own})
    wanted = _wanted(known, grid.axis, keys, reading)
    # A par yield is the coupon of a bond, whose price depends on all the shorter rates.
    is_par = (keys.quotes or (layout and layout.quotes)) == "par"
    used = known if is_par else wanted
    unused = [f"{years:.4g}" for years in sorted({*grid.axis.years.values()} - {*used})]
    if unused:
        reading.left_out.append(f"The maturities {listed(unused, 12)}: not among those used.")
    if holidays := len(grid.cells) - len(filled):
        reading.left_out.append(f"{counted(holidays, 'day')} without any rate.")

    rates, texts = _numbers(table, filled, used, reading)
    gaps = []
    for day in filled:
        if lacking := [years for years in wanted if years not in rates[day]]:
            readable = rates.pop(day)  # a day with a gap is not kept
            present = {*filled[day]} - ({*used} - {*readable})
            gaps.append(Gap(day, _lack(grid.cells[day], day, lacking[0]), tuple(sorted(present))))
    names = grid.names if grid.axis.is_stated else {}
    if len(rates) < 2:
        mend = f" {gaps[-1].problem}. {fewer_maturities(gaps[-2:], wanted, names)}" if gaps else ""
        raise reading.refusal(f"it has rates for fewer than two days.{mend}".rstrip())

    highest = {
        years: max((own.get(years, 0.0) for own in rates.values()), key=abs) for years in used
    }
    unit = unit_of(texts, grid.title, keys.unit, reading)
    if not unit and layout:
        unit = layout.unit_of(highest.values())
    return DailyQuotes(
        Quotes(highest, unit, layout, {}, reading), tuple(wanted), rates, gaps, names
    )


def fewer_maturities(
    gaps: Sequence[Gap], wanted: Collection[float], names: Mapping[float, str]
) -> str:
    """Advise the maturities that all of these days have, if there are any."""
    present = set.intersection(*(set(gap.present) for gap in gaps))
    kept = sorted(present.intersection(wanted) or present)
    if not kept:
        return ""
    key = {names[years]: years for years in kept} if names else [round(years, 4) for years in kept]
    return f"To do with the rates that are there, set maturities = {spell(key)}."


def _across(table: Table, keys: CurveKeys, reading: Reading) -> _Grid:
    axis = maturities_across(table, keys.quotes, keys.maturities, reading)
    check_one_curve(table, axis, reading)
    table.account_for_columns(reading, axis.years, "not maturities of this curve")
    rows: dict[datetime.date, Row] = {}
    cells: _Cells = {}
    for row, day in zip(table.rows, dates_of(table, keys.order), strict=True):
        if all(row.at(place).lower() in _NO_RATE for place in axis.years):
            cells.setdefault(day, {})
            continue
        first = rows.setdefault(day, row)
        if first is not row:
            table.refuse_repeated(first, row, str(day), (table.key_place, *axis.years))
        cells[day] = {years: (row, place) for place, years in axis.years.items()}
    names = {years: name_of_column(table, place) for place, years in axis.years.items()}
    return _Grid(axis, cells, table.words(min(axis.years)), names)


def _down(table: Table, keys: CurveKeys, reading: Reading) -> _Grid:
    if date_place(table) is None:
        problem = "it has a row for each maturity, but no dates, and a daily curve needs them"
        raise not_found(table.source, problem, ("date", "maturity", "rate"))
    places = rate_places(table)
    if len(places) != 1:
        titles = listed(f'"{table.name(place)}"' for place in places) or "no figures"
        others = {role: names[0] for role, names in table.source.columns}
        raise reading.refusal(
            f"it has {titles} beside its maturities. Say which are the rates: "
            f"columns = {spell(others | {'rate': '?'})}."
        )
    place = places[0]
    axis = maturities_down(table, keys.quotes, keys.maturities, reading)
    check_spot(f"{table.words(place)} {table.sheet.name}", reading)
    table.account_for_columns(reading, (place, date_place(table)), "not the chosen curve")
    dates = dates_of(table, keys.order)
    cells: _Cells = {}
    names = {}
    for number, years in axis.years.items():
        row = table.rows[number]
        of_day = cells.setdefault(dates[number], {})
        first, _ = of_day.setdefault(years, (row, place))
        if first is not row:
            what = f"the {years:g}-year rate on {dates[number]}"
            refuse_two_curves(table, first, row, what, place)
        names[years] = row.at(table.key_place)
    return _Grid(axis, cells, table.words(place), names)


def _filled(cells: _Cells) -> _Cells:
    """Put the cells in order, without those that say there is no rate, or days with only those."""
    filled: _Cells = {}
    for day in sorted(cells):
        for years, (row, place) in sorted(cells[day].items()):
            if years and row.at(place).lower() not in _NO_RATE:
                filled.setdefault(day, {})[years] = row, place
    return filled


def _wanted(known: list[float], axis: Axis, keys: CurveKeys, reading: Reading) -> list[float]:
    """Choose the maturities that the scenario lists, or else all."""
    if not keys.maturities or isinstance(keys.maturities, Mapping) or axis.is_stated:
        return known
    for years in keys.maturities:
        if not any(is_same_maturity(years, own) for own in known):
            every = listed((f"{each:.5g}" for each in known), 12)
            raise reading.refusal(f"it has no {years:g}-year rate. Its maturities are {every}.")
    return [own for own in known if any(is_same_maturity(own, each) for each in keys.maturities)]


def _numbers(
    table: Table, cells: _Cells, used: Collection[float], reading: Reading
) -> tuple[dict[datetime.date, dict[float, float]], list[str]]:
    """Give the rates by day and maturity, and the texts that they were read from."""
    taken = set(used)
    found = [
        (day, years, row.line, row.at(place))
        for day, own in cells.items()
        for years, (row, place) in own.items()
        if years in taken
    ]
    texts = [text for *_, text in found]
    rates: dict[datetime.date, dict[float, float]] = {day: {} for day in cells}
    for (day, years, line, text), rate in zip(found, table.sheet.numbers(texts), strict=True):
        if rate is not None:
            rates[day][years] = rate
        elif is_quoted(text, years, line, reading):
            problem = f'line {line}: the {years:.4g}-year rate is "{text}"'
            reading.drop(text, problem, "Make it a number")
    return rates, texts


def _lack(cells: Mapping[float, tuple[Row, int]], day: datetime.date, years: float) -> str:
    """Say where the file lacks a day's rate."""
    if years not in cells:
        return f"The {years:.4g}-year rate has no row for {day}"
    row, place = cells[years]
    shown = f'"{row.at(place)}"' if row.at(place) else "blank"
    return f"On line {row.line}, the {years:.4g}-year rate is {shown} for {day}"
