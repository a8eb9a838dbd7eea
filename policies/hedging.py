"""How much of the guarantees to hedge."""

from typing import ClassVar

import attrs

from fundsim.arrays import Array
from fundsim.registry import register
from fundsim.settings import setting
from fundsim.view import View


@register("hedge", "match")
@attrs.frozen
class MatchingHedge:
    """A swap that receives the return on the guarantees and pays the short rate."""

    ratio: float = setting(1.0, low=0, high=2, doc="The share of the guarantees that is hedged.")

    moves_with_reserve: ClassVar[bool] = True
    """Market moves leave it on target, so only new guarantees and payments call for a trade."""

    def decide(self, fund: View) -> Array:
        fund.explain("The hedge covers {:.0%} of the guarantees.", self.ratio)
        return self.ratio * fund.guarantees
