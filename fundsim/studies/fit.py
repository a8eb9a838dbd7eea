"""`fit`: a model's parameters from a user's data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import attrs
import numpy as np

from fundsim.config import plain
from fundsim.config.origins import Origins
from fundsim.config.structuring import Structurer
from fundsim.config.writing import commented_table
from fundsim.core.arrays import Array
from fundsim.core.ticks import month_text
from fundsim.data.age_tables import find_age_table
from fundsim.data.frames import as_file
from fundsim.data.source import TableKeys
from fundsim.data.text import check_hash, file_hash
from fundsim.errors import InputError, SettingError, suggest
from fundsim.markets.estimation import fit_garch, fit_lognormal
from fundsim.markets.history_columns import Column
from fundsim.results import Estimate
from fundsim.results.analysis import Analysis, Exhibit, frame
from fundsim.simulation import loading
from fundsim.simulation.job import Section, columns
from fundsim.simulation.loading import Location
from fundsim.simulation.readings import check_returns
from fundsim.studies.fit_diagnostics import diagnose
from fundsim.studies.fit_longevity import fit_longevity

Model: TypeAlias = Literal["garch-nig", "garch-normal", "lognormal", "lee-carter"]
_FEWEST_MONTHS = {"lognormal": 24, "garch-normal": 120, "garch-nig": 120}


@attrs.frozen(kw_only=True)
class Fit:
    """A model that has been estimated from a file.

    Attributes
    ----------
    table, toml : dict, str
        The scenario's table for it, as `overrides` takes it and as text.
    estimates : dict of Estimate
        Its parameters.
    description : str
        What was fitted to what.
    analysis : Analysis
        The estimates with any diagnostics, to save as a report.
    """

    table: Mapping[str, Any]
    toml: str
    estimates: Mapping[str, Estimate]
    description: str
    analysis: Analysis = attrs.field(repr=False)


def fit(
    file: Location,
    model: Model | None = None,
    *,
    column: str | None = None,
    years: tuple[int, int] | None = None,
    exposures: Location | None = None,
    ages: tuple[int, int] | None = None,
    **reading: Any,
) -> Fit:
    """Estimate a market from a history of returns, or Lee-Carter from death rates.

    Parameters
    ----------
    file : path or data frame
        The history, or death rates by year and age. Women and men are fitted apart if it has both.
    model : str, optional
        The market model. By default it is "garch-nig".
    column : str, optional
        The column to fit, if there are several.
    years : optional
        The first and last year to use. Death rates are otherwise fitted over their last 40 years.
    exposures : path, optional
        The numbers at risk behind the death rates.
    ages : optional
        The first and last age to fit.
    **reading
        A history's keys: `sheet`, `holds`, `unit` and so on.

    Returns
    -------
    Fit
        The estimates, and the scenario's table that uses them.
    """
    reading = {key: value for key, value in reading.items() if value is not None}
    file = as_file(file)
    exposures = as_file(exposures)
    where = {key: value for key, value in reading.items() if key in attrs.fields_dict(TableKeys)}
    source = loading.table_source(file, **where)
    hashes = {Path(each): file_hash(Path(each)) for each in (file, exposures) if each}
    model = model or ("lee-carter" if find_age_table(source, needs_title=True) else "garch-nig")
    if model not in get_args(Model):
        raise InputError(f'There is no model "{model}" to fit. {suggest(model, get_args(Model))}')
    for_deaths = {name for name, given in (("exposures", exposures), ("ages", ages)) if given}
    unused = set(reading) - set(where) if model == "lee-carter" else for_deaths
    if unused:
        raise InputError(f'{min(unused)} has no place in a fit of "{model}".')
    if model == "lee-carter":
        fitted, estimates, description = fit_longevity(
            source, exposures, column, years, ages or (20, 100)
        )
        return _fit("mortality", fitted, estimates, description, hashes, Section())
    returns, period, notes = _log_returns(file, years, {"column": column, **reading})
    if len(returns) < _FEWEST_MONTHS[model] or not returns.std() > 1e-9:
        raise InputError(
            f'{file}: it has {len(returns)} months, and "{model}" needs {_FEWEST_MONTHS[model]} '
            "that vary."
        )
    try:
        found = (
            fit_lognormal(returns)
            if model == "lognormal"
            else fit_garch(returns, normal=model == "garch-normal")
        )
    except SettingError as error:
        raise InputError(
            f"{file}: the fit gives no usable market: {error} Check unit and holds."
        ) from None
    estimates = {key: Estimate(getattr(found.model, key), se) for key, se in found.errors.items()}
    description = (
        f"{model}, fitted to {Path(file).name}: {period}. The log likelihood is "
        f"{found.log_likelihood:,.1f}."
    )
    edges = [key for key, se in found.errors.items() if se is None]
    if edges:
        notes.append(
            f"No margin of error is given for {', '.join(edges)}, which the data do not pin down."
        )
    diagnostics = attrs.evolve(diagnose(returns, found), notes=notes)
    return _fit("market", found.model, estimates, description, hashes, diagnostics)


def _log_returns(
    file: Location, years: tuple[int, int] | None, keys: Mapping[str, Any]
) -> tuple[Array, str, list[str]]:
    history = Structurer(Origins()).table(Column, {"file": Path(file), **plain(keys)})
    months = [m for m in history.months if not years or years[0] <= m // 12 <= years[1]]
    if "returns" in history.holds and history.series.looks_like_levels:
        raise InputError(
            f'{file}: "{history.series.title}" looks like prices or yields. Set holds to say so.'
        )
    if history.series.is_quarterly:
        raise InputError(f"{file}: it has one figure a quarter, and a fit needs one a month.")
    period = f"{month_text(months[0])} to {month_text(months[-1])}" if months else ""
    notes = []
    if history.holds != "excess-returns":
        notes.append(
            "These returns include that of cash, and a market's are above cash. Lower the mean "
            "by it."
        )
    gains = np.array([history.gain(month) for month in months])
    if months:
        check_returns(gains, 12, history.reading)
    return np.log1p(gains), period, notes + history.reading.notes


def _fit(
    key: str,
    model: object,
    estimates: Mapping[str, Estimate],
    description: str,
    hashes: Mapping[Path, str],
    more: Section,
) -> Fit:
    toml = f"# {' '.join(description.split())}\n{commented_table(model, key)}"
    rows = ({"key": name} | columns({"estimate": each}) for name, each in estimates.items())
    own = Section(
        [description],
        {"estimates": frame(rows)},
        [Exhibit("estimates", "Estimates", {"key": "", "estimate": ".4g"})],
    )
    analysis = Analysis(
        kind="fit",
        name=next(iter(hashes)).name,
        extent="by maximum likelihood",
        inputs={str(file): check_hash(file, sha) for file, sha in hashes.items()},
        scenario_toml=toml,
        **Section.merged([own, more]),
    )
    return Fit(
        table={key: plain(model)},
        toml=toml,
        estimates=estimates,
        description=description,
        analysis=analysis,
    )
