"""Opening a path of a scenario, of a result or of a saved walk-through."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fundsim.config import ScenarioSource, plain
from fundsim.errors import InputError, suggest
from fundsim.results import NOTABLE, Result
from fundsim.results.contents import RESULT
from fundsim.simulation.executor import Workers
from fundsim.simulation.input_hashes import check_code, check_data
from fundsim.simulation.loading import Location, folder_of, load, load_plugins, scenario
from fundsim.simulation.plan import make_plan
from fundsim.simulation.progress import Progress
from fundsim.simulation.run import execute
from fundsim.stepper.endings import check_against_result
from fundsim.stepper.replay import Replay
from fundsim.stepper.storage import is_saved_walk, read_walk
from fundsim.stepper.walk import WalkThrough


def replay(
    source: ScenarioSource | Result,
    path: int | str = 0,
    *,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
) -> Replay:
    """Open one path, to step through exactly as it went in a run.

    Parameters
    ----------
    source : str, path, dict, Scenario or Result
        A scenario as `run` takes it, or a result or its saved folder.
    path : int or str, optional
        The path's number, or "median", "bad" or "worst". To find one of those, a scenario is first
        run.
    years, seed, overrides, plugins
        As in `run`.

    Returns
    -------
    Replay
        With its cursor before the first event.

    Examples
    --------
    >>> fundsim.replay("fund-80-20", 7, years=2).next("board").action
    'bonus'
    """
    return walk(source, path, years=years, seed=seed, overrides=overrides, plugins=plugins).replay


def walk(
    source: ScenarioSource | Result,
    path: int | str | None = None,
    *,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
    workers: Workers = None,
    progress: Progress | None = None,
) -> WalkThrough:
    """Open a path as `replay` does, but with forks, commands and saving.

    Parameters
    ----------
    source : scenario, Result or path
        As in `replay`, or a saved walk-through to reopen.
    path : int or str, optional
        The path's number, or "median", "bad" or "worst". To find one of those, a scenario is first
        run.
    years, seed, overrides, plugins, workers, progress
        As in `run`.

    Returns
    -------
    WalkThrough
        At the opening, or where it was saved.
    """
    if (
        isinstance(source, str | os.PathLike)
        and is_saved_walk(Path(source))
        and Path(source).name != RESULT
    ):
        if path or years or seed is not None or set(overrides or ()) - {"run.paths"}:
            raise InputError(f"{source}: a saved walk-through has its own path and scenario.")
        load_plugins(plugins)
        return read_walk(Path(source), WalkThrough)
    if isinstance(source, str | os.PathLike) and (folder_of(source) / RESULT).is_file():
        source = load(source)
    result = source if isinstance(source, Result) else None
    tables = source.scenario if isinstance(source, Result) else source
    plan = make_plan(scenario(tables, years=years, seed=seed, overrides=overrides, plugins=plugins))
    if result:
        check_data(plan.scenario, result.inputs)
        saved = scenario(result.scenario)
        check_code([saved], result.inputs)
        if plain(plan.scenario) != plain(saved):
            result = None  # its paths are another run's
    earlier = result
    if isinstance(path, str):
        if path not in NOTABLE:
            raise InputError(
                f'path is "{path}". Give a number, or a name. {suggest(path, NOTABLE)}'
            )
        result = result or execute(plan, workers=workers, progress=progress)
        path = result.notable_paths[path]
    opened = Replay(plan, path or 0)
    walk_through = WalkThrough(opened, result)
    if earlier:
        walk_through.warnings = check_against_result(plan, opened.path, earlier)
    return walk_through
