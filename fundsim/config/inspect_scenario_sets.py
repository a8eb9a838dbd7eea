"""Inspecting scenario sets, and telling them from other tables of numbers."""

import contextlib
import math
import re
from pathlib import Path

import numpy as np

from fundsim.config.inspection_query import (
    OTHER_KINDS,
    UNITS,
    Ask,
    Inspection,
    Query,
    commented,
    one_or_each,
)
from fundsim.data.matrices import SCENARIO_TITLES, TIME_TITLES, Matrix, open_matrix
from fundsim.data.maturities import maturity_of
from fundsim.data.sheets import pick_sheet
from fundsim.data.source import Source
from fundsim.data.stored_sets import Stored, check_set_size, read_set
from fundsim.data.text import first_bytes
from fundsim.data.workbooks import is_workbook, sheet_names
from fundsim.errors import InputError, listed

_PERIODS = Ask('"month", "quarter" or "year"')
_DNB_SHEETS = r"4_aandelen|7_.*(rente|phi)"


def dnb_sheet(file: Path) -> str:
    """Give the sheet to show of DNB's workbook, and nothing for any other file."""
    names = sheet_names(file) if is_workbook(file) else []
    return min((name for name in names if re.match(_DNB_SHEETS, name.lower())), default="")


def names_scenarios(source: Source) -> bool:
    """Tell whether a column is titled, or stated, to number the scenarios."""
    file = source.file
    if source.stated("scenario"):
        return True
    start = first_bytes(file, 2000).replace(b"\0", b"").lower()
    is_text = not (is_workbook(file) or start.startswith(b"par1"))
    if is_text and not any(title.encode() in start for title in SCENARIO_TITLES):
        return False  # it is not worth opening as a set
    with contextlib.suppress(InputError):
        matrix = open_matrix(source)
        return matrix.place(SCENARIO_TITLES) is not None and not matrix.has_untitled_index
    return False


def is_numbered_set(source: Source) -> bool:
    """Tell whether rows and columns are both counted from 0 or 1, as pandas saves a matrix."""
    with contextlib.suppress(InputError):
        matrix = open_matrix(source)
        periods = list(matrix.titles[1:])
        counts = [list(map(str, range(first, first + len(periods)))) for first in (0, 1)]
        return matrix.has_untitled_index and periods in counts and _counts_scenarios(matrix)
    return False


def may_be_set(source: Source) -> bool:
    """Tell whether a file is bare numbers, with no titles and no column of ages or years."""
    try:
        matrix = open_matrix(source)
    except InputError as error:
        if "DNB" in str(error) or "cut off" in str(error):
            raise
        return False
    is_bare = all(re.fullmatch(r"\D{0,8}\d+|scenario", title) for title in matrix.titles)
    return is_bare and (not matrix.has_untitled_index or _counts_scenarios(matrix))


def _counts_scenarios(matrix: Matrix) -> bool:
    """Tell whether the first column counts from 0 or 1, beside figures that are not by age."""
    if len(matrix.titles) < 3:
        return False
    with contextlib.suppress(InputError):
        numbers, last = next(matrix.pieces([0, len(matrix.titles) - 1])).T
        moves = np.diff(last[-20:])
        is_by_age = len(moves) >= 10 and moves.any() and (moves.min() >= 0 or moves.max() <= 0)
        return numbers[0] in (0, 1) and not is_by_age
    return False


def inspect_set(query: Query, is_sure: bool = True) -> Inspection:
    """Show the first scenario of a set, with the lines that use the set."""
    source = query.source
    column = query.column
    check_set_size(source.file)
    of_dnb = dnb_sheet(source.file)
    if of_dnb:
        source = source._replace(sheet=pick_sheet(source.file, source.sheet or of_dnb))
    sheet = str(source.sheet or "")
    matrix = open_matrix(source)
    is_long = matrix.place(TIME_TITLES) is not None
    stored = read_set(source, (column,) if column else None, one_path=bool(column) and not is_long)
    start = stored.first_time
    if start is None:
        start = 0 if column else 1
    names = list(stored.titles) if is_long or column else [""]
    values = {
        name: {str(time): v for time, v in enumerate(own.tolist(), start) if not math.isnan(v)}
        for name, own in zip(names, stored.block(range(1))[..., 0].T, strict=True)
    }
    unit = "percent" if stored.says_percent else None
    if of_dnb or stored.is_formatted:
        unit = "fraction"
    toml = _dnb_lines(query, sheet) if of_dnb else _lines(query, stored, sheet, is_long, unit)
    warnings = []
    if not is_sure:
        toml = commented(toml, "If each row is a scenario:")
        toml += "# If each row is a curve in time, use [curve], with maturities = [0.25, 1, 10].\n"
        warnings.append(
            "No title says what its rows are. It may be a scenario set, with a row for each "
            f"scenario. {OTHER_KINDS}"
        )
    kind = "long scenario set" if is_long else "wide scenario set"
    if of_dnb:
        kind += " from DNB"
    return Inspection(
        kind=kind if is_sure else f"{kind}, perhaps",
        sheet=sheet,
        columns=sheet_names(source.file) if of_dnb else matrix.titles[:20],
        period=f"{stored.shape[0]:,} rows of {stored.shape[1]:,} times; the first is shown",
        unit=unit or "unknown",
        warnings=warnings,
        values=one_or_each(values),
        toml=toml,
    )


def _dnb_lines(query: Query, sheet: str) -> str:
    keys = {"period": "year", "unit": "fraction"}
    if sheet.startswith("4_"):
        return query.toml("market", sheet, "scenario-set", **keys, holds="returns")
    if "inflatie" in sheet:
        return query.toml("inflation", sheet, "scenario-set", **keys)
    return query.toml("curve", "", "scenario-set", **keys)


def _lines(query: Query, stored: Stored, sheet: str, is_long: bool, unit: str | None) -> str:
    titles = stored.titles
    if is_long and len(titles) > 1 and all(map(maturity_of, titles)):
        return query.toml("curve", sheet, "scenario-set", period=_PERIODS, unit=unit or UNITS)
    keys: dict[str, object] = {}
    if is_long:
        keys["column"] = titles[0] if len(titles) == 1 else Ask(f"one of {listed(titles, 8)}")
    keys["period"] = _PERIODS
    if stored.shape[2] == 1 and stored.looks_like_levels:
        keys |= {"unit": "fraction", "holds": "prices"}
    else:
        keys["unit"] = unit or UNITS
        keys["holds"] = Ask('"returns", "excess-returns" or "prices"')
    return query.toml("market", sheet, "scenario-set", **keys)
