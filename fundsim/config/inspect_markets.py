"""Inspecting histories and curves."""

import contextlib
import datetime
import re
import tomllib
from collections.abc import Mapping, Sequence

import attrs

from fundsim.config.inspection_query import (
    MOST_COLUMNS,
    UNITS,
    Ask,
    Inspection,
    Query,
    fault_of,
    few,
    one_or_each,
    unshown,
)
from fundsim.core.ticks import month_text
from fundsim.data.curve_quotes import (
    CurveKeys,
    Quotes,
    dates_of,
    days_with_rates,
    quotes_across,
    quotes_down,
    rate_places,
)
from fundsim.data.dated_tables import figure_places
from fundsim.data.monthly_series import Series
from fundsim.data.publishers import EIOPA
from fundsim.data.table import Table
from fundsim.errors import InputError, listed
from fundsim.markets.opening_curve import OpeningCurve

_ANY_CONVENTION = {"quotes": "zero", "compounding": "yearly"}
_USUAL_COLUMNS = (r"adj(usted|\.)?[ _]?close", r"\bclose\b", "mkt-rf")
_HOLDS = {  # by the words in a title
    r"excess|mkt-rf": "excess-returns",
    r"close|price|\bcpi|\bhicp\b|\bindex\b|\bnav\b|\bkurs\b": "prices",
    r"yield|interest rate|^d?gs\d|^tb\dms|^irltlt": "yields",
    r"return|afkast|rendement": "returns",
}
_CONSUMER_PRICES = r"\bcpi|\bhicp\b|consumer price|inflation|forbrugerpris|verbraucherpreis"


def inspect_curve(query: Query, table: Table) -> Inspection:
    """Show one day's curve: that of the query's date, or else the last."""
    keys = CurveKeys(query.column, query.date_order, maturities=query.maturities)
    dates = dates_of(table, query.date_order)
    day = query.date or (max(days_with_rates(table, dates)) if dates else None)
    if table.key.role == "date":
        titles = [table.header.at(place) for place in table.columns]
        found = _curve(query, {"": quotes_across(table, day, keys)}, titles, table.sheet.name, day)
        return attrs.evolve(found, period=f"{min(dates)} to {max(dates)}; shown for {day}")
    titles = list(map(table.name, rate_places(table)))
    if not titles:
        raise InputError(f"{table.file}: it has maturities, but no column of numbers.")
    names = titles[:MOST_COLUMNS] if query.column is None else [query.column]
    chosen = {}
    faults = []
    for name in names:
        try:
            chosen[name] = quotes_down(table, day, keys._replace(column=name))
        except InputError as error:  # a fault in one column does not hide the others
            faults.append((name, error))
    if not chosen:
        raise faults[0][1]
    found = _curve(query, chosen, titles, table.sheet.name, day)
    warnings = [f"{name}: {str(error).removeprefix(f'{table.file}: ')}" for name, error in faults]
    return attrs.evolve(found, warnings=[*few(warnings), *found.warnings])


def inspect_history(query: Query, table: Table) -> Inspection:
    """Show a table of dated figures, with the lines that use its likeliest column."""
    places = [*table.columns][:MOST_COLUMNS]
    if query.column or table.stated("value"):
        places = [table.value_column(query.column, "value", figure_places(table))]
    if not places:
        raise InputError(f"{table.file}: it has dates, but no column of numbers.")
    chosen = {table.name(place): Series.of(table, place, query.date_order) for place in places}
    usual = [
        own
        for words in _USUAL_COLUMNS
        for own in chosen.values()
        if re.search(words, own.words.lower())
    ]
    series = (usual or [*chosen.values()])[0]
    is_chosen = bool(usual) or len(chosen) == 1
    holds = _holds(series) if is_chosen else None
    unit = None
    if holds != "prices":
        with contextlib.suppress(InputError):
            unit = series.unit(None, series.reading.copy(), of_yields=holds == "yields")
    is_inflation = re.search(_CONSUMER_PRICES, f"{series.words} {_labels(table)}".lower())
    column = (series.title or None) if is_chosen else Ask(f"one of {listed(chosen, 8)}")
    stated_unit = unit if is_chosen and unit else UNITS
    maturity = Ask("the years of the bond that is held, or 0 for cash")
    toml = query.toml(
        "inflation" if is_inflation else "market",
        table.sheet.name,
        model="history",
        column=column,
        holds=holds or Ask('"excess-returns", "returns", "prices" or "yields". No title says'),
        unit=None if holds == "prices" else stated_unit,
        maturity=maturity if holds == "yields" else None,
    )
    warnings = [f"{name}: {fault}" for name, own in chosen.items() for fault in few(own.faults())]
    warnings += unshown([*table.columns.values()], places)
    return Inspection(
        kind=f"{_frequency(series)} history",
        sheet=table.sheet.name,
        columns=list(table.columns.values()),
        period=f"{month_text(min(series.by_month))} to {month_text(max(series.by_month))}",
        unit=unit or "unknown",
        warnings=warnings,
        values=one_or_each({title: _by_date(query, own) for title, own in chosen.items()}),
        toml=toml,
        left_out=series.reading.left_out,
    )


def _frequency(series: Series) -> str:
    if series.is_daily:
        return "daily"
    return "quarterly" if series.is_quarterly else "monthly"


def _labels(table: Table) -> str:
    """Give the words that stand in every row, by which a statistics office names its series."""
    places = (place for place in range(table.width) if place not in table.columns)
    return " ".join(table.rows[0].at(p) for p in places if len(set(table.cells(p))) == 1)


def _holds(series: Series) -> str | None:
    """Say what a series holds, going by its title unless its numbers say otherwise."""
    title = series.words.lower()
    said = {holds for words, holds in _HOLDS.items() if re.search(words, title)}
    numbers = [cell.number or 0.0 for cell in series.known]
    if min(numbers) <= 0 or re.search("%|per ?cent|change", title):
        said.discard("prices")
    if series.looks_like_levels or min(numbers) > 5:
        said -= {"returns", "excess-returns"}
    if "excess-returns" in said:
        said.discard("returns")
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
    layout = first.layout
    largest = max(map(abs, first.rates.values()))
    is_open = bool(title) and query.column is None and len(titles) > 1
    unit = first.unit or ("percent" if 1 < largest <= 15 else None)
    ask_compounding = Ask('"yearly", "half-yearly", "quarterly" or "continuous"')
    opening = query.toml(
        "curve.opening",
        sheet,
        column=Ask(f"one of {listed(titles, 8)}") if is_open else title or None,
        date=day,
        maturities=query.maturities,
        unit=unit or UNITS,
        quotes=layout.quotes if layout else Ask('"zero" or "par". The file does not say'),
        compounding=layout.compounding if layout else ask_compounding,
    )
    rates = {name: {f"{m:.6g}": r for m, r in own.rates.items()} for name, own in chosen.items()}
    is_named = layout and (layout is not EIOPA or first.eiopa)
    return Inspection(
        kind="yield curve" + (f" from {layout.publisher}" if layout and is_named else ""),
        sheet=sheet,
        columns=titles,
        period=f"maturities {min(first.rates):.3g} to {max(first.rates):g} years",
        unit=unit or "unknown",
        warnings=unshown(titles, chosen) + _as_in_a_scenario(query, opening),
        values=one_or_each(rates),
        toml=f'[curve]\nmodel = "hull-white"\n\n{opening}',
        left_out=[] if is_open else first.reading.left_out,
    )


def _as_in_a_scenario(query: Query, opening: str) -> list[str]:
    """Give the refusal or the notes that these lines would meet in a scenario."""
    file = query.source.file
    keys = tomllib.loads(opening)["curve"]["opening"] | {"file": file}
    # The checks of a curve's level hardly depend on how it is quoted.
    keys |= {key: usual for key, usual in _ANY_CONVENTION.items() if keys[key] == "?"}
    notes: list[str] = []
    if "?" in keys.values():
        return notes
    faults = fault_of(lambda: notes.extend(OpeningCurve(**keys).readings["file"].notes), file)
    return faults + notes
