"""Setting fundsim's figures beside the published ones."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from fundsim.config import Scenario
from fundsim.errors import InputError, suggest
from fundsim.results import Estimate
from fundsim.results.analysis import Panel
from fundsim.results.statistics import Z_95
from fundsim.scenarios import FOLDER
from fundsim.simulation.driver import Staged, run_staged
from fundsim.simulation.executor import Workers
from fundsim.simulation.job import Job
from fundsim.simulation.loading import Location
from fundsim.simulation.progress import Progress
from fundsim.studies import known_history, known_mixes, known_values
from fundsim.studies import paper_business_model as business_model
from fundsim.studies import paper_decomposition as decomposition
from fundsim.studies import paper_dynamic_allocation as dynamic_allocation
from fundsim.studies import paper_pension_model as pension_model
from fundsim.studies import paper_risk_budget as risk_budget
from fundsim.studies.paper import Computed


class Paper(NamedTuple):
    citation: str
    scenario: str
    compute: Callable[[Scenario, Workers], Staged[Computed]]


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
GROUPS = PAPERS | {
    "valuation": Paper(
        "Known values from closed forms, QuantLib and our own calculations, and ATP's record",
        "fund-80-20",
        known_values.compute,
    ),
    "horizon": Paper(
        'Horizon Actuarial Services (2017), "Survey of Capital Market Assumptions": its '
        "hypothetical plan, taken to be rebalanced yearly",
        "risk-budget-2019",  # for its 100,000 paths
        known_mixes.horizon,
    ),
    "history": Paper(
        "A hindcast of the Dutch fund ABP from 2017 to 2024: errors in points of its funding "
        "ratio, as root mean squares, beside those of a plain separate calculation. Its accounts "
        "are De Nederlandsche Bank's, model-transcribed. Its indexation was recalled, and not seen "
        "in a source",
        "abp-2017-2024",
        known_history.compute,
    ),
}
_CONFIRMING = ("exact", "simulated", "independent")
_FROM_OUTSIDE = ("independent", "context")
_ERRORS_ALLOWED = 4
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

    An "independent" figure is from none of the papers, and its tolerance is four standard errors
    and a stated allowance. One that is "context" has no pass mark.

    A calibrated figure's tolerance was set from the gap that a trial implementation found, so it
    could hardly fail. For such a figure `holds` means only that the gap has not grown.

    Attributes
    ----------
    paper, id, description, unit, kind : str
        Which figure it is.
    published, value, se, tolerance : float
        The paper's figure, fundsim's with its standard error, and the gap that is allowed.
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
        """Whether fundsim's figure lies within the tolerance of the published one."""
        if self.kind == "open" or self.tolerance is None:
            return False
        return abs(self.value - self.published) <= self.tolerance

    @property
    def status(self) -> str:
        """Only an exact or a simulated figure can be confirmed. The others show their gap."""
        if self.kind in _CONFIRMING:
            return "confirmed" if self.holds else "MISSES"
        if self.kind == "context":
            return "no pass mark"
        gap = f"off by {self.value - self.published:+z.{self._digits}f}"
        if self.kind == "open":
            return f"open: {gap}"
        if self.unit == "boolean":
            return "same direction" if self.holds else "OTHER DIRECTION"
        return gap if self.holds else f"{gap}, BEYOND TOLERANCE"

    @property
    def _digits(self) -> int:
        if 0 < abs(self.published) < 0.01:
            return 5
        return 3 if self.unit in ("ratio", "amount") else 2

    def cells(self) -> tuple[str, str, str]:
        """The published figure, fundsim's and the tolerance, as they are shown."""
        if self.unit == "boolean":
            return "yes", "yes" if self.value else "no", ""
        unit = "%" if _SCALES.get(self.unit) == 100 else ""
        digits = self._digits
        error = f" ± {Z_95 * self.se:.{digits + 1}f}" if self.se else ""
        tolerance = "" if self.tolerance is None else f"{self.tolerance:.3g}"
        return f"{self.published:g}{unit}", f"{self.value:.{digits}f}{unit}{error}", tolerance


def reproduce(
    paper: str | int | None = None,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
    workers: Workers = None,
    progress: Progress | None = None,
) -> list[Figure]:
    """Compute the figures that a paper publishes. The tolerances are for its own settings.

    Parameters
    ----------
    paper : str, optional
        The paper's year, "decomposition", "valuation", "horizon" or "history". By default, all
        are reproduced.
    paths, years, seed, overrides, plugins, workers, progress
        As in `run`.

    Returns
    -------
    list of Figure
        Each published figure beside fundsim's.
    """
    sizes = {"paths": paths, "years": years, "seed": seed}
    job = Job(overrides=overrides, plugins=plugins, workers=workers, progress=progress, **sizes)  # type: ignore[arg-type]
    return [figure for each in reproductions(paper, job) for figure in each.figures]


class Reproduction(NamedTuple):
    paper: str
    citation: str
    figures: Sequence[Figure]
    panels: Sequence[Panel]


def reproductions(paper: str | int | None, job: Job) -> list[Reproduction]:
    if paper is not None and str(paper) not in GROUPS:
        raise InputError(f'There is no paper "{paper}". {suggest(str(paper), GROUPS)}')
    names = list(GROUPS) if paper is None else [str(paper)]
    papers = [GROUPS[name] for name in names]
    stages = [each.compute(job.scenario(each.scenario), job.workers) for each in papers]
    results = run_staged(stages, job.workers, job.progress)
    found = []
    for name, (computed, panels) in zip(names, results, strict=True):
        published = (FOLDER / "published" / f"{name}.csv").read_text(encoding="utf-8")
        rows = csv.DictReader(published.splitlines())
        figures = [_figure(name, row, computed[row["id"]]) for row in rows]
        found.append(Reproduction(name, GROUPS[name].citation, figures, panels))
    return found


class _Score(NamedTuple):
    confirmed: int
    consistent: int
    open: int
    missed: int

    @classmethod
    def of(cls, figures: Sequence[Figure]) -> "_Score":
        figures = [figure for figure in figures if figure.kind != "context"]
        confirmed = sum(figure.holds and figure.kind in _CONFIRMING for figure in figures)
        consistent = sum(figure.holds for figure in figures) - confirmed
        still_open = sum(figure.kind == "open" for figure in figures)
        missed = len(figures) - confirmed - consistent - still_open
        return cls(confirmed, consistent, still_open, missed)


def score_table(papers: Iterable[Reproduction]) -> tuple[list[str], list[list[str]], range]:
    """Give headings, a row of counts for each paper, and the columns of numbers."""
    rows = [[each.paper, *map(str, _Score.of(each.figures))] for each in papers]
    return ["Paper", "Confirmed", "Only consistent", "Open", "Missed"], rows, range(1, 5)


def scoreboard(figures: Iterable[Figure]) -> str:
    """Say how many figures are confirmed, only consistent, open or missed."""
    figures = list(figures)
    published = [figure for figure in figures if figure.kind not in _FROM_OUTSIDE]
    scores = [_on_papers(published)] if published else []
    checks = [figure.holds for figure in figures if figure.kind == "independent"]
    if checks:
        scores.append(
            f"Of {len(checks)} checks against values that are known from outside, {sum(checks)} "
            "hold within four standard errors and their allowance. They have no fitted input."
        )
    return " ".join(scores)


def _on_papers(figures: Sequence[Figure]) -> str:
    counts = _Score.of(figures)
    score = (
        f"Of {len(figures)} published figures, {counts.confirmed} are confirmed: they follow from "
        "the papers' own formulas and inputs."
    )
    if counts.consistent:
        score += (
            f" For {counts.consistent}, fundsim is only consistent with the paper. They rest on "
            "inputs that were assumed or fitted, and their tolerances were set from the gaps of a "
            "trial implementation, so they could hardly fail. Read their gaps, not their count."
        )
    if counts.open:
        score += (
            f" Still open: {counts.open}, which we could not reproduce under any interpretation of "
            "the paper."
        )
    if counts.missed:
        score += f" Outside their tolerance in this run: {counts.missed}."
    if any(figure.paper == "decomposition" for figure in figures):
        score += f" {decomposition.NOTE}"
    return score


def _figure(paper: str, row: Mapping[str, str], estimate: Estimate) -> Figure:
    scale = _SCALES.get(row["unit"], 1)
    tolerance = float(row["tolerance"]) if row["tolerance"] else None
    if tolerance is not None and row["kind"] == "independent":  # the file has the allowance
        errors = scale * (estimate.se or 0), float(row["reference_se"] or 0)
        tolerance += _ERRORS_ALLOWED * math.hypot(*errors)
    return Figure(
        paper=paper,
        id=row["id"],
        description=row["description"],
        unit=row["unit"],
        kind=row["kind"],
        published=float(row["published"]),
        value=scale * estimate.value,
        se=None if estimate.se is None else scale * estimate.se,
        tolerance=tolerance,
    )
