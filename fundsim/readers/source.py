"""Which table to read, as a scenario names it."""

from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from fundsim.settings import setting

Decimal: TypeAlias = Literal["point", "comma"]
Unit: TypeAlias = Literal["fraction", "percent"]


class Source(NamedTuple):
    file: Path
    sheet: str | int | None = None
    decimal: Decimal | None = None


def sheet_setting() -> Any:
    return setting(None, doc="Which of the file's tables, by name or number, if it has several.")


def decimal_setting() -> Any:
    return setting(None, doc="The decimal mark. Needed only if 1,234 could be read both ways.")


def unit_setting() -> Any:
    return setting(
        None, doc="Whether 1.5% is written 0.015 or 1.5. Needed unless the file shows it."
    )


def date_order_setting() -> Any:
    return setting(None, doc="How to read 01/02/2020. Needed unless the file shows it.")
