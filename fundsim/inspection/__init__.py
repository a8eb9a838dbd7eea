"""What fundsim makes of a data file, and the lines that use it in a scenario."""

from fundsim.inspection.kinds import inspect_file
from fundsim.inspection.query import Inspection, Query

__all__ = ["Inspection", "Query", "inspect_file"]
