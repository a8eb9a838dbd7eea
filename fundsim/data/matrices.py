"""A table of numbers alone, which may be too large to hold, read a piece at a time."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fundsim.core.arrays import Array
from fundsim.data.labels import plain_title
from fundsim.data.mishaps import check_is_text, check_is_whole
from fundsim.data.numbers import PercentFormat, is_number
from fundsim.data.selection import chosen_rows, filter_place
from fundsim.data.sheets import (
    Row,
    Sheet,
    best_delimiter,
    find_sheet,
    naming,
    parquet_damage,
    pick_sheet,
    split_rows,
)
from fundsim.data.source import Source
from fundsim.data.text import first_bytes, is_parquet, last_bytes
from fundsim.data.workbooks import is_error, is_workbook, sheet_cells
from fundsim.errors import InputError

SCENARIO_TITLES = ("scenario", "path", "simulation", "sim", "trial", "scenario_id", "run")
TIME_TITLES = ("time", "step", "month", "year", "period", "t")
_SUMMARY = re.compile(
    r"totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?"
    r"|(std|st|standard)\.? ?(dev(iation)?)?"
    r"|i alt|gennemsnit|summe|mittelwert|totaal|gemiddelde?"
)
_SMALL = 2_000_000  # bytes. Up to here, a text file may have every quirk that other tables may
_PIECE = 8_000_000
_TOP = 100  # rows in which a header is looked for


class Matrix(NamedTuple):
    """A table of numbers that can be gone through more than once."""

    source: Source
    titles: tuple[str, ...]
    pieces: Any  # from the places of some columns to an iterator of arrays
    in_percent: frozenset[int] = frozenset()
    """The columns whose cells have per cent signs."""
    formatted: frozenset[int] = frozenset()
    """The columns whose cells are fractions that a workbook shows as per cent."""
    without_numbers: frozenset[int] = frozenset()
    has_untitled_index: bool = False
    """Whether its first column is called "scenario" only because it has no title."""

    def stated(self, role: str) -> int | None:
        """The place that the scenario's `columns` gives a role."""
        sheet = Sheet(self.source, "", ())
        header = Row(0, self.titles)
        return filter_place(sheet, header, role) if self.source.stated(role) else None

    def place(self, names: Sequence[str]) -> int | None:
        """Find a column, as the scenario states it for the first of these names or by title."""
        stated = self.stated(names[0])
        if stated is not None:
            return stated
        return next((p for p, title in enumerate(self.titles) if plain_title(title) in names), None)


def open_matrix(source: Source) -> Matrix:
    """Open a file as a table of numbers, in the quickest way that its format and size allow."""
    file = source.file
    is_whole = not (source.cells or source.rows)  # a part is picked from the table held whole
    if is_whole and is_parquet(file):
        return _parquet(source)
    if is_whole and is_workbook(file):
        plain = _plain_sheet(source)
        if plain:
            return plain
    if is_whole and not is_workbook(file) and b"\0" not in first_bytes(file, 4):
        _refuse_stacked(file)
        if file.stat().st_size > _SMALL:
            return _large_text(source)
    sheet = find_sheet(source, _cells)
    if not sheet:
        raise InputError(f"{file}: it has no rows of numbers.")
    given, rows = _titled(sheet)
    titles = _with_index_titled(given)
    rows = chosen_rows(sheet, Row(0, titles), rows)
    _refuse_summaries(sheet, rows)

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
    signed = frozenset(place for place, own in enumerate(signs) if True in own)
    formatted = (p for p in range(len(titles)) if isinstance(rows[-1].at(p), PercentFormat))
    wordy = (p for p in range(len(titles)) if not any(_is_figure(row.at(p)) for row in rows))
    return Matrix(
        source, titles, pieces, signed, frozenset(formatted), frozenset(wordy), titles != given
    )


def _refuse_stacked(file: Path) -> None:
    """Refuse a text that has blocks of different widths.

    DNB's CSV file has its eight blocks one below the other, and ends with three columns.
    """
    with file.open("rb") as stream:
        first = stream.readline(_PIECE).decode("ascii", "replace").split(",")
        stream.seek(max(file.stat().st_size - 2000, 0))
        last = [line.rstrip(b",").count(b",") for line in stream.read().split()[1:][-20:]]
    if len(first) > 3 and all(map(is_number, filter(str.strip, first))) and last == [2] * 20:
        raise InputError(
            f"{file}: it has blocks of different widths one below the other, as DNB's CSV file "
            "has. DNB's workbook is needed, which has a sheet for each. Or name one block with "
            'cells, such as "A60001:CV80000".'
        )


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(plain_title(row.cells[0])))


def _refuse_summaries(sheet: Sheet, rows: Sequence[Row]) -> None:
    """Refuse a row of totals or means, which would count as one more scenario."""
    summary = next(filter(_is_summary, rows), None)
    if not summary:
        return
    mend = "Delete it"
    if all(_is_summary(row) for row in rows if row.line > summary.line):
        first = f"{sheet.letters(0)}{sheet.rows[0].line}"
        last = f"{sheet.letters(len(rows[0].cells) - 1)}{summary.line - 1}"
        mend += f', or set cells = "{first}:{last}"'
    raise InputError(
        f'{sheet.source.file}: line {summary.line}, "{summary.cells[0]}", is no scenario. {mend}.'
    )


def _is_figure(cell: str) -> bool:
    """Whether it is a number, or an error that stands where one should."""
    return is_number(cell) or is_error(cell)


def _is_numeric(row: Row) -> bool:
    """Whether it is mostly numbers, and has more than one."""
    return 2 * sum(map(is_number, row.cells[:8])) > max(len(row.cells[:8]), 2)


def _cells(rows: Sequence[Row]) -> int:
    return sum(map(_is_numeric, rows[:400]))


def _titled(sheet: Sheet) -> tuple[tuple[str, ...], Sequence[Row]]:
    """Split a sheet into its titles and its rows of numbers.

    A header has words, or rising whole numbers. A table with none is numbered from 1.
    """
    every = sheet.rows
    for number, header in enumerate(every[:_TOP]):
        titles = set(map(plain_title, header.cells))
        if titles & {*SCENARIO_TITLES} and titles & {*TIME_TITLES}:  # a long table
            rows = [row for row in every[number + 1 :] if any(map(_is_figure, row.cells))]
            sheet.check_width(header, rows)
            if rows:
                return header.cells, rows
    starts = [n for n, row in enumerate(every) if is_number(row.cells[0]) and len(row.cells) > 1]
    starts = starts or [n for n, row in enumerate(every) if _is_numeric(row)]
    if not starts:
        raise InputError(f"{sheet.source.file}: it has no rows of numbers.")
    first = starts[0]
    last = starts[-1]
    # A row at either end whose first cell is faulty is still a row, and must be refused as one.
    while (
        first > 1
        and len(every[first - 2].cells) > 1
        and any(map(_is_figure, every[first - 1].cells))
    ):
        first -= 1
    while last + 1 < len(every) and any(map(_is_figure, every[last + 1].cells)):
        last += 1
    if first and any(map(is_error, every[first - 1].cells)):  # it is no header
        first -= 1
    rows = list(every[first : last + 1])
    width = max(len(row.cells) for row in rows)
    if first and len(sheet.rows[first - 1].cells) > 1:
        header = sheet.rows[first - 1]
        sheet.check_width(header, rows)
        return header.cells, rows
    if len(rows) > 1 and _rises(rows[0].cells):
        sheet.check_width(rows[0], rows)
        return rows[0].cells, rows[1:]
    if len(rows) > 1 and _rises([row.cells[0] for row in rows]):
        return ("", *map(str, range(1, width))), rows
    return tuple(map(str, range(1, width + 1))), rows


def _with_index_titled(titles: tuple[str, ...]) -> tuple[str, ...]:
    """Take a first column without a title, as pandas saves its index, for the scenarios' own."""
    if titles[0] or {*map(plain_title, titles)} & {*SCENARIO_TITLES}:
        return titles
    return ("scenario", *titles[1:])


def _rises(cells: Sequence[str]) -> bool:
    """Whether they are whole numbers, each above the last, as labels are and returns are not."""
    return all(map(str.isdecimal, cells)) and all(
        int(before) < int(after) for before, after in itertools.pairwise(cells)
    )


def _checked(
    file: Path,
    titles: Sequence[str],
    numbers: Array,
    lines: Sequence[int],
    blank_at: tuple[int, float] | None,
) -> Array:
    """Refuse a piece that lacks a number, and otherwise pass it on."""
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
    """Read a sheet of millions of bare numbers, such as DNB's, without going by way of text."""
    if source.sheet is None:
        return None
    cells = sheet_cells(source.file, pick_sheet(source.file, source.sheet))
    is_rectangle = len(set(map(len, cells))) == 1 and cells[0]
    if not is_rectangle or {type(cell) for row in cells for cell in row} - {float, int}:
        return None
    numbers = np.array(cells, float)
    edges = ([f"{number:.15g}" for number in edge] for edge in (numbers[0], numbers[:, 0]))
    if any(map(_rises, edges)):
        return None
    titles = tuple(map(str, range(1, numbers.shape[1] + 1)))
    return Matrix(source, titles, lambda places: iter([numbers.take(places, axis=1)]))


def _parquet(source: Source) -> Matrix:
    import polars as pl

    with parquet_damage(source.file):
        table = pl.scan_parquet(source.file, glob=False)
        titles = tuple(table.collect_schema())
        count = table.select(pl.len()).collect().item()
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
    """Open a text file that is too large to hold.

    Its start is read as any table is. The rest must be plain rows of the same kind.
    """
    import polars as pl

    file = source.file
    with file.open("rb") as stream:  # whole lines, and a few of them however long they are
        start = stream.read(_SMALL // 4) + b"".join(stream.readline(_PIECE) for _ in range(3))
    check_is_text(start, file)
    head = start.decode("utf-8-sig", "replace").rpartition("\n")[0]
    with naming(file):
        delimiter = best_delimiter(head, _cells)
        given, rows = _titled(Sheet(source, "", split_rows(head, delimiter)[:400], delimiter))
    titles = _with_index_titled(given)
    end = last_bytes(file, _SMALL // 4).decode("utf-8", "replace").partition("\n")[2]
    if not source.insist:
        check_is_whole(end, delimiter, file)
    summaries = list(filter(_is_summary, [*rows, *split_rows(end, delimiter)]))
    if summaries:
        raise InputError(f'{file}: its row "{summaries[0].cells[0]}" is no scenario. Delete it.')
    has_commas = source.decimal == "comma" or (
        not source.decimal and any("," in c for r in rows for c in r.cells)
    )

    def pieces(places: list[int], blank_at: tuple[int, float] | None = None) -> Iterator[Array]:
        schema = {str(place): pl.String for place in range(len(titles))}
        cells = [pl.col(str(place)).str.strip_chars() for place in places]
        if has_commas:
            cells = [cell.str.replace(",", ".", literal=True) for cell in cells]
        numbers = [cell.cast(pl.Float64, strict=False) for cell in cells]
        with file.open("rb") as stream:
            line = rows[0].line
            list(itertools.islice(stream, line - 1))  # pass over the titles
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

    return Matrix(source, titles, pieces, has_untitled_index=titles != given)
