"""The members whom a call to a right concerns, on the day of the call."""

from typing import Protocol

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.liabilities.population import Population
from fundsim.markets import Curve


class Narrator(Protocol):
    """Takes the sentences that explain an event."""

    def explain(self, template: str, *values: object) -> None: ...


@attrs.define(eq=False)
class Holders:
    """Some of the members, on one day. A `Right` is given this in every call.

    The members are kept in rows: one for each year of birth, or two if the sexes differ. Every
    figure here has a row for each of `rows`, and a column for each path or one for all paths.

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
        return int(self.rows.start) // len(self._population.demography.sexes)

    @property
    def birthdays_left(self) -> int:
        """The birthdays until the oldest cohort must hold lifelong pension alone.

        That is at its pension age, or earlier if it retires early.
        """
        people = self._population.demography
        cohort = self.cohort
        age = people.opening_ages[cohort] + int(self.month) // 12
        return 0 if age == people.retirement_ages[cohort] else people.pension_ages[cohort] - age

    def _by_row(self, by_cohort: list[int]) -> Array:
        sexes = len(self._population.demography.sexes)
        return np.repeat(np.array(by_cohort, float), sexes)[self.rows, None]
