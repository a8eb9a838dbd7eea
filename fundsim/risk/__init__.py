"""Measuring the portfolio's risk, and how much of it the fund can bear."""

from fundsim.risk.budget import Budget
from fundsim.risk.estimates import Estimator, RiskEstimate, RollingWindow, StatedVolatility
from fundsim.risk.shortfall import ExpectedShortfall

__all__ = [
    "Budget",
    "Estimator",
    "ExpectedShortfall",
    "RiskEstimate",
    "RollingWindow",
    "StatedVolatility",
]
