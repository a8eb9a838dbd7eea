"""Postings. Each kernel makes one pass over the paths, with no array in between.

A `memo` is a running total that moves with the posting, or `None`.
"""

import numpy as np

from fundsim.core.kernel_compiler import at, kernel, log
from fundsim.core.kernel_types import Amount, Array, Mask

__all__ = [
    "all_finite",
    "funding_ratio",
    "gather_news",
    "grow",
    "post",
    "post_in_turn",
    "select",
    "split_purchases",
    "top_up",
]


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


@kernel
def split_purchases(heads: Array, paid: Array, cost: Array, worth: Array) -> Array:
    """What rows pay in all, what that buys by the tariff, what it does not, and the tariff's gain.

    All that is given is for one member, by row and path. One column of `heads` or `paid` stands
    for all paths.
    """
    rows, paths = cost.shape
    flows = np.empty((4, rows, paths))
    for row in range(rows):
        for p in range(paths):
            members = heads[row, p] if heads.shape[1] > 1 else heads[row, 0]
            in_all = members * (paid[row, p] if paid.shape[1] > 1 else paid[row, 0])
            bought = members * cost[row, p]
            flows[0, row, p] = in_all
            flows[1, row, p] = bought
            flows[2, row, p] = in_all - bought
            flows[3, row, p] = bought - members * worth[row, p]
    return flows


@kernel
def gather_news(books: Array, before: Array, unreported: Array, unsent: Array) -> None:
    """Turn `books` into what has changed since `before`, and add that to two totals.

    The first row becomes its gain, and the others their log growth. A levered portfolio can lose
    all that it has, and more, so only the size of a growth is taken.
    """
    for row in range(len(books)):
        news = books[row]
        was = before[row]
        if row:
            for p in range(news.size):
                growth = news[p] / was[p] if was[p] != 0 else 1.0
                news[p] = log(max(abs(growth), 1e-9))
        else:
            for p in range(news.size):
                news[p] -= was[p]
        for p in range(news.size):
            unreported[row, p] += news[p]
            unsent[row, p] += news[p]
