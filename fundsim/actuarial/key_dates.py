"""The few dates that stand in for a century of monthly payments.

A path's discount factors, divided by those of the central curve, are a smooth function of the
date. So they are computed on key dates only and interpolated, which is the same as moving each
payment onto the key dates around it. On the central curve the value is exact.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from fundsim.arrays import Array

NEAR_MONTHS = 13
"""Payments up to a year ahead keep their own dates, so that they can be paid as they fall due."""

_KEY_YEARS = (1, 1.5, 2.25, 3.5, 5, 7, 9.5, 12.5, 16, 20, 24.5, 29.5, 35, 41, 48, 56, 65, 75)
_LATER_GAP = 11
_STENCIL = 8


@functools.lru_cache(maxsize=8)
def key_dates(months: int) -> tuple[NDArray[np.int64], Array]:
    """Key dates as months from now, and the weights of the next `months` on them, by key and month.

    The first `NEAR_MONTHS` keys are those months themselves.
    """
    later = np.arange(_KEY_YEARS[-1] + _LATER_GAP, months / 12 + _LATER_GAP, _LATER_GAP)
    far = np.round(12 * np.append(_KEY_YEARS, later)).astype(np.int64)
    weights = np.zeros((NEAR_MONTHS + len(far), months))
    weights[:NEAR_MONTHS, :NEAR_MONTHS] = np.eye(NEAR_MONTHS)

    month = np.arange(NEAR_MONTHS, months)
    leftmost = np.clip(np.searchsorted(far, month) - _STENCIL // 2, 0, len(far) - _STENCIL)
    stencil = far[leftmost + np.arange(_STENCIL)[:, None]]
    for k in range(_STENCIL):  # Lagrange's formula
        others = np.delete(stencil, k, axis=0)
        weight = np.prod((month - others) / (stencil[k] - others), axis=0)
        weights[NEAR_MONTHS + leftmost + k, month] = weight
    return np.append(np.arange(NEAR_MONTHS), far), weights
