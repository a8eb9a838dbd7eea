"""Rates by maturity: down a column, as EIOPA has them, or along a row of a dated table."""

import datetime
import functools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from fundsim.errors import InputError
from fundsim.readers.dated import DatedTable, find_dated_table
from fundsim.readers.dates import DateOrder
from fundsim.readers.numbers import is_number
from fundsim.readers.sheets import Row, Sheet, find_sheet, pick, plain_title
from fundsim.readers.source import Source
from fundsim.words import listed

_TITLES = ("maturity", "term", "tenor", "løbetid", "main menu", "years")
_MATURITY = re.compile(
    r"(\d{1,4}(?:[.,]\d+)?) ?(y|yrs?|years?|år|m|mo|mdr|months?|w|wks?|weeks?|)\.?"
)
_EIOPA_SHEET = "RFR_spot_no_VA"


class Quotes(NamedTuple):
    """As the file has them."""

    rates: Mapping[float, float]
    says_percent: bool
    eiopa: Mapping[str, float]
    """The "llp", "ufr" and "alpha" of EIOPA's workbook."""


def maturity_of(text: str, *, in_months: bool = False) -> float | None:
    """In years, from "10", "10 år", "6 Mo" and the like."""
    if not (match := _MATURITY.fullmatch(plain_title(text))):
        return None
    in_a_year = {"m": 12, "w": 52}.get(match[2][:1] or "m" * in_months, 1)
    return float(match[1].replace(",", ".")) / in_a_year


@attrs.frozen(slots=False)
class MaturityTable:
    sheet: Sheet
    header: Row
    place: int
    rows: Sequence[Row]
    between: Sequence[Row]

    @functools.cached_property
    def titles(self) -> list[str]:
        cells = enumerate(self.header.cells)
        return [
            t
            for p, t in cells
            if p != self.place and t and any(is_number(r.at(p)) for r in self.rows)
        ]

    def quotes(self, column: str | None) -> Quotes:
        file, titles = self.sheet.source.file, self.titles
        if column is None and len(titles) != 1:
            raise InputError(f"{file}: it has the columns {listed(titles)}. Set column to one.")
        title = pick(file, titles, column or 1, "column")
        if titles.count(title) > 1:
            raise InputError(f'{file}: two columns are named "{title}". Rename one.')
        place, in_months = (
            self.header.cells.index(title),
            "month" in self.header.at(self.place).lower(),
        )
        keys = [maturity_of(row.at(self.place), in_months=in_months) or 0.0 for row in self.rows]
        texts = [row.at(place) for row in self.rows]
        given = {plain_title(row.at(self.place)): row.at(place) for row in self.between}
        eiopa = {
            key: float(given[key])
            for key in ("llp", "ufr", "alpha")
            if re.fullmatch(r"[\d.]*\d", given.get(key, ""))
        }
        rates = _rates(self.sheet, keys, texts, [row.line for row in self.rows])
        return Quotes(rates, any("%" in text for text in (title, *texts)), eiopa)


def find_maturity_table(source: Source) -> MaturityTable | None:
    if not (sheet := find_sheet(source, lambda rows: len(_by_maturity(rows)[2]), _EIOPA_SHEET)):
        return None
    number, place, rows = _by_maturity(sheet.rows)
    header = sheet.rows[number]
    sheet.check_width(header, rows)
    sheet.check_skipped(rows[0], rows, place, "maturity")
    between = [row for row in sheet.rows[number + 1 :] if row.line < rows[0].line]
    return MaturityTable(sheet, header, place, rows, between)


def maturities_of(table: DatedTable) -> dict[int, float]:
    """By column, if that is what a dated table's titles are."""
    found = {place: maturity_of(title) for place, title in table.columns.items()}
    known = {place: years for place, years in found.items() if years}
    return known if 2 * len(known) > len(found) else {}


def quotes_on(table: DatedTable, day: datetime.date | None, order: DateOrder | None) -> Quotes:
    dates, maturities = table.dates(order), maturities_of(table)
    if not maturities:
        raise InputError(
            f'{table.file}: its columns are not maturities, such as "10 Yr" or "6 Mo".'
        )
    rows = [
        row
        for row, date in zip(table.rows, dates, strict=True)
        if date == day or (not day and len(dates) == 1)
    ]
    if len(rows) > 1:
        raise InputError(
            f"{table.file}: lines {rows[0].line} and {rows[1].line} are both for {day}."
        )
    if not rows:
        nearest = min(dates, key=lambda date: abs(date - day)) if day else max(dates)
        problem = (
            f"it has no row for {day}" if day else f"it runs from {min(dates)} to {max(dates)}"
        )
        raise InputError(
            f"{table.file}: {problem}. Set date to one that it has, such as {nearest}."
        )
    quoted = {place: years for place, years in maturities.items() if rows[0].at(place)}
    texts = [rows[0].at(place) for place in quoted]
    rates = _rates(table.sheet, list(quoted.values()), texts, [rows[0].line] * len(texts))
    return Quotes(
        rates, any("%" in text for text in texts) or any(map(table.says_percent, quoted)), {}
    )


def read_quotes(
    source: Source, column: str | None, day: datetime.date | None, order: DateOrder | None
) -> Quotes:
    if not day and (by_maturity := find_maturity_table(source)):
        return by_maturity.quotes(column)
    if dated := find_dated_table(source):
        if column is not None:
            raise InputError(f"{source.file}: a date's whole row is the curve. Leave column out.")
        return quotes_on(dated, day, order)
    raise InputError(
        f'{source.file}: it has no column headed "maturity", and no dated rows with a column for '
        "each maturity."
    )


def _by_maturity(rows: Sequence[Row]) -> tuple[int, int, list[Row]]:
    for number, header in enumerate(rows[:100]):
        for place, title in enumerate(header.cells[:12]):
            if len(header.cells) > 1 and re.sub(r" ?[(\[].*", "", plain_title(title)) in _TITLES:
                return number, place, [r for r in rows[number + 1 :] if maturity_of(r.at(place))]
    return 0, 0, []


def _rates(
    sheet: Sheet, maturities: Sequence[float], texts: Sequence[str], lines: Sequence[int]
) -> dict[float, float]:
    rates: dict[float, float] = {}
    for years, text, line, rate in zip(maturities, texts, lines, sheet.numbers(texts), strict=True):
        where = f"{sheet.source.file}: line {line}: the {years:g}-year rate"
        if years in rates:
            raise InputError(f"{where} is given twice. Keep one.")
        if rate is None:
            raise InputError(f'{where} is "{text}". It must be a number.')
        rates[years] = rate
    if not rates:
        raise InputError(f"{sheet.source.file}: it has no rates there.")
    return dict(sorted(rates.items()))
