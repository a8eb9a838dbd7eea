"""Which table to read, as a scenario names it. These keys are the same for every kind of file."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import attrs

from fundsim.core.settings import setting
from fundsim.errors import InputError

Decimal: TypeAlias = Literal["point", "comma"]
Unit: TypeAlias = Literal["fraction", "percent", "basis-points"]
ColumnName: TypeAlias = str | int
"""A title, a letter as in a spreadsheet, or a number from 1."""
Label: TypeAlias = str | float | datetime.date

_CELLS = re.compile(r"([A-Z]{0,3})(\d{0,9}):([A-Z]{0,3})(\d{0,9})")


class Source(NamedTuple):
    """A file and the way to its table, in a form that can be the key of a cache."""

    file: Path
    sheet: str | int | None = None
    decimal: Decimal | None = None
    cells: str | None = None
    columns: tuple[tuple[str, tuple[ColumnName, ...]], ...] = ()
    """The columns that the scenario names, by role."""
    rows: tuple[tuple[str, tuple[Label, ...]], ...] = ()
    """The labels of the rows to take, by column."""
    leave_out: tuple[str, ...] = ()
    insist: bool = False

    def stated(self, role: str) -> tuple[ColumnName, ...]:
        """Give the columns that the scenario names for a role."""
        return dict(self.columns).get(role, ())

    @property
    def is_narrowed(self) -> bool:
        return bool(self.cells or self.columns or self.rows)


def cell_range(cells: str | None) -> tuple[range, slice]:
    """The lines and the columns of "B5:F106". A part that is left out, as in "B5:F", is open."""
    match = _CELLS.fullmatch((cells or ":").upper().replace("$", "").strip())
    if match:
        left, top, right, bottom = match.groups()
        lines = range(int(top or 1), int(bottom or 10**9) + 1)
        columns = slice(column_number(left or "A") - 1, column_number(right or "ZZZZ"))
        if lines and columns.start < columns.stop:
            return lines, columns
    raise InputError(
        'write a range as a spreadsheet does, such as "A5:F106", or "A5:F" to the end.'
    )


def column_number(letters: str) -> int:
    """Give a column's number from 1, from its letters in a spreadsheet."""
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters)))


def column_letters(number: int) -> str:
    """Give a column's letters in a spreadsheet, from its number."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(65 + last)


@attrs.frozen(slots=False)
class TableKeys:
    """Where a table is, which column is which, and which rows to take."""

    file: Path | None = setting(None, doc="CSV, Excel or Parquet. Relative to the scenario file.")
    sheet: str | int | None = setting(
        None, doc="Which of the file's tables, by name or number, if it has several."
    )
    cells: str | None = setting(
        None, check=cell_range, doc='Where the table and its titles are, such as "A5:F106".'
    )
    columns: Mapping[str, ColumnName | tuple[ColumnName, ...]] | None = setting(
        None, doc='Which column is which, by title, letter or number: { age = "B" }.'
    )
    rows: Mapping[str, Label | tuple[Label, ...]] | None = setting(
        None, doc='Which rows to take, by their labels: { country = "DK" }.'
    )
    leave_out: tuple[str, ...] | None = setting(
        None, doc="What may be left out although it has figures. A refusal says what to write."
    )
    decimal: Decimal | None = setting(
        None, doc="The decimal mark. Needed only if 1,234 could be read both ways."
    )
    insist: bool | None = setting(None, doc="Use the figures even if they look absurd.")

    @property
    def source(self) -> Source:
        if not self.file:
            raise InputError("No file is named.")
        return Source(
            self.file,
            self.sheet,
            self.decimal,
            self.cells,
            _pairs(self.columns),
            _pairs(self.rows),
            tuple(self.leave_out or ()),
            bool(self.insist),
        )


def _pairs(table: Mapping[str, Any] | None) -> tuple[tuple[str, tuple[Any, ...]], ...]:
    return tuple(
        (name, tuple(value) if isinstance(value, tuple | list) else (value,))
        for name, value in (table or {}).items()
    )


def unit_setting() -> Any:
    return setting(
        None, doc="Whether 1.5% is written 0.015, 1.5 or 150. Needed unless the file shows it."
    )


def date_order_setting() -> Any:
    return setting(None, doc="How to read 01/02/2020. Needed unless the file shows it.")
