"""Users' files, read as they were downloaded or saved."""

from fundsim.readers.dates import DateOrder
from fundsim.readers.history import MonthlyReturns, read_monthly_returns
from fundsim.readers.text import file_hash, read_text

__all__ = ["DateOrder", "MonthlyReturns", "file_hash", "read_monthly_returns", "read_text"]
