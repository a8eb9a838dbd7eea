"""Opening a scenario's markets, and settling its portfolio's weights before the run."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.core.business_days import Dates
from fundsim.core.guard import Guard
from fundsim.core.hooks import InflationHooks, MarketHooks, PortfolioHooks
from fundsim.core.ticks import MONTH
from fundsim.errors import SettingError, suggest
from fundsim.markets import Economy, History, Shocks
from fundsim.markets.assets import Allocation, dated_asset, own_assets
from fundsim.simulation.data_checks import forecast_months, months_replayed, sets_of

_PILOT_PATHS = range(10**9, 10**9 + 2000)
_PILOT_MONTHS = 60


def open_economy(
    scenario: Scenario,
    allocation: Allocation | None,
    paths: range,
    *,
    step: int = MONTH,
    dates: Dates | None = None,
    past_months: int = 0,
    guard: Guard | None = None,
) -> Economy:
    """Open a scenario's markets on some paths, with or without a fund to hold them."""
    run = scenario.run
    dates = dates or Dates(scenario.run.start)
    economy: Economy = Economy(
        scenario.market,
        scenario.curve,
        scenario.inflation,
        scenario.market_portfolio,
        allocation,
        shocks=Shocks(run.seed, paths, run.start, scenario.correlations, scenario.history, dates),
        step=step,
        past_months=past_months,
        guard=guard or Guard(paths, lambda: dates.date_of(economy.tick)),
    )
    return economy


def months_of(economy: Economy, count: int, step: int = MONTH) -> Iterator[dict[str, Array]]:
    """Step the markets alone, and yield each asset's return above cash, and that of cash."""
    list(economy.past())  # it reads the same stream as `advance`, and so comes first
    for _ in range(count):
        move = economy.advance(step)
        returns = economy.asset_returns | {
            "portfolio": move.portfolio_return - move.cash_return,
            "cash": move.cash_return,
        }
        yield {name: np.broadcast_to(each, economy.paths) for name, each in returns.items()}


def available_assets(scenario: Scenario) -> tuple[str, ...]:
    """Name the assets that a portfolio can hold in these markets."""
    swaps = ("inflation_swaps",) if InflationHooks(scenario.inflation).price_moves else ()
    return tuple(dict.fromkeys((*own_assets(scenario.market), "bonds", *swaps)))


def has_past(scenario: Scenario) -> bool:
    """Tell whether the portfolio has returns from before the opening. The curve has none."""
    held = scenario.portfolio.assets if scenario.portfolio else ()
    is_own = set(held) <= set(own_assets(scenario.market))
    return is_own and MarketHooks(scenario.market).has_past


def allocate(scenario: Scenario) -> Allocation | None:
    """Settle the portfolio's weights, or give `None` if it is the market's one return."""
    market = scenario.market
    rule = scenario.portfolio
    if not rule:
        if isinstance(market, History):
            return Allocation.fixed(market.weights)
        if MarketHooks(market).assets:
            return Allocation.fixed({own_assets(market)[0]: 1.0})
        return None
    assets = tuple(rule.assets)
    available = available_assets(scenario)
    for asset in assets:
        dated = dated_asset(asset)
        is_available = asset in available or (dated and dated[0] in available)
        if not is_available:
            problem = f'holds "{asset}", which these markets lack. {suggest(asset, available)}'
            raise SettingError("portfolio", problem)
    if isinstance(market, History) and forecast_months(scenario):
        return _by_month(scenario, market, assets)
    covariance = np.zeros((len(assets), len(assets)))
    if PortfolioHooks(rule).needs_forecast:
        covariance = _pilot_covariance(scenario, assets)
    return Allocation(assets, _weights(scenario, covariance)[:, None])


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
    economy = open_economy(pilot, watched, _PILOT_PATHS)
    months = list(months_of(economy, _PILOT_MONTHS))
    return yearly_covariance(
        np.array([np.ravel([month[asset] for month in months]) for asset in assets])
    )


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
