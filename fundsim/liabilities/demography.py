"""The members as they are expected to be: the same on every path.

Each cohort that is alive at some time in the run has its rows in a `RowTable`. Time is in months
from the opening.
"""

import copy
import datetime
import functools
from collections.abc import Mapping

import attrs
import numpy as np

from fundsim.core.arrays import Array, Mask, read_only
from fundsim.core.guard import OUTSIDE_A_RUN
from fundsim.core.hooks import MortalityHooks
from fundsim.data.labels import Sex
from fundsim.errors import SettingError
from fundsim.liabilities.annuities import MONTHS_IN, annuity
from fundsim.liabilities.book import LiabilityAssumptions
from fundsim.liabilities.careers import Career, Careers, has_careers
from fundsim.liabilities.members import ByAge, by_age, by_birth_year
from fundsim.liabilities.mortality import BySex, Mortality, Multiplied, survival_of
from fundsim.liabilities.partners import Couple, paid_to_partners
from fundsim.liabilities.rows import Kind, RowTable

_MOST_HAZARD = 2.0  # a month. Certain death would leave nothing to divide by
_NEARLY_ALL_DEAD = 0.01
_ALL = read_only(np.ones((1, 1)))


class Demography:
    """The expected members of a run: their numbers, ages, survival and contributions."""

    @staticmethod
    def of(terms: LiabilityAssumptions) -> "Demography":
        """Give a copy of a run's members. Its checks and its blocks share the work."""
        same = id(terms.members), id(terms.mortality), terms.start, terms.years
        people = copy.copy(_worked_out(_SameMembers(same, terms)))
        people.terms = terms
        people.hazards = people.hazards.copy()  # a shock to longevity changes these two
        people.shocks = people.shocks.copy()
        return people

    def __init__(self, terms: LiabilityAssumptions) -> None:
        assert terms.members
        assert terms.mortality
        self.terms = terms
        members = terms.members
        self.members = members
        self.has_pay = members.has_pay(terms.start)
        two = members.has_sexes(terms.start) or isinstance(terms.mortality, BySex)
        sexes: tuple[Sex | None, ...] = ("women", "men") if two else (None,)
        self.laws: dict[Sex | None, Mortality] = {
            sex: getattr(terms.mortality, sex or "", terms.mortality) for sex in sexes
        }
        """The mortality of each sex, before any group's multiple."""
        self.opening_ages: list[int] = list(
            range(members.closing_age - 1, members.entry_age - terms.years, -1)
        )
        """Each cohort's age at the opening. It is below the entry age if it has yet to join."""
        self.table = RowTable(len(self.opening_ages), list(members.groups) or [None], sexes)
        self.span = 12 * (members.closing_age - members.entry_age) + 1
        self.months = 12 * terms.years + self.span
        self._opening_year = terms.start.year + (terms.start.month - 1) / 12

        self.hazards = self._hazards()
        """The force of mortality over a month, by row and month."""
        self.shocks = np.ones(self.months)
        """What mortality has been multiplied by since the opening, by month."""
        self.survival = survival_of(self.hazards)
        """The chance of being alive, by row and month, from the opening or from joining."""
        self.sizes = self._sizes()
        """The members of each row at the opening, or on joining."""
        self.pension_ages = [self._pension_age(cohort) for cohort in range(len(self.opening_ages))]
        """By cohort."""
        self.retirement_ages = list(map(self._retirement_age, self.table.subcohorts))
        """By subcohort."""
        self.first_ages = list(map(self._first_age, self.table.subcohorts))
        """By subcohort: the age from which the pensions that it has at the opening are paid."""
        self.retirement_years = (
            self.table.from_subcohorts(self.retirement_ages)
            - self.table.from_cohorts(self.opening_ages)
        ).astype(int)
        """By row: the year of the run at whose start it retires. A pensioner's is negative."""

        self.careers: list[Career] | None = None
        """Each row's career. `None` where all join at the entry age, and nobody leaves."""
        if has_careers(terms, self.table.kinds):
            self._follow_careers()

    def rows(self, first: int, stop: int | None = None) -> slice:
        """Give the rows of one cohort, or of a range of them."""
        return self.table.of_cohorts(first, stop)

    def born(self, cohort: int) -> int:
        return self.terms.start.year - self.opening_ages[cohort]

    def years_since(self, day: datetime.date | None) -> int:
        """Count the years from a day until the opening, to the nearest. A later day gives 0."""
        return max(round((self.terms.start - day).days / 365.25), 0) if day else 0

    def cohort_aged(self, age: int, month: int) -> int:
        return self.members.closing_age - 1 - age + month // 12

    def living(self, month: int) -> range:
        """Give the cohorts that have joined by this month, and have not died out."""
        youngest = self.cohort_aged(self.members.entry_age, month)
        return range(month // 12, min(youngest + 1, len(self.opening_ages)))

    def is_retired(self, rows: slice, month: int) -> Mask:
        """Tell which of some rows have retired by a month."""
        return self.retirement_years[rows] <= month // 12

    def is_working(self, row: int, month: int) -> bool:
        """Tell whether a row's members have joined by a month, and have yet to retire."""
        age = self.opening_ages[self.table.cohort[row]] + month // 12
        return bool(age >= self.members.entry_age and month // 12 < self.retirement_years[row])

    def pensioners(self, month: int) -> slice:
        """Give the rows of the cohorts that live in a month, and of which any have retired."""
        living = self.living(month)
        retired = np.flatnonzero(self.is_retired(self.rows(0, living.stop), month))
        stop = self.table.cohort[retired[-1]] + 1 if len(retired) else 0
        return self.rows(living.start, max(stop, living.start))

    def instalments(self, cohort: int, from_age: int) -> Array:
        """Split a cohort's pension of 1 a year from an age on, by month of payment."""
        age = self.opening_ages[cohort]
        years = max(from_age - age, 0), self.members.maximum_age - age
        return self.terms.payments.instalments(*years, self.months)

    def contribution(self, row: int, month: int) -> float:
        """What the average member pays in on one of the days for it.

        If it is a share of pay, it is at the opening's prices.
        """
        return self._instalment(self._contributions, self._growth, row, month)

    def pay(self, row: int, month: int) -> float:
        """What the average member earns from one such day to the next, at the opening's prices."""
        return self._instalment(self._pay, self.members.pay_growth or 0.0, row, month)

    def final_pay(self, row: int) -> float:
        """Give an active member's pay in the year before retiring, at the opening's prices."""
        age = self.retirement_ages[self.table.subcohort[row]] - 1
        years = int(self.retirement_years[row]) - 1
        growth = (1 + (self.members.pay_growth or 0)) ** years
        return float(self._pay[self.table.kind[row]][age] * growth)

    def _instalment(self, tables: list[Array], growth: float, row: int, month: int) -> float:
        age = self.opening_ages[self.table.cohort[row]] + month // 12
        yearly = tables[self.table.kind[row]][age]
        due = (
            yearly * (1 + growth) ** (month // 12) * MONTHS_IN[self.members.contribution_every] / 12
        )
        return float(due * self.careers[row].active[month // 12] if self.careers else due)

    def couple(self, row: int) -> Couple:
        """Give a row's member with a partner, who is of the other sex and the same group."""
        age = self.opening_ages[self.table.cohort[row]]
        law = self._partners_law(self.table.sex[row])
        factor = self.members.group(self.table.group[row]).mortality
        return Couple(age, self._opening_year, law if factor == 1 else Multiplied(law, factor))

    def _partners_law(self, sex: Sex | None) -> Mortality:
        return self.laws[sex and ("men" if sex == "women" else "women")]

    def opening_contribution(self, cohort: int, group: str | None = None) -> float:
        """Give a member's yearly contribution, at the working age nearest to their own."""
        age = min(
            max(self.opening_ages[cohort], self.members.entry_age), self.pension_ages[cohort] - 1
        )
        rows = self.rows_of(cohort, group)
        paid = np.array(self._contributions)[self.table.kind[rows], age]
        return float(paid @ self.shares(rows, 0)[:, 0])

    def rows_of(self, cohort: int, group: str | None) -> slice:
        """Give the rows of those in a cohort who are in a group, or with `None` all of its rows."""
        if group is None:
            return self.rows(cohort)
        return self.table.of_subcohort(self.table.subcohort_of(cohort, group))

    def shares(self, rows: slice, month: int, among: Mask | None = None) -> Array:
        """Give each row's part of some rows' members, or of those `among` them, as a column."""
        if rows.stop - rows.start == 1:
            return _ALL
        is_counted = np.ones(rows.stop - rows.start, bool) if among is None else among
        heads = np.where(is_counted, self.survival[rows, month], 0.0)
        sizes = self.sizes[rows]
        if sizes[is_counted].any():
            heads = heads * sizes
        if not heads.any():  # so few survive that it rounds to nobody
            heads = is_counted.astype(float)
        return np.asarray(heads / heads.sum())[:, None]

    def headcount(self, month: int) -> float:
        """Give the expected number of members in a month."""
        oldest = self.cohort_aged(self.members.maximum_age - 1, month)
        return self.members_in(self.rows(oldest, self.living(month).stop), month)

    def members_in(self, rows: slice, month: int) -> float:
        """Give the number in some rows who are expected to have joined by a month, and to live."""
        heads = self.sizes[rows] * self.survival[rows, month]
        return float(
            np.sum(heads if self.careers is None else heads * self._joined[rows, month // 12])
        )

    @functools.cached_property
    def _joined(self) -> Array:
        return np.array([career.joined for career in self.careers or ()])

    @functools.cached_property
    def opening_pensions(self) -> Array:
        """The yearly pension that a member has earned at the opening, by row."""
        ages = np.array(self.opening_ages, float)
        tables = [self._of(kind, "opening_pensions") for kind in self.table.kinds]
        pensions = [
            self._earned(kind) if table is None else by_age(table, ages)
            for kind, table in enumerate(tables)
        ]
        by_row = np.ravel(np.array(pensions) * (ages >= self.members.entry_age), "F")
        return by_row * self._joined[:, 0] if self.careers else by_row

    @functools.cached_property
    def has_stake(self) -> Array:
        """Whether each row has members who have earned a pension or will pay for one."""
        amounts = self._pay if self.has_pay else self._contributions
        table = self.table
        first_ages = [max(age, self.members.entry_age) for age in self.opening_ages]
        pays = [
            amounts[kind][first_ages[cohort] : self.retirement_ages[subcohort]].any()
            for cohort, subcohort, kind in zip(
                table.cohort, table.subcohort, table.kind, strict=True
            )
        ]
        return np.asarray((self.sizes > 0) & (np.array(pays) | (self.opening_pensions > 0)))

    def is_cut_short(self, cohort: int) -> bool:
        """Whether the run ends while more than one in a hundred of a cohort's members live."""
        alive = self.survival[self.rows(cohort), 12 * self.terms.years].max()
        age = self.opening_ages[cohort] + self.terms.years
        return bool(age < self.members.maximum_age and alive > _NEARLY_ALL_DEAD)

    def sensitivities(self, *, of_partners: bool = False) -> Array | None:
        """Give how log mortality moves with a year's shock, by row and month, if it does."""
        if not any(is_random(law) for law in self.laws.values()):
            return None
        ages = np.add.outer(self.opening_ages, np.arange(self.months) // 12).astype(float)
        laws = self.laws
        if of_partners and self.members.partner:
            ages -= self.members.partner.years_younger
            laws = {sex: self._partners_law(sex) for sex in laws}
        by_sex = {
            sex: law.sensitivity(ages) if is_random(law) else 0 * ages  # type: ignore[attr-defined]
            for sex, law in laws.items()
        }
        by_kind = [by_sex[kind.sex] for kind in self.table.kinds]
        return np.stack(by_kind, axis=1).reshape(-1, self.months)

    @functools.cached_property
    def _contributions(self) -> list[Array]:
        share = self.members.contribution_share
        if share is not None:
            return [share * pay for pay in self._pay]
        return self._by_kind_and_age("contribution")

    @functools.cached_property
    def _pay(self) -> list[Array]:
        return self._by_kind_and_age("pay")

    @property
    def _growth(self) -> float:
        members = self.members
        if members.contribution_share is None:
            return members.contribution_growth
        return members.pay_growth or 0.0

    def _by_kind_and_age(self, key: str) -> list[Array]:
        ages = np.arange(float(self.members.maximum_age))
        return [by_age(self._of(kind, key), ages) for kind in self.table.kinds]

    def _of(self, kind: Kind, key: str) -> float | ByAge | None:
        return self.members.of(kind.sex, key, self.terms.start, kind.group)

    def _follow_careers(self) -> None:
        table = self.table
        by_kind = [Careers(self.terms, kind, self.laws[kind.sex]) for kind in table.kinds]
        self.careers = []
        for row, size in enumerate(self.sizes.tolist()):
            age = self.opening_ages[table.cohort[row]]
            retires_at = self.retirement_ages[table.subcohort[row]]
            survival = self.survival[row, ::12]
            self.careers.append(by_kind[table.kind[row]].of(age, retires_at, size, survival))
        sizes = np.array([career.size for career in self.careers])
        self.sizes = np.round(sizes) if self.members.deaths == "random" else sizes

    def _hazards(self) -> Array:
        kinds = self.table.kinds
        multiples = [self.members.group(kind.group).mortality for kind in kinds]
        hazards = np.zeros((len(self.opening_ages), len(kinds), self.months))
        for cohort, opening_age in enumerate(self.opening_ages):
            wait = max(self.members.entry_age - opening_age, 0)
            horizons = np.arange(12 * (self.members.closing_age - opening_age - wait) + 1) / 12
            for sex, law in self.laws.items():
                alive = law.survival(opening_age + wait, self._opening_year + wait, horizons)
                if np.shape(alive) != horizons.shape:
                    raise SettingError("mortality", "must give an array with a chance a horizon.")
                monthly = -np.diff(np.log(np.maximum(alive, 1e-200)))
                if not (monthly > -1e-12).all():
                    raise SettingError("mortality", "must give chances that fall with the horizon.")
                monthly[alive[1:] <= 1e-200] = np.inf
                for place in (place for place, kind in enumerate(kinds) if kind.sex == sex):
                    own = np.minimum(multiples[place] * monthly, _MOST_HAZARD)
                    hazards[cohort, place, 12 * wait :][: len(own)] = own
        return hazards.reshape(-1, self.months)

    def _sizes(self) -> Array:
        members = self.members
        ages = np.array(self.opening_ages)
        sizes = []
        for kind in self.table.kinds:
            law = self.laws[kind.sex]  # so a group has its share at every age of the opening
            entrants = by_age(self._of(kind, "entrants"), ages)
            population = self._of(kind, "population")
            if members.closes:
                start = self.terms.start
                years = members.entry_age - ages
                too_late = [start.replace(start.year + y) >= members.closes for y in years.tolist()]
                # A fund that closes on its opening day still has that day's entrants.
                is_affected = (years > 0) | (members.closes < start)
                entrants = np.where(np.array(too_late) & is_affected, 0.0, entrants)
            if isinstance(population, Mapping):
                present = by_age(population, ages, beyond=0)
            else:
                older = range(members.entry_age, members.closing_age)
                one_year = [law.survival(age, self._opening_year, np.ones(1))[0] for age in older]
                present = entrants * np.cumprod([1, *one_year])[np.maximum(ages - older[0], 0)]
            present[ages >= members.maximum_age] = 0
            sizes.append(np.where(ages >= members.entry_age, present, entrants))
        counts = np.ravel(sizes, "F")
        return np.round(counts) if members.deaths == "random" else counts

    def _pension_age(self, cohort: int) -> int:
        members = self.members
        age = self.opening_ages[cohort]
        pension_age = by_birth_year(members.pension_age, self.born(cohort))
        if members.years_in_retirement and pension_age >= age:  # pensioners stay retired
            while pension_age < members.maximum_age - 1:
                first, last = (12 * (each - age) for each in (pension_age, members.maximum_age))
                alive = self.survival[self.rows(cohort), first : last + 1]
                remaining = np.trapezoid(alive / alive[:, :1], dx=1 / 12)
                if remaining @ self.shares(self.rows(cohort), first) <= members.years_in_retirement:
                    break
                pension_age += 1
        return pension_age

    def _retirement_age(self, subcohort: int) -> int:
        """Give the age at which a subcohort retires.

        Those who are past the day to choose on retire as they would have, or at once. A group with
        an age of its own has always retired at that age.
        """
        cohort, group = self.table.cohort_and_group(subcohort)
        usual = self.pension_ages[cohort]
        age = self.opening_ages[cohort]
        if (own := self.members.group(group).retirement_shift) is not None:
            return usual + own
        shift = by_birth_year(self.members.retirement_shift, self.born(cohort))
        age -= self.years_since(self.members.shifted_since)
        return usual if age > usual else max(usual + shift, age)

    def _first_age(self, subcohort: int) -> int:
        cohort, _ = self.table.cohort_and_group(subcohort)
        usual = self.pension_ages[cohort]
        chosen = self.retirement_ages[subcohort]
        return chosen if self.opening_ages[cohort] > min(usual, chosen) else usual

    def _earned(self, kind: int) -> Array:
        """What past contributions bought, by cohort, on the opening year's mortality."""
        members = self.members
        earned = np.zeros(len(self.opening_ages))
        rate = members.past_tariff_rate
        if rate is None:
            return earned
        sex = self.table.kinds[kind].sex

        @functools.cache
        def price(age: int, pension_age: int) -> float:
            terms = {"pension_age": pension_age, "maximum_age": members.maximum_age}
            law = self.laws[sex]
            year = self._opening_year
            payments = self.terms.payments
            own = annuity(law, age=age, year=year, rate=rate, payments=payments, **terms)
            if not members.partner:
                return own
            horizons = np.arange(12 * (members.closing_age - age) + 1) / 12
            couple = Couple(age, year, self._partners_law(sex))
            survival = law.survival(age, year, horizons)
            paid = paid_to_partners(self.terms, couple, pension_age, survival)
            return own + float(paid @ (1 + rate) ** -horizons)

        group = self.table.kinds[kind].group
        for cohort, age in enumerate(self.opening_ages):
            last = self.first_ages[self.table.subcohort_of(cohort, group)]
            for then in range(members.entry_age, min(age, last)):
                paid = self._contributions[kind][then] * (1 + self._growth) ** (then - age)
                earned[cohort] += paid / price(then, last)
        return earned


def is_random(mortality: object) -> bool:
    """Tell whether a model of mortality has random longevity."""
    laws = (mortality.women, mortality.men) if isinstance(mortality, BySex) else (mortality,)
    return any(law.sensitivity and law.volatility for law in map(MortalityHooks, laws))


@attrs.frozen
class _SameMembers:
    """Terms that the cache knows by their very tables, which it keeps alive."""

    identity: tuple[object, ...]
    terms: LiabilityAssumptions = attrs.field(eq=False)


@functools.lru_cache(maxsize=2)
def _worked_out(members: _SameMembers) -> Demography:
    return Demography(attrs.evolve(members.terms, guard=OUTSIDE_A_RUN))
