"""The correlations of a table of assumptions: a matrix, or each class's with a few markets."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import in_a_sentence
from fundsim.data.assumption_layout import is_name
from fundsim.data.assumption_titles import correlated_class, is_inflation
from fundsim.data.correlations import last_digit, made_valid
from fundsim.data.labels import class_key
from fundsim.data.reading import Reading
from fundsim.data.selection import filter_places
from fundsim.data.sheets import Row, Sheet, find_sheet
from fundsim.data.source import Source
from fundsim.data.table import Table, lines_named
from fundsim.data.titles import is_figure
from fundsim.errors import InputError, listed

BLANKS = ("", "-", "–", "—")
"""What a cell shows if it is meant to be empty."""
_NOISE = 1e-6
_TOP = 100  # rows in which the titles are looked for


class Grid(NamedTuple):
    """The cells of a matrix, before they are read."""

    sheet: Sheet
    columns: Sequence[tuple[str, int]]
    """The key of each column's class, with its place."""
    rows: Sequence[tuple[str, Row]]
    """The key of each row's class, with the row."""
    unnamed: Sequence[Row] = ()
    """The rows beside it that have figures, but no class."""


def find_grid(source: Source, classes: Collection[str]) -> Grid | None:
    """Find a matrix that stands by itself in a file, by the classes in its titles."""

    def score(rows: Sequence[Row]) -> int:
        grid = grid_in(Sheet(source, "", rows[: 3 * _TOP]), classes)
        return len(grid.rows) if grid else 0

    sheet = find_sheet(source, score)
    return grid_in(sheet, classes) if sheet else None


def grid_in(sheet: Sheet, classes: Collection[str]) -> Grid | None:
    """Find the matrix in a sheet's rows: below titles that are classes, and beside their names."""

    def count(cells: Sequence[str]) -> int:
        return len({*map(correlated_class, cells)} & {*classes})

    worded = [row for row in sheet.rows[:_TOP] if len(row.cells) > 1]
    worded = [row for row in worded if not any(map(is_figure, row.cells))]
    header = max(worded, key=lambda row: count(row.cells), default=None)
    if not header or not count(header.cells):
        return None
    body = [row for row in sheet.rows if row.line > header.line and any(map(is_figure, row.cells))]
    place = max(range(len(header.cells)), key=lambda p: count([row.at(p) for row in body]))
    named = [row for row in body if is_name(row.at(place))]
    if not count([row.at(place) for row in named]):
        return None
    sheet.check_width(header, named)
    rows = [(class_key(row.at(place)), row) for row in named]
    known = {*classes, *(key for key, _ in rows)}
    columns = [
        (correlated_class(title), p)
        for p, title in enumerate(header.cells)
        if p > place and (correlated_class(title) in known or any(r.at(p) for r in named))
    ]
    unnamed = [row for row in sheet.rows if row.line < header.line or row not in named]
    return Grid(sheet, columns, rows, [row for row in unnamed if any(map(is_figure, row.cells))])


def account_for_grid(grid: Grid, classes: Collection[str], reading: Reading) -> None:
    """Refuse a matrix that has a class which the table lacks, and list what is not used."""
    for key, row in grid.rows:
        if key not in classes and not is_inflation(key):
            reading.drop(
                key,
                f'line {row.line} has correlations for "{key}", which has no return',
                "Give each class the same name in both tables",
            )
    with_rows = {key for key, _ in grid.rows}
    rest = [grid.sheet.letters(place) for key, place in grid.columns if key not in with_rows]
    if rest:
        reading.left_out.append(f"The columns {listed(rest, 12)} of the matrix: no class.")
    if grid.unnamed:
        lines = lines_named([row.line for row in grid.unnamed]).capitalize()
        reading.left_out.append(f"{lines}: figures outside the matrix.")


def matrix_of(grid: Grid, names: Sequence[str], reading: Reading) -> Array:
    """Read the valid correlations of these classes, from either triangle or from both.

    Inflation takes part in the repair if the matrix has it, as it did in the publisher's estimate.
    """
    in_both = {key for key, _ in grid.rows} & {key for key, _ in grid.columns}
    every = [*names, *sorted(filter(is_inflation, in_both - {*names}))]
    given = _entries(grid, every, reading)
    diagonal = np.diag(given)
    wrong = np.flatnonzero(np.abs(diagonal - 1) > _NOISE)
    if len(wrong):
        raise reading.refusal(
            f'the correlation of "{every[wrong[0]]}" with itself is {diagonal[wrong[0]]:g}, not 1. '
            "Give correlations, not covariances, with each under its class's title."
        )
    np.fill_diagonal(given, 1.0)
    for one, other in itertools.combinations(range(len(every)), 2):
        _check_pair(given[one, other], given[other, one], every[one], every[other], reading)
    matrix = np.clip(np.fmax(given, given.T), -1, 1)
    try:
        valid, remark = made_valid(matrix, every, last_digit(matrix.flat))
    except InputError as error:
        raise reading.refusal(f"{error} Check those entries.") from None
    if remark:
        reading.note(remark)
    return valid[: len(names), : len(names)]


def _entries(grid: Grid, names: Sequence[str], reading: Reading) -> Array:
    """Give the numbers that a matrix has for these classes, with NaN for its blanks."""
    for side, pairs in (("column", grid.columns), ("row", grid.rows)):
        _check_names([key for key, _ in pairs], side, names, reading)
    places = dict(grid.columns)
    rows = dict(grid.rows)
    pairs_of_names = list(itertools.product(names, repeat=2))
    cells = [rows[one].at(places[other]) for one, other in pairs_of_names]
    numbers = grid.sheet.numbers(cells)
    for (one, other), cell, number in zip(pairs_of_names, cells, numbers, strict=True):
        if number is None and cell not in BLANKS:
            raise reading.refusal(
                f'line {rows[one].line}: the correlation of "{one}" with "{other}" is "{cell}", '
                "which is no number. Correct it."
            )
    shape = len(names), len(names)
    given = _as_fractions(cells, numbers).reshape(shape)
    if (np.diag(given) == 100).all():
        given /= 100
    return given.round(12)  # or the noise of a division would count as the last digit


def _as_fractions(cells: Sequence[str], numbers: Sequence[float | None]) -> Array:
    divisors = [100 if "%" in cell else 1 for cell in cells]
    return np.asarray(np.array(numbers, float) / divisors)


def _check_names(keys: Sequence[str], side: str, names: Sequence[str], reading: Reading) -> None:
    for name in names:
        if keys.count(name) > 1:
            raise reading.refusal(f'its correlations have two {side}s for "{name}". Keep one.')
        if name not in keys:
            spare = listed((f'"{key}"' for key in keys if key not in names), 8)
            raise reading.refusal(
                f'its correlations have no {side} for "{name}"'
                f"{f', though they have {spare}' if spare else ''}. Give each class a {side}, "
                "under the name that it has beside its return."
            )


def _check_pair(above: float, below: float, one: str, other: str, reading: Reading) -> None:
    pair = f'the correlation of "{one}" with "{other}"'
    if np.isnan(above) and np.isnan(below):
        raise reading.refusal(f"{pair} is missing. Fill it in, with 0 if there is none.")
    if abs(above - below) > _NOISE:
        raise reading.refusal(
            f"its matrix is not symmetric: {pair} is both {above:g} and {below:g}. Make them "
            "equal, or leave one triangle empty."
        )
    value = np.fmax(above, below)
    if abs(value) > 1 + _NOISE:
        raise reading.refusal(f"{pair} is {value:g}. It must be from -1 to 1.")


def implied_matrix(
    table: Table, body: Sequence[Row], markets: Mapping[int, str], reading: Reading
) -> Array:
    """Imply all correlations from each class's with a few markets, whose titles are by place.

    With those as B, and the markets' own as F, two classes have B F⁻¹ Bᵀ: what the markets leave
    unexplained in one class is taken to be independent of what they leave in another.
    """
    given = np.column_stack(
        [_with_market(table, p, title, reading) for p, title in markets.items()]
    )
    between = np.eye(len(markets))
    assumed = ""
    for (one, place), (other, other_place) in itertools.combinations(enumerate(markets), 2):
        shown = _between_markets(table, body, place, other_place)
        between[one, other] = between[other, one] = shown or 0.0
        if shown is None:
            assumed = ", and that those markets are uncorrelated, as no row shows otherwise"
    matrix = given @ np.linalg.pinv(between) @ given.T
    titles = in_a_sentence([f'"{title}"' for title in markets.values()])
    impossible = np.flatnonzero(np.diag(matrix) > 1 + _NOISE)
    if len(impossible) or np.linalg.eigvalsh(between)[0] < -_NOISE:
        row = table.rows[int(impossible[0]) if len(impossible) else 0]
        raise reading.refusal(
            f'line {row.line}: "{row.at(table.key_place)}" cannot have these correlations with '
            f"{titles}{assumed.replace(', and that', ', if')}. Give a whole matrix as "
            "correlations_file."
        )
    np.fill_diagonal(matrix, 1.0)
    reading.note(
        f"it gives each class's correlation only with {titles}, so those between classes are "
        f"implied. That assumes that classes move together only through these{assumed}. Similar "
        "classes are in truth more alike, so a mix of them looks safer than it is. "
        "market.correlations or correlations_file can give better ones"
    )
    return made_valid((matrix + matrix.T) / 2, table.cells(table.key_place), 10 * _NOISE)[0]


def _with_market(table: Table, place: int, title: str, reading: Reading) -> Array:
    cells = table.cells(place)
    numbers = _as_fractions(cells, table.sheet.numbers(cells))
    for row, cell, number in zip(table.rows, cells, numbers, strict=True):
        if not abs(number) <= 1 + _NOISE:
            raise reading.refusal(
                f'line {row.line}: the correlation of "{row.at(table.key_place)}" with "{title}" '
                f'is "{cell}". It must be a number from -1 to 1.'
            )
    return numbers


def _between_markets(table: Table, body: Sequence[Row], one: int, other: int) -> float | None:
    """Give two markets' correlation, as a class shows it that is itself one of them.

    That class need not be taken, if it shares a label such as its currency with those that are.
    """
    groups = [table.rows]
    for place in filter_places(table.sheet, table.header):
        labels = set(table.cells(place))
        if place != table.key_place and len(labels) == 1:
            groups.append([row for row in body if row.at(place) in labels])
    for rows in (*groups, body):
        cells = [row.at(place) for row in rows for place in (one, other)]
        pairs = _as_fractions(cells, table.sheet.numbers(cells)).reshape(-1, 2)
        shown = pairs.min(axis=1)[np.abs(pairs.max(axis=1) - 1) < _NOISE]
        if len(shown) and np.ptp(shown) < 0.01:
            return float(shown[0])
    return None
