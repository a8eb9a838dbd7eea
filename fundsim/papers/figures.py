"""Setting fundsim's figures beside the published ones."""

import csv
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import attrs

from fundsim import api
from fundsim.config import Scenario
from fundsim.errors import InputError, suggest
from fundsim.papers import pension_model, risk_budget
from fundsim.results import Estimate
from fundsim.runner import Progress
from fundsim.scenarios import FOLDER


class Paper(NamedTuple):
    citation: str
    scenario: str
    compute: Callable[[Scenario, int | None, Progress | None], Mapping[str, Estimate]]
    """Each figure by its id. Percentages come as fractions."""


PAPERS = {
    "2008": Paper(
        'Preisel, Jarner and Dengsøe (2008), "ATP\'s New Pension Model"',
        "pension-model-2008",
        pension_model.compute,
    ),
    "2019": Paper(
        'Gosvig, Kronborg and Heegaard (2019), "Dynamic Management of Portfolio Risk"',
        "risk-budget-2019",
        risk_budget.compute,
    ),
}


@attrs.frozen
class Figure:
    """One published figure and fundsim's, in the published unit.

    Its `kind` is "exact" for a formula, "simulated" for Monte Carlo on published inputs,
    "calibrated" where inputs were assumed or chosen with the result in view, and
    "open" where no reading of the paper is known to reach it. An open figure never holds.
    """

    paper: str
    id: str
    description: str
    unit: str
    kind: str
    published: float
    value: float
    se: float | None
    tolerance: float | None

    @property
    def holds(self) -> bool:
        if self.kind == "open" or self.tolerance is None:
            return False
        return abs(self.value - self.published) <= self.tolerance

    @property
    def status(self) -> str:
        if self.kind == "open":
            return f"open: off by {self.value - self.published:+.2f}"
        return "holds" if self.holds else "MISSES"

    def cells(self) -> tuple[str, str, str]:
        """The published figure, fundsim's and the tolerance, as they are shown."""
        if self.unit == "boolean":
            return "yes", "yes" if self.value else "no", ""
        unit, digits = "%" * (self.unit == "percent"), 3 if self.unit == "ratio" else 2
        error = f" ± {self.se:.{digits + 1}f}" if self.se else ""
        tolerance = "" if self.tolerance is None else f"{self.tolerance:g}"
        return f"{self.published:g}{unit}", f"{self.value:.{digits}f}{unit}{error}", tolerance


def reproduce(
    paper: str | int | None = None,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[api.Location] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Figure]:
    """Compute one paper's figures, or all. The tolerances are for the paper's own settings."""
    if paper is not None and str(paper) not in PAPERS:
        raise InputError(f'There is no paper "{paper}". {suggest(str(paper), PAPERS)}')
    figures = []
    for name in PAPERS if paper is None else [str(paper)]:
        scenario = api.scenario(
            PAPERS[name].scenario,
            paths=paths,
            years=years,
            seed=seed,
            overrides=overrides,
            plugins=plugins,
        )
        computed = PAPERS[name].compute(scenario, workers, progress)
        published = (FOLDER / "published" / f"{name}.csv").read_text(encoding="utf-8")
        for row in csv.DictReader(published.splitlines()):
            figures.append(_figure(name, row, computed[row["id"]]))
    return figures


def by_citation(figures: Iterable[Figure]) -> dict[str, list[Figure]]:
    papers: dict[str, list[Figure]] = {}
    for figure in figures:
        papers.setdefault(PAPERS[figure.paper].citation, []).append(figure)
    return papers


def scoreboard(figures: Iterable[Figure]) -> str:
    figures = list(figures)
    still_open = sum(figure.kind == "open" for figure in figures)
    held = sum(figure.holds for figure in figures)
    score = f"{held} of {len(figures) - still_open} figures hold."
    if calibrated := sum(figure.kind == "calibrated" for figure in figures):
        score += (
            f" {calibrated} are calibrated: they rest on inputs that were assumed, or chosen with "
            "the paper's results in view, so they show consistency and not confirmation."
        )
    if still_open:
        score += (
            f" {still_open} more are open: no reading of the paper is known to reach them, so they "
            "do not count as reproduced."
        )
    return score


def _figure(paper: str, row: Mapping[str, str], estimate: Estimate) -> Figure:
    scale = 100 if row["unit"] == "percent" else 1
    return Figure(
        paper=paper,
        id=row["id"],
        description=row["description"],
        unit=row["unit"],
        kind=row["kind"],
        published=float(row["published"]),
        value=scale * estimate.value,
        se=None if estimate.se is None else scale * estimate.se,
        tolerance=float(row["tolerance"]) if row["tolerance"] else None,
    )
