"""Each cohort's utility of its real pension, on all paths. Only sums over paths leave a block."""

import numpy as np

from fundsim.agents import COHORT_RECORD
from fundsim.clock import YEAR, Process
from fundsim.config.studies import Welfare
from fundsim.core.arrays import Array, total
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.planning.plan import Plan
from fundsim.results.bootstrap import group_starts
from fundsim.results.welfare import Utilities, utility

_LEAST_PENSION = 1e-9  # with nothing at all, utility would have no value


class WelfareRecorder(Observer[Utilities]):
    """A year counts with the pension on its first day, weighted by survival and time preference."""

    def __init__(self, plan: Plan, block: Block) -> None:
        self._block, self._people = block, block.books.members.demography
        self._settings, self._paths = plan.scenario.welfare or Welfare(), plan.paths
        self._sums: dict[int, Array] = {}  # by cohort, and then by risk aversion and path
        self._weights: dict[int, float] = {}

    def run(self) -> Process:
        people = self._people
        for year in range(people.terms.years):
            yield self._block.timeline.at(year * YEAR + 1, COHORT_RECORD)
            prices = self._block.books.price_index
            for cohort in range(year, people.first_worker(12 * year)):
                if people.has_stake[people.rows(cohort)].any():
                    shares = people.shares(cohort, 12 * year)
                    pension = total(self._block.books.members.pensions(cohort, 12 * year) * shares)
                    self._note(cohort, year, np.maximum(pension / prices, _LEAST_PENSION))

    def _note(self, cohort: int, year: int, real_pension: Array) -> None:
        rows, people = self._people.rows(cohort), self._people
        alive = float(people.sizes[rows] @ people.survival[rows, 12 * year])
        weight = alive * (1 + self._settings.time_preference) ** -year
        utilities = np.array([utility(real_pension, each) for each in self._settings.all_aversions])
        self._sums[cohort] = self._sums.get(cohort, 0.0) + weight * utilities
        self._weights[cohort] = self._weights.get(cohort, 0.0) + weight

    def result(self) -> Utilities:
        paths, starts = self._block.paths, group_starts(self._paths)
        first, last = np.searchsorted(starts, [paths[0], paths[-1]], side="right") - 1
        edges = np.maximum(starts[first : last + 1] - paths.start, 0)
        means = np.zeros((len(self._settings.all_aversions), len(self._sums), len(paths)))
        for place, (cohort, sums) in enumerate(self._sums.items()):
            means[:, place] = sums / self._weights[cohort]
        born = [self._people.born(cohort) for cohort in self._sums]
        return Utilities(born, int(first), np.add.reduceat(means, edges, -1), means.max(axis=-1))
