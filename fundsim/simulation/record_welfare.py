"""Each cohort's utility of its real pension, on all paths. A block's result is their sums."""

from collections.abc import Sequence

import attrs
import numpy as np

from fundsim.agents import COHORT_RECORD
from fundsim.config.studies import Welfare
from fundsim.core.arrays import Array, ratio_or
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.results.bootstrap import group_starts
from fundsim.results.welfare import Pensioners, Utilities, utility
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_incomes import YearsIncome

_COHORTS_AT_ONCE = 6
_LEAST_PENSION = 1e-9  # with nothing at all, utility would have no value


@attrs.frozen
class PathUtilities:
    """Each cohort's lifetime utility on each of some paths."""

    whose: Sequence[Pensioners]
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
        return Utilities(self.whose, int(first), sums, self.means.max(axis=-1))


class WelfareRecorder(Observer[Utilities]):
    """The observer that sums each cohort's utility of its real pension.

    A year counts with all that is received in it, weighted by survival and time preference.
    """

    def __init__(self, plan: Plan, block: Block) -> None:
        self._block = block
        self._people = block.books.members.demography
        self._settings = plan.scenario.welfare or Welfare()
        self._paths = plan.paths
        people = self._people
        subcohorts = len(people.table.subcohorts)
        aversions = len(self._settings.all_aversions)
        self._sums = np.zeros((aversions, subcohorts, len(block.paths)))
        self._weights = np.zeros(subcohorts)
        self._has_stake = people.table.by_subcohort(people.has_stake.astype(float)) > 0
        self._with_partners = np.ones((len(people.table), 1))
        """By row: what a pension counts as, with the partner's pension that goes with it."""
        self._income: YearsIncome | None = None
        self.runs_out = False
        """Whether any pensioners have had a year with nothing, on any path."""

    def run(self) -> Process:
        people = self._people
        for year in range(people.terms.years):
            yield self._block.timeline.at(year * YEAR + 1, COHORT_RECORD)
            self._close_year()
            rows = people.pensioners(12 * year)
            self._income = YearsIncome(self._block, rows, year)
            if people.members.partner:
                self._count_partners(rows, year)

    def _count_partners(self, rows: slice, year: int) -> None:
        are_new = np.maximum(self._people.retirement_years[rows], 0) == year
        new = rows.start + np.flatnonzero(are_new)
        if len(new):
            among = slice(new[0], new[-1] + 1)
            parts = self._block.books.members.partners_part(among, 12 * year)
            self._with_partners[new] = 1 + np.asarray(parts)[new - new[0]]

    def _close_year(self) -> None:
        income = self._income
        if not income:
            return
        self._income = None
        people = self._people
        table = people.table
        rows = income.rows
        month = 12 * income.year
        heads = (people.sizes * people.survival[:, month])[rows] * people.is_retired(rows, month)
        subcohorts = table.subcohorts_in(rows)
        alive = table.by_subcohort(heads)
        weights = np.where(self._has_stake[subcohorts], alive, 0.0)
        weights *= (1 + self._settings.time_preference) ** -income.year
        counted = ratio_or(1.0, heads, table.from_subcohorts(alive))[:, None]
        counted = counted * self._with_partners[rows]
        amounts = income.total()
        for first in range(0, len(alive), _COHORTS_AT_ONCE):
            own = slice(first, min(first + _COHORTS_AT_ONCE, len(alive)))
            own_rows = slice(
                table.of_subcohort(own.start).start, table.of_subcohort(own.stop).start
            )
            real = table.by_subcohort(amounts[own_rows] * counted[own_rows]) / income.prices
            places = slice(subcohorts.start + own.start, subcohorts.start + own.stop)
            if self._block.books.members.has_own_rights:
                self._check_goes_on(places, weights[own], real, income.year)
            self._note(places, weights[own], np.maximum(real, _LEAST_PENSION))

    def _check_goes_on(self, subcohorts: slice, weights: Array, real: Array, year: int) -> None:
        people = self._people
        cohorts = np.array(people.table.subcohorts[subcohorts]) // len(people.table.groups)
        are_paid = np.array(people.opening_ages)[cohorts] + year < people.members.maximum_age
        self.runs_out |= bool(np.any((real <= 0) & ((weights > 0) & are_paid)[:, None]))

    def _note(self, subcohorts: slice, weights: Array, real_pensions: Array) -> None:
        self._weights[subcohorts] += weights
        for sums, aversion in zip(self._sums, self._settings.all_aversions, strict=True):
            sums[subcohorts] += weights[:, None] * utility(real_pensions, aversion)

    def by_path(self) -> PathUtilities:
        """Give the utilities before they are added up, for a caller that will add more paths."""
        self._close_year()
        people = self._people
        paid = self._weights > 0
        means = self._sums[:, paid] / self._weights[paid, None]
        whose = []
        for subcohort in np.flatnonzero(paid).tolist():
            cohort, group = people.table.cohort_and_group(subcohort)
            size = people.sizes[people.table.of_subcohort(subcohort)].sum()
            whose.append(Pensioners(people.born(cohort), group, float(size)))
        return PathUtilities(whose, self._block.paths, means)

    def result(self) -> Utilities:
        return self.by_path().grouped(self._paths)
