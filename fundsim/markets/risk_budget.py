"""The limit that market risk is measured against."""

import math

import attrs

from fundsim.core import kernels
from fundsim.core.arrays import Array
from fundsim.core.settings import setting


@attrs.frozen
class OtherRisks:
    """Non-market risk built from its parts, each an expected shortfall over the reserve.

    It takes the place of `other_risk`, which becomes √((1 − ρ)·Σ part² + ρ·(Σ part)²).
    """

    longevity: float = setting(0.0, low=0, high=0.2, doc="From members living longer.")
    counterparty: float = setting(0.0, low=0, high=0.2, doc="From the hedge's counterparties.")
    operational: float = setting(0.0, low=0, high=0.2, doc="From errors and failures.")
    correlation: float = setting(0.0, low=0, high=1, doc="Between each two of them, ρ.")

    @property
    def total(self) -> float:
        parts = self.longevity, self.counterparty, self.operational
        apart = math.hypot(*parts) ** 2
        return math.sqrt(apart + self.correlation * (sum(parts) ** 2 - apart))


@attrs.frozen
class Budget:
    """Total risk after tax may be a share of the surplus. Market risk gets what other risk leaves.

    budget = √max((share·max(S, 0))² − (other_risk·R)², 0) / (1 − τ)
    """

    share: float = setting(0.5, low=0, high=1, doc="The share of the surplus that may be at risk.")
    other_risk: float = setting(
        0.0225, low=0, high=0.2, doc="Non-market risk as a share of the reserve. Never realised."
    )

    parts: OtherRisks | None = setting(None)

    def for_market_risk(self, surplus: Array, reserve: Array, tax_rate: float) -> Array:
        other = self.parts.total if self.parts else self.other_risk
        return kernels.market_risk_budget(
            surplus, reserve, float(self.share), float(other), 1 / (1 - tax_rate)
        )
