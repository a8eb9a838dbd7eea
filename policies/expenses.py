"""What it costs to run the fund."""

import attrs
import numpy as np

from fundsim.core.arrays import Amount
from fundsim.core.settings import setting
from fundsim.engine.view import View


@attrs.frozen
class Expenses:
    """Running costs, paid from the surplus. They are not deducted from taxable gains."""

    per_member: float = setting(0.0, low=0, high=1e6, doc="A year, rising with prices.")
    asset_share: float = setting(0.0, low=0, high=0.03, doc="A year, as a share of assets.")

    def __bool__(self) -> bool:
        return bool(self.per_member or self.asset_share)

    def due(self, fund: View, members: Amount, years: float) -> Amount:
        """Give the costs of a period, and explain them."""
        administration = self.per_member * members * years * fund.price_index
        fund.explain("Administration of {:,.0f} members costs {:money}.", members, administration)
        if not self.asset_share:
            return administration
        management = self.asset_share * years * np.maximum(fund.assets, 0)
        fund.explain("Managing the assets costs {:money}.", management)
        return administration + management
