"""Private assets: commitments, calls and distributions."""

from typing import ClassVar

import attrs
import numpy as np

from fundsim.assets.asset import Asset, Holding
from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.settings import setting


@register("asset", "private")
@attrs.frozen(slots=False)
class Private(Asset):
    """A class that is filled by commitments, and is sold only in an emergency, at a discount.

    At each year's end the fund commits K, the managers call c·(uncalled + K), and they pay out d
    times the value. Its appraisals are those of [illiquid]. All defaults are assumed.
    """

    call_rate: float = setting(
        0.35, low=0.01, high=1, doc="The share of commitments that is called in a year, c."
    )
    distribution_rate: float = setting(
        0.25, low=0, high=1, doc="The share of the value that is paid out in a year, d."
    )
    uncalled: float = setting(
        0.3, low=0, high=5, doc="Open commitments at the opening, over the value then."
    )
    pace: float = setting(
        0.5,
        low=0,
        high=1,
        doc="The share of the gap to its target that a year's calls are to close.",
    )
    commitment: float | None = setting(
        None, low=0, doc="An amount to commit each year, in place of that pacing."
    )

    is_liquid: ClassVar[bool] = False

    def cash_flow(self, holding: Holding) -> Amount:
        if not holding.ends_year:
            return 0.0
        uncalled = holding.recall("uncalled", self.uncalled * holding.recall("opening value", 0.0))
        committed = self._paced(holding, uncalled) if self.commitment is None else self.commitment
        called = self.call_rate * (uncalled + committed)
        paid_out = self.distribution_rate * np.maximum(holding.value, 0)
        holding.remember("uncalled", uncalled + committed - called)
        holding.explain(
            "The fund commits {:money} to {}, which calls {:money} and pays out {:money}.",
            committed,
            holding.name.replace("_", " "),
            called,
            paid_out,
        )
        return paid_out - called

    def _paced(self, holding: Holding, uncalled: Array) -> Array:
        """Give the commitment whose call replaces what is paid out, and closes some of the gap."""
        gap = holding.target - holding.appraised
        wanted = self.distribution_rate * holding.appraised + self.pace * gap
        return np.maximum(wanted / self.call_rate - uncalled, 0)
