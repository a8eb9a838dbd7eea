"""A table whose cells are already in words."""

from typing import NamedTuple


class TextTable(NamedTuple):
    """A table of text whose first column is a name, and whose others are numbers."""

    title: str
    caption: str
    headings: list[str]
    rows: list[list[str]]
