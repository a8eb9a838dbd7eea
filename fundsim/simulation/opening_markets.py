"""Opening a scenario's markets, and settling its portfolio's weights before the run."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from fundsim.assets import Allocation, Blend
from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.core.business_days import Dates
from fundsim.core.guard import Guard
from fundsim.core.hooks import InflationHooks, MarketHooks, PortfolioHooks
from fundsim.core.registry import is_users
from fundsim.core.ticks import MONTH
from fundsim.data.labels import class_key
from fundsim.errors import SettingError, suggest
from fundsim.markets import AssetClasses, Curve, Economy, History, ScenarioSet, Shocks
from fundsim.markets.assets import dated_asset, own_assets
from fundsim.simulation.calendars import dates_of
from fundsim.simulation.data_checks import forecast_months, months_replayed, sets_of

PILOT_PATHS = range(10**9, 10**9 + 2000)
"""Paths that no run uses, on which a model is measured."""
_PILOT_MONTHS = 60


def open_economy(
    scenario: Scenario,
    assets: tuple[str, ...] | None,
    paths: range,
    *,
    step: int = MONTH,
    dates: Dates | None = None,
    past_months: int = 0,
    guard: Guard | None = None,
) -> Economy:
    """Open a scenario's markets on some paths, for these `assets` or the market's one return."""
    run = scenario.run
    dates = dates or Dates(scenario.run.start)
    economy: Economy = Economy(
        scenario.market,
        scenario.curve,
        scenario.inflation,
        assets,
        shocks=Shocks(run.seed, paths, run.start, scenario.correlations, scenario.history, dates),
        step=step,
        past_months=past_months,
        guard=guard or Guard(paths, lambda: dates.date_of(economy.tick)),
    )
    return economy


def traded_assets(scenario: Scenario, allocation: Allocation | None) -> tuple[str, ...] | None:
    """Name the assets of an allocation that the markets price. A user's own kind prices itself."""
    if not allocation:
        return None
    return tuple(name for name in allocation.assets if _is_available(scenario, name))


def opening_curve(scenario: Scenario, allocation: Allocation | None) -> Curve:
    """Give the curve with which the first path opens."""
    assets = traded_assets(scenario, allocation)
    return open_economy(scenario, assets, range(1), dates=dates_of(scenario)).curve


def open_blend(
    scenario: Scenario, allocation: Allocation | None, paths: range, *, past_months: int = 0
) -> Blend:
    """Open a scenario's markets with a portfolio of constant weights in them, and no fund."""
    assets = traded_assets(scenario, allocation)
    economy = open_economy(scenario, assets, paths, past_months=past_months)
    return Blend(economy, allocation, np.ones(len(paths)), scenario.market_portfolio)


def months_of(portfolio: Blend, count: int, step: int = MONTH) -> Iterator[dict[str, Array]]:
    """Step the markets alone, and yield each asset's return above cash, and that of cash.

    A class that is named as the portfolio or cash is yielded as "class portfolio" or "class cash".
    """
    economy = portfolio.economy
    list(portfolio.past())  # it reads the same stream as `advance`, and so comes first
    for _ in range(count):
        move = portfolio.advance(step)
        returns = {series_of(name): each for name, each in economy.asset_returns.items()}
        returns["portfolio"] = move.portfolio_return - move.cash_return
        returns["cash"] = move.cash_return
        yield {name: np.broadcast_to(each, economy.paths) for name, each in returns.items()}


def series_of(asset: str) -> str:
    """Give the name under which `months_of` yields an asset."""
    return f"class {asset}" if asset in ("portfolio", "cash") else asset


def available_assets(scenario: Scenario) -> tuple[str, ...]:
    """Name the assets that a portfolio can hold in these markets."""
    swaps = ("inflation_swaps",) if InflationHooks(scenario.inflation).price_moves else ()
    return tuple(dict.fromkeys((*own_assets(scenario.market), "bonds", *swaps)))


def has_past(scenario: Scenario) -> bool:
    """Tell whether the portfolio has returns from before the opening. The curve has none."""
    held = scenario.portfolio.assets if scenario.portfolio else ()
    is_own = set(held) <= set(own_assets(scenario.market))
    return is_own and MarketHooks(scenario.market).has_past


def _is_available(scenario: Scenario, asset: str) -> bool:
    available = available_assets(scenario)
    dated = dated_asset(asset)
    return asset in available or bool(dated and dated[0] in available)


def name_in_market(scenario: Scenario, name: str) -> str:
    """Give the name by which the market knows a class, however the scenario spells it."""
    is_class = not _is_available(scenario, name) and _is_available(scenario, class_key(name))
    return class_key(name) if is_class else name


def allocate(scenario: Scenario) -> Allocation | None:
    """Settle the portfolio's weights, or give `None` if it is the market's one return."""
    market = scenario.market
    rule = scenario.portfolio
    if not rule:
        return _without_a_rule(scenario)
    assets = tuple(name_in_market(scenario, name) for name in rule.assets)
    for asset in assets:
        if assets.count(asset) > 1:
            raise SettingError("portfolio", f'holds "{asset}" twice, in two spellings. Keep one.')
        if not (_is_available(scenario, asset) or is_users(scenario.holdings.get(asset))):
            hint = suggest(class_key(asset), available_assets(scenario))
            raise SettingError("portfolio", f'holds "{asset}", which these markets lack. {hint}')
    if isinstance(market, History) and forecast_months(scenario):
        return _by_month(scenario, market, assets)
    covariance = np.zeros((len(assets), len(assets)))
    if PortfolioHooks(rule).needs_forecast:
        covariance = forecast_covariance(scenario, assets)
    return Allocation(assets, _weights(scenario, covariance)[:, None])


def _without_a_rule(scenario: Scenario) -> Allocation | None:
    market = scenario.market
    if isinstance(market, History):
        return Allocation.fixed(market.weights)
    own = own_assets(market)
    if isinstance(market, AssetClasses | ScenarioSet) and len(own) > 1:
        raise SettingError(
            "portfolio",
            f'is missing, and the market has {len(own)} classes. Write, say, rule = "mix" and '
            f"weights = {{ {own[0]} = 0.6, {own[1]} = 0.4 }}.",
        )
    if MarketHooks(market).assets or scenario.holdings:
        return Allocation.fixed({own[0]: 1.0})
    return None


def forecast_covariance(scenario: Scenario, assets: Sequence[str]) -> Array:
    """Give the covariance of some assets' yearly returns, from a table if that has them all."""
    market = scenario.market
    if isinstance(market, AssetClasses) and market.own_returns and {*assets} <= {*market.assets}:
        places = list(map(market.assets.index, assets))
        return np.asarray(market.own_returns.covariance[np.ix_(places, places)])
    return _pilot_covariance(scenario, assets)


def _by_month(scenario: Scenario, market: History, assets: Sequence[str]) -> Allocation:
    """Allocate afresh for each month of a history, on the months before it alone."""
    foreign = set(assets) - set(market.assets)
    if foreign:
        raise SettingError(
            "portfolio",
            f'forecasts from the past, and "{min(foreign)}" has none. Add it to [market.parts].',
        )
    window = forecast_months(scenario)
    months = months_replayed(scenario)
    known = np.arange(months.start - window, months.stop)
    returns = np.array([market.excess_returns(asset, known) for asset in assets])
    forecasts = (yearly_covariance(returns[:, n : n + window]) for n in range(len(months)))
    weights = [_weights(scenario, covariance) for covariance in forecasts]
    return Allocation(tuple(assets), np.array(weights).T, months.start)


def _pilot_covariance(scenario: Scenario, assets: Sequence[str]) -> Array:
    """Measure the model's own covariance over its first years, on paths that no run uses."""
    if sets_of(scenario) or months_replayed(scenario):
        raise SettingError(
            "portfolio", "needs a forecast, which these files do not give. Use fixed weights."
        )
    pilot = attrs.evolve(scenario, run=attrs.evolve(scenario.run, seed=0))
    watched = Allocation.fixed(dict.fromkeys(assets, 0.0))
    months = list(months_of(open_blend(pilot, watched, PILOT_PATHS), _PILOT_MONTHS))
    unknown = np.zeros(len(PILOT_PATHS))  # a user's own kind of asset
    returns = [[month.get(series_of(asset), unknown) for month in months] for asset in assets]
    return yearly_covariance(np.reshape(returns, (len(assets), -1)))


def yearly_covariance(monthly: Array) -> Array:
    """Give the yearly covariance of monthly returns, which have a row for each asset."""
    centred = monthly - monthly.mean(axis=1, keepdims=True)
    return np.asarray(12 * np.einsum("it,jt->ij", centred, centred) / (monthly.shape[1] - 1))


def _weights(scenario: Scenario, covariance: Array) -> Array:
    assert scenario.portfolio
    guard = Guard(range(1), lambda: scenario.run.start)
    answer = guard.call(scenario.portfolio, scenario.portfolio.allocate, covariance)
    weights = np.array(answer, float)
    if weights.shape != (len(covariance),) or not np.isfinite(weights).all():
        raise SettingError("portfolio", "must give one finite weight for each of its assets.")
    return weights
