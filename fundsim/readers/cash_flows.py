"""An actuary's projected payments: by year, by date, or by the time until they are due."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from fundsim.readers.curves import span_in
from fundsim.readers.dated import dates_in, is_date
from fundsim.readers.dates import DateOrder
from fundsim.readers.labels import TITLES
from fundsim.readers.numbers import is_number
from fundsim.readers.reading import Reading
from fundsim.readers.selection import filter_place
from fundsim.readers.sheets import Row
from fundsim.readers.source import Source
from fundsim.readers.table import Key, Table, find_table, not_found

ROLES = ("year", "date", "time", "months", "payments", "receipts")
KEYS = (
    Key("year", r"(calendar |projection )?year|år|jahr|jaar", re.compile(r"[0-9]{1,4}").fullmatch),
    Key("date", TITLES["date"], is_date),
    Key("time", r"t|time(,? (in )?(years|months))?|tid|zeit|tijd|years", is_number),
    Key("months", r"months?", re.compile(r"[0-9]{1,4}").fullmatch),
)


class Flows(NamedTuple):
    by: Literal["year", "date", "time"]
    amounts: dict[float | datetime.date, float]
    """By calendar year or the year's number from 1, by date, or by years from the opening."""
    title: str
    reading: Reading


def find_cash_flows(
    source: Source, column: str | None, order: DateOrder | None = None
) -> Flows | None:
    table = find_table(source, KEYS)
    return flows_in(table, column, order) if table else None


def read_cash_flows(source: Source, column: str | None, order: DateOrder | None) -> Flows:
    if flows := find_cash_flows(source, column, order):
        return flows
    raise not_found(source, 'no column is headed "year", "date" or "time"', ("year", "payments"))


def flows_in(table: Table, column: str | None, order: DateOrder | None) -> Flows:
    """Receipts are negative payments. There must be no gap in a table by year."""
    reading = table.reading(ROLES)
    table.account_for_rows(reading)
    filtered = [filter_place(table.sheet, table.header, name) for name, _ in table.source.rows]
    signs = dict.fromkeys(table.stated("payments"), 1) | dict.fromkeys(table.stated("receipts"), -1)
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
        signs[table.value_column(column, "payments", among)] = 1
    table.account_for_columns(reading, (*signs, *filtered), "not the chosen payments")
    net = [0.0] * len(table.rows)
    for place, sign in signs.items():
        numbers = table.sheet.numbers(table.cells(place), counts=True)
        if None in numbers:
            row = table.rows[numbers.index(None)]
            raise reading.refusal(f'line {row.line}: "{row.at(place)}" must be a payment, or 0.')
        net = [so_far + sign * (number or 0.0) for so_far, number in zip(net, numbers, strict=True)]
        table.check_total(place, reading)
    by, labels = _labels(table, order)
    seen: dict[object, Row] = {}
    amounts: dict[float | datetime.date, float] = defaultdict(float)
    for row, label, amount in zip(table.rows, labels, net, strict=True):
        if (first := seen.setdefault((label, *map(row.at, filtered)), row)) is not row:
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
    return Flows(by, dict(sorted(amounts.items())), title.removeprefix("plus "), reading)


def _labels(
    table: Table, order: DateOrder | None
) -> tuple[Literal["year", "date", "time"], Sequence[float | datetime.date]]:
    if table.key.role == "date":
        return "date", dates_in(table, table.key_place, order, whole_years=True)
    numbers = [number or 0.0 for number in table.sheet.numbers(table.cells(table.key_place))]
    title = table.header.at(table.key_place)
    if table.key.role == "months" or span_in(title) == "months":
        return "time", [number / 12 for number in numbers]
    if span_in(title) == "days":
        return "time", [number / 365 for number in numbers]
    are_whole = all(number.is_integer() for number in numbers)
    counts_years = min(numbers) > 1700 or (title.lower() == "t" and min(numbers) == 1)
    return "year" if table.key.role == "year" or (are_whole and counts_years) else "time", numbers
