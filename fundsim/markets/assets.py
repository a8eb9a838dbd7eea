"""What can be invested in: a market's own assets, and those of the curve and inflation."""

import operator
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array
from fundsim.core.hooks import MarketHooks
from fundsim.errors import InputError
from fundsim.markets.curves import Curve
from fundsim.markets.history_sampling import Months

_DATED = re.compile(r"(bonds|inflation_swaps)(?:_([1-9][0-9]?))?")
_USUAL_YEARS = 10


class PriceMove(NamedTuple):
    """A step of consumer prices, from a model that also has a market in them."""

    log_change: Amount
    breakeven: Amount
    """The coming year's inflation, as it was priced when the step began."""
    swap: Callable[[float], Amount]
    """What a swap of so many years gained by receiving inflation."""


@attrs.define(eq=False)
class Backdrop:
    """What cash, the curve and prices did in the step for which a market is asked."""

    before: "Curve"
    after: "Curve"
    years: float = 0.0
    cash: Amount = 0.0
    prices: PriceMove | None = None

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


@attrs.frozen(eq=False)
class Allocation:
    """The portfolio's weights. What they leave, or borrow, is cash."""

    assets: tuple[str, ...]
    weights: Array
    """The weights by asset and month of history. One column stands for all months."""
    first_month: int = 0

    @classmethod
    def fixed(cls, weights: Mapping[str, float]) -> "Allocation":
        """Make an allocation whose weights never change."""
        return cls(tuple(weights), np.array([*weights.values()], float).reshape(-1, 1))

    @property
    def inflation_swaps(self) -> dict[str, float]:
        """The weights of the inflation swaps, which never vary by month."""
        weights = dict(zip(self.assets, self.weights[:, 0].tolist(), strict=True))
        return {
            name: weights[name]
            for name in weights
            if name.startswith("inflation_swaps") and dated_asset(name)
        }

    @property
    def inflation_duration(self) -> float:
        """The portfolio's loss for each unit that the inflation which is priced in falls."""
        years = (dated[1] for dated in map(dated_asset, self.inflation_swaps) if dated)
        return abs(sum(map(operator.mul, self.inflation_swaps.values(), years)))

    def excess_return(
        self, returns: Mapping[str, Amount], month: Callable[[], Months], paths: int
    ) -> Array:
        """Weigh the assets' returns above cash into the portfolio's."""
        is_fixed = self.weights.shape[1] == 1
        excess = np.zeros(paths)
        column = 0 if is_fixed else month() - self.first_month
        for asset, weights in zip(self.assets, self.weights, strict=True):
            if not is_fixed or weights[0]:
                kernels.weighted_sum(excess, weights[column], returns[asset])
        return excess
