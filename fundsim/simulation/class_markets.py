"""Fitting a market of asset classes to the scenario's own curve and inflation, before the run."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array, first
from fundsim.core.formatting import in_a_sentence
from fundsim.core.hooks import CurveHooks, InflationHooks, ModelHooks
from fundsim.core.registry import is_users
from fundsim.core.ticks import MONTH, YEAR, BusinessDays
from fundsim.errors import SettingError
from fundsim.markets import AssetClasses, ConstantInflation, FlatCurve, Sampling
from fundsim.markets.class_table import ClassTable
from fundsim.markets.own_returns import FACTORS, Exposed, OwnReturns, fit_own_returns
from fundsim.simulation.calendars import dates_of
from fundsim.simulation.data_checks import histories_of, sets_of
from fundsim.simulation.opening_markets import PILOT_PATHS, open_economy

_VOLATILITY_GAP = 0.0025
_CORRELATION_GAP = 0.05
"""A class that is further than these from the table gets a note."""


def with_fitted_classes(scenario: Scenario) -> Scenario:
    """Give a market of classes their own returns. Any other market stays as it is."""
    market = scenario.market
    if not isinstance(market, AssetClasses):
        return scenario
    market = attrs.evolve(market, own_returns=None) if market.own_returns else market
    _check(scenario, market)
    table = market.table
    models = market, scenario.curve, scenario.inflation, scenario.correlations, scenario.run.start
    pilot = _Pilot(repr((models, table.classes, table.correlations.tolist())), scenario, market)
    has_files = sets_of(scenario) or histories_of(scenario) or CurveHooks(scenario.curve).opening
    can_be_kept = not (has_files or is_users(scenario.curve) or is_users(scenario.inflation))
    own_returns = _fit(pilot) if can_be_kept else _fit.__wrapped__(pilot)
    fitted: Any = attrs.evolve(market, own_returns=own_returns)
    vars(fitted)["published"] = market.published  # which spares a second reading of its file
    return attrs.evolve(scenario, market=fitted)


def _check(scenario: Scenario, market: AssetClasses) -> None:
    for key in ("portfolio_rates", "portfolio_inflation"):
        if getattr(scenario.correlations, key):
            problem = "must be 0, since the asset classes have their own correlations."
            raise SettingError(f"correlations.{key}", problem)
    for name, each in market.table.classes.items():
        if each.index_linked and not InflationHooks(scenario.inflation).price_moves:
            raise SettingError(
                f"market.classes.{name}.index_linked",
                "needs a price for future inflation, which this model of inflation lacks. Use "
                '"mean-reverting", "local-volatility" or "constant".',
            )


@attrs.frozen
class _Pilot:
    """A fit to make, which the cache knows by what it depends on. Variants usually share that."""

    markets: str
    scenario: Scenario = attrs.field(eq=False)
    market: AssetClasses = attrs.field(eq=False)


@functools.lru_cache(maxsize=16)
def _fit(pilot: _Pilot) -> OwnReturns:
    market = pilot.market
    exposed = _measure(_without_hindsight(pilot.scenario, market), market)
    return fit_own_returns(market.table, exposed, market.premium_multiple)


def replays_rates(scenario: Scenario) -> bool:
    """Tell whether the curve or inflation is one that was observed."""
    is_daily = CurveHooks(scenario.curve).reading is not None
    return is_daily or bool(histories_of(scenario))


def _without_hindsight(scenario: Scenario, market: AssetClasses) -> Scenario:
    """Let observed rates stay as they open. Fitted to what they did, classes would undo it."""
    if not replays_rates(scenario):
        return scenario
    bare = attrs.evolve(scenario, market=_bare(market))
    curve = open_economy(bare, (), range(1), dates=dates_of(scenario)).curve
    rate = min(max(first(curve.zero_rate(market.years)), -0.05), 0.25)
    return attrs.evolve(
        scenario, curve=FlatCurve(rate=rate), inflation=ConstantInflation(), history=Sampling()
    )


def _bare(market: AssetClasses) -> Any:
    """Give the market with no returns of the classes' own."""
    table = market.table
    none = np.zeros(len(table.names))
    loadings = np.zeros((len(none), len(FACTORS) + len(none)))
    own_returns = OwnReturns(table, none, none, loadings, none, table.covariance, 0.0)
    return attrs.evolve(market, own_returns=own_returns)


def _measure(scenario: Scenario, market: AssetClasses) -> Exposed:
    """Measure what exposures alone do, on paths that no run uses, or on a scenario set's first."""
    table = market.table
    exposed = tuple(name for name, each in table.classes.items() if each.has_exposures)
    growth, shocks = _pilot_years(scenario, market, exposed)
    rows = [exposed.index(name) if name in exposed else len(exposed) for name in table.names]
    early = slice(market.years)
    late = slice(market.years, None) if len(growth) > market.years else early
    is_lost = np.asarray((growth <= 0).any(axis=(0, 2)))[: len(exposed)]
    if is_lost.any():
        raise SettingError(
            f"market.classes.{exposed[np.argmax(is_lost)]}",
            "can lose more than all its value in a year, by the curve, inflation and spreads. "
            "Lower its duration, or their volatility.",
        )
    logs = np.log(growth[early])
    sample = np.concatenate([logs, shocks[early]], axis=1)
    # What all paths do in a year is no risk.
    centred = np.hstack([*(sample - sample.mean(axis=2, keepdims=True))])
    covariance = centred @ centred.T / centred.shape[1]
    covariance[np.abs(covariance) < 1e-18] = 0.0
    of_factors = np.eye(len(FACTORS))
    of_factors[0, 1] = scenario.correlations.rates_inflation
    of_factors[1, 0] = of_factors[0, 1]
    return Exposed(
        _mean(growth[early], shocks[early])[[*rows, -1]],
        _mean(growth[late], shocks[: late.stop])[[*rows, -1]],
        covariance[np.ix_(rows, rows)],
        covariance[rows, len(exposed) + 1 :] * _drives(scenario),
        of_factors,
    )


def _drives(scenario: Scenario) -> Array:
    """Mark the factors whose shocks drive their models. A scenario set has shocks of its own."""
    models = {"curve": scenario.curve, "inflation": scenario.inflation}
    files = sets_of(scenario)
    drawn = [ModelHooks(model).is_random and key not in files for key, model in models.items()]
    return np.array([*drawn, True, True], float)


def _pilot_years(
    scenario: Scenario, market: AssetClasses, exposed: tuple[str, ...]
) -> tuple[Array, Array]:
    """Give the growth by year, class and path, with cash last, and each year's shocks likewise."""
    years = market.years * (1 if np.isnan(market.table.later_returns).all() else 2)
    paths = PILOT_PATHS
    if files := sets_of(scenario).values():
        years = min(years, *(int(each.years) for each in files))
        paths = range(min(len(paths), *(each.stored.shape[0] for each in files)))
    run = attrs.evolve(scenario.run, seed=0, years=years)
    pilot = attrs.evolve(scenario, market=_bare(market), run=run)
    is_daily = CurveHooks(scenario.curve).business_days is not None
    dates = dates_of(pilot) if is_daily else None
    step = BusinessDays(1) if is_daily else MONTH
    economy = open_economy(pilot, exposed, paths, step=step, dates=dates)
    growth = np.ones((years, len(exposed) + 1, len(paths)))
    shocks = np.zeros((years, len(FACTORS), len(paths)))
    for year in range(years):
        for returns in economy.advance((year + 1) * YEAR - economy.tick):
            for place, name in enumerate((*exposed, "")):
                growth[year, place] *= 1 + returns.cash + returns.by_asset.get(name, 0.0)
            for place, factor in enumerate(FACTORS):
                shocks[year, place] += returns.step.years**0.5 * returns.step.normal(factor)
    return growth, shocks


def _mean(growth: Array, shocks: Array) -> Array:
    """Give each class's mean growth. The shocks, whose mean is known, take out most noise."""
    by_path = growth.mean(axis=0).T
    controls = shocks.reshape(-1, shocks.shape[-1]).T
    if len(controls) < 5 * controls.shape[1]:
        return np.asarray(by_path.mean(axis=0))
    design = np.column_stack([np.ones(len(controls)), controls])
    return np.asarray(by_path[0] + np.linalg.lstsq(design, by_path - by_path[0])[0][0])


def notes_on_classes(scenario: Scenario, held: Sequence[str]) -> Iterator[str]:
    """Say where the classes that are `held` are not as the table has them."""
    market = scenario.market
    if not (isinstance(market, AssetClasses) and market.own_returns):
        return
    table = market.table
    yield from table.notes
    places = [place for place, name in enumerate(table.names) if name in held]
    yield from _on_gaps(table, market.own_returns.covariance, places)
    with_duration = [table.names[p] for p in places if table.classes[table.names[p]].duration]
    if replays_rates(scenario) and with_duration:
        yield (
            f"The observed rates move {in_a_sentence(with_duration)} on top of the volatility that "
            "the table gives."
        )
    elif places and not with_duration and ModelHooks(scenario.curve).is_random:
        yield (
            "No class has a duration, so none moves with the curve or offsets a move in the "
            "liabilities. For bonds, set market.classes.NAME.duration."
        )


def _on_gaps(table: ClassTable, covariance: Array, places: Sequence[int]) -> Iterator[str]:
    names = table.names
    volatilities = np.sqrt(np.diag(covariance))
    wilder = [
        f"{names[place]} ({volatilities[place]:.1%} against {table.volatilities[place]:.1%})"
        for place in places
        if volatilities[place] - table.volatilities[place] > _VOLATILITY_GAP
    ]
    if wilder:
        yield (
            "The curve, prices, spreads and currencies alone give a higher volatility than the "
            f"table does to {in_a_sentence(wilder)}."
        )
    risky = [place for place in places if table.volatilities[place]]
    reached = {
        (one, other): covariance[one, other] / volatilities[one] / volatilities[other]
        for one, other in itertools.combinations(risky, 2)
    }
    gaps = {pair: abs(figure - table.correlations[pair]) for pair, figure in reached.items()}
    if gaps and max(gaps.values()) > _CORRELATION_GAP:
        one, other = max(gaps, key=gaps.__getitem__)
        yield (
            "The classes' exposures do not allow all the table's correlations. The furthest off "
            f"is that of {names[one]} with {names[other]}, at {reached[one, other]:.2f} against "
            f"{table.correlations[one, other]:.2f}. `fundsim market` shows them all."
        )
