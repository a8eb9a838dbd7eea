"""A rule, with what it keeps from one decision to the next on one block of paths."""

from typing import Any

import numpy as np

from fundsim.core.arrays import Amount, Array, Mask


class BoundRule:
    """A rule and its memory, as its agent holds them.

    A meeting on some paths changes nothing that it remembers of others.
    """

    def __init__(self, rule: Any, paths: int) -> None:
        self.rule = rule
        self.deciding: Mask | None = None
        """The paths that the decision in progress concerns."""
        self._blank = np.full(paths, np.nan)
        self._notes: dict[str, Array] = {}

    def amend(self, rule: Any) -> None:
        """Take up a changed rule. One of another class starts with no memory."""
        if type(rule) is not type(self.rule):
            self._notes = {}
        self.rule = rule

    def recall(self, name: str, default: Amount) -> Array:
        note = self._notes.get(name, self._blank)
        return np.where(np.isnan(note), default, note)

    def remember(self, name: str, value: Amount) -> None:
        where = True if self.deciding is None else self.deciding
        self._notes[name] = np.where(where, value, self._notes.get(name, self._blank))
