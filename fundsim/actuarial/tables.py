"""Mortality from tables, with improvement scales."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

import attrs
import numpy as np

from fundsim.actuarial.mortality import survival_under
from fundsim.arrays import Array
from fundsim.errors import InputError, SettingError
from fundsim.readers.ages import AgeColumn, read_age_table
from fundsim.readers.source import Decimal, Source, decimal_setting, sheet_setting
from fundsim.registry import register
from fundsim.settings import setting

_FIRST_YEAR, _YEARS = 1700, 1500


class _Grid(NamedTuple):
    """Numbers by year and age. The nearest holds beyond the edges."""

    first_year: int
    first_age: int
    values: Array

    def at(self, years: Array, ages: Array) -> Array:
        places = (
            np.clip(np.floor(wanted - first), 0, count - 1).astype(np.intp)
            for wanted, first, count in zip((years, ages), self[:2], self.values.shape, strict=True)
        )
        return np.asarray(self.values[tuple(places)])

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.values) - 1

    @classmethod
    def of(cls, column: AgeColumn, year: int | None) -> "_Grid":
        """One year of the file, or all. Past 100, a year's figures end at its first gap."""
        years: list[int] | list[None] = [None]
        if column.years:
            years = list(range(column.years[0], column.years[-1] + 1)) if year is None else [year]
        rows = []
        for each in years:
            known = [age for age in column.ages if column.known(each, age)]
            if not known:
                raise InputError(f"{column.file}: it has no figures for {each}.")
            gaps = (age for age in column.ages if age > 100 and age not in known)
            ages = range(column.ages.start, next(gaps, column.ages.stop))
            rows.append(
                np.pad(column.numbers(each, ages), (0, len(column.ages) - len(ages)), "edge")
            )
        return cls(years[0] or year or 0, column.ages.start, np.array(rows))


@register("mortality", "table")
@attrs.frozen(slots=False)
class MortalityTable:
    """A period table by age, or a generational one by age and year, with an improvement scale.

    The force of mortality is constant within each year of age: −ln(1 − q) for a probability, and
    the rate itself otherwise. After the table's last year, the
    rate falls by the improvement each year. Its last age holds for all older ones.
    """

    file: Path | None = setting(None, doc='A table with a column "age". Relative to the scenario.')
    column: str | None = setting(None, doc="The column of rates, if there are several.")
    sheet: str | int | None = sheet_setting()
    decimal: Decimal | None = decimal_setting()
    rates: Mapping[float, float] | None = setting(
        None, low=0, high=10, doc="Instead of a file: a rate for every age."
    )
    measure: Literal["probability", "central-rate", "intensity"] | None = setting(
        None, doc="What the rates are. Needed unless the file says."
    )
    year: int | None = setting(
        None,
        low=1700,
        high=2500,
        doc="The year that a period table is for, or to take from a file.",
    )
    improvement: float | Mapping[float, float] = setting(
        0.0, low=-0.05, high=0.1, doc="The rates' yearly fall: one, or by age, linear between."
    )
    improvement_file: Path | None = setting(None, doc="Instead: a scale by age, or age and year.")
    level: float = setting(1.0, low=0.05, high=3, doc="Scales the force of mortality.")

    def __attrs_post_init__(self) -> None:
        if (self.file is None) == (self.rates is None):
            raise SettingError("file", 'or "rates" must be given, and not both.')
        if self.improvement and self.improvement_file:
            raise SettingError("improvement", "and improvement_file are both given. Keep one.")
        try:
            grid, _ = self._table, self._log_improvements
        except InputError as error:
            raise SettingError("", f"cannot be used. {error}") from None
        said = self._read[2]
        if not self._measure:
            raise SettingError(
                "measure",
                'is missing. Say whether the rates are "probability", "central-rate" or '
                '"intensity".',
            )
        if said in ("improvement", "exposure"):
            raise SettingError("file", f"has {said} figures, not mortality.")
        if said not in (None, self._measure) and "probability" in (said, self._measure):
            raise SettingError("measure", f'is "{self.measure}", but the file says "{said}".')
        most = 1 if self._measure == "probability" else 10
        if not 0 <= grid.values.min() <= grid.values.max() <= most:
            raise SettingError(
                "measure",
                f'is "{self._measure}", but the rates run from {grid.values.min():g} to '
                f"{grid.values.max():g}. They must be fractions, not per cent or per thousand.",
            )
        if (self.improvement or self.improvement_file) and not grid.first_year:
            raise SettingError("year", "is missing. Improvements need a year to count from.")

    @property
    def ages(self) -> range:
        return range(self._table.first_age, self._table.first_age + self._table.values.shape[1])

    def survival(self, age: float, year: float, horizons: Array) -> Array:
        return survival_under(self._force, age, year, horizons)

    def _force(self, ages: Array, years: Array) -> Array:
        table, by_birth, _ = self._read
        table_years = years - ages if by_birth else years
        rates = table.at(np.round(table_years) if by_birth else table_years, ages)
        if gains := self._log_improvements:
            last = np.full_like(years, table.last_year) + by_birth * np.floor(ages)
            since = last if len(table.values) == 1 else np.minimum(last, years)
            rates = rates * np.exp(gains.at(years, ages) - gains.at(since, ages))
        if self._measure == "probability":
            rates = -np.log1p(-np.minimum(rates, 1 - 1e-9))
        return self.level * rates

    @functools.cached_property
    def _read(self) -> tuple[_Grid, bool, str | None]:
        """The rates, whether they are by birth year, and what the file says that they are."""
        if self.file:
            table = read_age_table(Source(self.file, self.sheet, self.decimal))
            column = table.column(self.column)
            return _Grid.of(column, self.year), table.is_by_birth_year, table.measure(column.title)
        rates = self.rates or {0.5: 0.0}
        ages = range(int(min(rates)), int(max(rates)) + 1)
        if set(rates) != set(ages):
            raise InputError("Its rates must be for whole ages, with none left out.")
        return (
            _Grid(self.year or 0, ages.start, np.array([[rates[age] for age in ages]])),
            False,
            None,
        )

    @property
    def _table(self) -> _Grid:
        return self._read[0]

    @property
    def _measure(self) -> str | None:
        return self.measure or self._read[2]

    @functools.cached_property
    def _log_improvements(self) -> _Grid | None:
        """Summed from long ago, so that a difference gives those between two years."""
        ages, years = np.arange(131.0), _FIRST_YEAR + np.arange(float(_YEARS))
        if self.improvement_file:
            table = read_age_table(Source(self.improvement_file, None, self.decimal))
            if table.measure("") not in (None, "improvement"):
                raise InputError(f"{self.improvement_file}: it has mortality, not improvements.")
            is_lone = len(table.titles) == 1 or table.years_run_across
            falls = _Grid.of(table.column(None if is_lone else self.column), None).at(
                years[:, None], ages
            )
            if np.abs(falls).max() > 0.15:
                raise InputError(f"{self.improvement_file}: improvements must be fractions.")
        elif isinstance(self.improvement, Mapping) and self.improvement:
            known, values = zip(*sorted(self.improvement.items()), strict=True)
            falls = np.tile(np.interp(ages, known, values), (_YEARS, 1))
        elif self.improvement:
            falls = np.full((_YEARS, 1), self.improvement)
        else:
            return None
        return _Grid(_FIRST_YEAR, 0, np.cumsum(np.log1p(-falls), axis=0))
