"""From the blocks' tallies to a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fundsim.config import commented_toml, plain
from fundsim.core.arrays import Array, first
from fundsim.core.hooks import BonusHooks, LiabilityHooks
from fundsim.core.ticks import YEAR
from fundsim.policies import required_return, return_to_keep_up
from fundsim.results import (
    METRICS,
    QUANTILES,
    Estimate,
    Result,
    mean,
    measure,
    notable_paths,
    ratio,
)
from fundsim.results.cohort_outcomes import CohortOutcomes, cohort_table, group_table
from fundsim.results.metrics import has_funding_ratio
from fundsim.results.years import ByYear
from fundsim.simulation.assumptions import assumptions
from fundsim.simulation.board_limits import limits_of
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.delays import delays
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.opening_markets import opening_curve
from fundsim.simulation.opening_sheet import opening_sheet
from fundsim.simulation.plan import Plan, words_over_the_run
from fundsim.simulation.record_outcomes import Tally, series_of
from fundsim.simulation.record_outside_money import notes_on_outside_money
from fundsim.simulation.spill import Spill

if TYPE_CHECKING:
    import polars as pl


class Pooled(NamedTuple):
    """The tallies of all blocks, taken together."""

    outcomes: dict[str, Array]
    chances: Array
    """The chances of the two bad states, by month-end."""
    cohorts: CohortOutcomes


def pool_tallies(tallies: Sequence[Tally]) -> Pooled:
    """Join the blocks' tallies, path after path."""
    outcomes = {
        name: np.concatenate([tally.outcomes[name] for tally in tallies])
        for name in tallies[0].outcomes
    }
    counts = np.sum([tally.bad_states for tally in tallies], axis=0)
    cohorts = _pool_cohorts([tally.cohorts for tally in tallies if tally.cohorts])
    return Pooled(outcomes, counts / len(outcomes["bonus"]), cohorts)


def pool_years(tallies: Sequence[Tally], lone_error: float | None) -> ByYear | None:
    blocks = [tally.years for tally in tallies if tally.years]
    if not blocks:
        return None
    series = np.concatenate([each.series for each in blocks], axis=-1).astype(float)
    return ByYear.of(series, np.sum([each.counts for each in blocks], axis=0), lone_error)


def uncounted_in(tallies: Sequence[Tally]) -> tuple[str, ...]:
    return tuple(sorted({reason for tally in tallies for reason in tally.uncounted}))


def _pool_cohorts(blocks: Sequence[CohortOutcomes]) -> CohortOutcomes:
    if len(blocks) <= 1:
        return blocks[0] if blocks else {}
    fullest_first = sorted(blocks, key=len, reverse=True)
    keys = dict.fromkeys(key for each in fullest_first for key in each)
    # A cause that arises on no path of a block has moved nothing there.
    blanks = [np.zeros(len(next(iter(each.values())))) for each in blocks]
    pairs = list(zip(blocks, blanks, strict=True))
    return {key: np.concatenate([each.get(key, blank) for each, blank in pairs]) for key in keys}


def assemble(
    plan: Plan, tallies: Sequence[Tally], fans: Array, spill: Spill, export_paths: int
) -> Result:
    """Make a run's result from its blocks' tallies and its yearly series."""
    import polars as pl

    scenario = plan.scenario
    series = series_of(plan)
    outcomes, chances, cohorts = pool_tallies(tallies)
    notable = notable_paths(outcomes)
    lone_error = plan.lone_error
    if not has_funding_ratio(headline(scenario)):
        # Among paths with the same deepest cut, the worst has the lowest pension.
        notable["worst"] = int(np.argmax(outcomes["deepest_cut"] - 1e-9 * outcomes["real_pension"]))

    years = _years(plan)
    exported = sorted({*notable.values(), *range(min(export_paths, plan.paths))})
    columns = spill.columns(exported).reshape(-1, len(series))
    paths = (
        pl.DataFrame({"path": exported})
        .join(years, how="cross", maintain_order="left_right")
        .with_columns(**dict(zip(series, columns.T, strict=True)))
    )

    from_outside = [tally.outside_money for tally in tallies]
    return Result(
        scenario=plain(scenario),
        scenario_toml=commented_toml(scenario),
        inputs=input_hashes(scenario),
        notes=(*plan.notes, *notes_on_outside_money(from_outside, plan.paths)),
        readings=plan.readings,
        assumptions=assumptions(plan),
        governance=plan.governance,
        messages=plan.messages,
        delays=delays(plan),
        headline=headline(scenario),
        metrics=measure(outcomes, lone_error, METRICS | plan.own_metrics),
        own_metrics=plan.own_metrics,
        surplus_returns=_surplus_returns(plan, np.hstack([tally.earnings for tally in tallies])),
        notable_paths=notable,
        outcomes=pl.DataFrame({"path": np.arange(plan.paths), **outcomes}),
        quantiles=fan_table(plan, fans),
        bad_states=bad_state_table(plan, chances),
        paths=paths,
        cohorts=cohort_table(cohorts, lone_error),
        groups=group_table(cohorts, lone_error),
        uncounted=uncounted_in(tallies),
        words=words_over_the_run(plan),
        opening=opening_sheet(plan),
        by_year=pool_years(tallies, lone_error),
        limits=limits_of(scenario),
    )


def _years(plan: Plan) -> "pl.DataFrame":
    import polars as pl

    dates = list(map(plan.dates.date_of, range(0, plan.horizon + 1, YEAR)))
    return pl.DataFrame({"year": range(len(dates)), "date": dates})


def fan_table(plan: Plan, fans: Array) -> "pl.DataFrame":
    """Lay the quantiles out with a row for each series, year and level."""
    import polars as pl

    series = series_of(plan)
    years = _years(plan)
    cells = (
        pl.DataFrame({"series": series})
        .join(years, how="cross", maintain_order="left_right")
        .join(pl.DataFrame({"quantile": QUANTILES}), how="cross", maintain_order="left_right")
    )
    by_year = fans.reshape(len(years), len(series), 2, -1)
    values, errors = by_year.transpose(2, 1, 0, 3).reshape(2, -1)
    return cells.with_columns(value=values, se=pl.Series(errors).fill_nan(plan.lone_error))


def bad_state_table(plan: Plan, chances: Array) -> "pl.DataFrame":
    """Lay the chances of the bad states out by month-end, with their standard errors."""
    import polars as pl

    with np.errstate(invalid="ignore"):
        chance_errors = np.sqrt(chances * (1 - chances) / (plan.paths - 1))
    return pl.DataFrame(
        {
            "date": list(map(plan.dates.date_of, plan.calendars["record"].ticks[1:])),
            "budget_violation": chances[:, 0],
            "budget_violation_se": chance_errors[:, 0],
            "negative_surplus": chances[:, 1],
            "negative_surplus_se": chance_errors[:, 1],
        }
    ).fill_nan(plan.lone_error)


def _surplus_returns(plan: Plan, earnings: Array) -> dict[str, Estimate]:
    """Set the return that the surplus needs by the papers' formulas beside what it gets.

    `earnings` has rows of gains, of the surplus that earned them, and of prices at the end.
    """
    scenario = plan.scenario
    gains, surplus, prices = earnings
    kept = 1 - scenario.tax.effective_rate
    rule = BonusHooks(scenario.board.bonus)
    has_surplus = scenario.fund.funding_ratio > 1 and surplus.sum() > 0
    if not (rule.is_barrier and rule.threshold and has_surplus):
        return {}
    curve = opening_curve(scenario, plan.allocation)
    cash = kept * first(curve.cash_return(1))
    long = kept * first(curve.zero_rate(10))
    stated = LiabilityHooks(scenario.liabilities).stated_growth
    if stated is not None:
        long = stated
    inflation = mean(np.expm1(np.log(prices) / scenario.run.years)).value
    fund = {
        "threshold": rule.threshold,
        "funding_ratio": scenario.fund.funding_ratio,
        "cash_rate": cash,
    }
    costs = scenario.expenses.asset_share
    simulated = ratio(kept * gains, surplus)
    # The formula divides by the surplus, of which a barrier of 1 would leave none.
    at_the_barrier = fund | {"funding_ratio": max(rule.threshold, 1 + 1e-9)}
    return {
        "needed_at_the_barrier": Estimate(
            required_return(bonus=inflation, reserve_growth=long, **at_the_barrier), 0.0
        ),
        "needed_from_the_opening": Estimate(
            return_to_keep_up(inflation=inflation, term_premium=long - cash, costs=costs, **fund),
            0.0,
        ),
        "simulated": Estimate(
            simulated.value, plan.lone_error if simulated.se is None else simulated.se
        ),
    }
