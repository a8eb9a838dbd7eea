"""The funds of the 2007 and 2023 papers as plain NumPy loops over all paths.

Like the yardstick, they share no code with fundsim, and have no agents and no ledger.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from benchmarks.yardstick import Array


def closed_fund(paths: int, years: int, yearly_payments: Sequence[float]) -> dict[str, Array]:
    """The dynamic equity rule with a cap of 30%, a rolled 30-year swap and a bonus from 130%."""
    random = np.random.default_rng(1)
    keys = np.array([0.5, 2, 10, 30])
    means = np.array([[0.025], [0.03], [0.035], [0.04]])
    spreads = np.sqrt(np.log1p((np.array([[0.025], [0.0225], [0.0225], [0.02]]) / means) ** 2))
    correlations = 1 - 0.05 * np.abs(np.arange(4) - np.arange(4)[:, None])
    mixing = np.linalg.cholesky((1 - 0.993**2) * correlations * spreads * spreads.T)
    centres = np.log(means) - spreads**2 / 2
    logs = np.log(means) * np.ones(paths)
    payments = np.repeat(yearly_payments, 4) / 4
    dates = np.arange(1, len(payments) + 1) / 4
    exponents = -dates[:, None] * np.column_stack(
        [np.interp(dates, keys, key) for key in np.eye(4)]
    )
    coupon_days = slice(3, 120, 4)

    def limit(ratio: Array, rates: Array) -> Array:
        cash = np.exp(rates[0] / 4)
        bad = np.exp(rates[2] / 4 + 0.005 + 0.1 * ndtri(0.005))
        return np.maximum((ratio - 1.1) * cash / (ratio * (cash - bad)), 0)

    rates = np.exp(logs)
    prices = np.exp(exponents @ rates)
    scale = np.ones(paths)
    solvent = np.ones(paths, bool)
    assets = 1.15 * payments @ prices
    share = np.minimum(limit(np.full(paths, 1.15), rates), 0.3)
    ratio = np.zeros(paths)
    for quarter in range(1, 4 * years + 1):
        coupon = (1 - prices[119]) / prices[coupon_days].sum(axis=0)
        duration = coupon * (np.arange(1, 31) @ prices[coupon_days]) + 30 * prices[119]
        left = payments[quarter - 1 :]
        notional = scale * ((left * dates[: len(left)]) @ prices[: len(left)]) / duration
        cash = np.exp(rates[0] / 4)
        equity = share * assets * np.exp(rates[2] / 4 + 0.005 + 0.1 * random.standard_normal(paths))
        logs += 0.007 * (centres - logs) + mixing @ random.standard_normal((4, paths))
        rates = np.exp(logs)
        prices = np.exp(exponents[: max(len(left), 120)] @ rates)
        swap = notional * (coupon * prices[2:119:4].sum(axis=0) + prices[118] - cash)
        assets = equity + (1 - share) * assets * cash + swap - scale * left[0]
        ratio = assets / (scale * (left[1:] @ prices[: len(left) - 1]))
        solvent &= ratio >= 1
        if quarter % 4 == 0:
            raised = 1 + 0.5 * np.maximum(ratio / 1.3 - 1, 0)
            scale = scale * raised
            ratio = ratio / raised
        held = equity / assets
        most = limit(ratio, rates)
        share = np.minimum(np.where(held > most, most, np.maximum(held, most - 0.05)), 0.3)
    return {"funding_ratio": ratio[solvent], "bonus": scale[solvent] ** (1 / years) - 1}


def hedged_fund(paths: int, years: int) -> dict[str, Array]:
    """H+RP30 on the multi-factor market, with Euler steps."""
    random = np.random.default_rng(1)
    step = 1 / 12
    kept = 1 - 0.153
    root = math.sqrt(step)
    dates = np.arange(1.0, 61)
    shape = np.exp(-((dates / 31) ** 2))
    x, y, z = np.zeros((3, paths))
    variance, reserve, pensions = np.ones((3, paths))
    surplus = np.full(paths, 0.18)

    def prices(time: float, maturities: Array, power: float = 1) -> Array:
        forwards = 0.0235 * maturities + 0.035 * math.exp(-time / 5) * -np.expm1(-maturities / 5)
        b = -np.expm1(-0.03 * maturities) / 0.03
        terms = -power * np.column_stack([forwards, b, b * b / 2])
        return np.exp(terms @ np.array([np.ones(paths), x, y]))

    for month in range(12 * years):
        time = month * step
        e1, e2, e3, e4, e5, e6, e7 = random.standard_normal((7, paths))
        bill, bond = prices(time, np.array([step, 10]))
        cash = 1 / bill - 1
        owed = shape @ prices(time, dates, kept)
        sigma = (0.0087 + 0.0055 * math.exp(-time / 4)) * np.clip(1 + 18 * x, 0.1, 2.5)
        sigma_prices = 0.0092 * np.clip(1 + 10 * z, 0.1, 2.5)
        u = np.sqrt(np.maximum(variance, 0))
        breakeven = 0.0225 + 0.008 * math.exp(-time) * (1 - 1 / math.e) + 0.889 * z
        inflation = 0.67 * e1 + math.sqrt(1 - 0.67**2) * e2
        shares = np.where(breakeven > 0.03, -0.2, 0.2) * e1 + math.sqrt(0.96) * e3
        x = x + (y - 0.19 * x - 0.06 * sigma) * step + sigma * root * e1
        y = y + (sigma**2 - 0.06 * y) * step
        z = z - 0.12 * z * step + sigma_prices * root * inflation
        variance = (
            variance + 2 * (1 - u * u) * step + 2 * u * root * (math.sqrt(0.51) * e4 - 0.7 * shares)
        )
        risky = sum(
            weight * (1 + cash) * np.expm1((mean - spread**2 / 2) * step + spread * root * shock)
            for weight, mean, spread, shock in (
                (0.775, 0.0445, 0.15 * u, shares),
                (0.06, 0.05, 0.25 * u, 0.3 * inflation + 0.2 * e3 + math.sqrt(0.87) * e5),
                (0.21, 0.051, 0.1, e6),
            )
        )
        bonds = prices(time + step, np.array([10 - step]))[0] / bond - 1 - cash
        swaps = 3.789 * sigma_prices * (root * inflation - 0.04 * step) + 0.005 * root * e7
        surplus *= 1 + kept * (cash + 2 * (surplus > 0) * (risky + 1.19 * bonds + 0.82 * swaps))
        reserve *= shape @ prices(time + step, dates - step, kept) / owed
        reserve += (0.8 * 0.021 - 0.035 * pensions) * step
        surplus += 0.2 * 0.021 * step
        if month % 12 == 11:
            bonus = np.maximum((1 + surplus / reserve) / 1.2 - 1, 0)
            surplus = surplus - bonus * reserve
            reserve = reserve * (1 + bonus)
            pensions = pensions * (1 + bonus)
    return {"funding_ratio": 1 + surplus / reserve, "bonus": pensions ** (1 / years) - 1}
