"""The limit that market risk is measured against."""

import attrs

from fundsim import kernels
from fundsim.arrays import Array
from fundsim.settings import setting


@attrs.frozen
class Budget:
    """Total risk after tax may be a share of the surplus. Market risk gets what other risk leaves.

    budget = √max((share·max(S, 0))² − (other_risk·R)², 0) / (1 − τ)
    """

    share: float = setting(0.5, low=0, high=1, doc="The share of the surplus that may be at risk.")
    other_risk: float = setting(
        0.0225, low=0, high=0.2, doc="Non-market risk as a share of the reserve. Never realised."
    )

    def for_market_risk(self, surplus: Array, reserve: Array, tax_rate: float) -> Array:
        return kernels.market_risk_budget(
            surplus, reserve, float(self.share), float(self.other_risk), 1 / (1 - tax_rate)
        )
