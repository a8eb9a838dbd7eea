"""Questions put to one fund or one file: backtests, stress tests, fits and more."""

from fundsim.analyses.backtest import backtest
from fundsim.analyses.decomposition import decompose
from fundsim.analyses.fitting import Fit, fit
from fundsim.analyses.markets import market_report
from fundsim.analyses.stress import stress
from fundsim.analyses.surplus import analyse_surplus
from fundsim.analyses.tariffs import Statement, statement, tariff

__all__ = [
    "Fit",
    "Statement",
    "analyse_surplus",
    "backtest",
    "decompose",
    "fit",
    "market_report",
    "statement",
    "stress",
    "tariff",
]
