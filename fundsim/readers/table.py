"""Find the dated table in a text file, among its titles and footnotes."""

import csv
import io
import re
from collections.abc import Sequence

import attrs

from fundsim.errors import InputError, suggest
from fundsim.readers.dates import looks_like_date
from fundsim.readers.numbers import parse_numbers

_UNIT = re.compile(r"[\W_]+|[(\[].*[)\]]")  # such as "-", "%" or "(percent)"


@attrs.frozen
class Row:
    line: int
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@attrs.frozen
class DatedTable:
    header: Row
    rows: Sequence[Row]
    date_column: int

    def find_column(self, name: str | None) -> int:
        """The column with this name in any letter case, or the only one that there is."""
        columns = {
            column: self.header[column]
            for column in range(max(len(row.cells) for row in (self.header, *self.rows)))
            if column != self.date_column and any(row[column] for row in self.rows)
        }
        listed = ", ".join(f'"{title}"' for title in columns.values())
        if name is None:
            if len(columns) != 1:
                raise InputError(
                    f"it has the columns {listed or 'of dates only'}. Set column to one."
                )
            return next(iter(columns))
        matches = [
            column for column, title in columns.items() if plain_title(title) == plain_title(name)
        ]
        if len(matches) > 1:
            raise InputError(f'it has {len(matches)} columns named "{name}". Rename all but one.')
        if not matches:
            hint = suggest(name, [title for title in columns.values() if title])
            raise InputError(f'it has no column "{name}" with values. {hint}')
        return matches[0]


def plain_title(title: str) -> str:
    return " ".join(title.casefold().split())


def find_dated_table(text: str) -> DatedTable:
    """The rows that have a date, and the header above them."""
    readings = [
        (rows, column, [row for row in rows if len(row.cells) > 1 and looks_like_date(row[column])])
        for rows in (split_rows(text, delimiter) for delimiter in "\t;|,")  # a comma may be decimal
        for column in range(min(max((len(row.cells) for row in rows), default=1), 12))
    ]
    rows, column, dated = max(readings, key=lambda reading: len(reading[2]))
    if not dated:
        raise InputError(
            "no row has a date and a value. Dates may be written 2008-10, 200810, "
            "2008-10-31, 31/10/2008 or Oct 2008, with a year of four digits."
        )
    first, last = rows.index(dated[0]), rows.index(dated[-1])
    header = _header(rows[:first], dated[0])
    _check_shape(header, rows[first : last + 1], column)
    return DatedTable(header, dated, column)


def split_rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":  # columns lined up with spaces
        lines = enumerate(map(str.split, text.split("\n")), start=1)
        return [Row(number, tuple(cells)) for number, cells in lines if cells]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            trimmed = [cell.strip() for cell in cells]
            while trimmed and not trimmed[-1]:
                trimmed.pop()
            if trimmed:
                rows.append(Row(reader.line_num, tuple(trimmed)))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV ({error}).") from None
    return rows


def _header(above: Sequence[Row], first: Row) -> Row:
    """The nearest row above that names every column, and is neither numbers nor units."""
    for row in reversed(above):
        is_units = _UNIT.fullmatch(row.cells[-1])
        if len(row.cells) >= len(first.cells) and _ends_in_words(row) and not is_units:
            return row
    if above and len(above[-1].cells) > 1:
        return above[-1]
    return Row(0, ("",) * len(first.cells))


def _check_shape(header: Row, rows: Sequence[Row], date_column: int) -> None:
    for row in rows:
        if not looks_like_date(row[date_column]):
            if len(row.cells) > 1 and row.cells != header.cells and _ends_in_words(row):
                raise InputError(
                    f"line {row.line} starts a second table with other columns. "
                    "Keep one table in the file."
                )
        elif len(row.cells) > len(header.cells):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but the table has "
                f"{len(header.cells)} columns. With decimal commas, separate cells by semicolons."
            )


def _ends_in_words(row: Row) -> bool:
    return parse_numbers(row.cells[-1:]) == [None]
