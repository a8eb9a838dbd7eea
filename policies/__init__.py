"""The fund's rules. Each is a small frozen class: arrays in, a decision out."""

from .bonus import BarrierBonus, required_return
from .expenses import Expenses
from .hedging import MatchingHedge
from .products import LifelongGuarantee
from .risk import ConstantMix, RiskBudget, SurplusMultiple
from .rules import Product, Rule
from .tax import Tax

__all__ = [
    "BarrierBonus",
    "ConstantMix",
    "Expenses",
    "LifelongGuarantee",
    "MatchingHedge",
    "Product",
    "RiskBudget",
    "Rule",
    "SurplusMultiple",
    "Tax",
    "required_return",
]
