"""The fields on a file's card: how to find its table, and what its figures mean."""

import contextlib
import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from fundsim.config.inspection_query import Query, stated_maturities
from fundsim.data.toml import parse_toml
from fundsim.data.workbooks import is_workbook, sheet_names
from fundsim.errors import InputError
from fundsim.simulation.loading import table_source
from fundsim.web.fields import Field, is_blank, named

KINDS = {
    "members": "Members",
    "cash-flows": "Payments by year or date",
    "mortality": "A life table",
    "improvements": "Yearly improvements in mortality",
    "curve": "A yield curve",
    "assumptions": "Expected returns and volatilities",
    "correlations": "Correlations between asset classes",
    "history": "A history of returns, prices or yields",
    "scenario-set": "Another generator's scenarios",
}
_ROLES = {
    "members": (
        *("age", "born", "birth_date", "sex", "count", "women", "men", "pension"),
        *("contribution", "pay", "total_pension", "total_contribution", "total_pay", "group"),
    ),
    "cash-flows": ("year", "date", "time", "months", "payments", "receipts"),
    "mortality": ("age", "year", "born", "sex", "rate"),
    "improvements": ("age", "year", "sex", "rate"),
    "curve": ("maturity", "years", "months", "days", "date", "rate"),
    "assumptions": ("name", "expected_return", "later_return", "volatility", "fee"),
    "history": ("date", "value"),
    "scenario-set": ("scenario", "time", "value"),
}
_UNITS = {
    "fraction": "Fractions: 0.015 is 1.5%",
    "percent": "Per cent: 1.5 is 1.5%",
    "basis-points": "Basis points: 150 is 1.5%",
}
_DAY = "Write it as 2024-12-31."
_COLUMN = "Title or letter of the column"
MEANINGS = {
    field.name: field
    for field in (
        Field(
            "quotes",
            "The rates are",
            "choice",
            choices={"zero": "Zero-coupon (spot) rates", "par": "Par yields, or swap rates"},
        ),
        Field(
            "compounding",
            "Compounding",
            "choice",
            choices=named("yearly", "half-yearly", "quarterly", "continuous"),
        ),
        Field("unit", "The figures are written as", "choice", choices=_UNITS),
        Field(
            "measure",
            "The death rates are",
            "choice",
            choices={
                "probability": "Chances of dying within a year (q)",
                "central-rate": "Central death rates (m)",
                "intensity": "Intensities at exact ages (μ)",
                "survivors": "Numbers of survivors (l)",
            },
        ),
        Field(
            "returns",
            "The returns are",
            "choice",
            choices={"arithmetic": "Arithmetic means", "compound": "Compound (geometric)"},
        ),
        Field(
            "holds",
            "The figures are",
            "choice",
            choices=named("excess-returns", "returns", "prices", "yields"),
        ),
        Field(
            "period",
            "From one time to the next is a",
            "choice",
            choices=named("month", "quarter", "year"),
        ),
        Field("maturity", "Maturity of the bond, or 0 for cash", unit="years", low=0, high=100),
        Field("first_year_starts", "Its first year begins on", "text", hint=_DAY),
        Field(
            "years_are", "Its years are", "choice", choices=named("calendar-years", "birth-years")
        ),
        Field(
            "falls_are",
            "A fall in mortality is written as",
            "choice",
            choices={"positive": "A positive number", "negative": "A negative number"},
            usual="positive",
        ),
    )
}
"""What a scenario is told of a file's figures, once they have been found."""

YEAR = Field("year", "The year that it is for", low=1700, high=2500, is_whole=True)
DATE = Field("date", "The day to take", "text", hint=_DAY)
SEXES = Field(
    "sexes",
    "What its labels for sex mean",
    "rows",
    columns=(
        Field("label", "Label", "text"),
        Field("value", "Sex", "choice", choices=named("women", "men")),
    ),
    is_optional=True,
)


def finding_fields(file: Path, role: str, messages: str, answers: Mapping[str, Any]) -> list[Field]:
    """List the fields that say where a file's table is, and how its cells are written."""
    marks = {"point": "A point, as in 1,234.5", "comma": "A comma, as in 1.234,5"}
    orders = {"day-first": "Day first, as in 31/12/2024", "month-first": "Month first: 12/31/2024"}
    fields = [
        Field("kind", "The file holds", "choice", choices=KINDS),
        *_sheet_field(file, messages, answers),
        Field("decimal", "The decimal mark is", "choice", choices=marks),
        Field("date_order", "Dates are written", "choice", choices=orders),
        Field("cells", "Cells of the table", "text", hint="With its titles, such as A5:F106."),
        _pairs("rows", "Take only the rows where", Field("label", _COLUMN, "text"), "Says"),
        *_leave_out_fields(messages, answers),
        Field("insist", "Use the figures even if they look absurd", "switch"),
    ]
    if role in _ROLES:
        choices = {each: each.replace("_", " ").capitalize() for each in _ROLES[role]}
        first = Field("label", "Figure", "choice", choices=choices)
        fields.append(_pairs("columns", "Which column is which", first, _COLUMN))
    if role == "curve":
        columns = Field("label", _COLUMN, "text"), Field("value", "Maturity", unit="years", low=0)
        fields.append(Field("maturities", "Maturities", "rows", columns=columns))
    return [attrs.evolve(field, is_optional=True) for field in fields]


def _pairs(name: str, label: str, first: Field, second: str) -> Field:
    return Field(name, label, "rows", columns=(first, Field("value", second, "text")))


def _sheet_field(file: Path, messages: str, answers: Mapping[str, Any]) -> Iterator[Field]:
    names: Sequence[str] = ()
    with contextlib.suppress(InputError):  # the card says that the workbook is damaged
        names = sheet_names(file) if is_workbook(file) else ()
    if len(names) > 1:
        yield Field("sheet", "Sheet", "choice", choices={name: name for name in names})
    elif "Set sheet" in messages or answers.get("sheet"):
        tables = messages.partition("one of their numbers. ")[2]
        yield Field("sheet", "Number of the table", "text", hint=tables)


def _leave_out_fields(messages: str, answers: Mapping[str, Any]) -> Iterator[Field]:
    """Give a switch for each thing that a refusal offers to leave out, or that is left out."""
    names = _left_out(answers)
    for listing in re.findall(r'leave_out = (\[(?:"(?:[^"\\]|\\.)*"(?:, )?)*\])', messages):
        names += parse_toml(f"names = {listing}")["names"]
    for name in dict.fromkeys(names):
        yield Field(f"leave_out:{name}", f"Leave out: {name}", "switch")


def _left_out(answers: Mapping[str, Any]) -> list[str]:
    ticked = (name for name, answer in answers.items() if answer is True)
    return [name.partition(":")[2] for name in ticked if name.startswith("leave_out:")]


def query_of(file: Path, answers: Mapping[str, Any]) -> Query:
    """Ask for a file to be read as the user has said."""
    source = table_source(
        file,
        **{key: answers.get(key) for key in ("sheet", "cells", "decimal", "insist")},
        columns=pairs_in(answers.get("columns")),
        rows=pairs_in(answers.get("rows")),
        leave_out=_left_out(answers) or None,
    )
    kind = answers.get("kind")
    day = answers.get("date") or answers.get("opening")
    maturities = pairs_in(answers.get("maturities"))
    return Query(
        source,
        column=answers.get("column"),
        date=day_in(day) if day else None,
        date_order=answers.get("date_order"),
        kind="mortality" if kind == "improvements" else kind,
        maturities=stated_maturities(maturities) if maturities else None,
        sexes=tuple((pairs_in(answers.get("sexes")) or {}).items()),
    )


def pairs_in(rows: Any) -> dict[str, Any] | None:
    """Give the rows of a field as a table, without any that are half filled in."""
    whole = [row for row in rows or () if not any(is_blank(row.get(k)) for k in ("label", "value"))]
    return {str(row["label"]): row["value"] for row in whole} or None


def day_in(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f'"{text[:40]}" is not understood as a day. {_DAY}') from None
