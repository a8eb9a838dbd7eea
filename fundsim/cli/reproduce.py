"""`fundsim reproduce`."""

import csv
from pathlib import Path
from typing import Any

import attrs
import click

from fundsim.cli.options import Simulation, simulation_options
from fundsim.cli.output import progress_display, say, show_json, show_table
from fundsim.papers import Figure, by_citation, reproduce, scoreboard
from fundsim.results.folders import check_folder, staged_folder

_TABLE = "figures.csv"


@click.command("reproduce")
@click.argument("paper", required=False)
@simulation_options
def reproduce_command(paper: str | None, **options: Any) -> None:
    """Set a paper's published figures beside fundsim's.

    PAPER is its year, such as 2019. Without it, all are computed.
    """
    asked = Simulation(**options)
    if asked.out:
        check_folder(asked.out, _TABLE, overwrite=asked.overwrite)
    with progress_display(f"the {paper} paper" if paper else "the papers") as progress:
        figures = reproduce(
            paper,
            overrides=asked.overrides,
            plugins=asked.plugins,
            workers=asked.workers,
            progress=progress,
        )
    remarks = [scoreboard(figures)]
    if changed := [key for key in asked.overrides if key != "run.seed"]:
        remarks.append(
            f"The tolerances are for the paper's settings, not for another {', '.join(changed)}."
        )
    if asked.out:
        _save(figures, remarks, asked.out, asked.overwrite)
    if asked.as_json:
        show_json({"figures": _rows(figures), "notes": remarks})
        return
    for citation, its_figures in by_citation(figures).items():
        say()
        say(citation, style="bold")
        say()
        rows = [(each.description, *each.cells(), each.kind, each.status) for each in its_figures]
        show_table(("", "Published", "fundsim", "Tolerance", "Kind", "Outcome"), rows, (1, 2, 3))
    say()
    say(" ".join(remarks))
    if asked.out:
        click.echo(f"Report: {asked.out / 'report.html'}")


def _rows(figures: list[Figure]) -> list[dict[str, Any]]:
    return [attrs.asdict(figure) | {"holds": figure.holds} for figure in figures]


def _save(figures: list[Figure], remarks: list[str], folder: Path, overwrite: bool) -> None:
    from fundsim.reports import reproduction_report

    rows = _rows(figures)
    with staged_folder(folder, _TABLE, overwrite=overwrite) as stage:
        with (stage / _TABLE).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        page = reproduction_report(by_citation(figures), remarks)
        (stage / "report.html").write_text(page, encoding="utf-8")
