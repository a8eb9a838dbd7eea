"""One kind of holding, and what it is shown when markets move."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.schedule import lag_setting
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR
from fundsim.markets import Curve, MarketStep


@attrs.define(eq=False)
class Holding:
    """One class in the portfolio, as its `Asset` is shown it. Arrays have an entry for each path.

    Attributes
    ----------
    name : str
        Its name in the portfolio's weights.
    value : array
        What it is truly worth. In `earn` and `margin`, that is from before the move.
    """

    name: str
    value: Array
    _as_reported: Callable[[], tuple[Array, Array]]
    _returns: MarketStep
    _currency_share: float
    _memory: dict[str, Array]
    _explain: Callable[..., None]

    @property
    def appraised(self) -> Array:
        """What it has been reported to be worth."""
        return self._as_reported()[0]

    @property
    def target(self) -> Array:
        """What it would be worth at its target weight in the reported portfolio."""
        return self._as_reported()[1]

    @property
    def years(self) -> float:
        """The length of the step. It is 0 for an instant shock."""
        return self._returns.step.years

    @property
    def ends_year(self) -> bool:
        """Whether the step ends a whole year from the opening."""
        step = self._returns.step
        return step.ticks > 0 and step.tick % YEAR == 0

    @property
    def cash_return(self) -> Amount:
        """What cash earned in the step."""
        return self._returns.cash

    @property
    def market_return(self) -> Amount:
        """What the market's class of this name earned, or cash if the market has none."""
        return self._returns.cash + self._returns.by_asset.get(self.name, 0.0)

    @property
    def hedge_return(self) -> Amount:
        """What a full hedge of its foreign currency gained, for each unit of its value."""
        return self._currency_share * self._returns.on_currency_hedge

    @property
    def curve_before(self) -> Curve:
        """Interest rates when the step began."""
        return self._returns.curve_before

    @property
    def curve(self) -> Curve:
        """Interest rates when it ended."""
        return self._returns.curve

    def normal(self, factor: str) -> Array:
        """Draw the step's random number. Scale it by the root of `years`.

        Parameters
        ----------
        factor : str
            A name for what is random. Each name is independent of the others, and of markets.

        Returns
        -------
        array
            A standard normal shock for each path.
        """
        return self._returns.step.normal(f"holding {self.name}: {factor}")

    def recall(self, name: str, default: Amount) -> Array:
        """Read what has been remembered of this holding.

        Parameters
        ----------
        name : str
            What it was remembered under.
        default : float or array
            What to give if there is nothing yet.

        Returns
        -------
        array
            A number for each path.
        """
        return self._memory.get(name, np.full(len(self.value), default, float))

    def remember(self, name: str, amount: Amount) -> None:
        """Keep a number for later steps.

        Parameters
        ----------
        name : str
            What to `recall` it by.
        amount : float or array
            The number.
        """
        self._memory[name] = np.full(len(self.value), amount, float)

    def explain(self, template: str, *values: object) -> None:
        """Say why, when a path is replayed. It costs nothing in a bulk run.

        Parameters
        ----------
        template : str
            A format string, in which `{:money}` shows an amount.
        *values
            What fills it. Of an array, the replayed path's entry is shown.
        """
        self._explain(template, *values)


@attrs.frozen(slots=False)
class Asset:
    """A kind of holding. Subclass it, register it as an "asset", and name it in `[holdings]`.

    It says what a holding earns and pays out. The books keep its value, and post every change.

    Attributes
    ----------
    is_liquid : bool
        Whether it can be traded. If not, only `cash_flow` and forced sales change what is held,
        and the fund's agents see its value as it is appraised.
    """

    cost: float | None = setting(
        None, low=0, high=0.2, doc="As a share of the amount traded, if not trading.cost."
    )
    settles: str = lag_setting("none", "From a sale until its cash can be used.")
    currency_hedge: float = setting(
        0.0, low=0, high=1, doc="The share of its foreign currency that is sold forward."
    )
    duration: float | None = setting(
        None, low=0, high=60, doc="For shocks and the hedge, if its market does not know it."
    )

    is_liquid: ClassVar[bool] = True

    def earn(self, holding: Holding) -> Amount:
        """Give the holding's return in a step, or in an instant shock.

        Parameters
        ----------
        holding : Holding
            With what markets did.

        Returns
        -------
        float or array
            A simple return before fees and tax. By default it is that of its class in the market.
        """
        if self.duration and not holding.years:
            on_rates = holding.curve_before.bond_return(holding.curve, 0, self.duration)
            return (1 + holding.market_return) * (1 + on_rates) - 1
        return holding.market_return

    def margin(self, holding: Holding) -> Amount:
        """Give a gain that is settled in cash at once, and so leaves the value as it is.

        Parameters
        ----------
        holding : Holding
            With what markets did.

        Returns
        -------
        float or array
            The gain for each unit of value. By default it is that of the currency hedge.
        """
        return self.currency_hedge * holding.hedge_return if self.currency_hedge else 0.0

    def cash_flow(self, holding: Holding) -> Amount:
        """Give what is paid out of the holding after a market move, such as coupons.

        Parameters
        ----------
        holding : Holding
            With its value after the move.

        Returns
        -------
        float or array
            An amount of money, which is negative if the fund must pay in. By default, nothing.
        """
        return 0.0


@register("asset", "traded")
@attrs.frozen(slots=False)
class Traded(Asset):
    """A class that can be bought and sold at its value."""
