"""Whether a fund values its pensions only on the curves that its model makes."""

from fundsim.config import Scenario
from fundsim.config.structuring import parts_of
from fundsim.core.hooks import HedgeHooks
from fundsim.core.registry import is_users


def keeps_curve_shape(scenario: Scenario) -> bool:
    """Tell whether nothing in a fund shifts or bends the curve to see what that would do.

    Its pensions can then be valued on fewer key dates. A user's part may do so unannounced.
    """
    hedge = HedgeHooks(scenario.risk_manager.hedge)
    measures_rates = hedge.gain or hedge.basis_risk or hedge.counts_bonds or scenario.collateral
    has_users_parts = any(map(is_users, parts_of(scenario)))
    has_another_basis = scenario.actuary.spread or scenario.actuary.curve
    return not (measures_rates or has_another_basis or has_users_parts)
