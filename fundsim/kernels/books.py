"""Postings. Each kernel makes one pass over the paths, with no array in between.

A `memo` is a running total that moves with the posting, or `None`.
"""

import numpy as np

from fundsim.kernels._compiler import at, kernel
from fundsim.kernels.types import Amount, Array, Mask

__all__ = ["all_finite", "funding_ratio", "grow", "post", "select", "top_up"]


@kernel
def post(
    debit: Array,
    credit: Array,
    memo: Array | None,
    base: Amount,
    rate: Amount,
    signs: tuple[float, float, float],
) -> None:
    for p in range(debit.size):
        amount = at(base, p) * at(rate, p)
        debit[p] += signs[0] * amount
        credit[p] += signs[1] * amount
        if memo is not None:
            memo[p] += signs[2] * amount


@kernel
def grow(
    balance: Array, other: Array, memo: Array | None, rate: Amount, signs: tuple[float, float]
) -> None:
    for p in range(balance.size):
        amount = balance[p] * at(rate, p)
        balance[p] += amount
        other[p] += signs[0] * amount
        if memo is not None:
            memo[p] += signs[1] * amount


@kernel
def top_up(balance: Array, other: Array, target: Amount, sign: float) -> None:
    for p in range(balance.size):
        amount = at(target, p) - balance[p]
        balance[p] += amount
        other[p] += sign * amount


@kernel
def select(where: Mask, amount: Amount, elsewhere: Amount) -> Array:
    """`np.where`, without its branch on every path."""
    chosen = np.empty(where.size)
    for p in range(where.size):
        inside, outside = at(amount, p), at(elsewhere, p)
        chosen[p] = inside if where[p] else outside
    return chosen


@kernel
def funding_ratio(surplus: Array, reserve: Array) -> Array:
    ratio = np.empty(surplus.size)
    for p in range(ratio.size):
        ratio[p] = 1 + surplus[p] / reserve[p]
    return ratio


@kernel
def all_finite(values: Array) -> bool:
    bad = 0
    for p in range(values.size):
        bad += not abs(values[p]) < np.inf
    return bad == 0
