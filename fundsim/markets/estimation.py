"""Maximum likelihood for monthly log returns. Each estimate comes with its standard error."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Array
from fundsim.errors import InputError
from fundsim.markets.distributions import nig_log_density
from fundsim.markets.returns import GarchNig, Lognormal

NORMAL_SHAPE = 1000.0
"""The shape at which the normal inverse Gaussian law is normal for all purposes."""
_BOUNDS = {
    "mu": (-2, 2),
    "omega": (1e-4, 2),
    "alpha": (0, 0.99),
    "beta": (0, 0.998),
    "skew": (-0.95, 0.95),
    "shape": (math.log(0.05), math.log(NORMAL_SHAPE)),
}
_MOST_PERSISTENCE = 0.999


class Fitted(NamedTuple):
    """A model that has been fitted, and how well."""

    model: GarchNig | Lognormal
    errors: dict[str, float | None]
    """The standard errors by the model's key. `None` for an estimate on the edge of its range."""
    shocks: Array
    """Returns less their mean, over their volatility."""
    log_likelihood: float


def fit_lognormal(returns: Array) -> Fitted:
    """Fit independent normal log returns."""
    count = len(returns)
    mean = float(returns.mean())
    spread = float(returns.std())
    growth = math.exp(12 * mean + 6 * spread**2)
    errors: dict[str, float | None] = {
        "excess_return": growth * math.sqrt((144 * spread**2 + 72 * spread**4) / count),
        "volatility": spread * math.sqrt(6 / count),
    }
    model = Lognormal(excess_return=growth - 1, volatility=spread * math.sqrt(12))
    likelihood = -count / 2 * (1 + math.log(2 * math.pi * spread**2))
    return Fitted(model, errors, (returns - mean) / spread, likelihood)


def fit_garch(returns: Array, *, normal: bool = False) -> Fitted:
    """Fit GARCH with normal inverse Gaussian shocks, or with normal ones.

    The variance starts from the sample's. Errors are from the likelihood's curvature.
    """
    from scipy.optimize import minimize
    from scipy.signal import lfilter

    scale = float(returns.std())
    scaled = returns / scale
    names = list(_BOUNDS)[: 4 if normal else 6]

    def shocks(guess: Array) -> tuple[Array, Array]:
        mu, omega, alpha, beta = guess[:4]
        news = omega + alpha * np.append(1, (scaled[:-1] - mu) ** 2)
        spreads = np.sqrt(lfilter([1], [1, -beta], news, zi=[beta])[0])
        return (scaled - mu) / spreads, spreads

    def cost(guess: Array) -> float:
        z, spreads = shocks(guess)
        if normal:
            densities = -(z**2 + math.log(2 * math.pi)) / 2
        else:
            densities = nig_log_density(z, guess[4], math.exp(guess[5]))
        return float(np.mean(np.log(spreads) - densities))

    with warnings.catch_warnings():  # older SciPy warns each time that it steps back inside a bound
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        trials = [
            minimize(  # type: ignore[call-overload]
                cost,
                np.array([scaled.mean(), 1 - alpha - beta, alpha, beta, 0, 1][: len(names)]),
                method="SLSQP",
                bounds=[_BOUNDS[name] for name in names],
                constraints={"type": "ineq", "fun": lambda x: _MOST_PERSISTENCE - x[2] - x[3]},
                options={"ftol": 1e-13, "maxiter": 500},
            )
            for alpha, beta in ((0.1, 0.8), (0.05, 0.93), (0.2, 0.3))
        ]
    found = [trial for trial in trials if trial.success]
    if not found:
        raise InputError('The fit does not settle. Try more months, or model = "lognormal".')
    best = min(found, key=lambda trial: trial.fun).x
    values = dict(zip(names, best.tolist(), strict=True))
    # An estimate on the edge of its range has no standard error.
    free = [
        n for n, name in enumerate(names) if min(abs(best[n] - b) for b in _BOUNDS[name]) > 1e-3
    ]
    variances = np.full(len(names), np.nan)
    variances[free] = np.diag(np.linalg.pinv(_curvature(cost, best, free))) / len(returns)
    shape = NORMAL_SHAPE if normal else min(math.exp(values["shape"]), NORMAL_SHAPE)
    units = {"mu": scale, "omega": scale**2}
    estimates = {name: value * units.get(name, 1) for name, value in values.items()}
    model = GarchNig(compensated=None, **({"skew": 0.0} | estimates | {"shape": shape}))
    units["shape"] = shape  # it was fitted as its log
    errors = {
        name: math.sqrt(variance) * units.get(name, 1) if variance > 0 else None
        for name, variance in zip(names, variances, strict=True)
    }
    return Fitted(model, errors, shocks(best)[0], -len(returns) * (cost(best) + math.log(scale)))


def _curvature(cost: Callable[[Array], float], point: Array, free: list[int]) -> Array:
    """Give the second derivatives of the cost in the free parameters, by differences."""
    step = 1e-4
    moves = step * np.eye(len(point))[free]
    corners = list(itertools.product((1, -1), repeat=2))
    differences: Array = np.array(
        [
            [sum(a * b * cost(point + a * one + b * other) for a, b in corners) for other in moves]
            for one in moves
        ]
    )
    return differences / (4 * step**2)
