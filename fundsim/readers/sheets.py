"""Any file as rows of cells: text, workbooks and Parquet alike. The layouts are built on this."""

import contextlib
import csv
import datetime
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from fundsim import limits
from fundsim.errors import InputError, suggest
from fundsim.readers.numbers import Native, is_number, parse_numbers
from fundsim.readers.source import Source
from fundsim.readers.text import first_bytes, read_text
from fundsim.readers.workbooks import is_workbook, sheet_cells, sheet_names

T = TypeVar("T")

_SAMPLE_LINES, _SAMPLE_WIDTH = 400, 20_000
_TOTAL = re.compile(r"\b(tot|totals?|sum|i alt|all ages)\b", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    source: Source
    name: str
    rows: Sequence[Row]
    """Without the empty ones."""
    delimiter: str = ""

    def numbers(self, texts: Sequence[str], *, counts: bool = False) -> list[float | None]:
        with naming(self.source.file):
            return parse_numbers(texts, self.delimiter, self.source.decimal, counts=counts)

    def check_width(self, header: Row, rows: Iterable[Row]) -> None:
        for row in rows if self.delimiter else ():
            if len(row.cells) > len(header.cells):
                raise InputError(
                    f"{self.source.file}: line {row.line} has {len(row.cells)} cells, but the "
                    f"table has {len(header.cells)} columns. With commas in numbers, separate "
                    "cells by semicolons."
                )

    def check_skipped(self, after: Row, kept: Sequence[Row], place: int, label: str) -> None:
        """No row of figures but a total may be passed over for want of a label at this place."""
        lines = {row.line for row in kept}
        for row in self.rows:
            if row.line <= after.line or row.line in lines:
                continue
            others = (cell for column, cell in enumerate(row.cells) if column != place)
            if any(map(is_number, others)) and not any(map(_TOTAL.search, row.cells)):
                raise InputError(
                    f'{self.source.file}: line {row.line} has figures, but "{row.at(place)}" is '
                    f"no single {label}. Give each {label} a row, or remove this one."
                )


@contextlib.contextmanager
def naming(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        named = str(error) if str(error).startswith(f"{file}:") else f"{file}: {error}"
        raise InputError(named) from None


def find_sheet(
    source: Source, score: Callable[[Sequence[Row]], int], usual: str | None = None
) -> Sheet | None:
    """The sheet, or the way to split a text, in which `score` finds the most rows of a layout.

    Among several sheets that have it, the `usual` one is taken, or else the user is asked.
    """
    file = source.file
    if not is_workbook(file):
        if source.sheet is not None:
            raise InputError(f'{file}: it has no sheets, so sheet = "{source.sheet}" has no place.')
        sheet = _parquet(source) if first_bytes(file, 4) == b"PAR1" else _text(source, score)
        return sheet if score(sheet.rows) else None
    names = sheet_names(file)
    if source.sheet is not None:
        names = [pick(file, names, source.sheet, "sheet")]
    elif usual in names:
        names = [usual]
    sheets = (Sheet(source, name, _rows(sheet_cells(file, name))) for name in names)
    found = [sheet for sheet in sheets if score(sheet.rows)]
    if len(found) > 1:
        listed = ", ".join(f'"{sheet.name}"' for sheet in found)
        raise InputError(f"{file}: it has such a table on each of {listed}. Set sheet to one.")
    return found[0] if found else None


def pick(file: Path, names: Sequence[str], wanted: str | int, what: str) -> str:
    """By its name in any letter case, its number from 1, or a part that only one name has."""
    text = plain_title(str(wanted))
    matches = [name for name in names if plain_title(name) == text]
    if not matches and text.isdecimal() and 1 <= int(text) <= len(names):
        matches = [names[int(text) - 1]]
    matches = matches or [name for name in names if has_words(name, text)]
    if len(matches) != 1:
        problem = f"several {what}s match" if matches else f"it has no {what}"
        raise InputError(f'{file}: {problem} "{wanted}". {suggest(str(wanted), matches or names)}')
    return matches[0]


def plain_title(title: str) -> str:
    return " ".join(title.casefold().split())


def has_words(title: str, words: str) -> bool:
    return bool(
        words and re.search(rf"(?<![^\W_]){re.escape(words)}(?![^\W_])", plain_title(title))
    )


def split_rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":  # columns lined up with spaces
        return _trimmed(enumerate(map(str.split, text.split("\n")), start=1))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return _trimmed((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV ({error}).") from None


def best_delimiter(text: str, score: Callable[[Sequence[Row]], int]) -> str:
    """A comma may be a decimal mark, and a space a part of a date, so they come last."""
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    sample = "\n".join(line[:_SAMPLE_WIDTH] for line in lines)
    # Where none finds a table, one that the text lacks would make a long line one huge cell.
    present = [delimiter for delimiter in "\t;|," if delimiter in sample] or ["\t"]
    best = max([*present, " "], key=lambda delimiter: score(split_rows(sample, delimiter)))
    return best if score(split_rows(sample, best)) else max(present, key=sample.count)


def _text(source: Source, score: Callable[[Sequence[Row]], int]) -> Sheet:
    text = read_text(source.file)
    with naming(source.file):
        delimiter = best_delimiter(text, score)
        return Sheet(source, "", split_rows(text, delimiter), delimiter)


def _parquet(source: Source) -> Sheet:
    import polars as pl

    with parquet_damage(source.file):
        table = pl.scan_parquet(source.file, glob=False)
        if (
            table.select(pl.len()).collect().item() * len(table.collect_schema())
            > limits.SHEET_CELLS
        ):
            raise InputError(f"{source.file}: it has over {limits.SHEET_CELLS:,} cells.")
        whole = table.collect()
        return Sheet(source, "", _rows([whole.columns, *whole.rows()]))


@contextlib.contextmanager
def parquet_damage(file: Path) -> Iterator[None]:
    import polars as pl

    try:
        yield
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        raise InputError(f"{file}: it is damaged ({str(error).partition(chr(10))[0]}).") from None


def _rows(table: Iterable[Sequence[Any]]) -> list[Row]:
    return _trimmed((line, list(map(_spelt, row))) for line, row in enumerate(table, start=1))


def _spelt(cell: Any) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Native(repr(cell).removesuffix(".0"))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return "" if cell is None else str(cell).strip()


def _trimmed(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    for line, cells in lines:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, tuple(cells)))
    return rows
