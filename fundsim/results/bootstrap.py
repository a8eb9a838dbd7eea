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
def _draws(groups: int) -> NDArray[np.uint8]:
    """Give how often each group is drawn, by group and replicate."""
    random = np.random.default_rng(0)
    draws = random.multinomial(groups, np.full(groups, 1 / groups), REPLICATES)
    return draws.T.astype(np.uint8, "C")


@functools.lru_cache(maxsize=4)
def _weights(groups: int) -> Array:
    """Give the same draws as weights for amounts."""
    return _draws(groups).astype(float)


def spread_of(replicates: Array) -> float:
    """Give the standard error that a figure's replicates imply."""
    return float(spreads_of(replicates))


def spreads_of(replicates: Array) -> Array:
    """Give the standard error of each figure, from a row of replicates for each."""
    return np.asarray(np.std(replicates - replicates[..., :1], axis=-1, ddof=1))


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
        in_group = np.diff(self._starts, append=paths)
        self._sizes = np.einsum("g,gr->r", in_group, self._draws)

    def means(self, values: Array) -> Array:
        """Give the mean in each replicate. Several rows of values give a row each."""
        return self.means_of_groups(np.add.reduceat(values, self._starts, axis=-1))

    def means_of_groups(self, sums: Array) -> Array:
        """Give the mean in each replicate, from each group's sum on the last axis."""
        rows = np.ascontiguousarray(sums, float).reshape(-1, self.groups)
        totals = kernels.combine(rows, _weights(self.groups))  # BLAS would round by its threads
        return np.asarray(totals.reshape(*sums.shape[:-1], REPLICATES) / self._sizes)

    def quantiles(self, values: Array, level: float) -> Array:
        """Give a quantile in each replicate. Several rows of values give a row each."""
        count = values.shape[-1]
        # Only paths near the sample's own quantile can be a replicate's, so only those are sorted.
        reach = _REACH * math.sqrt(count * level * (1 - level)) + 2
        ends = np.clip([level * count - reach, level * count + reach], 0, count - 1)
        ranks = ends.astype(np.int64)
        needed = np.ceil(level * self._sizes).astype(np.int32)
        found = [self._ranked(row, ranks, needed) for row in np.atleast_2d(values)]
        return np.reshape(found, (*values.shape[:-1], REPLICATES))

    def _ranked(self, values: Array, ranks: NDArray[np.int64], needed: NDArray[np.int32]) -> Array:
        """Give the value at which each replicate has the `needed` paths, between two `ranks`."""
        low, high = kernels.order_statistics(values, ranks)
        is_below = values <= low
        near = np.flatnonzero(~is_below & (values < high))
        near = near[np.argsort(values[near], kind="stable")]
        below_by_group = np.add.reduceat(is_below, self._starts, dtype=np.int32)
        short = needed - kernels.count_resampled(below_by_group, self._draws)
        groups = np.searchsorted(self._starts, near, side="right") - 1
        places = kernels.count_until(short, self._draws, groups)
        return np.asarray(np.concatenate([[low], values[near], [high]])[places])
