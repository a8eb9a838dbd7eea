"""The figures of a study: several variants of a fund on the same shocks."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from fundsim.core.formatting import counted
from fundsim.core.settings import spell
from fundsim.core.words import Words
from fundsim.errors import InputError, suggest
from fundsim.results.assumptions import assumptions_entry
from fundsim.results.limits import Limit, Standing, overall
from fundsim.results.metrics import METRICS, Metric
from fundsim.results.opening import OpeningSheet
from fundsim.results.shown import Shown
from fundsim.results.statistics import Z_95, Estimate, is_noise
from fundsim.results.years import ByYear
from fundsim.version import VERSION

if TYPE_CHECKING:
    import polars as pl

WEIGHTS = "portfolio.weights"
_FOR_REPORTS = ("words", "opening", "by_year")
_Z_POWER = 0.8416  # a true difference is then found four times in five


@attrs.frozen
class Interval:
    """A difference's 95% interval."""

    low: float | None
    high: float | None
    within_noise: bool
    paths_to_settle: int | None
    """About how many paths would tell it from zero, if it is as large as it looks."""

    @classmethod
    def of(cls, difference: Estimate, paths: int) -> "Interval":
        value = difference.value
        se = difference.se
        if se is None:
            return cls(None, None, True, None)
        within_noise = is_noise(difference)
        needed = None
        if within_noise and value:
            exact = math.ceil(paths * ((Z_95 + _Z_POWER) * se / value) ** 2)
            needed = int(float(f"{exact:.1e}"))  # to two digits
        return cls(value - Z_95 * se, value + Z_95 * se, within_noise, needed)


@attrs.frozen
class Price:
    """What a variant gives up once its risk is set to match the baseline's."""

    risk_level: Estimate
    bonus_basis_points: Estimate
    """Of median bonus, a year."""
    pension_share: Estimate
    frontier: Sequence[Sequence[float]]
    """The level, the risk and the median bonus of each run made to find it."""
    bad_case_basis_points: Estimate | None = None
    """Of the bonus that one path in twenty falls below. `None` if fundsim 0.1 saved it."""


@attrs.frozen(kw_only=True)
class Variant:
    """One design in a study, with its figures and their differences from the baseline's."""

    name: str
    changes: Mapping[str, Any]
    """The keys in which it differs from the scenario that the study began with."""
    scenario_toml: str = attrs.field(repr=False)
    metrics: Mapping[str, Estimate]
    differences: Mapping[str, Estimate]
    """From the first variant, path by path."""
    deficits: Sequence[float] = attrs.field(repr=False)
    """The share of month-ends with a negative surplus, in each year."""
    price: Price | None = None
    cohorts: Sequence[Mapping[str, Any]] = attrs.field(factory=list, repr=False)
    """Its differences from the first variant, by figure and year of birth."""
    values: Mapping[str, Estimate] = attrs.field(factory=dict, repr=False)
    """Its balance sheet in market values, if the study has them."""
    value_differences: Mapping[str, Estimate] = attrs.field(factory=dict, repr=False)
    headline: Sequence[str] = attrs.field(factory=list, repr=False)
    """As in a `Result`."""
    opening_assets: float | None = attrs.field(default=None, repr=False)
    """`None` if fundsim 0.2 or an earlier release saved it."""
    groups: Sequence[Mapping[str, Any]] = attrs.field(factory=list, repr=False)
    """If its members are in groups: their figures by year of birth, with the differences."""
    uncounted: Sequence[str] = attrs.field(factory=list, repr=False)
    """As in a `Result`. If there is any reason, the study gives no verdict on this variant."""
    words: Words | None = attrs.field(default=None, repr=False)
    opening: OpeningSheet | None = attrs.field(default=None, repr=False)
    by_year: ByYear | None = attrs.field(default=None, repr=False)
    """As in a `Result`. The last two are kept in studies of up to twelve variants."""

    @property
    def years(self) -> int:
        """The length of its own paths."""
        return len(self.deficits)


@attrs.frozen(kw_only=True)
class Alike:
    """A study's contracts again, all with the same investment and hedging."""

    share: float
    """Of the assets, in the portfolio."""
    hedge_ratio: float
    variants: Sequence[Variant]
    """In the study's order. Their differences are from the first of these."""


@attrs.frozen(kw_only=True)
class Frontier:
    """The trials of a search over weights that no other beats on both risk and the objective."""

    risk: str
    """The metric of risk."""
    trials: Sequence[int]
    """Their places among the search's trials, the safest first."""
    as_it_stands: Mapping[str, Any]
    """The scenario's own values of what was varied, and its figures on the search's paths."""


@attrs.frozen(kw_only=True)
class Optimum:
    """How a search went. Its winner is the study's second variant, run on a fresh seed."""

    objective: str
    maximise: bool
    constraints: Sequence[Mapping[str, Any]]
    """Each has a `metric`, a `sense` and a `limit`, and says how it fared on the fresh seed."""
    feasible: bool
    best: Mapping[str, Any] | None
    search_seed: int
    value_in_search: float | None
    trials: Sequence[Mapping[str, Any]] = attrs.field(repr=False)
    frontier: Frontier | None = attrs.field(default=None, repr=False)
    """Only a search over all of a portfolio's weights has one."""


@attrs.frozen(kw_only=True, repr=False)
class Study(Shown):
    """Several variants of a fund on the same shocks. `study[name]` gives one of them.

    Attributes
    ----------
    variants : list of Variant
        Each has its `metrics`, and their `differences` from the first, which is the baseline.
    name, paths, years, seed, step
        What was simulated.
    grid, pricing, optimum
        The values of a sweep, how the price of delay was found, and how a search went.
    notes, assumptions : list of str
        What may surprise, and what the figures rest on.
    """

    name: str
    paths: int
    years: int
    seed: int
    step: str
    variants: Sequence[Variant]
    """The first is the baseline."""
    grid: Mapping[str, Sequence[Any]] = attrs.field(factory=dict)
    pricing: Mapping[str, str] | None = None
    """The `risk_key` that was moved, the `risk_metric` matched and the `pension_metric` priced."""
    optimum: Optimum | None = None
    notes: Sequence[str] = ()
    inputs: Mapping[str, str] = attrs.field(factory=dict)
    version: str = VERSION
    assumptions: Sequence[str] = ()
    """What the baseline's figures rest on, and then what other variants assume instead."""
    own_metrics: Mapping[str, Metric] = attrs.field(factory=dict)
    """The definitions of the metrics that only some funds' agents record."""
    start_year: int | None = None
    """`None` if fundsim 0.1 saved it."""
    question: str | None = None
    limits: Sequence[Limit] = ()
    """The baseline's, which hold for all."""
    alike: Alike | None = None

    def standing(self, variant: int | str, limit: Limit | None = None) -> Standing:
        """Judge a `variant` by one `limit`, or else by the worst of them all.

        Gives "passes", "fails", "too close to call" or "does not apply".
        """
        if limit is None:
            return overall([self.standing(variant, each) for each in self.limits])
        estimate = self[variant].metrics.get(limit.metric)
        return limit.standing(self.definitions.get(limit.metric), estimate, self.paths)

    @property
    def definitions(self) -> Mapping[str, Metric]:
        """What each metric is and how it is shown, by its name."""
        return METRICS | dict(self.own_metrics)

    @property
    def is_of_contracts(self) -> bool:
        """Whether pensions can fall, or a sponsor pays, in any variant."""
        return any(variant.headline for variant in self.variants)

    def __getitem__(self, variant: int | str) -> Variant:
        if isinstance(variant, int):
            return self.variants[variant]
        named = {each.name: each for each in self.variants}
        if variant not in named:
            raise InputError(f'There is no variant "{variant}". {suggest(variant, named)}')
        return named[variant]

    def interval(self, variant: int | str, metric: str) -> Interval:
        """Find the 95% interval of a difference from the baseline.

        Parameters
        ----------
        variant : int or str
            Its place or its name.
        metric : str
            The metric's name.

        Returns
        -------
        Interval
            Its ends, whether it is within noise, and how many paths would settle that.
        """
        return Interval.of(self[variant].differences[metric], self.paths)

    @property
    def extent(self) -> str:
        """How much was simulated, in words."""
        variants = counted(len(self.variants), "variant")
        paths = counted(self.paths, "path")
        shortest = min(variant.years for variant in self.variants)
        longest = max(variant.years for variant in self.variants)
        span = counted(self.years, "year")
        if shortest < longest:
            span = f"{shortest} to {longest} years"
        if len(self.variants) == 1:
            return f"{paths} over {span}, seed {self.seed}"
        return f"{variants} on the same {paths} over {span}, seed {self.seed}"

    @property
    def table(self) -> "pl.DataFrame":
        """A row for each variant and metric."""
        rows = []
        for variant in self.variants:
            keys = {key: _cell(variant.changes[key], self.grid[key]) for key in self.grid}
            for name, estimate in variant.metrics.items():
                row = {"variant": variant.name, **keys, "metric": name, **attrs.asdict(estimate)}
                if difference := variant.differences.get(name):
                    row |= {"difference": difference.value, "difference_se": difference.se}
                    row |= attrs.asdict(Interval.of(difference, self.paths))
                rows.append(row)
        return _frame(rows)

    @property
    def tables(self) -> dict[str, "pl.DataFrame"]:
        """By name: "metrics", and any that it has figures for.

        Those are "limits", "opening", "years", "chances_below", "cohorts", "groups", "alike",
        "market_values", "price_of_delay" and "trials".
        """
        tables = {"metrics": self.table}
        by_variant: dict[str, Callable[[Variant], Sequence[Mapping[str, Any]]]] = {
            "limits": self._limit_rows,
            "opening": lambda each: each.opening.rows() if each.opening else [],
            "years": lambda each: each.by_year.rows() if each.by_year else [],
            "chances_below": lambda each: each.by_year.chance_rows() if each.by_year else [],
            "cohorts": lambda each: each.cohorts,
            "groups": lambda each: each.groups,
        }
        for name, rows_of in by_variant.items():
            rows = [
                {"variant": each.name, **row} for each in self.variants for row in rows_of(each)
            ]
            if rows:
                tables[name] = _frame(rows)
        if self.alike:
            tables["alike"] = attrs.evolve(self, variants=self.alike.variants).table
        if self[0].values:
            rows = [_value_row(each, line) for each in self.variants for line in each.values]
            tables["market_values"] = _frame(rows)
        if self.pricing:
            tables["price_of_delay"] = _frame(list(map(_price_row, self.variants)))
        if self.optimum:
            trials = _trial_rows(self.optimum)
            columns = {key: [trial[key] for trial in trials] for key in trials[0]}
            rows = [{key: _cell(row[key], columns[key]) for key in row} for row in trials]
            tables["trials"] = _frame(rows)
        return tables

    def _limit_rows(self, variant: Variant) -> list[dict[str, Any]]:
        return [
            attrs.asdict(limit)
            | attrs.asdict(variant.metrics[limit.metric])
            | {"standing": self.standing(variant.name, limit)}
            for limit in self.limits
            if limit.metric in variant.metrics
        ]

    def summary(self) -> dict[str, Any]:
        """Everything but the variants' scenarios, ready for JSON."""
        document = attrs.asdict(self, filter=lambda field, _: field.name not in _FOR_REPORTS)
        for name in ("question", "limits", "alike"):
            if not document[name]:
                del document[name]
        del document["assumptions"], document["own_metrics"], document["start_year"]
        for variant, entry in zip(self.variants, document["variants"], strict=True):
            del entry["scenario_toml"], entry["headline"]
            if variant.opening_assets is None:
                del entry["opening_assets"]
            if self.limits:
                entry["standing"] = self.standing(variant.name)
            for name in ("groups", "uncounted"):
                if not entry[name]:
                    del entry[name]
            if not variant.values:
                del entry["values"], entry["value_differences"]
            if variant.price and not variant.price.bad_case_basis_points:
                del entry["price"]["bad_case_basis_points"]
            entry["intervals"] = {
                name: attrs.asdict(Interval.of(difference, self.paths))
                for name, difference in variant.differences.items()
            }
        return document | assumptions_entry(self.assumptions)


def show_value(value: object) -> str:
    """Give a key's value as it would be typed on the command line."""
    return value if isinstance(value, str) else spell(value)


def _cell(value: object, column: Sequence[object]) -> object:
    """Give a key's value in the type of its column.

    A column is all numbers, all true or false, or else all text.
    """
    kinds = {type(each) for each in column}
    if kinds <= {int, float, type(None)} or kinds == {bool}:
        return float(value) if isinstance(value, int) and float in kinds else value
    return show_value(value)


def _trial_rows(optimum: Optimum) -> Sequence[Mapping[str, Any]]:
    """Give the trials. With a frontier, each weight has a column, and so has being on it."""
    if not optimum.frontier:
        return optimum.trials
    rows = []
    for place, trial in enumerate(optimum.trials):
        weights = {f"{WEIGHTS}.{name}": float(weight) for name, weight in trial[WEIGHTS].items()}
        rest = {key: value for key, value in trial.items() if key != WEIGHTS}
        rows.append(weights | rest | {"on_frontier": place in optimum.frontier.trials})
    return rows


def _value_row(variant: Variant, line: str) -> dict[str, Any]:
    gap = variant.value_differences[line]
    row = {"variant": variant.name, "line": line, **attrs.asdict(variant.values[line])}
    return row | {"difference": gap.value, "difference_se": gap.se}


def _price_row(variant: Variant) -> dict[str, Any]:
    row: dict[str, Any] = {"variant": variant.name}
    for name in ("risk_level", "bonus_basis_points", "pension_share", "bad_case_basis_points"):
        estimate = getattr(variant.price, name, None)
        row |= {name: estimate and estimate.value, f"{name}_se": estimate and estimate.se}
    return row


def _frame(rows: list[dict[str, Any]]) -> "pl.DataFrame":
    import polars as pl

    return pl.DataFrame(rows, infer_schema_length=None)
