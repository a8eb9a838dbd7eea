"""Tax on investment returns."""

from typing import Literal

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.schedule import on_setting
from fundsim.core.settings import setting


@attrs.frozen
class Tax:
    """A flat tax on gains, settled in one of four ways.

    - "none": there is no tax.
    - "immediate": each gain is taxed, and each loss refunded, at once.
    - "annual": the year's gains, less losses carried forward, are taxed at its end. Until then
      the books show nothing.
    - "accrued": paid as "annual", but booked as it arises. Losses stand as a tax asset.
    """

    rate: float = setting(0.0, low=0, high=0.9, doc="On gains.")
    settlement: Literal["none", "immediate", "annual", "accrued"] = setting(
        "accrued", doc="When tax is booked and paid."
    )
    on_hedge: bool = setting(True, doc="Whether the hedging business's result is taxed.")
    on: str | None = on_setting(doc="The tax year's last day, if not the fund's anniversary.")

    @property
    def effective_rate(self) -> float:
        return 0.0 if self.settlement == "none" else self.rate

    @property
    def hedge_gross_up(self) -> float:
        """What the hedge must gain before tax for each unit that it is to keep."""
        return 1 / (1 - self.effective_rate) if self.on_hedge else 1.0

    @property
    def accrues(self) -> bool:
        return self.rate > 0 and self.settlement in ("immediate", "accrued")

    def assessed(self, gains: Array) -> Array:
        """The part of the gains so far to book tax on. The rest is carried forward."""
        return gains.copy() if self.accrues else np.maximum(gains, 0)

    def payment(self, payable: Array) -> Array:
        """What changes hands when tax is settled."""
        return payable.copy() if self.settlement == "immediate" else np.maximum(payable, 0)
