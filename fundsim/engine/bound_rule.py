"""A rule, with what it keeps from one decision to the next on one block of paths."""

from typing import Any

import numpy as np

from fundsim.core.arrays import Amount, Array, Mask
from fundsim.engine.memory import RuleMemory


class BoundRule:
    """A rule and its memory, as its agent holds them.

    A meeting on some paths changes nothing that it remembers of others.
    """

    def __init__(self, rule: Any, paths: int, past: RuleMemory | None = None) -> None:
        self.rule = rule
        self.past = past
        """What it knew at the opening, if the fund has been rolled forward."""
        self.deciding: Mask | None = None
        """The paths that the decision in progress concerns."""
        self._blank = np.full(paths, np.nan)
        known = past.notes if past else {}
        self._notes: dict[str, Array] = {name: np.full(paths, known[name]) for name in known}

    def amend(self, rule: Any) -> None:
        """Take up a changed rule. One of another class starts with no memory."""
        if type(rule) is not type(self.rule):
            self._notes = {}
            self.past = None
        self.rule = rule

    def recall(self, name: str, default: Amount) -> Array:
        note = self._notes.get(name, self._blank)
        return np.where(np.isnan(note), default, note)

    def remember(self, name: str, value: Amount) -> None:
        where = True if self.deciding is None else self.deciding
        self._notes[name] = np.where(where, value, self._notes.get(name, self._blank))

    def carried_over(self, years: float, prices: float, pensions: float) -> RuleMemory:
        """Give the first path's memory, for a new opening at these times and indices."""
        past = self.past or RuleMemory()
        notes = {name: float(note[0]) for name, note in self._notes.items()}
        return RuleMemory(
            years=past.years + years,
            price_index=past.price_index * prices,
            pension_index=past.pension_index * pensions,
            notes={name: note for name, note in notes.items() if np.isfinite(note)},
        )
