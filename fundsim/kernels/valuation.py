"""Discounting, and sums over payment dates."""

import numpy as np

from fundsim.arrays import Array
from fundsim.kernels._compiler import exp, fma, helper, kernel

__all__ = ["combine", "discount_factors", "present_value"]

_TILE = 256  # paths at a time, so that the rows in use stay in the processor's nearest cache


@helper
def _log_prices(out: Array, intercept: float, loadings: Array, factors: Array) -> None:
    out[:] = intercept
    for f in range(loadings.size):
        loading, factor = loadings[f], factors[f]
        for p in range(out.size):
            out[p] += loading * factor[p]


@kernel
def discount_factors(intercepts: Array, loadings: Array, factors: Array) -> Array:
    """exp(intercepts + loadings @ factors), by date and path."""
    prices = np.empty((intercepts.size, factors.shape[1]))
    for date in range(intercepts.size):
        row = prices[date]
        _log_prices(row, intercepts[date], loadings[date], factors)
        for p in range(row.size):
            row[p] = exp(row[p])
    return prices


@kernel
def present_value(payments: Array, intercepts: Array, loadings: Array, factors: Array) -> Array:
    """The sum over dates of payments times their `discount_factors`, which are never stored."""
    value = np.zeros(factors.shape[1])
    row = np.empty(value.size)
    for date in range(intercepts.size):
        _log_prices(row, intercepts[date], loadings[date], factors)
        due = payments[date]
        for p in range(value.size):
            value[p] += due[p] * exp(row[p])
    return value


@kernel
def combine(weights: Array, rows: Array) -> Array:
    """weights @ rows, summed in one fixed order on every path."""
    paths = rows.shape[1]
    out = np.empty((weights.shape[0], paths))
    tile = np.zeros((rows.shape[0], _TILE))
    total = np.empty(_TILE)
    for start in range(0, paths, _TILE):
        width = min(_TILE, paths - start)
        for k in range(rows.shape[0]):
            source = rows[k, start:]
            for p in range(width):
                tile[k, p] = source[p]
        for i in range(weights.shape[0]):
            total[:width] = 0.0
            for k in range(rows.shape[0]):
                weight = weights[i, k]
                if weight != 0.0:
                    for p in range(width):
                        total[p] = fma(weight, tile[k, p], total[p])
            target = out[i, start:]
            for p in range(width):
                target[p] = total[p]
    return out
