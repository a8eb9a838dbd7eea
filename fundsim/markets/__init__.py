"""Market models: the portfolio's return, the yield curve and inflation.

A model is a generator. It is handed the run's steps and yields one outcome for each.
"""

from fundsim.markets.curves import Curve, CurveModel, FlatCurve, HullWhite
from fundsim.markets.economy import Economy, Move
from fundsim.markets.history import History, InflationHistory
from fundsim.markets.inflation import ConstantInflation, InflationModel, MeanRevertingInflation
from fundsim.markets.returns import (
    ConstantReturn,
    GarchNig,
    Lognormal,
    MarketModel,
    MarketPortfolio,
)
from fundsim.markets.scenario_sets import ScenarioSet
from fundsim.markets.shocks import Correlations, Shocks, Step

__all__ = [
    "ConstantInflation",
    "ConstantReturn",
    "Correlations",
    "Curve",
    "CurveModel",
    "Economy",
    "FlatCurve",
    "GarchNig",
    "History",
    "HullWhite",
    "InflationHistory",
    "InflationModel",
    "Lognormal",
    "MarketModel",
    "MarketPortfolio",
    "MeanRevertingInflation",
    "Move",
    "ScenarioSet",
    "Shocks",
    "Step",
]
