"""Inspecting rates by age: mortality, its improvements and exposures."""

import datetime
import functools
import statistics
import tomllib
from typing import Any

from fundsim.config.inspect_members import inspect_members
from fundsim.config.inspection_query import (
    MOST_COLUMNS,
    Ask,
    Inspection,
    Query,
    fault_of,
    few,
    one_or_each,
    unshown,
)
from fundsim.core.settings import spell
from fundsim.data.age_tables import AgeColumn, AgeTable
from fundsim.data.labels import SEXES, Sex, sex_named
from fundsim.data.source import Source
from fundsim.data.units import unit_in
from fundsim.data.workbooks import is_workbook
from fundsim.errors import InputError, listed
from fundsim.liabilities.life_tables import MortalityTable

_MEASURES = Ask('"probability", "central-rate", "intensity" or "survivors". The file does not say')
_IF_IMPROVEMENTS = (
    "# If these are yearly improvements, name the file as improvement_file instead.\n"
)


def inspect_ages(query: Query, table: AgeTable) -> Inspection:
    """Show a table of rates by age, or as members if its figures are too large for rates."""
    chosen = _columns(query, table)
    first = next(iter(chosen.values()))
    years = f"{first.years[0]} to {first.years[-1]}" if first.years else "none"
    if query.year and query.year not in first.years:
        raise InputError(f"{table.file}: it has no year {query.year}. It has {years}.")
    year = query.year or next(reversed(first.years), None)
    values = {name: own.as_given(year) for name, own in chosen.items()}
    shown = next(iter(values.values()))
    is_titled = any(map(table.measure, ["", *table.titles])) or unit_in(
        first.heading, first.reading
    )
    if not (is_titled or query.kind) and max(shown.values(), default=0) > 10:
        young = [value for age, value in shown.items() if int(age) < 75]
        old = [value for age, value in shown.items() if int(age) >= 75]
        rises = bool(young and old) and statistics.median(old) > 5 * statistics.median(young)
        is_sure = not rises and (table.has_sexes or len(chosen) > 1)
        return inspect_members(query, table.table, is_sure=is_sure)
    kind, unit, toml = _lines(query, table, first)
    warnings = []
    if "ultimate rates only" in table.table.preamble:
        warnings.append("Only its ultimate rates are read.")
    warnings += unshown(table.titles, chosen)
    warnings += [fault for own in chosen.values() for fault in _gaps(own, year)]
    period = f"ages {first.ages[0]} to {first.ages[-1]}"
    if first.years:
        period += f", {'births' if _may_be_births(table) else 'years'} {years}; shown for {year}"
    return Inspection(
        kind=kind,
        sheet=table.table.sheet.name,
        columns=table.titles,
        period=period,
        unit=unit,
        warnings=warnings,
        values=one_or_each(values),
        toml=toml,
        left_out=first.reading.left_out if len(chosen) == 1 else [],
    )


def _columns(query: Query, table: AgeTable) -> dict[str, AgeColumn]:
    """Give the columns to show: the one that was asked for, or else each, and each sex of it."""
    if not table.places:
        raise InputError(f"{table.file}: it has ages, but no column of numbers.")
    sex = sex_named(query.column or "")
    places = []
    if not table.years_run_across or (query.column and not sex):
        places = _places(query, table)
    runs_down = table.has_sexes and table.table.place("sex") is not None
    shows_each_sex = runs_down and not sex
    columns = {}
    for own in SEXES if shows_each_sex else (sex,):
        each = [table.column_at(place, own) for place in places]
        name = None if table.years_run_across and sex else query.column
        for column in each or [table.column(name, own)]:
            title = f"{column.title}, {own}" if shows_each_sex else column.title
            columns[title] = column
    return columns


def _places(query: Query, table: AgeTable) -> list[int]:
    """Give the columns to show. Those that a scenario would read come first."""
    read = table.candidates(query.column, None, None)
    if query.column or table.table.stated("rate"):
        return read if len(read) > 1 else []
    return [*read, *(place for place in table.places if place not in read)][:MOST_COLUMNS]


def _lines(query: Query, table: AgeTable, first: AgeColumn) -> tuple[str, str, str]:
    """Give a table's kind, its unit and the lines of a scenario that use it."""
    sheet = table.table.sheet.name.partition(":")[0]
    if table.measure() == "improvement":
        toml = f"[mortality]\nimprovement_file = {spell(table.file.as_posix())}\n"
        is_named_enough = query.source == Source(table.file) and not is_workbook(table.file)
        toml = toml if is_named_enough else query.toml("mortality.scale", sheet)
        return "improvement scale", "yearly fall", toml
    if table.measure() == "exposure":
        return "exposures", "years lived", f"# fundsim fit RATES --exposures {table.file.name}\n"
    asked = sex_named(query.column or "")
    sexes: tuple[Sex | None, ...] = (asked,)
    if (
        table.has_sexes
        and not asked
        and (
            not query.column
            or len(table.candidates(query.column, None, None)) > 1
            or table.table.place("sex") is not None
        )
    ):
        sexes = SEXES
    is_by_sex = len(sexes) > 1
    parts = ['[mortality]\nmodel = "by-sex"\n'] if is_by_sex else []
    for sex in sexes:
        name = None if asked else query.column
        places = table.candidates(name, sex, None)
        column: object = name
        if len(places) > 1 and not table.years_run_across:
            column = Ask(f"one of {listed(map(table.table.name, places), 8)}")
        measure = table.measure(table.table.heading(places[0])) if places else None
        keys = {
            "column": column,
            "sex": asked if table.has_sexes else None,
            "measure": measure or _MEASURES,
        }
        key = f"mortality.{sex}" if is_by_sex else "mortality"
        toml = query.toml(key, sheet, model="table", **keys, year=query.year)
        if not query.year and _needs_year(toml, sex, first):
            toml += f"year = {first.years[-1]}\n"
        parts.append(toml)
    if measure:
        return "mortality", measure, "\n".join(parts)
    return "mortality, or its improvements", "unknown", "\n".join(parts) + _IF_IMPROVEMENTS


def _needs_year(toml: str, sex: Sex | None, column: AgeColumn) -> bool:
    """Tell whether only a table's last year can be read.

    That is never offered for a projection.
    """
    if len(column.years) < 2 or column.years[-1] >= datetime.date.today().year or '"?"' in toml:
        return False
    keys: dict[str, Any] = tomllib.loads(toml.partition("\n")[2])
    keys |= {"sex": sex, "file": column.file}
    del keys["model"]
    if _may_be_births(AgeTable(column.table)):
        return False
    return bool(fault_of(lambda: MortalityTable(**keys), column.file))


def _may_be_births(table: AgeTable) -> bool:
    return bool(fault_of(table.is_by_birth_year, table.file)) or table.is_by_birth_year()


def _gaps(column: AgeColumn, year: int | None) -> list[str]:
    reads = (functools.partial(column.numbers, year, [age]) for age in column.ages)
    return few([fault for read in reads for fault in fault_of(read, column.file)])
