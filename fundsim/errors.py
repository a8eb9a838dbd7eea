"""The errors that a user is meant to read."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, file or argument cannot be used. The message says why, and what would do."""


class SettingError(InputError):
    """One key has a bad value. Whoever knows the enclosing table or file adds that on."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key} {self.problem}"

    def inside(self, table: str) -> "SettingError":
        return SettingError(".".join(part for part in (table, self.key) if part), self.problem)


class RuleError(RuntimeError):
    """A rule, model or agent failed during a run. The message names it, the date and the path."""


class MisuseError(ValueError):
    """A user's code made a call that cannot be carried out. The message follows its name."""


class WorkerLostError(RuleError):
    """A worker died. What was finished is sound."""


def listed(names: Iterable[str], most: int = 60) -> str:
    """With commas between them, and a count in place of those beyond the most."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    names = list(known)
    near = difflib.get_close_matches(word.lower(), names, n=1)
    if near:
        return f'Did you mean "{near[0]}"?'
    return f"Choose from: {listed(names)}." if names else "There are none."
