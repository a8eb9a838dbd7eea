"""What the fund holds: its portfolio as one blend or class by class, and the kinds of asset."""

from fundsim.assets.allocation import Allocation, Rebalancing
from fundsim.assets.asset import Asset, Holding, Traded
from fundsim.assets.blend import Blend
from fundsim.assets.by_class import ByClass
from fundsim.assets.holdings import Holdings
from fundsim.assets.private import Private

__all__ = [
    "Allocation",
    "Asset",
    "Blend",
    "ByClass",
    "Holding",
    "Holdings",
    "Private",
    "Rebalancing",
    "Traded",
]
