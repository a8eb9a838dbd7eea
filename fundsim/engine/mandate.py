"""What the board lets the risk manager do."""

import numpy as np

from fundsim.core.arrays import Amount


class Mandate:
    def __init__(self, paths: int) -> None:
        self.share: Amount = 1.0
        """Of the exposure that the risk rule asks for."""
        self.restricted = np.zeros(paths, bool)
        """Where the board's crisis measures are in force."""
        self.requested = np.zeros(paths, bool)
        """Where a large trade is on the board's next agenda."""
        self.waiting = np.zeros(paths, bool)
        """Where the risk manager has asked, and has yet to hear."""
        self.approved = np.zeros(paths, bool)
        """Where the risk manager's next order may be of any size."""
