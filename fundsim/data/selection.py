"""The scenario's own way into a table: columns by letter, rows by label, and the keys to offer."""

import contextlib
import datetime
import functools
import math
import re
from collections.abc import Callable, Sequence

from fundsim.core.settings import spell
from fundsim.data.age_bands import band_of
from fundsim.data.dates import spells_date
from fundsim.data.labels import TITLES, age_of, bare_title, plain_title, sex_named
from fundsim.data.numbers import is_number
from fundsim.data.sheets import Row, Sheet, find_sheet, naming
from fundsim.data.source import ColumnName, Label, Source, column_number
from fundsim.data.workbooks import is_workbook, sheet_names
from fundsim.errors import InputError, listed, suggest

_SPAN = re.compile(r"(-?[\d.]*\d)?\.\.(-?[\d.]*\d)?")


def lettered(sheet: Sheet, name: ColumnName) -> int | None:
    """The place of a column that is given by its letter or its number in the sheet."""
    if isinstance(name, str) and not re.fullmatch("[A-Z]{1,2}", name):
        return None
    number = column_number(name) if isinstance(name, str) else name
    return number - 1 - sheet.offset if number > sheet.offset else None


def filter_place(sheet: Sheet, header: Row, name: str) -> int:
    """Find the column that a key of `rows` names: by title, role, letter or number."""
    titles = list(map(plain_title, header.cells))
    for wanted in sheet.source.stated(name)[:1] or (name,):
        role = TITLES.get(str(wanted).lower(), "$^")
        by_role = (p for p, title in enumerate(titles) if re.fullmatch(role, bare_title(title)))
        if isinstance(wanted, str) and plain_title(wanted) in titles:
            return titles.index(plain_title(wanted))
        place = next(by_role, lettered(sheet, int(wanted) if str(wanted).isdecimal() else wanted))
        if place is not None and (place < len(titles) or not titles):
            return place
    hint = suggest(str(wanted), filter(None, header.cells))
    raise InputError(f'{sheet.source.file}: it has no column "{wanted}". {hint}')


def filter_places(sheet: Sheet, header: Row) -> list[int]:
    """Find all the columns by which the scenario's `rows` chooses."""
    return [filter_place(sheet, header, name) for name, _ in sheet.source.rows]


def chosen_rows(
    sheet: Sheet, header: Row, rows: Sequence[Row], is_personal: bool = False
) -> Sequence[Row]:
    """Keep the rows whose labels the scenario's `rows` lists. Refuse a label that none has."""
    for name, labels in sheet.source.rows:
        place = filter_place(sheet, header, name)
        present = dict.fromkeys(row.at(place) for row in rows)
        taken = set()
        for label in labels:
            with naming(sheet.source.file):
                found = set(filter(_matcher(label), present))
            if not found:
                choice = "" if is_personal else f" It has {listed(map(spell, present), 12)}."
                raise InputError(
                    f'{sheet.source.file}: no row has {spell(label)} under "{name}".{choice}'
                )
            taken |= found
        rows = [row for row in rows if row.at(place) in taken]
    return rows


def _matcher(label: Label) -> Callable[[str], bool]:
    """Make a test of cells for a label: the same text, sex or number, or a span like "20..66"."""
    text = plain_title(label if isinstance(label, str) else spell(label))
    span = _SPAN.fullmatch(f"{text}..{text}" if isinstance(label, int | float) else text)
    low = math.inf
    high = -math.inf
    if span:
        with contextlib.suppress(ValueError):
            low = float(span[1] or "-inf")
            high = float(span[2] or "inf")

    def matches(cell: str) -> bool:
        if isinstance(label, datetime.date) and spells_date(cell, label):
            return True
        if plain_title(cell) == text:
            return True
        if len(text) > 1 and sex_named(cell) == (sex_named(text) or ""):
            return True
        age = age_of(cell)
        band = band_of(cell) if span and age is None else None
        if band:
            inside = [low <= each <= high for each in band.ages]
            if any(inside) and not all(inside):
                raise InputError(
                    f'rows takes {spell(label)}, which splits the band "{cell}". Take whole bands.'
                )
            return all(inside)
        with contextlib.suppress(ValueError):
            number = float(cell) if age is None else age
            return low <= number <= high
        return False

    return matches


def way_in(source: Source, roles: Sequence[str]) -> str:
    """The keys that would say where a table is, filled in as far as the file shows."""
    keys = []
    titles = ""
    with contextlib.suppress(InputError):
        if source.sheet is None and is_workbook(source.file):
            sheets = (source._replace(sheet=name) for name in sheet_names(source.file))
            source = max(sheets, key=lambda each: len(_rows_of_figures(each)[1]), default=source)
        if source.sheet is not None:
            keys.append(f"sheet = {spell(source.sheet)}")
        sheet, rows = _rows_of_figures(source)
        if sheet and rows:
            above = [row for row in sheet.rows if row.line < rows[0].line and len(row.cells) > 1]
            top = (above[-1:] or rows)[0]
            width = max(len(row.cells) for row in rows)
            keys.append(
                f'cells = "{sheet.letters(0)}{top.line}:{sheet.letters(width - 1)}{rows[-1].line}"'
            )
            if above:
                named = (f'{sheet.letters(p)} "{title}"' for p, title in enumerate(top.cells))
                titles = f" Its columns are {listed(named, 20)}."
    keys.append("columns = { " + ", ".join(f'{role} = "?"' for role in roles) + " }")
    return (
        f"Say where it is, with a title, a letter or a number for each ?: {', '.join(keys)}. "
        "Leave out a role that it has no column for. "
        f'To take only some rows, add rows = {{ COLUMN = "label" }}.{titles}'
    )


def _rows_of_figures(source: Source) -> tuple[Sheet | None, list[Row]]:
    """Find the rows that have figures.

    Any row with a digit counts, so that a person's row is never shown as a row of titles.
    """
    has_figures = functools.partial(filter, _has_figures)
    sheet = find_sheet(source, lambda rows: len([*has_figures(rows[:400])]))
    return sheet, list(has_figures(sheet.rows)) if sheet else []


def _has_figures(row: Row) -> bool:
    return len(row.cells) > 1 and any(is_number(cell) or cell[:1].isdigit() for cell in row.cells)
