"""Opening a scenario, and what an earlier job has saved."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from fundsim.config import Scenario, ScenarioSource, load_plugin, load_scenario, plain
from fundsim.config.origins import Origins
from fundsim.config.structuring import Structurer
from fundsim.data.frames import as_file
from fundsim.data.source import Source, TableKeys
from fundsim.results import Result
from fundsim.results.analysis import Analysis
from fundsim.results.contents import ANALYSIS, RESULT, STUDY
from fundsim.results.storage import MARKERS, Saved, read_analysis, read_result, read_study
from fundsim.results.study import Study
from fundsim.simulation.input_hashes import check_code, check_data

Location: TypeAlias = str | os.PathLike[str]


def scenario(
    source: ScenarioSource,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
) -> Scenario:
    """Read and check a scenario, without running it.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    paths, years, seed, overrides, plugins
        As in `run`.

    Returns
    -------
    Scenario
        With every key, defaults included.

    Examples
    --------
    >>> fundsim.scenario("fund-80-20", overrides={"board.lag": "3 months"}).board.lag
    '3 months'
    """
    load_plugins(plugins)
    if isinstance(source, Scenario):  # it may be old, so its data files are taken as they are now
        source = attrs.evolve(source, origins=attrs.evolve(source.origins, data={}))
    sizes = {"run.paths": paths, "run.years": years, "run.seed": seed}
    given = {key: value for key, value in sizes.items() if value is not None}
    return load_scenario(source, {**(overrides or {}), **given})


def scenario_of(
    source: ScenarioSource | Result, plugins: Iterable[Location] = ()
) -> ScenarioSource:
    """Give the source itself, or a result's scenario if its input files are as they were."""
    if isinstance(source, str | os.PathLike) and (folder_of(source) / RESULT).is_file():
        source = load(source)
    if not isinstance(source, Result):
        return source
    its = scenario(source.scenario, plugins=plugins)
    check_data(its, source.inputs)
    check_code([its], source.inputs)
    return its


def load(folder: Location) -> Result:
    """Open a saved result. It needs neither its data files nor its plug-ins.

    Parameters
    ----------
    folder : path
        The folder that `save` or `out` wrote.

    Returns
    -------
    Result
        As it was saved.
    """
    return read_result(folder_of(folder))


def load_study(folder: Location) -> Study:
    """Open what `compare`, `sweep` or `optimise` saved.

    Parameters
    ----------
    folder : path
        The folder that `save` or `out` wrote.

    Returns
    -------
    Study
        As it was saved.
    """
    return read_study(folder_of(folder))


def load_analysis(folder: Location) -> Analysis:
    """Open a saved backtest, decomposition, stress test, market report or fit.

    Parameters
    ----------
    folder : path
        The folder that `save` or `out` wrote.

    Returns
    -------
    Analysis
        As it was saved.
    """
    return read_analysis(folder_of(folder))


def load_any(folder: Location) -> Saved:
    """Open a saved result, study or analysis, whichever the folder holds."""
    if (folder_of(folder) / ANALYSIS).is_file():
        return load_analysis(folder)
    if (folder_of(folder) / STUDY).is_file():
        return load_study(folder)
    return load(folder)


def table_source(file: Location | Any, **keys: Any) -> Source:
    """Make a table's source from the keys that say where it is, checked as in a scenario."""
    name = as_file(file)
    given = plain({key: value for key, value in keys.items() if value is not None})
    table = Structurer(Origins()).table(TableKeys, given)
    return attrs.evolve(table, file=Path(name)).source


def load_plugins(plugins: Iterable[Location]) -> None:
    """Run each plug-in. One file may stand for a list of one."""
    files = [plugins] if isinstance(plugins, str | os.PathLike) else plugins
    for plugin in files:
        load_plugin(plugin)


def folder_of(place: Location) -> Path:
    """Give the folder of something saved, which may be named by its JSON file."""
    return Path(place).parent if Path(place).name in MARKERS.values() else Path(place)
