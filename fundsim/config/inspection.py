"""Telling which kind of table a file holds, unless the user has said."""

import contextlib
import re
from collections.abc import Callable

from fundsim.config.inspect_ages import inspect_ages
from fundsim.config.inspect_assumptions import has_assumptions, inspect_assumptions
from fundsim.config.inspect_markets import inspect_curve, inspect_history
from fundsim.config.inspect_members import (
    has_members,
    has_payments,
    inspect_flows,
    inspect_members,
    may_be_persons,
)
from fundsim.config.inspect_scenario_sets import (
    dnb_sheet,
    inspect_set,
    is_numbered_set,
    may_be_set,
    names_scenarios,
)
from fundsim.config.inspection_query import OTHER_KINDS, Inspection, Query
from fundsim.data import payment_tables
from fundsim.data.age_tables import AgeTable, find_age_table, read_age_table
from fundsim.data.curve_quotes import find_curve_table, find_maturity_table, is_usual_sheet
from fundsim.data.dated_tables import find_dated_table, read_dated_table
from fundsim.data.labels import bare_title, sex_named
from fundsim.data.maturities import titled_maturities
from fundsim.data.member_rows import find_member_table
from fundsim.data.publishers import ECB_SERIES
from fundsim.data.source import Source
from fundsim.data.table import Table, find_table, not_found
from fundsim.data.workbooks import is_workbook, sheet_names, within_memory
from fundsim.data.xtbml import is_xml
from fundsim.errors import InputError, suggest


def inspect_file(query: Query) -> Inspection:
    """Show a file as the kind that the query names, or else as the kind that it seems to be."""
    if query.kind is not None and query.kind not in _BY_KIND:
        hint = suggest(str(query.kind), _BY_KIND)
        raise InputError(f'kind is "{query.kind}", which is not known. {hint}')
    if query.maturities and query.kind not in (None, "curve"):
        raise InputError(f'maturities are for a curve, but kind is "{query.kind}".')
    kind = "curve" if query.maturities else query.kind
    with within_memory(query.source.file):
        return _BY_KIND[kind](query) if kind else _as_it_seems(query)


# Each kind's table is found as a scenario finds it


def _as_members(query: Query) -> Inspection:
    if table := find_member_table(query.source):
        return inspect_members(query, table)
    problem = 'no column is headed "age", "year of birth" or "date of birth"'
    raise not_found(query.source, problem, ("age", "count", "pension"))


def _as_mortality(query: Query) -> Inspection:
    return inspect_ages(query, read_age_table(query.source, sex_named(query.column or "")))


def _as_curve(query: Query) -> Inspection:
    table = find_curve_table(query.source, query.maturities, needs_dates=bool(query.date))
    return inspect_curve(query, table)


def _as_cash_flows(query: Query) -> Inspection:
    table = find_table(query.source, payment_tables.KEYS)
    if table and table.columns:
        return inspect_flows(query, table)
    problem = 'no column is headed "year", "date" or "time", with payments beside it'
    raise not_found(query.source, problem, ("year", "payments"))


def _as_history(query: Query) -> Inspection:
    return inspect_history(query, read_dated_table(query.source))


_BY_KIND: dict[str, Callable[[Query], Inspection]] = {
    "members": _as_members,
    "mortality": _as_mortality,
    "curve": _as_curve,
    "cash-flows": _as_cash_flows,
    "history": _as_history,
    "scenario-set": inspect_set,
    "assumptions": inspect_assumptions,
}


# Guessing


def _as_it_seems(query: Query) -> Inspection:
    """Show a file as the first kind of table that is found in it."""
    source = query.source
    file = source.file
    if dnb_sheet(file):
        return inspect_set(query)
    has_curves = is_workbook(file) and any(map(is_usual_sheet, sheet_names(file)))
    curve = find_maturity_table(source) if has_curves else None  # spares a search of every sheet
    if curve:
        return inspect_curve(query, curve)
    if not is_xml(file) and names_scenarios(source):
        return inspect_set(query)
    if not is_xml(file) and has_assumptions(source):
        return inspect_assumptions(query)
    sex = sex_named(query.column or "")
    with contextlib.suppress(InputError) if sex else contextlib.nullcontext():  # a sheet a sex
        members = None if is_xml(file) else find_member_table(source)
        if members and has_members(members):
            return inspect_members(query, members)
    if ages := find_age_table(source, sex, needs_title=True):
        return inspect_ages(query, ages)
    curve = find_maturity_table(source)
    if curve and curve.columns and not _is_one_series(curve):
        return inspect_curve(query, curve)
    if dated := find_dated_table(source, is_usual_sheet):
        _refuse_persons(source, dated)
        return _dated(query, dated)
    return _undated(query)


def _dated(query: Query, table: Table) -> Inspection:
    flows = find_table(query.source, payment_tables.KEYS) if has_payments(table) else None
    if flows and flows.columns:
        return inspect_flows(query, flows)
    wants_column = query.column is not None and not query.date
    if titled_maturities(table).years and not wants_column:
        return inspect_curve(query, table)
    return inspect_history(query, table)


def _undated(query: Query) -> Inspection:
    source = query.source
    if is_numbered_set(source):
        return inspect_set(query)
    ages = find_age_table(source, sex_named(query.column or ""))
    if ages and _has_rates(ages):
        return inspect_ages(query, ages)
    flows = find_table(source, payment_tables.KEYS)
    if flows and flows.columns:
        return inspect_flows(query, flows)
    if may_be_set(source):
        return inspect_set(query, is_sure=False)
    problem = (
        "no table in it is understood: no column has dates, or is headed age, date of birth, "
        "maturity, year, time or scenario. A column's role can be age, birth_date, count, pension, "
        "rate, years, date, value, year or payments"
    )
    raise InputError(f"{not_found(source, problem, ('ROLE',))} {OTHER_KINDS}")


def _has_rates(ages: AgeTable) -> bool:
    """Tell whether a table that seems to be by age holds rates.

    Ages without a title could be the numbers of scenarios, whose returns can be negative.
    """
    cells = (cell for row in ages.table.rows[:50] for cell in row.cells)
    return bool(ages.measure()) or not any(cell.startswith("-") for cell in cells)


def _is_one_series(table: Table) -> bool:
    """Tell whether a table is a download of one of the ECB's rates, which is a history."""
    labels = set(table.cells(table.key_place))
    return len(labels) == 1 and bool(ECB_SERIES.search(labels.pop()))


def _refuse_persons(source: Source, table: Table) -> None:
    """Refuse to show dated rows that may be members. Under "frequency", M stands for monthly."""
    is_series = any(re.fullmatch("freq(uency)?", bare_title(each)) for each in table.header.cells)
    if may_be_persons(table) and not is_series:
        problem = "it seems to have a row for each person, but no date of birth was found"
        refusal = not_found(source, problem, ("birth_date", "sex", "pension"))
        raise InputError(f"{refusal} {OTHER_KINDS}")
