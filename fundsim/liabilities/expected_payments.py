"""How many payments a yearly pension of 1 is expected to give, before any interest."""

import numpy as np

from fundsim.core.arrays import Array, blend
from fundsim.liabilities.payment_pool import Expectation
from fundsim.liabilities.population import Population


class ExpectedPayments:
    """The payments that the three built-in rights share, since all are pensions for life."""

    by_month: Expectation
    in_all: Array
    """The payments to all the members of a row together, by row and path."""

    def __init__(self, population: Population) -> None:
        self.population = population
        people = population.demography
        self._instalments = np.repeat(
            [people.instalments(cohort, age) for cohort, age in enumerate(people.pension_ages)],
            len(people.sexes),
            axis=0,
        )
        self._first_ages = list(people.pension_ages)
        self.update()

    def update(self) -> None:
        """Follow a change in the population or in its mortality basis."""
        members = self.population
        schedules = members.survival * self._instalments
        if members.demography.members.partner:
            schedules += self._to_partners()
        self.by_month = Expectation(
            schedules, members.scale, members.mix, is_common=members.is_common
        )
        self._per_entrant = schedules.sum(axis=-1)[..., None]
        self.in_all = members.scale * blend(self._per_entrant, members.mix)

    def _to_partners(self) -> Array:
        """Give the payments to partners, by row and month."""
        people = self.population.demography
        ages = np.repeat(self._first_ages, len(people.sexes)).tolist()
        return np.array([people.paid_to_partners(row, age) for row, age in enumerate(ages)])

    def start_at_retirement(self, cohort: int) -> None:
        """Pay a cohort from its chosen age and not its pension age, after the next `update`."""
        people = self.population.demography
        age = people.retirement_ages[cohort]
        self._first_ages[cohort] = age
        self._instalments[people.rows(cohort)] = people.instalments(cohort, age)

    def per_member(self, rows: slice, month: float) -> Array:
        """Give the payments to one living member who has not yet retired, by row and path."""
        alive = self.population.alive(rows, int(month))
        return blend(self._per_entrant[:, rows], self.population.mix) / alive
