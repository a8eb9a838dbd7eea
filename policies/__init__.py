"""The fund's rules. Each is a small frozen class: arrays in, a decision out."""

from .answers import Approve
from .bonus import BandBonus, BarrierBonus
from .collateral import CashSource, Collateral, Liquidity, Loan, OwnCash, Repo, SourceName
from .conditions import BudgetBreach, Drawdown, Drift, FundingRatioOutside
from .contracts import Claims, LumpSumTerms, Solidarity, Sponsorship
from .expenses import Expenses
from .governance import Escalation, Measures
from .habits import DeRisking, FollowRates, SellAfterLoss
from .hedging import MatchingHedge, NoHedge, RateMove
from .increases import LAST_MEETING, LAST_PRICES, ConditionalIndexation, LastingIncrease
from .invested import LifeCycle, VariableAnnuity
from .portfolios import Mix, Portfolio, RiskParity, SixtyForty
from .products import FixedTariff, IndividualAccount, LifelongGuarantee, RollingGuarantee, ThreeWay
from .requirements import required_return, return_to_keep_up
from .risk import ConstantMix, ConstantVolatility, DynamicEquity, RiskBudget, SurplusMultiple
from .rules import Answer, Condition, Product, Rule
from .tax import Tax
from .trading import Illiquid, Trading

__all__ = [
    "LAST_MEETING",
    "LAST_PRICES",
    "Answer",
    "Approve",
    "BandBonus",
    "BarrierBonus",
    "BudgetBreach",
    "CashSource",
    "Claims",
    "Collateral",
    "Condition",
    "ConditionalIndexation",
    "ConstantMix",
    "ConstantVolatility",
    "DeRisking",
    "Drawdown",
    "Drift",
    "DynamicEquity",
    "Escalation",
    "Expenses",
    "FixedTariff",
    "FollowRates",
    "FundingRatioOutside",
    "Illiquid",
    "IndividualAccount",
    "LastingIncrease",
    "LifeCycle",
    "LifelongGuarantee",
    "Liquidity",
    "Loan",
    "LumpSumTerms",
    "MatchingHedge",
    "Measures",
    "Mix",
    "NoHedge",
    "OwnCash",
    "Portfolio",
    "Product",
    "RateMove",
    "Repo",
    "RiskBudget",
    "RiskParity",
    "RollingGuarantee",
    "Rule",
    "SellAfterLoss",
    "SixtyForty",
    "Solidarity",
    "SourceName",
    "Sponsorship",
    "SurplusMultiple",
    "Tax",
    "ThreeWay",
    "Trading",
    "VariableAnnuity",
    "required_return",
    "return_to_keep_up",
]
