"""Random shocks and the returns made from them."""

import math

import numpy as np
from numba import uint64

from fundsim.core.kernel_compiler import at, bits_of, exp, float_from, helper, kernel, log
from fundsim.core.kernel_layout import CELL_BITS, OCTAVES
from fundsim.core.kernel_types import Amount, Array

__all__ = [
    "class_returns",
    "draw",
    "excess_return",
    "exponential",
    "garch_step",
    "heston_step",
    "key_rates_step",
    "local_rates_step",
    "mean_reverting_step",
    "rotate",
    "total_return",
    "weighted_sum",
]

_WITHIN_CELL = 52 - CELL_BITS
_FIRST_CELL = (1023 - OCTAVES - 1) << CELL_BITS
_ONE = 1023 << 52


@helper
def _random_bits(key: int, path: int) -> int:
    """The path's number in the SplitMix64 sequence that starts at the key."""
    z = uint64(key) + uint64(path) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))  # type: ignore[no-any-return]


@kernel
def draw(key: int, first_path: int, paths: int, quantiles: Array) -> Array:
    """One draw a path from a distribution tabulated as `layout` describes.

    One random bit picks the tail. The rest make a tail probability, whose leading bits as a float
    are its cell in the table.
    """
    shocks = np.empty(paths)
    cells = np.empty(paths, np.uint32)
    upper_tail = uint64(quantiles.size // 2)
    for p in range(paths):
        bits = _random_bits(key, first_path + p)
        one_to_two = float_from((bits >> uint64(12)) | uint64(_ONE + 1))
        tail = bits_of((one_to_two - 1.0) * 0.5)
        cell = (tail >> uint64(_WITHIN_CELL)) - uint64(_FIRST_CELL)
        cells[p] = cell + (bits & uint64(1)) * upper_tail
        within = (tail << uint64(64 - _WITHIN_CELL)) >> uint64(12)
        shocks[p] = float_from(within | uint64(_ONE)) - 1.0
    # A second loop, because table look-ups would keep the first from vectorising.
    for p in range(paths):
        left = quantiles[cells[p]]
        right = quantiles[uint64(cells[p]) + uint64(1)]
        shocks[p] = left + shocks[p] * (right - left)
    return shocks


@kernel
def garch_step(
    shocks: Array,
    variance: Array,
    surprise: Array,
    drift: float,
    omega: float,
    alpha: float,
    beta: float,
    ends_month: bool,
) -> None:
    """Turn shocks into log returns in place, and at a month's end update the variance."""
    for p in range(shocks.size):
        move = math.sqrt(variance[p]) * shocks[p]
        shocks[p] = drift + move
        so_far = surprise[p] + move
        if ends_month:
            variance[p] = omega + alpha * so_far * so_far + beta * variance[p]
            so_far = 0.0
        surprise[p] = so_far


@kernel
def total_return(log_excess: Array, cash_return: Amount) -> Array:
    """Turn log returns above cash into simple returns with cash included."""
    returns = np.empty(log_excess.size)
    for p in range(returns.size):
        returns[p] = (1.0 + at(cash_return, p)) * exp(log_excess[p]) - 1.0
    return returns


@kernel
def excess_return(log_excess: Array, cash_return: Amount) -> Array:
    """Turn log returns above cash into simple returns above cash."""
    returns = np.empty(log_excess.size)
    for p in range(returns.size):
        returns[p] = (1.0 + at(cash_return, p)) * (exp(log_excess[p]) - 1.0)
    return returns


@kernel
def rotate(shock: Array, other: Array, correlation: float) -> tuple[Array, Array]:
    """Turn two independent shocks into one correlated with the first, and the first's rest."""
    linked = np.empty(shock.size)
    rest = np.empty(shock.size)
    apart = math.sqrt(1 - correlation * correlation)
    for p in range(shock.size):
        linked[p] = correlation * shock[p] + apart * other[p]
        rest[p] = apart * shock[p] - correlation * other[p]
    return linked, rest


_MOST_DISPERSION = 1.5  # variance over squared mean, up to which a squared normal fits


@kernel
def heston_step(
    variance: Array,
    shock: Array,
    own_shock: Array,
    mean: tuple[float, float],
    spread: tuple[float, float],
    linked: float,
    unlinked: float,
) -> Array:
    """Move the variance in place, and give a log return whose exponential has a mean of 1.

    The next variance's `mean` and `spread` (its variance) are linear in this one. It is a squared
    normal, or near zero an exponential with a mass at zero. `drag` is ln E[exp(tilt·next)].
    """
    after = np.empty(shock.size)
    drag = np.empty(shock.size)
    tilt = linked + unlinked / 2
    near_zero = 0
    for p in range(shock.size):
        m = mean[0] + mean[1] * variance[p]
        s2 = spread[0] + spread[1] * variance[p]
        centre = math.sqrt(max(m * m - s2 / 2, 0.0))
        scale = m - centre
        after[p] = (math.sqrt(centre) + math.sqrt(scale) * shock[p]) ** 2
        room = 1 - 2 * tilt * scale
        drag[p] = tilt * centre / room - log(room) / 2
        near_zero += s2 > _MOST_DISPERSION * m * m
    for p in range(shock.size if near_zero else 0):
        m = mean[0] + mean[1] * variance[p]
        s2 = spread[0] + spread[1] * variance[p]
        if s2 > _MOST_DISPERSION * m * m:
            positive = 2 * m * m / (s2 + m * m)
            tail = math.erfc(shock[p] / math.sqrt(2)) / 2
            after[p] = m / positive * math.log(positive / tail) if tail < positive else 0.0
            drag[p] = math.log(1 - positive + positive / (1 - tilt * m / positive))
    for p in range(shock.size):
        noise = math.sqrt(unlinked * (variance[p] + after[p])) * own_shock[p]
        drag[p] = linked * after[p] - unlinked / 2 * variance[p] + noise - drag[p]
        variance[p] = after[p]
    return drag


@kernel
def local_rates_step(
    factors: Array,
    shock: Array,
    usual: float,
    skew: float,
    terms: tuple[float, float, float, float, float],
) -> Array:
    """The next x and y of the Cheyette model."""
    x_kept, y_kept, y_to_x, spread, premium = terms
    moved = np.empty_like(factors)
    x = factors[0]
    y = factors[1]
    next_x = moved[0]
    next_y = moved[1]
    for p in range(shock.size):
        volatility = usual * min(max(1 + skew * x[p], 0.1), 2.5)
        next_x[p] = x_kept * x[p] + y_to_x * y[p] + volatility * (spread * shock[p] - premium)
        next_y[p] = y_kept * y[p] + (spread * volatility) ** 2
    return moved


@kernel
def key_rates_step(logs: Array, kept: float, drifts: Array, means: Array) -> Array:
    """Decay logs that have had their shocks, in place. Gives the rates less their means."""
    gaps = np.empty_like(logs)
    for key in range(len(logs)):
        own = logs[key]
        gap = gaps[key]
        drift = drifts[key]
        mean = means[key]
        for p in range(own.size):
            own[p] = kept * own[p] + drift
            gap[p] = mean * (exp(own[p]) - 1)
    return gaps


@kernel
def weighted_sum(total: Array, weight: Amount, part: Amount) -> None:
    """Add a weighted part, in place."""
    for p in range(total.size):
        total[p] += at(weight, p) * at(part, p)


@kernel
def class_returns(surprises: Array, drifts: Array, cash: Amount) -> Array:
    """Lognormal returns above cash, by class and path, from the random parts of their logs."""
    returns = np.empty(surprises.shape)
    for asset in range(len(drifts)):
        own = returns[asset]
        surprise = surprises[asset]
        drift = drifts[asset]
        for p in range(own.size):
            own[p] = (1 + at(cash, p)) * (exp(drift + surprise[p]) - 1)
    return returns


@kernel
def exponential(logs: Array) -> Array:
    """e to the power of each number. NumPy's own is several times slower on most processors."""
    powers = np.empty(logs.size)
    for p in range(logs.size):
        powers[p] = exp(logs[p])
    return powers


@kernel
def mean_reverting_step(
    gap: Amount, kept: float, drift: float, spread: float, shock: Array
) -> Array:
    """The next value of a Gaussian factor that is pulled back towards zero."""
    later = np.empty(shock.size)
    for p in range(shock.size):
        later[p] = kept * at(gap, p) + drift + spread * shock[p]
    return later
