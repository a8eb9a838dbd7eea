"""Noting what happens on every path, and ranking it afterwards."""

import math

import numpy as np
from numpy.typing import NDArray

from fundsim.core.kernel_compiler import helper, kernel
from fundsim.core.kernel_types import Array

__all__ = [
    "add_flows",
    "charge_surplus",
    "count_at_floor",
    "count_bad_states",
    "count_clean",
    "count_resampled",
    "count_trades",
    "count_until",
    "order_statistics",
    "track_drawdown",
]


@kernel
def count_bad_states(
    surplus: Array,
    reserve: Array,
    exposure: Array,
    shortfall: Array,
    budget: Array,
    violations: NDArray[np.int32],
    deficits: NDArray[np.int32],
    lowest_surplus_ratio: Array,
    rounding: float,
) -> tuple[int, int]:
    """Count a month over budget or in deficit on each path, and give how many paths are each."""
    violating = in_deficit = 0
    for p in range(surplus.size):
        ratio = surplus[p] / reserve[p]
        # The margins keep a path that sits on a limit from crossing it by rounding.
        violated = exposure[p] * shortfall[p] > budget[p] * (1 + 1e-9)
        negative = ratio < -rounding
        violations[p] += violated
        deficits[p] += negative
        violating += violated
        in_deficit += negative
        lowest_surplus_ratio[p] = min(lowest_surplus_ratio[p], ratio)
    return violating, in_deficit


@kernel
def count_clean(bad_months: NDArray[np.int32], clean_months: NDArray[np.int32]) -> None:
    """Count a month on each path that has had no bad one yet."""
    for p in range(bad_months.size):
        clean_months[p] += bad_months[p] == 0


@kernel
def count_at_floor(
    budget: Array,
    surplus: Array,
    reserve: Array,
    fraction: float,
    floor: float,
    months: NDArray[np.int32],
) -> None:
    """Count a month on each path where the floor of the risk rule binds."""
    for p in range(budget.size):
        months[p] += min(budget[p], fraction * surplus[p]) < floor * reserve[p]


@kernel
def count_trades(
    trade: Array, reserve: Array, last: Array, turnover: Array, trades: Array, reversals: Array
) -> None:
    """Add a trade to each path's turnover, and to its counts of trades and reversals."""
    for p in range(trade.size):
        size = trade[p]
        before = last[p]
        turnover[p] += abs(size) / reserve[p]
        trades[p] += size != 0
        reversals[p] += size * before < 0
        last[p] = size if size != 0 else before


@kernel
def track_drawdown(
    surplus: Array,
    reserve: Array,
    pension_index: Array,
    peak: Array,
    deepest: Array,
    spell: Array,
    longest_spell: Array,
) -> None:
    """Follow the funding ratio, with bonuses added back, below its peak so far."""
    for p in range(surplus.size):
        value = (1 + surplus[p] / reserve[p]) * pension_index[p]
        highest = max(peak[p], value)
        fall = 1 - value / highest
        months = spell[p] + 1 if fall > 1e-12 else 0.0
        peak[p] = highest
        spell[p] = months
        deepest[p] = max(deepest[p], fall)
        longest_spell[p] = max(longest_spell[p], months)


@kernel
def count_resampled(by_group: NDArray[np.int32], draws: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Count some paths in each replicate, from their number in each group and its draws."""
    counts = np.zeros(draws.shape[1], np.int32)
    for group in range(by_group.size):
        paths = by_group[group]
        if paths:
            drawn = draws[group]
            for replicate in range(counts.size):
                counts[replicate] += paths * drawn[replicate]
    return counts


@kernel
def count_until(
    goals: NDArray[np.int32], weights: NDArray[np.uint8], rows: NDArray[np.intp]
) -> NDArray[np.int32]:
    """For each column, how many of these rows' weights it takes to reach its goal."""
    short = goals.copy()
    counts = np.zeros(goals.size, np.int32)
    for row in rows:
        for column in range(goals.size):
            counts[column] += short[column] > 0
            short[column] -= weights[row, column]
    for column in range(goals.size):  # one more than there are, if they fall short
        counts[column] += short[column] > 0
    return counts


@helper
def _extremes(values: Array) -> tuple[float, float]:
    low = high = values[0]
    for value in values:
        if value < low:
            low = value
        if value > high:
            high = value
    return low, high


@kernel
def order_statistics(values: Array, ranks: NDArray[np.int64]) -> Array:
    """`np.sort(values)[ranks]` for finite values and ascending ranks, without the sort.

    The values are counted into bins, and only the bins that hold a wanted rank are looked into.
    """
    found = np.empty(ranks.size)
    # Each piece: its values, how many lie below them, and the span of `ranks` that it answers.
    pieces = [(values[:], np.int64(0), np.int64(0), np.int64(ranks.size))]
    while pieces:
        piece, below, wanted, end = pieces.pop()
        low, high = _extremes(piece)
        if low == high:
            found[wanted:end] = low
            continue
        bins = min(piece.size // 4 + 2, 4096)
        width = high - low
        bin_of = np.empty(piece.size, np.uint16)
        for p in range(piece.size):  # the lowest value, often a zero, gets a bin of its own
            place = math.ceil((piece[p] - low) / width * (bins - 1))
            least = 1 if piece[p] > low else 0  # the ratio can underflow
            bin_of[p] = np.uint16(max(place, least))
        counts = np.zeros(bins, np.int64)
        for p in range(piece.size):
            counts[bin_of[p]] += 1
        kept = np.empty(piece.size)
        cursor = np.full(bins, -1)
        filled = 0
        for index in range(bins):
            start = wanted
            while wanted < end and ranks[wanted] < below + counts[index]:
                wanted += 1
            if wanted > start and index == 0:
                found[start:wanted] = low
            elif wanted > start:
                cursor[index] = filled
                pieces.append((kept[filled : filled + counts[index]], below, start, wanted))
                filled += counts[index]
            below += counts[index]
        for p in range(piece.size):
            if cursor[bin_of[p]] >= 0:
                kept[cursor[bin_of[p]]] = piece[p]
                cursor[bin_of[p]] += 1
    return found


@kernel
def add_flows(net: Array, discounted: Array, flows: Array, sign: float, discount: Array) -> None:
    """Add flows by cohort and path to a net total with a sign, and to their present value."""
    for row in range(len(flows)):
        for p in range(discount.size):
            net[row, p] += sign * flows[row, p]
            discounted[row, p] += flows[row, p] * discount[p]


@kernel
def charge_surplus(nominal: Array, real: Array, values: Array, rate: Array, prices: Array) -> None:
    """Take a rate of values by cohort and path off two accounts: in money, and in real terms."""
    real_rate = rate / prices
    for row in range(len(values)):
        for p in range(rate.size):
            nominal[row, p] -= values[row, p] * rate[p]
            real[row, p] -= values[row, p] * real_rate[p]
