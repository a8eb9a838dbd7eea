"""Discounting, sums over payment dates, and who is left to be paid."""

import math

import numpy as np
from numpy.typing import NDArray

from fundsim.kernels._compiler import exp, fma, helper, kernel
from fundsim.kernels.types import Array

__all__ = [
    "combine",
    "common_value",
    "discount_factors",
    "discounted_sums",
    "present_value",
    "survivors",
]

_TILE = 256  # paths at a time, so that the rows in use stay in the processor's nearest cache


@helper
def _log_terms(
    spare: Array, loadings: Array, factors: Array, start: int
) -> tuple[float, Array, float, Array]:
    """A tile's log price less its intercept, as two loadings and what each multiplies.

    A date seldom depends on more than two factors. If it does, the others are added up in `spare`.
    """
    first, one, second, other, found = 0.0, spare, 0.0, spare, 0
    for f in range(loadings.size):
        loading, factor = loadings[f], factors[f, start:]
        if not loading:
            continue
        if found == 0:
            first, one = loading, factor
        elif found == 1:
            second, other = loading, factor
        else:
            for p in range(min(spare.size, factor.size)):
                spare[p] = fma(loading, factor[p], second * other[p])
            second, other = 1.0, spare
        found += 1
    return first, one, second, other


@kernel
def discount_factors(intercepts: Array, loadings: Array, factors: Array) -> Array:
    """exp(intercepts + loadings @ factors), by date and path."""
    prices, spare = np.empty((intercepts.size, factors.shape[1])), np.zeros(factors.shape[1])
    for date in range(intercepts.size):
        row, intercept = prices[date], intercepts[date]
        a, x, b, y = _log_terms(spare, loadings[date], factors, 0)
        for p in range(row.size):
            row[p] = exp(fma(a, x[p], fma(b, y[p], intercept)))
    return prices


@kernel
def present_value(
    payments: Array, dates: NDArray[np.intp], intercepts: Array, loadings: Array, factors: Array
) -> Array:
    """The sum of these rows of payments times their `discount_factors`, which are never stored."""
    value, spare = np.zeros(factors.shape[1]), np.zeros(factors.shape[1])
    for date in dates:
        due, intercept = payments[date], intercepts[date]
        a, x, b, y = _log_terms(spare, loadings[date], factors, 0)
        for p in range(value.size):
            value[p] = fma(due[p], exp(fma(a, x[p], fma(b, y[p], intercept))), value[p])
    return value


@kernel
def common_value(payments: Array, intercepts: Array, loadings: Array, factors: Array) -> Array:
    """payments @ `discount_factors`, for streams of payments that all paths share."""
    paths, width = factors.shape[1], 4 * _TILE
    value, prices, spare = np.zeros((len(payments), paths)), np.empty(width), np.zeros(width)
    for start in range(0, paths, width):
        count = min(width, paths - start)
        for date in range(intercepts.size):
            intercept = intercepts[date]
            a, x, b, y = _log_terms(spare, loadings[date], factors, start)
            for p in range(count):
                prices[p] = exp(fma(a, x[p], fma(b, y[p], intercept)))
            for stream in range(len(payments)):
                due, total = payments[stream, date], value[stream, start:]
                for p in range(count if due else 0):
                    total[p] = fma(due, prices[p], total[p])
    return value


@kernel
def discounted_sums(flows: Array, factor: Array) -> tuple[Array, Array]:
    """Σ fₜ·vᵗ and Σ t·fₜ·vᵗ, for flows by year and path."""
    value, moment = np.zeros(factor.size), np.zeros(factor.size)
    for year in range(len(flows) - 1, -1, -1):
        due = flows[year]
        for p in range(factor.size):
            value[p] = due[p] + factor[p] * value[p]
            moment[p] = year * due[p] + factor[p] * moment[p]
    return value, moment


@kernel
def survivors(heads: Array, hazard: Array, shock: Array) -> Array:
    """A binomial draw by a normal shock: exact for few deaths, and Cornish-Fisher for many."""
    left = np.zeros(heads.size)
    for p in range(heads.size):
        n, dying = heads[p], -math.expm1(-hazard[p])
        rare = min(dying, 1 - dying)
        if n * rare > 50:
            skew = (1 - 2 * rare) * (shock[p] * shock[p] - 1) / 6
            count = np.rint(n * rare + math.sqrt(n * rare * (1 - rare)) * shock[p] + skew)
        else:
            count, chance = 0.0, (1 - rare) ** n
            rest = 0.5 * math.erfc(-shock[p] / math.sqrt(2)) - chance
            while rest > 0 and count < n and chance > 0:
                chance *= (n - count) / (count + 1) * rare / (1 - rare)
                count += 1
                rest -= chance
        count = min(max(count, 0.0), n)
        left[p] = n - count if dying <= 0.5 else count
    return left


@kernel
def combine(weights: Array, rows: Array) -> Array:
    """weights @ rows, summed in one fixed order on every path."""
    count, paths = rows.shape
    out = np.empty((len(weights), paths))
    tile = np.zeros((count + 3, _TILE))  # spare rows of zeros, since four are taken at a time
    padded = np.zeros((len(weights), count + 3))
    for i, k in np.ndindex(weights.shape):  # assigning a slice takes seconds to compile
        padded[i, k] = weights[i, k]
    total = np.empty(_TILE)
    for start in range(0, paths, _TILE):
        width = min(_TILE, paths - start)
        for k in range(count):
            source = rows[k, start:]
            for p in range(width):
                tile[k, p] = source[p]
        for i in range(len(weights)):
            for p in range(width):
                total[p] = 0.0
            for k in range(0, count, 4):
                a, b, c, d = padded[i, k], padded[i, k + 1], padded[i, k + 2], padded[i, k + 3]
                if a or b or c or d:
                    for p in range(width):
                        half = fma(b, tile[k + 1, p], fma(a, tile[k, p], total[p]))
                        total[p] = fma(d, tile[k + 3, p], fma(c, tile[k + 2, p], half))
            target = out[i, start:]
            for p in range(width):
                target[p] = total[p]
    return out
