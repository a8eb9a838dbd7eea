"""What a run gives, and keeping it on disk."""

from fundsim.results.metrics import METRICS, NOTABLE, Metric, measure, notable_paths
from fundsim.results.result import Governance, GovernanceEntry, Result
from fundsim.results.statistics import QUANTILES, Estimate, mean, quantile, quantiles, ratio

__all__ = [
    "METRICS",
    "NOTABLE",
    "QUANTILES",
    "Estimate",
    "Governance",
    "GovernanceEntry",
    "Metric",
    "Result",
    "mean",
    "measure",
    "notable_paths",
    "quantile",
    "quantiles",
    "ratio",
]
