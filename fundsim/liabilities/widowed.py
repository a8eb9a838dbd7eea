"""The partners of a block's members: how many are alive, and how many are widowed."""

import numpy as np

from fundsim.core.arrays import Array, ratio_or
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.mortality import survival_of
from fundsim.liabilities.partners import partners_life


class Partners:
    """The partners of each row. They die as the path's mortality says, and are not drawn singly."""

    def __init__(self, people: Demography, paths: int) -> None:
        self._people = people
        shape = len(people.table), people.months
        self._hazards = np.zeros(shape)
        self._sensitivities = people.sensitivities(of_partners=True)
        self.instalments = np.zeros(shape)
        """By row and month, as in `PartnersLife`."""
        self.first_months = np.zeros(shape[0], int)
        """By row: the month from which a member who dies leaves a partner's pension."""
        self.bereaved = np.zeros((shape[0], paths))
        """By row and path: the members who have been counted as dead since that month."""
        self.at_the_opening = np.array([_died_before(people, row) for row in range(shape[0])])
        """By row: those who have died as pensioners before the opening, for each who lives."""
        self.bereaved += (self.at_the_opening * people.sizes)[:, None]
        self.surprise = np.ones((shape[0], paths))
        """By row and path: the partners who are alive, over those who were expected to be."""
        for row, cohort in enumerate(people.table.cohort):
            self.start_at(row, people.pension_ages[cohort])

    def start_at(self, row: int, age: int) -> None:
        """Let a row's partners count from the day that its members reach an age."""
        people = self._people
        couple = people.couple(row)
        life = partners_life(people.terms, couple, age, people.months)
        self._hazards[row], self.instalments[row] = life
        self.first_months[row] = 12 * max(age - couple.age, 0)

    def count(self, rows: slice, began: int, month: int, deaths: Array, walk: Array) -> None:
        """Follow the members' `deaths` between two months, by row and path, and the partners'."""
        have_retired = self.first_months[rows, None] <= began
        self.bereaved[rows] += np.where(have_retired, deaths, 0.0)
        if self._sensitivities is not None:
            hazards = self._hazards[rows, began:month] * self._people.shocks[began:month]
            tilts = np.exp(self._sensitivities[rows, began, None] * walk)
            self.surprise[rows] *= np.exp(hazards.sum(axis=1, keepdims=True) * (1 - tilts))

    def expected_survival(self, rows: slice) -> Array:
        """Give survival by row and month, without the walk."""
        return survival_of(self._hazards[rows] * self._people.shocks)

    def survival(self, levels: Array | None = None, counted: int = 0) -> Array:
        """Give survival by level of the walk, row and month, as `Population` does for members."""
        hazards = self._hazards * self._people.shocks
        expected = survival_of(hazards)
        if levels is None or self._sensitivities is None:
            return expected[None]
        living = self._people.living(counted)
        rows = self._people.rows(living.start, living.stop + 1)
        ahead = slice(counted, counted + self._people.span + 12)
        tilts = np.exp(levels[:, None, None] * self._sensitivities[rows, ahead])
        survival = np.repeat(expected[None], len(levels), axis=0)
        survival[:, rows, ahead] = expected[rows, counted, None] * survival_of(
            hazards[rows, ahead] * tilts
        )
        return survival

    def parts(self, members: Array) -> tuple[Array, Array]:
        """Give a scale by row and path, and the three parts of it that are paid.

        They are the `members` themselves, their partners, and the widowed.
        """
        has_only_widowed = (members <= 0) & (self.bereaved > 0)
        scale = np.where(has_only_widowed, self.bereaved, members)
        living = np.where(has_only_widowed, 0.0, 1.0)
        widowed = ratio_or(0.0, self.bereaved, scale)
        return scale, np.array([living, living * self.surprise, widowed * self.surprise])


def _died_before(people: Demography, row: int) -> float:
    """Give the pensioners who have died since `widowed_since`, for each one who is alive."""
    partner = people.members.partner
    if not (partner and partner.widowed_since):
        return 0.0
    table = people.table
    start = people.terms.start
    age = people.opening_ages[table.cohort[row]]
    since = people.years_since(partner.widowed_since)
    years = min(since, age - people.first_ages[table.subcohort[row]])
    if years <= 0 or age >= people.members.maximum_age:
        return 0.0
    then = start.year + (start.month - 1) / 12 - years
    alive = people.laws[table.sex[row]].survival(age - years, then, np.array([float(years)]))[0]
    alive **= people.members.group(table.group[row]).mortality
    return float(1 / alive - 1) if alive > 0 else 0.0
