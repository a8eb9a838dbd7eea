"""Liabilities to members, by year of birth."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

from fundsim.actuarial import PaymentPool
from fundsim.actuarial.annuities import Frequency
from fundsim.arrays import Array
from fundsim.errors import SettingError
from fundsim.liabilities.book import Book, PooledBook, Terms
from fundsim.markets import Curve
from fundsim.registry import register
from fundsim.settings import setting


@attrs.frozen
class Members:
    """Who the members are and what they pay. Birthdays fall on the fund's anniversary."""

    entrants: float = setting(low=1e-6, high=1e9, doc="New members a year, past and future.")
    entry_age: int = setting(20, low=0, high=80, doc="The age at which they join.")
    pension_age: int = setting(67, low=30, high=100, doc="Contributions stop and pensions start.")
    maximum_age: int = setting(120, low=60, high=130, doc="Nobody is paid from this age on.")
    contribution: float = setting(low=0, high=1e9, doc="Per member in the first year.")
    contribution_growth: float = setting(0.0, low=-0.1, high=0.2, doc="A year.")
    contribution_every: Frequency = setting("year", doc="How often it is paid, in advance.")
    opening_pensions: Mapping[float, float] = setting(
        low=0, doc="Yearly pension earned per member, by age. Linear between, flat beyond."
    )

    def __attrs_post_init__(self) -> None:
        if not self.entry_age < self.pension_age < self.maximum_age:
            raise SettingError(
                "pension_age",
                f"is {self.pension_age}, but must lie between entry_age ({self.entry_age}) "
                f"and maximum_age ({self.maximum_age}).",
            )
        ages = np.arange(self.entry_age, self.maximum_age, dtype=float)
        if not self.opening_pensions or not self.opening_pension(ages).any():
            raise SettingError(
                "opening_pensions",
                "gives nobody a pension, and a fund without a reserve has no funding ratio. "
                "Write, for example, { 20 = 0, 67 = 15000 }.",
            )

    def opening_pension(self, ages: Array) -> Array:
        known, pensions = zip(*sorted(self.opening_pensions.items()), strict=True)
        return np.asarray(np.interp(ages, known, pensions))


@register("liabilities", "cohorts")
@attrs.frozen
class Cohorts:
    """Members by year of birth, as [members], [mortality] and [product] describe them."""

    pays_pensions: ClassVar[bool] = True

    def check(self, terms: Terms) -> None:
        assert terms.members
        assert terms.mortality
        members = terms.members
        to_pension = np.array([members.pension_age + 1.0 - members.entry_age])
        if not terms.mortality.survival(members.entry_age, terms.start.year, to_pension)[0] > 1e-6:
            raise SettingError(
                "mortality",
                f"lets almost nobody live past the pension age of {members.pension_age}.",
            )
        if not members.contribution:
            youngest = np.flatnonzero(
                members.opening_pension(np.arange(130.0))[members.entry_age :]
            )
            years_left = members.maximum_age - members.entry_age - youngest[0]
            if terms.years >= years_left:
                raise SettingError(
                    "run.years",
                    f"is {terms.years}, but without contributions the reserve is gone after "
                    f"{years_left}. Run for fewer years.",
                )

    def open(self, terms: Terms, paths: int) -> Book:
        return MemberBook(terms, paths)


class MemberBook(PooledBook):
    """A row for each cohort that is alive at some time in the run, oldest first.

    A right is a yearly pension per member. The opening population is stationary: `entrants` a
    year, thinned by the opening year's mortality.
    """

    def __init__(self, terms: Terms, paths: int) -> None:
        assert terms.members
        self.members = members = terms.members
        self.opening_ages = np.arange(members.maximum_age - 1, members.entry_age - terms.years, -1)
        """Below the entry age for those who have yet to join."""
        span = 12 * (members.maximum_age - members.entry_age) + 1
        months = 12 * terms.years + span
        self.alive = _population(terms, self.opening_ages.tolist(), months)
        """Members by cohort and month."""
        instalments = [
            terms.payments.instalments(
                max(members.pension_age - age, 0), members.maximum_age - age, months
            )
            for age in self.opening_ages.tolist()
        ]
        joined = self.opening_ages >= members.entry_age
        pensions = joined * members.opening_pension(self.opening_ages.astype(float))
        rights = np.repeat(pensions[:, None], paths, axis=1)
        super().__init__(PaymentPool(self.alive * instalments, rights, span, terms.discounting))
        self.pool.active = slice(0, int(joined.sum()))
        self.tariff: tuple[Curve, float] | None = None
        """The curve behind the tariff in force, and the month it is from."""
        self._quotes: tuple[int, int, Array, Array] | None = None

    def cohort_aged(self, age: int, month: int) -> int:
        return self.members.maximum_age - 1 - age + month // 12

    def headcount(self, month: int) -> float:
        living = slice(month // 12, self.cohort_aged(self.members.entry_age, month) + 1)
        return float(self.alive[living, month].sum())

    def admit(self, cohort: int) -> None:
        self.pool.active = slice(self.pool.active.start, cohort + 1)

    def close(self, cohort: int) -> None:
        self.pool.rights[cohort] = 0
        self.pool.active = slice(cohort + 1, self.pool.active.stop)

    def quote(self, cohort: int, curve: Curve, month: int) -> tuple[Array, Array]:
        """What 1 a year for a member costs by the tariff, and what it is worth on today's curve.

        All cohorts that contribute on a day are priced together, when the first one asks.
        """
        if self._quotes is None or self._quotes[0] != month:
            assert self.tariff
            oldest = self.cohort_aged(self.members.pension_age - 1, month)
            payers = slice(oldest, self.cohort_aged(self.members.entry_age, month) + 1)
            self.pool.reopen(curve, month)
            prices = self.pool.unit_values(payers, *self.tariff)
            self._quotes = month, oldest, prices, self.pool.unit_values(payers, curve, month)
        _, oldest, prices, values = self._quotes
        per_member = 1 / self.alive[cohort, month]
        return prices[cohort - oldest] * per_member, values[cohort - oldest] * per_member


def _population(terms: Terms, opening_ages: list[int], months: int) -> Array:
    assert terms.members
    assert terms.mortality
    members, survival = terms.members, terms.mortality.survival
    opening_year = terms.start.year + (terms.start.month - 1) / 12
    ages = range(members.entry_age, members.maximum_age)
    one_year = [survival(age, opening_year, np.ones(1))[0] for age in ages]
    stationary = dict(zip(ages, members.entrants * np.cumprod([1.0, *one_year]), strict=False))
    alive = np.zeros((len(opening_ages), months))
    for cohort, opening_age in enumerate(opening_ages):
        wait = max(members.entry_age - opening_age, 0)
        age = opening_age + wait
        horizons = np.arange(12 * (members.maximum_age - age) + 1) / 12
        survivors = stationary[age] * survival(age, opening_year + wait, horizons)
        alive[cohort, 12 * wait :][: len(horizons)] = survivors
    return alive
