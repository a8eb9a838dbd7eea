"""Risk estimates, and the decisions that are made most often."""

import math

import numpy as np
from numpy.typing import NDArray

from fundsim.core.kernel_compiler import fma, helper, kernel
from fundsim.core.kernel_types import Array, Mask

__all__ = [
    "barrier_bonus",
    "budgeted_exposure",
    "market_risk_budget",
    "over_budget",
    "roll_window",
    "sound_alarm",
    "window_shortfall",
]


@helper
def _roll(oldest: Array, newest: Array, total: Array, squares: Array, p: int) -> None:
    old = oldest[p]
    new = newest[p]
    total[p] += new - old
    squares[p] += new * new - old * old
    oldest[p] = new


@kernel
def roll_window(oldest: Array, newest: Array, total: Array, squares: Array) -> None:
    """Replace a window's oldest return, keeping its running sums."""
    for p in range(newest.size):
        _roll(oldest, newest, total, squares, p)


@kernel
def window_shortfall(
    oldest: Array,
    newest: Array,
    total: Array,
    squares: Array,
    count: int,
    horizon: float,
    series: tuple[float, ...],
    reach: float,
) -> tuple[Array, int]:
    """Roll the window, and give its expected shortfall by a power series in its volatility.

    Also counts the paths whose volatility is beyond the series' reach. Those hold minus their
    volatility instead, for the caller to finish.
    """
    shortfall = np.empty(total.size)
    per_return = 1.0 / count
    scale = horizon / (count - 1)
    beyond = 0
    for p in range(total.size):
        _roll(oldest, newest, total, squares, p)
        spread = squares[p] - total[p] * total[p] * per_return
        # Equal returns leave only the rounding error of the running sums.
        volatility = math.sqrt(spread * scale if spread > 1e-14 else 0.0)
        value = 0.0
        for coefficient in series:
            value = fma(value, volatility, coefficient)
        beyond += volatility > reach
        shortfall[p] = -volatility if volatility > reach else value * volatility
    return shortfall, beyond


@kernel
def market_risk_budget(
    surplus: Array, reserve: Array, share: float, other_risk: float, gross_up: float
) -> Array:
    """Give the part of the risk budget that other risks leave for market risk."""
    budget = np.empty(surplus.size)
    for p in range(surplus.size):
        total = share * max(surplus[p], 0.0)
        other = other_risk * reserve[p]
        budget[p] = math.sqrt(max(total * total - other * other, 0.0)) * gross_up
    return budget


@kernel
def budgeted_exposure(
    budget: Array,
    surplus: Array,
    reserve: Array,
    shortfall: Array,
    fraction: float,
    floor: float,
    least_shortfall: float,
) -> Array:
    """Give the exposure that the risk-budget rule orders."""
    exposure = np.empty(budget.size)
    for p in range(budget.size):
        risk = max(min(budget[p], fraction * surplus[p]), floor * reserve[p])
        exposure[p] = risk / max(shortfall[p], least_shortfall)
    return exposure


@kernel
def barrier_bonus(funding_ratio: Array, threshold: float, fraction: float) -> Array:
    """Give the bonus that hands out a fraction of what lies above a funding ratio."""
    bonus = np.empty(funding_ratio.size)
    for p in range(bonus.size):
        bonus[p] = fraction * max(funding_ratio[p] / threshold - 1, 0.0)
    return bonus


@kernel
def over_budget(exposure: Array, shortfall: Array, budget: Array, margin: float) -> Mask:
    """Find the paths whose risk exceeds the budget by more than a margin."""
    over = np.empty(budget.size, np.bool_)
    for p in range(over.size):
        over[p] = exposure[p] * shortfall[p] > budget[p] * (1 + 1e-9 + margin)
    return over


@kernel
def sound_alarm(holds: Mask, armed_from: NDArray[np.int32], today: int, rearm: int) -> Mask:
    """Find where a condition holds and the trigger is armed, and disarm it there until `rearm`."""
    alarm = np.empty(holds.size, np.bool_)
    for p in range(alarm.size):
        since = armed_from[p]
        goes_off = holds[p] & (since <= today)
        alarm[p] = goes_off
        armed_from[p] = since + goes_off * (rearm - since)
    return alarm
