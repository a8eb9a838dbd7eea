"""Each cohort's utility of its real pension, on all paths. A block's result is their sums."""

from collections.abc import Sequence

import attrs
import numpy as np

from fundsim.agents import COHORT_RECORD
from fundsim.config.studies import Welfare
from fundsim.core.arrays import Array, total
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.results.bootstrap import group_starts
from fundsim.results.welfare import Utilities, utility
from fundsim.simulation.plan import Plan

_COHORTS_AT_ONCE = 6
_LEAST_PENSION = 1e-9  # with nothing at all, utility would have no value


@attrs.frozen
class PathUtilities:
    """Each cohort's lifetime utility on each of some paths."""

    born: Sequence[int]
    paths: range
    means: Array
    """By risk aversion, cohort and path."""

    def grouped(self, paths_in_all: int) -> Utilities:
        """Add them up within the bootstrap's groups, which depend on the size of the run."""
        paths = self.paths
        starts = group_starts(paths_in_all)
        first, last = np.searchsorted(starts, [paths[0], paths[-1]], side="right") - 1
        edges = np.maximum(starts[first : last + 1] - paths.start, 0)
        sums = np.add.reduceat(self.means, edges, -1)
        return Utilities(self.born, int(first), sums, self.means.max(axis=-1))


class WelfareRecorder(Observer[Utilities]):
    """The observer that sums each cohort's utility of its real pension.

    A year counts with the pension on its first day, weighted by survival and time preference.
    """

    def __init__(self, plan: Plan, block: Block) -> None:
        self._block = block
        self._people = block.books.members.demography
        self._settings = plan.scenario.welfare or Welfare()
        self._paths = plan.paths
        cohorts = len(self._people.opening_ages)
        aversions = len(self._settings.all_aversions)
        self._sums = np.zeros((aversions, cohorts, len(block.paths)))
        self._weights = np.zeros(cohorts)

    def run(self) -> Process:
        people = self._people
        members = self._block.books.members
        for year in range(people.terms.years):
            yield self._block.timeline.at(year * YEAR + 1, COHORT_RECORD)
            prices = self._block.books.price_index
            retired = people.first_worker(12 * year)
            alive = people.sizes * people.survival[:, 12 * year]
            has_stake = people.has_stake.reshape(-1, len(people.sexes)).any(axis=1)
            by_cohort = alive.reshape(has_stake.size, -1).sum(axis=1)
            weights = np.where(has_stake, by_cohort, 0.0)
            weights *= (1 + self._settings.time_preference) ** -year
            for first in range(year, retired, _COHORTS_AT_ONCE):
                own = slice(first, min(first + _COHORTS_AT_ONCE, retired))
                pensions = [
                    total(members.pensions(cohort, 12 * year) * people.shares(cohort, 12 * year))
                    for cohort in range(own.start, own.stop)
                ]
                real_pensions = np.maximum(np.array(pensions) / prices, _LEAST_PENSION)
                self._note(own, weights[own], real_pensions)

    def _note(self, cohorts: slice, weights: Array, real_pensions: Array) -> None:
        self._weights[cohorts] += weights
        for sums, aversion in zip(self._sums, self._settings.all_aversions, strict=True):
            sums[cohorts] += weights[:, None] * utility(real_pensions, aversion)

    def by_path(self) -> PathUtilities:
        """Give the utilities before they are added up, for a caller that will add more paths."""
        paid = self._weights > 0
        means = self._sums[:, paid] / self._weights[paid, None]
        born = list(map(self._people.born, np.flatnonzero(paid).tolist()))
        return PathUtilities(born, self._block.paths, means)

    def result(self) -> Utilities:
        return self.by_path().grouped(self._paths)
