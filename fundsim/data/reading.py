"""The account of one file: what was used, what was left out, and what looks unusual."""

from typing import Any

import attrs

from fundsim.core.settings import spell
from fundsim.data.labels import plain_title
from fundsim.data.source import Source
from fundsim.errors import InputError


@attrs.define
class Reading:
    """The account that is kept while a file is read."""

    source: Source
    used: str = ""
    """What was taken, and as what."""
    totals: dict[str, float] = attrs.field(factory=dict)
    left_out: list[str] = attrs.field(factory=list)
    """What was not used, each with its reason."""
    notes: list[str] = attrs.field(factory=list)

    def copy(self) -> "Reading":
        return Reading(self.source, self.used, {**self.totals}, [*self.left_out], [*self.notes])

    def refusal(self, problem: str) -> InputError:
        """Make the error for a problem with this file."""
        return InputError(f"{self.source.file}: {problem}")

    def is_left_out(self, name: str) -> bool:
        """Tell whether the scenario's `leave_out` has this name."""
        return plain_title(name) in map(plain_title, self.source.leave_out)

    def drop(self, name: str, problem: str, mend: str) -> None:
        """Leave out something that has figures, which is an error unless the scenario asks."""
        if not self.is_left_out(name):
            asked = spell([*self.source.leave_out, name])
            raise self.refusal(f"{problem}. {mend}, or set leave_out = {asked}.")
        self.left_out.append(f"{_capital(problem)}. The scenario asks to leave that out.")

    def absurd(self, problem: str, mend: str) -> None:
        """Refuse what no actuary would believe, unless the scenario insists."""
        if not self.source.insist:
            raise self.refusal(f"{problem}. {mend}. If it is right, set insist = true.")
        self.note(f"{problem}. The scenario insists on it")

    def note(self, remark: str) -> None:
        """Add a remark for the user, once."""
        note = f"{self.source.file.name}: {remark}."
        if note not in self.notes:
            self.notes.append(note)

    def record(self, key: str) -> dict[str, Any]:
        """Give the account as a result stores it. `key` is the table that names the file."""
        about = {"key": key, "file": self.source.file.name, "used": self.used}
        return about | {"totals": dict(self.totals), "left_out": list(self.left_out)}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
