"""Rates by maturity: down a column, as EIOPA has them, or along a row of a dated table."""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, NoReturn

import attrs

from fundsim.core.formatting import counted
from fundsim.data.dated_tables import dates_in, figure_places, find_dated_table, is_date
from fundsim.data.dates import DateOrder
from fundsim.data.labels import TITLES, bare_title, plain_title
from fundsim.data.maturities import (
    IN_A_YEAR,
    SPANS,
    Axis,
    Maturities,
    is_same_maturity,
    maturities_across,
    maturities_down,
    maturity_of,
    years_row,
)
from fundsim.data.numbers import is_number
from fundsim.data.publishers import BANK_OF_ENGLAND, ECB_SERIES, EIOPA, Layout
from fundsim.data.reading import Reading
from fundsim.data.sheets import Row
from fundsim.data.source import Source
from fundsim.data.table import Key, Table, find_table, not_found
from fundsim.data.units import unit_of
from fundsim.data.workbooks import is_error
from fundsim.errors import InputError, listed

_TITLES = (
    r"(time to )?(maturity|term|tenor|løbetid|(rest)?laufzeit|looptijd)"
    rf"(,? (in )?({'|'.join(SPANS.values())}))?|main menu|country"
)
NOT_QUOTED = ("", "na", "n/a", "nd", "nan", ".", "-")
_NOT_SPOT_RATES = r"\bforward|\bfwds?\b|discount factor|^df$|implied inflation|real spot"
ROLES = ("maturity", *IN_A_YEAR, "date", "rate")
KEYS = (
    Key("maturity", _TITLES, maturity_of),
    *(Key(span, span, maturity_of) for span in IN_A_YEAR),
    Key("maturity", r"data type fm|(series )?key", ECB_SERIES.search),
)


class Quotes(NamedTuple):
    """One day's rates by maturity, as the file has them."""

    rates: Mapping[float, float]
    unit: str | None
    layout: Layout | None
    eiopa: Mapping[str, float]
    """The "llp", "ufr" and "alpha" of EIOPA's workbook."""
    reading: Reading


class CurveKeys(NamedTuple):
    """What a scenario says of a curve's file, besides where the table is."""

    column: str | None = None
    order: DateOrder | None = None
    unit: str | None = None
    quotes: str | None = None
    maturities: Maturities | None = None


_NO_KEYS = CurveKeys()


# Finding the table


def is_usual_sheet(name: str) -> bool:
    """Tell whether a sheet is the one that has EIOPA's or the Bank of England's spot curve."""
    return name == "RFR_spot_no_VA" or bool(re.fullmatch(r"\d\. .*spot curve", name))


def find_maturity_table(source: Source, stated: Maturities | None = None) -> Table | None:
    """Find a table with a row for each maturity, which may go by a label in the scenario."""
    if isinstance(stated, Mapping):
        table = _with_stated_labels(source, stated)
        if table:
            return table
    table = find_table(source, KEYS, is_usual_sheet)
    # The Bank of England has the word "Maturity" above its dates.
    if table and table.key.role == "maturity" and years_row(table.sheet.rows):
        return None
    return table


def _with_stated_labels(source: Source, stated: Collection[str]) -> Table | None:
    names = set(map(plain_title, stated))

    def is_label(text: str) -> bool:
        return plain_title(text) in names or bool(maturity_of(text) or ECB_SERIES.search(text))

    keys = [key._replace(is_label=is_label) for key in KEYS]
    keys.append(Key("maturity", ".*", lambda text: plain_title(text) in names))
    table = find_table(source, keys, is_usual_sheet)
    labels = [plain_title(cell) for cell in table.cells(table.key_place)] if table else []
    # A name that is met only once may be the title of a column.
    return table if sum(label in names for label in labels) > 1 else None


def find_curve_table(source: Source, stated: Maturities | None, *, needs_dates: bool) -> Table:
    """Find a table of either layout. Its key's role is "date" if the maturities run across."""
    by_maturity = find_maturity_table(source, stated)
    if by_maturity and (not needs_dates or date_place(by_maturity) is not None):
        return by_maturity
    table = find_dated_table(source, is_usual_sheet) or by_maturity
    if table:
        return table
    problem = (
        'it has no column headed "maturity", and no dated rows with a column for each maturity'
    )
    raise InputError(
        f"{not_found(source, problem, ('years', 'rate'))} If its maturities are codes or words, "
        'give the years of each: maturities = { LABEL = "?" }.'
    )


def rate_places(table: Table) -> list[int]:
    """Find the columns that could be the curve, in a table with a row for each maturity."""
    value = table.place("rate", "obs value")
    if value is not None:
        return [value]
    dated = date_place(table)
    has_titles = any(table.header.cells)
    return [
        p for p in figure_places(table) if p != dated and (table.header.at(p) or not has_titles)
    ]


def dates_of(table: Table, order: DateOrder | None) -> list[datetime.date]:
    """Give the date of each row, or none for a table by maturity that has no column of dates."""
    place = table.key_place if table.key.role == "date" else date_place(table)
    return [] if place is None else dates_in(table, place, order, may_be_days=True)


def date_place(table: Table) -> int | None:
    """Find the column of dates in a table by maturity, if it has one."""
    place = table.place("date", TITLES["date"])
    return place if place is not None and is_date(table.rows[0].at(place)) else None


# One day's curve


def read_quotes(source: Source, day: datetime.date | None, keys: CurveKeys) -> Quotes:
    """Read one day's curve from a file of either layout."""
    table = find_curve_table(source, keys.maturities, needs_dates=bool(day))
    if table.key.role == "date":
        if keys.column is not None:
            raise InputError(f"{source.file}: a date's whole row is the curve. Leave column out.")
        return quotes_across(table, day, keys)
    return quotes_down(table, day, keys)


def quotes_down(
    table: Table, day: datetime.date | None = None, keys: CurveKeys = _NO_KEYS
) -> Quotes:
    """Read a curve from a table with a row for each maturity, and perhaps each date."""
    reading = table.reading(ROLES)
    place = table.value_column(keys.column, "rate", rate_places(table))
    parameters = [row for row in table.others if row.line < table.rows[0].line]
    given = {plain_title(row.at(table.key_place)): row.at(place) for row in parameters}
    names = [name for name in ("llp", "ufr", "alpha") if is_number(given.get(name, ""))]
    eiopa = {name: float(given[name].replace(",", ".").strip("%")) for name in names}
    # Rows above the first maturity are EIOPA's parameters, or else maturities that were not read.
    title = bare_title(table.header.at(table.key_place))
    is_eiopa = bool(eiopa) or title in ("main menu", "country")
    for name in ("llp", "ufr", "alpha"):
        if is_error(given.get(name, "")):
            reading.drop(given[name], f'its {name.upper()} is "{given[name]}"', "Mend the cell")
    table.account_for_rows(reading, after=table.rows[0].line if is_eiopa else 0)
    table.account_for_columns(reading, (place, date_place(table)), "not the chosen curve")
    if dates := dates_of(table, keys.order):
        table = attrs.evolve(table, rows=_rows_on(table, dates, day, reading))
    elif day:
        raise reading.refusal("it has no dates to choose from. Leave date out.")
    axis = maturities_down(table, keys.quotes, keys.maturities, reading)
    _check_list(axis, keys.maturities, reading)
    seen: dict[float, Row] = {}
    for number, years in axis.years.items():
        row = table.rows[number]
        first = seen.setdefault(years, row)
        if first is not row:
            refuse_two_curves(table, first, row, f"the {years:g}-year rate", place)
    cells = [(years, row.at(place), row.line) for years, row in seen.items()]
    reading.used = f'"{table.name(place)}"' + (f" on {day or dates[0]}" if dates else "")
    check_spot(table.words(place) + " " + table.sheet.name, reading)
    layout = axis.layout or (EIOPA if is_eiopa else None)
    return _quotes(table, cells, table.words(place), keys.unit, layout, eiopa, reading)


def quotes_across(table: Table, day: datetime.date | None, keys: CurveKeys) -> Quotes:
    """Read a curve from a table with a row for each date, and a column for each maturity."""
    reading = table.reading(ROLES)
    axis = maturities_across(table, keys.quotes, keys.maturities, reading)
    _check_list(axis, keys.maturities, reading)
    table.account_for_columns(reading, axis.years, "not maturities of this curve")
    dates = dates_of(table, keys.order)
    row, *more = _rows_on(table, dates, day, reading)
    if more:
        table.refuse_repeated(row, more[0], str(day or dates[0]), (table.key_place, *axis.years))
    quoted = {
        place: years
        for place, years in axis.years.items()
        if is_quoted(row.at(place), years, row.line, reading)
    }
    blank = [f"{years:.3g}" for place, years in axis.years.items() if place not in quoted]
    if blank:
        reading.left_out.append(f"The maturities {listed(blank, 12)}, which have no rate that day.")
    check_one_curve(table, axis._replace(years=quoted), reading)
    reading.used = f"The row for {day or dates[0]}"
    title = table.words(min(quoted, default=0))
    cells = [(years, row.at(place), row.line) for place, years in quoted.items()]
    return _quotes(table, cells, title, keys.unit, axis.layout, {}, reading)


def is_quoted(text: str, years: float, line: int, reading: Reading) -> bool:
    """Whether a cell claims to be a rate. An error is refused, unless it is to be left out."""
    if is_error(text):
        problem = f'line {line}: the {years:.4g}-year rate is "{text}"'
        reading.drop(text, problem, "Mend the cell")
        return False
    return text.lower() not in NOT_QUOTED


def check_one_curve(table: Table, axis: Axis, reading: Reading) -> None:
    """Refuse columns that are two curves, or that say they are not zero rates or par yields."""
    if len(set(axis.years.values())) < len(axis.years):
        raise reading.refusal(
            "it has two columns for one maturity. Set cells to one curve's, or give that curve's "
            f'columns by letter: maturities = {{ {table.sheet.letters(min(axis.years))} = "?" }}.'
        )
    titles = [] if axis.layout else [table.header.at(place) for place in axis.years]
    above = table.preamble if axis.layout is BANK_OF_ENGLAND else table.sheet.name
    check_spot(" ".join([above, *titles]), reading)


def check_spot(titles: str, reading: Reading) -> None:
    """Refuse a table whose titles say that it has forward rates, real rates or the like."""
    if said := re.search(_NOT_SPOT_RATES, titles.lower().strip()):
        problem = f'its titles say "{said[0]}", so it has no nominal zero rates or par yields'
        reading.absurd(problem, "Take the sheet or the column that has those")


def refuse_two_curves(table: Table, one: Row, other: Row, what: str, rates: int) -> NoReturn:
    """Refuse two rows for one maturity, and offer a column by which to choose.

    It is the one with the fewest labels, since a series' own key would take one maturity.
    """
    differing = [p for p in range(table.width) if p != rates and one.at(p) != other.at(p)]
    differing.sort(key=lambda place: len(set(table.cells(place))))
    table.refuse_repeated(one, other, what, (table.key_place, rates, *differing[1:]))


def _check_list(axis: Axis, stated: Maturities | None, reading: Reading) -> None:
    """Refuse a list of maturities that disagrees with the file, since either could be meant."""
    own = list(axis.years.values())
    if not stated or isinstance(stated, Mapping) or axis.is_stated:
        return
    if len(own) != len(stated) or not all(map(is_same_maturity, own, stated)):
        raise reading.refusal(
            f"it names its own maturities, {listed((f'{years:.4g}' for years in own), 12)}. Leave "
            "maturities out. To overrule the file, give the years of each title or label that is "
            'to be used: maturities = { TITLE = "?" }.'
        )


def _rows_on(
    table: Table, dates: Sequence[datetime.date], day: datetime.date | None, reading: Reading
) -> list[Row]:
    """Take the rows of one day, or refuse and name a day that the table has."""
    known = set(dates)
    if day not in known and (day or len(known) > 1):
        usable = days_with_rates(table, dates)
        nearest = min(usable, key=lambda date: (abs(date - day), date)) if day else max(usable)
        problem = (
            f"it has no row for {day}" if day else f"it runs from {min(known)} to {max(known)}"
        )
        raise reading.refusal(f"{problem}. Set date to one that it has, such as {nearest}.")
    if len(known) > 1:
        reading.left_out.append(f"{counted(len(known) - 1, 'other date')}.")
    rows = [row for row, date in zip(table.rows, dates, strict=True) if day in (None, date)]
    if day and len(known) > 1 and not any(_has_rates(table, row) for row in rows):
        nearest = min(days_with_rates(table, dates), key=lambda date: (abs(date - day), date))
        raise reading.refusal(
            f"it has no rates for {day}. Set date to a day that has some, such as {nearest}."
        )
    return rows


def days_with_rates(table: Table, dates: Sequence[datetime.date]) -> set[datetime.date]:
    """Give the dates without holidays, to which some publishers give a row with no figures."""
    days = {date for date, row in zip(dates, table.rows, strict=True) if _has_rates(table, row)}
    return days or set(dates)


def _has_rates(table: Table, row: Row) -> bool:
    return any(is_number(row.at(place)) for place in table.columns)


def _quotes(
    table: Table,
    cells: Sequence[tuple[float, str, int]],
    title: str,
    stated: str | None,
    layout: Layout | None,
    eiopa: Mapping[str, float],
    reading: Reading,
) -> Quotes:
    """Turn cells into rates, and settle their unit.

    `cells` are maturities, each with the text of its rate and its line.
    """
    if not cells:
        raise reading.refusal("it has no rates there.")
    texts = [text for _, text, _ in cells]
    rates = {}
    for (years, text, line), rate in zip(cells, table.sheet.numbers(texts), strict=True):
        if rate is None:
            raise reading.refusal(
                f'line {line}: the {years:g}-year rate is "{text}". It must be a number.'
            )
        rates[years] = rate
    unit = unit_of(texts, title, stated, reading)
    if not unit and layout:
        unit = layout.unit_of(rates.values())
    return Quotes(dict(sorted(rates.items())), unit, layout, eiopa, reading)
