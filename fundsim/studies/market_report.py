"""`market_report`: what a scenario's markets do, to check them before they are trusted."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import attrs
import numpy as np

from fundsim.assets import Allocation
from fundsim.config import ScenarioSource
from fundsim.core.arrays import Array
from fundsim.core.formatting import in_a_sentence
from fundsim.core.guard import OUTSIDE_A_RUN
from fundsim.core.hooks import MarketHooks
from fundsim.core.registry import name_of
from fundsim.core.ticks import MONTH, YEAR
from fundsim.errors import InputError
from fundsim.markets import AssetClasses, ScenarioSet
from fundsim.markets.assets import dated_asset, own_assets
from fundsim.reports import analysis_charts as draw
from fundsim.reports.amounts import percent
from fundsim.results import Estimate, mean
from fundsim.results.analysis import Analysis, Exhibit, Panel, frame
from fundsim.simulation.data_checks import sets_of
from fundsim.simulation.driver import Run, Task, run_together
from fundsim.simulation.job import Job, Options, columns, takes_options
from fundsim.simulation.opening_markets import (
    available_assets,
    months_of,
    open_blend,
    opening_curve,
    series_of,
    traded_assets,
)
from fundsim.simulation.plan import Plan
from fundsim.simulation.probes import Readings, joined
from fundsim.simulation.risk_neutral import without_premia
from fundsim.studies.market_classes import beside_the_table
from fundsim.studies.variants import with_run

_MOST_PATHS = 10_000
_MARTINGALE_YEARS = 10
_BLOCK = 5000
_ON_BONDS = " Bonds are ten-year zero-coupon ones, rolled monthly."
_SURPRISE = 4  # standard errors


@takes_options()
def market_report(source: ScenarioSource, **options: Unpack[Options]) -> Analysis:
    """Describe a scenario's markets: returns, volatilities, correlations and a martingale test.

    Unless `paths` is given, it takes at most 10,000.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    **options

    Returns
    -------
    Analysis
        Its findings, tables and charts.
    """
    job = Job(**options)
    plan = job.plan(source, most_paths=_MOST_PATHS)
    assets = _assets_shown(plan)
    names = (*map(series_of, assets), "portfolio", "cash")
    years = plan.scenario.run.years
    in_a_year = YEAR // _period(plan)
    often = {12: "monthly", 4: "quarterly", 1: "yearly"}[in_a_year]
    run = survey(plan, assets)
    martingales, notes = _martingales(plan, assets)
    run_together([run, *martingales], job.workers, job.progress)
    seen = run.outcome
    returns = [
        {"asset": name} | columns(statistics(seen, place, years, in_a_year))
        for place, name in enumerate(names)
    ]
    tests = [row for each in martingales for row in each.outcome]
    correlations = _correlations(seen, names, in_a_year * years)
    tables = {"returns": frame(returns), "correlations": frame(correlations)}
    exhibits = [
        Exhibit(
            "returns",
            "Returns",
            {"asset": "", "sharpe_ratio": ".2f", "*": ".2%"},
            f"Before tax: each path's mean and standard deviation of {often} returns, scaled to a "
            f"year.{_ON_BONDS if _has_plain_bonds(plan, assets) else ''}",
        ),
        Exhibit(
            "correlations",
            "Correlations",
            {"asset": "", "*": ".2f"},
            f"Of {often} returns above cash.",
        ),
    ]
    stated = beside_the_table(plan, assets, seen["growth"])
    tables |= stated.tables
    if stated.exhibits:  # whose yearly correlations take the place of the monthly ones
        exhibits[1:] = stated.exhibits
    if tests:
        tables["martingale"] = frame(tests)
        caption = (
            "With no risk premia, 1 that is invested must be worth 1 on average, discounted at "
            f"cash. It passes if it is within {_SURPRISE} standard errors of that."
        )
        exhibits.append(
            Exhibit("martingale", "Martingale test", {"value": ".4f", "*": ""}, caption)
        )
    return job.conclude(
        "market report",
        plan,
        assumptions=(),  # its findings are the assumptions
        findings=list(_findings(returns[-2], tests)),
        tables=tables,
        exhibits=exhibits,
        panels=list(_fans(seen, names)),
        notes=notes,
    )


def _has_plain_bonds(plan: Plan, assets: Sequence[str]) -> bool:
    return "bonds" in assets and "bonds" not in own_assets(plan.scenario.market)


def _assets_shown(plan: Plan) -> tuple[str, ...]:
    """Name all that the markets have. Of a table's classes, which can be many, name those held."""
    if isinstance(plan.scenario.market, AssetClasses):
        return traded_assets(plan.scenario, plan.allocation) or ()
    return available_assets(plan.scenario)


def survey(plan: Plan, assets: Sequence[str]) -> Run[Readings]:
    """Describe a run of the markets alone, which gives running sums by year, asset and path.

    The portfolio and cash come last.
    """
    held = plan.allocation or Allocation.fixed({"equity": 1.0})
    more = [asset for asset in assets if asset not in held.assets]
    weights = np.pad(held.weights, ((0, len(more)), (0, 0)))
    watched = Allocation((*held.assets, *more), weights, held.first_month)
    work = functools.partial(_survey, watched, (*map(series_of, assets), "portfolio", "cash"))
    return Run(plan, Task(work, _joined, largest_block=_BLOCK))


def _joined(plan: Plan, blocks: list[Readings]) -> Readings:
    return joined(blocks)


def _period(plan: Plan) -> int:
    """Give the ticks over which a return is measured.

    A scenario set has no risk within its period, so returns are measured over whole ones.
    """
    return max([MONTH, *(each.ticks for each in sets_of(plan.scenario).values())])


def _compounded(months: Iterator[dict[str, Array]], count: int) -> Iterator[dict[str, Array]]:
    """Compound so many months at a time. Each return stays the one above that of cash."""
    for so_far in months:
        for month in itertools.islice(months, count - 1):
            before = 1 + so_far["cash"]
            cash = 1 + month["cash"]
            so_far = {
                name: (before + so_far[name]) * (cash + month[name]) - before * cash
                for name in month
            } | {"cash": before * cash - 1}
        yield so_far


@OUTSIDE_A_RUN.watching()
def _survey(allocation: Allocation, names: Sequence[str], plan: Plan, block: range) -> Readings:
    blend = open_blend(plan.scenario, allocation, block)
    economy = blend.economy
    funded = _is_funded(names, plan)
    sums = np.zeros((len(names), len(block)))
    squares = np.zeros_like(sums)
    is_not_cash = (np.arange(len(names)) < len(names) - 1)[:, None]
    growth = np.ones_like(sums)
    products = np.zeros((len(names), *sums.shape))
    yearly: list[dict[str, Array]] = []

    def note_year() -> None:
        levels = {"rate": economy.curve.zero_rate(10), "prices": economy.price_index}
        levels["long_rate"] = economy.curve.continuous_rate(30)
        figures = {name: np.broadcast_to(level, len(block)) for name, level in levels.items()}
        yearly.append(figures | {"sums": sums, "squares": squares, "growth": growth})

    note_year()
    months = months_of(blend, 12 * plan.scenario.run.years)
    for period in _compounded(months, _period(plan) // MONTH):
        excess = np.array([period[name] for name in names])
        whole = excess + period["cash"] * funded
        sums = sums + whole
        squares = squares + whole**2
        products += excess[:, None] * excess
        growth = growth * (1 + excess + period["cash"] * is_not_cash)
        if economy.tick % YEAR == 0:
            note_year()
    by_year = {name: np.array([year[name] for year in yearly]) for name in yearly[0]}
    return by_year | {"products": products, "funded": np.repeat(funded, len(block), 1)}


def _is_funded(names: Sequence[str], plan: Plan) -> Array:
    """Give 1 for each asset that earns the return on cash too, and 0 for the others.

    A swap or a future ties up no cash. Nor does cash earn itself twice.
    """
    overlays = ["inflation_swaps", "cash"]
    if not isinstance(plan.scenario.market, AssetClasses | ScenarioSet):
        overlays += ["commodities", "premia", "credit"]
    return np.array([[float((dated_asset(name) or (name,))[0] not in overlays)] for name in names])


def statistics(seen: Readings, place: int, years: int, in_a_year: int = 12) -> dict[str, Estimate]:
    """Give one asset's return, volatility and Sharpe ratio over the first years."""
    sums = seen["sums"][years]
    periods = in_a_year * years
    if periods < 2:
        raise InputError("A volatility needs two returns or more. Run for at least 2 years.")
    spread = np.maximum(seen["squares"][years, place] - sums[place] ** 2 / periods, 0)
    volatility = np.sqrt(in_a_year * spread / (periods - 1))
    excess = (sums[place] - seen["funded"][place] * sums[-1]) / years
    if place % len(sums) == len(sums) - 1:
        return {"return": mean(sums[-1] / years), "volatility": mean(volatility)}
    figures = {"return": mean(excess + sums[-1] / years), "above_cash": mean(excess)}
    risk = mean(volatility)
    figures["volatility"] = risk
    if risk.value > 1e-6:
        ratio = excess.mean() / risk.value
        figures["sharpe_ratio"] = Estimate(
            float(ratio), mean((excess - ratio * volatility) / risk.value).se
        )
    return figures


def _correlations(seen: Readings, names: Sequence[str], periods: int) -> Iterator[dict[str, Any]]:
    means = (seen["sums"][-1] - seen["funded"] * seen["sums"][-1, -1]).mean(axis=-1) / periods
    covariance = seen["products"].mean(axis=-1) / periods - np.outer(means, means)
    spreads = np.sqrt(np.where(np.diag(covariance) > 1e-14, np.diag(covariance), np.nan))
    for name, row in zip(names[:-1], covariance / np.outer(spreads, spreads), strict=False):
        yield {"asset": name} | dict(zip(names[:-1], row.tolist(), strict=False))


@OUTSIDE_A_RUN.watching()
def _martingales(
    plan: Plan, assets: Sequence[str]
) -> tuple[list[Run[list[dict[str, Any]]]], list[str]]:
    """Describe the martingale test, if any asset can take it, with notes on those that cannot."""
    neutral, lacking = without_premia(plan)
    lacking += [key for key in sets_of(plan.scenario) if key != "inflation"]
    notes = [
        f'The {key} "{name_of(getattr(plan.scenario, key))}" has no form without risk premia, so '
        "it is not tested."
        for key in lacking
    ]
    own = set(MarketHooks(plan.scenario.market).assets or ())
    sources = {a: "curve" if a == "bonds" and a not in own else "market" for a in assets}
    tested = [asset for asset in assets if sources[asset] not in lacking]
    if not tested:
        return [], notes
    years = min(plan.scenario.run.years, _MARTINGALE_YEARS)
    return [martingale_test(neutral, tested, years, with_bond="curve" not in lacking)], notes


def martingale_test(
    plan: Plan, assets: Sequence[str], years: int, *, with_bond: bool
) -> Run[list[dict[str, Any]]]:
    """Describe the run that finds what 1 in each risky asset is worth later, discounted at cash."""
    run = survey(attrs.evolve(plan, scenario=with_run(plan.scenario, years=years)), assets)
    reduce = functools.partial(_martingale_rows, assets, with_bond)
    return Run(run.plan, Task(run.task.work, reduce, largest_block=_BLOCK))


@OUTSIDE_A_RUN.watching()
def _martingale_rows(
    assets: Sequence[str], with_bond: bool, plan: Plan, blocks: list[Readings]
) -> list[dict[str, Any]]:
    years = plan.scenario.run.years
    growth = joined(blocks)["growth"][-1]
    values = dict(zip(assets, growth / growth[-1], strict=False))
    if with_bond:
        curve = opening_curve(plan.scenario, plan.allocation)
        price = curve.prices(np.array([float(years)]))
        values["a bond held to maturity"] = 1 / (price.item() * growth[-1])
    rows = []
    for name, value in values.items():
        if np.abs(value - 1).max() < 1e-9:  # with no risk, there is nothing to test
            continue
        found = mean(value)
        passes = abs(found.value - 1) <= _SURPRISE * (found.se or 0) + 1e-9
        rows.append(
            {"asset": name, "years": years}
            | columns({"value": found})
            | {"outcome": "passes" if passes else "FAILS"}
        )
    return rows


def _findings(portfolio: Mapping[str, Any], tests: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    earned = Estimate(portfolio["return"], portfolio["return_se"])
    excess = portfolio["above_cash"]
    premium = percent(Estimate(abs(excess), portfolio["above_cash_se"]), 2)
    against_cash = f"{premium} {'above' if excess > 0 else 'below'} cash"
    if premium == "0.00%":
        against_cash = "the same as cash"
    volatility = percent(Estimate(portfolio["volatility"], portfolio["volatility_se"]))
    yield (
        f"The portfolio returns {percent(earned, 2)} a year, which is {against_cash}, with a "
        f"volatility of {volatility}."
    )
    failed = [test["asset"].replace("_", " ") for test in tests if test["outcome"] != "passes"]
    check = "Without its reward for risk, an asset must earn what cash does. That test"
    if failed:
        yield f"{check} fails for {in_a_sentence(failed)}."
    elif tests:
        yield f"{check} passes."


def _fans(seen: Readings, names: Sequence[str]) -> Iterator[Panel]:
    growth = {name: seen["growth"][:, place] for place, name in enumerate(names[:-1])}
    return draw.market_fans(seen["rate"], seen["prices"], growth)
