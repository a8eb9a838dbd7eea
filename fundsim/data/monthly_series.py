"""One column of a dated table, as a figure for each month."""

import calendar
import datetime
import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import attrs

from fundsim.core.ticks import month_number, month_text
from fundsim.data.dated_tables import dates_in
from fundsim.data.dates import DateOrder
from fundsim.data.numbers import is_number
from fundsim.data.reading import Reading
from fundsim.data.table import Table, lines_named
from fundsim.data.units import DIVISORS, unit_of
from fundsim.data.workbooks import is_error
from fundsim.errors import InputError

_MISSING_CODES = (-99.99, -999.0)  # Kenneth French's
_HOLIDAYS = ("", ".", "#n/a", "na", "nan")
_LONGEST_CLOSURE = 10  # days


class Cell(NamedTuple):
    """One dated entry of a series."""

    date: datetime.date
    line: int
    text: str
    number: float | None
    is_figure: bool  # a number or a mistyped one, and not a mark that there is none

    @classmethod
    def of(cls, date: datetime.date, line: int, text: str, number: float | None) -> "Cell":
        if number in _MISSING_CODES:
            return cls(date, line, text, None, is_figure=False)
        has_digits = any(map(str.isdigit, text)) and not is_error(text)  # as in #DIV/0!
        return cls(date, line, text, number, has_digits)


@attrs.frozen
class Series:
    """A column's entries by month. Faults count only in the months that are used."""

    title: str
    words: str
    """All that stands above the column."""
    is_daily: bool
    is_quarterly: bool
    by_month: Mapping[int, Sequence[Cell]]
    reading: Reading

    @classmethod
    def of(cls, table: Table, place: int, order: DateOrder | None) -> "Series":
        texts = table.cells(place)
        reading = table.reading(("date", "value"))
        numbers = table.sheet.numbers(texts)
        lines = (row.line for row in table.rows)
        by_month = defaultdict(list)
        dates = dates_in(table, table.key_place, order)
        for cell in sorted(map(Cell.of, dates, lines, texts, numbers), key=lambda c: c[:2]):
            by_month[month_number(cell.date)].append(cell)
        days = statistics.median(len({cell.date for cell in cells}) for cells in by_month.values())
        is_quarterly = len(by_month) >= 3 and all(month % 3 == 2 for month in by_month)
        for row in table.others:
            label = row.at(table.key_place)
            if is_error(label) and is_number(row.at(place)):
                problem = f'line {row.line} has a figure, but its date is "{label}"'
                reading.drop(label, problem, "Mend the cell")
        if undated := [row.line for row in table.others]:
            reading.left_out.append(
                f"{lines_named(undated).capitalize()}: no day, month or quarter."
            )
        series = cls(
            table.name(place) if table.words(place) else "",
            table.words(place),
            days >= 4,
            is_quarterly,
            dict(by_month),
            reading,
        )
        if not any(True for _ in series.known):
            error = next(filter(is_error, texts), None)
            errors = f', only "{error}"' if error else ""
            raise InputError(f'{table.file}: the column "{series.title}" has no numbers{errors}.')
        return series

    @property
    def file(self) -> Path:
        return self.reading.source.file

    @property
    def known(self) -> Iterator[Cell]:
        return (c for cells in self.by_month.values() for c in cells if c.number is not None)

    @property
    def months(self) -> range:
        """The months from the first with a figure to the last that is finished."""
        cells = itertools.chain.from_iterable(self.by_month.values())
        dates = [cell.date for cell in cells if cell.is_figure]
        first = dates[0]
        last = dates[-1]
        is_cut_short = self.is_daily and _month_end(last).day - last.day > 3
        stop = month_number(last) if is_cut_short else month_number(last) + 1
        return range(month_number(first), stop)

    def cells(self, month: int) -> Sequence[Cell]:
        """Give a month's entries that have numbers: one, unless the file is daily."""
        if self.is_quarterly:  # a level holds until the next quarter's end
            month -= (month + 1) % 3
        cells = self.by_month.get(month, ())
        name = month_text(month)
        if not cells:
            raise InputError(f"{self.file}: {name} is missing. Add a row for it.")
        for one, other in itertools.pairwise(cells):
            if one.date == other.date or not self.is_daily:
                if self.is_daily:
                    problem = f"for {one.date}. Keep one."
                else:
                    problem = f"in {name}. There must be one row a month."
                raise InputError(
                    f"{self.file}: lines {one.line} and {other.line} are both {problem}"
                    ' To take one of several series, set rows = { COLUMN = "label" }.'
                )
        for cell in cells:
            if cell.number is None and not (self.is_daily and cell.text.lower() in _HOLIDAYS):
                shown = f'"{cell.text}"' if cell.text else "blank"
                raise InputError(
                    f"{self.file}: line {cell.line}: {name} is {shown}. It must be a number."
                )
        known = [cell for cell in cells if cell.number is not None]
        if self.is_daily:
            days = [cell.date.day for cell in known]
            if month != self._first_month:  # the file may begin on any day of its first
                days.insert(0, 0)
            days.append(_month_end(cells[0].date).day)
            if max(b - a for a, b in itertools.pairwise(days)) > _LONGEST_CLOSURE:
                raise InputError(
                    f"{self.file}: {name} has no figure for over {_LONGEST_CLOSURE} days."
                )
        return known

    @property
    def _first_month(self) -> int:
        return month_number(next(self.known).date)

    def level(self, month: int) -> float:
        """Give the figure at a month's end."""
        return self.cells(month)[-1].number or 0.0

    def compounded(self, month: int, unit: str) -> float:
        """The month's return, from one or from each day's. A quarter's falls in its last month."""
        if self.is_quarterly and month % 3 != 2:
            return 0.0
        growth = 1.0
        for cell in self.cells(month):
            value = (cell.number or 0.0) / DIVISORS[unit]
            if not -1 < value <= 3:
                mend = ""
                if unit == "fraction":
                    mend = 'If the column is in percent, set unit = "percent". '
                raise InputError(
                    f"{self.file}: line {cell.line}: the return for {month_text(month)} is "
                    f"{cell.text}, which is {value:+.0%}. {mend}If it has prices or yields, set "
                    "holds."
                )
            if not self.is_daily:
                return value
            growth *= 1 + value
        return growth - 1

    def unit(self, stated: str | None, reading: Reading, *, of_yields: bool = False) -> str:
        """Settle the unit of the figures, or refuse to guess."""
        known = list(self.known)
        signed = ["%" in cell.text for cell in known]
        if any(signed) and not all(signed):
            few_are_signed = 2 * sum(signed) < len(signed)
            odd = known[signed.index(few_are_signed)]
            raise InputError(
                f'{self.file}: line {odd.line}: "{odd.text}" differs from the rest in its % sign.'
            )
        numbers = [cell.number or 0.0 for cell in known]
        unit = unit_of([cell.text for cell in known], self.words, stated, reading)
        if unit:
            return unit
        # No return is below −100%, and no yield that a fund meets is above it.
        cannot_be_fractions = max(numbers) > 1 if of_yields else min(numbers) <= -1
        if cannot_be_fractions:
            return "percent"
        example = max(known, key=lambda cell: abs(cell.number or 0.0))
        raise InputError(
            f'{self.file}: line {example.line}: "{example.text}" could be a fraction or a '
            'percentage. Set unit to "fraction" or "percent".'
        )

    @property
    def looks_like_levels(self) -> bool:
        """Whether the figures follow on from month to month, as prices do and returns do not."""
        numbers = [cell.number or 0.0 for cell in self.known]
        if len(numbers) < 24:
            return False
        spread = statistics.pstdev(numbers)
        if not spread:
            return False
        steps = math.sqrt(statistics.fmean((b - a) ** 2 for a, b in itertools.pairwise(numbers)))
        return steps < 0.5 * spread or (min(numbers) > 0 and statistics.median(numbers) > 5)

    def faults(self) -> list[str]:
        """List what is wrong with each month that cannot be used."""
        found = []
        for month in self.months:
            try:
                self.cells(month)
            except InputError as error:
                found.append(str(error).removeprefix(f"{self.file}: "))
        return found


def _month_end(date: datetime.date) -> datetime.date:
    return date.replace(day=calendar.monthrange(date.year, date.month)[1])
