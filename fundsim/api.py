"""What the command line does, for Python."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from fundsim.config import Scenario, Source, load_plugin, load_scenario
from fundsim.errors import InputError, suggest
from fundsim.readers import file_hash
from fundsim.results import Result
from fundsim.results.folders import check_folder, staged_folder, write_file
from fundsim.results.storage import MARKER, read_result, write_result
from fundsim.results.study import Study
from fundsim.results.study_storage import STUDY_MARKER, read_study, write_study
from fundsim.runner import Progress, Replay, execute, make_plan
from fundsim.runner.assembly import data_files

Location: TypeAlias = str | os.PathLike[str]


def scenario(
    source: Source,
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
    for plugin in [plugins] if isinstance(plugins, str | os.PathLike) else plugins:
        load_plugin(plugin)
    sizes = {"run.paths": paths, "run.years": years, "run.seed": seed}
    given = {key: value for key, value in sizes.items() if value is not None}
    return load_scenario(source, {**(overrides or {}), **given})


def run(
    source: Source,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
    workers: int | None = None,
    export_paths: int = 0,
    out: Location | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Simulate a scenario, on all cores unless `workers` says otherwise.

    `export_paths` keeps the yearly series of that many paths in `Result.paths`. `out` saves the
    result as `save` does, and is checked before any work starts.
    """
    chosen = scenario(
        source, paths=paths, years=years, seed=seed, overrides=overrides, plugins=plugins
    )
    plan = make_plan(chosen)
    if out is not None:
        check_folder(Path(out), MARKER, overwrite=overwrite)
    result = execute(plan, workers=workers, export_paths=export_paths, progress=progress)
    if out is not None:
        save(result, out, overwrite=overwrite)
    return result


def replay(
    source: Source | Result,
    path: int | str = 0,
    *,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
) -> Replay:
    """Open one path, to step through exactly as it went in a run.

    From a result, or a saved result's folder, `path` may also be "median", "bad" or "worst".
    """
    if isinstance(source, str | os.PathLike) and Path(source, MARKER).is_file():
        source = load(source)
    result = source if isinstance(source, Result) else None
    tables = source.scenario if isinstance(source, Result) else source
    chosen = scenario(tables, years=years, seed=seed, overrides=overrides, plugins=plugins)
    plan = make_plan(chosen)
    if result:
        for file in data_files(chosen):
            if result.inputs.get(str(file), file_hash(file)) != file_hash(file):
                raise InputError(f"{file}: it has changed since the run, so paths would differ.")
    if isinstance(path, str):
        if not result:
            raise InputError(f'path is "{path}", which only a result can name. Give a number.')
        if path not in result.notable_paths:
            raise InputError(f'path is "{path}". {suggest(path, result.notable_paths)}')
        path = result.notable_paths[path]
    return Replay(plan, path)


def save(result: Result | Study, folder: Location, *, overwrite: bool = False) -> Path:
    """Write a result's or a study's tables and report to a folder: all of them, or nothing."""
    marker = MARKER if isinstance(result, Result) else STUDY_MARKER
    with staged_folder(Path(folder), marker, overwrite=overwrite) as stage:
        if isinstance(result, Result):
            write_result(result, stage)
        else:
            write_study(result, stage)
        (stage / "report.html").write_text(_page(result), encoding="utf-8")
    return Path(folder)


def load(folder: Location) -> Result:
    """Open a saved result."""
    return read_result(_folder_of(folder))


def load_study(folder: Location) -> Study:
    """Open what `compare`, `sweep` or `optimise` saved."""
    return read_study(_folder_of(folder))


def load_either(folder: Location) -> Result | Study:
    return load_study(folder) if (_folder_of(folder) / STUDY_MARKER).is_file() else load(folder)


def report(result: Result | Study | Location, file: Location, *, overwrite: bool = False) -> Path:
    """Write a result's or a study's report as one HTML file that works offline."""
    subject = result if isinstance(result, Result | Study) else load_either(result)
    write_file(Path(file), _page(subject), overwrite=overwrite)
    return Path(file)


def _page(subject: Result | Study) -> str:
    from fundsim.reports import run_report, study_report

    return run_report(subject) if isinstance(subject, Result) else study_report(subject)


def _folder_of(place: Location) -> Path:
    return Path(place).parent if Path(place).name in (MARKER, STUDY_MARKER) else Path(place)
