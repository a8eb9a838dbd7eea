"""Monthly returns from a file."""

import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import attrs

from fundsim.clock import month_number, month_text
from fundsim.errors import InputError
from fundsim.readers.dates import DateOrder, parse_dates
from fundsim.readers.numbers import parse_numbers
from fundsim.readers.table import find_dated_table
from fundsim.readers.text import read_text

Unit = Literal["fraction", "percent"]

_MISSING_CODES = (-99.99, -999.0)  # Kenneth French's


class _Cell(NamedTuple):
    line: int
    text: str
    number: float | None


@attrs.frozen
class MonthlyReturns:
    """Simple returns by `month_number`. Faults count only in the months that are used."""

    file: Path
    unit: Unit
    _cells: Mapping[int, Sequence[_Cell]]

    def __getitem__(self, month: int) -> float:
        cells = self._cells.get(month, ())
        if not cells:
            raise InputError(f"{self.file}: {month_text(month)} is missing. Add a row for it.")
        if len(cells) > 1:
            raise InputError(
                f"{self.file}: lines {cells[0].line} and {cells[1].line} are both in "
                f"{month_text(month)}. There must be one return a month."
            )
        line, text, number = cells[0]
        where = f"{self.file}: line {line}: the return for {month_text(month)}"
        if number is None or number in _MISSING_CODES:
            shown = f'"{text}"' if text else "blank"
            raise InputError(f"{where} is {shown}. It must be a number.")
        value = number / 100 if self.unit == "percent" else number
        if not -1 < value <= 3:
            mend = 'If the column is in percent, set unit = "percent". ' * (self.unit == "fraction")
            raise InputError(
                f"{where} is {text}, which is {value:+.0%} in a month. {mend}"
                "The column must hold returns, not prices."
            )
        return value

    @property
    def months(self) -> range:
        return range(min(self._cells), max(self._cells) + 1)


def read_monthly_returns(
    file: Path, column: str | None, unit: Unit | None, date_order: DateOrder | None
) -> MonthlyReturns:
    text = read_text(file)
    try:
        table = find_dated_table(text)
        place = table.find_column(column)
        lines = [row.line for row in table.rows]
        dates = parse_dates([row[table.date_column] for row in table.rows], lines, date_order)
        texts = [row[place] for row in table.rows]
        cells = list(map(_Cell, lines, texts, parse_numbers(texts)))
        unit = _settle_unit(cells, table.header[place], unit)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    by_month = defaultdict(list)
    for date, cell in zip(dates, cells, strict=True):
        by_month[month_number(date)].append(cell)
    return MonthlyReturns(file, unit, dict(by_month))


def _settle_unit(cells: Sequence[_Cell], title: str, stated: Unit | None) -> Unit:
    known = [
        cell for cell in cells if cell.number is not None and cell.number not in _MISSING_CODES
    ]
    numbers = [cell.number or 0.0 for cell in known]
    if not known:
        raise InputError(f'the column "{title}" has no numbers.')
    if len(numbers) >= 24 and min(numbers) > 0 and statistics.median(numbers) > 5:
        raise InputError(f'the column "{title}" looks like prices or yields. It must hold returns.')
    signed = ["%" in cell.text for cell in known]
    if any(signed):
        if not all(signed):
            odd = known[signed.index(2 * sum(signed) < len(signed))]
            raise InputError(f'line {odd.line}: "{odd.text}" differs from the rest in its % sign.')
        return "percent"  # the cells themselves say so
    if stated:
        return stated
    if "%" in title or min(numbers) <= -1:  # a loss of 100% or more cannot be a fraction
        return "percent"
    example = max(known, key=lambda cell: abs(cell.number or 0.0))
    raise InputError(
        f'line {example.line}: "{example.text}" could be a fraction or a percentage. '
        'Set unit to "fraction" or "percent".'
    )
