"""A supervisor who makes a fund in deficit cut its pensions, the young more than the old.

fundsim run examples/recovery.toml --plugin examples/recovery_supervisor.py
"""

import numpy as np

import fundsim


@fundsim.register("agent", "recovery-supervisor")
class RecoverySupervisor(fundsim.Schedule):
    """After some year-ends below 100%, spreads the cuts that end the deficit over some years."""

    every: str = "year"
    years_below: int = fundsim.setting(2, low=1, doc="Year-ends below 100% before cuts begin.")
    years_to_recover: int = fundsim.setting(3, low=1, doc="The years that the cuts take.")
    old_share: float = fundsim.setting(0.4, low=0.01, high=1, doc="The cut at 70, over that at 30.")

    action = fundsim.Action("recovery", "supervisor", follows="report arrives", precedes="bonus")
    metrics = {
        "recovery_chance": fundsim.Metric("Chance of a recovery cut", "cut", form=".1%", ever=True),
        "recovery_cuts": fundsim.Metric("Recovery cuts, as a share of the reserve", "cut"),
    }

    def run(self, fund):
        self.spell = np.zeros(len(fund.paths))  # year-ends in a row below 100%
        self.cuts_left = np.zeros(len(fund.paths))
        for meeting in fund.meetings(self.action):
            yield meeting
            self.review(fund)

    def review(self, fund):
        report = fund.look()
        self.spell = np.where(report.funding_ratio < 1, self.spell + 1, 0)
        begins = (self.spell >= self.years_below) & (self.cuts_left == 0)
        self.cuts_left = np.where(begins, self.years_to_recover, self.cuts_left)
        fund.explain("Year-ends in a row below 100%: {:.0f}.", self.spell)
        cutting = (self.cuts_left > 0) & (self.spell > 0)
        if cutting.any():
            self.cut(fund, -report.surplus / np.maximum(self.cuts_left, 1), cutting)
        self.cuts_left = np.where(cutting, self.cuts_left - 1, 0)  # a recovery ends the plan
        self.spell = np.where(cutting & (self.cuts_left == 0), 0, self.spell)

    def cut(self, fund, amount, where):
        """Lower the reserve by an amount."""
        values = fund.books.values_by_age()
        size = np.minimum(amount / sum(self.weight(age) * values[age] for age in values), 0.5)
        fund.explain("Cuts left in the plan: {:.0f}. This one is {:money}.", self.cuts_left, amount)
        fund.explain("Pensions fall by {:.2%} at 30 and {:.2%} at 70.", size, size * self.old_share)
        reserve = fund.books.reserve.copy()
        paid = fund.raise_pensions(lambda age: -size * self.weight(age), where, cause="recovery")
        fund.record("cut", -paid / reserve, where=where)

    def weight(self, age):
        return np.interp(age, [30, 70], [1, self.old_share])
