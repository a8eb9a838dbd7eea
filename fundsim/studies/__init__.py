"""Variants of a fund on the same shocks: comparisons, sweeps and searches."""

from fundsim.studies.comparison import compare, sweep
from fundsim.studies.search import optimise

__all__ = ["compare", "optimise", "sweep"]
