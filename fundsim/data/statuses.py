"""Whether the members in each row of a table are active, deferred or retired."""

import re

import numpy as np
from numpy.typing import NDArray

from fundsim.data.reading import Reading
from fundsim.data.table import Table, lines_named

STATUSES = {
    "active": r"actives?|contributing|in service|aktive?|actief|actieve|deelnemer",
    "deferred": r"deferreds?|leaver|preserved|paid.up|vested|hvilende|slaper|gewezen deelnemer",
    "retired": r"retired|retirees?|pensioners?|in payment|pensionist|gepensioneerde?|rentner",
}
ACTIVE, DEFERRED, RETIRED = range(3)
UNKNOWN = -1
_TITLE = r"(member(ship)? )?status|tilstand"


def _code(label: str) -> int:
    fits = (re.fullmatch(words, label.strip(), re.IGNORECASE) for words in STATUSES.values())
    return next((code for code, fit in enumerate(fits) if fit), UNKNOWN)


def status_place(table: Table) -> int | None:
    """A column that is merely titled "status" counts only if it has one of these."""
    place = table.place("status", _TITLE)
    if place is None or table.stated("status"):
        return place
    return place if {*map(_code, set(table.cells(place)))} - {UNKNOWN} else None


def statuses_in(table: Table, place: int, reading: Reading) -> NDArray[np.int64]:
    cells = table.cells(place)
    codes = {label: _code(label) for label in set(cells)}
    statuses = np.array(list(map(codes.__getitem__, cells)), np.int64)
    if len(unknown := np.flatnonzero(statuses == UNKNOWN)):
        lines = lines_named([table.rows[number].line for number in unknown.tolist()])
        label = "" if table.key.is_personal else f', such as "{cells[unknown[0]]}"'
        problem = f"it has a status that is not understood{label} ({lines})"
        reading.drop("unknown status", problem, "Write active, deferred or retired")
    return statuses
