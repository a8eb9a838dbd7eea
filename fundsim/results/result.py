"""The outcome of a run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from fundsim.core.formatting import counted
from fundsim.core.words import Words
from fundsim.results.assumptions import assumptions_entry
from fundsim.results.cohort_outcomes import generational_accounts
from fundsim.results.limits import Limit, Standing
from fundsim.results.metrics import METRICS, Metric, meaningful
from fundsim.results.opening import OpeningSheet
from fundsim.results.shown import Shown
from fundsim.results.statistics import Estimate
from fundsim.results.years import ByYear
from fundsim.version import VERSION

if TYPE_CHECKING:
    import polars as pl


@attrs.frozen
class GovernanceEntry:
    """One line of a fund's governance: who does what, when, and after which other actions."""

    action: str
    agent: str
    when: str
    follows: tuple[str, ...] = attrs.field(converter=tuple[str, ...])
    days: tuple[int, ...] = attrs.field(converter=tuple[int, ...], repr=False)
    """The ticks of the fund's year on which it can fall."""


Governance: TypeAlias = tuple[GovernanceEntry, ...]
"""In the order of the day."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result(Shown):
    """The outcome of a run. It is plain data, so a saved one opens without its files or plug-ins.

    Attributes
    ----------
    metrics : dict of Estimate
        The headline figures, by name. `definitions` says what each is.
    outcomes, quantiles, bad_states, paths, cohorts : polars.DataFrame
        The tables by path, by year, by month, for chosen paths, and by year of birth.
    groups : polars.DataFrame or None
        As `cohorts`, for each `group` of members, if the fund has groups.
    opening, by_year, limits, words
        The opening balance sheet, the fund's course by year, the board's limits, and the words in
        which the fund is described.
    notes, assumptions : tuple of str
        What may surprise, and what the figures rest on.
    scenario, inputs, readings, governance, version
        What was run, on which files, with which calendars, and by which fundsim.
    """

    scenario: Mapping[str, Any]
    """Every key as it was run, defaults included."""
    scenario_toml: str
    inputs: Mapping[str, str]
    """The SHA-256 of each file that was read."""
    notes: tuple[str, ...] = attrs.field(converter=tuple[str, ...])
    governance: Governance = attrs.field(converter=tuple[GovernanceEntry, ...])
    metrics: Mapping[str, Estimate]
    surplus_returns: Mapping[str, Estimate]
    """What the surplus must earn to keep up with prices, by two formulas, and what it did."""
    notable_paths: Mapping[str, int]
    """The numbers of the "median", "bad" and "worst" paths."""
    outcomes: "pl.DataFrame"
    """A row a path."""
    quantiles: "pl.DataFrame"
    """A row for each series, year and quantile."""
    bad_states: "pl.DataFrame"
    """A row a month-end: the chance of being over budget, and of a negative surplus."""
    paths: "pl.DataFrame"
    """The yearly series of the notable paths, and of any that were exported."""
    cohorts: "pl.DataFrame"
    """A row for each measure, year of birth and age, with its mean and quantiles."""
    groups: "pl.DataFrame | None" = None
    uncounted: tuple[str, ...] = attrs.field(default=(), converter=tuple[str, ...])
    """Why the members' income cannot be judged, if that is so. Each reason is a sentence."""
    words: Words | None = None
    opening: OpeningSheet | None = None
    by_year: ByYear | None = None
    """These three are `None` if fundsim 0.2 or an earlier release saved it."""
    limits: tuple[Limit, ...] = attrs.field(default=(), converter=tuple[Limit, ...])
    version: str = VERSION
    """Of the fundsim that made it."""
    assumptions: tuple[str, ...] = attrs.field(default=(), converter=tuple[str, ...])
    """What the figures rest on, in paragraphs. Empty in a result that fundsim 0.1 saved."""
    readings: tuple[Mapping[str, Any], ...] = attrs.field(
        default=(), converter=tuple[Mapping[str, Any], ...]
    )
    """For each data file: its `key` and `file`, and what was `used`, `totals` and `left_out`."""
    delays: tuple[Mapping[str, Any], ...] = attrs.field(
        default=(), converter=tuple[Mapping[str, Any], ...]
    )
    """For each decision: the days from a market move to the action, split into their parts."""
    headline: tuple[str, ...] = attrs.field(default=(), converter=tuple[str, ...])
    """The metrics that matter where pensions can fall or a sponsor pays. Otherwise it is empty."""
    messages: tuple[Mapping[str, str], ...] = attrs.field(
        default=(), converter=tuple[Mapping[str, str], ...]
    )
    """Each `message` that a `sender` can send to a `receiver`. Releases before 0.3 saved none."""
    own_metrics: Mapping[str, Metric] = attrs.field(factory=dict)
    """The definitions of the metrics that only some funds' agents record."""
    at_sharpe_ratios: Mapping[str, Mapping[str, Estimate]] | None = None
    """The metrics at each of `report.sharpe_ratios`, such as "0.35", which a run with `out` finds.

    It is `None` if they were not run, and empty if there are none that can be.
    """

    @property
    def definitions(self) -> Mapping[str, Metric]:
        """What each metric is and how it is shown, by its name."""
        return METRICS | dict(self.own_metrics)

    @property
    def shown_metrics(self) -> dict[str, Estimate]:
        """Its metrics, without those of solvency where the funding ratio means nothing."""
        return meaningful(self.metrics, self.headline)

    @property
    def name(self) -> str:
        """The scenario's name."""
        return str(self.scenario["name"])

    @property
    def path_count(self) -> int:
        """The paths that were simulated. With binned quantiles, `outcomes` has only the first."""
        return 1 if len(self.outcomes) == 1 else int(self.scenario["run"]["paths"])

    @property
    def seed(self) -> int:
        """The seed of its random numbers."""
        return int(self.scenario["run"]["seed"])

    @property
    def generational_accounts(self) -> "pl.DataFrame":
        """What each cohort paid to the surplus, by cause. The last two rows reconcile it."""
        return generational_accounts(self.cohorts)

    @property
    def extent(self) -> str:
        """How much was simulated, in words."""
        run = self.scenario["run"]
        paths = counted(self.path_count, "path")
        years = counted(run["years"], "year")
        return f"{paths} over {years} from {run['start']}, seed {self.seed}"

    @property
    def standings(self) -> dict[str, Standing]:
        """By limit: "passes", "fails", "too close to call" or "does not apply"."""
        return {
            limit.name: limit.standing(
                self.definitions.get(limit.metric), self.metrics.get(limit.metric), self.path_count
            )
            for limit in self.limits
        }

    def summary(self) -> dict[str, Any]:
        """Give the headline figures, ready for JSON."""
        run = self.scenario["run"]
        summary: dict[str, Any] = {
            "scenario": self.name,
            "paths": self.path_count,
            "years": run["years"],
            "start": str(run["start"]),
            "seed": self.seed,
            "metrics": {name: attrs.asdict(estimate) for name, estimate in self.metrics.items()},
            "surplus_returns": {
                name: attrs.asdict(each) for name, each in self.surplus_returns.items()
            },
            "notable_paths": dict(self.notable_paths),
            "notes": list(self.notes),
        }
        summary |= assumptions_entry(self.assumptions)
        if self.readings:
            summary["readings"] = list(self.readings)
        if self.limits:
            summary["standings"] = self.standings
        if self.delays:
            summary["delays"] = list(self.delays)
        return summary
