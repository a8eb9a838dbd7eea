import fundsim
from fundsim import Account


@fundsim.register("agent", "commute")
class Commute(fundsim.Schedule):
    """Those about to retire take 10% of their whole pension as cash."""

    every: str = "year"
    action = fundsim.Action("commutation", "administrator", follows="tax payment", precedes="bonus")

    def run(self, fund):
        for meeting in fund.meetings(self.action):
            yield meeting
            paid = fund.raise_pensions(lambda age: -0.1 if age == 66 else 0.0, cause="commutation")
            fund.post(Account.SURPLUS, Account.CASH, -paid, "lump sum")
