"""The shapes that numbers take in a block of paths."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
"""One number a path, unless a docstring names other axes. Paths are always the last axis."""

Amount: TypeAlias = Array | float
"""One number a path, or one number for all of them."""

Mask: TypeAlias = NDArray[np.bool_]
"""The paths that an event concerns."""
