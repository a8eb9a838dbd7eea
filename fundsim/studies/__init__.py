"""Questions put to a fund: comparisons, sweeps, searches, tariffs, statements and fits."""

from fundsim.studies.comparison import compare, sweep
from fundsim.studies.fitting import Fit, fit
from fundsim.studies.search import optimise
from fundsim.studies.tariffs import Statement, statement, tariff

__all__ = ["Fit", "Statement", "compare", "fit", "optimise", "statement", "sweep", "tariff"]
