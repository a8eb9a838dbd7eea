"""From a file's column to a grid of death rates or improvements, with what its titles say."""

import itertools
from typing import Literal, NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.settings import setting
from fundsim.data.age_tables import AgeColumn, AgeTable, read_age_table
from fundsim.data.labels import Sex, sex_within
from fundsim.data.reading import Reading
from fundsim.data.source import Source, TableKeys
from fundsim.errors import InputError

_OLDEST_OLD = 100  # beyond this age, observed rates rest on a handful of lives


class Grid(NamedTuple):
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

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + self.values.shape[1])

    @classmethod
    def of(
        cls,
        column: AgeColumn,
        year: int | None,
        *,
        of_deaths: bool = False,
        of_survivors: bool = False,
    ) -> "Grid":
        """Read one year of the file, or all. Past 100, a year's figures end at its first gap."""
        years: list[int] | list[None] = [None]
        every_age = column.ages
        known_years = column.years
        if known_years:
            years = list(range(known_years[0], known_years[-1] + 1)) if year is None else [year]
        rows = []
        for each in years:
            known = {age for age in every_age if column.known(each, age)}
            if not known:
                raise InputError(f"{column.file}: it has no figures for {each}.")
            gaps = (age for age in every_age if age > _OLDEST_OLD and age not in known)
            rates = column.numbers(each, range(every_age.start, next(gaps, every_age.stop)))
            if of_survivors:
                rates = _probabilities(rates, column)
            while of_deaths and not rates[-1] and every_age.start + len(rates) > _OLDEST_OLD + 1:
                rates.pop()
                column.reading.note("a last rate of zero is replaced by the one before it")
            rows.append(np.pad(rates, (0, len(every_age) - len(rates)), "edge"))
        return cls(years[0] or year or 0, every_age.start, np.array(rows))


def _probabilities(survivors: list[float], column: AgeColumn) -> list[float]:
    """Give the chance of dying at each age, from the numbers alive at it and at the next."""
    pairs = list(itertools.pairwise(survivors))
    for age, (alive, later) in zip(column.ages, pairs, strict=False):
        if not 0 <= later <= alive:
            raise column.reading.refusal(
                f'"{column.title}" goes from {alive:g} at age {age} to {later:g}, so it cannot be '
                "a number of survivors. Check column and measure."
            )
    if not pairs or not survivors[0]:
        raise column.reading.refusal(f'"{column.title}" needs survivors at two ages or more.')
    return [1 - later / alive for alive, later in pairs if alive]


class Rates(NamedTuple):
    """A table of death rates, and what they are."""

    grid: Grid
    measure: str | None
    is_by_birth_year: bool
    sex: Sex | None
    """Whose they are, if that is known."""
    reading: Reading | None


def read_rates(
    source: Source,
    name: str | None,
    sex: Sex | None,
    stated_measure: str | None,
    unit: str | None,
    year: int | None,
    years_are: str | None,
) -> Rates:
    """Read a file's death rates, and say in its account how they were taken."""
    table = read_age_table(source, sex)
    column = table.column(name, sex, stated_measure, unit)
    reading = column.reading
    said = table.measure(column.heading)
    if said in ("improvement", "exposure"):
        raise reading.refusal(f"it has {said} figures, not mortality.")
    measure = stated_measure or said
    if (said, measure) == ("central-rate", "intensity"):  # the mean intensity over a year of age
        measure = said
    elif said and said != measure:
        reading.note(f'its title says "{said}", but the scenario\'s "{measure}" is used')
    if years_are:
        by_birth = years_are == "birth-years"
    else:
        by_birth = bool(column.years) and table.is_by_birth_year()
    year_taken = year if column.years else year or table.base_year
    grid = Grid.of(column, year_taken, of_deaths=True, of_survivors=measure == "survivors")
    own_sex = sex_within(column.heading) or sex_within(table.table.preamble)
    if sex and own_sex and own_sex != sex:
        reading.note(
            f"its title says that the rates are for {own_sex}, and they are used for {sex}"
        )
    in_words = {"central-rate": "a central rate", "intensity": "an intensity"}
    read_as = in_words.get(measure or "", f"a {measure}")
    if measure == "survivors":
        read_as = "the numbers of survivors"
        measure = "probability"
    else:
        grid = _with_employees(table, column, grid, own_sex or sex, unit)
    kind = "years of birth" if by_birth else "years"
    when = (
        f"for the {kind} {grid.first_year} to {grid.last_year}"
        if len(grid.values) > 1
        else f"for {grid.first_year}"
    )
    reading.used = (
        f'"{column.title}", as {read_as} for the ages {grid.ages[0]} to {grid.ages[-1]}'
        f"{f' {when}' if grid.first_year else ''}."
    )
    if len(column.years) > len(grid.values):
        reading.left_out.append(f'The years other than {year}, which the key "year" takes.')
    return Rates(grid, measure, by_birth, own_sex or sex, reading)


def _with_employees(
    table: AgeTable, column: AgeColumn, grid: Grid, sex: Sex | None, unit: str | None
) -> Grid:
    """Give a table of annuitants, which starts at about 50, the employees' rates before that."""
    if "annuitant" not in column.heading.lower() or len(grid.values) > 1:
        return grid
    beside = attrs.evolve(
        table.table,
        sheet=table.table.sheet._replace(source=table.table.source._replace(columns=())),
    )
    if len(AgeTable(beside).candidates("employee", sex, None)) != 1:
        return grid
    employees = AgeTable(beside).column("employee", sex, unit=unit)
    ages = range(employees.ages.start, grid.first_age)
    if not ages or employees.ages.stop < grid.first_age or employees.years:
        return grid
    column.reading.note(f'the ages below {grid.first_age} are taken from "{employees.title}"')
    values = np.append(employees.numbers(None, ages), grid.values[0])
    return Grid(grid.first_year, ages.start, values[None])


@attrs.frozen(slots=False)
class Scale(TableKeys):
    """How to read a file of improvements, where naming it as `improvement_file` is not enough."""

    column: str | None = setting(None, doc="The column of improvements, if there are several.")
    unit: Literal["fraction", "percent"] | None = setting(
        None, doc="If they are not fractions, and the file does not say so."
    )
    falls_are: Literal["positive", "negative"] = setting(
        "positive", doc="How the file writes a fall in mortality."
    )

    def read(self, like: str | None, sex: Sex | None) -> tuple[Grid, Reading]:
        """Read the scale of improvements.

        `like` is the column of the death rates, which often has the same title here.
        """
        table = read_age_table(self.source, sex)
        if table.measure() not in (None, "improvement"):
            raise InputError(f"{self.file}: it has mortality, not improvements.")
        is_alike = like and not table.years_run_across and table.candidates(like, sex, None)
        column = table.column(self.column or (like if is_alike else None), sex, unit=self.unit)
        grid = Grid.of(column, None)
        reading = column.reading
        grid = grid._replace(values=grid.values * (1 if self.falls_are == "positive" else -1))
        if np.abs(grid.values).max() > 0.15:
            raise reading.refusal(
                'improvements must be fractions. For per cent, set scale.unit = "percent".'
            )
        lasting = float(grid.at(np.array(grid.last_year), np.arange(60.0, 86)).mean())
        if lasting < -0.001:
            reading.absurd(
                f"by this scale, mortality from 60 to 85 rises by {-lasting:.1%} a year for ever",
                'If it writes a fall as a negative number, set scale.falls_are = "negative"',
            )
        elif lasting > 0.04:
            reading.note(
                f"mortality from 60 to 85 falls by {lasting:.1%} a year for ever, which is fast"
            )
        own = sex_within(table.table.preamble)
        if sex and own and own != sex:
            reading.note(f"its title says that the scale is for {own}, and it is used for {sex}")
        reading.used = (
            f'"{column.title}", as yearly falls in mortality. From 60 to 85 they end at a mean of '
            f"{lasting:.2%}."
        )
        return grid, reading
