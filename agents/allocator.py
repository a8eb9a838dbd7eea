"""The allocator shares the fund's whole return out between the cohorts and a solidarity reserve.

That reserve is a part of the surplus. So is any return that has yet to be allocated.
"""

import datetime
import types
from collections.abc import Iterator

import numpy as np

from fundsim import messages
from fundsim.core import kernels
from fundsim.core.actions import Action
from fundsim.core.arrays import Array, first, ratio_or, total
from fundsim.core.ticks import MONTH, YEAR, parse_period, tick_of
from fundsim.core.timeline import Process
from fundsim.engine.books import Books
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.liabilities.annuities import MONTHS_IN
from fundsim.liabilities.members import ByAge, by_age
from fundsim.policies import Claims, Solidarity
from fundsim.results.metrics import SOLIDARITY_METRICS

CHANGE_OF_CONTRACT = Action("change of contract", "allocator", follows="indexation")
ALLOCATION = Action(
    "allocation", "allocator", follows="change of contract", precedes="solvency check"
)

_LEAST_LEFT = 0.01  # of a pension, after one allocation
_DRY = 0.01  # of the reserve's cap
_USUAL_INFLATION = 0.02  # where the actuary states none
_QUOTED_AGES = (30, 50, 70)


class Capitals:
    """Each cohort's capital, between one allocation and the next. Arrays are by row and path.

    A capital is kept as the lifelong pension that it buys on the day's curve, so deaths, payments
    and purchases work as in any fund. Left alone, that pension's value earns a full protection
    return. This keeps, beside it, what the same capital would be if it earned cash.
    """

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
        """The ages of the living rows, in the year that is running."""
        people = self._members.demography
        years = max(self._books.tick - 1, 0) // YEAR
        ages = people.table.from_cohorts(people.opening_ages)[self._members.living] + years
        return np.asarray(ages, float)

    def by_age(self, table: float | ByAge) -> Array:
        """Read a table by age, as a column for the living rows."""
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
            for later in range(year + 1, people.retirement_years[row]):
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
            rows, is_retired = self._members.retired(self._books.tick // MONTH)
            for place in np.flatnonzero(is_retired[: len(ratios)]).tolist():
                ratios[place] = np.exp(self._next_step(rows.start + place, np.log(ratios[place])))
        return ratios - 1

    def put_off(self, wanted: Array, made: Array) -> None:
        """Make a cut that a top-up has averted due in full next time. It is not spread again."""
        first = self._members.living.start
        for row in self._steps.keys() & range(first, first + len(wanted)):
            self._steps[row][0] += np.log((1 + wanted[row - first]) / (1 + made[row - first]))

    @property
    def held_back(self) -> Array:
        """What the living rows own beyond the value of their pensions. A loss is negative."""
        return self._set_aside[self._members.living]

    def reset(self, capitals: Array, values: Array) -> None:
        """Begin a period, with the pensions now worth these `values`."""
        living = self._members.living
        self._in_cash[living] = values
        self._growth = np.ones_like(self._growth)
        np.subtract(capitals, values, out=self._set_aside[living])
        self._set_aside[living] *= values > 0

    def _next_step(self, row: int, gap: Array) -> Array:
        """Give this year's step. A new gap is spread within half the members' remaining years."""
        people = self._members.demography
        month = self._books.tick // MONTH
        last_year = people.members.maximum_age - people.opening_ages[people.table.cohort[row]]
        alive = people.survival[row, month : 12 * last_year]
        years_left = alive.sum() / 12 / alive[0] if len(alive) else 0
        years = int(np.clip(years_left / 2, 1, self._spreading_years))
        planned = self._steps.pop(row, np.zeros((self._spreading_years, len(gap))))
        planned[:years] += (gap - sum(planned)) / years
        self._steps[row] = np.vstack([planned[1:], np.zeros_like(gap)])
        step: Array = planned[0]
        return step


class Allocator(Solidarity):
    """It is its own table, as a user's agent is, and can be copied and registered as one."""

    name = "allocator"
    is_random = False
    sends = (messages.SurplusSharedOut,)
    metrics = types.MappingProxyType(SOLIDARITY_METRICS)

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        day = self._day_of_conversion(terms.start)
        yield ScheduledAction.once(CHANGE_OF_CONTRACT, day, "solidarity.starts")
        yield ScheduledAction.scheduled(ALLOCATION, self, "solidarity", terms)

    def _day_of_conversion(self, opening: datetime.date) -> int:
        return max(tick_of(self.starts, opening) - 1, 0) if self.starts else 0

    def run(self, fund: Fund) -> Process:
        """Convert the old rights, and from then on allocate each period's return."""
        self._fund = fund
        self._months = max(parse_period(self.every) // MONTH, 1)
        self._capitals: Capitals | None = None
        fund.start_process(self._allocate_regularly())
        joins_late = fund.books.is_valued
        if joins_late and self._day_of_conversion(fund.scenario.run.start) <= fund.books.tick:
            self._convert()
            return
        for day in fund.meetings(CHANGE_OF_CONTRACT):
            yield day
            self._convert()

    def held_back(self) -> Array | None:
        """Give by living row what spreading or a top-up has kept from its pensions so far."""
        return self._capitals.held_back if self._capitals else None

    def _allocate_regularly(self) -> Process:
        for day in self._fund.meetings(ALLOCATION):
            yield day
            if self._capitals and self._fund.books.tick > self._last_day:
                self._allocate(self._capitals)
            else:
                self._fund.explain("There is no return to allocate yet.")

    def _convert(self) -> None:
        """Turn the old rights and the surplus into capital.

        Each payment h years away is scaled by 1 + x·min(h/years, 1), so that all is used.
        """
        fund = self._fund
        books = self._fund.books
        years = self.conversion_years
        members = books.members
        assets = books.reserve + books.surplus
        values = members.values()[members.living]
        discounting = members.demography.terms.discounting

        def near(times: Array) -> Array:
            shares = np.maximum(1 - times / years, 0)[:, None]
            return discounting.factors(books.valued_on[0], times) * shares

        sharing = values - members.weigh_payments(near, round(12 * years)) if years else values
        self._in_reserve = self.reserve.opening_share * np.maximum(assets, 0)
        # A change that has been declared keeps its day, and then falls on the converted rights.
        compensation = self._compensation()
        to_share = books.surplus - books.declared_cost - self._in_reserve - total(compensation)
        scale = ratio_or(0.0, to_share, total(sharing * books.declared.owed().by_row))
        fund.explain(
            "Old rights become capital. {:money} goes to the solidarity reserve. Payments that are "
            "{:g} or more years away change by {:+.2%}, and nearer ones by less.",
            self._in_reserve,
            years,
            scale,
        )
        books.adjust_each_row(
            np.maximum(scale * ratio_or(0.0, sharing, values), -0.99), "conversion"
        )
        if self.compensation:
            self._compensate(compensation)
        if fund.tracing:
            fund.see("solidarity_reserve", self._in_reserve)
        fund.send(messages.SurplusSharedOut())
        self._capitals = Capitals(books, self.spreading_years)
        self._last_day = books.tick
        self._has_filled = np.zeros(len(fund.paths), bool)
        self._weights: Array | None = None

    def _compensation(self) -> Array:
        """Give each living row's compensation, which is for the pay of its active members."""
        books = self._fund.books
        members = books.members
        if not self.compensation:
            return np.zeros((1, 1))
        people = members.demography
        month = books.tick // MONTH
        holders = members.holders(month=month)
        rows = range(members.living.start, members.living.stop)
        pay = [people.pay(row, month) if people.is_working(row, month) else 0.0 for row in rows]
        times_a_year = 12 / MONTHS_IN[people.members.contribution_every]
        shares = by_age(self.compensation, np.floor(holders.age[:, 0]), beyond=0)
        return np.asarray(
            holders.heads * (shares * times_a_year * pay)[:, None] * books.price_index
        )

    def _compensate(self, amounts: Array) -> None:
        books = self._fund.books
        self._fund.explain("Active members get {:money} in compensation.", total(amounts))
        with books.restating("compensation") as members:
            holders = members.holders()
            cost = holders.annuities() * books.declared.owed().by_row
            members.grant(ratio_or(0.0, amounts, cost))

    # Between allocations

    @receives(messages.ExchangingPension)
    def _note_exchange(self, fund: Fund, exchange: messages.ExchangingPension) -> None:
        if self._capitals:
            self._capitals.add(exchange.rows, exchange.worth, sign=-1.0)

    @receives(messages.RightsBought)
    def _note_premium(self, fund: Fund, bought: messages.RightsBought) -> None:
        if self._capitals:
            self._capitals.add(bought.rows, bought.worth)
            self._in_reserve = total([self._in_reserve, *np.maximum(bought.bonus_contribution, 0)])

    @receives(messages.Payday)
    def _note_pensions(self, fund: Fund, payday: messages.Payday) -> None:
        if self._capitals:
            rows, due = fund.books.members.payments(payday.month, len(fund.paths))
            self._capitals.add(rows, due, sign=-1.0)

    @receives(messages.AdjustingRights)
    def _note_values(self, fund: Fund, notice: messages.AdjustingRights) -> None:
        self._before = fund.books.members.values() if self._capitals else None

    @receives(messages.RightsAdjusted)
    def _note_adjustment(self, fund: Fund, notice: messages.RightsAdjusted) -> None:
        """Add a change in the value of rights to capital. The excess return pays for it."""
        if self._capitals and self._before is not None:
            self._capitals.add(slice(None), fund.books.members.values() - self._before)

    @receives(messages.MarketMoving)
    def _pass_time(self, fund: Fund, notice: messages.MarketMoving) -> None:
        if self._capitals:
            if self._weights is None and notice.move.ticks:  # before any of the period's return
                self._weights = self._exposures(self._capitals)
            self._capitals.earn(notice.move.cash_return)

    def _exposures(self, capitals: Capitals) -> Array:
        members = self._fund.books.members
        stakes = capitals.at_stake(self._months)
        if self.counts_future_premiums:
            outlook = self._fund.scenario.actuary.outlook
            inflation = outlook.inflation if outlook else _USUAL_INFLATION
            stakes = stakes + capitals.future_premiums(inflation)
        weights = np.zeros_like(members.pool.rights)
        profiles = members.holders().risk_profile(capitals.ages[:, None])
        weights[members.living] = capitals.by_age(self.exposure) * profiles * stakes
        return weights

    # The allocation

    def _allocate(self, book: Capitals) -> None:
        fund = self._fund
        books = self._fund.books
        rules = self.reserve
        assets = books.reserve + books.surplus
        years = (books.tick - self._last_day) / YEAR
        values, in_cash, protected = book.protected(book.by_age(self.protection))
        excess = assets - books.declared_cost - self._in_reserve - total(protected)
        absorbed = np.minimum(rules.loss_share * np.maximum(-excess, 0), self._in_reserve)
        reserve = self._in_reserve + rules.excess_share * np.maximum(excess, 0) - absorbed
        reserve = np.minimum(reserve, rules.cap * np.maximum(assets, 0))
        shared = self._share_out(
            excess + self._in_reserve - reserve, np.where(values > 0, protected, 0)
        )
        fund.explain(
            "After protection returns of {:money} above cash, the excess return is {:money}. The "
            "solidarity reserve takes {:money} of it.",
            total(protected - in_cash),
            excess,
            reserve - self._in_reserve,
        )
        capitals = protected + shared
        capitals, rates, self._in_reserve = self._pay_out(
            book, capitals, values, reserve, assets, years
        )
        if fund.tracing:
            fund.see("protection_return", total(protected - in_cash))
            fund.see("excess_return", excess)
            fund.see("solidarity_reserve", self._in_reserve)
            self._explain(book, in_cash, protected, shared, rates)
        self._capitals = None  # this adjustment is its own
        books.adjust_each_row(rates, "allocation")
        book.reset(capitals, values * (1 + rates))
        self._capitals = book
        self._weights = None
        self._last_day = books.tick
        share = ratio_or(0.0, self._in_reserve, assets)
        fund.record("reserve_dry", 1.0, where=self._has_filled & (share < _DRY * rules.cap))
        self._has_filled |= share >= 2 * _DRY * rules.cap
        fund.record("solidarity_reserve", share, keep="last")

    def _share_out(self, excess: Array, capitals: Array) -> Array:
        """Divide the excess return by exposure. The others bear what the floor spares a cohort."""
        assert self._weights is not None
        weights = self._weights[self._fund.books.members.living]
        shared, floored = kernels.share_out(excess, weights, capitals, float(self.worst_return))
        self._fund.record("floored", 1.0, where=floored)
        return shared

    def _pay_out(
        self,
        book: Capitals,
        capitals: Array,
        values: Array,
        reserve: Array,
        assets: Array,
        years: float,
    ) -> tuple[Array, Array, Array]:
        """Pay out of the reserve. Give the capitals, the changes in pensions, and what is left."""
        rates = book.rates(capitals, values)
        pensions = self._fund.books.members.pensions_within(self._months)
        falls = kernels.pension_falls(rates, pensions)
        rule = self.reserve.payout
        fund = self._fund
        claims = Claims(reserve, assets, years, np.maximum(capitals, 0), falls)
        paid, averted = fund.call(rule, rule.decide, claims)
        if np.shape(paid) != falls.shape:
            raise fund.refuse(rule, "must give what is paid by row and path, as `falls` is")
        in_all = total(paid)
        averted = fund.per_path(fund.checked(rule, averted))
        if not (sound := (in_all <= reserve * (1 + 1e-9)) & (paid.min(axis=0) >= 0)).all():
            raise fund.refuse(rule, "paid out less than nothing, or more than the reserve", sound)
        made = kernels.top_up_pensions(rates, falls, averted)
        book.put_off(rates, made)
        # What tops a pension up is paid within the period. Anything else buys pension at once.
        rates = kernels.raise_by_payout(
            made, np.ascontiguousarray(paid, float), falls, averted, values
        )
        self._fund.explain("It pays out {:money}, and keeps {:money}.", in_all, reserve - in_all)
        return capitals + paid, rates, reserve - in_all

    def _explain(
        self, book: Capitals, in_cash: Array, protected: Array, shared: Array, rates: Array
    ) -> None:
        ages = book.ages
        for row in sorted(
            {int(np.argmin(np.abs(ages - age))) for age in _QUOTED_AGES}, reverse=True
        ):
            if (capital := first(in_cash[row])) > 0:
                self._fund.explain(
                    "At {:.0f}, capital earns {:+.2%} in protection and {:+.2%} in excess return "
                    "above cash, and the pension changes by {:+.2%}.",
                    ages[row],
                    protected[row] / capital - 1,
                    shared[row] / capital,
                    rates[row],
                )
