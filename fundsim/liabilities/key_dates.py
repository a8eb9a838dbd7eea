"""The few dates that stand in for a century of monthly payments.

A path's discount factors, divided by those of the central curve, are a smooth function of the
date. So they are computed on key dates only and interpolated, which is the same as moving each
payment onto the key dates around it. On the central curve the value is exact.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array

NEAR_MONTHS = 13
"""The months that keep their own dates, so that payments can be made as they fall due."""

_KEY_YEARS = (1, 1.5, 2.25, 3.5, 5, 7, 9.5, 12.5, 16, 20, 24.5, 29.5, 35, 41, 48, 56, 65, 75)
_LATER_GAP = 11
STENCIL = 8


@functools.lru_cache(maxsize=8)
def key_dates(months: int) -> tuple[NDArray[np.int64], Array]:
    """Key dates as months from now, and the weights of the next `months` on them, by key and month.

    The first `NEAR_MONTHS` keys are those months themselves.
    """
    far = np.round(12 * key_years(months / 12)).astype(np.int64)
    weights = np.zeros((NEAR_MONTHS + len(far), months))
    weights[:NEAR_MONTHS, :NEAR_MONTHS] = np.eye(NEAR_MONTHS)
    weights[NEAR_MONTHS:, NEAR_MONTHS:] = interpolation(
        far.astype(float), np.arange(NEAR_MONTHS, months, 1.0)
    )
    return np.append(np.arange(NEAR_MONTHS), far), weights


def key_years(reach: float) -> Array:
    """Give the key dates in years, far enough to cover `reach`."""
    return np.append(
        _KEY_YEARS, np.arange(_KEY_YEARS[-1] + _LATER_GAP, reach + _LATER_GAP, _LATER_GAP)
    )


def interpolation(keys: Array, dates: Array) -> Array:
    """Each date's weight on the keys around it, by Lagrange's formula. By key and date."""
    weights = np.zeros((len(keys), len(dates)))
    leftmost = np.clip(np.searchsorted(keys, dates) - STENCIL // 2, 0, len(keys) - STENCIL)
    stencil = keys[leftmost + np.arange(STENCIL)[:, None]]
    for k in range(STENCIL):
        others = np.delete(stencil, k, axis=0)
        weights[leftmost + k, np.arange(len(dates))] = np.prod(
            (dates - others) / (stencil[k] - others), axis=0
        )
    return weights
