"""The weights that a portfolio aims at, and how it is kept near them."""

import operator
from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array
from fundsim.core.settings import setting
from fundsim.markets import MarketStep
from fundsim.markets.assets import dated_asset


@attrs.frozen
class Rebalancing:
    """Whether the weights drift with returns, and what brings them back."""

    rule: Literal["continuous", "review", "never"] = setting(
        "continuous",
        doc="At every step and at no cost, by trades after the risk manager's reviews, or never.",
    )
    share: float = setting(1.0, low=0, high=1, doc="How much of the way back a review goes.")
    band: float = setting(
        0.0, low=0, high=0.5, doc="It acts only if a weight is further than this from its target."
    )
    flows: Literal["as-held", "to-targets"] = setting(
        "as-held",
        doc="Whether other money is spread over the holdings, or goes to those furthest off.",
    )
    phase_in: float = setting(
        1.0, low=0.01, high=1, doc="The share of a change in the targets that is made in a year."
    )

    @property
    def drifts(self) -> bool:
        """Whether returns change the weights."""
        return self.rule != "continuous"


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
    def by_asset(self) -> dict[str, float]:
        """The weights at the opening."""
        return dict(zip(self.assets, self.weights[:, 0].tolist(), strict=True))

    @property
    def left_in_cash(self) -> float:
        """The share that the weights leave, which is negative if they borrow."""
        rest = 1 - sum(self.by_asset.values())
        return rest if abs(rest) > 1e-9 else 0.0

    @property
    def inflation_swaps(self) -> dict[str, float]:
        """The weights of the inflation swaps, which never vary by month."""
        return {name: weight for name, weight in self.by_asset.items() if swap_years(name)}

    @property
    def inflation_duration(self) -> float:
        """The portfolio's loss for each unit that the inflation which is priced in falls."""
        swaps = self.inflation_swaps
        return abs(sum(map(operator.mul, swaps.values(), map(swap_years, swaps))))

    def excess_return(self, returns: MarketStep, paths: int) -> Array:
        """Weigh the assets' returns above cash into the portfolio's."""
        is_fixed = self.weights.shape[1] == 1
        excess = np.zeros(paths)
        column = 0 if is_fixed else returns.month() - self.first_month
        for asset, weights in zip(self.assets, self.weights, strict=True):
            if asset in returns.by_asset and (not is_fixed or weights[0]):
                kernels.weighted_sum(excess, weights[column], returns.by_asset[asset])
        return excess


def swap_years(asset: str) -> int:
    """Give the maturity of inflation swaps, or 0 for any other asset."""
    kind, years = dated_asset(asset) or ("", 0)
    return years if kind == "inflation_swaps" else 0
