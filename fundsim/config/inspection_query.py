"""What is asked of a file, and the form of the answer."""

import datetime
from collections.abc import Callable, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any, Literal, TypeAlias

import attrs

from fundsim.config.origins import Origins
from fundsim.config.structuring import Structurer
from fundsim.core.settings import setting, spell
from fundsim.data.dates import DateOrder
from fundsim.data.labels import Sex
from fundsim.data.maturities import Maturities
from fundsim.data.source import Source
from fundsim.errors import InputError

Kind: TypeAlias = Literal[
    "members", "mortality", "curve", "cash-flows", "history", "scenario-set", "assumptions"
]
OTHER_KINDS = (
    'To say what kind of file it is, set kind to "members", "mortality", "curve", "cash-flows", '
    '"history", "scenario-set" or "assumptions".'
)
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
    kind: Kind | None = None
    maturities: Maturities | None = None
    sexes: tuple[tuple[str, Sex], ...] = ()
    """What a file of members means by its own labels for sex."""

    def toml(self, table: str, sheet: str = "", model: str | None = None, **keys: object) -> str:
        """Write a scenario's table that reads the file as it was read here."""
        source = self.source
        given: dict[str, object] = {"model": model, "file": source.file.as_posix()}
        given |= {"sheet": sheet or None, "cells": source.cells}
        for key, pairs in (("columns", source.columns), ("rows", source.rows)):
            given[key] = {name: own if len(own) > 1 else own[0] for name, own in pairs} or None
        given |= {"leave_out": source.leave_out or None} | keys
        given |= {"decimal": source.decimal, "date_order": self.date_order}
        given |= {"insist": source.insist or None}
        lines = (_line(key, value) for key, value in given.items() if value is not None)
        return f"[{table}]\n" + "".join(lines)


@attrs.frozen
class _Stated:
    maturities: Maturities | None = setting(None, low=0.001, high=200)


def stated_maturities(given: object) -> Maturities | None:
    """Check a list or a table of maturities as a scenario's are checked."""
    return Structurer(Origins()).table(_Stated, {"maturities": given}).maturities


@attrs.frozen
class Ask:
    """What the file does not say. Its line is refused until the user has filled it in."""

    choices: str


UNITS = Ask('"fraction", "percent" or "basis-points"')


def _line(key: str, value: object) -> str:
    if isinstance(value, Ask):
        return f'{key} = "?"  # {" ".join(value.choices.split())}\n'
    return f"{key} = {spell(value)}\n"


def commented(toml: str, doubt: str) -> str:
    """Comment out lines that are right only if a guess is."""
    return "".join(f"# {line}\n" for line in (doubt, *toml.splitlines()))


def fault_of(read: Callable[[], object], file: Path) -> list[str]:
    """Try a reading, and give as a warning what a scenario would be refused for."""
    try:
        read()
    except InputError as error:
        return [str(error).rpartition(f"{file}: ")[2]]
    return []


@attrs.frozen(kw_only=True)
class Inspection:
    """What fundsim makes of a data file.

    Attributes
    ----------
    kind, sheet, columns, period, unit
        What the file is taken for, where its table is, what it covers, and in which unit.
    warnings, left_out : list of str
        Its gaps and doubts, and what would not be used.
    values, totals : dict
        Its figures as the file has them, and their sums. Where no one column was chosen, there is a
        table for each.
    toml : str
        Lines for a scenario. A "?" stands where the file does not say.
    """

    kind: str
    sheet: str = ""
    columns: Sequence[str] = ()
    period: str = ""
    unit: str = "unknown"
    warnings: Sequence[str] = ()
    values: Mapping[str, Any] = attrs.field(factory=dict)
    toml: str = ""
    totals: Mapping[str, float] = attrs.field(factory=dict)
    left_out: Sequence[str] = ()


def one_or_each(tables: Mapping[str, Any]) -> Any:
    return next(iter(tables.values())) if len(tables) == 1 else dict(tables)


def unshown(columns: Sequence[str], shown: Sized) -> list[str]:
    """Give a warning if a table has more columns than are shown."""
    if len(columns) > len(shown) == MOST_COLUMNS:
        return [f"Only the first {MOST_COLUMNS} of {len(columns):,} columns are shown. Name one."]
    return []


def few(faults: Sequence[str]) -> list[str]:
    """Give the first few faults, and say how many more there are."""
    if len(faults) <= _MOST_FAULTS:
        return list(faults)
    return [*faults[:_MOST_FAULTS], f"And {len(faults) - _MOST_FAULTS} more."]
