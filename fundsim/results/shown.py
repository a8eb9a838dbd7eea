"""How a record shows itself in Python and in a notebook.

A record holds figures and no prose. `fundsim.reports.display` registers the words for each kind.
"""

import functools
import importlib


@functools.singledispatch
def as_text(record: object) -> str:
    return object.__repr__(record)


@functools.singledispatch
def as_html(record: object) -> str | None:
    return None


class Shown:
    def __repr__(self) -> str:
        _register_words()
        return as_text(self)

    def _repr_html_(self) -> str | None:
        _register_words()
        return as_html(self)


def _register_words() -> None:
    """Import the words, since a record that comes out of a pickle brings only its own module."""
    importlib.import_module("fundsim.reports.display")
