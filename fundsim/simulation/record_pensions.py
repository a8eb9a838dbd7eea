"""The pensions of each cohort and group, year by year, with all that they get beside them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fundsim.core.arrays import Array, Mask, ratio_or, total
from fundsim.engine.block import Block
from fundsim.simulation.record_generations import Generations
from fundsim.simulation.record_incomes import YearsIncome
from fundsim.simulation.record_statuses import Statuses

_AGES_APART = 5
_BY_STATUS = ("active_first_pension", "deferred_first_pension", "replacement_rate")
_ROUNDING = 1e-9

Figure = tuple[str, int | None]
"""A measure, and an age if it has one."""


class _Weighted(NamedTuple):
    values: Array
    weight: float


class _Retirement:
    """One subcohort's years as pensioners. Years are weighted by those who are alive."""

    def __init__(self, heads: float, pension: Array, real_pension: Array) -> None:
        self.heads = heads
        self.first_real_pension = real_pension
        self.last_pension = pension
        self.real_pensions: Array | float = 0.0
        self.falls: Array | float = 0.0
        self.weights = 0.0


class Pensions:
    """Keeps each subcohort's figures until its cohort has died out."""

    def __init__(self, block: Block, accounts: Generations, followed: Mask) -> None:
        self._book = block.books.members
        people = self._book.demography
        self._people = people
        self._accounts = accounts
        self._followed = followed
        self._statuses = None
        if people.careers or people.has_pay:
            self._statuses = block.watch(Statuses(self._book, accounts.paths))
        self._figures: dict[int, dict[Figure, _Weighted]] = defaultdict(dict)
        self._retirements: dict[int, _Retirement] = {}

    def begin_year(self, year: int) -> None:
        if self._statuses:
            self._statuses.begin_year(year)

    def note(self, income: YearsIncome) -> None:
        """Take a year's incomes, once it is over."""
        people = self._people
        table = people.table
        amounts = income.total()
        first = income.rows.start
        for subcohort in table.subcohorts[table.subcohorts_in(income.rows)]:
            rows = table.of_subcohort(subcohort)
            if self._followed[subcohort] and people.retirement_years[rows.start] <= income.year:
                self._note_one(subcohort, amounts[rows.start - first : rows.stop - first], income)

    def _note_one(self, subcohort: int, pensions: Array, income: YearsIncome) -> None:
        people = self._people
        year = income.year
        rows = people.table.of_subcohort(subcohort)
        age = people.opening_ages[people.table.cohort[rows.start]] + year
        shares = people.shares(rows, 12 * year)
        heads = float(people.sizes[rows] @ people.survival[rows, 12 * year])
        pension = pensions[0] if len(pensions) == 1 else total(pensions * shares)
        real = pension / income.prices

        def keep(measure: str, values: Array, age: int | None = None, part: float = 1.0) -> None:
            compact: Any = values.astype(np.float32)
            self._figures[subcohort][measure, age] = _Weighted(compact, heads * part)

        is_first = age == people.retirement_ages[subcohort]
        if is_first:
            keep("first_pension", pension)
            keep("real_first_pension", real)
            guaranteed = total(self._accounts.guaranteed[rows] * shares)
            keep("guaranteed_share", ratio_or(1.0, guaranteed, pension))
            if people.members.partner:
                part = self._book.partners_part(rows, 12 * year)
                keep("real_first_income", total(pensions * (1 + part) * shares) / income.prices)
            if self._statuses:
                by_status = self._statuses.on_retiring(rows, year, pensions / income.prices)
                for measure, values, weight in by_status:
                    keep(measure, values, part=weight)
        if is_first or not year or (age % _AGES_APART == 0 and age <= 100):
            keep("pension", pension, age)
            keep("real_pension", real, age)
        retirement = self._retirements.get(subcohort)
        if not retirement:
            self._retirements[subcohort] = _Retirement(heads, pension.copy(), real)
            return
        retirement.real_pensions = retirement.real_pensions + heads * real
        retirement.weights += heads
        if self._book.has_own_rights:
            has_fallen = pension < (1 - _ROUNDING) * retirement.last_pension
            retirement.falls = retirement.falls + heads * has_fallen
            retirement.last_pension = pension.copy()

    def heads_on_retiring(self, subcohorts: Sequence[int]) -> float:
        """Count the members of some subcohorts in their first year as pensioners within the run."""
        return sum(
            self._retirements[each].heads for each in subcohorts if each in self._retirements
        )

    def outcomes(self, subcohorts: Sequence[int]) -> dict[Figure, Array]:
        """Give the figures of one subcohort, or the mean over the members of several.

        A mean is given only where it leaves out nobody whom it is about.
        """
        every = [self._figures[each] | self._over_the_years(each) for each in subcohorts]
        found = {}
        for figure in dict.fromkeys(figure for own in every for figure in own):
            parts = [own[figure] for own in every if figure in own]
            all_have_retired = all(("first_pension", None) in own for own in every)
            if len(every) == 1:
                found[figure] = parts[0].values
            elif len(parts) == len(every) or (figure[0] in _BY_STATUS and all_have_retired):
                weights = np.array([part.weight for part in parts]) + np.finfo(float).tiny
                shares = weights / weights.sum()
                found[figure] = total(p.values * s for p, s in zip(parts, shares, strict=True))
        return found

    def forget(self, subcohorts: Sequence[int]) -> None:
        for each in subcohorts:
            self._figures.pop(each, None)
            self._retirements.pop(each, None)

    def _over_the_years(self, subcohort: int) -> dict[Figure, _Weighted]:
        retirement = self._retirements.get(subcohort)
        if not (retirement and retirement.weights):
            return {}
        mean = retirement.real_pensions / retirement.weights
        kept = ratio_or(1.0, mean, retirement.first_real_pension)
        figures = {
            "purchasing_power": kept,
            "purchasing_power_lost": (kept < 1 - 1e-12).astype(float),
            "purchasing_power_loss": np.maximum(1 - kept, 0),
        }
        if self._book.has_own_rights:
            figures["falling_year_share"] = np.asarray(retirement.falls / retirement.weights)
        return {(name, None): _Weighted(each, retirement.heads) for name, each in figures.items()}
