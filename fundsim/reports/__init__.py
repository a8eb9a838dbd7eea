"""What people read: the wording of results, and reports as single HTML files that work offline."""

from fundsim.reports import display
from fundsim.reports.analysis import analysis_report
from fundsim.reports.papers import reproduction_report
from fundsim.reports.run import run_report
from fundsim.reports.study import study_report

__all__ = ["analysis_report", "display", "reproduction_report", "run_report", "study_report"]
