"""Saving the outcome of a job with its report, and keeping a checkpoint meanwhile."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import attrs

from fundsim.errors import InputError
from fundsim.execution import Workers
from fundsim.execution.checkpoint import open_checkpoint
from fundsim.execution.executor import Executor, open_executor
from fundsim.jobs.loading import MARKERS, Location, Saved, load_any
from fundsim.results import Result
from fundsim.results.analysis import Analysis, write_analysis
from fundsim.results.folders import check_folder, staged_folder, write_file
from fundsim.results.storage import write_result
from fundsim.results.study import Study
from fundsim.results.study_storage import write_study


def save(result: Saved, folder: Location, *, overwrite: bool = False) -> Path:
    """Write the tables and the report to a folder: all of them, or nothing."""
    with staged_folder(Path(folder), MARKERS[type(result)], overwrite=overwrite) as stage:
        if isinstance(result, Result):
            write_result(result, stage)
        elif isinstance(result, Study):
            write_study(result, stage)
        else:
            write_analysis(result, stage)
        (stage / "report.html").write_text(_page(result), encoding="utf-8")
    return Path(folder)


def report(result: Saved | Location, file: Location, *, overwrite: bool = False) -> Path:
    """Write the report as one HTML file that works offline."""
    subject = result if isinstance(result, Saved) else load_any(result)
    write_file(Path(file), _page(subject), overwrite=overwrite)
    return Path(file)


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


def _page(subject: Saved) -> str:
    from fundsim.reports import analysis_report, run_report, study_report

    if isinstance(subject, Analysis):
        return analysis_report(subject)
    return run_report(subject) if isinstance(subject, Result) else study_report(subject)
