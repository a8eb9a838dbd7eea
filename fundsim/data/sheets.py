"""Any file as rows of cells: text, workbooks and Parquet alike. The layouts are built on this."""

import contextlib
import csv
import datetime
import decimal
import gc
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from fundsim.core import limits
from fundsim.data.labels import has_words, plain_title
from fundsim.data.mishaps import check_has_text, check_is_whole
from fundsim.data.numbers import Native, Uncalculated, parse_numbers
from fundsim.data.source import Source, cell_range, column_letters
from fundsim.data.text import is_parquet, read_text
from fundsim.data.workbooks import (
    hidden_sheets,
    is_workbook,
    sheet_cells,
    sheet_names,
    within_memory,
)
from fundsim.errors import InputError, suggest

T = TypeVar("T")

_SAMPLE_LINES = 400
_SAMPLE_WIDTH = 20_000
_LONG = 2_000_000  # characters


class Row(NamedTuple):
    """The cells on one line of a file."""

    line: int
    cells: tuple[str, ...]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """A text, or a sheet of a workbook, as rows of cells."""

    source: Source
    name: str
    rows: Sequence[Row]
    """Its rows, without the empty ones."""
    delimiter: str = ""

    @property
    def offset(self) -> int:
        """How many columns lie to the left of the scenario's `cells`."""
        return int(cell_range(self.source.cells)[1].start)

    def letters(self, place: int) -> str:
        """Give the letters that a spreadsheet shows above a column."""
        return column_letters(self.offset + place + 1)

    def numbers(self, texts: Sequence[str], *, counts: bool = False) -> list[float | None]:
        """Read cells as numbers, with `None` for each that is not one."""
        with naming(self.source.file):
            if not self.delimiter and Uncalculated in set(map(type, texts)):
                raise InputError(
                    "it has formulas that were never calculated. Open it in Excel or LibreOffice, "
                    "and save it."
                )
            return parse_numbers(texts, self.delimiter, self.source.decimal, counts=counts)

    def check_width(self, header: Row, rows: Iterable[Row]) -> None:
        """Refuse a row of a text that has more cells than its header.

        A mark without digits may follow the last column, unless commas separate the cells.
        """
        if not self.delimiter:
            return
        for row in rows:
            beyond = row.cells[len(header.cells) :]
            if beyond and (self.delimiter == "," or any(map(str.isdigit, "".join(beyond)))):
                raise InputError(
                    f"{self.source.file}: line {row.line} has {len(row.cells)} cells, but the "
                    f"table has {len(header.cells)} columns. With commas in numbers, separate "
                    "cells by semicolons."
                )


@contextlib.contextmanager
def naming(file: Path) -> Iterator[None]:
    """Put the file's name before any refusal that lacks it."""
    try:
        yield
    except InputError as error:
        named = str(error) if str(error).startswith(f"{file}:") else f"{file}: {error}"
        raise InputError(named) from None


def find_sheet(
    source: Source,
    score: Callable[[Sequence[Row]], int],
    is_usual: Callable[[str], object] = lambda _: False,
) -> Sheet | None:
    """The sheet, or the way to split a text, in which `score` finds the most rows of a layout.

    Among several sheets that have it, the usual one is taken, or else the user is asked.
    """
    with within_memory(source.file):
        return _find_sheet(source, score, is_usual)


def _find_sheet(
    source: Source, score: Callable[[Sequence[Row]], int], is_usual: Callable[[str], object]
) -> Sheet | None:
    file = source.file
    if not is_workbook(file):
        if source.sheet is not None:
            raise InputError(f'{file}: it has no sheets, so sheet = "{source.sheet}" has no place.')
        sheet = _parquet(source) if is_parquet(file) else _text(source, score)
        return sheet if sheet and score(sheet.rows) else None
    names = sheet_names(file) if source.sheet is None else [pick_sheet(file, source.sheet)]
    usual = list(filter(is_usual, names))
    for wanted in (usual, names) if len(usual) == 1 else (names,):
        sheets = (Sheet(source, n, _within(source, _rows(sheet_cells(file, n)))) for n in wanted)
        found = [sheet for sheet in sheets if score(sheet.rows)]
        if len(found) > 1:
            listed = ", ".join(f'"{sheet.name}"' for sheet in found)
            raise InputError(f"{file}: it has such a table on each of {listed}. Set sheet to one.")
        if found:
            return found[0]
    return None


def pick_sheet(file: Path, wanted: str | int) -> str:
    """Choose a sheet as `pick` does, but refuse a number that could mean two."""
    names = sheet_names(file)
    text = str(wanted).strip()
    if text.isdecimal() and (isinstance(wanted, int) or text not in names):
        hidden = hidden_sheets(file)
        place = slice(max(int(text) - 1, 0), int(text))
        visible = [name for name in names if name not in hidden]
        numbered = [name for name in names if re.match(rf"0*{int(text)}(?!\d)", name)]
        meant = list(dict.fromkeys([*names[place], *visible[place], *numbered]))
        if len(meant) > 1:
            either = " or ".join(
                f'"{name}" (hidden)' if name in hidden else f'"{name}"' for name in meant
            )
            raise InputError(f"{file}: sheet {text} could mean {either}. Set sheet to its name.")
    return pick(file, names, wanted, "sheet")


def _within(source: Source, rows: list[Row]) -> list[Row]:
    if not source.cells:
        return rows
    lines, columns = cell_range(source.cells)
    return _trimmed((row.line, list(row.cells[columns])) for row in rows if row.line in lines)


def pick(file: Path, names: Sequence[str], wanted: str | int, what: str) -> str:
    """Choose among names: in any letter case, by number from 1, or by a part that only one has."""
    text = plain_title(str(wanted))
    matches = [name for name in names if plain_title(name) == text]
    if not matches and text.isdecimal() and 1 <= int(text) <= len(names):
        matches = [names[int(text) - 1]]
    matches = matches or [name for name in names if has_words(name, text)]
    if len(matches) != 1:
        problem = f"several {what}s match" if matches else f"it has no {what}"
        raise InputError(f'{file}: {problem} "{wanted}". {suggest(str(wanted), matches or names)}')
    return matches[0]


def split_rows(text: str, delimiter: str) -> list[Row]:
    """Split a text into rows of cells."""
    if delimiter == " ":  # columns lined up with spaces
        return _trimmed(enumerate(map(str.split, text.split("\n")), start=1))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return _trimmed((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV ({error}).") from None


def best_delimiter(text: str, score: Callable[[Sequence[Row]], int]) -> str:
    """Choose the delimiter with which `score` finds the most of a table.

    A comma may be a decimal mark, and a space a part of a date, so they come last.
    """
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    sample = "\n".join(line[:_SAMPLE_WIDTH] for line in lines)
    # Where none finds a table, one that the text lacks would make a long line one huge cell.
    present = [delimiter for delimiter in "\t;|," if delimiter in sample] or ["\t"]
    best = max([*present, " "], key=lambda delimiter: score(split_rows(sample, delimiter)))
    return best if score(split_rows(sample, best)) else max(present, key=sample.count)


def _text(source: Source, score: Callable[[Sequence[Row]], int]) -> Sheet | None:
    """Split a text file into rows.

    It gives `None` if the start has no such table, so that a long file is not split in vain.
    """
    text = read_text(source.file)
    check_has_text(text, source.file)
    lines = cell_range(source.cells)[0]
    skipped = lines.start - 1
    start = text.split("\n", skipped)[-1]

    def score_within(rows: Sequence[Row]) -> int:
        return score(_within(source, [Row(row.line + skipped, row.cells) for row in rows]))

    with naming(source.file):
        delimiter = best_delimiter(start, score_within)
        if len(start) > _LONG and not score_within(split_rows(start[:_LONG], delimiter)):
            return None
        if not source.insist and text.count("\n") + 1 in lines:
            check_is_whole(text, delimiter, source.file)
        return Sheet(source, "", _within(source, split_rows(text, delimiter)), delimiter)


def _parquet(source: Source) -> Sheet:
    import polars as pl

    with parquet_damage(source.file):
        table = pl.scan_parquet(source.file, glob=False)
        count = table.select(pl.len()).collect().item()
        if count * len(table.collect_schema()) > limits.SHEET_CELLS:
            raise InputError(f"{source.file}: it has over {limits.SHEET_CELLS:,} cells.")
        whole = table.collect()
        return Sheet(source, "", _within(source, _rows([whole.columns, *whole.rows()])))


@contextlib.contextmanager
def parquet_damage(file: Path) -> Iterator[None]:
    """Refuse a file as damaged if Polars fails on it."""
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
    if isinstance(cell, Native):
        return cell
    if isinstance(cell, int | float | decimal.Decimal) and not isinstance(cell, bool):
        return Native(str(cell).removesuffix(".0"))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return "" if cell is None else str(cell).strip()


def _trimmed(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    was_collecting = gc.isenabled()
    gc.disable()  # it would search a million new rows for cycles again and again
    try:
        for line, cells in lines:
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(line, tuple(cells)))
    finally:
        if was_collecting:
            gc.enable()
    return rows
