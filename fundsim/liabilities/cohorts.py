"""Liabilities to members, and what must be true of a scenario that has them."""

from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.hooks import MortalityHooks
from fundsim.core.registry import register
from fundsim.errors import SettingError
from fundsim.liabilities.book import Book, LiabilityAssumptions
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.member_book import MemberBook


@register("liabilities", "cohorts")
@attrs.frozen
class Cohorts:
    """Members by year of birth, as [members], [mortality] and [product] describe them."""

    pays_pensions: ClassVar[bool] = True
    has_contributors: ClassVar[bool] = False
    has_members: ClassVar[bool] = True
    has_dated_payments: ClassVar[bool] = True

    def check(self, terms: LiabilityAssumptions) -> None:
        people = Demography.of(terms)
        members = people.members
        _check_ages(people, "members.pension_age", people.pension_ages)
        groups = people.table.groups
        for place, group in enumerate(groups):
            has_its_own = members.group(group).retirement_shift is not None
            table = f"members.groups.{group}" if has_its_own else "members"
            ages = people.retirement_ages[place :: len(groups)]
            _check_ages(people, f"{table}.retirement_shift", ages)
        if not np.any(people.opening_pensions * people.sizes):
            closed = not members.entrants and not people.sizes.any()
            mend = (
                "Give members.population or members.file"
                if closed
                else "Give opening_pensions, such as { 20 = 0, 67 = 15000 }"
            )
            raise SettingError(
                "members",
                "have no pension at the opening, and a fund without a reserve has no funding "
                f"ratio. {mend}.",
            )

    def open(self, terms: LiabilityAssumptions, paths: int) -> Book:
        return MemberBook(terms, paths)


def years_until_fewer_than(members: float, terms: LiabilityAssumptions) -> int | None:
    """When a closed fund is expected to have shrunk that far, or enters its very last year."""
    people = Demography.of(attrs.evolve(terms, years=terms.years + 1))
    for year in range(terms.years + 1):
        living = people.living(12 * year)
        rows = people.rows(living.start, living.stop)
        heads = np.sum((people.sizes * people.has_stake * people.survival[:, 12 * year])[rows])
        is_closed = not people.has_stake[people.rows(living.stop - 1).start :].any()
        is_last_year = not people.has_stake[people.rows(living.start).stop :].any()
        if is_closed and (heads < members or is_last_year):
            return year
    return None


def _check_ages(people: Demography, key: str, ages: list[int]) -> None:
    """Refuse ages of retiring that the members or the mortality table cannot have."""
    members = people.members
    for cohort, age in enumerate(ages):
        given = f"gives {age} to those born in {people.born(cohort)}"
        if not members.entry_age < age < members.maximum_age:
            raise SettingError(
                key,
                f"{given}, but the age must lie between entry_age ({members.entry_age}) and "
                f"maximum_age ({members.maximum_age}).",
            )
        if cohort and people.born(cohort) + age < people.born(cohort - 1) + ages[cohort - 1]:
            raise SettingError(key, f"{given}, who would retire before their elders.")
        for law in people.laws.values():
            covered = MortalityHooks(law).ages
            if age > covered[-1]:
                raise SettingError(key, f"{given}, but the mortality table ends at {covered[-1]}.")
            if members.entry_age < covered[0]:
                raise SettingError(
                    "members.entry_age",
                    f"is {members.entry_age}, but the mortality table starts at {covered[0]}.",
                )
            if members.partner and age - members.partner.years_younger < covered[0]:
                raise SettingError(
                    "members.partner.years_younger",
                    f"makes a partner {age - members.partner.years_younger} when the member "
                    f"retires, but the mortality table starts at {covered[0]}.",
                )
        wait = 12 * max(age + 1 - people.opening_ages[cohort], 0)
        if not people.survival[people.rows(cohort), wait].min() > 1e-6:
            raise SettingError("mortality", f"lets almost nobody live past the age of {age}.")
