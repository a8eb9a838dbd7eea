"""Inspecting tables by age: members, mortality, its improvements and exposures."""

import functools
from collections.abc import Callable, Sequence

from fundsim.errors import InputError
from fundsim.inspection.query import MOST_COLUMNS, Inspection, Query, few, one_or_each, unshown
from fundsim.readers.ages import AgeColumn, AgeTable, sex_named
from fundsim.readers.census import read_census
from fundsim.settings import spell

_ASK_MEASURE = """\
# measure = "probability"  # or "central-rate" or "intensity". The file does not say.
# If these are yearly improvements, name the file as improvement_file instead.
"""


def inspect_ages(query: Query, table: AgeTable) -> Inspection:
    sex = sex_named(query.column or "") if table.sexes_run_down else None
    titles = [title for title in table.titles if table.has_numbers(title)]
    names: Sequence[str | None] = [query.column] if query.column else titles[:MOST_COLUMNS]
    if table.years_run_across or sex:
        names = [None]
    chosen = {name or "": table.column(name, sex) for name in names}
    if not chosen:
        raise InputError(f"{table.file}: it has ages, but no column of numbers.")
    first = next(iter(chosen.values()))
    years = f"{first.years[0]} to {first.years[-1]}" if first.years else "none"
    if query.year and query.year not in first.years:
        raise InputError(f"{table.file}: it has no year {query.year}. It has {years}.")
    year = query.year or next(reversed(first.years), None)
    summed = table.sexes_run_down and not sex
    values = {name: own.as_given(year, summed=summed) for name, own in chosen.items()}
    warnings = ["Only its ultimate rates are read."] * ("ultimate rates only" in table.preamble)
    warnings += unshown(titles, names)
    largest = max(next(iter(values.values())).values(), default=0)
    if table.measure(first.title) is None and largest > 10:
        kind, unit = "population", "members"
        toml = query.toml("members", table.sheet.name, year=year if len(first.years) > 1 else None)
        warnings += _fault_of(lambda: read_census(query.source, range(first.ages.start, 131), year))
    else:
        kind, unit, toml = _mortality(query, table, first, year)
        warnings += [fault for own in chosen.values() for fault in _gaps(own, year)]
    period = f"ages {first.ages[0]} to {first.ages[-1]}"
    if first.years:
        period += f", {'births' if table.is_by_birth_year else 'years'} {years}; shown for {year}"
    return Inspection(
        kind=kind,
        sheet=table.sheet.name,
        columns=titles,
        period=period,
        unit=unit,
        warnings=[warning.removeprefix(f"{table.file}: ") for warning in warnings],
        values=one_or_each(values),
        toml=toml,
    )


def _mortality(
    query: Query, table: AgeTable, first: AgeColumn, year: int | None
) -> tuple[str, str, str]:
    """Its kind, its unit and the lines that use it."""
    measure, file = table.measure(first.title), query.source.file
    if measure == "improvement":
        toml = f"[mortality]\nimprovement_file = {spell(file.as_posix())}\n"
        return "improvement scale", "yearly fall", toml
    if measure == "exposure":
        return "exposures", "years lived", f"# fundsim fit RATES --exposures {file.name}\n"
    toml = query.toml(
        "mortality",
        table.sheet.name.partition(":")[0],
        model="table",
        column=first.title if len(table.titles) > 1 and not table.years_run_across else None,
        measure=measure,
        year=None if table.is_by_birth_year else year,
    )
    if measure:
        return "mortality", measure, toml
    return "mortality, or its improvements", "unknown", toml + _ASK_MEASURE


def _gaps(column: AgeColumn, year: int | None) -> list[str]:
    reads = (functools.partial(column.numbers, year, [age]) for age in column.ages)
    return few([fault for read in reads for fault in _fault_of(read)])


def _fault_of(read: Callable[[], object]) -> list[str]:
    try:
        read()
    except InputError as error:
        return [str(error)]
    return []
