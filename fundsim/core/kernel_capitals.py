"""The allocation of a solidarity contract. Arrays are by row of members and path."""

import numpy as np

from fundsim.core.kernel_compiler import kernel
from fundsim.core.kernel_types import Array, Mask

__all__ = [
    "add_rows",
    "pension_falls",
    "protect",
    "raise_by_payout",
    "share_out",
    "top_up_pensions",
]

_PASSES = 4  # over the floor. What is left after them joins the next excess return


@kernel
def add_rows(totals: Array, amounts: Array, factor: Array) -> None:
    """Add amounts, times a factor by path, to totals in place."""
    for row in range(len(totals)):
        for p in range(factor.size):
            totals[row, p] += amounts[row, p] * factor[p]


@kernel
def protect(
    in_cash: Array, set_aside: Array, growth: Array, values: Array, shares: Array
) -> tuple[Array, Array]:
    """Grow capital by the return on cash, and also by a share of its pensions' return above it."""
    plain = np.empty_like(values)
    protected = np.empty_like(values)
    for row in range(len(values)):
        for p in range(growth.size):
            grown = in_cash[row, p] * growth[p]
            plain[row, p] = grown + set_aside[row, p] * growth[p]
            protected[row, p] = plain[row, p] + shares[row] * (values[row, p] - grown)
    return plain, protected


@kernel
def share_out(excess: Array, weights: Array, capitals: Array, worst: float) -> tuple[Array, Mask]:
    """Share an excess return by weight, among the rows that have capital.

    What a floor spares one row, the others bear.

    Also gives the paths on which the floor binds.
    """
    shared = np.zeros_like(capitals)
    floored = np.zeros(excess.size, np.bool_)
    left = excess.copy()
    for _ in range(_PASSES):
        whole = np.zeros(left.size)
        spared = np.zeros(left.size)
        for row in range(len(shared)):
            for p in range(left.size):
                own = capitals[row, p]
                bears = own > 0 and (shared[row, p] > worst * own or left[p] > 0)
                whole[p] += weights[row, p] if bears else 0.0
        for p in range(left.size):
            whole[p] = left[p] / whole[p] if whole[p] > 0 else 0.0
        for row in range(len(shared)):
            for p in range(left.size):
                floor = worst * capitals[row, p]
                if capitals[row, p] > 0 and (shared[row, p] > floor or left[p] > 0):
                    wanted = shared[row, p] + weights[row, p] * whole[p]
                    shared[row, p] = max(wanted, floor)
                    spared[p] += wanted - shared[row, p]
        left = spared
        floored |= left < 0
        if not floored.any():
            break
    return shared, floored


@kernel
def pension_falls(rates: Array, pensions: Array) -> Array:
    """Give the pension that each row loses at these rates of change."""
    falls = np.empty_like(rates)
    for row in range(len(rates)):
        for p in range(rates.shape[1]):
            falls[row, p] = max(-rates[row, p], 0.0) * pensions[row, p]
    return falls


@kernel
def top_up_pensions(rates: Array, falls: Array, averted: Array) -> Array:
    """The changes in pensions, once a share of each fall has been averted."""
    made = np.empty_like(rates)
    for row in range(len(rates)):
        for p in range(averted.size):
            made[row, p] = rates[row, p] * (1 - averted[p] if falls[row, p] > 0 else 1.0)
    return made


@kernel
def raise_by_payout(
    rates: Array, paid: Array, falls: Array, averted: Array, values: Array
) -> Array:
    """The changes in pensions, with what the rest of a payout buys."""
    raised = np.empty_like(rates)
    for row in range(len(rates)):
        for p in range(averted.size):
            rest = paid[row, p] - falls[row, p] * averted[p]
            raised[row, p] = rates[row, p] + (rest / values[row, p] if values[row, p] > 0 else 0.0)
    return raised
