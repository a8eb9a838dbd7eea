"""How a record shows itself in Python and in a notebook.

A record holds figures and no prose. `fundsim.reports.display` registers the words for each kind.
"""

import functools


@functools.singledispatch
def as_text(record: object) -> str:
    return object.__repr__(record)


@functools.singledispatch
def as_html(record: object) -> str | None:
    return None


class Shown:
    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str | None:
        return as_html(self)
