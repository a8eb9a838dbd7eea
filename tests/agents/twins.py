"""The three contracts in plain NumPy, with yearly steps. They share no code with fundsim.

Members join at 60, pay in until 64, and are paid yearly in advance from 65 to 69. Arrays are by age
and path. The curve is flat, and a fixed share of the assets is in shares.
"""

import numpy as np
from scipy.optimize import brentq

RATE, INFLATION, PAY, CONTRIBUTION, SHARE, OPENING_RATIO = 0.02, 0.02, 100.0, 20.0, 0.6, 1.1
AGES = np.arange(60, 70)
SURVIVAL = 0.985
HEADS = 1000 * SURVIVAL ** (AGES - 60.0)
OPENING = np.minimum(AGES - 60, 5) * 20.0
WORKS, RETIRED = (AGES < 65)[:, None], (AGES >= 65)[:, None]
LATER = AGES[:, None] + np.arange(10)
DUE = SURVIVAL ** np.arange(10) * ((LATER >= 65) & (LATER < 70))
"""By age and year ahead, for a pension of 1."""
ANNUITY = (DUE @ (1 + RATE) ** -np.arange(10.0))[:, None]


def values(pensions):
    return HEADS[:, None] * pensions * ANNUITY


def a_year_older(by_age):
    return np.vstack([0 * by_age[:1], by_age[:-1]])


class Fund:
    def __init__(self, paths):
        self.pensions = OPENING[:, None] * np.ones(paths)
        self.assets = OPENING_RATIO * self.reserve

    @property
    def reserve(self):
        return values(self.pensions).sum(axis=0)

    def live(self, year, excess, bought):
        """The exposure is set at the year's end, before the next morning's flows."""
        prices, exposure = (1 + INFLATION) ** year, SHARE * self.assets
        self.pensions = self.pensions + WORKS * bought * prices
        self.paid_in = (HEADS[:, None] * WORKS).sum() * CONTRIBUTION * prices
        self.paid_out = HEADS[:, None] * self.pensions * RETIRED
        self.assets = (self.assets + self.paid_in - self.paid_out.sum(axis=0)) * (1 + RATE)
        self.assets = self.assets + exposure * excess
        self.pensions = a_year_older(self.pensions)

    def by_year(self, expected):
        return (
            DUE.T @ (HEADS[:, None] * self.pensions) * (1 + expected) ** -np.arange(10.0)[:, None]
        )


def solve(values, amounts, powers):
    """For each path, the rate at which pensions cost an amount."""
    return np.array(
        [
            brentq(lambda rate, own=own, goal=goal: own @ (1 + rate) ** powers - goal, -0.99, 2)
            for own, goal in zip(values.T, amounts, strict=True)
        ]
    )


def collective_dc(returns, accrual, expected):
    """Without an accrual, contributions are priced by age."""
    fund, years = Fund(returns.shape[1]), np.arange(10.0)
    for year, excess in enumerate(returns):
        if accrual:
            bought = accrual * PAY
        else:
            rise = np.maximum(solve(fund.by_year(expected), fund.assets, years), 0)
            bought = CONTRIBUTION / (DUE @ ((1 + rise) / (1 + expected)) ** years[:, None])
        fund.live(year, excess, bought)
        level = fund.by_year(expected)
        cut = fund.assets / level.sum(axis=0) - 1
        fund.pensions *= 1 + np.where(cut < 0, cut, solve(level, fund.assets, years + 1))
    return fund


def solidarity(returns, exposure):
    """On a flat curve, the protection return is the return on cash."""
    fund, reserve = Fund(returns.shape[1]), 0.0
    fund.pensions *= OPENING_RATIO
    for year, excess in enumerate(returns):
        fund.live(year, excess, 0.9 * CONTRIBUTION / ANNUITY)
        reserve, capital = reserve + 0.1 * fund.paid_in, values(fund.pensions)
        left = fund.assets - reserve - capital.sum(axis=0)
        new = reserve + 0.1 * np.maximum(left, 0) - np.minimum(0.1 * np.maximum(-left, 0), reserve)
        new = np.minimum(new, 0.15 * fund.assets)
        weights = a_year_older(exposure[:, None]) * capital
        shared = capital + (left + reserve - new) * weights / weights.sum(axis=0)
        ratio = new / fund.assets
        paid = new * np.select([ratio < 0.05, ratio < 0.1], [1 / 15, 1 / 10], 1 / 5)
        fund.pensions[1:] *= (shared * (1 + paid / shared.sum(axis=0)))[1:] / capital[1:]
        reserve = new - paid
    return fund


def sponsored(months, accrual):
    """Month by month. The fund is valued every two years, and a plan applies a year later."""
    fund, paths = Fund(months.shape[1]), months.shape[1]
    instalment, repaid, index, below = (
        np.zeros(paths),
        np.zeros(paths),
        np.ones(paths),
        np.zeros(paths),
    )
    growth, fund.sponsor, goal = (1 + RATE) ** (1 / 12), np.zeros(paths), None
    for year, returns in enumerate(months.reshape(-1, 12, paths)):
        prices, exposure, ratios = (1 + INFLATION) ** year, SHARE * fund.assets, []
        before, paid_in = fund.reserve, (HEADS[:, None] * WORKS).sum() * CONTRIBUTION * prices
        fund.pensions = fund.pensions + WORKS * accrual * PAY * prices
        shortfall = np.maximum(fund.reserve - before - paid_in, 0)
        paid_out = (HEADS[:, None] * fund.pensions * RETIRED).sum(axis=0)
        fund.assets, reserve = fund.assets + paid_in - paid_out, fund.reserve - paid_out
        for month, excess in enumerate(returns):
            paid = instalment + shortfall * (month == 0)
            fund.assets = fund.assets * growth + exposure * excess + paid
            reserve, exposure, repaid = reserve * growth, SHARE * fund.assets, repaid + instalment
            fund.sponsor += paid / (1 + INFLATION) ** (year + (month + 1) / 12)
            ratios.append(fund.assets / reserve)
        fund.pensions, average = a_year_older(fund.pensions), np.mean(ratios, axis=0)
        rise = INFLATION * np.clip((average - 1.1) / 0.1, 0, 1)
        missed = np.maximum((1 + INFLATION) * prices / (index * (1 + rise)) - 1, 0)
        factor = (1 + rise) * (1 + np.minimum(missed, 0.2 * np.maximum(average - 1.2, 0)))
        below = np.where(average < 1.042, below + 1, 0)
        cuts = (below >= 2) & (ratios[-1] < 1.042)
        factor, below = np.where(cuts, ratios[-1] / 1.042, factor), below * ~cuts
        fund.pensions, index = fund.pensions * factor, index * factor
        if year % 2:
            goal, cap = (
                repaid + np.maximum(1.05 * fund.reserve - fund.assets, 0),
                0.03 * fund.reserve,
            )
        elif goal is not None:
            instalment = np.minimum(np.maximum(goal - repaid, 0) / 36, cap / 12)
    return fund
