"""A bonus that changes slowly, and can cut pensions.

fundsim run fund-80-20 --plugin examples/smoothed_bonus.py --set board.bonus.rule=smoothed
"""

import numpy as np

import fundsim


@fundsim.register("bonus", "smoothed")
class SmoothedBonus:
    """Spread the gap to a target funding ratio over some years, and lean on last year's bonus."""

    target: float = fundsim.setting(1.15, low=1, high=2, doc="The funding ratio to steer for.")
    years: float = fundsim.setting(4.0, low=1, high=30, doc="To spread the gap over.")
    inertia: float = fundsim.setting(0.3, low=0, high=0.95, doc="The weight on the last bonus.")
    largest_cut: float = fundsim.setting(0.03, low=0, high=0.5, doc="In one year.")

    def decide(self, fund):
        affordable = (fund.funding_ratio / self.target - 1) / self.years
        bonus = self.inertia * fund.recall("bonus", 0.0) + (1 - self.inertia) * affordable
        bonus = np.maximum(bonus, -self.largest_cut)
        fund.remember("bonus", bonus)
        fund.explain("The gap allows {:+.2%} a year. Smoothed, that is {:+.2%}.", affordable, bonus)
        return bonus
