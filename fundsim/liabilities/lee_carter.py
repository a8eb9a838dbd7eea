"""Lee and Carter's model of mortality, and fitting it."""

import math

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.errors import InputError, SettingError
from fundsim.liabilities.mortality import survival_under


@register("mortality", "lee-carter")
@attrs.frozen
class LeeCarter:
    """Random longevity: ln μ(x, y) = a(x) + b(x)·k(y), where k is a random walk with drift.

    k is zero in the base year and follows its drift until the opening. Past the last age, a keeps
    the slope of its last ten ages. `fundsim fit` writes this table.
    """

    first_age: int = setting(low=0, high=100, doc="The age of the first entries of a and b.")
    a: tuple[float, ...] = setting(low=-15, high=2, doc="Log mortality in the base year, by age.")
    b: tuple[float, ...] = setting(low=-10, high=10, doc="How strongly each age follows k.")
    base_year: int = setting(low=1700, high=2500, doc="The year in which k is zero.")
    drift: float = setting(low=-10, high=10, doc="The mean yearly change in k.")
    volatility: float = setting(low=0, high=10, doc="Of the yearly change in k.")

    def __attrs_post_init__(self) -> None:
        if len(self.a) != len(self.b) or len(self.a) < 11:
            raise SettingError("b", "must have as many entries as a, and both at least 11.")
        most = max(map(abs, self.b)) * max(self.volatility, abs(self.drift))
        if most > 0.15:
            raise SettingError("b", f"moves mortality by {most:.0%} a year. The most is 15%.")

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.a))

    def survival(self, age: float, year: float, horizons: Array) -> Array:
        return survival_under(self._force, age, year, horizons)

    def sensitivity(self, ages: Array) -> Array:
        """The yearly volatility of log mortality."""
        return self.volatility * np.interp(np.floor(ages), self.ages, self.b)

    def _force(self, ages: Array, years: Array) -> Array:
        ages = np.floor(ages)
        slope = (self.a[-1] - self.a[-11]) / 10
        level = np.interp(ages, self.ages, self.a) + slope * np.maximum(ages - self.ages[-1], 0)
        k = self.drift * (np.floor(years) - self.base_year)
        return np.asarray(np.exp(np.minimum(level + np.interp(ages, self.ages, self.b) * k, 1)))


def fit_lee_carter(
    rates: Array, exposures: Array | None, first_age: int, last_year: int
) -> tuple[LeeCarter, Array]:
    """Fit the model and its k to death rates by year and age. b averages 1, so k is in logs.

    Deaths are taken as Poisson. Without exposures, each age gets the same weight.
    """
    if not rates.mean(axis=0).all():
        raise InputError("At one of these ages nobody dies. Choose a narrower range of ages.")
    if exposures is None:
        exposures = np.broadcast_to(1000 / rates.mean(axis=0), rates.shape)
    deaths = rates * exposures
    a = np.log(deaths.sum(axis=0) / exposures.sum(axis=0))
    b = np.ones_like(a)
    k = np.zeros(len(rates))
    for _ in range(2000):  # a Newton step in each of the three in turn
        before = a + np.outer(k, b)
        expected = exposures * np.exp(before)
        k += (deaths - expected) @ b / (expected @ b**2)
        a += k.mean() * b
        k -= k.mean()
        expected = exposures * np.exp(a + np.outer(k, b))
        b += k @ (deaths - expected) / np.maximum(k**2 @ expected, 1e-300)
        a += np.log(deaths.sum(axis=0) / np.sum(exposures * np.exp(a + np.outer(k, b)), axis=0))
        if np.abs(a + np.outer(k, b) - before).max() < 1e-9:
            break
    else:
        raise InputError("The fit does not settle. Choose more years, or ages with more deaths.")
    mean = b.mean()
    b = b / mean
    k = k * mean
    changes = np.diff(k)
    model = LeeCarter(
        first_age=first_age,
        a=tuple(np.round(a + b * k[-1], 5).tolist()),
        b=tuple(np.round(b, 5).tolist()),
        base_year=last_year,
        drift=round(float(changes.mean()), 6),
        volatility=round(math.sqrt(changes.var(ddof=1)), 6),
    )
    return model, k - k[-1]
