"""The allocator shares the fund's whole return out between the cohorts and a solidarity reserve.

That reserve is a part of the surplus. So is any return that has yet to be allocated.
"""

import types
from collections.abc import Iterator

import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array, first, ratio_or, total
from fundsim.core.schedule import Calendar
from fundsim.core.ticks import MONTH, YEAR, parse_period, tick_of
from fundsim.core.timeline import Process
from fundsim.engine import notices
from fundsim.engine.fund import Fund
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import Claims, Solidarity
from fundsim.results.metrics import SOLIDARITY_METRICS

from .agenda import ALLOCATION, CHANGE_OF_CONTRACT
from .agent import Agent, ScheduledAction
from .capitals import Capitals

_DRY = 0.01  # of the reserve's cap
_QUOTED_AGES = (30, 50, 70)


class Allocator(Agent):
    name = "allocator"
    metrics = types.MappingProxyType(SOLIDARITY_METRICS)

    def __init__(self, contract: Solidarity, inflation: float) -> None:
        self._contract = contract
        self._inflation = inflation
        self._months = max(parse_period(contract.every) // MONTH, 1)
        self._capitals: Capitals | None = None

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        starts = self._contract.starts
        day = max(tick_of(starts, terms.start) - 1, 0) if starts else 0
        yield ScheduledAction(CHANGE_OF_CONTRACT, Calendar((day,), "once"), "solidarity.starts")
        yield ScheduledAction.scheduled(ALLOCATION, self._contract, "solidarity", terms)

    def run(self, fund: Fund) -> Process:
        """Convert the old rights, and from then on allocate each period's return."""
        self._fund = fund
        fund.start_process(self._allocate_regularly())
        for day in fund.meetings(CHANGE_OF_CONTRACT):
            yield day
            self._convert()

    def _allocate_regularly(self) -> Process:
        for day in self._fund.meetings(ALLOCATION):
            yield day
            if self._capitals and self._fund.books.tick > self._last_day:
                self._allocate(self._capitals)
            else:
                self._fund.explain("There is no return to allocate yet.")

    def _convert(self) -> None:
        """Each payment h years away is scaled by 1 + x·min(h/years, 1), so that all is used."""
        fund = self._fund
        books = self._fund.books
        years = self._contract.conversion_years
        members = books.members
        assets = books.reserve + books.surplus
        values = members.values()[members.living]
        discounting = members.demography.terms.discounting

        def near(times: Array) -> Array:
            shares = np.maximum(1 - times / years, 0)[:, None]
            return discounting.factors(books.valued_on[0], times) * shares

        sharing = values - members.weigh_payments(near, round(12 * years)) if years else values
        self._reserve = self._contract.reserve.opening_share * np.maximum(assets, 0)
        # A change that has been declared keeps its day, and then falls on the converted rights.
        to_share = books.surplus - books.declared_cost - self._reserve
        scale = ratio_or(0.0, to_share, total(sharing * books.declared.owed().by_row))
        fund.explain(
            "Old rights become capital. {:money} goes to the solidarity reserve. Payments that are "
            "{:g} or more years away change by {:+.2%}, and nearer ones by less.",
            self._reserve,
            years,
            scale,
        )
        books.adjust_each_row(
            np.maximum(scale * ratio_or(0.0, sharing, values), -0.99), "conversion"
        )
        fund.send(notices.SurplusSharedOut())
        self._capitals = Capitals(books, self._contract.spreading_years)
        self._last_day = books.tick
        self._has_filled = np.zeros(len(fund.paths), bool)
        self._weights: Array | None = None

    # Between allocations

    @receives(notices.RightsBought)
    def _note_premium(self, fund: Fund, bought: notices.RightsBought) -> None:
        if self._capitals:
            self._capitals.add(bought.rows, bought.worth)
            self._reserve = total([self._reserve, *np.maximum(bought.bonus_contribution, 0)])

    @receives(notices.Payday)
    def _note_pensions(self, fund: Fund, payday: notices.Payday) -> None:
        if self._capitals:
            rows, due = fund.books.members.payments(payday.month, len(fund.paths))
            self._capitals.add(rows, due, sign=-1.0)

    @receives(notices.AdjustingRights)
    def _note_values(self, fund: Fund, notice: notices.AdjustingRights) -> None:
        self._before = fund.books.members.values() if self._capitals else None

    @receives(notices.RightsAdjusted)
    def _note_adjustment(self, fund: Fund, notice: notices.RightsAdjusted) -> None:
        """Longer lives, for one, add to a cohort's capital, and the excess return pays for it."""
        if self._capitals and self._before is not None:
            self._capitals.add(slice(None), fund.books.members.values() - self._before)

    @receives(notices.MarketMoving)
    def _pass_time(self, fund: Fund, notice: notices.MarketMoving) -> None:
        if self._capitals:
            if self._weights is None and notice.move.ticks:  # before any of the period's return
                self._weights = self._exposures(self._capitals)
            self._capitals.earn(notice.move.cash_return)

    def _exposures(self, capitals: Capitals) -> Array:
        members = self._fund.books.members
        stakes = capitals.at_stake(self._months)
        if self._contract.counts_future_premiums:
            stakes = stakes + capitals.future_premiums(self._inflation)
        weights = np.zeros_like(members.pool.rights)
        weights[members.living] = capitals.by_age(self._contract.exposure) * stakes
        return weights

    # The allocation

    def _allocate(self, book: Capitals) -> None:
        fund = self._fund
        books = self._fund.books
        rules = self._contract.reserve
        assets = books.reserve + books.surplus
        years = (books.tick - self._last_day) / YEAR
        values, in_cash, protected = book.protected(book.by_age(self._contract.protection))
        excess = assets - books.declared_cost - self._reserve - total(protected)
        absorbed = np.minimum(rules.loss_share * np.maximum(-excess, 0), self._reserve)
        reserve = self._reserve + rules.excess_share * np.maximum(excess, 0) - absorbed
        reserve = np.minimum(reserve, rules.cap * np.maximum(assets, 0))
        shared = self._share_out(
            excess + self._reserve - reserve, np.where(values > 0, protected, 0)
        )
        fund.explain(
            "After protection returns of {:money} above cash, the excess return is {:money}. The "
            "solidarity reserve takes {:money} of it.",
            total(protected - in_cash),
            excess,
            reserve - self._reserve,
        )
        capitals = protected + shared
        capitals, rates, self._reserve = self._pay_out(
            book, capitals, values, reserve, assets, years
        )
        if fund.tracing:
            self._explain(book, in_cash, protected, shared, rates)
        self._capitals = None  # this adjustment is its own
        books.adjust_each_row(rates, "allocation")
        book.reset(capitals, values * (1 + rates))
        self._capitals = book
        self._weights = None
        self._last_day = books.tick
        share = ratio_or(0.0, self._reserve, assets)
        fund.record("reserve_dry", 1.0, where=self._has_filled & (share < _DRY * rules.cap))
        self._has_filled |= share >= 2 * _DRY * rules.cap
        fund.record("solidarity_reserve", share, keep="last")

    def _share_out(self, excess: Array, capitals: Array) -> Array:
        """By exposure. What the floor spares one cohort, the others bear."""
        assert self._weights is not None
        weights = self._weights[self._fund.books.members.living]
        shared, floored = kernels.share_out(
            excess, weights, capitals, float(self._contract.worst_return)
        )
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
        """Gives the capitals, the changes in pensions, and what is left in the reserve."""
        rates = book.rates(capitals, values)
        pensions = self._fund.books.members.pensions_within(self._months)
        falls = kernels.pension_falls(rates, pensions)
        rule = self._contract.reserve.payout
        guard = self._fund.books.guard
        claims = Claims(reserve, assets, years, np.maximum(capitals, 0), falls)
        paid, averted = guard.call(rule, rule.decide, claims)
        if np.shape(paid) != falls.shape:
            raise guard.refuse(rule, "must give what is paid by row and path, as `falls` is")
        in_all = total(paid)
        averted = guard.per_path(guard.checked(rule, averted))
        if not (sound := (in_all <= reserve * (1 + 1e-9)) & (paid.min(axis=0) >= 0)).all():
            raise guard.refuse(rule, "paid out less than nothing, or more than the reserve", sound)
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
