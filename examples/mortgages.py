"""A kind of asset of one's own: a book of mortgages that is priced on the fund's curve.

fundsim stress balanced-fund --plugin examples/mortgages.py \\
    --set portfolio.weights.high_yield=0 --set portfolio.weights.mortgages=0.05 \\
    --set holdings.mortgages.kind=mortgages
"""

import fundsim


@fundsim.register("asset", "mortgages")
class Mortgages(fundsim.Asset):
    """Loans that earn a margin over a bond, and of which a share is repaid each year."""

    duration: float = fundsim.setting(7.0, low=1, high=30, doc="In years.")
    spread: float = fundsim.setting(0.01, low=0, high=0.1, doc="A year, after losses.")
    repaid: float = fundsim.setting(0.08, low=0, high=1, doc="The share that is repaid in a year.")

    is_random = False

    def earn(self, holding):
        bond = holding.curve_before.bond_return(holding.curve, holding.years, self.duration)
        return bond + self.spread * holding.years

    def cash_flow(self, holding):
        return self.repaid * holding.years * holding.value
