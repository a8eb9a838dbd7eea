"""Liabilities to members: all their rights of every kind, and what those are worth."""

import copy
from collections.abc import Callable, Iterable, Mapping

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, Mask, ratio_or, total
from fundsim.core.hooks import ProductHooks
from fundsim.errors import MisuseError
from fundsim.liabilities.book import Book, LiabilityAssumptions, PooledBook
from fundsim.liabilities.checked_right import CheckedRight
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.expected_payments import ExpectedPayments
from fundsim.liabilities.holders import Holders, Narrator
from fundsim.liabilities.lifelong import Lifelong
from fundsim.liabilities.market_units import Units
from fundsim.liabilities.population import Population
from fundsim.liabilities.product_rights import PriceList, ProductRights
from fundsim.liabilities.receipts import Receipts
from fundsim.liabilities.right import Returns, Right
from fundsim.liabilities.rolling import Rolling
from fundsim.markets import Curve

_GUARANTEE_YEARS = 15  # of a rolling guarantee whose product does not say
_ROUNDING = 1e-10


class MemberBook(PooledBook):
    """The rights of all the members of one block, under every product.

    Opening rights are lifelong, and share a pool with every product whose pensions are plain.
    """

    def __init__(self, terms: LiabilityAssumptions, paths: int) -> None:
        people = Demography.of(terms)
        self.demography = people
        self.population = Population(people, paths)
        self.has_units = terms.has_market_part
        self.tariff: tuple[Curve, float] | None = None
        """The curve behind the tariff in force, and the month it is from."""
        self.tariff_by_group = False
        self._expected = ExpectedPayments(self.population)
        self._trading_day: tuple[Curve, float] | None = None
        self.lifelong = [Lifelong(self._expected, paths)]
        super().__init__(self.lifelong[0].pool)
        self.living = self.pool.active
        """The rows of the cohorts that have joined, and have not died out."""
        self.pool.rights[self.living] = people.opening_pensions[self.living, None]
        self.rights: list[Right] = [self.lifelong[0]]
        self._with_bonus: list[Right] = [self.lifelong[0]]
        self.holdings = [
            self._hold(product, month, group, paths)
            for (month, product), group in zip(terms.products, terms.product_groups, strict=True)
        ]
        self.own_rights = [right for right in self.rights if isinstance(right, CheckedRight)]
        self.has_own_rights = bool(self.own_rights)
        self.receipts = Receipts(self.pool.rights.shape)
        self._retiring: list[tuple[tuple[object, ...], slice, int]] = []

    def _hold(
        self, product: object, first_month: int, group: str | None, paths: int
    ) -> ProductRights:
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
        return ProductRights(product, first_month, lifelong, rolling, units, own, group)

    def holders(
        self,
        rows: slice | None = None,
        month: float | None = None,
        paths: int | None = None,
        *,
        curve: Curve | None = None,
        narrator: Narrator | None = None,
    ) -> Holders:
        """Give some rows' members in a month: by default, all living at the last valuation."""
        return Holders(
            self.population,
            rows or self.living,
            self._valued_on[1] if month is None else month,
            self._valued_on[0] if curve is None else curve,
            paths=paths,
            narrator=narrator,
            pensions=self.pool,
        )

    @property
    def _valued_on(self) -> tuple[Curve, float]:
        if self.valued_on is None:
            raise MisuseError("used the members' rights before the opening. Yield a meeting first")
        return self.valued_on

    def ages(self, month: int) -> dict[int, int]:
        """Give each living cohort's age at its last birthday, in a month from the opening."""
        people = self.demography
        cohorts = people.table.cohorts_in(self.living)
        return {cohort: people.opening_ages[cohort] + month // 12 for cohort in cohorts}

    def retired(self, month: int) -> tuple[slice, Mask]:
        """Give the living rows among which pensions are in payment, and in which of them they are.

        The second is a column. It is all true, unless groups retire at different ages.
        """
        people = self.demography
        rows = slice(self.living.start, max(people.pensioners(month).stop, self.living.start))
        return rows, people.is_retired(rows, month)[:, None]

    # The whole book

    def value(self, curve: Curve, now: float) -> Array:
        everyone = self.holders(month=now, curve=curve)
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

    def kept_in_cash(self) -> Amount:
        if not (self.valued_on and self.own_rights):
            return 0.0
        return _sum(right.cash_value(self.holders()) for right in self.own_rights)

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
        for right in self.own_rights:
            if right.is_hedged:
                value = right.value(now)
                gain = total(right.values(later)) - value / discount
                gains.append(np.where(np.abs(gain) > _ROUNDING * np.abs(value), gain, 0.0))
        return _sum(gains)

    def last_value(self) -> Amount:
        return super().last_value() + self.unhedged_value if self.valued_on else 0.0

    def without_bonus(self) -> Amount | None:
        left_out = [right for right in self.rights if right not in self._with_bonus]
        return _sum(right.value(self.holders()) for right in left_out) if left_out else None

    def gets_bonus(self, right: Right) -> bool:
        return right in self._with_bonus

    def headcount(self, month: int) -> Amount:
        return self.population.headcount(month)

    def on_market_move(self, returns: Returns) -> None:
        for right in self.rights:
            right.on_market_move(self.holders(), returns)

    def pay(self, curve: Curve, month: int) -> Array:
        everyone = self.holders(month=month)
        begun = ((right, right.begin_payday(everyone)) for right in self.own_rights)
        own = [(right, payment) for right, payment in begun if payment]
        if own:
            self._note_payments(total(payment.due for _, payment in own), everyone)
        built_in = (right for right in self.rights if right not in self.own_rights)
        paid = [right.pay(everyone) for right in built_in]
        for right, payment in own:
            right.end_payday(everyone, payment)
            paid.append(total(payment.due))
        return np.asarray(_sum(paid))

    def _note_payments(self, paid: Array, everyone: Holders) -> None:
        """Count what other rights pay. Before retirement, that is a lump sum."""
        month = self._month_paid_for(int(everyone.month))
        is_retired = self.demography.is_retired(self.living, month)[:, None]
        due_on_one = everyone.pensions_due
        self.receipts.note_payday(
            month // 12, self.living, np.where(is_retired, paid, 0.0), due_on_one
        )
        early = np.where(is_retired, 0.0, paid)
        if early.any():
            self.receipts.note_lump_sum(self.living, ratio_or(0.0, early, everyone.annuities()))

    def raise_rights(self, factor: Array) -> None:
        for right in self._with_bonus:
            right.adjust_all(self.holders(), factor)

    def adjust(self, rows: slice, factor: Array) -> None:
        """Multiply the rights that get bonus in some rows, by a factor by row and path."""
        if rows.start < rows.stop:
            factor = np.broadcast_to(factor, self.pool.rights[rows].shape)
            for right in self._with_bonus:
                right.adjust(self.holders(rows), factor)

    def grant(self, pensions: Array) -> None:
        """Add to each member's plain lifelong pension, by living row and path."""
        self.pool.add_right(self.living, pensions)

    def trust_curve_shape(self, trusts: bool) -> None:
        if trusts != self.pool.trusts_shape:
            for each in self.lifelong:
                each.pool.trusts_shape = trusts
                each.pool.expect(each.pool.expectation)
            self._trading_day = None

    def restate(self, *, is_of_longevity: bool = True) -> None:
        """Follow a change in the population or its basis, or else in a day of retirement."""
        before = copy.copy(self.pool) if is_of_longevity else None
        self._expected.update()
        for right in self.rights:
            right.on_new_basis(attrs.evolve(self.holders(), pensions_before=before))
        self._trading_day = None

    # One cohort

    def admit(self, cohort: int) -> None:
        stop = max(self.living.stop, self.demography.rows(cohort).stop)
        self._set_living(slice(self.living.start, stop))

    def close(self, cohort: int) -> None:
        self._set_living(slice(self.demography.rows(cohort).stop, self.living.stop))

    def _set_living(self, rows: slice) -> None:
        self.living = rows
        for right in self.rights:
            right.on_membership(self.holders())

    def pensions(self, rows: slice, month: int, paths: int | None = None) -> Array:
        """Give a member's lifelong pension, by row and path."""
        return total(each.pool.rights[rows, :paths] * each.level(month) for each in self.lifelong)

    def partners_part(self, rows: slice, month: int) -> Array | float:
        """Give what a partner's pension adds to the value of a member's own, as a share of it."""
        people = self.demography
        if not people.members.partner:
            return 0.0
        curve = self._valued_on[0].central()
        factors = people.terms.discounting.factors(curve, np.arange(people.span) / 12)
        return self._expected.partners_part(rows, month, factors[:, 0])

    def open_for_trading(self) -> None:
        """Price all who trade on a day together, when the first one asks."""
        if self._trading_day is not self.valued_on:
            self._trading_day = self.valued_on
            for right in self.rights:
                right.on_trading_day(self.holders())

    def on_sale(self, group: str | None, month: int) -> ProductRights:
        """Give the product that a group buys in a month: its own, or else the fund's."""
        sold = [held for held in self.holdings if held.first_month <= month]
        own = [held for held in sold if held.group == group]
        return (own or [held for held in sold if held.group is None])[-1]

    def prices(self, subcohort: int, month: int, held: ProductRights | None = None) -> PriceList:
        """Give a subcohort's prices for a product: by default, the one on sale in a month."""
        self.open_for_trading()
        people = self.demography
        cohort, group = people.table.cohort_and_group(subcohort)
        held = held or self.on_sale(group, month)
        rows = people.table.of_subcohort(subcohort)
        among = None
        if group and not (self.tariff_by_group and ProductHooks(held.product).uses_tariff):
            # Those who have moved their retirement buy another pension, at its own price.
            first_age = self._expected.first_ages[rows.start]
            rows = people.rows(cohort)
            among = self._expected.first_ages[rows] == first_age
        holders = self.holders(rows, month)
        holders.tariff = self.tariff
        return PriceList(held, holders, people.shares(rows, month, among))

    def note_lump_sum(self, holders: Holders, amount: Array) -> None:
        """Count an `amount` that each of some `holders` gets, who are of one subcohort."""
        subcohort = self.demography.table.subcohort[holders.rows.start]
        prices = self.prices(subcohort, int(holders.month))
        price = prices.of_right(self.lifelong[0])
        self.receipts.note_lump_sum(holders.rows, ratio_or(0.0, amount, price))

    def retire(self, subcohort: int, month: int, tick: int) -> None:
        """Note that a subcohort retires now, so that it can be offered an exchange."""
        now = self._moment(tick)
        self._retiring = [each for each in self._retiring if each[0] == now]
        self._retiring.append((now, self.demography.table.of_subcohort(subcohort), month))

    def retiring(self, tick: int) -> list[Holders]:
        """Give each subcohort that has retired today, unless a payday or a valuation came since."""
        now = self._moment(tick)
        return [self.holders(rows, month) for then, rows, month in self._retiring if then == now]

    def _moment(self, tick: int) -> tuple[object, ...]:
        return tick, self.pool.next_due, self._valued_on[1]

    def move_retirement(self, subcohort: int) -> None:
        """Pay a subcohort's rights from its chosen age, for the same value."""
        rows = self.demography.table.of_subcohort(subcohort)
        pools = [each.pool for each in self.lifelong]
        before = [pool.unit_values(rows, *self._valued_on) for pool in pools]
        of_own_rights = [right.values(self.holders(rows)).copy() for right in self.own_rights]
        self._expected.start_at_retirement(subcohort)
        self.restate(is_of_longevity=False)
        for pool, worth in zip(pools, before, strict=True):
            pool.rights[rows] *= worth / pool.unit_values(rows, *self._valued_on)
        for right, worth in zip(self.own_rights, of_own_rights, strict=True):
            factor = ratio_or(1.0, worth, right.values(self.holders(rows)))
            if not np.allclose(factor, 1, rtol=_ROUNDING, atol=0):  # a capital keeps its value
                right.adjust(self.holders(rows), factor)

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
        due = [right.payments(holders) for right in self.own_rights]
        paid = [each for each in due if each is not None]
        return total(paid) if paid else None

    def lifelong_payments(self, months: list[int], factors: Array) -> tuple[slice, Array, Array]:
        """Give the rows that are paid on some paydays, with the sums of `PaymentPool.paid`."""
        rows = self._pensioners(months[-1])
        paid = [each.pool.paid(rows, months, factors) for each in self.lifelong]
        in_all, weighed = map(total, zip(*paid, strict=True))
        return rows, in_all, weighed

    def _pensioners(self, payday: int) -> slice:
        return self.retired(self._month_paid_for(payday))[0]

    def _month_paid_for(self, payday: int) -> int:
        return payday - 1 if self.demography.terms.payments.timing == "arrears" else payday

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
        values = self.pool.expectation.blended(parts, self.living)
        prices[self.living] = ratio_or(0.0, values, alive)
        return prices

    def pensions_by_birth_year(self, month: int) -> Mapping[tuple[int, str | None], float]:
        people = self.demography
        living = people.living(month)
        rows = people.rows(living.start, living.stop)
        pensions = (right.pensions(self.holders(rows, month, paths=1)) for right in self.rights)
        by_row = np.zeros(len(people.table))
        by_row[rows] = total(each for each in pensions if each is not None)[:, 0]
        found: dict[tuple[int, str | None], float] = {}
        for cohort in living:
            for group in dict.fromkeys((None, *people.table.groups)):
                own = people.rows_of(cohort, group)
                shares = people.shares(own, month)[:, 0]
                found[people.born(cohort), group] = float(by_row[own] @ shares)
        return found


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
