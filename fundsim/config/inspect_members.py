"""Inspecting a table of members, and one of cash flows."""

import contextlib
import datetime
import re
from collections.abc import Sequence

import numpy as np

from fundsim.config.inspection_query import Ask, Inspection, Query, commented, fault_of, one_or_each
from fundsim.core.arrays import ratio_or
from fundsim.core.settings import spell
from fundsim.data.age_tables import AgeTable
from fundsim.data.census import read_census
from fundsim.data.labels import SEXES, age_of, sex_named
from fundsim.data.member_columns import AMOUNTS, figure_titled, labels_of_groups, status_place
from fundsim.data.member_rows import names_persons, read_member_rows
from fundsim.data.payment_tables import flows_in
from fundsim.data.table import Table
from fundsim.errors import InputError, listed

_EVERY_AGE = range(131)
_DROPPABLE = ("unknown sex", "blank pensions", "the dead")
_OF_PAYMENTS = (
    r"pay|paid|cash|flow|\bcf\b|benefit|pension|amount|liabilit|ydelse|betaling|zahlung|uitkering"
)


def has_members(table: Table) -> bool:
    """Tell whether a table's titles say that it holds members."""
    ages = AgeTable(table)
    if table.key.is_personal:
        return True
    if ages.measure() or any(map(ages.measure, ages.titles)) or table.stated("rate"):
        return False
    if table.key.role != "age":
        return True
    titled = (figure_titled(table, place) for place in ages.places)
    figures = [figure for figure in titled if figure]
    is_named = any(not f.sex and table.name(f.place).lower() != "total" for f in figures)
    return is_named or _has_stated_members(table) or _has_bands(table)


def _has_bands(table: Table) -> bool:
    return any(age_of(label) is None for label in set(table.cells(table.key_place)))


def _has_stated_members(table: Table) -> bool:
    return any(table.stated(role) for role in ("count", *AMOUNTS, *SEXES))


def may_be_persons(table: Table) -> bool:
    """Tell whether a table of dates could be one of members, whose cells must not be shown."""
    columns = ([row.at(place) for row in table.rows[:50]] for place in range(table.width))
    return names_persons(table) or any(all(map(sex_named, cells)) for cells in columns)


def inspect_members(query: Query, table: Table, is_sure: bool = True) -> Inspection:
    """Show a table of members by age, with the lines that use it."""
    source = query.source
    opening = query.date or datetime.date.today()
    years = AgeTable(table).years if table.key.role == "age" and not table.key.is_personal else []
    if query.year and query.year not in years:
        known = f"{years[0]} to {years[-1]}" if years else "none"
        raise InputError(f"{table.file}: it has no year {query.year}. It has {known}.")
    year = query.year or max(years, default=None)
    keys = opening, year if len(years) > 1 else None, query.date_order, query.sexes
    totals = dict[str, float]()
    left_out = list[str]()
    notes = list[str]()

    def read(groups: tuple[str, ...] = ()) -> None:
        reading = read_census(source, _EVERY_AGE, *keys, groups=groups).reading
        totals.update(reading.totals)
        left_out.extend(reading.left_out)
        notes.extend(note for note in reading.notes if "nobody younger" not in note)

    warnings = fault_of(read, table.file)
    toml = query.toml("members", table.sheet.name, year=year if len(years) > 1 else None)
    groups = labels_of_groups(table) if warnings else ()
    by_group = fault_of(lambda: read(groups), table.file) if groups else warnings
    if by_group != warnings:
        warnings = by_group
        toml += "\n[members.groups]\n" + "".join(f"{spell(name)} = {{}}\n" for name in groups)
    else:
        groups = ()
    doubt = "Its titles do not say whether these are members, or rates for each 1,000 or 100,000."
    values = _heads(query, table, year, opening, groups)
    shown = next(iter(values.values()), {})
    period = f"ages {next(iter(shown))} to {next(reversed(shown))}" if shown else ""
    if shown and table.key.role != "age":
        period += f" on {opening}"
    if years:
        period += f", years {years[0]} to {years[-1]}; shown for {year}"
    columns: Sequence[str]
    if table.key.is_personal:
        kind = "a row for each member"
        columns = list(filter(None, table.header.cells))
    else:
        kind = "population"
        columns = AgeTable(table).titles
    doubts = [] if is_sure else [doubt]
    heads = totals.get("members", 0.0)
    if is_sure and heads % 1 and heads < len(shown) / 2:
        doubts = [f"It has only {heads:.1f} members at {len(shown)} ages. Is it a table of rates?"]
    return Inspection(
        kind=kind if is_sure else f"{kind}, perhaps",
        sheet=table.sheet.name,
        columns=columns,
        period=period,
        unit="members" if is_sure else "unknown",
        warnings=doubts + warnings + notes,
        values=one_or_each(values),
        toml=toml if is_sure else commented(toml, "If they are members:"),
        totals=totals,
        left_out=left_out,
    )


def _heads(
    query: Query, table: Table, year: int | None, opening: datetime.date, groups: Sequence[str]
) -> dict[str, dict[str, float]]:
    """Give the members' figures by column and age.

    Persons, and sexes that run down a column, are counted together.
    """
    ages = AgeTable(table)
    sex = sex_named(query.column or "")
    is_by_column = table.key.role == "age" and not table.key.is_personal
    is_as_given = is_by_column and not _has_bands(table) and not _has_stated_members(table)
    if is_as_given and table.place("sex") is None and status_place(table) is None and not groups:
        if query.column:
            return {query.column: ages.column(query.column).as_given(year)}
        return {table.name(p): ages.column_at(p, None).as_given(year) for p in ages.places}
    titled = ((place, figure_titled(table, place)) for place in ages.places)
    named = {table.name(place): figure for place, figure in titled if figure}
    roles = {title: figure.role for title, figure in named.items()} if is_by_column else {}
    if query.column and not sex and roles:
        asked = table.name(table.value_column(query.column, "count"))
        roles = {asked: roles.get(asked, "count")}
    with contextlib.suppress(InputError):  # it is among the warnings
        source = query.source._replace(leave_out=(*query.source.leave_out, *_DROPPABLE))
        rows = read_member_rows(
            source, opening, year, query.date_order, query.sexes, group_names=groups
        )
        taken = rows.sexes == SEXES.index(sex) if sex else np.ones(len(rows.ages), bool)
        known, places = np.unique(rows.ages[taken], return_inverse=True)
        heads = np.bincount(places, rows.heads[taken]).astype(float)
        figures = {"count": heads}
        for role, amounts in rows.amounts.items():
            sums = np.bincount(places, (rows.heads * amounts)[taken]).astype(float)
            figures[role] = ratio_or(0.0, sums, heads)
        return {
            title: dict(zip(map(str, known.tolist()), figures[role].tolist(), strict=True))
            for title, role in (roles if roles and not sex else {"": "count"}).items()
            if role in figures
        }
    return {}


def has_payments(table: Table) -> bool:
    """Tell whether a table's titles say that it holds payments."""
    is_stated = table.source.stated("payments") or table.source.stated("receipts")
    return bool(is_stated) or any(
        re.search(_OF_PAYMENTS, t.lower()) for t in table.columns.values()
    )


def inspect_flows(query: Query, table: Table) -> Inspection:
    """Show a table of cash flows, with the lines that use it."""
    is_stated = query.column or table.source.stated("payments") or table.source.stated("receipts")
    names = (
        [query.column] if is_stated or len(table.columns) < 2 else list(table.columns.values())[:20]
    )
    each = {name or "": flows_in(table, name, query.date_order) for name in names}
    flows = next(iter(each.values()))
    titles = list(table.columns.values())
    column = Ask(f"one of {listed(titles, 8)}") if len(each) > 1 else query.column
    is_unsaid = flows.years_are == "plan" and not flows.first_day
    starts = Ask("the day on which its first year begins") if is_unsaid else None
    toml = query.toml(
        "liabilities", table.sheet.name, model="cash-flows", column=column, first_year_starts=starts
    )
    is_sure = bool(query.kind) or has_payments(table)
    values = {
        name: {
            f"{when:g}" if isinstance(when, float) else str(when): due
            for when, due in own.amounts.items()
        }
        for name, own in each.items()
    }
    times = list(next(iter(values.values())))
    period = f"{flows.by}s {times[0]} to {times[-1]}"
    if flows.first_day:
        period += f", from {flows.first_day}"
    doubts = [] if is_sure else ["Its titles do not say that these are payments."]
    return Inspection(
        kind="cash flows" if is_sure else "cash flows, perhaps",
        sheet=table.sheet.name,
        columns=titles,
        period=period,
        unit="money" if is_sure else "unknown",
        warnings=doubts + flows.reading.notes,
        values=one_or_each(values),
        toml=toml if is_sure else commented(toml, "If they are the fund's payments:"),
        totals={"payments": sum(flows.amounts.values())} if len(each) == 1 else {},
        left_out=flows.reading.left_out if len(each) == 1 else [],
    )
