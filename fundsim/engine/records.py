"""The figures that agents record for a run's metrics."""

from typing import Literal, TypeAlias

import numpy as np

from fundsim.core.arrays import Amount, Array, Mask, only
from fundsim.errors import MisuseError

Keep: TypeAlias = Literal["sum", "max", "min", "last"]

_COMBINE = {"max": np.fmax, "min": np.fmin, "last": lambda kept, new: new}


class Records:
    """The recorded figures, one a path for each name. Names that are not wanted cost nothing."""

    def __init__(self, paths: int, wanted: set[str]) -> None:
        self.wanted = wanted
        self._paths = paths
        self._zeros = np.zeros(paths)
        self._kept: dict[str, Array] = {}

    def note(self, name: str, amount: Amount, where: Mask | None, keep: Keep = "sum") -> None:
        if name not in self.wanted:
            return
        if keep == "sum":
            self._kept[name] = self._kept.get(name, self._zeros) + only(where, amount)
        elif keep in _COMBINE:
            kept = self._kept.get(name, np.full(self._paths, np.nan))
            new = _COMBINE[keep](kept, amount)  # type: ignore[operator]
            is_noted = np.full(self._paths, True if where is None else where)
            self._kept[name] = np.where(is_noted, new, kept)
        else:
            raise MisuseError(f'gave keep="{keep}", which is not "sum", "max", "min" or "last"')

    def so_far(self, name: str) -> Array:
        """Give what has been kept under a name, and NaN on a path where nothing has."""
        return self._kept.get(name, np.full(self._paths, np.nan))

    def __getitem__(self, name: str) -> Array:
        """Give what was recorded under a name, and 0 on a path where nothing was."""
        kept = self._kept.get(name)
        return np.zeros(self._paths) if kept is None else np.where(np.isnan(kept), 0.0, kept)
