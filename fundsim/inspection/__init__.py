"""What fundsim makes of a data file, and the lines that use it in a scenario."""

from fundsim.inspection.kinds import inspect_file
from fundsim.inspection.query import Inspection, Kind, Query, stated_maturities

__all__ = ["Inspection", "Kind", "Query", "inspect_file", "stated_maturities"]
