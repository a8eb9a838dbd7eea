"""Capital market assumptions as publishers give them: returns, volatilities and correlations."""

import copy
import functools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import in_a_sentence
from fundsim.data.assumption_columns import NEEDED, basis_of, chosen_columns, figures_of, role_at
from fundsim.data.assumption_layout import Layout, find_layout, with_classes_only
from fundsim.data.assumption_titles import Basis, correlated_class, is_inflation
from fundsim.data.correlation_tables import (
    Grid,
    account_for_grid,
    find_grid,
    grid_in,
    implied_matrix,
    matrix_of,
)
from fundsim.data.labels import class_key
from fundsim.data.reading import Reading
from fundsim.data.selection import filter_places
from fundsim.data.source import Source, Unit
from fundsim.data.table import Table, not_found
from fundsim.data.text import file_hash
from fundsim.data.workbooks import is_workbook, sheet_names
from fundsim.errors import listed

__all__ = ["ROLES", "Assumptions", "Basis", "read_assumptions"]

ROLES = ("name", "expected_return", "later_return", "volatility", "fee")


class Assumptions(NamedTuple):
    """What a table assumes of each asset class. All figures are yearly fractions."""

    names: tuple[str, ...]
    """The keys of the classes, in the file's order."""
    basis: Basis
    """Of the returns and the later returns."""
    returns: Array
    later_returns: Array
    """For the years beyond the horizon. NaN where the table has none."""
    volatilities: Array
    fees: Array
    """Zero where the table has none."""
    correlations: Array
    """Full, symmetric and valid."""
    readings: Mapping[str, Reading]
    """The account of each file, by its key: "file", and "correlations_file" if there is one."""


def read_assumptions(
    source: Source,
    correlations: Source | None,
    *,
    basis: Basis | None,
    years: int,
    unit: Unit | None,
) -> Assumptions:
    """Read a table of assumptions, or refuse it.

    `correlations` is a second file that has the matrix. `basis` and `years` choose among columns
    of returns, and `basis` and `unit` say what the titles do not.
    """
    files = [each.file for each in (source, correlations) if each]
    versions = tuple(map(file_hash, files))
    return copy.deepcopy(_read(source, correlations, basis, years, unit, versions))


@functools.lru_cache(maxsize=8)
def _read(
    source: Source,
    second: Source | None,
    basis: Basis | None,
    years: int,
    unit: Unit | None,
    _versions: tuple[str, ...],
) -> Assumptions:
    layout = find_layout(source)
    if not layout:
        problem = "no table in it has the names of classes, with a return and a volatility for each"
        raise not_found(source, problem, ("name", *NEEDED))
    reading = layout.table.reading(ROLES)
    beside = _matrix_columns(layout)
    places = chosen_columns(layout.table, beside, basis, years, reading)
    with_inflation = with_classes_only(layout.table, [places[role] for role in NEEDED], reading)
    table = _without_inflation(with_inflation, reading)
    names = _keys(table)
    figures = figures_of(table, places, unit, reading)
    basis = basis_of(table, places, basis, reading)
    columns = in_a_sentence([f'"{table.name(place)}"' for place in places.values()])
    classes = "1 class" if len(names) == 1 else f"{len(names)} classes"
    reading.used = f"{classes}, from {columns}. The returns are {basis}."
    reading.totals["classes"] = len(names)

    readings = {"file": reading}
    used = [*places.values(), *filter_places(table.sheet, table.header)]
    spare = [p for p in table.columns if p not in used and p not in beside]
    markets = [place for place in spare if role_at(table, place) == "correlation"]
    if second:
        own = Reading(second._replace(leave_out=second.leave_out or source.leave_out))
        readings["correlations_file"] = own
        correlations = _from_second_file(layout, names, own)
        if beside or markets or layout.below:
            reading.note(f"its own correlations are not used, but those of {second.file.name}")
    elif _has_matrix(table, beside, spare, markets):
        grid = _grid_beside(with_inflation, beside, spare)
        correlations = matrix_of(grid, names, reading)
        _check_no_row_is_lost(table, beside, spare, reading)
        used += beside
    elif markets:
        titles = {place: table.header.at(place) or table.name(place) for place in markets}
        correlations = implied_matrix(table, layout.body, titles, reading)
        used += markets
    else:
        correlations = _from_elsewhere(layout, names, reading)
    if layout.below and (second or beside or markets):
        reading.left_out.append(f"All from line {layout.below[0].line}: another table.")
    table.account_for_columns(reading, used, "not needed")

    absent = np.full(len(names), np.nan)
    return Assumptions(
        names,
        basis,
        figures["expected_return"],
        figures.get("later_return", absent),
        figures["volatility"],
        np.nan_to_num(figures.get("fee", absent)),
        correlations,
        readings,
    )


def _keys(table: Table) -> tuple[str, ...]:
    return tuple(map(class_key, table.cells(table.key_place)))


def _without_inflation(table: Table, reading: Reading) -> Table:
    assets = []
    for row, key in zip(table.rows, _keys(table), strict=True):
        if is_inflation(key):
            name = row.at(table.key_place)
            reading.left_out.append(f'Line {row.line}, "{name}": inflation, which is no asset.')
        else:
            assets.append(row)
    if not assets:
        raise reading.refusal("it has only inflation, which is no asset. Add a row for each class.")
    return attrs.evolve(table, rows=assets)


def _matrix_columns(layout: Layout) -> dict[int, str]:
    """Give the key of the class that titles a column, by place, for each column that has one.

    The columns may instead be numbered from 1, as the rows follow one another.
    """
    table = layout.table
    classes = layout.every_class
    found = {}
    for place in range(max(len(row.cells) for row in table.heads)):
        keys = (correlated_class(row.at(place)) for row in table.heads)
        key = next((key for key in keys if key in classes), None)
        if key and place != table.key_place:
            found[place] = key
    with_figures = [row for row in layout.body if len(row.cells) > table.key_place + 1]
    numbers = tuple(str(number + 1) for number in range(len(with_figures)))
    cells = table.header.cells
    if not found and len(numbers) > 1 and cells[-len(numbers) :] == numbers:
        names = (class_key(row.at(table.key_place)) for row in with_figures)
        return dict(enumerate(names, start=len(cells) - len(numbers)))
    # A column such as "Correlation with equities" is one of a few markets, and no matrix.
    is_of_markets = all(role_at(table, place) == "correlation" for place in found)
    assets = {key for key in _keys(table) if not is_inflation(key)}
    in_all = sum(role_at(table, place) == "correlation" for place in table.places)
    is_short = in_all < len(assets) - 1 and not assets <= {*found.values()}
    return {} if is_of_markets and is_short else found


def _has_matrix(
    table: Table, beside: Collection[int], spare: Sequence[int], markets: Sequence[int]
) -> bool:
    """Tell whether a matrix stands beside the table, even under titles that are not its classes."""
    if beside:
        return True
    if markets:
        return False
    # Its diagonal gives it away: each row has a 1, in a column of its own.
    diagonal = set[int]()
    for row in table.rows:
        numbers = table.sheet.numbers([row.at(place) for place in spare])
        ones = {p for p, n in zip(spare, numbers, strict=True) if n and round(n, 6) in (1, 100)}
        diagonal |= set(sorted(ones - diagonal)[:1])
    return len(diagonal) >= max(len(table.rows) - 1, 2)


def _grid_beside(table: Table, beside: Mapping[int, str], spare: Sequence[int]) -> Grid:
    """Give the matrix beside a table. Its spare columns are there for a refusal to name."""
    columns = [(key, place) for place, key in beside.items()]
    columns += [(class_key(table.name(p)), p) for p in spare if role_at(table, p) is None]
    return Grid(table.sheet, columns, list(zip(_keys(table), table.rows, strict=True)))


def _check_no_row_is_lost(
    table: Table, beside: Collection[int], spare: Sequence[int], reading: Reading
) -> None:
    """Refuse a column of correlations within the matrix, or at its end, whose class has no row."""
    for place in spare:
        title = table.name(place)
        is_within = place - 1 in beside
        is_class = role_at(table, place) is None and not is_inflation(class_key(title))
        if is_within and is_class:
            reading.drop(
                class_key(title),
                f'its matrix has a column for "{class_key(title)}", which has no return',
                "Add a row for that class",
            )


def _from_second_file(layout: Layout, names: Sequence[str], reading: Reading) -> Array:
    grid = find_grid(reading.source, layout.every_class)
    if not grid:
        raise reading.refusal(
            "it has no matrix whose rows and columns are titled by the classes of "
            f"{layout.table.file.name}. Title both with the same names: {listed(names, 8)}."
        )
    reading.used = f"The correlations of {len(names)} classes."
    unused = [f'"{key}"' for key, _ in grid.rows if key not in names]
    if unused:
        reading.left_out.append(f"The correlations of {listed(unused, 12)}: not among the assets.")
    account_for_grid(grid, layout.every_class, reading)
    return matrix_of(grid, names, reading)


def _from_elsewhere(layout: Layout, names: Sequence[str], reading: Reading) -> Array:
    """Give the correlations from below the table or from another sheet, or else none."""
    sheet = layout.table.sheet
    classes = layout.every_class
    grids = {}
    if layout.below:
        line = layout.below[0].line
        below = grid_in(sheet._replace(rows=layout.below), classes)
        if not below:
            raise reading.refusal(
                f"line {line} starts a matrix whose rows have no names. Name each row's class."
            )
        grids[f"line {line} on"] = below
    elif is_workbook(sheet.source.file):
        for name in sheet_names(sheet.source.file):
            other = Source(sheet.source.file, name, sheet.source.decimal)
            grid = find_grid(other, classes) if name != sheet.name else None
            if grid and sum(key in classes for key, _ in grid.columns) > 1:
                grids[f'the sheet "{name}"'] = grid
    if len(grids) > 1:
        raise reading.refusal(
            f"it has correlations on {in_a_sentence(list(grids))}. Save one in a file of its own, "
            "and name that as correlations_file."
        )
    for where, grid in grids.items():
        reading.used += f" The correlations are from {where}."
        account_for_grid(grid, classes, reading)
        return matrix_of(grid, names, reading)
    if len(names) > 1:
        reading.note(
            "it has no correlations, so they are taken to be zero unless market.correlations "
            "gives them"
        )
    return np.eye(len(names))
