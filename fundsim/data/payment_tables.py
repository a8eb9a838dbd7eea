"""Tables of projected payments: by year, by date, or by the time until they are due."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from fundsim.data import plan_years
from fundsim.data.dated_tables import dates_in, is_date
from fundsim.data.dates import DateOrder
from fundsim.data.labels import TITLES
from fundsim.data.maturities import span_in
from fundsim.data.numbers import is_number
from fundsim.data.reading import Reading
from fundsim.data.selection import filter_places
from fundsim.data.sheets import Row
from fundsim.data.source import Source
from fundsim.data.table import Key, Table, find_table, not_found
from fundsim.data.titles import multiple_in

ROLES = ("year", "date", "time", "months", "payments", "receipts")
KEYS = (
    Key("year", r"(calendar |projection )?year|år|jahr|jaar", plan_years.is_year),
    Key("date", TITLES["date"], is_date),
    Key("time", r"t|time(,? (in )?(years|months))?|tid|zeit|tijd|years", is_number),
    Key("months", r"months?", re.compile(r"[0-9]{1,4}([.,]0{1,2})?").fullmatch),
    Key("year", plan_years.TITLES, plan_years.is_year),
)
_FIRST_CALENDAR_YEAR = 1700


class Flows(NamedTuple):
    """A file's payments, and what it says of when they are due."""

    by: Literal["year", "date", "time"]
    amounts: dict[float | datetime.date, float]
    """The net payments by year (calendar, or from 1), by date, or by years from the opening."""
    title: str
    reading: Reading
    first_day: datetime.date | None = None
    """The day on which its first year begins, if the title of its years says."""
    years_are: Literal["calendar", "perhaps plan", "plan"] = "calendar"
    """What its titles and labels say of years whose first day is not known."""


def find_cash_flows(
    source: Source, column: str | None, order: DateOrder | None = None
) -> Flows | None:
    """Read a file's payments, if it has a table of them."""
    table = find_table(source, KEYS)
    return flows_in(table, column, order) if table else None


def read_cash_flows(source: Source, column: str | None, order: DateOrder | None) -> Flows:
    """Read a file's payments, or refuse the file."""
    if flows := find_cash_flows(source, column, order):
        return flows
    problem = (
        'no column is headed "year", "date" or "time", which are also the roles that it can have'
    )
    raise not_found(source, problem, ("year", "payments"))


def flows_in(table: Table, column: str | None, order: DateOrder | None) -> Flows:
    """Read the net payments of a table.

    Receipts are negative payments. There must be no gap in a table by year.
    """
    reading = table.reading(ROLES)
    table.account_for_rows(reading)
    filtered = filter_places(table.sheet, table.header)
    signs = dict.fromkeys(table.stated("payments"), 1)
    signs |= dict.fromkeys(table.stated("receipts"), -1)
    if column is not None or not signs:
        among = [
            p for p in table.columns if p not in filtered and not reading.is_left_out(table.name(p))
        ]
        if column is None and len(among) > 1:
            letters = ", ".join(f'"{table.name(place)}"' for place in among[:12])
            raise reading.refusal(
                f"it has the columns {letters}. Set column to one, or add them up with columns = "
                '{ payments = ["?", "?"], receipts = "?" }.'
            )
        signs.setdefault(table.value_column(column, "payments", among), 1)
    table.account_for_columns(reading, (*signs, *filtered), "not the chosen payments")
    net = [0.0] * len(table.rows)
    for place, sign in signs.items():
        numbers = table.sheet.numbers(table.cells(place), counts=True)
        if None in numbers:
            row = table.rows[numbers.index(None)]
            raise reading.refusal(f'line {row.line}: "{row.at(place)}" must be a payment, or 0.')
        if sign < 0 < max(signs.values()):
            _check_receipts(table, place, numbers, reading)
        multiple = multiple_in(table.words(place))
        if multiple > 1:
            reading.note(
                f'"{table.name(place)}" is in units of {multiple:,}, and is taken as it stands. '
                "Give the scenario's other amounts in the same units"
            )
        net = [so_far + sign * (number or 0.0) for so_far, number in zip(net, numbers, strict=True)]
        table.check_total(place, reading)
    by, labels = _labels(table, order)
    seen: dict[object, Row] = {}
    amounts: dict[float | datetime.date, float] = defaultdict(float)
    for row, label, amount in zip(table.rows, labels, net, strict=True):
        first = seen.setdefault((label, *map(row.at, filtered)), row)
        if first is not row:
            table.refuse_repeated(
                first, row, f"{by} {row.at(table.key_place)}", (table.key_place, *signs)
            )
        amounts[label] += amount
    if by == "year":
        years = {int(label) for label in labels if not isinstance(label, datetime.date)}
        if missing := set(range(min(years), max(years))) - years:
            raise reading.refusal(f"year {min(missing)} is missing. Add a row for it.")
    title = " ".join(
        f'{"plus" if sign > 0 else "less"} "{table.name(p)}"' for p, sign in signs.items()
    )
    flows = Flows(by, dict(sorted(amounts.items())), title.removeprefix("plus "), reading)
    return _with_its_years(flows, table, min(years)) if by == "year" else flows


def _check_receipts(
    table: Table, place: int, receipts: Sequence[float | None], reading: Reading
) -> None:
    """Refuse receipts that already have a minus, since taking them off would add them."""
    figures = list(filter(None, receipts))
    if figures and max(figures) < 0:
        reading.absurd(
            f'the receipts under "{table.name(place)}" are all below zero, so they would be paid '
            "out",
            "List that column among the payments",
        )


def _with_its_years(flows: Flows, table: Table, first_year: int) -> Flows:
    labels = table.cells(table.key_place)
    title = table.words(table.key_place)
    is_split = plan_years.are_split(labels)
    if first_year > _FIRST_CALENDAR_YEAR:
        flows = flows._replace(first_day=plan_years.first_day(title, first_year, is_split))
    if is_split:
        return flows._replace(years_are="plan")
    if plan_years.may_be_plan_years(f"{table.preamble} {title} {labels[0]}"):
        return flows._replace(years_are="perhaps plan")
    return flows


def _labels(
    table: Table, order: DateOrder | None
) -> tuple[Literal["year", "date", "time"], Sequence[float | datetime.date]]:
    if table.key.role == "date":
        return "date", dates_in(table, table.key_place, order, whole_years=True)
    cells = table.cells(table.key_place)
    if table.key.role == "year":
        return "year", [float(plan_years.year_in(cell) or 0) for cell in cells]
    numbers = [number or 0.0 for number in table.sheet.numbers(cells)]
    title = table.header.at(table.key_place)
    if table.key.role == "months" or span_in(title) == "months":
        return "time", [number / 12 for number in numbers]
    if span_in(title) == "days":
        return "time", [number / 365 for number in numbers]
    are_whole = all(number.is_integer() for number in numbers)
    are_calendar_years = min(numbers) > _FIRST_CALENDAR_YEAR
    counts_years = are_calendar_years or (title.lower() == "t" and min(numbers) == 1)
    return "year" if are_whole and counts_years else "time", numbers
