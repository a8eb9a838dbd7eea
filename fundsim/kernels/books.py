"""Postings."""

import numpy as np

from fundsim.arrays import Amount, Array
from fundsim.kernels._compiler import at, kernel

__all__ = ["accrue", "all_finite", "post"]


@kernel
def post(debit: Array, credit: Array, amount: Amount, debit_sign: float, credit_sign: float) -> None:
    for p in range(debit.size):
        value = at(amount, p)
        debit[p] += debit_sign * value
        credit[p] += credit_sign * value


@kernel
def accrue(base: Array, rate: Amount) -> Array:
    """What a balance earns at a rate."""
    earned = np.empty(base.size)
    for p in range(base.size):
        earned[p] = base[p] * at(rate, p)
    return earned


@kernel
def all_finite(values: Array) -> bool:
    bad = 0
    for p in range(values.size):
        bad += not abs(values[p]) < np.inf
    return bad == 0
