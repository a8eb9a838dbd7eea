"""What a rule keeps from one decision to the next."""

import numpy as np

from fundsim.core.arrays import Amount, Array, Mask


class Memory:
    """One rule's notes on one block. A meeting on some paths changes nothing on the others."""

    def __init__(self, paths: int) -> None:
        self.deciding: Mask | None = None
        """The paths that the decision in progress concerns."""
        self._blank = np.full(paths, np.nan)
        self._notes: dict[str, Array] = {}

    def recall(self, name: str, default: Amount) -> Array:
        note = self._notes.get(name, self._blank)
        return np.where(np.isnan(note), default, note)

    def remember(self, name: str, value: Amount) -> None:
        where = True if self.deciding is None else self.deciding
        self._notes[name] = np.where(where, value, self._notes.get(name, self._blank))
