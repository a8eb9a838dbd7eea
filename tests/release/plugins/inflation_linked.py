"""A pension that keeps up with prices.

    fundsim compare examples/products.toml --plugin examples/inflation_linked.py \\
        --plugin examples/smoothed_bonus.py
"""

import fundsim


@fundsim.register("product", "inflation-linked")
class InflationLinked:
    """A smaller pension that follows consumer prices, and gets no bonus."""

    guarantee_share: float = fundsim.setting(0.95, low=0.01, high=1, doc="The share that buys it.")
    # `growth` goes into the price and the reserve. The surplus bears inflation beyond it.
    growth: float = fundsim.setting(0.02, low=0, high=0.1, doc="The inflation that is priced in.")

    gets_bonus = False

    def decide(self, offer):
        pension = self.guarantee_share * offer.contribution / offer.price
        offer.explain(
            "{:money} buys {:money} a year, linked to prices.", offer.contribution, pension
        )
        return pension

    def index(self, fund):
        """The factor on this product's pensions, at each year's end."""
        rise = fund.price_index / fund.recall("prices", 1.0)
        fund.remember("prices", fund.price_index)
        fund.explain("Prices rose by {:.2%}, and so do linked pensions.", rise - 1)
        return rise
