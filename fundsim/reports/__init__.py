"""Reports: single HTML files that work offline."""

from fundsim.reports.analysis import analysis_report
from fundsim.reports.papers import reproduction_report
from fundsim.reports.run import run_report
from fundsim.reports.study import study_report

__all__ = ["analysis_report", "reproduction_report", "run_report", "study_report"]
