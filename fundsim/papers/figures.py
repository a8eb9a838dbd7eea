"""Setting fundsim's figures beside the published ones."""

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from fundsim import api
from fundsim.config import Scenario
from fundsim.errors import InputError, suggest
from fundsim.papers import (
    business_model,
    decomposition,
    dynamic_allocation,
    pension_model,
    risk_budget,
)
from fundsim.papers.paper import Computed
from fundsim.results import Estimate
from fundsim.results.analysis import Panel
from fundsim.results.statistics import Z_95
from fundsim.runner import Progress, Workers
from fundsim.scenarios import FOLDER
from fundsim.studies.jobs import Job


class Paper(NamedTuple):
    citation: str
    scenario: str
    compute: Callable[[Scenario, Workers, Progress | None], Computed]


PAPERS = {
    "2007": Paper(
        'Preisel, Jarner and Eliassen (2007), "Dynamic asset allocation"',
        "dynamic-allocation-2007",
        dynamic_allocation.compute,
    ),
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
    "2023": Paper(
        'Japhetson and Svenstrup (2023), "ATP\'s investeringsstrategi set i et ALM perspektiv"',
        "business-model-2023",
        business_model.compute,
    ),
    "decomposition": Paper(
        'Kroon, Wouters and Leote de Carvalho, "Decomposing Funding-Ratio Risk"',
        "business-model-2023",
        decomposition.compute,
    ),
}
KINDS = ("exact", "simulated", "calibrated")
_SCALES = {
    "percent": 100,
    "percentage points": 100,
    "%": 100,
    "% per year": 100,
    "basis points": 10_000,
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
        unit, digits = "%" * (_SCALES.get(self.unit) == 100), 3 if self.unit == "ratio" else 2
        digits = 5 if 0 < abs(self.published) < 0.01 else digits
        error = f" ± {Z_95 * self.se:.{digits + 1}f}" if self.se else ""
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
    workers: Workers = None,
    progress: Progress | None = None,
) -> list[Figure]:
    """Compute one paper's figures, or all. The tolerances are for the paper's own settings."""
    sizes = {"paths": paths, "years": years, "seed": seed}
    job = Job(overrides=overrides, plugins=plugins, workers=workers, progress=progress, **sizes)  # type: ignore[arg-type]
    return [figure for each in reproductions(paper, job) for figure in each.figures]


class Reproduction(NamedTuple):
    paper: str
    citation: str
    figures: Sequence[Figure]
    panels: Sequence[Panel]


def reproductions(paper: str | int | None, job: Job) -> list[Reproduction]:
    if paper is not None and str(paper) not in PAPERS:
        raise InputError(f'There is no paper "{paper}". {suggest(str(paper), PAPERS)}')
    found = []
    for name in PAPERS if paper is None else [str(paper)]:
        citation, scenario, compute = PAPERS[name]
        computed, panels = compute(job.scenario(scenario), job.workers, job.progress)
        published = (FOLDER / "published" / f"{name}.csv").read_text(encoding="utf-8")
        rows = csv.DictReader(published.splitlines())
        figures = [_figure(name, row, computed[row["id"]]) for row in rows]
        found.append(Reproduction(name, citation, figures, panels))
    return found


def score_table(papers: Iterable[Reproduction]) -> tuple[list[str], list[list[str]], range]:
    """Headings, a row a paper with how many of each kind hold, and the columns of numbers."""

    def score(figures: Sequence[Figure], kind: str) -> str:
        own = [figure.holds for figure in figures if figure.kind == kind]
        return f"{sum(own)} of {len(own)}" if own else ""

    rows = [
        [
            each.paper,
            *(score(each.figures, kind) for kind in KINDS),
            str(sum(f.kind == "open" for f in each.figures)),
        ]
        for each in papers
    ]
    return ["Paper", *map(str.capitalize, KINDS), "Open"], rows, range(1, 5)


def scoreboard(figures: Iterable[Figure]) -> str:
    figures = list(figures)
    still_open = sum(figure.kind == "open" for figure in figures)
    held = sum(figure.holds for figure in figures)
    score = f"{held} of {len(figures)} figures hold."
    if calibrated := sum(figure.kind == "calibrated" for figure in figures):
        score += (
            f" {calibrated} are calibrated: they rest on inputs that were assumed, or chosen with "
            "the paper's results in view, so they show consistency and not confirmation."
        )
    if still_open:
        score += (
            f" {still_open} are open: no reading of the paper is known to reach them, so they "
            "do not count as reproduced."
        )
    if any(figure.paper == "decomposition" for figure in figures):
        score += f" {decomposition.NOTE}"
    return score


def _figure(paper: str, row: Mapping[str, str], estimate: Estimate) -> Figure:
    scale = _SCALES.get(row["unit"], 1)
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
