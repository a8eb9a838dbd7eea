"""fundsim: a discrete-event, agent-based pension fund simulator.

>>> import fundsim
>>> result = fundsim.run("fund-80-20", paths=1000)  # doctest: +SKIP
>>> result.metrics["bonus_median"]  # doctest: +SKIP

What `__all__` lists is the public interface. Everything else may change between releases.
It is imported at its first use, so that `fundsim --help` need not wait for it.
"""

import importlib
from pathlib import Path as _Path
from typing import TYPE_CHECKING

# Installed, `agents`, `policies` and `scenarios` are inside this package. In a checkout they
# stand beside it, and are found here.
_checkout = _Path(__file__).parent.parent
if not (_Path(__file__).parent / "agents").is_dir():
    __path__.append(str(_checkout))

_MODULES = ("agents", "api", "cli", "config", "messages", "policies", "scenarios")
"""Each of these is imported alone, when it is first used as an attribute."""

if TYPE_CHECKING:
    from fundsim.public import *  # noqa: F403
    from fundsim.public import __all__ as __all__
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return importlib.import_module(f"{__name__}.{name}")
        # Tools probe every module for private names, which is no reason to import anything.
        if name in ("__all__", "__version__") or not name.startswith("_"):
            _import_public_names()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _import_public_names()
        return sorted({*globals(), *_MODULES} - {"TYPE_CHECKING", "importlib"})

    def _import_public_names() -> None:
        public = importlib.import_module(f"{__name__}.public")
        globals().update({name: getattr(public, name) for name in ("__all__", *public.__all__)})
