"""Compiled loops over paths. Each has a plain NumPy twin in the tests.

Write `kernels.post(...)`, not `from fundsim.kernels import post`: the compiler then loads at the
first call, so that help and input errors answer without it.

No kernel uses `fastmath` or BLAS. Either could round a path by its place in the block.
"""

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any


def are_compiled() -> bool:
    """Whether an earlier run left its kernels on disk, as far as can be told without Numba."""
    here = Path(__file__).parent
    cached_elsewhere = "NUMBA_CACHE_DIR" in os.environ or not os.access(here, os.W_OK)
    return cached_elsewhere or any(here.glob("__pycache__/*.nbi"))


if TYPE_CHECKING:
    from fundsim.kernels.books import *  # noqa: F403
    from fundsim.kernels.markets import *  # noqa: F403
    from fundsim.kernels.records import *  # noqa: F403
    from fundsim.kernels.risk import *  # noqa: F403
    from fundsim.kernels.valuation import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if not name.startswith("_"):
            for subject in ("books", "markets", "records", "risk", "valuation"):
                module = importlib.import_module(f"{__name__}.{subject}")
                globals().update({kernel: getattr(module, kernel) for kernel in module.__all__})
        if name not in globals():
            raise AttributeError(name)
        return globals()[name]
