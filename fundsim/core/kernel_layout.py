"""How a distribution is tabulated for the `draw` kernel.

A table has two halves: quantiles of the lower tail, then of the upper. Each half runs through tail
probabilities from 2⁻⁵³ to ½, with equally many cells in every doubling. The far tails are thus as
well resolved as the middle, and nothing that 53 random bits can reach is cut off.
"""

import numpy as np

from fundsim.core.kernel_types import Array

OCTAVES = 52
CELL_BITS = 8


def tail_probabilities() -> Array:
    """Give the probabilities at which each half of a table has its quantiles."""
    within = 1 + np.arange(2**CELL_BITS) / 2**CELL_BITS
    return np.append(np.outer(2.0 ** np.arange(-OCTAVES - 1, -1), within), 0.5)
