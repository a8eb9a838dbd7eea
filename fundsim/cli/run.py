"""`fundsim run` and `fundsim report`."""

from pathlib import Path
from typing import Any

import click

from fundsim import api
from fundsim.cli.options import (
    Simulation,
    json_option,
    overwrite_option,
    resume_option,
    simulation_options,
)
from fundsim.cli.output import (
    progress_display,
    say,
    say_readings,
    show_document,
    show_json,
)
from fundsim.reports.run import run_document
from fundsim.results import Result
from fundsim.results.study import Study
from fundsim.simulation import loading, saving


@click.command("run")
@click.argument("scenario")
@simulation_options
@resume_option
@click.option(
    "--export-paths",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Also save the yearly figures of the first N paths.",
)
def run_command(scenario: str, export_paths: int, **options: Any) -> None:
    """Simulate a built-in scenario or a TOML file."""
    asked = Simulation(**options)
    with progress_display(Path(scenario).stem) as progress:
        result = api.run(
            asked.scenario(scenario), export_paths=export_paths, **asked.options(progress)
        )
    _show(result, asked.report, asked.as_json)


@click.command("report")
@click.argument("result", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="An HTML file, or a folder for one.  [default: the result's own report.html]",
)
@overwrite_option
@json_option
def report_command(result: Path, out: Path | None, overwrite: bool, as_json: bool) -> None:
    """Make the report again from a saved folder."""
    # These bring every study with them, and `fundsim run` needs none.
    from fundsim.cli.analyses import show_analysis
    from fundsim.cli.studies import show_study

    saved = loading.load_any(result)
    place = out or (result if result.is_dir() else result.parent)
    file = place if place.suffix.lower() in (".html", ".htm") else place / "report.html"
    # Asking for a result's report is asking to refresh its own. Any other file is left alone.
    saving.report(saved, file, overwrite=overwrite or out is None)
    if isinstance(saved, Result):
        _show(saved, file, as_json)
    elif isinstance(saved, Study):
        show_study(saved, file, as_json)
    else:
        show_analysis(saved, file, as_json)


def _show(result: Result, report: Path | None, as_json: bool) -> None:
    if as_json:
        show_json(result.summary() | {"report": report})
        return
    single = len(result.outcomes) == 1
    show_document(run_document(result, in_full=False))
    say_readings(result.readings)
    if not single:
        numbers = ", ".join(f"{name} {path}" for name, path in result.notable_paths.items())
        say(f"Paths to replay: {numbers}.")
    click.echo(f"Report: {report}" if report else "Add --out FOLDER to save it with a report.")
