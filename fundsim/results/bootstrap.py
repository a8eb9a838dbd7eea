"""What a figure would have been on other samples of the same paths.

Every variant of a study is resampled in the same way. So the spread of a difference between two
variants' replicates is its paired standard error, for a quantile as much as for a mean.
Paths are resampled in groups, which keeps the cost far below that of simulating them.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from fundsim.core import kernels
from fundsim.core.arrays import Array

REPLICATES = 500
_GROUPS = 1000
_REACH = 4.5  # standard deviations of a quantile's rank that a replicate can stray


@functools.lru_cache(maxsize=4)
def _draws(groups: int) -> Array:
    """Give how often each group is drawn, by group and replicate."""
    random = np.random.default_rng(0)
    return random.multinomial(groups, np.full(groups, 1 / groups), REPLICATES).T.astype(float, "C")


def spread_of(replicates: Array) -> float:
    """Give the standard error that a figure's replicates imply."""
    return float(np.std(replicates - replicates[0], ddof=1))


def group_starts(paths: int) -> NDArray[np.int64]:
    """Give the first path of each group."""
    groups = min(paths, _GROUPS)
    return np.arange(groups) * paths // groups


class Bootstrap:
    """Gives a figure's replicates, with the same draws for all samples of one size."""

    def __init__(self, paths: int) -> None:
        self._starts = group_starts(paths)
        self.groups = len(self._starts)
        self._draws = _draws(self.groups)
        self._sizes = self._totals(np.ones(paths))

    def means(self, values: Array) -> Array:
        """Give the mean in each replicate."""
        return self._totals(values) / self._sizes

    def means_of_groups(self, sums: Array) -> Array:
        """Give the mean in each replicate, from each group's sum."""
        return np.asarray(np.einsum("g,gr->r", sums, self._draws) / self._sizes)

    def quantiles(self, values: Array, level: float) -> Array:
        """Give a quantile in each replicate."""
        count = len(values)
        # Only paths near the sample's own quantile can be a replicate's, so only those are sorted.
        reach = _REACH * math.sqrt(count * level * (1 - level)) + 2
        ranks = np.clip([level * count - reach, level * count + reach], 0, count - 1)
        low, high = kernels.order_statistics(values, ranks.astype(np.int64))
        near = np.flatnonzero((values > low) & (values < high))
        near = near[np.argsort(values[near], kind="stable")]
        groups = np.searchsorted(self._starts, near, side="right") - 1
        short = level * self._sizes - self._totals((values <= low).astype(float))
        places = kernels.count_until(short, self._draws, groups)
        return np.asarray(np.concatenate([[low], values[near], [high]])[places])

    def _totals(self, values: Array) -> Array:
        by_group = np.add.reduceat(values, self._starts)
        return np.asarray(np.einsum("g,gr->r", by_group, self._draws))  # BLAS rounds by its threads
