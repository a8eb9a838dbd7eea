"""Another generator's scenarios, stored so that each block of paths can take its own rows.

They are read once, a piece at a time, into a temporary file.
"""

import atexit
import contextlib
import contextvars
import functools
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fundsim.core import limits
from fundsim.core.arrays import Array
from fundsim.core.temporary import temporary_disk
from fundsim.data.matrices import SCENARIO_TITLES, TIME_TITLES, Matrix, open_matrix
from fundsim.data.selection import filter_places
from fundsim.data.sheets import Row, Sheet, pick
from fundsim.data.source import Source
from fundsim.data.text import check_size, file_hash
from fundsim.data.workbooks import is_workbook, within_memory
from fundsim.errors import InputError, suggest

_ROLES = ("scenario", "time", "value")
Rows: TypeAlias = Mapping[tuple[str, range], Array]
_carried: contextvars.ContextVar[Rows] = contextvars.ContextVar("rows")


@contextlib.contextmanager
def carrying(rows: Rows) -> Iterator[None]:
    """Let these rows stand in for a temporary file that is on another machine."""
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
    """The number that the file gives its first time, if it numbers them."""
    titles: tuple[str, ...]
    extremes: tuple[float, float]
    says_percent: bool = False
    is_formatted: bool = False
    """Whether a workbook shows its fractions as per cent."""
    unused: tuple[str, ...] = ()
    """The titles of the columns that were not read."""

    def first_numbers(self) -> Array:
        """Give the numbers at the first time, by column and scenario."""
        size = max(2**20 // (self.shape[1] * self.shape[2]), 1)
        every = range(self.shape[0])
        pieces = [self.block(every[n : n + size])[0].copy() for n in every[::size]]
        return np.concatenate(pieces, axis=1)

    @property
    def looks_like_levels(self) -> bool:
        """Whether the scenarios open at one positive number, and stay near it at first."""
        if self.shape[0] < 2 or self.shape[1] < 2 or self.extremes[0] <= 0:
            return False
        opening, after = self.block(range(min(self.shape[0], 200)))[:2, 0]
        is_base = opening[0] in (1, 100, 1000) and not np.ptp(opening)
        return bool(is_base and np.ptp(after) and 0.7 < np.median(after) / opening[0] < 1.4)

    def block(self, paths: range) -> Array:
        """Read a block's numbers, by time, column and path."""
        if paths.stop > self.shape[0]:
            raise InputError(
                f"path is {paths.stop - 1}, but the set has {self.shape[0]:,} scenarios, from 0."
            )
        carried = _carried.get({}).get((self.file, paths))
        if carried is not None:
            return carried
        each = self.shape[1] * self.shape[2]
        rows = np.fromfile(self.file, count=len(paths) * each, offset=8 * paths.start * each)
        return rows.reshape(len(paths), *self.shape[1:]).transpose(1, 2, 0)


def read_set(source: Source, columns: tuple[str, ...] | None, *, one_path: bool = False) -> Stored:
    """Store a scenario set: a long table's named columns or else all, or a wide one's rows.

    With `one_path`, a table without a column of scenarios has a row for each time instead.
    """
    check_set_size(source.file)
    with temporary_disk(), within_memory(source.file):
        return _read_set(source, columns, one_path, file_hash(source.file, of_any_size=True))


def check_set_size(file: Path) -> None:
    """Refuse a scenario set that is too large for its format."""
    check_size(file, limits.WORKBOOK_BYTES if is_workbook(file) else limits.SCENARIO_SET_BYTES)


@functools.cache
def _read_set(
    source: Source, columns: tuple[str, ...] | None, one_path: bool, _version: str
) -> Stored:
    matrix = open_matrix(source)
    ids = matrix.place(SCENARIO_TITLES)
    times = matrix.place(TIME_TITLES)
    values = [place for place in range(len(matrix.titles)) if place not in (ids, times)]
    unknown = sorted({role for role, _ in source.columns} - set(_ROLES))
    if unknown:
        raise InputError(
            f'{source.file}: no column can be "{unknown[0]}". {suggest(unknown[0], _ROLES)}'
        )
    header = Row(0, matrix.titles)
    sheet = Sheet(source, "", ())
    labels = filter_places(sheet, header)
    values = every = [place for place in values if place not in labels]
    if times is not None:  # in a wide table, a column without numbers is a period that is missing
        values = [place for place in values if place not in matrix.without_numbers] or values
    stated = matrix.stated("value")
    if stated is not None and not columns:
        values = [stated]
    if columns:
        if times is None and not one_path:
            raise InputError(
                f'{source.file}: it has no column "time", so it is wide and has no column to name.'
            )
        named = [matrix.titles[place] for place in values]
        values = [values[named.index(pick(source.file, named, name, "column"))] for name in columns]
        signed = [matrix.titles[place] for place in values if place in matrix.in_percent]
        if 0 < len(signed) < len(values):
            raise InputError(
                f'{source.file}: "{signed[0]}" has % signs, but not all the other columns that '
                "are used. Write them alike."
            )
    titles = tuple(matrix.titles[place] for place in values)
    if ids is None and times is None and not one_path:
        _check_first_period(sheet, titles, values[0])
    about: dict[str, Any] = {"titles": titles, "says_percent": values[0] in matrix.in_percent}
    about["is_formatted"] = values[0] in matrix.formatted
    about["unused"] = tuple(matrix.titles[place] for place in sorted({*every} - {*values}))
    handle, file = tempfile.mkstemp(prefix="fundsim-set-")
    atexit.register(Path(file).unlink, missing_ok=True)
    with os.fdopen(handle, "wb") as stream:
        if times is not None:
            return _store_long(matrix, ids, times, values, file)._replace(**about)
        rows = 0
        low = np.inf
        high = -np.inf
        for piece in matrix.pieces(values):
            rows += len(piece)
            low = min(low, piece.min())
            high = max(high, piece.max())
            piece.tofile(stream)
    shape = (1, rows, len(values)) if one_path else (rows, len(values), 1)
    starts_at = None
    if not one_path and all(map(str.isdecimal, titles)):
        starts_at = _first_time(source.file, np.array(titles, float))
    return Stored(file, shape, starts_at, titles, (float(low), float(high)))._replace(**about)


def _check_first_period(sheet: Sheet, titles: tuple[str, ...], place: int) -> None:
    """Refuse a first column whose title is a word, where those of the other periods are numbers."""
    first, *others = titles
    if others and all(map(str.isdecimal, others)) and not first.isdecimal():
        raise InputError(
            f'{sheet.source.file}: its column "{first}" is not numbered as the periods are. If it '
            f'numbers the scenarios, set columns = {{ scenario = "{sheet.letters(place)}" }}.'
        )


def _first_time(file: Path, times: Array) -> int:
    if (times != times[0] + np.arange(len(times))).any() or times[0] % 1:
        start = ", ".join(f"{time:g}" for time in times[:4])
        raise InputError(
            f"{file}: its times must be whole numbers with none left out, but they start {start} "
            f"and end {times[-1]:g}."
        )
    return int(times[0])


def _store_long(
    matrix: Matrix, ids: int | None, times: int, values: list[int], file: str
) -> Stored:
    """Store a table that has a row for each scenario and time, in any order."""
    name = matrix.source.file
    keys = [times] if ids is None else [times, ids]
    steps = np.zeros(0)
    scenarios = np.zeros(1 if ids is None else 0)  # without a column of them, there is one
    for piece in matrix.pieces(keys):
        steps = np.union1d(steps, piece[:, 0])
        if ids is not None:
            scenarios = np.union1d(scenarios, piece[:, 1])
    first_time = _first_time(name, steps)
    shape = len(scenarios), len(steps), len(values)
    if np.prod(shape, dtype=float) > limits.SCENARIO_SET_CELLS:
        raise InputError(f"{name}: it makes over {limits.SCENARIO_SET_CELLS:,} numbers.")
    filled = np.zeros(shape[0] * shape[1], bool)
    low = np.inf
    high = -np.inf

    def cell(place: int) -> str:
        return f"scenario {scenarios[place // shape[1]]:g} at time {steps[place % shape[1]]:g}"

    with open(file, "wb") as stream:  # a full disk is an error here, but a crash in a memory map
        for _ in range(shape[0]):
            stream.write(bytes(8 * shape[1] * shape[2]))
    for piece in matrix.pieces([*keys, *values], blank_at=(times, steps[0])):
        places = (piece[:, 0] - steps[0]).astype(np.int64)
        if ids is not None:
            places += np.searchsorted(scenarios, piece[:, 1]) * shape[1]
        ordered = np.sort(places)
        in_earlier_pieces = places[filled[places]]
        within_this_piece = ordered[1:][np.diff(ordered) == 0]
        twice = np.append(in_earlier_pieces, within_this_piece)
        if len(twice):
            raise InputError(f"{name}: {cell(twice[0])} is given twice. Keep one.")
        filled[places] = True
        numbers = piece[:, len(keys) :]
        later = numbers[piece[:, 0] != 0]  # the opening may hold a level, or nothing
        low = later.min(initial=low)
        high = later.max(initial=high)
        stored = np.memmap(file, np.float64, "r+", shape=(len(filled), shape[2]))
        stored[places] = numbers
        del stored  # or all that has been written would count as memory in use
    if not filled.all():
        raise InputError(f"{name}: {cell(int(np.argmin(filled)))} is missing. Add a row for it.")
    return Stored(file, shape, first_time, (), (float(low), float(high)))
