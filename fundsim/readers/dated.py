"""A table with a row for each date, among its titles and footnotes."""

import datetime
import functools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import attrs

from fundsim.errors import InputError, suggest
from fundsim.readers.dates import DateOrder, looks_like_date, parse_dates
from fundsim.readers.numbers import is_number
from fundsim.readers.sheets import Row, Sheet, find_sheet, has_words, naming, plain_title
from fundsim.readers.source import Source
from fundsim.words import listed

_UNIT = re.compile(r"[\W_]+|[(\[].*[)\]]|per ?cent|pct\.?", re.IGNORECASE)
_ABOUT = re.compile(
    r"(unit|last update|source|frequency|comment|decimals|time format)", re.IGNORECASE
)
_DATE_TITLES = ("date", "dato", "month", "måned", "observation_date")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


@attrs.frozen(slots=False)
class DatedTable:
    sheet: Sheet
    above: Sequence[Row]
    header: Row
    rows: Sequence[Row]
    date_column: int

    @property
    def file(self) -> Path:
        return self.sheet.source.file

    @functools.cached_property
    def columns(self) -> dict[int, str]:
        """Those that have numbers. Where a title repeats, the words above it tell them apart."""
        places = {p for row in self.rows for p, cell in enumerate(row.cells) if cell}
        titles = {
            place: self.header.at(place)
            for place in sorted(places - {self.date_column})
            if any(is_number(row.at(place)) for row in self.rows)
        }
        repeats = Counter(titles.values())
        return {p: self._stacked(p) if repeats[title] > 1 else title for p, title in titles.items()}

    def find_column(self, name: str | None) -> int:
        """By its title, or words that only it has above it. Without a name, the only one."""
        columns = self.columns
        if name is None and len(columns) == 1:
            return next(iter(columns))
        if name is None:
            titles = listed(f'"{title}"' for title in columns.values())
            raise InputError(
                f"{self.file}: it has the columns {titles or 'of dates only'}. Set column to one."
            )
        wanted = plain_title(name)
        matches = [place for place, title in columns.items() if plain_title(title) == wanted]
        matches = matches or [place for place in columns if has_words(self._stacked(place), wanted)]
        if len(matches) > 1:
            titles = listed(f'"{columns[place]}"' for place in matches)
            raise InputError(f'{self.file}: "{name}" could be any of {titles}. Set column to one.')
        if not matches:
            hint = suggest(name, [title for title in columns.values() if title])
            raise InputError(f'{self.file}: it has no column "{name}" with numbers. {hint}')
        return matches[0]

    def says_percent(self, place: int) -> bool:
        return any(
            re.search(r"%|\bper ?cent\b|\bpct\b", row.at(place).lower())
            for row in self.above[-6:]
            if len(row.cells) > 1
        )

    def dates(self, order: DateOrder | None) -> list[datetime.date]:
        texts = [row.at(self.date_column) for row in self.rows]
        if not looks_like_date(texts[0]):
            return [_EXCEL_EPOCH + datetime.timedelta(int(text)) for text in texts]
        with naming(self.file):
            return parse_dates(texts, [row.line for row in self.rows], order)

    def _stacked(self, place: int) -> str:
        return " ".join(
            filter(None, (row.at(place) for row in self.above[-6:] if len(row.cells) > 1))
        )


def find_dated_table(source: Source) -> DatedTable | None:
    if not (sheet := find_sheet(source, lambda rows: len(_dated(rows)[1]))):
        return None
    column, places = _dated(sheet.rows)
    above, rows = sheet.rows[: places[0]], [sheet.rows[place] for place in places]
    header = _header(above, rows[0])
    sheet.check_width(header if above else max(rows, key=lambda row: len(row.cells)), rows)
    for place in sorted(set(range(places[0], places[-1])) - set(places)):
        row = sheet.rows[place]
        if len(row.cells) > 1 and row.cells != header.cells and not any(map(is_number, row.cells)):
            raise InputError(
                f"{source.file}: line {row.line} starts a second table with other columns. Keep "
                "one table in the file."
            )
    return DatedTable(sheet, above, header, rows, column)


def read_dated_table(source: Source) -> DatedTable:
    if table := find_dated_table(source):
        return table
    raise InputError(
        f"{source.file}: no row has a date and a value. Dates may be written 2008-10, 200810, "
        "2008-10-31, 31/10/2008 or Oct 2008, with a year of four digits."
    )


def _dated(rows: Sequence[Row]) -> tuple[int, list[int]]:
    """The column of dates, and the places of the rows that have one."""

    def places(column: int, stop: int | None = None) -> list[int]:
        found = [
            n
            for n, row in enumerate(rows[:stop])
            if len(row.cells) > 1 and looks_like_date(row.at(column))
        ]
        titled = any(plain_title(row.at(column)) in _DATE_TITLES for row in rows[:30])
        if titled and not found:  # Excel's own day numbers, saved without their format
            return [
                n for n, row in enumerate(rows[:stop]) if re.fullmatch(r"\d{5}", row.at(column))
            ]
        return found

    column = max(range(12), key=lambda column: len(places(column, 300)))
    found = places(column)
    with_numbers = sum(any(map(is_number, row.cells[:3])) for row in rows[:300])
    # A few prices can look like dates. A few dates among words cannot be prices.
    return column, found if 2 * sum(place < 300 for place in found) >= with_numbers else []


def _header(above: Sequence[Row], first: Row) -> Row:
    """The nearest row above that names every column, and is neither numbers nor units."""
    for row in reversed(above):
        is_about = _UNIT.fullmatch(row.cells[-1]) or _ABOUT.match(row.cells[0])
        names_it = not is_number(row.cells[-1]) or plain_title(row.cells[0]) in _DATE_TITLES
        if len(row.cells) >= len(first.cells) and names_it and not is_about:
            return row
    if above and len(above[-1].cells) > 1:
        return above[-1]
    return Row(0, ("",) * len(first.cells))
