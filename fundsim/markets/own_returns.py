"""Choosing each class's own return, so that with its exposures it meets a table of assumptions.

A class's yearly log return is e + A·z + ε. Its exposures give e. The shocks z are those of rates,
inflation, spreads and currencies, and ε is independent of them. A class that has an exposure to one
of those has no loading in A on it, so that a shock moves it by its stated exposure alone.
"""

from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Array
from fundsim.data.correlations import positive_part
from fundsim.markets.class_table import ClassTable

FACTORS = ("rates", "inflation", "spreads", "currency")

_LEAST_SCALE = 0.02
"""A class that is calmer than this volatility counts no more in the fit than one that has it."""
_RELUCTANCE = 1e-3
"""The penalty on loadings, which keeps them at zero unless the table needs them."""


class Exposed(NamedTuple):
    """What the classes would do on their exposures alone, as measured on a pilot sample."""

    growth: Array
    """By class, the mean yearly growth in the table's years. Cash comes last."""
    later_growth: Array
    """The same for as many years after them."""
    covariance: Array
    """That of the classes' yearly log returns, e."""
    with_factors: Array
    """The covariance of those with the year's shocks z, by class and factor."""
    of_factors: Array
    """The correlations of those shocks."""


class OwnReturns(NamedTuple):
    """The law of the classes' own yearly log returns."""

    table: ClassTable
    premia: Array
    """By class, the log of the mean yearly growth."""
    later_premia: Array
    loadings: Array
    """By class: on the factors' shocks, and then on one shock for each class."""
    variances: Array
    covariance: Array
    """That of yearly simple returns with the exposures. It is the table's, where it can be."""
    cash_return: float
    """What cash is expected to earn in a year, over the table's years."""


def fit_own_returns(table: ClassTable, exposed: Exposed, premium_multiple: float) -> OwnReturns:
    """Give the own returns that come nearest to the table."""
    wanted = _at_least(table.log_covariance, np.diag(exposed.covariance))
    scale = np.maximum(np.sqrt(np.diag(wanted)), _LEAST_SCALE)
    on_factors = _loadings(wanted, exposed, _free_loadings(table, exposed), scale)
    explained = _explained(exposed, on_factors)
    root = _root(wanted - explained, scale)
    own = root @ root.T
    on_factors_alone = on_factors @ exposed.of_factors @ on_factors.T
    premia = _premia(table.returns, exposed.growth, premium_multiple)
    later = _premia(table.later_returns, exposed.later_growth, premium_multiple)
    return OwnReturns(
        table,
        premia,
        np.where(np.isnan(later), premia, later),
        np.hstack([on_factors, root]),
        np.diag(own + on_factors_alone).copy(),
        np.expm1(explained + own) * np.outer(1 + table.returns, 1 + table.returns),
        float(exposed.growth[-1] - 1),
    )


def _premia(returns: Array, growth: Array, multiple: float) -> Array:
    """Give what own returns must add for the classes to earn a `multiple` of their premia."""
    cash = growth[-1]
    return np.asarray(np.log((cash + multiple * (1 + returns - cash)) / growth[:-1]))


def _at_least(covariance: Array, variances: Array) -> Array:
    """Raise the variances that exposures alone exceed, and keep the correlations."""
    stated = np.diag(covariance)
    raised = np.maximum(stated, variances)
    stretch = np.sqrt(np.divide(raised, stated, out=np.ones_like(raised), where=stated > 0))
    stretched = covariance * np.outer(stretch, stretch)
    np.fill_diagonal(stretched, raised)
    return np.asarray(stretched)


def _free_loadings(table: ClassTable, exposed: Exposed) -> Array:
    """Mark, by class and factor, where a class may follow a factor that moves other classes."""
    has_exposure = np.array(
        [
            (each.duration, each.index_linked, each.spread_duration, each.currency_share)
            for each in table.classes.values()
        ],
        bool,
    )
    moves_a_class = (has_exposure & (exposed.with_factors != 0)).any(axis=0)
    return np.asarray(~has_exposure & moves_a_class & (table.volatilities > 0)[:, None], float)


def _explained(exposed: Exposed, loadings: Array) -> Array:
    """Give the covariance of e + A·z."""
    cross = loadings @ exposed.with_factors.T
    return np.asarray(
        exposed.covariance + cross + cross.T + loadings @ exposed.of_factors @ loadings.T
    )


def _loadings(wanted: Array, exposed: Exposed, free: Array, scale: Array) -> Array:
    """Find the least loadings that leave a possible covariance for ε, or come nearest to it."""
    from scipy.optimize import minimize

    if not free.any():
        return np.zeros_like(free)
    scales = np.outer(scale, scale)

    def loss_and_slope(point: Array) -> tuple[float, Array]:
        scaled = point.reshape(free.shape) * free
        loadings = scaled * scale[:, None]
        left = (wanted - _explained(exposed, loadings)) / scales
        impossible = left - positive_part(left)
        through = exposed.with_factors + loadings @ exposed.of_factors
        slope = -4 * (impossible / scales) @ through * scale[:, None] + 2 * _RELUCTANCE * scaled
        loss = np.sum(impossible**2) + _RELUCTANCE * np.sum(scaled**2)
        return float(loss), (slope * free).ravel()

    found = minimize(loss_and_slope, np.zeros(free.size), jac=True, method="L-BFGS-B", tol=1e-12)
    return np.asarray(found.x.reshape(free.shape) * free * scale[:, None])


def _root(left: Array, scale: Array) -> Array:
    """Give loadings on independent shocks for the covariance that is `left`, or the nearest one.

    The root is the symmetric one of the correlations. So a class keeps most of its shocks when the
    table changes a little, or gets another class, and comparisons stay paired.
    """
    possible = positive_part(left / np.outer(scale, scale))
    spreads = np.sqrt(np.maximum(np.diag(possible), 1e-300))
    values, vectors = np.linalg.eigh(possible / np.outer(spreads, spreads))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    root = np.where(np.abs(root) < 1e-12, 0.0, root)
    return np.asarray(np.sqrt(np.maximum(np.diag(left), 0))[:, None] * root)
