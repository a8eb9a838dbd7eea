"""A fund's course year by year: fans of a few figures, and the chance of being below any ratio."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.results.cohort_outcomes import LEVELS
from fundsim.results.statistics import Estimate, quantiles

STOCKS = ("funding_ratio", "real_pension", "assets", "liabilities")
FLOWS = ("contributions", "benefits", "sponsor")
"""Each is the sum over the year that has just ended."""
AT_MARKET = "market_funding_ratio"
"""Comes last, and only in a fund that has a supervisor's curve."""
HIGHEST_RATIO = 300
"""In per cent. Funding ratios are counted by whole points up to this."""


@attrs.frozen
class ByYear:
    """Lists start with the opening, which is year 0."""

    paths: int
    """How many of the first paths the fans are made of."""
    fans: Mapping[str, Mapping[str, Sequence[float | None]]] = attrs.field(repr=False)
    """By series, and then by a name in `LEVELS`, or that with "_se" for its standard error."""
    all_paths: int
    below: Sequence[Sequence[int]] = attrs.field(repr=False)
    """By year: a ratio in per cent that no path is below, and then the number below each next."""

    @classmethod
    def of(cls, series: Array, counts: NDArray[np.int64], lone_error: float | None) -> "ByYear":
        """Sum up `series` by name, year and path, and `counts` of paths by year and whole point."""
        fans = {}
        for name, rows in zip((*STOCKS, *FLOWS, AT_MARKET), series, strict=False):
            values, errors = quantiles(np.ascontiguousarray(rows, float), tuple(LEVELS.values()))
            fans[name] = {level: _listed(values[:, n]) for n, level in enumerate(LEVELS)}
            for place, level in enumerate(LEVELS):
                fans[name][f"{level}_se"] = _listed(errors[:, place], lone_error)
        below = []
        for own in counts:
            first, last = np.flatnonzero(own)[[0, -1]].tolist()
            below.append([first, *np.cumsum(own[first : last + 1]).tolist()])
        return cls(series.shape[-1], fans, int(counts[0].sum()), below)

    def chance_below(self, year: int, percent: int) -> Estimate:
        """Give the chance of a funding ratio below a whole `percent` at the end of a `year`."""
        first, *counts = self.below[year]
        count = 0 if percent <= first else counts[min(percent - first, len(counts)) - 1]
        chance = count / self.all_paths
        return Estimate(chance, (chance * (1 - chance) / max(self.all_paths - 1, 1)) ** 0.5)

    def rows(self) -> list[dict[str, Any]]:
        """Give a row for each series and year."""
        return [
            {"series": name, "year": year} | {level: own[year] for level, own in fan.items()}
            for name, fan in self.fans.items()
            for year in range(name in FLOWS, len(self.below))
        ]

    def chance_rows(self) -> list[dict[str, Any]]:
        """Give a row for each year and whole point, from a chance of 0 to one of 1."""
        rows = []
        for year, (first, *counts) in enumerate(self.below):
            for percent in range(first, min(first + len(counts), HIGHEST_RATIO) + 1):
                chance = self.chance_below(year, percent)
                row = {"year": year, "funding_ratio_below": percent / 100}
                rows.append(row | {"chance": chance.value, "chance_se": chance.se})
        return rows


def _listed(values: Array, unknown: float | None = None) -> list[float | None]:
    return [float(f"{each:.7g}") if np.isfinite(each) else unknown for each in values.tolist()]
