"""Members, one process for each year of birth."""

import functools
from collections.abc import Iterator
from typing import get_args

import attrs
import numpy as np
import simpy

from fundsim.accounting.ledger import Account
from fundsim.actuarial.annuities import MONTHS_IN
from fundsim.clock import MONTH, Action, Process
from fundsim.core.arrays import Amount, Array, only, read_only, total
from fundsim.engine.fund import Fund
from fundsim.engine.offer import Offer, Purchase
from fundsim.liabilities import Holdings, LiabilityAssumptions, MemberBook, Members, Part

from .agenda import (
    CONTRIBUTION,
    CONVERSION,
    DYING_OUT,
    JOINING,
    RECALCULATION,
    RESET,
    RETIREMENT,
    ScheduledAction,
)

_PARTS: tuple[Part, ...] = get_args(Part)


@attrs.frozen
class Membership:
    """Starts a cohort for everyone who is a member at some time in the run."""

    members: Members

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        birthdays = [DYING_OUT, JOINING, RETIREMENT]
        birthdays += [RESET] * any(
            hasattr(product, "guarantee_years") for _, product in terms.products
        )
        birthdays += [CONVERSION] * terms.has_market_part + [RECALCULATION] * bool(
            self.members.retirement_shift
        )
        for birthday in birthdays:
            yield ScheduledAction.in_advance(birthday, 12, "members", terms)
        apart = MONTHS_IN[self.members.contribution_every]
        yield ScheduledAction.in_advance(CONTRIBUTION, apart, "members", terms)

    def run(self, fund: Fund) -> Process:
        assert isinstance(fund.book, MemberBook)
        for number in range(len(fund.book.demography.opening_ages)):
            fund.start_process(Cohort(fund, fund.book, number).run())
        yield from ()


class Cohort:
    """Everyone born in one year. They own a row of rights in the book, or one for each sex."""

    def __init__(self, fund: Fund, book: MemberBook, number: int) -> None:
        self._fund, self._book, self._number = fund, book, number
        self._people = people = book.demography
        self._rows = range(people.rows(number).start, people.rows(number).stop)
        self._opening_age = people.opening_ages[number]
        self._pension_age = people.pension_ages[number]
        self._retirement_age = people.retirement_ages[number]

    def run(self) -> Process:
        """Join, work, retire and die out. The payroll pays the pension in between."""
        fund, members = self._fund, self._people.members
        joins, retires, dies_out = map(
            self._month_at, (members.entry_age, self._retirement_age, members.maximum_age)
        )
        if not self._people.sizes[self._rows].any():
            return
        if joins >= 0:
            yield self._morning(joins, JOINING)
            self._book.admit(self._number)
            fund.explain("{:,.0f} members join.", self._people.sizes[self._rows].sum())
        for birthday in range(max(joins, 0), retires + 1, 12):
            yield from self._review_rights(birthday)
            for month in range(
                birthday, min(birthday + 12, retires), MONTHS_IN[members.contribution_every]
            ):
                if members.contribution or members.file or members.women or members.men:
                    yield self._morning(month, CONTRIBUTION)
                    for row in self._rows:
                        self._contribute(row, month)
        if retires >= 0:
            yield self._morning(retires, RETIREMENT)
            self._retire(retires)
        yield self._morning(dies_out, DYING_OUT)
        self._book.close(self._number)
        fund.explain("No pension is paid from the age of {}.", members.maximum_age)

    def shop(
        self, row: int, contribution: float, month: int
    ) -> tuple[dict[Part, Array], Array, Array]:
        """What a contribution buys, what that costs by the tariff, and what it is worth."""
        fund, book, curve = self._fund, self._book, self._fund.economy.curve
        held, age = book.on_sale(month), self._opening_age + month // 12

        prices: dict[Part, Array] = {}

        def price(part: Part) -> Array:
            if part not in prices:
                prices[part] = read_only(book.price(held, part, self._number, curve, month))
            return prices[part]

        def price_at(rate: float) -> Array:
            return book.price_at(rate, held, self._number, month)

        offer = Offer(fund, age, max(self._pension_age - age, 0), contribution, price, price_at)
        answer = fund.guard.call(held.product, held.product.decide, offer)
        purchase = answer if isinstance(answer, Purchase) else Purchase(lifelong=answer)
        pensions, cost, worth = {}, list[Array](), list[Array]()
        for part in _PARTS:
            if (pension := getattr(purchase, part)) is not None or (
                answer is None and part == "lifelong"
            ):
                pension = fund.guard.per_path(
                    only(fund.ledger.running, fund.guard.checked(held.product, pension))
                )
                self._check_part(held, part, offer)
                pensions[part] = pension
                cost.append(pension * price(part))
                worth.append(pension * book.worth(held, part, row, curve, month))
        if not pensions:
            cost = worth = [np.zeros(len(fund.paths))]
        return pensions, total(cost), total(worth)

    def _check_part(self, held: Holdings, part: Part, offer: Offer) -> None:
        if part == "rolling" and offer.years_to_pension < held.tranches.years:
            raise self._fund.guard.refuse(
                held.product, "sold a tranche that resets after the pension age"
            )
        if part == "market" and not self._book.has_units:
            raise self._fund.guard.refuse(
                held.product, "sold market units, and needs a [market_portfolio]"
            )

    def _contribute(self, row: int, month: int) -> None:
        fund, book = self._fund, self._book
        contribution = self._people.contribution(row, month)
        pensions, cost, worth = self.shop(row, contribution, month)
        for part, pension in pensions.items():
            book.buy(book.on_sale(month), part, row, pension, month)

        if fund.trace and list(pensions) == ["lifelong"]:
            fund.decision("pension", pensions["lifelong"])

        heads = book.population.heads(slice(row, row + 1), month)[0]
        paid, cost = heads * contribution, heads * cost
        bonus_part, tariff_result = paid - cost, cost - heads * worth
        fund.post(Account.CASH, Account.RESERVE, cost, "contributions")
        fund.post(Account.CASH, Account.SURPLUS, bonus_part, "contributions")
        # The tariff was fixed earlier, and is unisex. The surplus takes the difference.
        fund.explain("On today's curve, a member's purchase is worth {:money}.", worth)
        fund.post(Account.RESERVE, Account.SURPLUS, tariff_result, "tariff")
        fund.guarantees_changed()
        fund.count("tariff_result", tariff_result)
        fund.count("contributions", paid)
        if fund.generations:
            guaranteed = [pension for part, pension in pensions.items() if part != "market"]
            fund.generations.contributed(row, paid, bonus_part, tariff_result, guaranteed)

    def _review_rights(self, month: int) -> Process:
        """Every exchange is at today's value, and leaves the surplus as it was."""
        book, first = self._book, self._rows[0]
        years_left = self._pension_age - self._opening_age - month // 12
        choosing = month == self._month_at(min(self._pension_age, self._retirement_age))
        at_once = choosing or years_left <= 0
        for held in book.holdings:
            if due := [
                year for year in held.tranches.resets_of(first) if at_once or year == month // 12
            ]:
                yield self._morning(month, RESET)
                for row in self._rows:
                    for year in due:
                        self._reset(
                            held,
                            row,
                            month,
                            year,
                            rolls=years_left > held.tranches.years and not at_once,
                        )
        for held in book.holdings:
            steps = held.terms.conversion
            share = 1.0 if at_once else steps[years_left - 1] if years_left <= len(steps) else 0.0
            if share and first in held.units.pensions:
                yield self._morning(month, CONVERSION)
                for row in self._rows:
                    units = book.take_units(held, row, share)
                    self._fund.explain("{:.1%} of the market units are sold.", share)
                    self._exchange(held, row, month, units, 1.0, "lifelong")
                self._fund.guarantees_changed()
        if choosing and self._retirement_age != self._pension_age:
            yield self._morning(month, RECALCULATION)
            before = book.pensions(self._number, month)
            book.move_retirement(self._number, self._fund.economy.curve, month)
            after = book.pensions(self._number, month)
            if self._fund.generations:
                self._fund.generations.recalculated(self._people.rows(self._number), before, after)
            self._fund.explain(
                "From {} instead of {}, a pension of {:money} a year becomes {:money}.",
                self._retirement_age,
                self._pension_age,
                before,
                after,
            )

    def _reset(self, held: Holdings, row: int, month: int, year: int, *, rolls: bool) -> None:
        pension = self._book.take_tranche(held, row, year)
        bond = (
            1.0 if year == month // 12 else self._book.bond(self._fund.economy.curve, month, year)
        )
        self._exchange(held, row, month, pension, bond, "rolling" if rolls else "lifelong")

    def _exchange(
        self, held: Holdings, row: int, month: int, pension: Array, discount: Amount, part: Part
    ) -> None:
        """Turn a pension that counts no further interest into one that does."""
        worth = functools.partial(
            self._book.worth, row=row, curve=self._fund.economy.curve, month=month
        )
        raised = pension * (discount * worth(held, "market")) / worth(held, part)
        self._book.buy(held, part, row, raised, month)
        term = f"for {held.tranches.years} years" if part == "rolling" else "for life"
        self._fund.explain(
            "With today's interest locked {}, {:money} a year becomes {:money}.",
            term,
            pension,
            raised,
        )

    def _retire(self, month: int) -> None:
        fund, book = self._fund, self._book
        pension = total(
            book.pensions(self._number, month) * self._people.shares(self._number, month)
        )
        real = pension / fund.price_index
        running = fund.ledger.running
        book.first_pension = (
            real if running is None else np.where(running, real, book.first_pension)
        )
        if fund.trace:
            heads = total(book.population.heads(self._people.rows(self._number), month))
            fund.explain("{:,.0f} members retire on {:money} a year each.", heads, pension)

    def _month_at(self, age: int) -> int:
        return 12 * (age - self._opening_age)

    def _morning(self, month: int, action: Action) -> simpy.Event:
        if self._fund.trace:
            action = attrs.evolve(action, agent=f"cohort {self._people.born(self._number)}")
        return self._fund.timeline.at(month * MONTH + 1, action)
