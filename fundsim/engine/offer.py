"""What a product is shown when a member pays in, and what it answers."""

from collections.abc import Mapping

import attrs

from fundsim.core.arrays import Amount, Array
from fundsim.engine.view import Explained
from fundsim.errors import MisuseError
from fundsim.liabilities import PriceList

BUILT_IN_RIGHTS = ("lifelong", "rolling", "market")


@attrs.frozen(kw_only=True)
class Purchase:
    """What one member gets for a contribution. A product can answer a bare amount for `lifelong`.

    The part of the contribution that this does not cost goes to the surplus.

    Parameters
    ----------
    lifelong, rolling, market : float or array, optional
        The yearly pension that is guaranteed for life, that has its interest guaranteed for the
        product's `guarantee_years`, and that follows the market portfolio.
    own : dict, optional
        The units bought of each right in the product's `own_rights`, by its name.
    """

    lifelong: Amount | None = None
    rolling: Amount | None = None
    market: Amount | None = None
    own: Mapping[str, Amount] = attrs.field(factory=dict)


@attrs.define(eq=False)
class Offer(Explained):
    """What one member pays in, and what 1 a year for life costs them by the tariff.

    Attributes
    ----------
    age : int
        The member's age.
    years_to_pension : int
        The years until the pension age, and 0 for a member who works beyond it.
    group : str or None
        The name of the member's group, if the fund has groups.
    """

    age: int
    years_to_pension: int
    _contribution: Amount
    _prices: PriceList
    _pay: Amount | None = None
    group: str | None = None

    @property
    def contribution(self) -> Amount:
        """One number, or one for each path once an agent has sent a `ContributionLevel`."""
        return self._saw("contribution", self._contribution)

    @property
    def pay(self) -> Amount:
        """What the member earns in the period that the contribution is for."""
        if self._pay is None:
            raise MisuseError("asked for the member's pay, but members.pay is not given")
        return self._saw("pay", self._pay)

    @property
    def expected_price(self) -> Array:
        """The price at the actuary's expected return, with the increase that can be kept up."""
        return self._saw("expected_price", self._prices.among(self._block.outlook.prices()))

    @property
    def price(self) -> Array:
        """The price of a pension that is guaranteed for life."""
        return self._saw("price", self._prices.of("lifelong"))

    @property
    def rolling_price(self) -> Array:
        """The price with interest for the product's `guarantee_years`, and none after."""
        return self._saw("rolling_price", self._prices.of("rolling"))

    @property
    def market_price(self) -> Array:
        """The price with no interest: the number of yearly payments that are expected."""
        return self._saw("market_price", self._prices.of("market"))

    def price_at(self, rate: float) -> Array:
        """Price a pension that is guaranteed for life at a fixed rate.

        Parameters
        ----------
        rate : float
            A flat yearly rate, in place of the tariff's curve.

        Returns
        -------
        array
            The price of 1 a year.
        """
        return self._saw("fixed_price", self._prices.at_rate(rate))

    def price_of(self, name: str) -> Array:
        """Price one of the product's own rights.

        Parameters
        ----------
        name : str
            Its name in the product's `own_rights`.

        Returns
        -------
        array
            The price of one unit, which is the same for women and men.
        """
        if name not in self._prices.held.own:
            raise MisuseError(f'asked for the price of "{name}", which is not in its `own_rights`')
        return self._saw(f"{name.replace(' ', '_')}_price", self._prices.of(name))
