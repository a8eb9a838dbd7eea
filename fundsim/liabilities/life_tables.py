"""Mortality from tables, with improvement scales."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.data.labels import SEXES, Sex
from fundsim.data.reading import Reading
from fundsim.data.source import TableKeys
from fundsim.errors import InputError, SettingError
from fundsim.liabilities.mortality import survival_under
from fundsim.liabilities.rate_files import Grid, Rates, Scale, read_rates

_FIRST_YEAR = 1700
_YEARS = 1500


@register("mortality", "table")
@attrs.frozen(slots=False)
class MortalityTable(TableKeys):
    """A period table by age, or a generational one by age and year, with an improvement scale.

    The force of mortality is constant within each year of age. It is −ln(1 − q) for a probability,
    and the rate itself for a central rate. An intensity is for an exact age, so the force is its
    mean from that age to the next. Survivors give q = 1 − l(x+1)/l(x). After the table's last year,
    the rate falls by the improvement each year. Its last age holds for all older ones.
    """

    column: str | None = setting(None, doc="The column of rates, if there are several.")
    sex: Sex | None = setting(None, doc='Whose rates to take. Under "by-sex" it is filled in.')
    rates: Mapping[float, float] | None = setting(
        None, low=0, high=10, doc="Instead of a file: a rate for every age."
    )
    measure: Literal["probability", "central-rate", "intensity", "survivors"] | None = setting(
        None, doc="What the rates are. Needed unless the file says."
    )
    unit: Literal["fraction", "percent", "per-thousand", "per-100000"] | None = setting(
        None, doc="Of the file's rates, if they are not fractions and it does not say so."
    )
    year: int | None = setting(
        None,
        low=1700,
        high=2500,
        doc="The year that a period table is for, or to take from a file.",
    )
    years_are: Literal["calendar-years", "birth-years"] | None = setting(
        None, doc="What the file's years are, if it does not say so."
    )
    improvement: float | Mapping[float, float] = setting(
        0.0, low=-0.05, high=0.1, doc="The rates' yearly fall: one, or by age, linear between."
    )
    improvement_file: Path | None = setting(None, doc="Instead: a scale by age, or age and year.")
    scale: Scale | None = setting(None)
    level: float = setting(1.0, low=0.05, high=3, doc="Scales the force of mortality.")

    def __attrs_post_init__(self) -> None:
        if (self.file is None) == (self.rates is None):
            raise SettingError("file", 'or "rates" must be given, and not both.')
        sources = self.improvement, self.improvement_file, self.scale and self.scale.file
        if sum(map(bool, sources)) > 1:
            raise SettingError(
                "improvement", "and a file of improvements are both given. Keep one."
            )
        try:
            self.check()
        except SettingError as error:
            if self.sex or not self.file:
                raise
            # A fault that depends on the sex waits until "by-sex" says whose rates these are.
            # If it does not, the plan refuses.
            if all(self._refusal_for(sex) == str(error) for sex in SEXES):
                raise

    def _refusal_for(self, sex: Sex) -> str | None:
        """Say why the table cannot serve this sex, if it cannot."""
        try:
            self.for_sex(sex)
        except SettingError as error:
            return str(error)
        return None

    def for_sex(self, sex: Sex) -> "MortalityTable":
        """Give the table for one sex, if it has yet to be told whose rates to take."""
        return attrs.evolve(self, sex=sex) if self.file and not self.sex else self

    def check(self) -> None:
        """Refuse rates that cannot be read, or cannot be what `measure` says."""
        try:
            grid, measure, *_ = self._rates
            _ = self._improvements
        except InputError as error:
            raise SettingError("", f"cannot be used. {error}") from None
        if not measure:
            raise SettingError(
                "measure",
                'is missing. Say whether the rates are "probability", "central-rate" or '
                '"intensity", or a file\'s numbers of "survivors".',
            )
        most = 1 if measure == "probability" else 10
        if not 0 <= grid.values.min() <= grid.values.max() <= most:
            raise SettingError(
                "measure",
                f'is "{measure}", but the rates run from {grid.values.min():g} to '
                f"{grid.values.max():g}. They must be fractions, not per cent or per thousand, "
                'unless unit says so. For numbers alive at each age, set measure = "survivors".',
            )
        if self._improvements[0] and not grid.first_year:
            raise SettingError("year", "is missing. Improvements need a year to count from.")

    @property
    def ages(self) -> range:
        return self._rates.grid.ages

    @property
    def readings(self) -> dict[str, Reading]:
        """The accounts of its files, by their keys."""
        both = {"file": self._rates.reading, "improvement_file": self._improvements[1]}
        return {key: reading.copy() for key, reading in both.items() if reading}

    def survival(self, age: float, year: float, horizons: Array) -> Array:
        return survival_under(self._force, age, year, horizons)

    def _force(self, ages: Array, years: Array) -> Array:
        table = self._yearly_rates
        by_birth = self._rates.is_by_birth_year
        table_years = years - ages if by_birth else years
        rates = table.at(np.round(table_years) if by_birth else table_years, ages)
        if gains := self._improvements[0]:
            last = np.full_like(years, table.last_year)
            if by_birth:  # the calendar year in which the last cohort has that age
                last = last + np.floor(ages)
            since = last if len(table.values) == 1 else np.minimum(last, years)
            rates = rates * np.exp(gains.at(years, ages) - gains.at(since, ages))
        if self._rates.measure == "probability":
            rates = -np.log1p(-np.minimum(rates, 1 - 1e-9))
        return self.level * rates

    @functools.cached_property
    def _yearly_rates(self) -> Grid:
        """The rates for whole years of age. An intensity grows exponentially within each."""
        grid = self._rates.grid
        if self._rates.measure != "intensity":
            return grid
        now = grid.values
        later = np.column_stack([grid.values[:, 1:], grid.values[:, -1]])
        with np.errstate(all="ignore"):
            means = (later - now) / np.log(later / now)
        is_sound = (np.minimum(now, later) > 0) & (np.abs(later - now) > 1e-9 * now)
        return grid._replace(values=np.where(is_sound, means, (now + later) / 2))

    @functools.cached_property
    def _rates(self) -> Rates:
        if self.file:
            keys = self.column, self.sex, self.measure, self.unit, self.year, self.years_are
            return read_rates(self.source, *keys)
        if self.measure == "survivors":
            raise InputError('"survivors" are read from a file. Give rates as probabilities.')
        rates = self.rates or {0.5: 0.0}
        ages = range(int(min(rates)), int(max(rates)) + 1)
        if set(rates) != set(ages):
            raise InputError("Its rates must be for whole ages, with none left out.")
        grid = Grid(self.year or 0, ages.start, np.array([[rates[age] for age in ages]]))
        return Rates(grid, self.measure, False, self.sex, None)

    @functools.cached_property
    def _improvements(self) -> tuple[Grid | None, Reading | None]:
        """The improvements as logs summed from long ago, with the account of their file.

        A difference then gives the improvement between two years.
        """
        ages = np.arange(131.0)
        years = _FIRST_YEAR + np.arange(float(_YEARS))
        reading = None
        if self.improvement_file or self.scale:
            scale = self.scale or Scale(decimal=self.decimal, insist=self.insist)
            scale = attrs.evolve(scale, file=scale.file or self.improvement_file)
            grid, reading = scale.read(self.column, self._rates.sex)
            falls = grid.at(years[:, None], ages)
        elif isinstance(self.improvement, Mapping) and self.improvement:
            known, values = zip(*sorted(self.improvement.items()), strict=True)
            falls = np.tile(np.interp(ages, known, values), (_YEARS, 1))
        elif self.improvement:
            falls = np.full((_YEARS, 1), self.improvement)
        else:
            return None, None
        return Grid(_FIRST_YEAR, 0, np.cumsum(np.log1p(-falls), axis=0)), reading
