"""The fund's rules. Each is a small frozen class: arrays in, a decision out."""

from .bonus import BarrierBonus, required_return
from .conditions import BudgetBreach, Drawdown, Drift, FundingRatioOutside
from .expenses import Expenses
from .governance import Escalation, Measures
from .hedging import MatchingHedge
from .products import LifelongGuarantee
from .risk import ConstantMix, RiskBudget, SurplusMultiple
from .rules import Condition, Product, Rule
from .tax import Tax
from .trading import Illiquid, Trading

__all__ = [
    "BarrierBonus",
    "BudgetBreach",
    "Condition",
    "ConstantMix",
    "Drawdown",
    "Drift",
    "Escalation",
    "Expenses",
    "FundingRatioOutside",
    "Illiquid",
    "LifelongGuarantee",
    "MatchingHedge",
    "Measures",
    "Product",
    "RiskBudget",
    "Rule",
    "SurplusMultiple",
    "Tax",
    "Trading",
    "required_return",
]
