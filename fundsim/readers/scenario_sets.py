"""Another generator's scenarios. They are read once, a piece at a time, into a temporary file
from which each block of paths takes its own rows.
"""

import atexit
import contextlib
import contextvars
import functools
import itertools
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fundsim import limits
from fundsim.arrays import Array
from fundsim.errors import InputError
from fundsim.readers.numbers import is_number
from fundsim.readers.sheets import (
    Row,
    Sheet,
    best_delimiter,
    find_sheet,
    naming,
    parquet_damage,
    pick,
    plain_title,
    split_rows,
)
from fundsim.readers.source import Source
from fundsim.readers.text import check_size, first_bytes
from fundsim.readers.workbooks import is_workbook, sheet_cells, sheet_names

SCENARIO_TITLES = ("scenario", "path", "simulation", "sim", "trial", "scenario_id", "run")
TIME_TITLES = ("time", "step", "month", "year", "period", "t")

_SMALL = 2_000_000  # bytes. Up to here, a text file may have every quirk that other tables may
_PIECE = 8_000_000


Rows: TypeAlias = Mapping[tuple[str, range], Array]
_carried: contextvars.ContextVar[Rows] = contextvars.ContextVar("rows")


@contextlib.contextmanager
def carrying(rows: Rows) -> Iterator[None]:
    """Meanwhile, these rows stand in for a temporary file that is on another machine."""
    token = _carried.set(rows)
    try:
        yield
    finally:
        _carried.reset(token)


class Stored(NamedTuple):
    """Numbers by scenario, time and column."""

    file: str
    shape: tuple[int, int, int]
    first_time: int | None
    """As the file numbers it, if it does."""
    titles: tuple[str, ...]
    extremes: tuple[float, float]
    says_percent: bool = False

    def block(self, paths: range) -> Array:
        """By time, column and path."""
        if paths.stop > self.shape[0]:
            raise InputError(
                f"path is {paths.stop - 1}, but the set has {self.shape[0]:,} scenarios, from 0."
            )
        if (carried := _carried.get({}).get((self.file, paths))) is not None:
            return carried
        each = self.shape[1] * self.shape[2]
        rows = np.fromfile(self.file, count=len(paths) * each, offset=8 * paths.start * each)
        return rows.reshape(len(paths), *self.shape[1:]).transpose(1, 2, 0)


class Matrix(NamedTuple):
    """A table of numbers that can be gone through more than once."""

    source: Source
    titles: tuple[str, ...]
    pieces: Any  # from the places of some columns to an iterator of arrays
    in_percent: frozenset[int] = frozenset()
    """The columns whose cells have per cent signs."""

    def place(self, names: Sequence[str]) -> int | None:
        return next((p for p, title in enumerate(self.titles) if plain_title(title) in names), None)


def read_set(source: Source, columns: tuple[str, ...] | None, *, one_path: bool = False) -> Stored:
    """From a long table, the named columns, or else all. From a wide one, its rows.

    With `one_path`, a table without a column of scenarios has a row for each time instead.
    """
    check_size(source.file, limits.SCENARIO_SET_BYTES)
    status = source.file.stat()
    return _read_set(source, columns, one_path, status.st_mtime_ns, status.st_size)


@functools.cache
def _read_set(
    source: Source, columns: tuple[str, ...] | None, one_path: bool, *_version: int
) -> Stored:
    matrix = open_matrix(source)
    ids, times = matrix.place(SCENARIO_TITLES), matrix.place(TIME_TITLES)
    values = [place for place in range(len(matrix.titles)) if place not in (ids, times)]
    if columns:
        if times is None and not one_path:
            raise InputError(
                f'{source.file}: it has no column "time", so it is wide and has no column to name.'
            )
        named = [matrix.titles[place] for place in values]
        values = [values[named.index(pick(source.file, named, name, "column"))] for name in columns]
    titles = tuple(matrix.titles[place] for place in values)
    about: dict[str, Any] = {"titles": titles, "says_percent": values[0] in matrix.in_percent}
    handle, file = tempfile.mkstemp(prefix="fundsim-set-")
    atexit.register(Path(file).unlink, missing_ok=True)
    with os.fdopen(handle, "wb") as stream:
        if times is not None:
            return _store_long(matrix, ids, times, values, file)._replace(**about)
        rows, low, high = 0, np.inf, -np.inf
        for piece in matrix.pieces(values):
            rows, low, high = rows + len(piece), min(low, piece.min()), max(high, piece.max())
            piece.tofile(stream)
    shape = (1, rows, len(values)) if one_path else (rows, len(values), 1)
    starts_at = 0 if titles[0] == "0" and not one_path else None
    return Stored(file, shape, starts_at, titles, (float(low), float(high)))._replace(**about)


def _store_long(
    matrix: Matrix, ids: int | None, times: int, values: list[int], file: str
) -> Stored:
    name, keys = matrix.source.file, [times] if ids is None else [times, ids]
    seen = [np.zeros(0), np.zeros(int(ids is None))]
    for piece in matrix.pieces(keys):
        seen[: len(keys)] = (np.union1d(old, new) for old, new in zip(seen, piece.T, strict=False))
    steps, scenarios = seen
    if (steps != steps[0] + np.arange(len(steps))).any() or steps[0] % 1:
        raise InputError(
            f"{name}: its times must be whole numbers with none left out, but they start "
            f"{steps[:4].tolist()} and end {steps[-1]:g}."
        )
    shape = len(scenarios), len(steps), len(values)
    if np.prod(shape, dtype=float) > limits.SCENARIO_SET_CELLS:
        raise InputError(f"{name}: it makes over {limits.SCENARIO_SET_CELLS:,} numbers.")
    filled, low, high = np.zeros(shape[0] * shape[1], bool), np.inf, -np.inf

    def cell(place: int) -> str:
        return f"scenario {scenarios[place // shape[1]]:g} at time {steps[place % shape[1]]:g}"

    os.truncate(file, 8 * int(np.prod(shape)))
    for piece in matrix.pieces([*keys, *values], blank_at=(times, steps[0])):
        places = (piece[:, 0] - steps[0]).astype(np.int64)
        if ids is not None:
            places += np.searchsorted(scenarios, piece[:, 1]) * shape[1]
        ordered = np.sort(places)
        if len(twice := np.append(places[filled[places]], ordered[1:][np.diff(ordered) == 0])):
            raise InputError(f"{name}: {cell(twice[0])} is given twice. Keep one.")
        filled[places], numbers = True, piece[:, len(keys) :]
        later = numbers[piece[:, 0] != 0]  # the opening may hold a level, or nothing
        low, high = later.min(initial=low), later.max(initial=high)
        stored = np.memmap(file, np.float64, "r+", shape=(len(filled), shape[2]))
        stored[places] = numbers
        del stored  # or all that has been written would count as memory in use
    if not filled.all():
        raise InputError(f"{name}: {cell(int(np.argmin(filled)))} is missing. Add a row for it.")
    return Stored(file, shape, int(steps[0]), (), (float(low), float(high)))


def open_matrix(source: Source) -> Matrix:
    file = source.file
    if first_bytes(file, 4) == b"PAR1":
        return _parquet(source)
    if is_workbook(file) and (plain := _plain_sheet(source)):
        return plain
    is_plain_text = not is_workbook(file) and b"\0" not in first_bytes(file, 4)
    if is_plain_text and file.stat().st_size > _SMALL:
        return _large_text(source)
    if not (sheet := find_sheet(source, _cells)):
        raise InputError(f"{file}: it has no rows of numbers.")
    titles, rows = _titled(sheet)

    def pieces(places: list[int], blank_at: tuple[int, float] | None = None) -> Iterator[Array]:
        columns = [sheet.numbers([row.at(place) for row in rows]) for place in places]
        yield _checked(
            file,
            [titles[p] for p in places],
            np.array(columns, float).T,
            [row.line for row in rows],
            blank_at,
        )

    signs = [
        {"%" in row.at(place) for row in rows if row.at(place)} for place in range(len(titles))
    ]
    if {True, False} in signs:
        title = titles[signs.index({True, False})]
        raise InputError(f'{file}: only some cells of "{title}" have a % sign. Write them alike.')
    return Matrix(
        source, titles, pieces, frozenset(p for p, own in enumerate(signs) if True in own)
    )


def _is_numeric(row: Row) -> bool:
    """Whether it is mostly numbers, and has more than one."""
    return 2 * sum(map(is_number, row.cells[:8])) > max(len(row.cells[:8]), 2)


def _cells(rows: Sequence[Row]) -> int:
    return sum(map(_is_numeric, rows[:400]))


def _titled(sheet: Sheet) -> tuple[tuple[str, ...], Sequence[Row]]:
    """A header has words, or counts up from 0 or 1. A table with none is numbered from 1."""
    every = sheet.rows
    starts = [n for n, row in enumerate(every) if is_number(row.cells[0]) and len(row.cells) > 1]
    if not (starts := starts or [n for n, row in enumerate(every) if _is_numeric(row)]):
        raise InputError(f"{sheet.source.file}: it has no rows of numbers.")
    first, last = starts[0], starts[-1]
    # A row at either end whose first cell is faulty is still a row, and must be refused as one.
    while (
        first > 1
        and len(every[first - 2].cells) > 1
        and any(map(is_number, every[first - 1].cells))
    ):
        first -= 1
    while last + 1 < len(every) and any(map(is_number, every[last + 1].cells)):
        last += 1
    rows = every[first : last + 1]
    width = max(len(row.cells) for row in rows)
    if first and len(sheet.rows[first - 1].cells) > 1:
        header = sheet.rows[first - 1]
        sheet.check_width(header, rows)
        return (
            header.cells[0] or "scenario",
            *header.cells[1:],
        ), rows  # as pandas writes its index
    for start in (0, 1):
        if rows[0].cells == tuple(map(str, range(start, start + width))):
            return rows[0].cells, rows[1:]
    return tuple(map(str, range(1, width + 1))), rows


def _checked(
    file: Path,
    titles: Sequence[str],
    numbers: Array,
    lines: Sequence[int],
    blank_at: tuple[int, float] | None,
) -> Array:
    sound = np.isfinite(numbers)
    if blank_at and blank_at[1] == 0:
        sound[numbers[:, 0] == 0, 1:] = True  # no return has been earned at the opening
    if not sound.all():
        row, column = np.argwhere(~sound)[0]
        raise InputError(
            f'{file}: line {lines[row]}: "{titles[column]}" is missing, or is no number.'
        )
    return np.ascontiguousarray(numbers)


def _plain_sheet(source: Source) -> Matrix | None:
    """Millions of bare numbers, as in DNB's workbook, need not go by way of text."""
    if source.sheet is None:
        return None
    cells = sheet_cells(
        source.file, pick(source.file, sheet_names(source.file), source.sheet, "sheet")
    )
    if (
        not cells
        or {type(cell) for row in cells for cell in row} - {float, int}
        or cells[0][:3] in ([0, 1, 2], [1, 2, 3])
    ):
        return None
    numbers = np.array(cells, float)
    titles = tuple(map(str, range(1, numbers.shape[1] + 1)))
    return Matrix(source, titles, lambda places: iter([numbers.take(places, axis=1)]))


def _parquet(source: Source) -> Matrix:
    import polars as pl

    with parquet_damage(source.file):
        table = pl.scan_parquet(source.file, glob=False)
        titles, count = tuple(table.collect_schema()), table.select(pl.len()).collect().item()
    if not count:
        raise InputError(f"{source.file}: it has no rows of numbers.")

    def pieces(places: list[int], blank_at: tuple[int, float] | None = None) -> Iterator[Array]:
        size = max(_PIECE // 8 // len(places), 1)
        for start in range(0, count, size):
            with parquet_damage(source.file):
                wanted = table.select(pl.nth(places).cast(pl.Float64, strict=False))
                piece = wanted.slice(start, size).collect().to_numpy()
            yield _checked(
                source.file,
                [titles[p] for p in places],
                piece,
                range(start + 2, count + 2),
                blank_at,
            )

    return Matrix(source, titles, pieces)


def _large_text(source: Source) -> Matrix:
    """Its start is read as any table is. The rest must be plain rows of the same kind."""
    import polars as pl

    file = source.file
    head = first_bytes(file, _SMALL // 4).decode("utf-8-sig", "replace").rpartition("\n")[0]
    with naming(file):
        delimiter = best_delimiter(head, _cells)
        titles, rows = _titled(Sheet(source, "", split_rows(head, delimiter)[:400], delimiter))
    has_commas = source.decimal == "comma" or (
        not source.decimal and any("," in c for r in rows for c in r.cells)
    )

    def pieces(places: list[int], blank_at: tuple[int, float] | None = None) -> Iterator[Array]:
        schema = {str(place): pl.String for place in range(len(titles))}
        cells = [pl.col(str(place)).str.strip_chars() for place in places]
        numbers = [
            (cell.str.replace(",", ".", literal=True) if has_commas else cell).cast(
                pl.Float64, strict=False
            )
            for cell in cells
        ]
        with file.open("rb") as stream:
            line = rows[0].line
            list(itertools.islice(stream, line - 1))
            while text := stream.read(_PIECE) + stream.readline():
                with parquet_damage(file):
                    table = pl.read_csv(
                        text,
                        has_header=False,
                        separator=delimiter,
                        schema=schema,
                        encoding="utf8-lossy",
                        raise_if_empty=False,
                    )
                    table = table.with_row_index("line", line).filter(
                        pl.any_horizontal(pl.exclude("line").is_not_null())
                    )
                line += text.count(b"\n")
                if len(table):
                    yield _checked(
                        file,
                        [titles[p] for p in places],
                        table.select(numbers).to_numpy(),
                        table["line"].to_list(),
                        blank_at,
                    )

    return Matrix(source, titles, pieces)
