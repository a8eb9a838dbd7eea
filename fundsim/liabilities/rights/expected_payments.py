"""How many payments a yearly pension of 1 is expected to give, before any interest."""

import numpy as np

from fundsim.actuarial import Expectation
from fundsim.core.arrays import Array, blend
from fundsim.liabilities.population import Population


class ExpectedPayments:
    """All three built-in rights are yearly pensions for life, so they share these figures."""

    by_month: Expectation
    in_all: Array
    """By row and path: the payments to all the members of a row together."""

    def __init__(self, population: Population) -> None:
        self.population = population
        people = population.demography
        self._instalments = np.repeat(
            [people.instalments(cohort, age) for cohort, age in enumerate(people.pension_ages)],
            len(people.sexes),
            axis=0,
        )
        payments = people.terms.payments
        self._delay = payments.months_apart * (payments.timing == "arrears")
        self.update()

    def update(self) -> None:
        """Follow a change in the population or in its mortality basis."""
        members = self.population
        alive = members.survival + self._partners() if members.demography.members.partner else None
        schedules = (members.survival if alive is None else alive) * self._instalments
        self.by_month = Expectation(
            schedules, members.scale, members.mix, is_common=members.is_common
        )
        self._per_entrant = schedules.sum(axis=-1)[..., None]
        self.in_all = members.scale * blend(self._per_entrant, members.mix)

    def _partners(self) -> Array:
        """By row and month: the partners who are paid, as so many members."""
        people, starts = self.population.demography, np.argmax(self._instalments > 0, axis=1)
        assert people.members.partner
        share, paid = people.members.partner.share * people.members.partner.partnered, []
        for row, month in enumerate((starts - self._delay).tolist()):
            died = people.survival[row, month] - people.survival[row]
            paid.append(share * died * people.partner_survival(row, month))
        return np.array(paid)

    def start_at_retirement(self, cohort: int) -> None:
        """Pay a cohort from its chosen age and not its pension age, after the next `update`."""
        people = self.population.demography
        age = people.retirement_ages[cohort]
        self._instalments[people.rows(cohort)] = people.instalments(cohort, age)

    def per_member(self, rows: slice, month: float) -> Array:
        """By row and path: the payments to one member who is alive and has not yet retired."""
        alive = self.population.alive(rows, int(month))
        return blend(self._per_entrant[:, rows], self.population.mix) / alive
