"""Postings. Each kernel makes one pass over the paths, with no array in between.

A `memo` is a running total that moves with the posting, or `None`.
"""

import numpy as np

from fundsim.core.kernel_compiler import at, kernel
from fundsim.core.kernel_types import Amount, Array, Mask

__all__ = ["all_finite", "funding_ratio", "grow", "post", "post_in_turn", "select", "top_up"]


@kernel
def post(
    debit: Array,
    credit: Array,
    memo: Array | None,
    base: Amount,
    rate: Amount,
    signs: tuple[float, float, float],
) -> None:
    """Post `base` times `rate` to two accounts, each with its sign."""
    for p in range(debit.size):
        amount = at(base, p) * at(rate, p)
        debit[p] += signs[0] * amount
        credit[p] += signs[1] * amount
        if memo is not None:
            memo[p] += signs[2] * amount


@kernel
def post_in_turn(
    debits: tuple[Array, ...],
    credits: tuple[Array, ...],
    memo: Array,
    amounts: tuple[Array, ...],
    signs: Array,
) -> None:
    """Make several postings for each row of their amounts, rounded as `post` would."""
    for row in range(len(amounts[0])):
        for k in range(len(amounts)):
            debit = debits[k]
            credit = credits[k]
            amount = amounts[k][row]
            to_debit = signs[k, 0]
            to_credit = signs[k, 1]
            to_memo = signs[k, 2]
            for p in range(memo.size):
                debit[p] += to_debit * amount[p]
                credit[p] += to_credit * amount[p]
                memo[p] += to_memo * amount[p]


@kernel
def grow(
    balance: Array, other: Array, memo: Array | None, rate: Amount, signs: tuple[float, float]
) -> None:
    """Let a balance earn a rate, and post the gain against another account."""
    for p in range(balance.size):
        amount = balance[p] * at(rate, p)
        balance[p] += amount
        other[p] += signs[0] * amount
        if memo is not None:
            memo[p] += signs[1] * amount


@kernel
def top_up(balance: Array, other: Array, target: Amount, sign: float) -> None:
    """Bring a balance to a target, and post the difference against another account."""
    for p in range(balance.size):
        amount = at(target, p) - balance[p]
        balance[p] += amount
        other[p] += sign * amount


@kernel
def select(where: Mask, amount: Amount, elsewhere: Amount) -> Array:
    """Choose between two amounts as `np.where` does, without its branch on every path."""
    chosen = np.empty(where.size)
    for p in range(where.size):
        inside = at(amount, p)
        outside = at(elsewhere, p)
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
