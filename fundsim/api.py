"""What the command line does, for Python."""

import contextlib
import datetime
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from fundsim.config import Scenario, ScenarioSource, load_plugin, load_scenario, plain
from fundsim.config.origins import Origins
from fundsim.config.structuring import Structurer
from fundsim.errors import InputError, suggest
from fundsim.execution import Progress, Workers
from fundsim.execution.checkpoint import open_checkpoint
from fundsim.execution.executor import Executor, open_executor
from fundsim.inspection import Inspection, Query, inspect_file
from fundsim.planning import make_plan
from fundsim.planning.inputs import check_code, check_data, fingerprint
from fundsim.readers import DateOrder
from fundsim.readers.frames import as_file
from fundsim.readers.source import Decimal, Source, TableKeys
from fundsim.results import NOTABLE, Result
from fundsim.results.analysis import ANALYSIS_MARKER, Analysis, read_analysis, write_analysis
from fundsim.results.folders import check_folder, staged_folder, write_file
from fundsim.results.storage import MARKER, read_result, write_result
from fundsim.results.study import Study
from fundsim.results.study_storage import STUDY_MARKER, read_study, write_study
from fundsim.runs import execute
from fundsim.stepper import Replay, WalkThrough
from fundsim.stepper.storage import is_saved_walk, read_walk

Location: TypeAlias = str | os.PathLike[str]
Saved: TypeAlias = Result | Study | Analysis
_MARKERS = {Result: MARKER, Study: STUDY_MARKER, Analysis: ANALYSIS_MARKER}


def scenario(
    source: ScenarioSource,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
) -> Scenario:
    """Read and check a scenario: a built-in name, a TOML file, or the same tables as a dict.

    `overrides` maps dotted keys to values, as `--set` does. `plugins` are files to run first.
    """
    _load_plugins(plugins)
    if isinstance(source, Scenario):  # it may be old, so its data files are taken as they are now
        source = attrs.evolve(source, origins=attrs.evolve(source.origins, data={}))
    sizes = {"run.paths": paths, "run.years": years, "run.seed": seed}
    given = {key: value for key, value in sizes.items() if value is not None}
    return load_scenario(source, {**(overrides or {}), **given})


def run(
    source: ScenarioSource,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
    workers: Workers = None,
    export_paths: int = 0,
    out: Location | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Simulate a scenario, on all cores unless `workers` is a number or a Dask client.

    `export_paths` keeps the yearly series of that many paths in `Result.paths`. `out` saves the
    result as `save` does, and is checked before any work starts. Finished blocks are kept beside it
    meanwhile, and `resume` goes on from those of a run that was cut short.
    """
    chosen = scenario(
        source, paths=paths, years=years, seed=seed, overrides=overrides, plugins=plugins
    )
    plan = make_plan(chosen)
    job = {} if out is None else fingerprint(plan.scenario)
    with executor_for(workers, out, MARKER, job, resume=resume, overwrite=overwrite) as executor:
        result = execute(plan, workers=executor, export_paths=export_paths, progress=progress)
        if out is not None:
            save(result, out, overwrite=overwrite)
    return result


@contextlib.contextmanager
def executor_for(
    workers: Workers,
    out: Location | None,
    marker: str,
    job: Mapping[str, str],
    *,
    resume: bool,
    overwrite: bool,
) -> Iterator[Executor]:
    """With a checkpoint, if the job is to be saved."""
    executor = open_executor(workers)
    if out is None:
        if resume:
            raise InputError("--resume needs the --out folder of the run that was cut short.")
        yield executor
        return
    check_folder(Path(out), marker, overwrite=overwrite)
    with open_checkpoint(
        Path(out), job, executor.size, resume=resume, overwrite=overwrite
    ) as checkpoint:
        yield attrs.evolve(executor, checkpoint=checkpoint)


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

    `path` may also be "median", "bad" or "worst". Unless `source` is a result, or a saved one's
    folder, the scenario is first run to find it.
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
) -> WalkThrough:
    """Open a path as `replay` does, but with forks, commands and saving. Or reopen a saved one."""
    if (
        isinstance(source, str | os.PathLike)
        and is_saved_walk(Path(source))
        and Path(source).name != MARKER
    ):
        if path or years or seed is not None or set(overrides or ()) - {"run.paths"}:
            raise InputError(f"{source}: a saved walk-through has its own path and scenario.")
        _load_plugins(plugins)
        return read_walk(Path(source))
    if isinstance(source, str | os.PathLike) and (_folder_of(source) / MARKER).is_file():
        source = load(source)
    result = source if isinstance(source, Result) else None
    tables = source.scenario if isinstance(source, Result) else source
    plan = make_plan(scenario(tables, years=years, seed=seed, overrides=overrides, plugins=plugins))
    if result:
        check_data(plan.scenario, result.inputs)
        check_code([saved := scenario(result.scenario)], result.inputs)
        if plain(plan.scenario) != plain(saved):
            result = None  # its paths are another run's
    if isinstance(path, str):
        if path not in NOTABLE:
            raise InputError(
                f'path is "{path}". Give a number, or a name. {suggest(path, NOTABLE)}'
            )
        result = result or execute(plan, workers=workers)
        path = result.notable_paths[path]
    return WalkThrough(Replay(plan, path or 0), result)


def scenario_of(
    source: ScenarioSource | Result, plugins: Iterable[Location] = ()
) -> ScenarioSource:
    """The source, or if it is a result its scenario, whose input files must be as they were."""
    if isinstance(source, str | os.PathLike) and (_folder_of(source) / MARKER).is_file():
        source = load(source)
    if not isinstance(source, Result):
        return source
    its = scenario(source.scenario, plugins=plugins)
    check_data(its, source.inputs)
    check_code([its], source.inputs)
    return its


def save(result: Saved, folder: Location, *, overwrite: bool = False) -> Path:
    """Write the tables and the report to a folder: all of them, or nothing."""
    with staged_folder(Path(folder), _MARKERS[type(result)], overwrite=overwrite) as stage:
        if isinstance(result, Result):
            write_result(result, stage)
        elif isinstance(result, Study):
            write_study(result, stage)
        else:
            write_analysis(result, stage)
        (stage / "report.html").write_text(_page(result), encoding="utf-8")
    return Path(folder)


def load(folder: Location) -> Result:
    """Open a saved result."""
    return read_result(_folder_of(folder))


def load_study(folder: Location) -> Study:
    """Open what `compare`, `sweep` or `optimise` saved."""
    return read_study(_folder_of(folder))


def load_analysis(folder: Location) -> Analysis:
    """Open a saved backtest, decomposition, stress test, market report or fit."""
    return read_analysis(_folder_of(folder))


def load_any(folder: Location) -> Saved:
    if (_folder_of(folder) / ANALYSIS_MARKER).is_file():
        return load_analysis(folder)
    return load_study(folder) if (_folder_of(folder) / STUDY_MARKER).is_file() else load(folder)


def report(result: Saved | Location, file: Location, *, overwrite: bool = False) -> Path:
    """Write the report as one HTML file that works offline."""
    subject = result if isinstance(result, Saved) else load_any(result)
    write_file(Path(file), _page(subject), overwrite=overwrite)
    return Path(file)


def inspect(
    file: Location | Any,
    *,
    sheet: str | int | None = None,
    column: str | None = None,
    year: int | None = None,
    date: datetime.date | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    **where: Any,
) -> Inspection:
    """What fundsim reads from a data file or a data frame, with any gaps, and the lines to use it.

    `where` takes a scenario's `cells`, `columns`, `rows`, `leave_out` and `insist`.
    """
    source = table_source(file, sheet=sheet, decimal=decimal, **where)
    return inspect_file(Query(source, column, year, date, date_order))


def table_source(file: Location | Any, **keys: Any) -> Source:
    """The keys that say where a table is, checked as in a scenario."""
    name = as_file(file)
    given = plain({key: value for key, value in keys.items() if value is not None})
    table = Structurer(Origins()).table(TableKeys, given)
    return attrs.evolve(table, file=Path(name)).source


def _load_plugins(plugins: Iterable[Location]) -> None:
    for plugin in [plugins] if isinstance(plugins, str | os.PathLike) else plugins:
        load_plugin(plugin)


def _page(subject: Saved) -> str:
    from fundsim.reports import analysis_report, run_report, study_report

    if isinstance(subject, Analysis):
        return analysis_report(subject)
    return run_report(subject) if isinstance(subject, Result) else study_report(subject)


def _folder_of(place: Location) -> Path:
    return Path(place).parent if Path(place).name in _MARKERS.values() else Path(place)
