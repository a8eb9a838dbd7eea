"""What a product is shown when a member pays in, and what it answers."""

from collections.abc import Callable
from typing import Any

import attrs

from fundsim.core.arrays import Amount, Array
from fundsim.engine.view import Explained


@attrs.frozen(kw_only=True)
class Purchase:
    """The yearly pension that one member gets, of each kind. A bare amount means `lifelong`."""

    lifelong: Amount | None = None
    rolling: Amount | None = None
    market: Amount | None = None


@attrs.define(eq=False)
class Offer(Explained):
    """What one member pays in, and what 1 a year for life costs them by the tariff."""

    age: int
    years_to_pension: int
    _contribution: float
    _price: Callable[[Any], Array]
    _price_at: Callable[[float], Array]

    @property
    def contribution(self) -> float:
        return self._saw("contribution", self._contribution)

    @property
    def price(self) -> Array:
        """Guaranteed for life."""
        return self._saw("price", self._price("lifelong"))

    @property
    def rolling_price(self) -> Array:
        """With interest for the product's `guarantee_years`, and none after."""
        return self._saw("rolling_price", self._price("rolling"))

    @property
    def market_price(self) -> Array:
        """With no interest: the number of yearly payments that are expected."""
        return self._saw("market_price", self._price("market"))

    def price_at(self, rate: float) -> Array:
        """Guaranteed for life, at a flat yearly rate instead of the tariff's curve."""
        return self._saw("fixed_price", self._price_at(rate))
