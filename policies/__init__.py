"""The fund's rules. Each is a small frozen class: arrays in, a decision out."""

from .bonus import BandBonus, BarrierBonus
from .conditions import BudgetBreach, Drawdown, Drift, FundingRatioOutside
from .expenses import Expenses
from .governance import Escalation, Measures
from .hedging import MatchingHedge, RateMove
from .portfolios import Portfolio, RiskParity, SixtyForty
from .products import FixedTariff, IndividualAccount, LifelongGuarantee, RollingGuarantee, ThreeWay
from .requirements import required_return, return_to_keep_up
from .risk import ConstantMix, ConstantVolatility, DynamicEquity, RiskBudget, SurplusMultiple
from .rules import Condition, Product, Rule
from .tax import Tax
from .trading import Illiquid, Trading

__all__ = [
    "BandBonus",
    "BarrierBonus",
    "BudgetBreach",
    "Condition",
    "ConstantMix",
    "ConstantVolatility",
    "Drawdown",
    "Drift",
    "DynamicEquity",
    "Escalation",
    "Expenses",
    "FixedTariff",
    "FundingRatioOutside",
    "Illiquid",
    "IndividualAccount",
    "LifelongGuarantee",
    "MatchingHedge",
    "Measures",
    "Portfolio",
    "Product",
    "RateMove",
    "RiskBudget",
    "RiskParity",
    "RollingGuarantee",
    "Rule",
    "SixtyForty",
    "SurplusMultiple",
    "Tax",
    "ThreeWay",
    "Trading",
    "required_return",
    "return_to_keep_up",
]
