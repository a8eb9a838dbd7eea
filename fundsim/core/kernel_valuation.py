"""Discounting, sums over payment dates, and who is left to be paid."""

import math

import numpy as np
from numpy.typing import NDArray

from fundsim.core.kernel_compiler import exp, fma, helper, kernel, log
from fundsim.core.kernel_types import Array

__all__ = [
    "combine",
    "common_value",
    "discount_factors",
    "discounted_sums",
    "internal_rate",
    "onto_key_dates",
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
    first = 0.0
    one = spare
    second = 0.0
    other = spare
    found = 0
    for f in range(loadings.size):
        loading = loadings[f]
        factor = factors[f, start:]
        if not loading:
            continue
        if found == 0:
            first = loading
            one = factor
        elif found == 1:
            second = loading
            other = factor
        else:
            for p in range(min(spare.size, factor.size)):
                spare[p] = fma(loading, factor[p], second * other[p])
            second = 1.0
            other = spare
        found += 1
    return first, one, second, other


@kernel
def discount_factors(intercepts: Array, loadings: Array, factors: Array) -> Array:
    """exp(intercepts + loadings @ factors), by date and path."""
    prices = np.empty((intercepts.size, factors.shape[1]))
    spare = np.zeros(factors.shape[1])
    for date in range(intercepts.size):
        row = prices[date]
        intercept = intercepts[date]
        a, x, b, y = _log_terms(spare, loadings[date], factors, 0)
        for p in range(row.size):
            row[p] = exp(fma(a, x[p], fma(b, y[p], intercept)))
    return prices


@kernel
def present_value(
    payments: Array, dates: NDArray[np.intp], intercepts: Array, loadings: Array, factors: Array
) -> Array:
    """The sum of these rows of payments times their `discount_factors`, which are never stored."""
    value = np.zeros(factors.shape[1])
    spare = np.zeros(factors.shape[1])
    for date in dates:
        due = payments[date]
        intercept = intercepts[date]
        a, x, b, y = _log_terms(spare, loadings[date], factors, 0)
        for p in range(value.size):
            value[p] = fma(due[p], exp(fma(a, x[p], fma(b, y[p], intercept))), value[p])
    return value


@kernel
def common_value(payments: Array, intercepts: Array, loadings: Array, factors: Array) -> Array:
    """payments @ `discount_factors`, for streams of payments that all paths share."""
    paths = factors.shape[1]
    width = 4 * _TILE
    value = np.zeros((len(payments), paths))
    prices = np.empty(width)
    spare = np.zeros(width)
    for start in range(0, paths, width):
        count = min(width, paths - start)
        for date in range(intercepts.size):
            intercept = intercepts[date]
            a, x, b, y = _log_terms(spare, loadings[date], factors, start)
            for p in range(count):
                prices[p] = exp(fma(a, x[p], fma(b, y[p], intercept)))
            for stream in range(len(payments)):
                due = payments[stream, date]
                total = value[stream, start:]
                for p in range(count if due else 0):
                    total[p] = fma(due, prices[p], total[p])
    return value


@kernel
def discounted_sums(flows: Array, factor: Array) -> tuple[Array, Array]:
    """Σ fₜ·vᵗ and Σ t·fₜ·vᵗ, for flows by year and path."""
    value = np.zeros(factor.size)
    moment = np.zeros(factor.size)
    for year in range(len(flows) - 1, -1, -1):
        due = flows[year]
        for p in range(factor.size):
            value[p] = due[p] + factor[p] * value[p]
            moment[p] = year * due[p] + factor[p] * moment[p]
    return value, moment


@kernel
def onto_key_dates(
    schedules: Array, first: int, unpaid: int, interpolation: Array, by_month: Array, by_key: Array
) -> Array:
    """Payments by month and holder, from the month `first` on, as payments by key date and holder.

    The first `unpaid` months are left out. Each keeps its value on the curve that gave the discount
    factors `by_month` and `by_key`.
    """
    moved = np.zeros((len(by_key), schedules.shape[1]))
    for key in range(len(by_key)):
        total = moved[key]
        for month in range(unpaid, min(len(by_month), len(schedules) - first)):
            if interpolation[key, month]:
                weight = interpolation[key, month] * by_month[month] / by_key[key]
                due = schedules[first + month]
                for holder in range(total.size):
                    total[holder] = fma(weight, due[holder], total[holder])
    return moved


@kernel
def internal_rate(
    flows: Array, opening: Array, closing: Array, lump_sums: Array, paid_in: float, paid_out: float
) -> Array:
    """The force of interest at which what is paid in is worth what is paid out.

    Flows are by year and path. Those above zero are paid in, `paid_in` years into their year. Any
    `lump_sums` are by year and path too, and are paid out on its first day. It is Newton's method
    on the log of the two sides' ratio, which is nearly straight.
    """
    years = len(flows)
    force = np.full(opening.size, 0.03)
    for start in range(0, force.size, _TILE):
        own = force[start:]
        count = min(_TILE, force.size - start)
        factor = np.empty(count)
        gets = np.empty(count)
        gives = np.empty(count)
        late_gets = np.empty(count)
        late_gives = np.empty(count)
        lumps = np.empty(count)
        late_lumps = np.empty(count)
        for _ in range(7):
            for p in range(count):
                factor[p] = exp(-own[p])
                gets[p] = gives[p] = late_gets[p] = late_gives[p] = 0.0
                lumps[p] = late_lumps[p] = 0.0
            for year in range(years - 1, -1, -1):
                due = flows[year, start:]
                for p in range(count):
                    given = max(float(due[p]), 0.0)
                    got = max(-float(due[p]), 0.0)
                    gives[p] = fma(factor[p], gives[p], given)
                    gets[p] = fma(factor[p], gets[p], got)
                    late_gives[p] = fma(factor[p], late_gives[p], year * given)
                    late_gets[p] = fma(factor[p], late_gets[p], year * got)
            for year in range(len(lump_sums) - 1, -1, -1):
                taken = lump_sums[year, start:]
                for p in range(count):
                    lumps[p] = fma(factor[p], lumps[p], taken[p])
                    late_lumps[p] = fma(factor[p], late_lumps[p], year * taken[p])
            for p in range(count):
                into = exp(-own[p] * paid_in)
                out_of = exp(-own[p] * paid_out)
                left = closing[start + p] * exp(-own[p] * years)
                late_left = years * left + late_lumps[p]
                left += lumps[p]
                whole_in = max(into * gives[p] + opening[start + p], 1e-200)
                whole_out = max(out_of * gets[p] + left, 1e-200)
                time_in = into * (late_gives[p] + paid_in * gives[p]) / whole_in
                time_out = (out_of * (late_gets[p] + paid_out * gets[p]) + late_left) / whole_out
                step = (log(whole_out) - log(whole_in)) / max(time_out - time_in, 0.01)
                own[p] = min(max(own[p] + step, -3.0), 3.0)
    return force


@kernel
def survivors(heads: Array, hazard: Array, shock: Array) -> Array:
    """Draw how many members survive, from a normal shock.

    The draw is binomial: exact for few deaths, and by Cornish-Fisher for many.
    """
    left = np.zeros(heads.size)
    for p in range(heads.size):
        n = heads[p]
        dying = -math.expm1(-hazard[p])
        rare = min(dying, 1 - dying)
        if n * rare > 50:
            skew = (1 - 2 * rare) * (shock[p] * shock[p] - 1) / 6
            count = np.rint(n * rare + math.sqrt(n * rare * (1 - rare)) * shock[p] + skew)
        else:
            count = 0.0
            chance = (1 - rare) ** n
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
    room = min(_TILE, paths)
    # Spare rows of zeros, since four rows and two outputs are taken at a time.
    tile = np.zeros((count + 3, room))
    padded = np.zeros((len(weights) + 1, count + 3))
    for i, k in np.ndindex(weights.shape):  # assigning a slice takes seconds to compile
        padded[i, k] = weights[i, k]
    one = np.empty(room)
    other = np.empty(room)
    for start in range(0, paths, _TILE):
        width = min(_TILE, paths - start)
        for k in range(count):
            source = rows[k, start:]
            for p in range(width):
                tile[k, p] = source[p]
        for i in range(0, len(weights), 2):
            for p in range(width):
                one[p] = other[p] = 0.0
            for k in range(0, count, 4):
                a = padded[i, k]
                b = padded[i, k + 1]
                c = padded[i, k + 2]
                d = padded[i, k + 3]
                e = padded[i + 1, k]
                f = padded[i + 1, k + 1]
                g = padded[i + 1, k + 2]
                h = padded[i + 1, k + 3]
                if a or b or c or d or e or f or g or h:
                    for p in range(width):
                        w = tile[k, p]
                        x = tile[k + 1, p]
                        y = tile[k + 2, p]
                        z = tile[k + 3, p]
                        one[p] = fma(d, z, fma(c, y, fma(b, x, fma(a, w, one[p]))))
                        other[p] = fma(h, z, fma(g, y, fma(f, x, fma(e, w, other[p]))))
            for place in range(min(2, len(weights) - i)):
                target = out[i + place, start:]
                total = other if place else one
                for p in range(width):
                    target[p] = total[p]
    return out
