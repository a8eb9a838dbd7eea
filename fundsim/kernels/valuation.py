"""Discounting, sums over payment dates, and who is left to be paid."""

import math

import numpy as np

from fundsim.arrays import Array
from fundsim.kernels._compiler import exp, fma, helper, kernel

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
def _other_factors(
    out: Array, intercept: float, loadings: Array, factors: Array, skip: int
) -> None:
    """The log price, less the first `skip` factors' part."""
    for p in range(out.size):
        out[p] = intercept
    for f in range(skip, loadings.size):
        loading, factor = loadings[f], factors[f]
        for p in range(out.size):
            out[p] += loading * factor[p]


@kernel
def discount_factors(intercepts: Array, loadings: Array, factors: Array) -> Array:
    """exp(intercepts + loadings @ factors), by date and path."""
    prices = np.empty((intercepts.size, factors.shape[1]))
    for date in range(intercepts.size):
        row = prices[date]
        _other_factors(row, intercepts[date], loadings[date], factors, 0)
        for p in range(row.size):
            row[p] = exp(row[p])
    return prices


@kernel
def present_value(payments: Array, intercepts: Array, loadings: Array, factors: Array) -> Array:
    """The sum over dates of payments times their `discount_factors`, which are never stored."""
    value = np.zeros(factors.shape[1])
    rest, first = np.empty(value.size), factors[0]
    for date in range(intercepts.size):
        due, intercept, loading = payments[date], intercepts[date], loadings[date, 0]
        if len(factors) == 1:
            for p in range(value.size):
                value[p] += due[p] * exp(intercept + loading * first[p])
        else:
            _other_factors(rest, intercept, loadings[date], factors, 1)
            for p in range(value.size):
                value[p] += due[p] * exp(rest[p] + loading * first[p])
    return value


@kernel
def common_value(payments: Array, intercepts: Array, loadings: Array, factors: Array) -> Array:
    """payments @ `discount_factors`, for streams of payments that all paths share."""
    count, paths = factors.shape
    value, prices = np.zeros((len(payments), paths)), np.empty(_TILE)
    for start in range(0, paths, _TILE):
        width = min(_TILE, paths - start)
        for date in range(intercepts.size):
            for p in range(width):
                prices[p] = intercepts[date]
            for f in range(count):
                loading, factor = loadings[date, f], factors[f, start:]
                for p in range(width if loading else 0):
                    prices[p] = fma(loading, factor[p], prices[p])
            for p in range(width):
                prices[p] = exp(prices[p])
            for stream in range(len(payments)):
                due, total = payments[stream, date], value[stream, start:]
                for p in range(width if due else 0):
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
