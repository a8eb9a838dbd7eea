"""What has been bought of one product, and what more of it costs."""

from collections.abc import Mapping
from typing import Any

import attrs

from fundsim.core.arrays import Array, read_only, total
from fundsim.liabilities.holders import Holders
from fundsim.liabilities.lifelong import Lifelong
from fundsim.liabilities.market_units import Units
from fundsim.liabilities.right import Right
from fundsim.liabilities.rolling import Rolling


@attrs.frozen(eq=False)
class ProductRights:
    """The rights that one product has sold. They keep that product's terms for good."""

    product: Any
    first_month: int
    lifelong: Lifelong
    rolling: Rolling
    units: Units
    own: Mapping[str, Right]
    group: str | None = None
    """The one group that it is sold to, if it is that group's own."""

    def __getitem__(self, name: str) -> Right:
        """A right, by the name under which a `Purchase` buys it."""
        return self.own.get(name) or getattr(self, "units" if name == "market" else name)


class PriceList:
    """What one unit of each right costs by the tariff: the mean over all who pay one price.

    The `holders` are those members, and `shares` is each of their rows' weight.
    """

    def __init__(self, held: ProductRights, holders: Holders, shares: Array) -> None:
        self.held = held
        self._holders = holders
        self._shares = shares
        self._known: dict[str, Array] = {}

    def of(self, name: str) -> Array:
        """Give the price of a right, by the name under which a `Purchase` buys it."""
        if name not in self._known:
            self._known[name] = read_only(self.of_right(self.held[name]))
        return self._known[name]

    def of_right(self, right: Right) -> Array:
        """Give the price of any right, also of one that another product has sold."""
        return self._mean(right.price(self._holders))

    def at_rate(self, rate: float) -> Array:
        """Give the price of a lifelong pension, at a flat rate with no tax."""
        return self._mean(self.held.lifelong.price_at(self._holders, rate))

    def among(self, by_row: Array) -> Array:
        """Give these members' price, from prices for all rows."""
        return self._mean(by_row[self._holders.rows])

    def _mean(self, prices: Array) -> Array:
        return prices[0] if len(prices) == 1 else total(prices * self._shares)
