"""Which maturity each column or row of a curve is for, by the file or by the scenario."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from fundsim.core.formatting import counted
from fundsim.core.settings import spell
from fundsim.data.dated_tables import figure_places
from fundsim.data.labels import bare_title, plain_title
from fundsim.data.numbers import is_number
from fundsim.data.publishers import BANK_OF_ENGLAND, ECB_SERIES, Layout, recognise
from fundsim.data.reading import Reading
from fundsim.data.sheets import Row
from fundsim.data.table import Table
from fundsim.errors import InputError, listed, suggest

Maturities: TypeAlias = tuple[float, ...] | Mapping[str, float]
"""Maturities in years: a list, or a table by a column's title or letter, or by a row's label."""

IN_A_YEAR = {"years": 1, "months": 12, "weeks": 52, "days": 365}
SPANS = {
    "years": "y|yrs?|years?|år|j|jahre?n?|jaar|jaren",
    "months": "m|mo|mos|mths?|months?|mdr|måneder|monate?n?|maanden",
    "weeks": "w|wks?|weeks?|uger|wochen?|weken",
    "days": "d|days?|dage|tage?n?|dagen",
}
_MATURITY = re.compile(rf"(\d{{1,5}}(?:[.,]\d+)?)[ -]?({'|'.join(SPANS.values())}|)\.?")
LONGEST = 200
"""The longest maturity that is not absurd, in years."""
_MOST_OFFERED = 40


class Axis(NamedTuple):
    """The maturities of a table."""

    layout: Layout | None
    years: dict[int, float]
    """The maturities in years, by the place of a column or else of a row."""
    is_stated: bool = False
    """Whether the scenario gave them, and not the file."""


def span_in(title: str) -> str | None:
    """Give the one of "years", "months", "weeks" and "days" that a title speaks of."""
    words = re.findall(r"[^\W\d_]+", title.lower())
    for span, names in SPANS.items():
        if any(re.fullmatch(names, word) for word in words):
            return span
    return None


def maturity_of(text: str, span: str | None = None) -> float | None:
    """Read years from "10", "10 år", "6 Mo" and the like. `span` is that of a bare number."""
    match = _MATURITY.fullmatch(plain_title(text))
    if not match:
        return None
    own = next((s for s, names in SPANS.items() if re.fullmatch(names, match[2])), None)
    return float(match[1].replace(",", ".")) / IN_A_YEAR[own or span or "years"]


def is_same_maturity(one: float, other: float) -> bool:
    return abs(one - other) < 1e-3


def years_row(rows: Sequence[Row]) -> Row | None:
    """Find the row in which the Bank of England gives its maturities."""
    return next((row for row in rows[:20] if row.at(0).lower() == "years:"), None)


def _are_hardly_years(labels: Iterable[str]) -> bool:
    """Whether bare numbers run as months or days do, such as 3, 6, 12, 60 and 120."""
    numbers = [maturity_of(label) or 0.0 for label in labels if is_number(label)]
    long = {number for number in numbers if number > 12}
    return len(long) > 1 and max(long) >= 60 and not any(number % 6 for number in long)


def _to_fill_in(names: Iterable[str]) -> str:
    names = list(dict.fromkeys(names))
    rest = ", and so on" if len(names) > _MOST_OFFERED else ""
    return f"maturities = {spell(dict.fromkeys(names[:_MOST_OFFERED], '?'))}{rest}"


# A column for each maturity


def titled_maturities(table: Table, quotes: str | None = None, fewest: int = 2) -> Axis:
    """Read the maturities from a dated table's titles. There are none if the titles are not such.

    A publisher's codes count if the table has at least `fewest` of them.
    """
    if row := years_row(table.heads):
        numbers = enumerate(table.sheet.numbers(row.cells))
        return Axis(BANK_OF_ENGLAND, {place: round(12 * n) / 12 for place, n in numbers if n})
    titles = dict(enumerate(table.header.cells))
    if found := recognise(titles, quotes, fewest):
        return Axis(*found)
    places = figure_places(table)
    span = _span_above(table)
    every = {place: maturity_of(bare_title(titles.get(place, "")), span) for place in places}
    known = {place: years for place, years in every.items() if years}
    return Axis(None, known if 2 * len(known) > len(every) else {})


def maturities_across(
    table: Table, quotes: str | None, stated: Maturities | None, reading: Reading
) -> Axis:
    """Settle the maturities of a dated table's columns. A list counts only if it names none."""
    own = titled_maturities(table, quotes, fewest=1)
    places = figure_places(table)
    if isinstance(stated, Mapping):
        years = {_column_named(table, name, reading): each for name, each in stated.items()}
        return _overruled(own, years, reading)
    if stated and not own.years and len(stated) == len(places):
        return Axis(None, dict(zip(places, stated, strict=True)), is_stated=True)
    if not own.years:
        names = _series_labels(table) or _names(table, places)
        wrong = f", and maturities has {len(stated)} for {len(places)} columns" if stated else ""
        raise reading.refusal(
            f'its columns are not maturities, such as "10 Yr" or "6 Mo"{wrong}. Give the years of '
            f"each that is to be used: {_to_fill_in(names)}."
        )
    titles = [bare_title(table.header.at(place)) for place in own.years]
    if not (own.layout or _span_above(table)) and _are_hardly_years(titles):
        reading.absurd(
            f"its titles {listed(titles, 12)} look more like months or days than years",
            f"Give the years of each: {_to_fill_in(_names(table, own.years))}",
        )
    return own


def name_of_column(table: Table, place: int) -> str:
    """Give a column's title, or its letter if the title is not its alone."""
    title = table.header.at(place)
    return title if title and table.header.cells.count(title) == 1 else table.sheet.letters(place)


def _names(table: Table, places: Iterable[int]) -> list[str]:
    return [name_of_column(table, place) for place in places]


def _column_named(table: Table, name: str, reading: Reading) -> int:
    others = [place for place in table.places if place != table.key_place]
    found = table.matches(name, others)
    if len(found) == 1:
        return found[0]
    hint = suggest(name, _names(table, found or others))
    raise reading.refusal(f'maturities names "{name}", which is no single column. {hint}')


def _series_labels(table: Table) -> list[str]:
    """Find the labels that tell the rows of one date apart, if it has several."""
    days = table.cells(table.key_place)
    if len(set(days)) < len(days):
        for place in range(table.width):
            labels = table.cells(place)
            if place not in table.columns and len(set(zip(days, labels, strict=True))) == len(days):
                return labels
    return []


def _span_above(table: Table) -> str | None:
    rows = (row for row in table.sheet.rows[:20] if row.line <= table.header.line)
    cells = (cell for row in rows for cell in row.cells[:2])
    return span_in(" ".join(cell for cell in cells if re.search("matur|term|tenor", cell.lower())))


# A row for each maturity


def maturities_down(
    table: Table, quotes: str | None, stated: Maturities | None, reading: Reading
) -> Axis:
    """Settle the maturities of a table's rows. A row of another series has none."""
    cells = table.cells(table.key_place)
    labels = list(dict.fromkeys(cells))
    span = table.key.role if table.key.role in IN_A_YEAR else span_in(table.words(table.key_place))
    if found := recognise(dict(enumerate(labels)), quotes, fewest=1):
        axis = Axis(*found)
    else:
        read = enumerate(maturity_of(label, span) for label in labels)
        axis = Axis(None, {number: years for number, years in read if years is not None})
    if isinstance(stated, Mapping):
        years = {_label_named(labels, name, reading): each for name, each in stated.items()}
        axis = _overruled(axis, years, reading)
    elif not axis.years and any(map(ECB_SERIES.search, labels)):
        raise reading.refusal(
            f"it has only {listed(labels, 4)}. Download the ECB's spot rates, SR, or its par "
            "yields, PY."
        )
    elif not span and _are_hardly_years(labels) and max(axis.years.values()) <= LONGEST:
        others = {role: names[0] for role, names in table.source.columns if role != "maturity"}
        column = table.sheet.letters(table.key_place)
        reading.absurd(
            f"its maturities {listed(labels, 12)} look more like months or days than years",
            f"Set columns = {spell(others | {'months': column})}, or the same with days",
        )
    by_label = {labels[number]: years for number, years in axis.years.items()}
    by_row = {number: by_label[cell] for number, cell in enumerate(cells) if cell in by_label}
    if len(by_row) < len(cells):
        reading.left_out.append(f"{counted(len(cells) - len(by_row), 'row')} of other series.")
    return axis._replace(years=by_row)


def _label_named(labels: Sequence[str], name: str, reading: Reading) -> int:
    plain = list(map(plain_title, labels))
    if plain_title(name) not in plain:
        raise reading.refusal(
            f'maturities names "{name}", which no row has. {suggest(name, labels)}'
        )
    return plain.index(plain_title(name))


def _overruled(own: Axis, years: dict[int, float], reading: Reading) -> Axis:
    """Put the scenario's maturities in place of the file's, with a note where they differ."""
    if len(set(years.values())) < len(years):
        raise InputError(f"{reading.source.file}: maturities gives two series the same years.")
    shared = years.keys() & own.years.keys()
    if not all(is_same_maturity(years[place], own.years[place]) for place in shared):
        reading.note("its titles read as other maturities, but the scenario's are used")
    return Axis(own.layout if shared == years.keys() else None, years, is_stated=True)
