"""Compiled loops over paths. Each has a plain NumPy twin in the tests.

Write `kernels.post(...)`, not `from fundsim.core.kernels import post`: the compiler then loads at
the first call, so that help and input errors answer without it.

No kernel uses `fastmath` or BLAS. Either could round a path by its place in the block.
"""

import functools
import importlib
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any


@functools.cache
def announce_compiling() -> None:
    """Warn once that kernels will be compiled, unless an earlier run left them on disk."""
    here = Path(__file__).parent
    cache: str | Path | None = here / "__pycache__"
    is_usable = Path(here, "__pycache__").is_dir() and os.access(here / "__pycache__", os.W_OK)
    if "NUMBA_CACHE_DIR" in os.environ or not is_usable:
        # Only Numba knows where it then keeps them.
        cache = importlib.import_module(f"{__package__}.kernel_books").post.stats.cache_path
    if not cache:
        print(
            "fundsim has no place to keep its compiled kernels. Set NUMBA_CACHE_DIR to a folder.",
            file=sys.stderr,
        )
    elif not any(Path(cache).glob("*.nbi")):
        print(
            "The first run compiles fundsim's kernels, which takes a little while.", file=sys.stderr
        )


if TYPE_CHECKING:
    from fundsim.core.kernel_books import *  # noqa: F403
    from fundsim.core.kernel_capitals import *  # noqa: F403
    from fundsim.core.kernel_markets import *  # noqa: F403
    from fundsim.core.kernel_records import *  # noqa: F403
    from fundsim.core.kernel_risk import *  # noqa: F403
    from fundsim.core.kernel_valuation import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if not name.startswith("_"):
            for subject in ("books", "capitals", "markets", "records", "risk", "valuation"):
                module = importlib.import_module(f"{__package__}.kernel_{subject}")
                globals().update({kernel: getattr(module, kernel) for kernel in module.__all__})
        if name not in globals():
            raise AttributeError(name)
        return globals()[name]
