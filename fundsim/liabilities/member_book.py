"""Liabilities to members: their rights, what those are worth, and what new ones cost."""

import functools
import operator
from collections.abc import Iterable
from typing import Literal, TypeAlias

import numpy as np

from fundsim.actuarial import Expectation, PaymentPool
from fundsim.core.arrays import Amount, Array, blend, total
from fundsim.liabilities.book import LiabilityAssumptions, PooledBook
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.population import Population
from fundsim.liabilities.rights import Holdings, Lifelong, ProductTerms, Tranches, Units
from fundsim.markets import Curve

Part: TypeAlias = Literal["lifelong", "rolling", "market"]


def _sum(amounts: Iterable[Amount]) -> Array:
    return np.asarray(functools.reduce(operator.add, amounts))


class MemberBook(PooledBook):
    """Opening rights are lifelong, and share a pool with every product whose pensions are plain."""

    def __init__(self, terms: LiabilityAssumptions, paths: int) -> None:
        self.demography = people = Demography(terms)
        self.population = Population(people, paths)
        self.has_units = terms.has_market_part
        self.tariff: tuple[Curve, float] | None = None
        """The curve behind the tariff in force, and the month it is from."""
        self._terms = terms
        self._instalments = np.repeat(
            [people.instalments(cohort, age) for cohort, age in enumerate(people.pension_ages)],
            len(people.sexes),
            axis=0,
        )
        self._quotes: dict[tuple[object, ...], tuple[int, Array]] = {}
        self._quoted_month = -1
        self._payments = np.zeros((0, 1))  # by row and path: those expected of all its members

        def lifelong(product_terms: ProductTerms) -> Lifelong:
            rights = np.zeros((len(people.sizes), paths))
            pool = PaymentPool(self._expectation(), rights, people.span, terms.discounting)
            pool.active = people.rows(0, people.living(0).stop)
            return Lifelong(product_terms, pool)

        self.lifelong = [lifelong(ProductTerms())]
        super().__init__(self.lifelong[0].pool)
        self.pool.rights[self.pool.active] = people.opening_pensions[self.pool.active, None]
        self.holdings = []
        for first_month, product in terms.products:
            its = ProductTerms.of(product)
            if not its.has_plain_pensions:
                self.lifelong.append(lifelong(its))
            tranches = Tranches(its.guarantee_years, paths, terms.discounting)
            pensions = self.lifelong[0 if its.has_plain_pensions else -1]
            self.holdings.append(
                Holdings(product, its, first_month, pensions, tranches, Units(paths))
            )
        self.restate()
        retired = people.first_worker(0) - 1
        self.first_pension: Amount = total(self.pensions(retired, 0) * people.shares(retired, 0))
        """Of the cohort that retired last, at opening prices."""

    # The whole book

    def value(self, curve: Curve, now: float) -> Array:
        guarantees = [rights.pool.value(curve, now) for rights in self.lifelong]
        bonds = [held.tranches.value(curve, now) for held in self.holdings]
        return _sum([*guarantees, *(bond for bond in bonds if isinstance(bond, np.ndarray))])

    @property
    def unit_value(self) -> Array:
        return _sum(held.units.value for held in self.holdings)

    def last_value(self) -> Amount:
        return super().last_value() + self.unit_value

    def earn(self, unit_return: Amount) -> None:
        for held in self.holdings:
            held.units.index = held.units.index * (1 + unit_return)

    def pay(self, curve: Curve, month: int) -> Array:
        return _sum(rights.pool.pay(curve, month) for rights in self.lifelong)

    def headcount(self, month: int) -> Amount:
        return self.population.headcount(month)

    def without_bonus(self, curve: Curve, now: float) -> Amount | None:
        parts = [
            held.lifelong.pool.value(curve, now)
            + held.tranches.value(curve, now)
            + held.units.value
            for held in self.holdings
            if not held.terms.gets_bonus
        ]
        return _sum(parts) if parts else None

    def raise_rights(self, factor: Array) -> None:
        for rights in self.lifelong:
            if rights.terms.gets_bonus:
                rights.pool.raise_rights(factor)
        for held in self.holdings:
            if held.terms.gets_bonus:
                held.tranches.index = held.tranches.index * factor
                held.units.index = held.units.index * factor

    def raise_pensions_in_payment(self, rate: Array, curve: Curve, now: float, month: int) -> Array:
        """Gives what it costs."""
        retired = self.demography.rows(month // 12, self.demography.first_worker(month))
        sharing = (rights.pool for rights in self.lifelong if rights.terms.gets_bonus)
        return _sum(pool.raise_some(retired, rate, curve, now) for pool in sharing)

    def restate(self) -> None:
        """Follow a change in the population, its basis or a day of retirement."""
        expectation, before = self._expectation(), self._payments
        for rights in self.lifelong:
            rights.expect(expectation, self._terms.payments.timing == "arrears")
        self._unit_payments = expectation.schedules.sum(axis=-1)[..., None]
        self._payments = expectation.scale * blend(self._unit_payments, expectation.mix)
        for held in self.holdings:
            if not held.terms.guarantees_longevity:
                for row, pension in held.units.pensions.items():
                    kept = np.divide(
                        before[row],
                        self._payments[row],
                        np.ones(len(pension)),
                        where=self._payments[row] > 0,
                    )
                    held.units.pensions[row] = pension * kept
            held.tranches.restate(self._payments)
            held.units.restate(self._payments)
        self.forget_quotes()

    def forget_quotes(self) -> None:
        self._quoted_month = -1

    def _expectation(self) -> Expectation:
        people = self.population
        schedules = people.survival * self._instalments
        return Expectation(schedules, people.scale, people.mix, is_common=people.is_common)

    # One cohort's rights

    def on_sale(self, month: int) -> Holdings:
        return next(held for held in reversed(self.holdings) if held.first_month <= month)

    def admit(self, cohort: int) -> None:
        for rights in self.lifelong:
            rights.pool.active = slice(rights.pool.active.start, self.demography.rows(cohort).stop)

    def close(self, cohort: int) -> None:
        rows = self.demography.rows(cohort)
        for rights in self.lifelong:
            rights.pool.rights[rows] = 0
            rights.pool.active = slice(rows.stop, rights.pool.active.stop)

    def pensions(self, cohort: int, month: int, paths: int | None = None) -> Array:
        """A member's lifelong pension, by sex and path."""
        rows = self.demography.rows(cohort)
        return _sum(each.pool.rights[rows, :paths] * each.level(month) for each in self.lifelong)

    def buy(self, held: Holdings, part: Part, row: int, pension: Amount, month: int) -> None:
        if part == "lifelong":
            level = held.lifelong.level(month)
            held.lifelong.pool.add_right(row, pension if level == 1 else pension / level)
        elif part == "rolling":
            held.tranches.add(row, month // 12 + held.tranches.years, pension, self._payments[row])
        else:
            held.units.add(row, pension, self._payments[row])

    def take_tranche(self, held: Holdings, row: int, year: int) -> Array:
        return held.tranches.take(row, year, self._payments[row])

    def take_units(self, held: Holdings, row: int, share: float) -> Array:
        return held.units.take(row, share, self._payments[row])

    def move_retirement(self, cohort: int, curve: Curve, month: int) -> None:
        """Pay a cohort's lifelong rights from its chosen age, for the same value."""
        people, rows = self.demography, self.demography.rows(cohort)
        before = [rights.pool.unit_values(rows, curve, month) for rights in self.lifelong]
        self._instalments[rows] = people.instalments(cohort, people.retirement_ages[cohort])
        self.restate()
        for rights, worth in zip(self.lifelong, before, strict=True):
            rights.pool.rights[rows] *= worth / rights.pool.unit_values(rows, curve, month)

    # What 1 a year costs a member

    def worth(self, held: Holdings, part: Part, row: int, curve: Curve, month: int) -> Array:
        """On today's curve and the member's own mortality."""
        return np.asarray(self._quote(held, part, slice(row, row + 1), curve, month, None)[0])

    def price(self, held: Holdings, part: Part, cohort: int, curve: Curve, month: int) -> Array:
        """By the tariff, which is the same for women and men."""
        rows = self.demography.rows(cohort)
        return self._unisex(self._quote(held, part, rows, curve, month, self.tariff), cohort, month)

    def price_at(self, rate: float, held: Holdings, cohort: int, month: int) -> Array:
        """Of a lifelong pension, at a flat rate with no tax."""
        rows, expectation = self.demography.rows(cohort), held.lifelong.pool.expectation
        ahead = expectation.schedules[:, rows, month:]
        values = np.sum(ahead * (1 + rate) ** (-np.arange(ahead.shape[-1]) / 12), axis=-1)
        alive = self.population.alive(rows, month) * held.lifelong.level(month)
        return self._unisex(blend(values[..., None], expectation.mix) / alive, cohort, month)

    def bond(self, curve: Curve, month: float, year: float) -> Array:
        """The value in one month of 1 at the start of a year."""
        factor: Array = self._terms.discounting.factors(curve, np.array([year - month / 12]))[0]
        return factor

    def _unisex(self, prices: Array, cohort: int, month: int) -> Array:
        return (
            prices[0] if len(prices) == 1 else total(prices * self.demography.shares(cohort, month))
        )

    def _quote(
        self,
        held: Holdings,
        part: Part,
        rows: slice,
        curve: Curve,
        month: int,
        tariff: tuple[Curve, float] | None,
    ) -> Array:
        """All who trade on a day are priced together, when the first one asks."""
        if self._quoted_month != month:
            self._quoted_month, self._quotes = month, {}
            for rights in self.lifelong:
                rights.pool.reopen(curve, month)
        alive = self.population.alive(rows, month)
        if part != "lifelong":
            payments = blend(self._unit_payments[:, rows], self.population.mix) / alive
            if part == "market":
                return payments
            key: tuple[object, ...] = held.tranches, tariff is None
            if key not in self._quotes:
                due = month // 12 + held.tranches.years
                bond = self.bond(curve, month, due)
                if tariff:
                    bond = self.bond(*tariff, due) / self.bond(*tariff, month / 12)
                self._quotes[key] = 0, bond
            return np.asarray(payments * self._quotes[key][1])

        # Eight cohorts at a time: a product may sell no lifelong pension to the young.
        batch = 8 * len(self.demography.sexes)
        first, pool = rows.start // batch * batch, held.lifelong.pool
        key = pool, tariff is None
        if key not in self._quotes:
            self._quotes[*key, "factors"] = 0, pool.forward_factors(*(tariff or (curve, month)))
        if key not in self._quotes or self._quotes[key][0] != first:
            factors = self._quotes[*key, "factors"][1]
            self._quotes[key] = first, pool.forward_values(slice(first, first + batch), factors)
        values = self._quotes[key][1][rows.start - first : rows.stop - first]
        return values * (1 / (alive * held.lifelong.level(month)))

    # Everyone's share, on the first few paths

    def values(self, curve: Curve, now: float, paths: int) -> Array:
        """By row and path."""
        values = np.zeros((len(self._payments), paths))
        for rights in self.lifelong:
            pool, rows = rights.pool, rights.pool.active
            held = pool.rights[rows, :paths] * self.population.scale[rows, :paths]
            values[rows] += held * pool.unit_values(rows, curve, now, paths)
        payments = self._payments[:, :paths]
        for each in self.holdings:
            bond = functools.cache(functools.partial(self.bond, curve.first(paths), now))
            bonds, units = np.zeros((2, *values.shape))
            for row, year, pension in each.tranches.holdings(paths):
                bonds[row] += pension * bond(year)
            for row, pension in each.units.pensions.items():
                units[row] = pension[:paths]
            if each.units.pensions or bonds.any():
                values += payments * (
                    bonds * each.tranches.index[:paths] + units * each.units.index[:paths]
                )
        return values

    def all_pensions(self, month: int) -> Array:
        """Of every kind, by row, on the first path."""
        pensions = _sum(each.pool.rights[:, 0] * each.level(month) for each in self.lifelong)
        for held in self.holdings:
            for row, _, pension in held.tranches.holdings(1):
                pensions[row] += pension[0] * held.tranches.index[0]
            for row, pension in held.units.pensions.items():
                pensions[row] += pension[0] * held.units.index[0]
        return pensions

    def payments(self, rows: slice, month: int, paths: int) -> Array:
        """By row and path."""
        due = (
            pool.rights[rows, :paths]
            * blend(pool.expectation.schedules[:, rows, month, None], self.population.mix, paths)
            for pool in (rights.pool for rights in self.lifelong)
        )
        return _sum(due) * self.population.scale[rows, :paths]
