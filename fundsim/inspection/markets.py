"""Inspecting histories, curves and scenario sets."""

import contextlib
import datetime
import math
import re
from collections.abc import Mapping, Sequence

import attrs

from fundsim.clock import month_text
from fundsim.core.formatting import listed
from fundsim.errors import InputError
from fundsim.inspection.query import (
    MOST_COLUMNS,
    Ask,
    Inspection,
    Query,
    commented,
    few,
    one_or_each,
    unshown,
)
from fundsim.readers.curves import (
    Quotes,
    dates_of,
    maturities_of,
    quotes_across,
    quotes_down,
    rate_places,
)
from fundsim.readers.history import Series
from fundsim.readers.matrices import SCENARIO_TITLES, TIME_TITLES, open_matrix
from fundsim.readers.publishers import EIOPA
from fundsim.readers.scenario_sets import read_set
from fundsim.readers.sheets import pick_sheet
from fundsim.readers.table import Table
from fundsim.readers.workbooks import sheet_names

_UNITS = Ask('"fraction", "percent" or "basis-points"')
_USUAL_COLUMNS = (r"adj(usted|\.)?[ _]?close", r"\bclose\b", "mkt-rf")
_HOLDS = {  # by the words in a title
    r"excess|mkt-rf": "excess-returns",
    r"close|price|\bcpi|\bhicp\b|\bindex\b|\bnav\b|\bkurs\b": "prices",
    r"yield|interest rate|^d?gs\d|^tb\dms|^irltlt": "yields",
    r"return|afkast|rendement": "returns",
}
_CONSUMER_PRICES = r"\bcpi|\bhicp\b|consumer price|inflation|forbrugerpris|verbraucherpreis"


def inspect_dated(query: Query, table: Table) -> Inspection:
    """A row a date: curves if the titles are maturities, and otherwise a history."""
    if not maturities_of(table)[1] or (query.column is not None and not query.date):
        return _history(query, table)
    dates = dates_of(table, query.date_order)
    quoted = (
        d
        for d, row in zip(dates, table.rows, strict=True)
        if re.search(r"\d", "".join(row.cells[table.key_place + 1 :][-3:]))
    )
    day = query.date or max(quoted, default=max(dates))
    chosen = {"": quotes_across(table, day, query.date_order)}
    titles = [table.header.at(place) for place in table.columns]
    found = _curve(query, chosen, titles, table.sheet.name, day)
    return attrs.evolve(found, period=f"{min(dates)} to {max(dates)}; shown for {day}")


def inspect_maturities(query: Query, table: Table) -> Inspection:
    """A row a maturity."""
    titles = list(map(table.name, rate_places(table)))
    day = query.date or max(dates_of(table, query.date_order), default=None)
    names = titles[:MOST_COLUMNS] if query.column is None else [query.column]
    chosen = {name: quotes_down(table, name, day, query.date_order) for name in names}
    return _curve(query, chosen, titles, table.sheet.name, day)


def _history(query: Query, table: Table) -> Inspection:
    places = [*table.columns][:MOST_COLUMNS]
    if query.column or table.stated("value"):
        places = [table.value_column(query.column, "value")]
    if not places:
        raise InputError(f"{table.file}: it has dates, but no column of numbers.")
    chosen = {table.columns[place]: Series.of(table, place, query.date_order) for place in places}
    usual = [
        own
        for words in _USUAL_COLUMNS
        for own in chosen.values()
        if re.search(words, own.words.lower())
    ]
    series, is_chosen = (usual or [*chosen.values()])[0], bool(usual) or len(chosen) == 1
    holds, unit = _holds(series) if is_chosen else None, None
    with contextlib.suppress(InputError):
        unit = (
            series.unit(None, series.reading.copy(), of_yields=holds == "yields")
            if holds != "prices"
            else None
        )
    is_inflation = re.search(_CONSUMER_PRICES, series.words.lower())
    toml = query.toml(
        "inflation" if is_inflation else "market",
        table.sheet.name,
        model="history",
        column=series.title or None if is_chosen else Ask(f"one of {listed(chosen, 8)}"),
        holds=holds or Ask('"excess-returns", "returns", "prices" or "yields". No title says'),
        unit=None if holds == "prices" else (is_chosen and unit) or _UNITS,
        maturity=Ask("the years of the bond that is held, or 0 for cash")
        if holds == "yields"
        else None,
    )
    every = "daily" if series.is_daily else "quarterly" if series.is_quarterly else "monthly"
    return Inspection(
        kind=f"{every} history",
        sheet=table.sheet.name,
        columns=list(table.columns.values()),
        period=f"{month_text(min(series.by_month))} to {month_text(max(series.by_month))}",
        unit=unit or "unknown",
        warnings=[f"{name}: {fault}" for name, own in chosen.items() for fault in few(own.faults())]
        + unshown([*table.columns.values()], places),
        values=one_or_each({title: _by_date(query, own) for title, own in chosen.items()}),
        toml=toml,
        left_out=series.reading.left_out,
    )


def _holds(series: Series) -> str | None:
    """What its title says, unless its numbers say otherwise."""
    title = series.words.lower()
    said = {holds for words, holds in _HOLDS.items() if re.search(words, title)}
    numbers = [cell.number or 0.0 for cell in series.known]
    if min(numbers) <= 0 or re.search("%|per ?cent|change", title):
        said.discard("prices")
    if series.looks_like_levels or min(numbers) > 5:
        said -= {"returns", "excess-returns"}
    said -= {"returns"} if "excess-returns" in said else set()
    return said.pop() if len(said) == 1 else None


def _by_date(query: Query, series: Series) -> dict[str, float | None]:
    def label(date: datetime.date) -> str:
        return date.isoformat()[: 10 if series.is_daily else 7]

    return {
        label(cell.date): cell.number
        for cell in series.known
        if query.year in (None, cell.date.year)
        if not query.date or label(cell.date) == label(query.date)
    }


def _curve(
    query: Query,
    chosen: Mapping[str, Quotes],
    titles: Sequence[str],
    sheet: str,
    day: datetime.date | None,
) -> Inspection:
    title, first = next(iter(chosen.items()))
    layout, largest = first.layout, max(map(abs, first.rates.values()))
    unit = first.unit or ("percent" if 1 < largest <= 15 else None)
    toml = '[curve]\nmodel = "hull-white"\n\n' + query.toml(
        "curve.opening",
        sheet,
        column=Ask(f"one of {listed(titles, 8)}") if len(chosen) > 1 else title or None,
        date=day,
        unit=unit or _UNITS,
        quotes=layout.quotes if layout else Ask('"zero" or "par". The file does not say'),
        compounding=(layout and layout.compounding)
        or Ask('"yearly", "half-yearly", "quarterly" or "continuous"'),
    )
    rates = {name: {f"{m:.6g}": r for m, r in own.rates.items()} for name, own in chosen.items()}
    is_named = layout and (layout is not EIOPA or first.eiopa)
    return Inspection(
        kind="yield curve" + (f" from {layout.publisher}" if layout and is_named else ""),
        sheet=sheet,
        columns=titles,
        period=f"maturities {min(first.rates):.3g} to {max(first.rates):g} years",
        unit=unit or "unknown",
        warnings=unshown(titles, chosen),
        values=one_or_each(rates),
        toml=toml,
        left_out=first.reading.left_out if len(chosen) == 1 else [],
    )


def inspect_set(query: Query, dnb_sheet: str = "") -> Inspection:
    """`dnb_sheet` is the one to show, if it is DNB's workbook and none was asked for."""
    source, column, is_dnb = query.source, query.column, bool(dnb_sheet)
    sheets = sheet_names(source.file) if is_dnb else []
    if is_dnb:
        source = source._replace(sheet=pick_sheet(source.file, source.sheet or dnb_sheet))
    matrix, sheet = open_matrix(source), str(source.sheet or "")
    is_long = matrix.place(TIME_TITLES) is not None
    stored = read_set(source, (column,) if column else None, one_path=bool(column) and not is_long)
    start = stored.first_time if stored.first_time is not None else 0 if column else 1
    names = list(stored.titles) if is_long or column else [""]
    values = {
        name: {str(time): v for time, v in enumerate(own.tolist(), start) if not math.isnan(v)}
        for name, own in zip(names, stored.block(range(1))[..., 0].T, strict=True)
    }
    is_shares = is_dnb and sheet.startswith("4_")
    toml = query.toml(
        "inflation" if is_dnb and "inflatie" in sheet else "market",
        sheet,
        model="scenario-set",
        column=(names[0] if len(names) == 1 else Ask(f"one of {listed(names, 8)}"))
        if is_long
        else None,
        period="year" if is_dnb else Ask('"month", "quarter" or "year"'),
        unit="fraction" if is_dnb else _UNITS,
        holds="returns" if is_shares else None if is_dnb else Ask('"returns" or "excess-returns"'),
    )
    if is_dnb and not is_shares and "inflatie" not in sheet:
        toml = query.toml("curve", model="scenario-set", period="year", unit="fraction")
    is_sure = is_dnb or matrix.place(SCENARIO_TITLES) is not None
    doubt = (
        "No title says what its rows are. It may be a scenario set, with a row for each scenario."
    )
    if not is_sure:
        toml = commented(toml, "If each row is a scenario:")
        toml += "# If each row is a curve in time, use [curve], with maturities = [0.25, 1, 10].\n"
    return Inspection(
        kind=f"{'long' if is_long else 'wide'} scenario set"
        + " from DNB" * is_dnb
        + ", perhaps" * (not is_sure),
        sheet=sheet,
        columns=sheets or matrix.titles[:20],
        period=f"{stored.shape[0]:,} rows of {stored.shape[1]:,} times; the first is shown",
        unit="fraction" if is_dnb else "unknown",
        warnings=[doubt] * (not is_sure),
        values=one_or_each(values),
        toml=toml,
    )
