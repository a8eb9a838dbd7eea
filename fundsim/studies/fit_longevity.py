"""Lee-Carter, from a file of death rates by year and age."""

from pathlib import Path
from typing import Any

import numpy as np

from fundsim.data.age_tables import AgeColumn, AgeTable, read_age_table
from fundsim.data.source import Source
from fundsim.errors import InputError
from fundsim.liabilities.lee_carter import LeeCarter, fit_lee_carter
from fundsim.liabilities.mortality import BySex
from fundsim.results import Estimate
from fundsim.simulation.loading import Location

_USUAL_YEARS = 40
_FEWEST_YEARS = 10


def fit_longevity(
    source: Source,
    exposures: Location | None,
    column: str | None,
    years: tuple[int, int] | None,
    ages: tuple[int, int],
) -> tuple[LeeCarter | BySex, dict[str, Estimate], str]:
    """Fit Lee-Carter, and give the model, its estimates, and what was fitted in words."""
    table = read_age_table(source)
    file = source.file
    if table.measure("") not in (None, "central-rate") or table.is_by_birth_year():
        raise InputError(f"{file}: by its title, this is not a table of period death rates.")
    weights = read_age_table(Source(Path(exposures))) if exposures else None
    if weights and weights.measure("") not in (None, "exposure"):
        raise InputError(f"{exposures}: by its title, this is not a table of exposures.")
    by_sex = table.has_sexes and column is None
    models = {}
    estimates = {}
    for sex in ("women", "men") if by_sex else (None,):
        rates = table.column(column, sex, "central-rate")
        span = _span(rates, years)
        years = span  # so that men are fitted on the same years as women
        if not 0 <= ages[0] <= min(ages[1] - 10, 100):
            raise InputError(f"ages are {ages[0]} to {ages[1]}. A fit needs at least eleven.")
        at_risk = _exposures(weights, column, sex, span, ages) if weights else None
        model, _ = fit_lee_carter(_grid(rates, span, ages, most=10), at_risk, ages[0], span[1])
        steps = span[1] - span[0]
        prefix = f"{sex}." if sex else ""
        estimates[f"{prefix}drift"] = Estimate(model.drift, model.volatility / steps**0.5)
        error = model.volatility / (2 * (steps - 1)) ** 0.5
        estimates[f"{prefix}volatility"] = Estimate(model.volatility, error)
        models[sex] = model
    mortality: LeeCarter | BySex = (
        BySex(women=models["women"], men=models["men"]) if by_sex else model
    )
    description = (
        f"Lee-Carter, fitted to {Path(file).name}: {span[0]} to {span[1]}, ages {ages[0]} to "
        f"{ages[1]}, {'weighted by exposures' if weights else 'with equal weight on each age'}."
    )
    return mortality, estimates, description


def _span(rates: AgeColumn, years: tuple[int, int] | None) -> tuple[int, int]:
    known = rates.years
    if len(known) < _FEWEST_YEARS:
        raise InputError(
            f"{rates.file}: it has {len(known)} years, and a fit needs {_FEWEST_YEARS}."
        )
    first, last = years or (max(known[0], known[-1] - _USUAL_YEARS + 1), known[-1])
    if not known[0] <= first <= last - _FEWEST_YEARS + 1 or last > known[-1]:
        raise InputError(
            f"years are {first} to {last}. Take at least {_FEWEST_YEARS} of {rates.file.name}'s, "
            f"which are {known[0]} to {known[-1]}."
        )
    return first, last


def _exposures(
    table: AgeTable, column: str | None, sex: Any, years: tuple[int, int], ages: tuple[int, int]
) -> Any:
    return _grid(table.column(column, sex), years, ages, most=np.inf)


def _grid(column: AgeColumn, years: tuple[int, int], ages: tuple[int, int], most: float) -> Any:
    wanted = range(ages[0], ages[1] + 1)
    grid = np.array([column.numbers(year, wanted) for year in range(years[0], years[1] + 1)])
    if not 0 <= grid.min() <= grid.max() <= most:
        raise InputError(
            f'{column.file}: "{column.title}" runs from {grid.min():g} to {grid.max():g}, so it '
            "cannot be what is needed. Death rates are fractions, and exposures are counts."
        )
    return grid
