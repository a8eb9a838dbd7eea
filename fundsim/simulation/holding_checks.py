"""Settling what a fund holds before its run: its assets in money, its classes and their risk."""

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from fundsim.assets import Allocation, Asset, ByClass
from fundsim.assets.allocation import swap_years
from fundsim.config import Scenario
from fundsim.core.arrays import first
from fundsim.core.formatting import in_a_sentence, money
from fundsim.core.hooks import HedgeHooks, LiabilityHooks, MarketHooks
from fundsim.core.registry import is_built_in, name_of
from fundsim.errors import SettingError, suggest
from fundsim.markets import AssetClasses
from fundsim.markets.assets import exposures_of, own_assets
from fundsim.markets.risk import LEAST_VOLATILITY, RollingWindow, TableVolatility
from fundsim.policies import Repo
from fundsim.simulation.opening_markets import forecast_covariance, name_in_market, opening_curve

_LOWEST_RATIO = 0.3
_HIGHEST_RATIO = 5.0
_MUCH_ILLIQUID = 0.25
"""From this weight on, a fund may run out of holdings that it can sell."""

_SURELY_PER_CENT = 5
"""No fund holds a class at this many times its portfolio."""


def with_estimate_from_table(scenario: Scenario) -> Scenario:
    """Let a market of classes give the estimate of risk, unless the scenario has another."""
    manager = scenario.risk_manager
    has_table = isinstance(scenario.market, AssetClasses)
    if isinstance(manager.estimate, TableVolatility) and not has_table:
        problem = 'is "assumptions", which needs market.model = "asset-classes".'
        raise SettingError("risk_manager.estimate", problem)
    if has_table and manager.estimate == RollingWindow():
        return _with_estimate(scenario, TableVolatility())
    return scenario


def _with_estimate(scenario: Scenario, estimate: TableVolatility) -> Scenario:
    manager = attrs.evolve(scenario.risk_manager, estimate=estimate)
    return attrs.evolve(scenario, risk_manager=manager)


def with_names_of_market(scenario: Scenario) -> Scenario:
    """Name each table of `[holdings]` as the market names its class."""
    holdings: dict[str, Asset] = {}
    for name, asset in scenario.holdings.items():
        if holdings.setdefault(name_in_market(scenario, name), asset) is not asset:
            raise SettingError("holdings", f'has "{name}" twice, in two spellings. Keep one.')
    return attrs.evolve(scenario, holdings=holdings)


def settle_holdings(scenario: Scenario, allocation: Allocation | None) -> Scenario:
    """Check the holdings, and fill in the opening funding ratio and the estimate of risk."""
    if scenario.holds_classes:
        assert allocation
        _check_classes(scenario, allocation)
    if scenario.memory and scenario.memory.weights:
        _check_opening_weights(scenario.memory.weights, scenario, allocation)
    if HedgeHooks(scenario.risk_manager.hedge).counts_bonds:
        _check_counted_bonds(scenario, allocation)
    if isinstance(scenario.risk_manager.estimate, TableVolatility) and allocation:
        weights = allocation.weights[:, 0]
        variance = weights @ forecast_covariance(scenario, allocation.assets) @ weights
        volatility = max(math.sqrt(max(float(variance), 0.0)), LEAST_VOLATILITY)
        scenario = _with_estimate(scenario, TableVolatility(volatility=volatility))
    return _with_funding_ratio(scenario, allocation)


def _check_classes(scenario: Scenario, allocation: Allocation) -> None:
    if allocation.weights.shape[1] > 1:
        raise SettingError(
            "portfolio",
            "has new weights each month, so they cannot drift or be held class by class. Use "
            "fixed weights, or leave out portfolio.rebalancing and [holdings].",
        )
    for name, weight in allocation.by_asset.items():
        if abs(weight) >= _SURELY_PER_CENT and not swap_years(name):
            raise SettingError(
                "portfolio",
                f"gives {name} a weight of {weight:g}, which is {weight:.0%}. Weights are "
                f"fractions: for {weight:g}%, write {weight / 100:g}.",
            )
    if scenario.illiquid.share:
        raise SettingError(
            "illiquid.share",
            "is a share of one blended portfolio, but this fund holds classes. Set it to 0, and "
            'write holdings.NAME.kind = "private" for each class that is illiquid.',
        )
    for name, asset in scenario.holdings.items():
        key = f"holdings.{name}"
        if name not in allocation.assets and name in own_assets(scenario.market):
            continue  # which gets a note, for it may be inherited
        if name not in allocation.assets:
            hint = suggest(name, allocation.assets)
            raise SettingError(key, f"names no class in the portfolio's weights. {hint}")
        if not isinstance(asset, Asset):
            raise SettingError(
                key, f'is "{name_of(asset)}", which is no subclass of fundsim.Asset.'
            )
        if not asset.is_liquid and allocation.by_asset[name] < 0:
            raise SettingError(key, "cannot be traded, so its weight cannot be below zero.")
        known = exposures_of(scenario.market, name)
        if asset.currency_hedge and not known.currency_share:
            raise SettingError(
                f"{key}.currency_hedge",
                f"has nothing to hedge. Set market.classes.{name}.currency_share, in a market of "
                '"asset-classes".',
            )
        if asset.duration and name in MarketHooks(scenario.market).class_exposures:
            problem = f"is for its market to say. Set market.classes.{name}.duration instead."
            raise SettingError(f"{key}.duration", problem)
        if asset.duration and known.duration:
            raise SettingError(
                f"{key}.duration",
                f"is set by the class's name: {name} has a duration of {known.duration:g} years. "
                f"Call it bonds_{max(round(asset.duration), 1)}, or give it a name of your own.",
            )


def _check_opening_weights(
    weights: Mapping[str, float], scenario: Scenario, allocation: Allocation | None
) -> None:
    mend = 'To open at the targets, set it to "none".'
    if not (allocation and scenario.holds_classes):
        raise SettingError("memory.weights", f"needs a portfolio that is held by class. {mend}")
    names = [*allocation.assets, *([ByClass.rest] if allocation.left_in_cash else [])]
    for name in weights.keys() - names:
        raise SettingError("memory.weights", f'has "{name}", which the portfolio lacks. {mend}')
    if not math.isclose(sum(weights.values()), 1, abs_tol=1e-6):
        raise SettingError("memory.weights", f"sum to {sum(weights.values()):g}, and not to 1.")


def _check_counted_bonds(scenario: Scenario, allocation: Allocation | None) -> None:
    key = "risk_manager.hedge.counts_bonds"
    if not LiabilityHooks(scenario.liabilities).has_payments:
        raise SettingError(
            key, 'needs payments to set them against, and an "index" reserve has none.'
        )
    durations = [
        exposures_of(scenario.market, name).duration
        or getattr(scenario.holdings.get(name), "duration", 0)
        for name in (allocation.assets if allocation else ())
    ]
    if not any(durations):
        raise SettingError(key, "is true, but nothing in the portfolio has a duration.")


def opening_reserve(scenario: Scenario, allocation: Allocation | None) -> float:
    """Value the liabilities on the first path's opening curve."""
    book = scenario.liabilities.open(scenario.terms, 1)
    return first(book.opening_reserve(opening_curve(scenario, allocation)))


def _with_funding_ratio(scenario: Scenario, allocation: Allocation | None) -> Scenario:
    assets = scenario.fund.assets
    if assets is None:
        return scenario
    reserve = opening_reserve(scenario, allocation)
    ratio = assets / reserve if reserve > 0 else math.inf
    if not _LOWEST_RATIO <= ratio <= _HIGHEST_RATIO:
        raise SettingError(
            "fund.assets",
            f"is {money(assets)}, but the liabilities are worth {money(reserve)}, and the funding "
            f"ratio must be from {_LOWEST_RATIO:.0%} to {_HIGHEST_RATIO:.0%}. See that both are in "
            "the same unit, and that the members or payments are this fund's own.",
        )
    return attrs.evolve(scenario, fund=attrs.evolve(scenario.fund, funding_ratio=ratio))


def notes_on_holdings(scenario: Scenario, allocation: Allocation | None) -> Iterator[str]:
    """Say what a user might not expect of a portfolio that is held class by class."""
    if not (scenario.holds_classes and allocation):
        return
    invested = float(np.sum(allocation.weights))
    if abs(invested - 1) > 1e-6:
        rest = "The rest is in cash." if invested < 1 else "What exceeds 100% is borrowed."
        yield f"The portfolio's weights sum to {100 * invested:.4g}%. {rest}"
    is_from_table = isinstance(scenario.risk_manager.estimate, TableVolatility)
    if isinstance(scenario.market, AssetClasses) and not is_from_table:
        yield (
            "Risk is estimated by risk_manager.estimate, and not from the table. For that, set its "
            'model to "assumptions".'
        )
    has_costs = scenario.trading.cost or any(each.cost for each in scenario.holdings.values())
    if has_costs and not scenario.rebalancing.drifts:
        yield (
            "The weights are restored at every step and at no cost, so only money that goes in or "
            "out pays trading costs. For weights that drift, set portfolio.rebalancing.rule to "
            '"review".'
        )
    if scenario.liquidity and scenario.liquidity.repo.bonds != Repo().bonds:
        yield "Repo is against the government bonds held, so liquidity.repo.bonds has no effect."
    if idle := [f"holdings.{name}" for name in scenario.holdings if name not in allocation.assets]:
        yield f"A class with no weight is not held, so nothing comes of {in_a_sentence(idle)}."
    held = {name: each for name, each in scenario.holdings.items() if name in allocation.assets}
    untraded = [name for name, each in held.items() if not each.is_liquid]
    if costed := [f"holdings.{name}.cost" for name in untraded if held[name].cost]:
        keys = in_a_sentence(costed)
        yield f"What cannot be traded pays no trading cost, so nothing comes of {keys}."
    if own := [name for name, each in held.items() if _prices_itself(each)]:
        yield (
            f"The fund's own code says what {in_a_sentence(own)} will earn. The portfolio's "
            "expected return and its estimate of risk count only what the market gives."
        )
    described = MarketHooks(scenario.market).class_exposures
    for name in allocation.assets:
        years = exposures_of(scenario.market, name).duration
        if years and name in own_assets(scenario.market) and name not in described:
            yield (
                f"By its name, {name} counts in shocks and in the hedge as a bond with a duration "
                f"of {years:g} years. For another duration, such as 7, call it bonds_7."
            )
    is_large = sum(allocation.by_asset[name] for name in untraded) >= _MUCH_ILLIQUID
    if is_large and not (scenario.liquidity and "illiquid" in scenario.liquidity.waterfall):
        yield (
            f"The fund never sells {in_a_sentence(untraded, 'or')}. If all else has been sold, it "
            'borrows. To sell at a discount instead, put "illiquid" in liquidity.waterfall.'
        )


def _prices_itself(asset: Asset) -> bool:
    return not is_built_in(type(asset)) and type(asset).earn is not Asset.earn
