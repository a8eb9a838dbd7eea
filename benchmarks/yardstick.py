"""The 2019 fund as one plain, vectorised NumPy loop, with no agents and no ledger.

It is what a competent modeller would write in an afternoon: all paths at once, NumPy's own
generator, running sums for the window. The benchmark measures fundsim against it, and the tests
feed it fundsim's returns to check every path. It shares no code with fundsim.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

Array = NDArray[np.float64]

MU = 0.0017008238
OMEGA = 0.0000142054
ALPHA = 0.1428403006
BETA = 0.7548555094
SKEW = -0.4560801968
SHAPE = 3.5858911783
WINDOW = 144
TAX = 0.153


def garch_nig_returns(paths: int, seed: int) -> Iterator[Array]:
    """Monthly log returns. A NIG draw is a normal one whose variance is inverse Gaussian."""
    random = np.random.default_rng(seed)
    a = math.sqrt(SHAPE) / (1 - SKEW**2)
    b = SKEW * a
    g = math.sqrt(a * a - b * b)
    delta = SHAPE / g
    variance = np.full(paths, OMEGA / (1 - ALPHA - BETA))
    while True:
        mixing = random.wald(delta / g, delta**2, paths)
        shock = b * (mixing - delta / g) + np.sqrt(mixing) * random.standard_normal(paths)
        surprise = np.sqrt(variance) * shock
        variance = OMEGA + ALPHA * surprise**2 + BETA * variance
        yield MU + surprise


def simulate(
    returns: Iterator[Array],
    years: int,
    *,
    fraction: float = 0.4,
    immediate_tax: bool = False,
    review_every: int = 1,
    lag: int = 0,
) -> dict[str, Array]:
    """The first `WINDOW` returns are the past. `review_every` and `lag` are in months."""
    window = np.array([next(returns) for _ in range(WINDOW)])
    total = window.sum(axis=0)
    squares = (window**2).sum(axis=0)
    paths = len(total)
    reserve = np.full(paths, 762e9)
    surplus = np.full(paths, 0.157 * 762e9)
    gains = np.zeros(paths)
    pensions = np.ones(paths)
    violations = np.zeros(paths)
    deficits = np.zeros(paths)
    yearly_funding_ratio = np.empty((years, paths))
    orders: deque[tuple[int, Array]] = deque()
    cut = ndtri(0.01)

    def measure() -> tuple[Array, Array]:
        s = np.sqrt((squares - total**2 / WINDOW) * (3 / (WINDOW - 1)))
        shortfall = 1 - np.exp(s * s / 2) * ndtr(cut - s) / 0.01
        room = (np.maximum(surplus, 0) / 2) ** 2 - (0.0225 * reserve) ** 2
        return shortfall, np.sqrt(np.maximum(room, 0)) / (1 - TAX)

    def target(shortfall: Array, budget: Array) -> Array:
        return np.maximum(np.minimum(budget, fraction * surplus), 0.025 * reserve) / shortfall

    exposure = target(*measure())
    for month in range(1, 12 * years + 1):
        log_return = next(returns)
        oldest = window[(month - 1) % WINDOW]
        total += log_return - oldest
        squares += log_return**2 - oldest**2
        oldest[:] = log_return

        gain = exposure * np.expm1(log_return)
        exposure += gain
        reserve *= 1.015 ** (1 / 12)
        if immediate_tax:
            surplus += (1 - TAX) * gain
        else:
            surplus += gain
            gains += gain

        if month % 12 == 0:
            surplus -= TAX * np.maximum(gains, 0)
            gains = np.minimum(gains, 0)
            bonus = np.maximum((1 + surplus / reserve) / 1.2 - 1, 0)
            surplus -= bonus * reserve
            reserve *= 1 + bonus
            pensions *= 1 + bonus
            yearly_funding_ratio[month // 12 - 1] = 1 + surplus / reserve

        shortfall, budget = measure()
        if month % review_every == 0:
            orders.append((month + lag, target(shortfall, budget)))
        if orders and orders[0][0] == month:
            exposure = orders.popleft()[1]
        violations += exposure * shortfall > budget * (1 + 1e-9)
        deficits += surplus < 0

    return {
        "bonus": pensions ** (1 / years) - 1,
        "funding_ratio": yearly_funding_ratio[-1],
        "budget_violation_share": violations / (12 * years),
        "negative_surplus_share": deficits / (12 * years),
    }
