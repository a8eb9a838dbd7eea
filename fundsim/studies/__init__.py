"""Questions put to a fund: comparisons, searches, backtests, decompositions and more."""

from fundsim.studies.backtest import backtest
from fundsim.studies.comparison import compare, sweep
from fundsim.studies.decomposition import decompose
from fundsim.studies.fitting import Fit, fit
from fundsim.studies.markets import market_report
from fundsim.studies.search import optimise
from fundsim.studies.stress import stress
from fundsim.studies.surplus import analyse_surplus
from fundsim.studies.tariffs import Statement, statement, tariff

__all__ = [
    "Fit",
    "Statement",
    "analyse_surplus",
    "backtest",
    "compare",
    "decompose",
    "fit",
    "market_report",
    "optimise",
    "statement",
    "stress",
    "sweep",
    "tariff",
]
