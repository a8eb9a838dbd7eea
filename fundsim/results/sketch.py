"""Many paths' values in bounded space: counts in fixed bins, and exact sums.

Nothing in it depends on how the paths were split up, or on the order in which parts are added.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.results.metrics import Metric
from fundsim.results.statistics import Z_95, Estimate

_BITS = 12
_OFFSET = 2.0**-6
_SHIFT = 52 - _BITS
_FIRST = (np.float64(_OFFSET).view(np.int64) >> _SHIFT).item()
ABOUT_BINS = (
    "Quantiles come from counts in fixed bins. Each is off by at most 0.025% of its size, plus "
    "0.000004. Means are exact."
)


@attrs.frozen(eq=False)
class Sketch:
    """A summary of one figure over many paths, which can be added to another.

    A bin is a run of floats that share their leading bits. Zero has a bin of its own.
    """

    bins: NDArray[np.int32]
    counts: NDArray[np.int64]
    total: Fraction = Fraction(0)
    squares: Fraction = Fraction(0)

    @classmethod
    def of(cls, values: Array, *, with_sums: bool = True) -> "Sketch":
        places = ((np.abs(values) + _OFFSET).view(np.int64) >> _SHIFT) - _FIRST + 1
        bins, counts = np.unique((places * np.sign(values)).astype(np.int32), return_counts=True)
        sums = (_exact_sum(values), _exact_sum(values**2)) if with_sums else ()
        return cls(bins, counts, *sums)

    def __add__(self, other: "Sketch") -> "Sketch":
        bins = np.union1d(self.bins, other.bins)
        counts = np.zeros(len(bins), np.int64)
        for each in (self, other):
            counts[np.searchsorted(bins, each.bins)] += each.counts
        return Sketch(bins, counts, self.total + other.total, self.squares + other.squares)

    @property
    def paths(self) -> int:
        return int(self.counts.sum())

    def quantiles(self, levels: Sequence[float]) -> tuple[Array, Array]:
        """Give quantiles with their standard errors, found as for exact quantiles."""
        count = self.paths
        p = np.asarray(levels)
        spread = np.sqrt(count * p * (1 - p))
        position = p * (count - 1)
        # Among few paths, the two that a quantile lies between can be many bins apart.
        below = self._at(np.floor(position))
        above = self._at(np.ceil(position))
        values = below + position % 1 * (above - below)
        low = np.maximum(np.floor(position - Z_95 * spread), 0)
        high = np.minimum(np.ceil(position + Z_95 * spread), count - 1)
        with np.errstate(invalid="ignore"):
            return values, spread * (self._at(high) - self._at(low)) / (high - low)

    def estimate(self, metric: Metric) -> Estimate:
        """Give a metric's value and standard error."""
        if metric.ever:
            return self._mean_of((self.bins > 0).astype(float))
        if metric.level is None:
            mean = self.total / self.paths
            count = self.paths
            return _with_error(float(mean), float(self.squares / count - mean**2), count)
        (cut,), (error,) = self.quantiles([metric.level])
        if not metric.tail:
            return Estimate(float(cut), None if math.isnan(error) else float(error))
        beyond = np.mean(self._edges(), axis=0) - cut
        if metric.level < 0.5:
            return self._mean_of(cut + np.minimum(beyond, 0) / metric.level)
        return self._mean_of(cut + np.maximum(beyond, 0) / (1 - metric.level))

    def _edges(self) -> Array:
        """Give the lower and the upper edge of each bin."""
        places = np.abs(self.bins).astype(np.int64) + _FIRST - np.array([[1], [0]])
        return np.sort(((places << _SHIFT).view(np.float64) - _OFFSET) * np.sign(self.bins), axis=0)

    def _at(self, ranks: Array) -> Array:
        """Give the paths' values at whole ranks. Those in a bin are taken to be evenly spread."""
        ends = np.cumsum(self.counts)
        lower, upper = self._edges()
        own = np.searchsorted(ends, ranks + 0.5)
        along = 1 - (ends[own] - ranks - 0.5) / self.counts[own]
        return np.asarray(lower[own] + along * (upper[own] - lower[own]))

    def _mean_of(self, by_bin: Array) -> Estimate:
        mean = float(np.average(by_bin, weights=self.counts))
        variance = float(np.average((by_bin - mean) ** 2, weights=self.counts))
        return _with_error(mean, variance, self.paths)


def _with_error(mean: float, variance: float, count: int) -> Estimate:
    return Estimate(mean, math.sqrt(max(variance, 0) / (count - 1)) if count > 1 else None)


def _exact_sum(values: Array) -> Fraction:
    """Add floats without rounding.

    Whole numbers add up without rounding, so each power of two gets its own.
    """
    fractions, powers = np.frexp(values)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    total = Fraction(0)
    for power in np.unique(powers).tolist():
        own = digits[powers == power]
        # In two halves, so that the sums fit in 64 bits.
        whole = (int((own >> 26).sum()) << 26) + int((own & (2**26 - 1)).sum())
        total += whole * Fraction(2) ** (power - 53)
    return total
