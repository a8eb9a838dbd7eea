"""What all studies and analyses share: their options, and how they begin and end."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import attrs

from fundsim.config import Scenario, ScenarioSource, commented_toml
from fundsim.core.formatting import counted
from fundsim.execution import Progress, Workers
from fundsim.jobs import loading, saving
from fundsim.jobs.loading import Location
from fundsim.planning import Plan, make_plan
from fundsim.planning.inputs import input_hashes
from fundsim.results import Estimate, Result
from fundsim.results.analysis import ANALYSIS_MARKER, Analysis, Exhibit, Panel
from fundsim.results.folders import check_folder
from fundsim.runs.assumptions import assumptions

if TYPE_CHECKING:
    import polars as pl


class Options(TypedDict, total=False):
    """What every study takes. They mean what they do in `fundsim.run`."""

    paths: int | None
    years: int | None
    seed: int | None
    overrides: Mapping[str, Any] | None
    plugins: Iterable[Location]
    workers: Workers
    out: Location | None
    overwrite: bool
    progress: Progress | None


class StudyOptions(Options, total=False):
    resume: bool


@attrs.frozen(kw_only=True)
class Job:
    """`Options`, with their defaults."""

    paths: int | None = None
    years: int | None = None
    seed: int | None = None
    overrides: Mapping[str, Any] | None = None
    plugins: Iterable[Location] = ()
    workers: Workers = None
    out: Location | None = None
    overwrite: bool = False
    resume: bool = False
    progress: Progress | None = None

    def scenario(self, source: ScenarioSource) -> Scenario:
        sizes = {"paths": self.paths, "years": self.years, "seed": self.seed}
        return loading.scenario(source, overrides=self.overrides, plugins=self.plugins, **sizes)

    def plan(
        self,
        source: ScenarioSource | Result,
        *,
        most_paths: int,
        years: int | None = None,
        at_most: bool = False,
    ) -> Plan:
        """For an analysis, which takes fewer paths than a run unless it is told otherwise."""
        self.check_out()
        scenario = self.scenario(loading.scenario_of(source, self.plugins))
        is_stated = self.paths or "run.paths" in (self.overrides or ())
        paths = scenario.run.paths if is_stated else min(scenario.run.paths, most_paths)
        is_timed = self.years or "run.years" in (self.overrides or ())
        if years and at_most:
            years = min(years, scenario.run.years)
        return make_plan(loading.scenario(scenario, paths=paths, years=None if is_timed else years))

    def check_out(self) -> None:
        if self.out is not None:
            check_folder(Path(self.out), ANALYSIS_MARKER, overwrite=self.overwrite)

    def conclude(self, kind: str, plan: Plan | None, **parts: Any) -> Analysis:
        if plan:
            run = plan.scenario.run
            parts = {
                "name": plan.scenario.name,
                "extent": (
                    f"{counted(plan.paths, 'path')} over {counted(run.years, 'year')}, seed "
                    f"{run.seed}"
                ),
                "inputs": input_hashes(plan.scenario),
                "scenario_toml": commented_toml(plan.scenario),
                **parts,
                "notes": [*plan.notes, *parts.get("notes", ())],
            }
            if "assumptions" not in parts:
                parts["assumptions"] = assumptions(plan)
        analysis = Analysis(kind=kind, **parts)
        if self.out is not None:
            saving.save(analysis, self.out, overwrite=self.overwrite)
        return analysis


@attrs.frozen
class Section:
    """A part of an analysis."""

    findings: Sequence[str] = ()
    tables: Mapping[str, "pl.DataFrame"] = attrs.field(factory=dict)
    exhibits: Sequence[Exhibit] = ()
    panels: Sequence[Panel] = ()
    notes: Sequence[str] = ()

    @staticmethod
    def merged(sections: Sequence["Section"]) -> dict[str, Any]:
        tables = {name: table for each in sections for name, table in each.tables.items()}
        return {"tables": tables} | {
            name: [item for each in sections for item in getattr(each, name)]
            for name in ("findings", "exhibits", "panels", "notes")
        }


def columns(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    """Each value, with its standard error beside it."""
    return {
        name + suffix: number
        for name, estimate in estimates.items()
        for suffix, number in (("", estimate.value), ("_se", estimate.se))
    }
