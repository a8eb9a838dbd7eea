"""The ages of the members in each row: from an age, a band of ages, or a day or year of birth."""

import datetime
import re
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.data.age_bands import bands_of
from fundsim.data.dated_tables import dates_in
from fundsim.data.dates import DateOrder
from fundsim.data.labels import age_of
from fundsim.data.member_columns import Figure
from fundsim.data.reading import Reading
from fundsim.data.table import Table
from fundsim.errors import InputError, listed

Whole: TypeAlias = NDArray[np.int64]

_FEW_ARE_OLDER = 100


def without_left_out(table: Table, reading: Reading) -> Table:
    """Treat the bands that `leave_out` names as rows without an age, which are accounted for."""
    if table.key.role != "age" or table.key.is_personal:
        return table
    labels = set(table.cells(table.key_place))
    named = {label for label in labels if age_of(label) is None and reading.is_left_out(label)}
    if named == labels:
        raise reading.refusal("no members are left in it.")
    rows = [row for row in table.rows if row.at(table.key_place) not in named]
    left_out = [row for row in table.rows if row.at(table.key_place) in named]
    return attrs.evolve(table, rows=rows, others=sorted([*table.others, *left_out]))


def ages_of(
    table: Table, opening: datetime.date, order: DateOrder | None, reading: Reading
) -> tuple[Whole, Whole]:
    """Give each row's first age, and the number of ages that its members are spread over."""
    labels = table.cells(table.key_place)
    if table.key.role == "age":
        return _from_bands(labels, reading)
    single = np.ones(len(labels), np.int64)
    if table.key.role == "born":
        return opening.year - np.array([int(label[:4]) for label in labels]), single
    try:
        births = dates_in(table, table.key_place, order, whole_years=True)
    except InputError as error:
        raise InputError(without_cells(str(error), "a date of birth")) from None
    days = opening.toordinal() - np.array(list(map(datetime.date.toordinal, births)))
    if days.min() < 0:
        line = table.rows[int(np.argmin(days))].line
        raise reading.refusal(f"line {line} has a date of birth after the opening on {opening}.")
    return np.asarray(np.floor(days / 365.25 + 0.5), np.int64), single


def _from_bands(labels: Sequence[str], reading: Reading) -> tuple[Whole, Whole]:
    bands = bands_of(dict.fromkeys(labels))
    for label, band in bands.items():
        if band.is_open and band.ages[0] < _FEW_ARE_OLDER:
            reading.note(f'all in the group "{label}" are taken to be {band.ages[0]}')
    wide = [label for label, band in bands.items() if len(band.ages) > 1]
    if wide:
        ages = bands[wide[0]].ages
        reading.note(
            f'the members of a band are spread evenly over its ages, so "{wide[0]}" is '
            f"{ages[0]} to {ages[-1]}"
        )
    spans = [bands[label].ages for label in labels]
    return np.array([span.start for span in spans]), np.array(list(map(len, spans)))


def spread(ages: Whole, widths: Whole) -> tuple[Whole, Whole]:
    """Make an entry for each age of each band. Give the band that it is from, and its age."""
    entries = np.repeat(np.arange(len(ages)), widths)
    starts = np.cumsum(widths) - widths
    return entries, ages[entries] + np.arange(len(entries)) - starts[entries]


def without_cells(message: str, instead: str) -> str:
    """Keep a person's details out of a message, whose first quotation is the cell."""
    return re.sub(r'"[^"]*\d[^"]*"(?= (could|is not))', instead, message, count=1)


def check_once(
    table: Table,
    ages: Whole,
    widths: Whole,
    keep: NDArray[np.bool_],
    apart: Sequence[int],
    figures: Sequence[Figure],
    reading: Reading,
) -> None:
    """Refuse two rows for one age, unless they differ in a column that tells members `apart`."""
    seen: dict[tuple[object, ...], int] = {}
    for number in np.flatnonzero(keep).tolist():
        row = table.rows[number]
        for age in range(ages[number], ages[number] + widths[number]):
            first = seen.setdefault((age, *map(row.at, apart)), number)
            if first == number:
                continue
            if (ages[first], widths[first]) != (ages[number], widths[number]):
                wider = max(first, number, key=widths.__getitem__)
                _refuse_overlap(table, first, number, wider, reading)
            used = table.key_place, *(figure.place for figure in figures)
            table.refuse_repeated(table.rows[first], row, f"age {age}", used)


def _refuse_overlap(table: Table, one: int, other: int, wider: int, reading: Reading) -> None:
    rows = table.rows[one], table.rows[other]
    labels = listed(f'"{row.at(table.key_place)}" on line {row.line}' for row in rows)
    band = table.rows[wider].at(table.key_place)
    reading.drop(band, f"the ages {labels} overlap", "Give each age one row")
