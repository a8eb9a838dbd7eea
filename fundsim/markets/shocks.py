"""Random numbers that depend on the seed, the path, the factor and the date, and nothing else."""

import datetime
import hashlib
import math

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array
from fundsim.core.business_days import Dates
from fundsim.core.settings import setting
from fundsim.core.ticks import MONTH, YEAR, month_number
from fundsim.errors import SettingError
from fundsim.markets.assets import Backdrop
from fundsim.markets.distributions import normal_table
from fundsim.markets.history_sampling import Months, Sampling


@attrs.frozen
class Correlations:
    """Correlations between the normal scores of the three factors' shocks."""

    portfolio_rates: float = setting(0.0, low=-1, high=1, doc="Portfolio returns with rate rises.")
    portfolio_inflation: float = setting(0.0, low=-1, high=1, doc="Returns with inflation.")
    rates_inflation: float = setting(0.0, low=-1, high=1, doc="Rate rises with inflation.")

    def __attrs_post_init__(self) -> None:
        middle = self.portfolio_rates * self.portfolio_inflation
        room = math.sqrt((1 - self.portfolio_rates**2) * (1 - self.portfolio_inflation**2))
        if abs(self.rates_inflation - middle) > room + 1e-12:
            raise SettingError(
                "rates_inflation",
                f"is {self.rates_inflation:g}, which no market can have when the portfolio's "
                f"correlation is {self.portfolio_rates:g} with rates and "
                f"{self.portfolio_inflation:g} with inflation. "
                f"It must be from {middle - room:.4g} to {middle + room:.4g}.",
            )

    def mixes(self) -> dict[str, dict[str, float]]:
        """Give each factor's weights on independent shocks.

        They are rows of the Cholesky factor, written out so that a correlation of 1 works too.

        The portfolio comes first, so its shocks are the same whatever the correlations.
        """
        own_rates = math.sqrt(1 - self.portfolio_rates**2)
        left = self.rates_inflation - self.portfolio_rates * self.portfolio_inflation
        via_rates = left / own_rates if own_rates else 0.0
        own_inflation = math.sqrt(max(1 - self.portfolio_inflation**2 - via_rates**2, 0.0))
        return {
            "rates": {"portfolio": self.portfolio_rates, "rates": own_rates},
            "inflation": {
                "portfolio": self.portfolio_inflation,
                "rates": via_rates,
                "inflation": own_inflation,
            },
        }


class Shocks:
    """The shocks of one block of paths."""

    def __init__(
        self,
        seed: int,
        paths: range,
        start: datetime.date,
        correlations: Correlations,
        history: Sampling = Sampling(),
        dates: Dates | None = None,
    ) -> None:
        self.seed = seed
        self.paths = paths
        self.start = start
        self.dates = dates or Dates(start)
        self._opening_day = month_number(start) * MONTH
        self.history = history
        self._mixes = {
            factor: {source: weight for source, weight in mix.items() if weight}
            for factor, mix in correlations.mixes().items()
        }
        self._shared: dict[str, tuple[int, Array]] = {}

    def draw(self, factor: str, tick: int, table: Array) -> Array:
        """Draw a factor's own number for a day on each path, through a table of quantiles."""
        label = f"{self.seed} {factor} {self._opening_day + tick}"
        key = int.from_bytes(hashlib.blake2b(label.encode(), digest_size=8).digest(), signed=True)
        return kernels.draw(key, self.paths.start, len(self.paths), table)

    def normal(self, factor: str, tick: int) -> Array:
        """Draw a factor's normal shock for a day, with the scenario's correlations."""
        if factor != "portfolio" and factor not in self._mixes:
            return self.draw(factor, tick, normal_table())
        mix = self._mixes.get(factor, {factor: 1.0})
        (first, weight), *others = mix.items()
        shock = weight * self._source(first, tick)
        for source, weight in others:
            kernels.weighted_sum(shock, weight, self._source(source, tick))
        return shock

    def _source(self, name: str, tick: int) -> Array:
        """Draw an independent normal shock, and keep the latest, since several models ask."""
        if name not in self._shared or self._shared[name][0] != tick:
            self._shared[name] = tick, self.draw(name, tick, normal_table())
        return self._shared[name][1]


@attrs.frozen
class Step:
    """A stretch of market time, at most a month, and the shocks that belong to it.

    Attributes
    ----------
    tick : int
        The day on which it ends. It is zero or less in the past, before the fund opens.
    ticks : int
        Its length. A month has 28.
    """

    tick: int
    ticks: int
    _shocks: Shocks = attrs.field(repr=False)
    _backdrop: Backdrop | None = attrs.field(default=None, repr=False)

    @property
    def backdrop(self) -> Backdrop:
        """What cash and the curve did in this step. Only a market has it."""
        assert self._backdrop, "only a market has a backdrop"
        return self._backdrop

    def history(self, ahead: int = 0) -> Months:
        """The month of history that it replays, or that the step some months `ahead` will."""
        return self._shocks.history.months(self._shocks, self.tick + ahead * MONTH)

    @property
    def years(self) -> float:
        """The step's length in years."""
        return self.ticks / YEAR

    @property
    def date(self) -> datetime.date:
        """The day on which it ends."""
        return self._shocks.dates.date_of(self.tick)

    @property
    def ends_month(self) -> bool:
        """Whether it ends a month."""
        return self.tick % MONTH == 0

    @property
    def paths(self) -> int:
        """The number of paths in the block."""
        return len(self._shocks.paths)

    @property
    def numbers(self) -> range:
        """The numbers of the block's paths."""
        return self._shocks.paths

    def normal(self, factor: str) -> Array:
        """Draw the step's shock to a factor. The same name gives the same shock.

        Parameters
        ----------
        factor : str
            "portfolio", "rates" and "inflation" have the scenario's correlations. Any other name is
            an independent factor.

        Returns
        -------
        array
            A standard normal number for each path.
        """
        return self._shocks.normal(factor, self.tick)

    def uniform(self, factor: str) -> Array:
        """A number from 0 to 1 for each path, which rises with the `factor`'s `normal` shock."""
        from scipy.special import ndtr

        return np.asarray(ndtr(self.normal(factor)))

    def draw(self, factor: str, table: Array, key: int | None = None) -> Array:
        """The `factor`'s own random number, read through a `table` from `distributions`.

        With a `key`, it is that key's number in whichever step it is drawn.
        """
        return self._shocks.draw(factor, self.tick if key is None else key, table)
