"""Members by age and sex, from a file."""

from collections.abc import Mapping
from typing import TypeAlias

from fundsim.errors import InputError
from fundsim.readers.ages import AgeTable, Sex, read_age_table
from fundsim.readers.source import Source

Census: TypeAlias = Mapping[Sex | None, Mapping[str, Mapping[float, float]]]
"""By sex, then "population", "opening_pensions" or "contribution", then age."""

_COUNTS = ("count", "members", "number", "population", "indhold", "antal", "total")
_AMOUNTS = {
    "opening_pensions": ("pension", "pensions"),
    "contribution": ("contribution", "contributions"),
}


def read_census(source: Source, ages: range, year: int | None) -> Census:
    """The table may end before the last of these ages, but must have no gap."""
    table, file = read_age_table(source), source.file
    if measure := table.measure(""):
        raise InputError(f"{file}: by its title it has {measure} figures, and is no population.")
    sexes: tuple[Sex | None, ...] = ("women", "men") if table.has_sexes else (None,)
    census = {}
    for sex in sexes:
        by_sex = table.find("women", "female", "females", "kvinder")
        columns = {"population": None if by_sex else table.find(*_COUNTS)}
        columns |= {key: title for key, names in _AMOUNTS.items() if (title := table.find(*names))}
        # Remarks are passed over. Numbers may be a pension under another name.
        unknown = set(filter(table.has_numbers, table.titles)) - set(columns.values())
        if unknown and not by_sex and len(table.titles) > 1:
            raise InputError(
                f'{file}: "{min(unknown)}" is no column of a population. It has age and count, and '
                "may have sex, year, pension and contribution."
            )
        census[sex] = {key: _by_age(table, name, sex, ages, year) for key, name in columns.items()}
    return census


def _by_age(
    table: AgeTable, name: str | None, sex: Sex | None, ages: range, year: int | None
) -> dict[float, float]:
    column = table.column(name, sex, counts=True)
    if len(column.years) > 1 and year not in column.years:
        raise InputError(
            f"{table.file}: it has the years {column.years[0]} to {column.years[-1]}. "
            "Set members.year to one."
        )
    if len(column.years) <= 1:
        year = next(iter(column.years), None)
    used = range(ages.start, max(min(ages.stop, column.ages.stop), ages.start + 1))
    numbers = dict(zip(map(float, used), column.numbers(year, used), strict=True))
    if min(numbers.values()) < 0:
        raise InputError(f'{table.file}: "{column.title}" has a number below zero.')
    older = [age for age in column.ages if age >= ages.stop and column.known(year, age)]
    if name in (None, table.find(*_COUNTS)) and any(column.numbers(year, older)):
        raise InputError(
            f"{table.file}: it has members aged {ages.stop} or more. Raise members.maximum_age."
        )
    return numbers
