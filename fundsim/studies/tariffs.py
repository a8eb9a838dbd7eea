"""What a fund offers one member: its tariff, and a statement of their pension."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import attrs
import numpy as np

from fundsim.agents import Cohort, Membership
from fundsim.config import Scenario, ScenarioSource
from fundsim.core.arrays import first, total
from fundsim.core.words import Words
from fundsim.engine.offer import BUILT_IN_RIGHTS
from fundsim.errors import InputError, suggest
from fundsim.liabilities import Demography
from fundsim.results.cohort_outcomes import MEASURES
from fundsim.simulation import loading
from fundsim.simulation.job import Job, Options, takes_options
from fundsim.simulation.loading import Location
from fundsim.simulation.open_block import opened
from fundsim.simulation.plan import make_plan, words_over_the_run
from fundsim.simulation.run import execute
from fundsim.studies.contracts import is_judged_by_pensions

if TYPE_CHECKING:
    import polars as pl

_ABOUT_CAREERS = (
    "Some of this cohort join late or leave early. Unless a row names a status, it is the average "
    "over all of them, and not what a whole career earns."
)
AMOUNTS = (
    "active_first_pension",
    "deferred_first_pension",
    "first_pension",
    "real_first_pension",
    "pension",
    "real_pension",
    "net_to_surplus",
    "real_first_income",
    "lump_sum",
    "tariff_gain",
    "rights_before_conversion",
    "capital_after_conversion",
    "compensation",
)


def tariff(
    source: ScenarioSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
) -> "pl.DataFrame":
    """Work out the yearly pension that 100 buys at the opening, at each age below the pension age.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    overrides, plugins
        As in `run`.

    Returns
    -------
    polars.DataFrame
        A row for each age, and for each `group` if there are groups. `lifelong`, `rolling` and
        `market` add up to `pension`, and a product's own rights have a column each. The 100 is
        split between the market `value` of what is bought and `to_surplus`.
    """
    import polars as pl

    scenario = _with_members(loading.scenario(source, overrides=overrides, plugins=plugins))
    with opened(make_plan(scenario), paths=1) as block:
        people = block.books.members.demography
        cohorts = block.agent(Membership).cohorts
        table = people.table
        rows = [
            _purchase(cohorts[subcohort], subcohort, people)
            for cohort in reversed(people.living(0))
            for subcohort in table.subcohorts_of(cohort)
            if people.is_working(table.of_subcohort(subcohort).start, 0)
            # What a late retirer pays in is priced by the recalculation.
            and people.opening_ages[cohort] < people.pension_ages[cohort]
        ]
    return pl.DataFrame(rows, infer_schema_length=None).fill_null(0)


def _purchase(buyers: Cohort, subcohort: int, people: Demography) -> dict[str, Any]:
    """Work out what 100 buys. The fund that it is paid into is thrown away afterwards."""
    cohort, group = people.table.cohort_and_group(subcohort)
    own = people.table.of_subcohort(subcohort)
    rows = range(own.start, own.stop)
    usual = people.contribution(rows[0], 0)
    pay = 100 * people.pay(rows[0], 0) / usual if people.has_pay and usual else 0.0
    amounts, worths = zip(*(buyers.contribute(row, 0, 100.0, pay) for row in rows), strict=True)
    bought = dict.fromkeys(BUILT_IN_RIGHTS, 0.0) | {k: first(v) for k, v in amounts[0].items()}
    value = first(total(np.array(worths) * people.shares(own, 0)))
    return {
        "age": people.opening_ages[cohort],
        "pension_age": people.pension_ages[cohort],
        **({"group": group} if group else {}),
        "pension": sum(bought[name] for name in BUILT_IN_RIGHTS),
        **bought,
        "value": value,
        "to_surplus": 100 - value,
    }


@attrs.frozen(kw_only=True)
class Statement:
    """One member's pension, as a distribution over paths.

    Attributes
    ----------
    scenario, born, retirement_age, paths
        Whose pension it is, and how many paths it rests on.
    contribution : float
        A year's, in the opening year's money. It grows as the scenario's does.
    figures : polars.DataFrame
        The member's rows of `Result.cohorts`, or of `Result.groups` for one of a `group`.
    groups : polars.DataFrame or None
        The cohort's rows of `Result.groups`, with each group's own contribution.
    notes, assumptions : tuple of str
        What may surprise, and what the figures rest on.
    words : Words
        The fund's own terms, and the currency of the amounts.
    idle_measures : tuple of str
        Those among the figures that say nothing under this contract, and are not printed.
    """

    scenario: str
    born: int
    retirement_age: int
    contribution: float
    paths: int
    figures: "pl.DataFrame"
    notes: tuple[str, ...]
    assumptions: tuple[str, ...] = ()
    group: str | None = None
    groups: "pl.DataFrame | None" = None
    words: Words = attrs.field(factory=Words)
    idle_measures: tuple[str, ...] = ()


@takes_options()
def statement(
    source: ScenarioSource,
    *,
    born: int,
    contribution: float | None = None,
    group: str | None = None,
    **options: Unpack[Options],
) -> Statement:
    """Work out what one member gets, as a distribution over paths.

    It is their cohort's pension, scaled to their contribution, which they are taken to have paid in
    the past too. Unless `years` is given, the run lasts until they are 90.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    born : int
        The member's year of birth.
    contribution : float, optional
        What they pay in a year. By default, it is their cohort's.
    group : str, optional
        The member's group. By default, the figures are the means over the whole cohort.
    **options

    Returns
    -------
    Statement
        Their pension at each age, and its return.
    """
    import polars as pl

    job = Job(**options)
    if job.out is not None:
        raise InputError("A statement is not saved as a folder. Use its figures, or --json.")
    scenario = _with_members(job.scenario(source))
    assert scenario.members
    if group is not None and group not in scenario.members.groups:
        hint = suggest(group, scenario.members.groups) if scenario.members.groups else ""
        raise InputError(f'{scenario.name} has no group "{group}". {hint}'.strip())
    if len(scenario.members.groups) == 1:
        group = None  # that is the whole cohort
    run = scenario.run
    age = scenario.run.start.year - born
    if not -200 < age < scenario.members.maximum_age:
        raise InputError(f"born is {born}, but nobody of that year is a member from {run.start}.")
    paths = job.paths or min(run.paths, run.cohort_paths or 2000)
    sizes = {
        "run.paths": paths,
        "run.cohort_paths": paths,
        "run.years": job.years or max(91 - age, 5),
    }
    plan = make_plan(loading.scenario(scenario, overrides=sizes))
    people = Demography.of(plan.scenario.terms)
    cohort = people.cohort_aged(age, 0)
    if not people.has_stake[people.rows_of(cohort, group)].any() or not plan.cohort_paths:
        reason = (
            "has no members" if plan.cohort_paths else 'is not followed when insolvency is "stop"'
        )
        raise InputError(f"born is {born}, but in this run that cohort {reason}.")

    usual = people.opening_contribution(cohort, group)
    if contribution is not None and not (0 < contribution < math.inf and usual):
        raise InputError(
            f"contribution is {contribution:g}, but it and the cohort's must be above 0."
        )
    result = execute(plan, workers=job.workers, progress=job.progress)
    measures = [name for name in MEASURES if name != "guaranteed_share" or not result.headline]
    is_wanted = (pl.col("birth_year") == born) & pl.col("measure").is_in(measures)
    own = result.cohorts.filter(is_wanted)
    groups = None if result.groups is None else result.groups.filter(is_wanted)
    if group and groups is not None:
        own = groups.filter(group=group).drop("group")
    subcohorts = {people.table.subcohort[row] for row in _rows_with_a_stake(people, cohort, group)}
    ages = sorted({people.retirement_ages[each] for each in subcohorts})
    notes = [*plan.notes, *result.uncounted]
    if people.careers:
        notes.append(_ABOUT_CAREERS)
    if len(ages) > 1:
        notes.append(
            f"This cohort's groups retire at different ages, from {ages[0]} to {ages[-1]}."
        )
    # Where gains and losses are passed on, the member's own return goes through the surplus.
    idle = ["net_to_surplus"] if is_judged_by_pensions(plan) else []
    if not any(own.filter(measure="guaranteed_share")["mean"]):
        idle.append("guaranteed_share")
    scale = (
        pl.when(pl.col("measure").is_in(AMOUNTS))
        .then(contribution / usual if contribution else 1.0)
        .otherwise(1.0)
    )
    return Statement(
        scenario=scenario.name,
        born=born,
        retirement_age=ages[0] if len(ages) == 1 else people.pension_ages[cohort],
        contribution=contribution or usual,
        paths=plan.paths,
        figures=own.with_columns(pl.col(pl.Float64) * scale),
        notes=tuple(notes),
        assumptions=result.assumptions,
        group=group,
        groups=groups,
        words=words_over_the_run(plan),
        idle_measures=tuple(idle),
    )


def _rows_with_a_stake(people: Demography, cohort: int, group: str | None) -> list[int]:
    rows = people.rows_of(cohort, group)
    return [row for row in range(rows.start, rows.stop) if people.has_stake[row]]


def _with_members(scenario: Scenario) -> Scenario:
    if not scenario.members:
        raise InputError(f'{scenario.name} has no members. It needs liabilities.model = "cohorts".')
    return scenario
