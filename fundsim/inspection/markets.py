"""Inspecting histories, curves and scenario sets."""

import contextlib
import datetime
import math
from collections.abc import Mapping, Sequence

import attrs

from fundsim.clock import month_text
from fundsim.errors import InputError
from fundsim.inspection.query import MOST_COLUMNS, Inspection, Query, few, one_or_each, unshown
from fundsim.readers.curves import Quotes, maturities_of, quotes_on
from fundsim.readers.dated import DatedTable
from fundsim.readers.history import Series
from fundsim.readers.matrices import TIME_TITLES, open_matrix
from fundsim.readers.scenario_sets import read_set
from fundsim.readers.sheets import pick
from fundsim.readers.workbooks import sheet_names

_HIGHEST_YIELD = 25
_ASK_UNIT = '# unit = "percent"  # or "fraction"'
_ASK_QUOTES = """\
# Say what the file does not:
# quotes = "zero"  # or "par", as the US Treasury's are
# compounding = "yearly"  # or "half-yearly", "quarterly", "continuous"
"""
_OF_A_SET = (
    'period = "year"  # or "month" or "quarter"\n',
    'unit = "fraction"  # or "percent"\n',
    'holds = "returns"  # or "excess-returns"\n',
)
_IF_CURVES = (
    "# If each row is a curve in time, use [curve] instead, with maturities = [0.25, 1, 10].\n"
)


def inspect_dated(query: Query, table: DatedTable) -> Inspection:
    """A row a date: curves if the titles are maturities, and otherwise a history."""
    if not maturities_of(table) or (query.column is not None and not query.date):
        return _history(query, table)
    dates = table.dates(query.date_order)
    day = query.date or max(dates)
    chosen = {"": quotes_on(table, day, query.date_order)}
    found = inspect_curve(query, chosen, list(table.columns.values()), table.sheet.name, day)
    return attrs.evolve(found, period=f"{min(dates)} to {max(dates)}; shown for {day}")


def _history(query: Query, table: DatedTable) -> Inspection:
    places = [table.find_column(query.column)] if query.column else [*table.columns][:MOST_COLUMNS]
    if not places:
        raise InputError(f"{table.file}: it has dates, but no column of numbers.")
    chosen = {table.columns[place]: Series.of(table, place, query.date_order) for place in places}
    first = next(iter(chosen.values()))
    highest = max(cell.number or 0.0 for cell in first.known)
    levels = "yields" if highest < _HIGHEST_YIELD else "prices"
    holds, unit = levels if first.looks_like_levels else "excess-returns", "unknown"
    if holds != "prices" or first.says_percent:
        with contextlib.suppress(InputError):
            unit = first.unit(None, of_yields=holds == "yields")
    toml = query.toml("market", table.sheet.name, model="history", column=first.title or None)
    toml += f'holds = "{holds}"  # a guess: "excess-returns", "returns", "prices" or "yields"\n'
    toml += f"{_ASK_UNIT}; prices need none\n" if unit == "unknown" else f'unit = "{unit}"\n'
    return Inspection(
        kind=f"{'daily' if first.is_daily else 'monthly'} history",
        sheet=table.sheet.name,
        columns=list(table.columns.values()),
        period=f"{month_text(min(first.by_month))} to {month_text(max(first.by_month))}",
        unit=unit,
        warnings=[f"{name}: {fault}" for name, own in chosen.items() for fault in few(own.faults())]
        + unshown([*table.columns.values()], places),
        values=one_or_each({title: _by_date(query, own) for title, own in chosen.items()}),
        toml=toml,
    )


def _by_date(query: Query, series: Series) -> dict[str, float | None]:
    def label(date: datetime.date) -> str:
        return date.isoformat()[: 10 if series.is_daily else 7]

    return {
        label(cell.date): cell.number
        for cell in series.known
        if query.year in (None, cell.date.year)
        if not query.date or label(cell.date) == label(query.date)
    }


def inspect_curve(
    query: Query,
    chosen: Mapping[str, Quotes],
    titles: Sequence[str],
    sheet: str,
    day: datetime.date | None = None,
) -> Inspection:
    title, first = next(iter(chosen.items()))
    is_percent = first.says_percent or max(map(abs, first.rates.values())) > 1
    unit = "fraction" if first.eiopa else "percent" if is_percent else "unknown"
    toml = '[curve]\nmodel = "hull-white"\n\n'
    toml += query.toml("curve.opening", sheet, column=title or None, date=day)
    if not first.eiopa:
        toml += (f"{_ASK_UNIT}\n" if unit == "unknown" else f'unit = "{unit}"\n') + _ASK_QUOTES
    rates = {name: {f"{m:.6g}": r for m, r in own.rates.items()} for name, own in chosen.items()}
    return Inspection(
        kind="yield curve" + " from EIOPA" * bool(first.eiopa),
        sheet=sheet,
        columns=titles,
        period=f"maturities {min(first.rates):.3g} to {max(first.rates):g} years",
        unit=unit,
        warnings=unshown(titles, chosen),
        values=one_or_each(rates),
        toml=toml,
    )


def inspect_set(query: Query, dnb_sheet: str = "") -> Inspection:
    """`dnb_sheet` is the one to show, if it is DNB's workbook and none was asked for."""
    source, column, is_dnb = query.source, query.column, bool(dnb_sheet)
    sheets = sheet_names(source.file) if is_dnb else []
    if is_dnb:
        source = source._replace(
            sheet=pick(source.file, sheets, source.sheet or dnb_sheet, "sheet")
        )
    matrix, sheet = open_matrix(source), str(source.sheet or "")
    is_long = matrix.place(TIME_TITLES) is not None
    stored = read_set(source, (column,) if column else None, one_path=bool(column) and not is_long)
    start = stored.first_time if stored.first_time is not None else 0 if column else 1
    names = list(stored.titles) if is_long or column else [""]
    values = {
        name: {str(time): v for time, v in enumerate(own.tolist(), start) if not math.isnan(v)}
        for name, own in zip(names, stored.block(range(1))[..., 0].T, strict=True)
    }
    toml = query.toml("market", sheet, model="scenario-set", column=names[0] if is_long else None)
    toml += "".join(line if is_dnb else f"# {line}" for line in _OF_A_SET)
    return Inspection(
        kind=f"{'long' if is_long else 'wide'} scenario set" + " from DNB" * is_dnb,
        sheet=sheet,
        columns=sheets or matrix.titles[:20],
        period=f"{stored.shape[0]:,} rows of {stored.shape[1]:,} times; the first is shown",
        unit="fraction" if is_dnb else "unknown",
        values=one_or_each(values),
        toml=toml if is_long or is_dnb else toml + _IF_CURVES,
    )
