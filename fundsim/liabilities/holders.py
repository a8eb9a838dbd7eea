"""The members whom a call to a right concerns, on the day of the call."""

from typing import Protocol

import attrs
import numpy as np

from fundsim.core.arrays import Array, Mask, blend, ratio_or
from fundsim.liabilities.members import by_age
from fundsim.liabilities.payment_pool import PaymentPool
from fundsim.liabilities.population import Population
from fundsim.markets import Curve


class Narrator(Protocol):
    """Takes the sentences that explain an event."""

    def explain(self, template: str, *values: object) -> None: ...


@attrs.define(eq=False)
class Holders:
    """Some of the members, on one day. A `Right` is given this in every call.

    The members are kept in rows: one for each year of birth, group and sex. Every figure here has
    a row for each of `rows`, and a column for each path or one for all paths.

    Attributes
    ----------
    rows : slice
        The rows that the call concerns. Index the right's own arrays with it.
    month : float
        The time since the opening, in months.
    curve : Curve
        The interest rates of the day, before tax.
    """

    _population: Population
    rows: slice
    month: float
    curve: Curve
    tariff: tuple[Curve, float] | None = None
    """The curve that the tariff was fixed on, and its month. It is set when a price is asked."""
    paths: int | None = None
    """How many of the first paths a built-in right is asked about, if not all."""
    _narrator: Narrator | None = None
    _pensions: PaymentPool = attrs.field(kw_only=True)
    """What a plain lifelong pension is expected to pay."""
    _pensions_before: PaymentPool | None = attrs.field(default=None, kw_only=True)
    """The same before a new basis, while a right is told of one."""

    @property
    def age(self) -> Array:
        """The members' exact age."""
        return self._by_row(self._population.demography.opening_ages) + self.month / 12

    @property
    def pension_age(self) -> Array:
        """The age from which their pension is bought to be paid."""
        return self._by_row(self._population.demography.pension_ages)

    @property
    def years_to_pension(self) -> Array:
        """The years until the pension age, and 0 from that birthday on."""
        return np.maximum(self.pension_age - self.age, 0)

    @property
    def retirement_age(self) -> Array:
        """The age at which they retire. It is the pension age, unless they retire early or late."""
        people = self._population.demography
        return people.table.from_subcohorts(people.retirement_ages)[self.rows, None]

    @property
    def groups(self) -> list[str | None]:
        """The name of each row's group. It is `None` in a fund without groups."""
        return self._population.demography.table.group[self.rows]

    def risk_profile(self, age: Array) -> Array:
        """Look up what the members' group multiplies the share in risky assets by.

        Parameters
        ----------
        age : array
            For each row, as a column.

        Returns
        -------
        array
            As a column. It is 1 for a group that has no `risk_profile`.
        """
        members = self._population.demography.members
        profiles = np.ones(len(age))
        for name, group in members.groups.items():
            is_in: Mask = np.array([each == name for each in self.groups], bool)
            profiles[is_in] = by_age(group.risk_profile, age[is_in, 0])
        return profiles[:, None]

    @property
    def heads(self) -> Array:
        """The number of members who are alive."""
        return self._population.heads(self.rows, int(self.month))

    @property
    def heads_at_pension_age(self) -> Array:
        """The number who are expected to reach the pension age. Above that age, it is `heads`."""
        months = np.floor(self.month + 12 * self.years_to_pension[:, 0] + 1e-9).astype(int)
        return self._population.heads_in(self.rows, months)

    @property
    def years_between_paydays(self) -> float:
        """The part of a yearly pension that is paid on each payday."""
        return self._population.demography.terms.payments.months_apart / 12

    @property
    def pensions_due(self) -> Array:
        """What this payday would cost if each of them had a lifelong pension of 1 a year.

        It is for a whole row, and includes partners' pensions. It is 0 until they retire.
        """
        expectation = self._pensions.expectation
        due = expectation.schedules[:, self.rows, int(self.month), None]
        return expectation.scale[self.rows] * expectation.blended(due, self.rows)

    def survival(self, years: float | Array) -> Array:
        """The chance that one of them lives so much longer, on the actuary's basis.

        Parameters
        ----------
        years : float or array
            One number, or one for each row. It is rounded to whole months.

        Returns
        -------
        array
            By row and path.
        """
        population = self._population
        people = population.demography
        ahead = np.broadcast_to(np.round(12 * np.ravel(years)), len(self.age)).astype(int)
        months = np.clip(int(self.month) + ahead, int(self.month), people.months - 1)
        later = population.survival[:, self.rows][:, np.arange(len(months)), months, None]
        can_live = self.age + ahead[:, None] / 12 < people.members.maximum_age
        now = population.alive(self.rows, int(self.month))
        return np.where(can_live, blend(later, population.mix) / now, 0.0)

    def annuity(self, rate: float | None = None) -> Array:
        """The value to one of them of a lifelong pension of 1 a year, on their own mortality.

        It is paid on the fund's paydays from their retirement, and includes a partner's pension.
        On a payday it includes that day's payment, until `on_paid` has been called.

        Parameters
        ----------
        rate : float, optional
            A flat yearly rate to discount at. By default, it discounts as `discount` does.

        Returns
        -------
        array
            By row and path.
        """
        alive = self._population.alive(self.rows, int(self.month))
        return self._value_of_one(self._pensions, rate) / alive

    def annuities(self, rate: float | None = None) -> Array:
        """The value of such a pension to a whole row. It also counts the partners of its dead.

        Parameters
        ----------
        rate : float, optional
            As in `annuity`.

        Returns
        -------
        array
            By row and path.
        """
        return self._value_to_a_row(self._pensions, rate)

    def longevity_factor(self, rate: float | None = None) -> Array:
        """Within `on_new_basis`: what deaths and the new basis have multiplied `annuities` by.

        Parameters
        ----------
        rate : float, optional
            As in `annuity`.

        Returns
        -------
        array
            By row and path. It is 1 if only a day of retirement has moved.
        """
        before = self._value_to_a_row(self._pensions_before or self._pensions, rate)
        return ratio_or(1.0, self.annuities(rate), before)

    def _value_to_a_row(self, pensions: PaymentPool, rate: float | None) -> Array:
        return pensions.expectation.scale[self.rows] * self._value_of_one(pensions, rate)

    def _value_of_one(self, pensions: PaymentPool, rate: float | None) -> Array:
        if rate is None:
            return pensions.discounted(self.rows, self.curve, self.month, self.discount)
        first = pensions.first_unpaid(self.month)
        return pensions.expectation.value_at(rate, self.rows, first, self.month)

    def discount(self, years: float | Array) -> Array:
        """The value today of 1 that is paid later, on the fund's curve after tax.

        When a price is asked for, the curve is the one that the tariff was fixed on.

        Parameters
        ----------
        years : float or array
            The time until the payment: one number, or one for each row.

        Returns
        -------
        array
            By row and path.
        """
        factors = self._population.demography.terms.discounting.factors
        terms = np.ravel(years)
        if self.tariff is None:
            return factors(self.curve, terms.astype(float))
        curve, fixed_in = self.tariff
        passed = np.array([(self.month - fixed_in) / 12])
        return factors(curve, terms + passed) / factors(curve, passed)

    def explain(self, template: str, *values: object) -> None:
        """Add a sentence to the cohort's event, when a path is replayed.

        Parameters
        ----------
        template : str
            A format string, in which `{:money}` shows an amount.
        *values
            What fills it. Of an array, the replayed path's entry is shown.
        """
        if self._narrator:
            self._narrator.explain(template, *values)

    @property
    def cohort(self) -> int:
        """The number of the oldest cohort among them."""
        return self._population.demography.table.cohort[int(self.rows.start)]

    @property
    def birthdays_left(self) -> int:
        """The birthdays until those in the first row must hold lifelong pension alone.

        That is at their pension age, or earlier if they retire early.
        """
        people = self._population.demography
        year = int(self.month) // 12
        if year == people.retirement_years[self.rows.start]:
            return 0
        return people.pension_ages[self.cohort] - people.opening_ages[self.cohort] - year

    def _by_row(self, by_cohort: list[int]) -> Array:
        return self._population.demography.table.from_cohorts(by_cohort)[self.rows, None]
