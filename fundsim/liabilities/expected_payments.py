"""How many payments a yearly pension of 1 is expected to give, before any interest."""

import numpy as np

from fundsim.core.arrays import Array, blend, ratio_or
from fundsim.liabilities.expectation import Expectation
from fundsim.liabilities.population import Population
from fundsim.liabilities.widowed import Partners


class ExpectedPayments:
    """The payments that the three built-in rights share, since all are pensions for life."""

    by_month: Expectation
    in_all: Array
    """The payments to all the members of a row that has not retired, by row and path."""

    def __init__(self, population: Population) -> None:
        self.population = population
        people = population.demography
        self._instalments = people.table.from_cohorts(
            [people.instalments(cohort, age) for cohort, age in enumerate(people.pension_ages)]
        )
        self.first_ages = people.table.from_cohorts(people.pension_ages)
        """By row: the age from which its pension is paid, as things stand."""
        for subcohort, age in enumerate(people.first_ages):
            if age != self.first_ages[people.table.of_subcohort(subcohort).start]:
                self.start_at_retirement(subcohort)
        self.update()

    def update(self) -> None:
        """Follow a change in the population or in its mortality basis."""
        members = self.population
        schedules = members.survival * self._instalments
        scale = members.scale
        parts = None
        if partners := members.partners:
            alive = partners.survival(members.levels, members.counted) * partners.instalments
            to_partners = self._yet_to_die(partners, members.survival) * alive
            if members.is_common:
                to_partners += partners.at_the_opening[:, None] * alive
            else:
                # Deaths that were not expected leave fewer members, and more who are widowed.
                scale, parts = partners.parts(members.scale)
                by_part = np.concatenate([schedules, to_partners, alive])
            schedules += to_partners
        self.by_month = Expectation(
            schedules if parts is None else by_part, scale, members.mix, members.is_common, parts
        )
        self._per_entrant = schedules.sum(axis=-1)[..., None]
        self.in_all = members.scale * blend(self._per_entrant, members.mix)

    def _yet_to_die(self, partners: Partners, survival: Array) -> Array:
        """Give the chance of dying as a pensioner, from the last count until each month."""
        since = np.maximum(partners.first_months, self.population.counted)
        alive_then = survival[:, np.arange(len(since)), since, None]
        return np.asarray(alive_then - survival * (self._instalments > 0))

    def partners_part(self, rows: slice, month: int, discount_factors: Array) -> Array:
        """Give the value of partners' pensions over that of members' own, as a column.

        It is for those who are alive in a month, on the mortality that was expected at the opening.
        The `discount_factors` are for each month from then on.
        """
        partners = self.population.partners
        assert partners
        ahead = slice(month, month + len(discount_factors))
        survival = self.population.demography.survival[rows, ahead]
        instalments = self._instalments[rows, ahead]
        have_died = survival[:, :1] - survival * (instalments > 0)
        alive = partners.expected_survival(rows)[:, ahead] * partners.instalments[rows, ahead]
        factors = discount_factors[: survival.shape[1]]
        own = np.sum(survival * instalments * factors, axis=1)
        return ratio_or(0.0, np.sum(have_died * alive * factors, axis=1), own)[:, None]

    def start_at_retirement(self, subcohort: int) -> None:
        """Pay a subcohort from its chosen age and not its pension age, after the next `update`."""
        people = self.population.demography
        cohort, _ = people.table.cohort_and_group(subcohort)
        rows = people.table.of_subcohort(subcohort)
        age = people.retirement_ages[subcohort]
        self.first_ages[rows] = age
        self._instalments[rows] = people.instalments(cohort, age)
        if self.population.partners:
            for row in range(rows.start, rows.stop):
                self.population.partners.start_at(row, age)

    def per_member(self, rows: slice, month: float) -> Array:
        """Give the payments to one living member who has not yet retired, by row and path."""
        alive = self.population.alive(rows, int(month))
        return blend(self._per_entrant[:, rows], self.population.mix) / alive
