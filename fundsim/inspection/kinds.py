"""Telling which kind of table a file holds."""

import contextlib
import re

from fundsim.errors import InputError
from fundsim.inspection.ages import inspect_ages
from fundsim.inspection.markets import inspect_dated, inspect_maturities, inspect_set
from fundsim.inspection.members import (
    has_members,
    has_payments,
    inspect_flows,
    inspect_members,
    may_be_persons,
)
from fundsim.inspection.query import Inspection, Query
from fundsim.readers import cash_flows
from fundsim.readers.ages import AgeTable, find_age_table
from fundsim.readers.curves import find_maturity_table, is_usual_sheet
from fundsim.readers.dated import find_dated_table
from fundsim.readers.labels import sex_named
from fundsim.readers.matrices import SCENARIO_TITLES, open_matrix
from fundsim.readers.member_rows import find_member_table
from fundsim.readers.source import Source
from fundsim.readers.table import find_table, not_found
from fundsim.readers.text import first_bytes
from fundsim.readers.workbooks import is_workbook, sheet_names
from fundsim.readers.xtbml import is_xml


def inspect_file(query: Query) -> Inspection:
    source, file = query.source, query.source.file
    if is_workbook(file) and (dnb := [n for n in sheet_names(file) if n[:2] in ("4_", "7_")]):
        return inspect_set(query, dnb_sheet=min(dnb))
    has_curves = is_workbook(file) and any(map(is_usual_sheet, sheet_names(file)))
    if has_curves and (curve := find_maturity_table(source)):  # spares a search of every sheet
        return inspect_maturities(query, curve)
    if not is_xml(file) and _has_scenarios(source):
        return inspect_set(query)
    sex = sex_named(query.column or "")
    with contextlib.suppress(InputError) if sex else contextlib.nullcontext():  # a sheet a sex
        members = None if is_xml(file) else find_member_table(source)
        if members and has_members(members):
            return inspect_members(query, members)
    if ages := find_age_table(source, sex, needs_title=True):
        return inspect_ages(query, ages)
    if (curve := find_maturity_table(source)) and curve.columns:
        return inspect_maturities(query, curve)
    dated = find_dated_table(source, is_usual_sheet)
    if dated and may_be_persons(dated):
        problem = "it seems to have a row for each person, but no date of birth was found"
        raise not_found(source, problem, ("birth_date", "sex", "pension"))
    if not dated and (ages := find_age_table(source, sex)) and _has_rates(ages):
        return inspect_ages(query, ages)
    flows = None if dated and not has_payments(dated) else find_table(source, cash_flows.KEYS)
    if flows and flows.columns:
        return inspect_flows(query, flows)
    if dated:
        return inspect_dated(query, dated)
    return _bare_numbers(query)


def _has_rates(ages: AgeTable) -> bool:
    """Ages without a title could be the numbers of scenarios, whose returns can be negative."""
    cells = (cell for row in ages.table.rows[:50] for cell in row.cells)
    return bool(ages.measure()) or not any(cell.startswith("-") for cell in cells)


def _bare_numbers(query: Query) -> Inspection:
    """A table with titles of its own is not taken for a scenario set."""
    titles: tuple[str, ...] = ("none",)
    try:
        titles = open_matrix(query.source).titles
    except InputError as error:
        if "DNB" in str(error):
            raise
    if all(re.fullmatch(r"\D{0,8}\d+|scenario", title) for title in titles):
        return inspect_set(query)
    raise not_found(
        query.source,
        "no table in it is understood: no column has dates, or is headed age, date of birth, "
        "maturity, year, time or scenario. A column's role can be age, birth_date, count, pension, "
        "rate, years, date, value, year or payments",
        ("ROLE",),
    )


def _has_scenarios(source: Source) -> bool:
    """A text file that never says "scenario" is not worth opening as a set."""
    file = source.file
    if source.stated("scenario"):
        return True
    start = first_bytes(file, 2000).replace(b"\0", b"").lower()
    is_text = not (is_workbook(file) or start.startswith(b"par1"))
    if is_text and not any(title.encode() in start for title in SCENARIO_TITLES):
        return False
    with contextlib.suppress(InputError):
        return open_matrix(source).place(SCENARIO_TITLES) is not None
    return False
