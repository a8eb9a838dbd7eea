"""The options that every run, study and analysis takes, and how each begins and ends."""

import contextlib
import functools
import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, Unpack, cast

import attrs

from fundsim.config import Scenario, ScenarioSource, commented_toml
from fundsim.core.formatting import counted
from fundsim.errors import InputError
from fundsim.results import Estimate, Result
from fundsim.results.analysis import Analysis, Exhibit, Panel
from fundsim.results.contents import ANALYSIS
from fundsim.results.folders import check_folder
from fundsim.results.storage import Saved
from fundsim.simulation import loading, saving
from fundsim.simulation.assumptions import assumptions
from fundsim.simulation.checkpoint import open_checkpoint
from fundsim.simulation.executor import Executor, Workers, open_executor
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.loading import Location
from fundsim.simulation.plan import Plan, make_plan, words_over_the_run
from fundsim.simulation.progress import Progress, open_meter

if TYPE_CHECKING:
    import polars as pl

F = TypeVar("F", bound=Callable[..., Any])


class Options(TypedDict, total=False):
    """The options of a job. `takes_options` copies these entries into each function's docstring.

    paths : int, optional
        The number of paths, in place of the scenario's `run.paths`.
    years : int, optional
        The years to simulate, in place of `run.years`.
    seed : int, optional
        The seed of the random numbers, in place of `run.seed`.
    overrides : dict, optional
        New values for the scenario's keys, by dotted name, as `--set` gives them.
    plugins : list of paths, optional
        Python files to run first, which register rules, models, products or agents.
    workers : int or Dask client, optional
        The number of processes, or a cluster. By default, all cores are used.
    out : path, optional
        A folder to save the outcome in, as `save` does. It is checked before any work starts.
    overwrite : bool, optional
        Whether to replace what fundsim has saved in that folder before.
    resume : bool, optional
        Whether to go on from the blocks that were finished before the work for `out` was cut short.
    progress : callable, optional
        Is called with the number of paths that are done, and the number in all, over all runs.
    """

    paths: int | None
    years: int | None
    seed: int | None
    overrides: Mapping[str, Any] | None
    plugins: Iterable[Location]
    workers: Workers
    out: Location | None
    overwrite: bool
    resume: bool
    progress: Progress | None


_DEFAULTS = dict.fromkeys(Options.__annotations__) | {
    "plugins": (),
    "overwrite": False,
    "resume": False,
}


def takes_options(*, resumable: bool = False) -> Callable[[F], F]:
    """Spell `**options` out in a function's signature and docstring, for `help` to show."""
    shown = [name for name in _DEFAULTS if resumable or name != "resume"]

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            unknown = keywords.keys() - signature.parameters.keys() - _DEFAULTS.keys()
            if unknown:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}"
                )
            return function(*arguments, **keywords)

        added = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=_DEFAULTS[name]) for name in shown
        ]
        vars(checked)["__signature__"] = signature.replace(parameters=[*own, *added, rest])
        entries = re.split(r"\n(?=\w)", inspect.cleandoc(Options.__doc__ or ""))
        text = "\n".join(entry for entry in entries if entry.partition(" ")[0] in shown)
        checked.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", text)
        return cast(F, checked)

    return decorate


class Job:
    """One call's `Options`, and the steps that they govern."""

    def __init__(self, **options: Unpack[Options]) -> None:
        self.paths = options.get("paths")
        self.years = options.get("years")
        self.seed = options.get("seed")
        self.overrides = options.get("overrides")
        self.plugins = options.get("plugins", ())
        self.workers = options.get("workers")
        self.progress = open_meter(options.get("progress"))
        self.out = options.get("out")
        self.overwrite = options.get("overwrite", False)
        self.resume = options.get("resume", False)

    def scenario(self, source: ScenarioSource) -> Scenario:
        """Read a scenario, with the job's sizes, overrides and plug-ins."""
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
        """Plan an analysis, which takes fewer paths than a run unless it is told otherwise.

        It lasts `years` unless told otherwise too, or with `at_most` no longer than that.
        """
        self.check_out()
        scenario = self.scenario(loading.scenario_of(source, self.plugins))
        is_stated = self.paths or "run.paths" in (self.overrides or ())
        paths = scenario.run.paths if is_stated else min(scenario.run.paths, most_paths)
        if self.years or "run.years" in (self.overrides or ()):
            years = None  # the scenario already has those that were asked for
        elif years and at_most:
            years = min(years, scenario.run.years)
        return make_plan(loading.scenario(scenario, paths=paths, years=years))

    def check_out(self) -> None:
        """Refuse the folder for an analysis before any work is done, if it is taken."""
        if self.out is not None:
            check_folder(Path(self.out), ANALYSIS, overwrite=self.overwrite)

    @contextlib.contextmanager
    def executor(self, marker: str, identity: Mapping[str, str]) -> Iterator[Executor]:
        """Open the job's executor, with a checkpoint if the outcome is to be saved.

        The checkpoint resumes only a job of the same `identity`.
        """
        executor = open_executor(self.workers)
        if self.out is None:
            if self.resume:
                raise InputError("--resume needs the --out folder of the run that was cut short.")
            yield executor
            return
        check_folder(Path(self.out), marker, overwrite=self.overwrite)
        with open_checkpoint(
            Path(self.out), identity, executor.size, resume=self.resume, overwrite=self.overwrite
        ) as checkpoint:
            yield attrs.evolve(executor, checkpoint=checkpoint)

    def save(self, outcome: Saved) -> None:
        """Save the outcome, if the job has a folder for it."""
        if self.out is not None:
            saving.save_or_rescue(outcome, self.out, overwrite=self.overwrite)

    def conclude(self, kind: str, plan: Plan | None, **parts: Any) -> Analysis:
        """Make an analysis of its parts and of what the plan says about itself, and save it."""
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
                "words": words_over_the_run(plan),
                **parts,
                "notes": [*plan.notes, *parts.get("notes", ())],
            }
            if "assumptions" not in parts:
                parts["assumptions"] = assumptions(plan)
        analysis = Analysis(kind=kind, **parts)
        self.save(analysis)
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
        """Put sections end to end, as the parts that `Job.conclude` takes."""
        tables = {name: table for each in sections for name, table in each.tables.items()}
        return {"tables": tables} | {
            name: [item for each in sections for item in getattr(each, name)]
            for name in ("findings", "exhibits", "panels", "notes")
        }


def columns(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    """Give a table's cells for estimates: each value, with its standard error beside it."""
    cells: dict[str, Any] = {}
    for name, estimate in estimates.items():
        cells[name] = estimate.value
        cells[f"{name}_se"] = estimate.se
    return cells
