"""What can be invested in: a market's own assets, and those of the curve and inflation."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Amount
from fundsim.core.hooks import MarketHooks
from fundsim.errors import InputError
from fundsim.markets.curves import Curve

_DATED = re.compile(r"(bonds|inflation_swaps)(?:_([1-9][0-9]?))?")
_USUAL_YEARS = 10


class PriceMove(NamedTuple):
    """A step of consumer prices, from a model that also has a market in them."""

    log_change: Amount
    breakeven: Amount
    """The coming year's inflation, as it was priced when the step began."""
    swap: Callable[[float], Amount]
    """What a swap of so many years gained by receiving inflation."""


@attrs.frozen(kw_only=True)
class Jump:
    """What markets do in an instant. All are simple returns, but for the rates and spreads."""

    rates: float = 0.0
    spreads: float = 0.0
    prices: float = 0.0
    equities: float = 0.0
    currency: float = 0.0
    """What foreign currencies gain."""
    portfolio: float = 0.0
    """What all that the fund holds gains besides."""
    classes: Mapping[str, float] = attrs.field(factory=dict)
    """What single assets gain besides."""


@attrs.frozen(kw_only=True)
class Exposures:
    """What moves an asset, apart from a return of its own."""

    duration: float = 0.0
    is_linked: bool = False
    spread_duration: float = 0.0
    equity_share: float = 0.0
    currency_share: float = 0.0

    def instant_return(self, jump: Jump, before: Curve, after: Curve) -> Amount:
        """Give the return in a jump that takes the curve from `before` to `after`."""
        growth: Amount = 1 + before.bond_return(after, 0, self.duration) if self.duration else 1.0
        for gain in (
            jump.prices if self.is_linked else 0.0,
            -self.spread_duration * jump.spreads,
            self.equity_share * jump.equities,
            self.currency_share * jump.currency,
        ):
            growth = growth * max(1 + gain, 0)
        return np.maximum(growth - 1, -0.99)


@attrs.define(eq=False)
class Backdrop:
    """What cash, the curve and prices did in the step for which a market is asked."""

    before: "Curve"
    after: "Curve"
    years: float = 0.0
    cash: Amount = 0.0
    prices: PriceMove | None = None
    spread_shock: float = 0.0
    """How far instant shocks have left credit spreads above their own course."""
    on_currency_hedge: Amount = 0.0
    """What selling foreign currency forward gained. A market that has currencies sets it."""

    def excess_return(self, asset: str) -> Amount:
        """Give the step's return above cash on bonds or on inflation swaps."""
        kind, years = dated_asset(asset) or ("", 0)
        if kind == "bonds":
            return self.before.bond_return(self.after, self.years, years) - self.cash
        assert self.prices
        return self.prices.swap(years)


def dated_asset(name: str) -> tuple[str, int] | None:
    """The kind and maturity of "bonds", "bonds_5", "inflation_swaps_30" and the like."""
    match = _DATED.fullmatch(name)
    return (match[1], int(match[2] or _USUAL_YEARS)) if match else None


def own_assets(market: object) -> tuple[str, ...]:
    """Name a market's own assets. One with a single return calls it equity."""
    return tuple(MarketHooks(market).assets or ("equity",))


def shares_of(market: object) -> str:
    """The asset that a shock to equities hits."""
    assets = own_assets(market)
    if len(assets) > 1 and "equity" not in assets:
        raise InputError(
            f'A shock to equities needs an asset named "equity", but the market has '
            f'{", ".join(assets)}. Rename the shares, or shock "portfolio".'
        )
    return "equity" if len(assets) > 1 else assets[0]


def exposures_of(market: object, asset: str) -> Exposures:
    """Tell what is known to move an asset."""
    known = MarketHooks(market).class_exposures
    if asset in known:
        return known[asset]  # type: ignore[no-any-return]
    kind, years = dated_asset(asset) or ("", 0)
    return Exposures(duration=years if kind == "bonds" else 0.0)
