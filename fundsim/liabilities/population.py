"""The members as they turn out on each path, and the mortality that the actuary expects of them.

Longevity is one random walk, with a step of unit variance a year. The basis expects it to stay
where it was at the last update. Survival on that basis is worked out for a few levels of the
walk, and each path interpolates between them.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fundsim.core import kernels
from fundsim.core.arrays import Array, blend
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.mortality import survival_of
from fundsim.liabilities.widowed import Partners

_LEVELS = np.cos(np.pi * (np.arange(5) + 0.5) / 5) * 4  # Chebyshev's, in standard deviations


class Population:
    """The members on one block of paths."""

    def __init__(self, demography: Demography, paths: int) -> None:
        self.demography = demography
        self.survival = demography.survival[None]
        """Survival on the basis, by level of the walk, row and month."""
        self.mix: Array | None = None
        """Each path's weights on the levels, by level and path."""
        self.scale = demography.sizes[:, None]
        """What survival is multiplied by to give the members, by row and path."""
        self.walk = np.zeros(paths)
        self._hazards = demography.hazards
        self._sensitivities = demography.sensitivities()
        self._draws_deaths = demography.members.deaths == "random"
        self.is_common = self._sensitivities is None and not self._draws_deaths
        """Whether it is the same on all paths."""
        if not self.is_common:
            self.scale = np.repeat(self.scale, paths, axis=1)
        self.partners = None
        if demography.members.partner:
            self.partners = Partners(demography, 1 if self.is_common else paths)
        self.levels: Array | None = None
        """The levels of the walk, once the basis differs between paths."""
        self.counted = 0
        """The month in which the living were last counted."""
        self._surprise: Array | float = 1.0

    def alive(self, rows: slice, month: int, paths: int | None = None) -> Array:
        """Survival on each path's basis, by row and path."""
        return blend(self.survival[:, rows, month, None], self.mix, paths)

    def heads(self, rows: slice, month: int) -> Array:
        """Give the number alive in a month, by row and path."""
        return self.scale[rows] * self.alive(rows, month)

    def heads_in(self, rows: slice, months: NDArray[np.int64]) -> Array:
        """Give the number alive by row and path, with a month of its own for each row."""
        survival = self.survival[:, rows][:, np.arange(len(months)), months, None]
        return self.scale[rows] * blend(survival, self.mix)

    def headcount(self, month: int) -> Array | float:
        return self.demography.headcount(month) * self._surprise

    def count_deaths(self, month: int, normal: Callable[[str], Array]) -> None:
        """At a year's end, replace the deaths that were expected by those that happened."""
        demography = self.demography
        began = self.counted
        if self._sensitivities is not None:
            self.walk = self.walk + normal("longevity")
        living = demography.living(began)
        rows = demography.rows(living.start, living.stop)
        before = self.scale
        self.scale = before.copy()  # the last basis keeps its own, to be compared with the next
        total: Array | float = 0.0
        for row in range(rows.start, rows.stop):
            hazard = np.full(len(self.walk), self._hazards[row, began:month].sum())
            if self._sensitivities is not None:
                hazard *= np.exp(self._sensitivities[row, began] * self.walk)
            heads = self.scale[row] * demography.survival[row, began]
            if self._draws_deaths:
                heads = kernels.survivors(np.round(heads), hazard, normal(self._deaths_of(row)))
            else:
                heads = heads * np.exp(-hazard)
            self.scale[row] = heads / demography.survival[row, month]
            total = total + heads
        if self.partners:
            deaths = before[rows] * demography.survival[rows, began, None]
            deaths -= self.scale[rows] * demography.survival[rows, month, None]
            self.partners.count(rows, began, month, deaths, self.walk)
        expected = np.sum((demography.sizes * demography.survival[:, month])[rows])
        self._surprise = total / expected if expected else 1.0
        self.counted = month
        self._project()

    def _deaths_of(self, row: int) -> str:
        """Name the random factor behind a row's deaths."""
        table = self.demography.table
        name = f"deaths {self.demography.born(table.cohort[row])} {table.sex[row]}"
        return f"{name} {table.group[row]}" if table.group[row] else name

    def adopt(self, walk: Array, years: int) -> None:
        """Take a level of the walk, as it stood after some years, as the basis."""
        levels = _LEVELS * math.sqrt(max(years, 1))
        walk = np.clip(walk, 1.25 * levels.min(), 1.25 * levels.max())
        self.levels = levels
        self.mix = np.array(
            [
                math.prod((walk - other) / (level - other) for other in levels if other != level)
                for level in levels
            ]
        )
        self._project()

    def shock(self, factor: float, month: int) -> None:
        """Multiply true and expected mortality alike, from a month on."""
        self._hazards[:, month:] *= factor
        self.demography.shocks[month:] *= factor
        self.demography.survival = survival_of(self._hazards)
        self.survival = self.demography.survival[None]
        self._project()

    def _project(self) -> None:
        """Work out the survival ahead at each level of the walk."""
        now = self.counted
        if self.levels is not None and self._sensitivities is not None:
            living = self.demography.living(now)
            rows = self.demography.rows(living.start, living.stop + 1)
            ahead = slice(now, now + self.demography.span + 12)
            tilts = np.exp(self.levels[:, None, None] * self._sensitivities[rows, ahead])
            self.survival = np.repeat(self.demography.survival[None], len(self.levels), axis=0)
            self.survival[:, rows, ahead] = self.survival[:, rows, now, None] * survival_of(
                self._hazards[rows, ahead] * tilts
            )
