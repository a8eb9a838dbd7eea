"""`fundsim reproduce`."""

import csv
from pathlib import Path
from typing import Any

import attrs
import click

from fundsim.cli.options import Simulation, simulation_options
from fundsim.cli.output import progress_display, say, show_json, show_table
from fundsim.results.contents import FIGURES
from fundsim.results.folders import check_folder, staged_folder
from fundsim.simulation.job import Job
from fundsim.studies.reproduction import (
    Figure,
    Reproduction,
    reproductions,
    score_table,
    scoreboard,
)


@click.command("reproduce")
@click.argument("paper", required=False)
@simulation_options
def reproduce_command(paper: str | None, **options: Any) -> None:
    """Set a paper's published figures beside fundsim's.

    PAPER is its year, such as 2019, or decomposition, or valuation for values that are known from
    outside, or horizon for Horizon Actuarial's hypothetical plan, or history for a hindcast of a
    real fund. Without it, all are computed, and a scoreboard is shown.
    """
    asked = Simulation(**options)
    if asked.out:
        check_folder(asked.out, FIGURES, overwrite=asked.overwrite)
    with progress_display(f"the figures of {paper}" if paper else "the papers") as progress:
        job = Job(
            overrides=asked.overrides,
            plugins=asked.plugins,
            workers=asked.executor(),
            progress=progress,
        )
        papers = reproductions(paper, job)
    figures = [figure for each in papers for figure in each.figures]
    remarks = [scoreboard(figures)]
    changed = [key for key in asked.overrides if key != "run.seed"]
    if changed:
        remarks.append(
            f"The tolerances are for the paper's settings, not for another {', '.join(changed)}."
        )
    if asked.out:
        _save(papers, remarks, asked.out, asked.overwrite)
    if asked.as_json:
        show_json({"figures": _rows(figures), "notes": remarks})
        return
    if paper:
        for each in papers:
            _show_figures(each)
    say()
    show_table(*score_table(papers))
    say()
    if not paper:
        for miss in figures:
            if not (miss.holds or miss.kind in ("open", "context")):
                published, own, _ = miss.cells()
                say(f"Misses: {miss.paper}, {miss.description}: {own} against {published}.")
    say(" ".join(remarks))
    if asked.out:
        click.echo(f"Report: {asked.report}")


def _show_figures(found: Reproduction) -> None:
    say()
    say(found.citation, style="bold")
    say()
    rows = [(each.description, *each.cells(), each.kind, each.status) for each in found.figures]
    source = "Reference" if found.paper in ("valuation", "history") else "Published"
    show_table(("", source, "fundsim", "Tolerance", "Kind", "Outcome"), rows, (1, 2, 3))


def _rows(figures: list[Figure]) -> list[dict[str, Any]]:
    return [attrs.asdict(figure) | {"holds": figure.holds} for figure in figures]


def _save(papers: list[Reproduction], remarks: list[str], folder: Path, overwrite: bool) -> None:
    from fundsim.reports.papers import reproduction_report

    rows = _rows([figure for each in papers for figure in each.figures])
    with staged_folder(folder, FIGURES, overwrite=overwrite) as stage:
        with (stage / FIGURES).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        page = reproduction_report(papers, score_table(papers), remarks)
        (stage / "report.html").write_text(page, encoding="utf-8")
