"""A bonus rule, a market and an agent of your own.

fundsim run examples/my-rules.toml --plugin examples/my_rules.py
"""

import functools

import numpy as np

import fundsim
from fundsim import Account


@fundsim.register("bonus", "capped")
class CappedBonus:
    """Hand out what lies above the barrier, but never more than a cap."""

    threshold: float = 1.2
    cap: float = fundsim.setting(0.03, low=0, high=1, doc="The largest bonus in a year.")

    def decide(self, fund):
        bonus = np.clip(fund.funding_ratio / self.threshold - 1, 0, self.cap)
        fund.explain("With a cap of {:.1%}, the bonus is {:.2%}.", self.cap, bonus)
        return bonus


@fundsim.register("market", "crashes")
class Crashes:
    """Normal returns, and now and then a crash."""

    drift: float = 0.025
    volatility: float = 0.035
    crash: float = -0.08
    crashes_a_year: float = 0.05

    def log_returns(self, steps):
        for step in steps:
            calm = self.volatility * np.sqrt(step.years) * step.normal("portfolio")
            crashed = step.uniform("crash") < self.crashes_a_year * step.years
            yield self.drift * step.years + calm + crashed * np.log1p(self.crash)


@fundsim.register("agent", "sponsor")
class Sponsor(fundsim.Schedule):
    """Pays in whatever brings a poor fund back to a funding ratio, less what is on its way."""

    every: str = "year"
    restore_to: float = 1.02

    action = fundsim.Action("top-up", "sponsor", follows="tax payment", precedes="bonus")
    causes = {"sponsor": "sponsor"}  # so that `fundsim value` knows who pays

    def run(self, fund):
        for meeting in fund.meetings(self.action):
            yield meeting
            seen = fund.look()
            promised = sum(each.decision for each in fund.pending)
            gap = np.maximum(self.restore_to * seen.reserve - seen.assets - promised, 0)
            fund.explain("The sponsor pays in {:money}.", gap)
            pay = functools.partial(fund.post, Account.CASH, Account.SURPLUS, gap, "sponsor")
            fund.after(fund.lag(self.action), self.action, pay, decision=gap)
