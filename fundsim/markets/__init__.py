"""Market models: the portfolio's return, the yield curve and inflation.

A model is a generator. It is handed the run's steps and yields one outcome for each.
"""

from fundsim.markets.asset_classes import AssetClasses
from fundsim.markets.curve_history import CurveHistory
from fundsim.markets.curves import Curve
from fundsim.markets.daily_curves import DailyBlocks, DailyHistory
from fundsim.markets.economy import Economy, MarketStep, Move
from fundsim.markets.factors import MultiFactor, YieldLinked
from fundsim.markets.heston import Heston
from fundsim.markets.history import History
from fundsim.markets.history_sampling import Sampling
from fundsim.markets.inflation import ConstantInflation, InflationModel, MeanRevertingInflation
from fundsim.markets.rates import CurveModel, FlatCurve, HullWhite
from fundsim.markets.returns import (
    ConstantReturn,
    GarchNig,
    Lognormal,
    MarketModel,
    MarketPortfolio,
)
from fundsim.markets.scenario_sets import ScenarioSet
from fundsim.markets.shocks import Correlations, Shocks, Step
from fundsim.markets.two_factor_curve import TwoFactorGaussian

__all__ = [
    "AssetClasses",
    "ConstantInflation",
    "ConstantReturn",
    "Correlations",
    "Curve",
    "CurveHistory",
    "CurveModel",
    "DailyBlocks",
    "DailyHistory",
    "Economy",
    "FlatCurve",
    "GarchNig",
    "Heston",
    "History",
    "HullWhite",
    "InflationModel",
    "Lognormal",
    "MarketModel",
    "MarketPortfolio",
    "MarketStep",
    "MeanRevertingInflation",
    "Move",
    "MultiFactor",
    "Sampling",
    "ScenarioSet",
    "Shocks",
    "Step",
    "TwoFactorGaussian",
    "YieldLinked",
]
