"""Which month of history each path meets in each simulated month."""

import datetime
from typing import Literal, Protocol, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.core.settings import setting
from fundsim.core.ticks import MONTH, month_number
from fundsim.errors import SettingError
from fundsim.markets.distributions import uniform_table


class Draws(Protocol):
    """What sampling needs of a block's random numbers."""

    start: datetime.date
    paths: range

    def draw(self, factor: str, tick: int, table: Array) -> Array: ...


Months: TypeAlias = int | NDArray[np.int64]


@attrs.frozen
class Sampling:
    """How history is replayed. Returns, yields and prices are all taken from the same month.

    - "replay": one path, in order from `first`.
    - "rolling": path 0 starts at `first`, and each later path one month later.
    - "bootstrap": blocks of months, drawn at random from `first` to `last` joined in a circle.
    """

    sampling: Literal["replay", "rolling", "bootstrap"] = setting("replay", doc="As above.")
    first: datetime.date | None = setting(
        None,
        doc="By default run.start for a replay, and otherwise the earliest that the files allow.",
    )
    last: datetime.date | None = setting(None, doc="By default the latest that the files allow.")
    block_months: int = setting(24, low=1, high=600, doc="The length of a bootstrap's blocks.")

    def __attrs_post_init__(self) -> None:
        if self.first and self.last and self.first >= self.last:
            raise SettingError("last", f"is {self.last}, which is not after first ({self.first}).")

    def months(self, shocks: Draws, tick: int) -> Months:
        """Give the month of history that each path meets at a tick."""
        first = month_number(self.first or shocks.start)
        elapsed = (tick - 1) // MONTH
        if self.sampling == "replay":
            return first + elapsed
        if self.sampling == "rolling":
            return first + elapsed + np.arange(shocks.paths.start, shocks.paths.stop)
        assert self.last
        count = month_number(self.last) + 1 - first
        within = elapsed % self.block_months
        chance = shocks.draw("history", (elapsed - within) * MONTH, uniform_table())
        return first + ((chance * count).astype(np.int64) + within) % count
