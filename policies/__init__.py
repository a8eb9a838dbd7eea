"""The fund's rules. Each is a small frozen class: arrays in, a decision out."""

from .bonus import BandBonus, BarrierBonus, required_return
from .conditions import BudgetBreach, Drawdown, Drift, FundingRatioOutside
from .expenses import Expenses
from .governance import Escalation, Measures
from .hedging import MatchingHedge
from .products import FixedTariff, IndividualAccount, LifelongGuarantee, RollingGuarantee, ThreeWay
from .risk import ConstantMix, RiskBudget, SurplusMultiple
from .rules import Condition, Product, Rule
from .tax import Tax
from .trading import Illiquid, Trading

__all__ = [
    "BandBonus",
    "BarrierBonus",
    "BudgetBreach",
    "Condition",
    "ConstantMix",
    "Drawdown",
    "Drift",
    "Escalation",
    "Expenses",
    "FixedTariff",
    "FundingRatioOutside",
    "Illiquid",
    "IndividualAccount",
    "LifelongGuarantee",
    "MatchingHedge",
    "Measures",
    "Product",
    "RiskBudget",
    "RollingGuarantee",
    "Rule",
    "SurplusMultiple",
    "Tax",
    "ThreeWay",
    "Trading",
    "required_return",
]
