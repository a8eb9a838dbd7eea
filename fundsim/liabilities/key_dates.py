"""The few dates that stand in for a century of monthly payments.

A path's discount factors, divided by those of the central curve, are a smooth function of the
date. So they are computed on key dates only and interpolated, which is the same as moving each
payment onto the key dates around it. On the central curve the value is exact.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.markets.curves import OneFactor

NEAR_MONTHS = 13
"""The months that keep their own dates, so that payments can be made as they fall due."""

_KEY_YEARS = (1, 1.5, 2.25, 3.5, 5, 7, 9.5, 12.5, 16, 20, 24.5, 29.5, 35, 41, 48, 56, 65, 75)
_LATER_GAP = 11
STENCIL = 8
_FEWEST_NODES = 6
_LARGEST_ERROR = 1e-6
"""In any one discount factor, on the furthest paths. Errors in a sum of payments mostly cancel."""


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


def fewest_key_dates(months: int, shape: OneFactor | None) -> tuple[NDArray[np.int64], Array]:
    """Give key dates and weights as `key_dates` does, but fewer if the curve's `shape` allows it.

    With one factor, a path's discount factor over the central one is an exponential in
    u = e^(−am). One polynomial through a few Chebyshev nodes in u then does as well as twenty
    dates. It does not follow a curve that is shifted or bent in another way.
    """
    if shape and months > 2 * NEAR_MONTHS:
        speed = shape.mean_reversion
        near, far = np.exp(-speed * np.array([NEAR_MONTHS, months]) / 12)
        quarter_of_range = shape.reach * (near - far) / speed / 4
        for count in range(_FEWEST_NODES, len(key_years(months / 12)) - 2):
            if 2 * quarter_of_range**count / math.factorial(count) < _LARGEST_ERROR:
                return _chebyshev_dates(months, speed, count) or key_dates(months)
    return key_dates(months)


@functools.lru_cache(maxsize=16)
def _chebyshev_dates(
    months: int, speed: float, count: int
) -> tuple[NDArray[np.int64], Array] | None:
    """Give so many nodes on whole months, with their weights, or `None` if they would crowd."""
    near, far = np.exp(-speed * np.array([NEAR_MONTHS, months]) / 12)
    nodes = (near + far) / 2 + (near - far) / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    keys = np.round(-12 * np.log(nodes) / speed).astype(np.int64)
    if np.diff(keys).min() < 2:
        return None
    weights = np.zeros((NEAR_MONTHS + count, months))
    weights[:NEAR_MONTHS, :NEAR_MONTHS] = np.eye(NEAR_MONTHS)
    at_keys, at_months = (
        -np.exp(-speed * each / 12) for each in (keys, np.arange(NEAR_MONTHS, months))
    )
    weights[NEAR_MONTHS:, NEAR_MONTHS:] = interpolation(at_keys, at_months, stencil_size=count)
    return np.append(np.arange(NEAR_MONTHS), keys), weights


def key_years(reach: float) -> Array:
    """Give the key dates in years, far enough to cover `reach`."""
    return np.append(
        _KEY_YEARS, np.arange(_KEY_YEARS[-1] + _LATER_GAP, reach + _LATER_GAP, _LATER_GAP)
    )


def interpolation(keys: Array, dates: Array, stencil_size: int = STENCIL) -> Array:
    """Each date's weight on the keys around it, by Lagrange's formula. By key and date."""
    weights = np.zeros((len(keys), len(dates)))
    leftmost = np.searchsorted(keys, dates) - stencil_size // 2
    leftmost = np.clip(leftmost, 0, len(keys) - stencil_size)
    stencil = keys[leftmost + np.arange(stencil_size)[:, None]]
    for k in range(stencil_size):
        others = np.delete(stencil, k, axis=0)
        weights[leftmost + k, np.arange(len(dates))] = np.prod(
            (dates - others) / (stencil[k] - others), axis=0
        )
    return weights
