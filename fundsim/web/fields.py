"""A field on a file's card or in the form that sets up a fund, and the check of its answer."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import attrs

PERCENT = "%"


@attrs.frozen
class Field:
    """One thing to ask. A percentage is shown as one, and its answer is the fraction."""

    name: str
    label: str
    kind: Literal["number", "text", "choice", "switch", "file", "rows"] = "number"
    hint: str = attrs.field(default="", kw_only=True)
    unit: str = attrs.field(default="", kw_only=True)
    low: float | None = attrs.field(default=None, kw_only=True)
    high: float | None = attrs.field(default=None, kw_only=True)
    is_whole: bool = attrs.field(default=False, kw_only=True)
    choices: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    """What each answer is called."""
    columns: Sequence["Field"] = attrs.field(default=(), kw_only=True)
    role: str = attrs.field(default="", kw_only=True)
    """For a file, the kind of table that it must hold."""
    usual: Any = attrs.field(default=None, kw_only=True)
    """What is assumed if it is left blank."""
    is_optional: bool = attrs.field(default=False, kw_only=True)

    @property
    def is_required(self) -> bool:
        return self.usual is None and not self.is_optional and self.kind != "switch"

    def data(self, value: Any) -> dict[str, Any]:
        """Describe the field and its answer for the page."""
        return attrs.asdict(self, recurse=False) | {
            "choices": list(self.choices.items()),
            "columns": [column.data(None) for column in self.columns],
            "is_required": self.is_required,
            "usual": None if self.usual is None else self.shown(self.usual),
            "value": value,
        }

    def shown(self, value: Any) -> str:
        if self.kind == "choice":
            return self.choices[value]
        if self.unit == PERCENT:
            return f"{100 * value:.10g}%"
        return f"{value:.12g} {self.unit}".strip()

    def fault(self, value: Any) -> str:
        """Say what is wrong with an answer, if anything."""
        if is_blank(value):
            return "This is needed." if self.is_required else ""
        if self.kind == "number":
            return self._fault_of_number(value)
        if self.kind == "rows":
            return self._fault_of_rows(value)
        if not isinstance(value, bool if self.kind == "switch" else str):
            return "This is not an answer that the field takes."
        if self.kind == "choice" and value not in self.choices:
            return f'"{str(value)[:100]}" is not among the choices. Choose again.'
        return ""

    def _fault_of_number(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, int | float):
            return "This must be a number."
        if not math.isfinite(value) or (self.is_whole and value != int(value)):
            return "This must be a whole number." if self.is_whole else "This must be a number."
        if self.low is not None and value < self.low:
            return f"This must be at least {self.shown(self.low)}."
        if self.high is not None and value > self.high:
            return f"This must be at most {self.shown(self.high)}."
        return ""

    def _fault_of_rows(self, rows: Any) -> str:
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            return "This must be a list of rows."
        seen = []
        for number, row in enumerate(rows, 1):
            if is_blank(row):
                continue
            for column in self.columns:
                if fault := column.fault(row.get(column.name)):
                    return f"Row {number}, {column.label.lower()}: {fault}"
            if row[self.columns[0].name] in seen:
                return (
                    f"Row {number} repeats the {self.columns[0].label.lower()} of an earlier one."
                )
            seen.append(row[self.columns[0].name])
        return ""


def is_blank(value: Any) -> bool:
    """Tell whether nothing has been entered, in a field or in any cell of its rows."""
    if isinstance(value, list | dict):
        return all(map(is_blank, value.values() if isinstance(value, dict) else value))
    return value is None or value == ""


def named(*choices: str) -> dict[str, str]:
    """Give choices that are called by their own words."""
    return {each: each[:1].upper() + each[1:].replace("-", " ") for each in choices}
