"""What is asked of a file, and the form of the answer."""

import datetime
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import attrs

from fundsim.readers.dates import DateOrder
from fundsim.readers.source import Source
from fundsim.settings import spell

_MOST_FAULTS = 5
MOST_COLUMNS = 100
"""Whose values are shown when no column is asked for."""


@attrs.frozen
class Query:
    source: Source
    column: str | None = None
    year: int | None = None
    date: datetime.date | None = None
    date_order: DateOrder | None = None

    def toml(self, table: str, sheet: str = "", model: str | None = None, **keys: object) -> str:
        """A scenario's table that reads the file as it was read here."""
        given: dict[str, object] = {"model": model, "file": self.source.file.as_posix()}
        given |= {"sheet": sheet or None} | keys
        given |= {"decimal": self.source.decimal, "date_order": self.date_order}
        lines = (f"{key} = {spell(value)}\n" for key, value in given.items() if value is not None)
        return f"[{table}]\n" + "".join(lines)


@attrs.frozen(kw_only=True)
class Inspection:
    kind: str
    sheet: str = ""
    columns: Sequence[str] = ()
    period: str = ""
    unit: str = "unknown"
    warnings: Sequence[str] = ()
    values: Mapping[str, Any] = attrs.field(factory=dict)
    """As the file has them. Where no one column was chosen, a table for each."""
    toml: str = ""


def one_or_each(tables: Mapping[str, Any]) -> Any:
    return next(iter(tables.values())) if len(tables) == 1 else dict(tables)


def unshown(columns: Sequence[str], shown: Sized) -> list[str]:
    """A warning, if a table has more columns than are shown."""
    if len(columns) > len(shown) == MOST_COLUMNS:
        return [f"Only the first {MOST_COLUMNS} of {len(columns):,} columns are shown. Name one."]
    return []


def few(faults: Sequence[str]) -> list[str]:
    more = [f"And {len(faults) - _MOST_FAULTS} more."] * (len(faults) > _MOST_FAULTS)
    return [*faults[:_MOST_FAULTS], *more]
