"""Each cohort's capital in a solidarity contract, between one allocation and the next.

A capital is kept as the lifelong pension that it buys on the day's curve, so deaths, payments and
purchases work as in any fund. Left alone, that pension's value earns a full protection return. This
keeps, beside it, what the same capital would be if it earned cash.
"""

import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array, ratio_or
from fundsim.core.ticks import MONTH, YEAR
from fundsim.engine.books import Books
from fundsim.liabilities.annuities import MONTHS_IN
from fundsim.liabilities.members import ByAge, by_age

_LEAST_LEFT = 0.01  # of a pension, after one allocation


class Capitals:
    """Arrays are by row and path."""

    def __init__(self, books: Books, spreading_years: int) -> None:
        self._books = books
        self._members = books.members
        self._spreading_years = spreading_years
        self._in_cash = self._members.values()  # in money of the last allocation's day
        self._set_aside = np.zeros_like(
            self._in_cash
        )  # what spreading has yet to turn into pension
        self._growth = np.ones(len(books.reserve))
        self._steps: dict[int, Array] = {}  # by row: the log changes that are planned, by year

    def add(self, rows: slice, amounts: Array, sign: float = 1.0) -> None:
        kernels.add_rows(self._in_cash[rows], amounts, sign / self._growth)

    def earn(self, cash_return: Array | float) -> None:
        self._growth = self._growth * (1 + (1 - self._books.tax_rate) * cash_return)

    @property
    def ages(self) -> Array:
        """Of the living rows, in the year that is running."""
        people = self._members.demography
        years = max(self._books.tick - 1, 0) // YEAR
        ages = np.repeat(people.opening_ages, len(people.sexes))[self._members.living] + years
        return np.asarray(ages, float)

    def by_age(self, table: float | ByAge) -> Array:
        """A column for the living rows."""
        return by_age(table, self.ages)[:, None]

    def at_stake(self, months: int) -> Array:
        """What the living rows still hold after the next months' pensions, before any return."""
        living = self._members.living
        held = (self._in_cash[living] + self._set_aside[living]) * self._growth
        return np.maximum(held - self._members.pensions_within(months), 0)

    def future_premiums(self, inflation: float) -> Array:
        """The value of the living rows' contributions in the years after this one."""
        books = self._books
        people = self._members.demography
        curve, month = books.valued_on
        rows = range(self._members.living.start, self._members.living.stop)
        year = int(month) // 12
        due = np.zeros((len(rows), max(people.retirement_ages) - people.members.entry_age))
        for place, row in enumerate(rows):
            cohort = row // len(people.sexes)
            for later in range(
                year + 1, people.retirement_ages[cohort] - people.opening_ages[cohort]
            ):
                alive = people.sizes[row] * people.survival[row, 12 * later]
                due[place, later - year - 1] = alive * people.contribution(row, 12 * later)
        times = np.arange(1, due.shape[1] + 1, dtype=float) + (year - month / 12)
        factors = people.terms.discounting.factors(curve, times)
        if people.members.contribution_share is not None:
            factors = factors * (1 + inflation) ** times[:, None] * books.price_index
        return kernels.combine(12 / MONTHS_IN[people.members.contribution_every] * due, factors)

    def protected(self, shares: Array) -> tuple[Array, Array, Array]:
        """The living rows' pensions' value, and their capital in cash and with protection."""
        living = self._members.living
        values = self._members.values()[living]
        parts = (self._in_cash[living], self._set_aside[living])
        return values, *kernels.protect(*parts, self._growth, values, shares[:, 0].copy())

    def rates(self, capitals: Array, values: Array) -> Array:
        """This allocation's change in each living row's pension. Those in payment are spread."""
        ratios = np.maximum(ratio_or(1.0, capitals, values), _LEAST_LEFT)
        if self._spreading_years > 1:
            people = self._members.demography
            first = self._members.living.start
            retired = people.rows(people.first_worker(self._books.tick // MONTH)).start
            for row in range(first, min(retired, first + len(ratios))):
                ratios[row - first] = np.exp(self._next_step(row, np.log(ratios[row - first])))
        return ratios - 1

    def put_off(self, wanted: Array, made: Array) -> None:
        """A cut that a top-up has averted is due in full next time, and is not spread again."""
        first = self._members.living.start
        for row in self._steps.keys() & range(first, first + len(wanted)):
            self._steps[row][0] += np.log((1 + wanted[row - first]) / (1 + made[row - first]))

    def reset(self, capitals: Array, values: Array) -> None:
        """Begin a period, with the pensions now worth these `values`."""
        living = self._members.living
        self._in_cash[living] = values
        self._growth = np.ones_like(self._growth)
        np.subtract(capitals, values, out=self._set_aside[living])
        self._set_aside[living] *= values > 0

    def _next_step(self, row: int, gap: Array) -> Array:
        """What is new in the gap is spread evenly, within half the members' remaining years."""
        people = self._members.demography
        month = self._books.tick // MONTH
        alive = people.survival[
            row,
            month : 12
            * (people.members.maximum_age - people.opening_ages[row // len(people.sexes)]),
        ]
        years_left = alive.sum() / 12 / alive[0] if len(alive) else 0
        years = int(np.clip(years_left / 2, 1, self._spreading_years))
        planned = self._steps.pop(row, np.zeros((self._spreading_years, len(gap))))
        planned[:years] += (gap - sum(planned)) / years
        self._steps[row] = np.vstack([planned[1:], np.zeros_like(gap)])
        step: Array = planned[0]
        return step
