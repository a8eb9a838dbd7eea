"""The same scenario under another assumption: the keys that change, whichever models it has."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from fundsim.config import Scenario, plain
from fundsim.core.registry import is_users
from fundsim.data.labels import class_key
from fundsim.markets import AssetClasses, GarchNig, Lognormal
from fundsim.markets.rates import FittedCurve
from fundsim.simulation.member_checks import with_market_portfolio

Changes: TypeAlias = dict[str, Any]
"""New values by dotted key. Empty where the scenario has nothing that the assumption concerns."""


def _moved(scenario: Scenario, tables: str, keys: str, move: Callable[[Any], Any]) -> Changes:
    """Move some keys wherever they are within some tables. A user's own model is left alone."""

    def within(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in table.items():
            if isinstance(value, dict):
                yield from within(value, f"{prefix}.{key}")
            elif key in keys.split() and move(value) != value:
                yield f"{prefix}.{key}", move(value)

    scenario = with_market_portfolio(scenario)
    names = (name for name in tables.split() if not is_users(getattr(scenario, name)))
    whole = plain(scenario)
    return {key: value for name in names for key, value in within(whole.get(name, {}), name)}


def _garch(market: GarchNig, premium: float, volatility: float) -> Changes:
    """Give the keys that multiply a GARCH market's mean return and its volatility."""
    variance = 0.0 if market.compensated else market.long_run_variance
    mu = premium * (market.mu + variance / 2) - volatility**2 * variance / 2
    return {"market.mu": mu, "market.omega": volatility**2 * market.omega}


def risk_premia(scenario: Scenario, multiple: float) -> Changes:
    """Multiply every risk premium."""
    tables = "market curve inflation market_portfolio"
    changes = _moved(scenario, tables, "excess_return risk_premium premium", lambda x: x * multiple)
    if isinstance(scenario.market, AssetClasses):
        return changes | {"market.premium_multiple": scenario.market.premium_multiple * multiple}
    changes |= _moved(scenario, "market", "loss_share", lambda x: max(1 - multiple * (1 - x), 0))
    if isinstance(scenario.market, GarchNig):
        changes |= _garch(scenario.market, multiple, 1)
    return changes


def volatility(scenario: Scenario, multiple: float) -> Changes:
    """Multiply the volatilities. Expected returns stay, and a stated estimate of risk follows."""
    keys = "volatility opening_volatility fast_volatility opening_excess"
    changes = _moved(scenario, "market curve market_portfolio", keys, lambda x: x * multiple)
    if isinstance(market := scenario.market, AssetClasses):  # whose classes may be in a file
        changes = {key: value for key, value in changes.items() if not key.startswith("market.")}
        changes["market.volatility_multiple"] = market.volatility_multiple * multiple
        classes = market.table.classes.values()
        if any(each.spread_duration for each in classes):
            changes["market.spreads.volatility"] = market.spreads.volatility * multiple
        if any(each.currency_share for each in classes):
            changes["market.currency.volatility"] = market.currency.volatility * multiple
    if any(key.startswith("market.") for key in changes):
        estimates = _moved(scenario, "risk_manager", "volatility", lambda x: x * multiple)
        changes |= {key: value for key, value in estimates.items() if ".estimate." in key}
    if isinstance(scenario.market, GarchNig):
        changes |= _garch(scenario.market, 1, multiple)
    return changes


def rates(scenario: Scenario, shift: float) -> Changes:
    """Shift the interest rates. The opening funding ratio stays, so assets follow the reserve."""
    curve = scenario.curve
    if isinstance(curve, FittedCurve):
        return {"curve.shift": (curve.shift or 0) + shift}
    changes = _moved(scenario, "curve", "rate short_rate", lambda x: x + shift)
    return changes | _moved(scenario, "curve", "means", lambda each: [x + shift for x in each])


def inflation(scenario: Scenario, shift: float) -> Changes:
    """Shift the rate of inflation."""
    return _moved(scenario, "inflation", "rate opening_rate short long", lambda x: x + shift)


def mortality(scenario: Scenario, multiple: float) -> Changes:
    """Multiply the death rates.

    The actuary knows of it from the opening, so it changes the tariff and is no shock.
    """
    changes = _moved(scenario, "mortality", "level", lambda x: x * multiple)

    def shifted(logs: Any) -> Any:  # Lee and Carter's. Makeham's constant has the same name
        return [x + math.log(multiple) for x in logs] if isinstance(logs, list) else logs

    return changes | _moved(scenario, "mortality", "a", shifted)


def costs(scenario: Scenario, multiple: float) -> Changes:
    """Multiply the costs of running the fund, of trading and of meeting."""
    keys = "per_member asset_share cost hedge_cost cut_cost holding_cost meeting_cost"
    tables = "expenses trading collateral liquidity board risk_manager committee"
    changes = _moved(scenario, f"{tables} holdings", keys, lambda x: x * multiple)
    if isinstance(market := scenario.market, AssetClasses):
        spelt = {class_key(name): name for name in market.classes}
        fees = {
            spelt.get(name, name): {"fee": fee * multiple}
            for name, fee in market.class_fees.items()
        }
        changes |= {"market.classes": fees} if fees else {}
    return changes


def tax(scenario: Scenario, settlement: str) -> Changes:
    """Settle the tax in another way, if there is any."""
    return {"tax.settlement": settlement} if scenario.tax.rate else {}


def sharpe_ratio(scenario: Scenario, ratio: float) -> Changes:
    """Set the Sharpe ratio of a portfolio that is one return.

    All else stays, also the premium on market units.
    """
    market = scenario.market
    if scenario.portfolio or not isinstance(market, GarchNig | Lognormal):
        return {}
    if isinstance(market, Lognormal):
        return {"market.excess_return": ratio * market.volatility}
    drag = 0.0 if market.compensated else market.long_run_variance / 2
    return {"market.mu": math.log1p(ratio * market.volatility) / 12 - drag}
