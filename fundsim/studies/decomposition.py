"""`decompose`: which exposures drive the funding ratio, and how well the hedge works."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack, get_args

from fundsim.config import Scenario, built_in_scenarios
from fundsim.core.formatting import counted
from fundsim.data.frames import as_file
from fundsim.data.sheets import naming
from fundsim.data.source import Decimal
from fundsim.data.stored_sets import check_set_size
from fundsim.data.text import check_hash, file_hash
from fundsim.errors import InputError, suggest
from fundsim.results import Result
from fundsim.results.analysis import Analysis
from fundsim.simulation.job import Job, Options, Section, takes_options
from fundsim.simulation.loading import table_source
from fundsim.studies.contracts import opens_without_guarantees
from fundsim.studies.decomposition_files import read_outcomes
from fundsim.studies.decomposition_method import Decomposer, Method, Outcomes, first_collinear
from fundsim.studies.decomposition_outcomes import fund_outcomes
from fundsim.studies.decomposition_tables import explain

_MOST_PATHS = 20_000
_FEWEST_PATHS = 20
_FEWEST_IN_TAIL = 10
_WITHOUT_GUARANTEES = (
    "This contract passes gains and losses on to pensions. The funding ratio here is the one "
    "before it does so: it shows where the members' risk comes from, and not whether the fund is "
    "solvent."
)


@takes_options()
def decompose(
    source: Any,
    *,
    method: Method | None = None,
    horizon: int | None = None,
    confidence: float = 0.95,
    funding_ratio: float | None = None,
    assets: float | None = None,
    liabilities: float | None = None,
    columns: Mapping[str, str] | None = None,
    factors: Sequence[str] | None = None,
    sheet: str | int | None = None,
    decimal: Decimal | None = None,
    cells: str | None = None,
    rows: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Split the funding ratio's volatility, value at risk and expected shortfall by factor.

    Parameters
    ----------
    source : scenario, Result, path, data frame or dict
        A scenario or a result to simulate, or a table of outcomes.
    method : str, optional
        How the hedge ratio is estimated. By default it is "hedge-portfolio" for a scenario, and
        "assets" for a table.
    horizon : int, optional
        The years that a scenario is simulated for, 1 by default.
    confidence : float, optional
        The level of the value at risk and the expected shortfall.
    funding_ratio, assets, liabilities : float, optional
        A table's opening funding ratio, or else its opening assets and liabilities.
    columns : dict, optional
        A table's titles, by their roles.
    factors : list of str, optional
        Which of its other columns are factors.
    sheet, decimal, cells, rows : optional
        Where the table is in its file, as in `inspect`.
    **options

    Returns
    -------
    Analysis
        Its findings, tables and charts.
    """
    job = Job(**options)
    if method is not None and method not in get_args(Method):
        raise InputError(f'There is no method "{method}". {suggest(method, get_args(Method))}')
    if not 0.5 <= confidence < 1:
        raise InputError(
            f"confidence is {confidence:g}, but must be from 0.5 to below 1, such as 0.95."
        )
    if not _is_table(source):
        for_a_table = (funding_ratio, assets, liabilities, sheet, decimal, cells, rows)
        if any(each is not None for each in for_a_table) or columns or factors:
            raise InputError(
                "A scenario has its own balance sheet and factors. Change them with --set."
            )
        plan = job.plan(source, most_paths=_MOST_PATHS, years=1 if horizon is None else horizon)
        if plan.paths < _FEWEST_PATHS:
            raise InputError(
                f"A decomposition needs {_FEWEST_PATHS} random paths or more, and this has "
                f"{plan.paths}."
            )
        outcomes, notes = fund_outcomes(plan, job)
        notes = [*notes, *_thin_tail(plan.paths, confidence)]
        decomposer = Decomposer(outcomes, confidence)
        usual: Method = "hedge-portfolio" if "hedge-portfolio" in decomposer.methods else "assets"
        section = explain(decomposer, method or usual, confidence)
        caveat = Section([_WITHOUT_GUARANTEES] if opens_without_guarantees(plan) else [])
        parts = Section.merged([caveat, section, Section(notes=notes)])
        return job.conclude("risk decomposition", plan, **parts)
    job.check_out()
    if horizon or job.paths or job.years or job.seed is not None or job.overrides:
        raise InputError("A table has its own horizon and rows, so nothing is simulated or set.")
    where = {"sheet": sheet, "decimal": decimal, "cells": cells, "rows": rows}
    source = as_file(source) if cells or rows else source
    file = table_source(source, **where) if isinstance(source, str | os.PathLike) else None
    if file:
        check_set_size(file.file)
    sha = file_hash(file.file, of_any_size=True) if file else ""
    with naming(file.file) if file else _in_the_table():
        opening = _opening(funding_ratio, assets, liabilities)
        outcomes = read_outcomes(source, opening, liabilities, columns or {}, factors, file)
        section = explain(_checked(outcomes, confidence), method or "assets", confidence)
    about = (
        {"name": file.file.name, "inputs": {str(file.file): check_hash(file.file, sha)}}
        if file
        else {"name": "a table"}
    )
    extent = f"{counted(len(outcomes.assets), 'scenario')}, from a funding ratio of {opening:.1%}"
    parts = Section.merged([section, Section(notes=_thin_tail(len(outcomes.assets), confidence))])
    return job.conclude("risk decomposition", None, extent=extent, **about, **parts)


def _thin_tail(count: int, confidence: float) -> list[str]:
    if count * (1 - confidence) + 1e-9 >= _FEWEST_IN_TAIL:
        return []
    return [
        f"Fewer than {_FEWEST_IN_TAIL} of the {count:,} outcomes lie beyond the confidence level, "
        "so value at risk and expected shortfall are rough. Use more, or a lower level."
    ]


def _is_table(source: object) -> bool:
    """Tell a table of outcomes from a scenario or a result."""
    if isinstance(source, str | os.PathLike):
        name = str(source).lower()
        path = Path(source)
        is_saved = path.is_dir() or path.name == "result.json"
        is_scenario = name in built_in_scenarios() or path.suffix.lower() in ("", ".toml")
        return not (is_saved or is_scenario)
    if isinstance(source, Mapping):
        has_tables = any(isinstance(each, Mapping) for each in source.values())
        return "extends" not in source and not has_tables
    return not isinstance(source, Scenario | Result)


@contextlib.contextmanager
def _in_the_table() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The table: {error}") from None


def _opening(funding_ratio: float | None, assets: float | None, liabilities: float | None) -> float:
    if (funding_ratio is None) == (assets is None) or (assets is not None and not liabilities):
        raise InputError("give its opening --funding-ratio, or else --assets and --liabilities.")
    opening = funding_ratio if assets is None or not liabilities else assets / liabilities
    if opening is None or not 0.05 <= opening <= 10 or (liabilities or 0) < 0:
        raise InputError(f"its opening funding ratio is {opening:g}. For 110%, write 1.1.")
    return opening


def _checked(outcomes: Outcomes, confidence: float) -> Decomposer:
    decomposer = Decomposer(outcomes, confidence)
    if not decomposer.has_mismatch:
        raise InputError(
            "the liabilities' return is constant apart from longevity, so no hedge can be measured."
        )
    names = ["the liability return", *outcomes.factors]
    collinear = first_collinear(names, decomposer.covariance[:-2, :-2])
    if collinear:
        name, earlier = collinear
        raise InputError(f'"{name}" is collinear with {" and ".join(earlier)}. Leave one out.')
    return decomposer
