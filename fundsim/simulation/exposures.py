"""What a planned fund's classes are exposed to, and so what an instant shock can move."""

from collections.abc import Mapping

from fundsim.core.hooks import MarketHooks
from fundsim.errors import InputError
from fundsim.markets import AssetClasses
from fundsim.markets.assets import Exposures, exposures_of
from fundsim.simulation.plan import Plan


def classes_held(plan: Plan) -> tuple[str, ...]:
    """Name the classes in the portfolio. A market's one return is none."""
    return plan.allocation.assets if plan.allocation else ()


def exposures_held(plan: Plan) -> dict[str, Exposures]:
    """Give what the market knows to move each class that has a weight."""
    weights = plan.allocation.by_asset if plan.allocation else {}
    return {name: exposures_of(plan.scenario.market, name) for name in weights if weights[name]}


def check_exposed(plan: Plan, sizes: Mapping[str, float]) -> None:
    """Refuse a shock that has nothing to move, since the fund would look safe from it."""
    market = plan.scenario.market
    known = MarketHooks(market).class_exposures.values()
    if sizes.get("spreads") and not any(each.spread_duration for each in known):
        raise InputError(
            "A shock to spreads needs a class with a spread duration. In a market of "
            '"asset-classes", set market.classes.NAME.spread_duration.'
        )
    if sizes.get("currency") and not any(each.currency_share for each in known):
        raise InputError(
            "A shock to the currency needs a class that is held abroad. In a market of "
            '"asset-classes", set market.classes.NAME.currency_share.'
        )
    has_shares = any(each.equity_share for each in known)
    if sizes.get("equities") and isinstance(market, AssetClasses) and not has_shares:
        raise InputError(
            "A shock to equities needs to know which class is shares. Name it in market.shares."
        )
