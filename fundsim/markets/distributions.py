"""Quantile tables that turn one random number into one shock, true far into the tails."""

import functools
import math
import statistics

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.kernel_layout import tail_probabilities


@functools.cache
def normal_table() -> Array:
    """Tabulate the standard normal law."""
    quantile = statistics.NormalDist().inv_cdf
    lower = np.array([quantile(p) for p in tail_probabilities()])
    return np.concatenate([lower, -lower])


@functools.cache
def uniform_table() -> Array:
    """Tabulate the uniform law from 0 to 1."""
    return np.concatenate([tail_probabilities(), 1 - tail_probabilities()])


def _nig_parameters(skew: float, shape: float) -> tuple[float, float, float]:
    a = math.sqrt(shape) / (1 - skew**2)
    b = skew * a
    return a, b, math.sqrt(a * a - b * b)


def nig_log_density(shocks: Array, skew: float, shape: float) -> Array:
    """Give the log density of the law that `nig_table` describes, with a variance of 1."""
    from scipy.special import k1e

    a, b, g = _nig_parameters(skew, shape)
    delta = shape / g
    x = shocks + delta * b / g
    radius = np.hypot(delta, x)
    return np.asarray(
        np.log(a * delta / math.pi * k1e(a * radius) / radius) + delta * g + b * x - a * radius
    )


def nig_log_mean(scale: Array, skew: float, shape: float) -> Array:
    """Give ln E[exp(scale·Z)] for the law of `nig_table`. It is flat where that is infinite."""
    a, b, g = _nig_parameters(skew, shape)
    scale = np.minimum(scale, a - b)
    return np.asarray(shape / g * (g - np.sqrt(np.abs(a * a - (b + scale) ** 2)) - scale * b / g))


@functools.lru_cache(maxsize=32)
def nig_table(skew: float, shape: float, share: float = 1.0) -> Array:
    """The normal inverse Gaussian law with mean 0 and variance `share`.

    With skew ρ and shape ζ: a = √ζ/(1 − ρ²), b = ρa, g = √(a² − b²), δ = share·ζ/g, and the
    location is −δb/g. The sum of 1/share independent draws has the law with a share of 1.
    """
    from scipy.special import k1e

    a, b, g = _nig_parameters(skew, shape)
    delta = share * shape / g

    def mass(u: Array) -> Array:
        """The density over u, where x = δ·sinh u: even steps in u resolve peak and tails alike."""
        radius = delta * np.cosh(u)
        exponent = delta * g + b * delta * np.sinh(u) - a * radius
        return np.asarray(a * delta / math.pi * k1e(a * radius) * np.exp(exponent))

    # Far enough out for the exponent to reach −60, well past the smallest tail probability.
    edges = [math.asinh((60 + delta * g) / (delta * (a + side * b))) for side in (1, -1)]
    grid, width = np.linspace(-edges[0], edges[1], 30_001, retstep=True)
    at_grid = mass(grid)
    cells = (at_grid[:-1] + 4 * mass(grid[:-1] + width / 2) + at_grid[1:]) * width / 6  # Simpson
    wanted = np.log(tail_probabilities())
    # Each tail is summed from its own end, since 1 − p would lose it to rounding.
    with np.errstate(divide="ignore"):
        lower = np.interp(wanted, np.log(np.cumsum(cells)), grid[1:])
        upper = np.interp(wanted, np.log(np.cumsum(cells[::-1])), grid[-2::-1])
    return np.asarray(delta * (np.sinh(np.concatenate([lower, upper])) - b / g))
