"""Users' files, read as they were downloaded or saved.

`sheets` turns any file into rows of cells. The other modules are small layouts on top of it.
"""

from fundsim.readers.dated import read_dated_table
from fundsim.readers.dates import DateOrder
from fundsim.readers.history import Series
from fundsim.readers.text import file_hash, read_text

__all__ = ["DateOrder", "Series", "file_hash", "read_dated_table", "read_text"]
