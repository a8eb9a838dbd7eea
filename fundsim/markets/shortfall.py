"""Expected shortfall of a lognormal holding."""

import functools
import math
import statistics

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.settings import setting
from fundsim.core.ticks import MONTH, parse_period

LEAST_VOLATILITY = 0.001
"""A year. The rules that divide by the estimated risk take it to be at least this."""

SERIES_REACH = 0.12
"""The largest volatility over the horizon at which `series` is exact to twelve digits."""


@attrs.frozen(slots=False)
class ExpectedShortfall:
    """The mean loss in the worst outcomes, per unit invested, with no drift.

    With s the volatility over the horizon and p = 1 − confidence:
    ES = 1 − exp(s²/2)·Φ(Φ⁻¹(p) − s)/p
    """

    confidence: float = setting(0.99, low=0.9, high=0.9999, doc="0.99 for the worst 1%.")
    horizon: str = setting("3 months", check=parse_period, doc="The period of the loss.")

    @property
    def months(self) -> float:
        return parse_period(self.horizon) / MONTH

    def of(self, volatility: Amount) -> Array:
        from scipy.special import ndtr, ndtri

        tail = 1 - self.confidence
        return np.asarray(1 - np.exp(volatility**2 / 2) * ndtr(ndtri(tail) - volatility) / tail)

    @functools.cached_property
    def least(self) -> float:
        """That of the least volatility."""
        return float(self.of(LEAST_VOLATILITY * math.sqrt(self.months / 12)))

    def volatility(self, shortfall: Array) -> Array:
        """The yearly one that gives this shortfall."""
        return np.interp(shortfall, *_inverse(self)) * math.sqrt(12 / self.months)

    def series(self) -> tuple[float, ...]:
        """ES/s as a polynomial in s, highest power first.

        ES = −Σ mₖ·sᵏ/k!, where mₖ are the moments of a standard normal below its p-quantile.
        """
        normal = statistics.NormalDist()
        tail = 1 - self.confidence
        cut = normal.inv_cdf(tail)
        moments = [1.0, -normal.pdf(cut) / tail]
        for k in range(2, 12):
            moments.append((k - 1) * moments[k - 2] + cut ** (k - 1) * moments[1])
        return tuple(-moments[k] / math.factorial(k) for k in range(11, 0, -1))


@functools.lru_cache(maxsize=8)
def _inverse(measure: ExpectedShortfall) -> tuple[Array, Array]:
    volatilities = np.linspace(0, 2, 20_001)
    return measure.of(volatilities), volatilities
