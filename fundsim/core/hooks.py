"""The optional attributes of a user's class, which fundsim finds by their spelling."""

import difflib
import inspect
from collections.abc import Iterator

_RANDOM = ("is_random", "without_premia")
HOOKS = {
    "market": (
        *(*_RANDOM, "assets", "asset_returns", "has_past"),
        *("burn_in_months", "includes_cash", "check"),
    ),
    "curve": _RANDOM,
    "inflation": (*_RANDOM, "price_moves"),
    "mortality": ("sensitivity", "volatility"),
    "product": (
        *("guarantee_years", "conversion", "growth", "index"),
        *("gets_bonus", "guarantees_longevity", "note"),
    ),
    "portfolio": ("assets", "needs_forecast", "window_years"),
    "hedge": ("gain", "basis_risk", "next_basis", "moves_with_reserve"),
    "agent": ("action", "every", "lag", "is_random"),
}
"""By the kind of class."""


def near_misses(cls: type, kind: str) -> Iterator[str]:
    """A sentence for each attribute that looks meant as a hook, and would have no effect."""
    hooks = HOOKS.get(kind, ())
    bases = [base for base in cls.__mro__[:-1] if not base.__module__.startswith("fundsim.")]
    own = {name for base in bases for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(own - set(hooks)):
        for hook in hooks:
            if hook not in own and not name.startswith("_") and _is_near(name, hook):
                yield (
                    f'{cls.__name__} has "{name}", which means nothing to fundsim. If you meant '
                    f'"{hook}", rename it.'
                )
    if kind == "agent" and "every" in own and not hasattr(cls, "calendar"):
        yield (
            f'{cls.__name__} has "every", but is no fundsim.Schedule, so it acts at every market '
            f"move. Write class {cls.__name__}(fundsim.Schedule)."
        )


def _is_near(name: str, hook: str) -> bool:
    """A letter more, less or other, two that are swapped, or another case or spacing."""
    name, hook = (word.lower().replace("_", "") for word in (name, hook))
    edits = difflib.SequenceMatcher(None, name, hook).get_opcodes()
    changed = sum(max(i2 - i1, j2 - j1) for tag, i1, i2, j1, j2 in edits if tag != "equal")
    if len(hook) <= 4:  # other words lie a letter away from so short a one
        return name.removesuffix("s") == hook or sorted(name) == sorted(hook)
    return changed <= 1 + len(hook) // 9 or sorted(name) == sorted(hook)
