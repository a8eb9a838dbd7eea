"""Rates by maturity: down a column, as EIOPA has them, or along a row of a dated table."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from fundsim.core.formatting import counted, listed
from fundsim.errors import InputError
from fundsim.readers.dated import dates_in, find_dated_table, is_date
from fundsim.readers.dates import DateOrder
from fundsim.readers.labels import TITLES, bare_title, plain_title
from fundsim.readers.numbers import is_number
from fundsim.readers.publishers import BANK_OF_ENGLAND, EIOPA, Layout, recognise
from fundsim.readers.reading import Reading
from fundsim.readers.sheets import Row
from fundsim.readers.source import Source
from fundsim.readers.table import Key, Table, find_table, not_found
from fundsim.readers.units import unit_of

_IN_A_YEAR = {"years": 1, "months": 12, "weeks": 52, "days": 365}
_SPANS = {
    "years": "y|yrs?|years?|år|j|jahre?n?|jaar|jaren",
    "months": "m|mo|mos|mths?|months?|mdr|måneder|monate?n?|maanden",
    "weeks": "w|wks?|weeks?|uger|wochen?|weken",
    "days": "d|days?|dage|tage?n?|dagen",
}
_MATURITY = re.compile(rf"(\d{{1,5}}(?:[.,]\d+)?)[ -]?({'|'.join(_SPANS.values())}|)\.?")
_TITLES = (
    r"(time to )?(maturity|term|tenor|løbetid|(rest)?laufzeit|looptijd)"
    rf"(,? (in )?({'|'.join(_SPANS.values())}))?|main menu|country"
)
_NOT_QUOTED = ("", "na", "n/a", "nd", "nan", ".", "-", "#n/a")
_NOT_SPOT_RATES = r"\bforward|\bfwds?\b|discount factor|^df$|implied inflation|real spot"
ROLES = ("maturity", *_IN_A_YEAR, "date", "rate")


class Quotes(NamedTuple):
    """As the file has them."""

    rates: Mapping[float, float]
    unit: str | None
    layout: Layout | None
    eiopa: Mapping[str, float]
    """The "llp", "ufr" and "alpha" of EIOPA's workbook."""
    reading: Reading


def span_in(title: str) -> str | None:
    """Whether a title speaks of "years", "months", "weeks" or "days"."""
    words = re.findall(r"[^\W\d_]+", title.lower())
    return next(
        (s for s, names in _SPANS.items() if any(re.fullmatch(names, w) for w in words)), None
    )


def maturity_of(text: str, span: str | None = None) -> float | None:
    """In years, from "10", "10 år", "6 Mo" and the like. `span` is that of a bare number."""
    if not (match := _MATURITY.fullmatch(plain_title(text))):
        return None
    own = next((s for s, names in _SPANS.items() if re.fullmatch(names, match[2])), None)
    return float(match[1].replace(",", ".")) / _IN_A_YEAR[own or span or "years"]


KEYS = (
    Key("maturity", _TITLES, maturity_of),
    *(Key(span, span, maturity_of) for span in _IN_A_YEAR),
    Key(
        "maturity", r"data type fm|(series )?key", re.compile(r"\b((SR|PY|IF)_|BETA|TAU)\d").search
    ),
)


def is_usual_sheet(name: str) -> bool:
    """EIOPA's, or the Bank of England's."""
    return name == "RFR_spot_no_VA" or bool(re.fullmatch(r"\d\. .*spot curve", name))


def find_maturity_table(source: Source) -> Table | None:
    table = find_table(source, KEYS, is_usual_sheet)
    # The Bank of England has the word "Maturity" above its dates.
    return (
        None if table and table.key.role == "maturity" and _years_row(table.sheet.rows) else table
    )


def rate_places(table: Table) -> list[int]:
    """Of the columns that could be the curve, in a table with a row for each maturity."""
    if (value := table.place("rate", "obs value")) is not None:
        return [value]
    return [p for p in table.columns if p != _date_place(table) and table.header.at(p)]


def dates_of(table: Table, order: DateOrder | None) -> list[datetime.date]:
    """Of its rows. Empty for a table by maturity that has no column of dates."""
    place = table.key_place if table.key.role == "date" else _date_place(table)
    return [] if place is None else dates_in(table, place, order)


def _date_place(table: Table) -> int | None:
    place = table.place("date", TITLES["date"])
    return place if place is not None and is_date(table.rows[0].at(place)) else None


def quotes_down(
    table: Table,
    column: str | None = None,
    day: datetime.date | None = None,
    order: DateOrder | None = None,
    unit: str | None = None,
    quotes: str | None = None,
) -> Quotes:
    """From a table with a row for each maturity, and perhaps each date."""
    reading, title = table.reading(ROLES), table.header.at(table.key_place)
    place = table.value_column(column, "rate", rate_places(table))
    parameters = [row for row in table.others if row.line < table.rows[0].line]
    given = {plain_title(row.at(table.key_place)): row.at(place) for row in parameters}
    names = [name for name in ("llp", "ufr", "alpha") if is_number(given.get(name, ""))]
    eiopa = {name: float(given[name].replace(",", ".").strip("%")) for name in names}
    # Rows above the first maturity are EIOPA's parameters, or else maturities that were not read.
    is_eiopa = bool(eiopa) or bare_title(title) in ("main menu", "country")
    table.account_for_rows(reading, after=table.rows[0].line if is_eiopa else 0)
    table.account_for_columns(reading, (place, _date_place(table)), "not the chosen curve")
    if dates := dates_of(table, order):
        table = attrs.evolve(table, rows=_rows_on(table, dates, day, reading))
    labels = dict(enumerate(table.cells(table.key_place)))
    layout, maturities = recognise(labels, quotes) or (EIOPA if is_eiopa else None, {})
    if maturities and len(maturities) < len(labels):
        reading.left_out.append(f"{counted(len(labels) - len(maturities), 'row')} of other series.")
    span = table.key.role if table.key.role in _IN_A_YEAR else span_in(table.words(table.key_place))
    maturities = maturities or {n: maturity_of(text, span) or 0.0 for n, text in labels.items()}
    seen: dict[float, Row] = {}
    for row, years in ((table.rows[n], years) for n, years in maturities.items()):
        if (first := seen.setdefault(years, row)) is not row:
            table.refuse_repeated(first, row, f"the {years:g}-year rate", (table.key_place, place))
    cells = [(years, row.at(place), row.line) for years, row in seen.items()]
    reading.used = f'"{table.name(place)}"' + (f" on {day or dates[0]}" if dates else "")
    _check_spot(table.words(place) + " " + table.sheet.name, reading)
    return _quotes(table, cells, table.words(place), unit, layout, eiopa, reading)


def maturities_of(
    table: Table, quotes: str | None = None
) -> tuple[Layout | None, dict[int, float]]:
    """The publisher, and the maturities by column, if that is what a dated table's titles are."""
    if row := _years_row(table.heads):
        numbers = zip(range(len(row.cells)), table.sheet.numbers(row.cells), strict=True)
        return BANK_OF_ENGLAND, {place: round(12 * years) / 12 for place, years in numbers if years}
    titles = {place: table.header.at(place) for place in range(len(table.header.cells))}
    if found := recognise(titles, quotes):
        return found
    above = [
        cell
        for row in table.sheet.rows[:20]
        if row.line <= table.header.line
        for cell in row.cells[:2]
    ]
    span = span_in(" ".join(cell for cell in above if re.search("matur|term|tenor", cell.lower())))
    every = {place: maturity_of(bare_title(titles.get(place, "")), span) for place in table.columns}
    known = {place: years for place, years in every.items() if years}
    return None, known if 2 * len(known) > len(every) else {}


def _years_row(rows: Sequence[Row]) -> Row | None:
    return next((row for row in rows[:20] if row.at(0).lower() == "years:"), None)


def quotes_across(
    table: Table,
    day: datetime.date | None,
    order: DateOrder | None = None,
    unit: str | None = None,
    quotes: str | None = None,
) -> Quotes:
    """From a table with a row for each date, and a column for each maturity."""
    layout, maturities = maturities_of(table, quotes)
    reading = table.reading(ROLES)
    if not maturities:
        raise reading.refusal('its columns are not maturities, such as "10 Yr" or "6 Mo".')
    table.account_for_columns(reading, maturities, "not maturities of this curve")
    dates = dates_of(table, order)
    row, *more = _rows_on(table, dates, day, reading)
    if more:
        table.refuse_repeated(row, more[0], str(day), (table.key_place, *maturities))
    quoted = {p: years for p, years in maturities.items() if row.at(p).lower() not in _NOT_QUOTED}
    if blank := [f"{years:.3g}" for place, years in maturities.items() if place not in quoted]:
        reading.left_out.append(f"The maturities {listed(blank, 12)}, which have no rate that day.")
    if len(set(quoted.values())) < len(quoted):
        raise reading.refusal("it has two columns for one maturity. Set cells to one curve's.")
    reading.used = f"The row for {day or dates[0]}"
    _check_spot(table.preamble if layout is BANK_OF_ENGLAND else table.sheet.name, reading)
    title = table.words(min(quoted, default=0))
    cells = [(years, row.at(place), row.line) for place, years in quoted.items()]
    return _quotes(table, cells, title, unit, layout, {}, reading)


def read_quotes(
    source: Source,
    column: str | None,
    day: datetime.date | None,
    order: DateOrder | None,
    unit: str | None,
    quotes: str | None,
) -> Quotes:
    by_maturity = find_maturity_table(source)
    if by_maturity and (not day or _date_place(by_maturity) is not None):
        return quotes_down(by_maturity, column, day, order, unit, quotes)
    if dated := find_dated_table(source, is_usual_sheet):
        if column is not None:
            raise InputError(f"{source.file}: a date's whole row is the curve. Leave column out.")
        return quotes_across(dated, day, order, unit, quotes)
    if by_maturity:
        raise InputError(f"{source.file}: it has no dates to choose from. Leave date out.")
    problem = (
        'it has no column headed "maturity", and no dated rows with a column for each maturity'
    )
    raise not_found(source, problem, ("years", "rate"))


def read_daily_quotes(
    source: Source,
    wanted: Sequence[float] | None,
    order: DateOrder | None,
    unit: str | None,
    quotes: str | None,
) -> tuple[Quotes, dict[datetime.date, list[float]]]:
    """The highest rate of each maturity, which settles the unit, and every day's rates in order."""
    table = find_dated_table(source, is_usual_sheet)
    layout, maturities = maturities_of(table, quotes) if table else (None, {})
    if not (table and maturities):
        problem = 'it has no dated rows with a column for each maturity, such as "10 Yr"'
        raise not_found(source, problem, ("date",))
    reading = table.reading(ROLES)
    table.account_for_rows(reading)
    for years in wanted or ():
        if not any(abs(years - own) < 1e-3 for own in maturities.values()):
            known = listed((f"{each:.4g}" for each in maturities.values()), 12)
            raise reading.refusal(f"it has no {years:g}-year rate. Its maturities are {known}.")
    chosen = sorted(
        (own, place)
        for place, own in maturities.items()
        if not wanted or any(abs(years - own) < 1e-3 for years in wanted)
    )
    places = [place for _, place in chosen]
    if len(dict(chosen)) < len(chosen):
        raise reading.refusal("it has two columns for one maturity. Set cells to one curve's.")
    table.account_for_columns(reading, places, "not among the maturities that are used")
    _check_spot(table.preamble if layout is BANK_OF_ENGLAND else table.sheet.name, reading)
    rows: dict[datetime.date, Row] = {}
    for row, day in zip(table.rows, dates_of(table, order), strict=True):
        if all(row.at(place).lower() in _NOT_QUOTED for place in maturities):
            continue  # a holiday
        if (first := rows.setdefault(day, row)) is not row:
            table.refuse_repeated(first, row, str(day), (table.key_place, *maturities))
    if holidays := len(table.rows) - len(rows):
        reading.left_out.append(f"{counted(holidays, 'day')} without any rate.")
    texts = [row.at(place) for row in rows.values() for place in places]
    numbers, by_day = iter(table.sheet.numbers(texts)), {}
    for day, row in rows.items():
        rates = [next(numbers) for _ in places]
        for (years, place), rate in zip(chosen, rates, strict=True):
            if rate is None:
                raise reading.refusal(
                    f'line {row.line}: the {years:.4g}-year rate is "{row.at(place)}". It must be '
                    "a number. To do without that maturity, list the others in maturities."
                )
        by_day[day] = [rate or 0.0 for rate in rates]
    if len(by_day) < 2:
        raise reading.refusal("it has rates for fewer than two days.")
    highest = [max(column, key=abs) for column in zip(*by_day.values(), strict=True)]
    found = unit_of(texts, table.words(places[0]), unit, reading) or ("percent" if layout else None)
    rates_by_maturity = dict(zip(dict(chosen), highest, strict=True))
    return Quotes(rates_by_maturity, found, layout, {}, reading), dict(sorted(by_day.items()))


def _rows_on(
    table: Table, dates: Sequence[datetime.date], day: datetime.date | None, reading: Reading
) -> list[Row]:
    known = set(dates)
    if day not in known and (day or len(known) > 1):
        nearest = min(known, key=lambda date: (abs(date - day), date)) if day else max(known)
        problem = (
            f"it has no row for {day}" if day else f"it runs from {min(known)} to {max(known)}"
        )
        raise reading.refusal(f"{problem}. Set date to one that it has, such as {nearest}.")
    if len(known) > 1:
        reading.left_out.append(f"{counted(len(known) - 1, 'other date')}.")
    return [row for row, date in zip(table.rows, dates, strict=True) if day in (None, date)]


def _check_spot(titles: str, reading: Reading) -> None:
    if said := re.search(_NOT_SPOT_RATES, titles.lower().strip()):
        problem = f'its titles say "{said[0]}", so it has no nominal zero rates or par yields'
        reading.absurd(problem, "Take the sheet or the column that has those")


def _quotes(
    table: Table,
    cells: Sequence[tuple[float, str, int]],
    title: str,
    stated: str | None,
    layout: Layout | None,
    eiopa: Mapping[str, float],
    reading: Reading,
) -> Quotes:
    """`cells` are maturities, each with the text of its rate and its line."""
    if not cells:
        raise reading.refusal("it has no rates there.")
    texts, rates = [text for _, text, _ in cells], {}
    for (years, text, line), rate in zip(cells, table.sheet.numbers(texts), strict=True):
        if rate is None:
            raise reading.refusal(
                f'line {line}: the {years:g}-year rate is "{text}". It must be a number.'
            )
        rates[years] = rate
    unit = unit_of(texts, title, stated, reading)
    if not unit and layout:
        unit = (
            "percent" if layout is not EIOPA else "fraction" if max(rates.values()) < 0.2 else None
        )
    return Quotes(dict(sorted(rates.items())), unit, layout, eiopa, reading)
