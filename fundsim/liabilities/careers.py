"""Who in each row has joined, and who still pays in.

A row holds all who will ever join it, and its rights are an average over them. Pensions are linear
in rights, and mortality is the same for all, so the fund's flows are exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Array, ratio_or
from fundsim.liabilities.book import LiabilityAssumptions
from fundsim.liabilities.members import by_age
from fundsim.liabilities.mortality import Mortality
from fundsim.liabilities.rows import Kind


class Career(NamedTuple):
    """The shares of one row who have joined and who are active, by year from the opening."""

    size: float
    """The row's members, with those who join late counted as they would have been at the start."""
    joined: Array
    active: Array
    staying: Array
    """The share of last year's active members who have not left by this year's first day."""
    opening_rights: float
    """The share of the opening's rights that active members hold."""


def has_careers(terms: LiabilityAssumptions, kinds: Sequence[Kind]) -> bool:
    """Tell whether any members join late, leave, or have left."""
    assert terms.members
    keys = "joining", "leaving", "deferred"
    return any(terms.members.of(kind.sex, key, terms.start) for kind in kinds for key in keys)


class Careers:
    """Works out the `Career` of each row of one kind of member."""

    def __init__(self, terms: LiabilityAssumptions, kind: Kind, law: Mortality) -> None:
        assert terms.members
        members = terms.members
        self._members = members
        self._terms = terms
        ages = np.arange(float(members.closing_age))

        def table(key: str) -> Array | None:
            given = members.of(kind.sex, key, terms.start, kind.group)
            return None if given is None else by_age(given, ages, 0 if key == "joining" else None)

        def table_or_zeros(key: str) -> Array:
            given = table(key)
            return np.zeros(len(ages)) if given is None else given

        self._joining = table_or_zeros("joining")
        self._leaving = table_or_zeros("leaving")
        self._entrants = table_or_zeros("entrants")
        self._deferred = table("deferred")
        self._deferred_rights = table("deferred_rights")
        self._is_counted = members.of(kind.sex, "population", terms.start) is not None
        year = terms.start.year + (terms.start.month - 1) / 12
        self._one_year = {
            age: float(law.survival(age, year, np.ones(1))[0])
            for age in range(members.entry_age, members.closing_age)
        }

    def of(self, opening_age: int, retires_at: int, size: float, survival: Array) -> Career:
        """Give a row's career.

        `survival` is by year, and `size` counts the members at the opening or the entrants.
        """
        ages = np.clip(opening_age + np.arange(len(survival)), 0, self._members.maximum_age - 1)
        joined_late, deferred = self._past(opening_age, retires_at)
        if not self._is_counted and opening_age < self._members.maximum_age:
            size += joined_late
        is_open = (np.arange(len(ages)) < self._years_open) & (ages < retires_at)
        joiners = ratio_or(0.0, self._joining[ages] * is_open, survival)
        joiners[0] = 0
        in_work = (ages > self._members.entry_age) & (ages < retires_at)
        staying = np.where(in_work, 1 - self._leaving[ages - 1], 1.0)
        active = np.full(len(ages), size * (1 - deferred))
        for year in range(1, len(ages)):
            active[year] = active[year - 1] * staying[year] + joiners[year]
        joined = size + np.cumsum(joiners)
        if self._deferred_rights is not None and opening_age >= self._members.entry_age:
            deferred = self._deferred_rights[opening_age]
        whole = joined[-1] or 1.0
        return Career(joined[-1], joined / whole, active / whole, staying, 1 - deferred)

    def _past(self, opening_age: int, retires_at: int) -> tuple[float, float]:
        """Give those who have joined late and the share who have left, as if nothing varied."""
        entrants = active = self._entrants[0]
        late = 0.0
        for age in range(self._members.entry_age + 1, opening_age + 1):
            kept = self._one_year[age - 1]
            works = age < retires_at
            new = self._joining[age] if works else 0.0
            leaving = self._leaving[age - 1] if works else 0.0
            entrants = entrants * kept
            late = late * kept + new
            active = active * kept * (1 - leaving) + new
        if self._deferred is not None and opening_age >= self._members.entry_age:
            return late, self._deferred[opening_age]
        return late, 1 - active / (entrants + late) if entrants + late else 0.0

    @property
    def _years_open(self) -> float:
        """How many of the run's years begin before the fund closes."""
        start = self._terms.start
        closes = self._members.closes
        if not closes:
            return np.inf
        return closes.year - start.year + (start.replace(year=closes.year) < closes)
