"""Telling which kind of table a file holds."""

import contextlib

from fundsim.errors import InputError
from fundsim.inspection.ages import inspect_ages
from fundsim.inspection.markets import inspect_curve, inspect_dated, inspect_set
from fundsim.inspection.query import MOST_COLUMNS, Inspection, Query
from fundsim.readers.ages import find_age_table
from fundsim.readers.cash_flows import find_cash_flows
from fundsim.readers.curves import find_maturity_table
from fundsim.readers.dated import find_dated_table
from fundsim.readers.matrices import SCENARIO_TITLES, open_matrix
from fundsim.readers.source import Source
from fundsim.readers.text import first_bytes
from fundsim.readers.workbooks import is_workbook, sheet_names
from fundsim.readers.xtbml import is_xml


def inspect_file(query: Query) -> Inspection:
    source, file = query.source, query.source.file
    if is_workbook(file) and (dnb := [n for n in sheet_names(file) if n[:2] in ("4_", "7_")]):
        return inspect_set(query, dnb_sheet=min(dnb))
    if not is_xml(file) and _has_scenarios(source):
        return inspect_set(query)
    if ages := find_age_table(source):
        return inspect_ages(query, ages)
    if (curve := find_maturity_table(source)) and curve.titles:
        titles = curve.titles[:MOST_COLUMNS] if query.column is None else [query.column]
        chosen = {title: curve.quotes(title) for title in titles}
        return inspect_curve(query, chosen, curve.titles, curve.sheet.name)
    if dated := find_dated_table(source):
        return inspect_dated(query, dated)
    if flows := find_cash_flows(source, query.column):
        return Inspection(
            kind="cash flows",
            period=f"years {min(flows)} to {max(flows)}",
            unit="money",
            values={str(year): amount for year, amount in flows.items()},
            toml=query.toml("liabilities", model="cash-flows", column=query.column),
        )
    try:
        open_matrix(source)
    except InputError:
        raise InputError(
            f"{file}: no table in it is understood. It needs dates, or a column headed age, "
            "maturity, year or scenario, or rows of numbers alone."
        ) from None
    return inspect_set(query)


def _has_scenarios(source: Source) -> bool:
    """A small text file that never says "scenario" is not worth opening as a set."""
    file = source.file
    start = first_bytes(file, 2000).replace(b"\0", b"").lower()
    is_small_text = not (
        is_workbook(file) or start.startswith(b"par1") or file.stat().st_size > 20_000_000
    )
    if is_small_text and not any(title.encode() in start for title in SCENARIO_TITLES):
        return False
    with contextlib.suppress(InputError):
        return open_matrix(source).place(SCENARIO_TITLES) is not None
    return False
