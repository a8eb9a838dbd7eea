"""Liabilities to members: all their rights of every kind, and what those are worth."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, blend, ratio_or, total
from fundsim.core.hooks import ProductHooks
from fundsim.errors import MisuseError
from fundsim.liabilities.book import Book, LiabilityAssumptions, PooledBook
from fundsim.liabilities.checked_right import CheckedRight
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.expected_payments import ExpectedPayments
from fundsim.liabilities.holders import Holders
from fundsim.liabilities.lifelong import Lifelong
from fundsim.liabilities.market_units import Units
from fundsim.liabilities.population import Population
from fundsim.liabilities.product_rights import PriceList, ProductRights
from fundsim.liabilities.right import Returns, Right
from fundsim.liabilities.rolling import Rolling
from fundsim.markets import Curve

_GUARANTEE_YEARS = 15  # of a rolling guarantee whose product does not say
_ROUNDING = 1e-10


class MemberBook(PooledBook):
    """The rights of all the members of one block, under every product.

    Opening rights are lifelong, and share a pool with every product whose pensions are plain.
    """

    first_pension: Amount

    def __init__(self, terms: LiabilityAssumptions, paths: int) -> None:
        people = Demography.of(terms)
        self.demography = people
        self.population = Population(people, paths)
        self.has_units = terms.has_market_part
        self.tariff: tuple[Curve, float] | None = None
        """The curve behind the tariff in force, and the month it is from."""
        self._expected = ExpectedPayments(self.population)
        self._trading_day: tuple[Curve, float] | None = None
        self.lifelong = [Lifelong(self._expected, paths)]
        super().__init__(self.lifelong[0].pool)
        self.living = self.pool.active
        """The rows of the cohorts that have joined, and have not died out."""
        self.pool.rights[self.living] = people.opening_pensions[self.living, None]
        self.rights: list[Right] = [self.lifelong[0]]
        self._with_bonus: list[Right] = [self.lifelong[0]]
        self.holdings = [self._hold(product, month, paths) for month, product in terms.products]
        self.has_own_rights = any(held.own for held in self.holdings)
        retired = people.first_worker(0) - 1
        self.first_pension = total(self.pensions(retired, 0) * people.shares(retired, 0))

    def _hold(self, product: object, first_month: int, paths: int) -> ProductRights:
        terms = ProductHooks(product)
        expected = self._expected
        lifelong = self.lifelong[0]
        guard = self.demography.terms.guard
        if terms.growth or terms.index or not terms.gets_bonus:
            lifelong = Lifelong(expected, paths, terms.growth)
            self.lifelong.append(lifelong)
        rolling = Rolling(expected, paths, terms.guarantee_years or _GUARANTEE_YEARS)
        units = Units(expected, paths, terms)
        shape = self.pool.rights.shape
        own = {
            name: CheckedRight(cls, product, shape, guard) for name, cls in terms.own_rights.items()
        }
        new = [
            each for each in (lifelong, rolling, units, *own.values()) if each not in self.rights
        ]
        self.rights += new
        if terms.gets_bonus:
            self._with_bonus += new
        return ProductRights(product, first_month, lifelong, rolling, units, own)

    def holders(
        self,
        rows: slice | None = None,
        month: float | None = None,
        paths: int | None = None,
    ) -> Holders:
        """Give some rows' members in a month: by default, all living at the last valuation."""
        curve, valued_in = self._valued_on
        month = valued_in if month is None else month
        return Holders(self.population, rows or self.living, month, curve, paths=paths)

    @property
    def _valued_on(self) -> tuple[Curve, float]:
        if self.valued_on is None:
            raise MisuseError("used the members' rights before the opening. Yield a meeting first")
        return self.valued_on

    def ages(self, month: int) -> dict[int, int]:
        """Give each living cohort's age at its last birthday, in a month from the opening."""
        people = self.demography
        sexes = len(people.sexes)
        cohorts = range(self.living.start // sexes, self.living.stop // sexes)
        return {cohort: people.opening_ages[cohort] + month // 12 for cohort in cohorts}

    def retired(self, month: int) -> slice:
        """Give the living rows whose pensions are in payment, in a month from the opening."""
        people = self.demography
        return slice(self.living.start, people.rows(people.first_worker(month)).start)

    # The whole book

    def value(self, curve: Curve, now: float) -> Array:
        everyone = Holders(self.population, self.living, now, curve)
        return np.asarray(_sum(right.value(everyone) for right in self.rights if right.is_hedged))

    @property
    def unhedged_value(self) -> Amount:
        everyone = self.holders()
        return _sum(right.value(everyone) for right in self.rights if not right.is_hedged)

    @property
    def unit_value(self) -> Amount:
        """The part of the unhedged value that the market portfolio matches."""
        everyone = self.holders()
        return _sum(right.invested_value(everyone) for right in self.rights if not right.is_hedged)

    def growth_beyond_the_curve(self, month: float) -> Amount:
        """Give what users' hedged rights gain until a month, beyond interest, if rates do not move.

        No hedge can earn that. It is zero for a right that is valued by `Holders.discount`.
        """
        curve, valued_in = self._valued_on
        now = self.holders()
        later = self.holders(month=month)
        later.tariff = curve, valued_in  # so it discounts on today's forward curve
        discount = now.discount((month - valued_in) / 12)[0]
        gains = []
        for right in self.rights:
            if isinstance(right, CheckedRight) and right.is_hedged:
                value = right.value(now)
                gain = total(right.values(later)) - value / discount
                gains.append(np.where(np.abs(gain) > _ROUNDING * np.abs(value), gain, 0.0))
        return _sum(gains)

    def last_value(self) -> Amount:
        return super().last_value() + self.unhedged_value if self.valued_on else 0.0

    def without_bonus(self) -> Amount | None:
        left_out = [right for right in self.rights if right not in self._with_bonus]
        return _sum(right.value(self.holders()) for right in left_out) if left_out else None

    def headcount(self, month: int) -> Amount:
        return self.population.headcount(month)

    def on_market_move(self, returns: Returns) -> None:
        for right in self.rights:
            right.on_market_move(self.holders(), returns)

    def pay(self, curve: Curve, month: int) -> Array:
        everyone = self.holders(month=month)
        return np.asarray(_sum(right.pay(everyone) for right in self.rights))

    def raise_rights(self, factor: Array) -> None:
        for right in self._with_bonus:
            right.adjust_all(self.holders(), factor)

    def adjust(self, rows: slice, factor: Array) -> None:
        """Multiply the rights that get bonus in some rows, by a factor by row and path."""
        if rows.start < rows.stop:
            factor = np.broadcast_to(factor, self.pool.rights[rows].shape)
            for right in self._with_bonus:
                right.adjust(self.holders(rows), factor)

    def trust_curve_shape(self, trusts: bool) -> None:
        if trusts != self.pool.trusts_shape:
            for each in self.lifelong:
                each.pool.trusts_shape = trusts
                each.pool.expect(each.pool.expectation)
            self._trading_day = None

    def restate(self) -> None:
        """Follow a change in the population, its basis or a day of retirement."""
        self._expected.update()
        for right in self.rights:
            right.on_new_basis(self.holders())
        self._trading_day = None

    # One cohort

    def admit(self, cohort: int) -> None:
        self._set_living(slice(self.living.start, self.demography.rows(cohort).stop))

    def close(self, cohort: int) -> None:
        self._set_living(slice(self.demography.rows(cohort).stop, self.living.stop))

    def _set_living(self, rows: slice) -> None:
        self.living = rows
        for right in self.rights:
            right.on_membership(self.holders())

    def pensions(self, cohort: int, month: int, paths: int | None = None) -> Array:
        """Give a member's lifelong pension, by sex and path."""
        rows = self.demography.rows(cohort)
        return total(each.pool.rights[rows, :paths] * each.level(month) for each in self.lifelong)

    def open_for_trading(self) -> None:
        """Price all who trade on a day together, when the first one asks."""
        if self._trading_day is not self.valued_on:
            self._trading_day = self.valued_on
            for right in self.rights:
                right.on_trading_day(self.holders())

    def prices(self, cohort: int, month: int) -> PriceList:
        """Give a cohort's prices for the product that is on sale in a month."""
        self.open_for_trading()
        held = next(held for held in reversed(self.holdings) if held.first_month <= month)
        holders = self.holders(self.demography.rows(cohort), month)
        holders.tariff = self.tariff
        return PriceList(held, holders, self.demography.shares(cohort, month))

    def move_retirement(self, cohort: int) -> None:
        """Pay a cohort's lifelong rights from its chosen age, for the same value."""
        rows = self.demography.rows(cohort)
        pools = [each.pool for each in self.lifelong]
        before = [pool.unit_values(rows, *self._valued_on) for pool in pools]
        self._expected.start_at_retirement(cohort)
        self.restate()
        for pool, worth in zip(pools, before, strict=True):
            pool.rights[rows] *= worth / pool.unit_values(rows, *self._valued_on)

    # Everyone's share, on all paths or the first few

    def values(self, paths: int | None = None, *, with_bonus_only: bool = False) -> Array:
        """Value the members' rights, by row and path."""
        values = np.zeros_like(self.pool.rights[:, :paths])
        values[self.living] = self.living_values(paths, with_bonus_only=with_bonus_only)
        return values

    def living_values(self, paths: int | None = None, *, with_bonus_only: bool = False) -> Array:
        """Value the members' rights, by living row and path."""
        everyone = self.holders(paths=paths)
        rights = self._with_bonus if with_bonus_only else self.rights
        return total(right.values(everyone) for right in rights if not right.is_empty)

    def payments(self, month: int, paths: int) -> tuple[slice, Array]:
        """Give the rows that can be paid on a payday, and what is due to them by row and path."""
        # The built-in rights pay only those who have retired.
        rows = self.living if self.has_own_rights else self._pensioners(month)
        holders = self.holders(rows, month, paths)
        due = (right.payments(holders) for right in self.rights)
        return rows, total(each for each in due if each is not None)

    def own_payments(self, month: int, paths: int) -> Array | None:
        """Give what users' own rights pay on a payday, by living row and path, if anything."""
        holders = self.holders(self.living, month, paths)
        due = [right.payments(holders) for right in self.rights if isinstance(right, CheckedRight)]
        paid = [each for each in due if each is not None]
        return total(paid) if paid else None

    def lifelong_payments(self, months: list[int], factors: Array) -> tuple[slice, Array, Array]:
        """Give the rows that are paid on some paydays, with the sums of `PaymentPool.paid`."""
        rows = self._pensioners(months[-1])
        paid = [each.pool.paid(rows, months, factors) for each in self.lifelong]
        in_all, weighed = map(total, zip(*paid, strict=True))
        return rows, in_all, weighed

    def _pensioners(self, payday: int) -> slice:
        return self.retired(payday - (self.demography.terms.payments.timing == "arrears"))

    def weigh_payments(self, factors: Callable[[Array], Array], months: int) -> Array:
        """Sum the next months' lifelong pensions, each times a factor, by living row and path."""
        return total(each.pool.weigh(self._valued_on[1], factors, months) for each in self.lifelong)

    def pensions_within(self, months: int) -> Array:
        """Give what is due for the next months, by living row and path."""
        if self.demography.terms.payments.timing == "advance":
            months -= 1
        return self.weigh_payments(lambda times: np.ones((len(times), 1)), months)

    def annuities(self, factors: Array) -> Array:
        """Price a member's pension of 1 by row and path, with factors by year ahead and path."""
        month = self._valued_on[1]
        prices = np.zeros_like(self.pool.rights)
        parts = (kernels.combine(each, factors) for each in self.pool.by_year(month)[0])
        alive = self.population.alive(self.living, int(month))
        prices[self.living] = ratio_or(0.0, blend(parts, self.pool.expectation.mix), alive)
        return prices

    def pensions_by_birth_year(self, month: int) -> Mapping[int, float]:
        people = self.demography
        living = self.demography.living(month)
        holders = self.holders(people.rows(living.start, living.stop), month, paths=1)
        pensions = (right.pensions(holders) for right in self.rights)
        by_row = total(each for each in pensions if each is not None)
        means = by_row.reshape(-1, len(people.sexes)).mean(axis=1)
        return dict(zip(map(people.born, living), means.tolist(), strict=True))


def members_of(book: Book) -> MemberBook:
    """Give a book as one of members, for work that only a fund with members has."""
    if not isinstance(book, MemberBook):
        raise MisuseError('needs a fund with members: liabilities.model = "cohorts"')
    return book


def _sum(amounts: Iterable[Amount]) -> Amount:
    """Add up the rights' amounts.

    A right that holds nothing gives a plain zero, which need not be added to every path.
    """
    arrays = [amount for amount in amounts if isinstance(amount, np.ndarray)]
    return total(arrays) if arrays else 0.0
