"""Variants of a fund on the same shocks: comparisons, sweeps, searches and valuations."""

from fundsim.studies.comparison import compare, sweep
from fundsim.studies.search import optimise
from fundsim.studies.sensitivity import vary_assumptions
from fundsim.studies.valuation import value

__all__ = ["compare", "optimise", "sweep", "value", "vary_assumptions"]
