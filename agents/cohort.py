"""Members, one process for each year of birth and group."""

from collections.abc import Iterator

import attrs
import numpy as np
import simpy

from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array, only, total
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Process
from fundsim.engine.fund import Fund
from fundsim.engine.offer import BUILT_IN_RIGHTS, Offer, Purchase
from fundsim.liabilities import Exchange, Holders, PriceList, ProductRights, Right
from fundsim.liabilities.annuities import MONTHS_IN
from fundsim.messages import PensionsRecalculated

from .agenda import (
    CONTRIBUTION,
    CONVERSION,
    DYING_OUT,
    JOINING,
    MATURITY,
    RECALCULATION,
    RESET,
    RETIREMENT,
)
from .purchases import Purchases, RowsPurchase


class Cohort:
    """Everyone who was born in one year and is in one group. They own a row for each sex."""

    def __init__(self, fund: Fund, subcohort: int, purchases: Purchases) -> None:
        self.level: Amount = 1.0
        """Multiplies the contributions that the scenario gives."""
        self._fund = fund
        self._book = fund.books.members
        self._subcohort = subcohort
        self._purchases = purchases
        self._own_actions: dict[str, Action] = {}
        people = self._book.demography
        self._people = people
        self._cohort, self._group = people.table.cohort_and_group(subcohort)
        self._rows = people.table.of_subcohort(subcohort)
        self._opening_age = people.opening_ages[self._cohort]
        self._pension_age = people.pension_ages[self._cohort]
        self._retirement_age = people.retirement_ages[subcohort]

    def run(self) -> Process:
        """Join, work, retire and die out. The payroll pays the pension in between."""
        fund = self._fund
        members = self._people.members
        joins = self._month_at(members.entry_age)
        retires = self._month_at(self._retirement_age)
        dies_out = self._month_at(members.closing_age)
        if not self._people.sizes[self._rows].any():
            return
        if joins >= 0:
            yield self._morning(joins, JOINING)
            self._book.admit(self._cohort)
            fund.explain("{:,.0f} members join.", self._people.sizes[self._rows].sum())
        yield from self._work(max(joins, 0), retires)
        if retires >= 0:
            yield from self._review_rights(retires)
            yield self._morning(retires, RETIREMENT)
            self._retire(retires)
        if self._book.has_own_rights:
            for birthday in range(max(retires + 12, 0), dies_out, 12):
                yield from self._review_rights(birthday)
        yield self._morning(dies_out, DYING_OUT)
        self._book.close(self._cohort)
        fund.explain("No pension is paid from the age of {}.", members.closing_age)

    def _work(self, first_month: int, retires: int) -> Process:
        members = self._people.members
        for birthday in range(first_month, retires, 12):
            yield from self._review_rights(birthday)
            for month in range(birthday, birthday + 12, MONTHS_IN[members.contribution_every]):
                if members.pays_in:
                    yield self._morning(month, CONTRIBUTION)
                    for row in range(self._rows.start, self._rows.stop):
                        self._pay_in(row, month)

    def _pay_in(self, row: int, month: int) -> None:
        people = self._people
        due: Amount = self.level * people.contribution(row, month)
        if not people.has_pay:
            self._purchases.place(self._order(row, month, due, None))
            return
        prices = self._fund.books.price_index
        if people.members.contribution_share is not None:
            due = due * prices
        self._purchases.place(self._order(row, month, due, prices * people.pay(row, month)))

    # Paying in

    def contribute(
        self, row: int, month: int, contribution: Amount, pay: Amount | None = None
    ) -> tuple[dict[str, Array], Array]:
        """Pay in for a row, and give what each member has bought of each right, and its worth."""
        order = self._order(row, month, contribution, pay)
        return order.amounts, self._purchases.post([order])[0]

    def _order(
        self, row: int, month: int, contribution: Amount, pay: Amount | None
    ) -> RowsPurchase:
        fund = self._fund
        prices = self._book.prices(self._subcohort, month)
        amounts = self._choose(prices, month, contribution, pay)
        costs = [amount * prices.of(name) for name, amount in amounts.items()]
        cost = total(costs or [np.zeros(len(fund.paths))])
        if fund.tracing and list(amounts) == ["lifelong"]:
            fund.decision("pension", amounts["lifelong"])
        return RowsPurchase(row, month, prices.held, amounts, contribution, cost)

    def _choose(
        self, prices: PriceList, month: int, contribution: Amount, pay: Amount | None
    ) -> dict[str, Array]:
        """Ask the product what a contribution buys, and check its answer."""
        fund = self._fund
        product = prices.held.product
        age = self._opening_age + month // 12
        offer = fund.offer(age, max(self._pension_age - age, 0), contribution, prices, pay)
        offer.group = self._group
        answer = fund.call(product, product.decide, offer)
        bought = {"lifelong": answer}
        if isinstance(answer, Purchase):
            bought = {name: getattr(answer, name) for name in BUILT_IN_RIGHTS}
            bought = {name: amount for name, amount in bought.items() if amount is not None}
            if problem := self._objection(answer, prices.held, offer):
                raise fund.refuse(product, problem)
            bought |= answer.own
        return {
            name: fund.per_path(only(fund.running, fund.checked(product, amount)))
            for name, amount in bought.items()
        }

    def _objection(self, purchase: Purchase, held: ProductRights, offer: Offer) -> str | None:
        """Say why a purchase cannot be booked, or give `None` if it can."""
        if purchase.rolling is not None and offer.years_to_pension < held.rolling.years:
            return "sold a tranche that resets after the pension age"
        if purchase.market is not None and not self._book.has_units:
            return "sold market units, and needs a [market_portfolio]"
        if unknown := [name for name in purchase.own if name not in held.own]:
            return f'sold "{unknown[0]}", which is not in its `own_rights`'
        return None

    # Birthdays

    def _review_rights(self, month: int) -> Process:
        """Make the exchanges that are due on a birthday, and recalculate a moved pension.

        Every exchange is at today's value, and leaves the surplus as it was.
        """
        for action, held, right in self._rights():
            if not right.is_empty and right.is_due(self._holders(self._rows, month)):
                yield self._morning(month, action)
                self._exchange(held, right, month)
        choosing = month == self._month_at(min(self._pension_age, self._retirement_age))
        if choosing and self._retirement_age != self._pension_age:
            yield self._morning(month, RECALCULATION)
            self._recalculate(month)

    def _rights(self) -> Iterator[tuple[Action, ProductRights, Right]]:
        """Yield the rights that can change on a birthday, in the order of the day."""
        holdings = self._book.holdings
        yield from ((RESET, held, held.rolling) for held in holdings)
        yield from ((CONVERSION, held, held.units) for held in holdings)
        yield from ((MATURITY, held, own) for held in holdings for own in held.own.values())

    def _exchange(self, held: ProductRights, right: Right, month: int) -> None:
        books = self._fund.books
        guarantees_change = not right.is_hedged
        for row in range(self._rows.start, self._rows.stop):
            holders = self._holders(slice(row, row + 1), month)
            for exchange in right.on_birthday(holders):
                self._explain(exchange, books.settle(held, holders, exchange), held)
                guarantees_change |= exchange.into == "cash"
        if guarantees_change:
            books.guarantees_changed()

    def _explain(self, exchange: Exchange, received: Array, held: ProductRights) -> None:
        explain = self._fund.explain
        if exchange.into == "cash":
            explain("Each member is paid {:money}.", received)
        elif exchange.pension is None:
            explain(
                "{:money} buys a pension of {:money} a year for life.", exchange.value, received
            )
        else:
            term = f"for {held.rolling.years} years" if exchange.into == "rolling" else "for life"
            sentence = "With today's interest locked {}, {:money} a year becomes {:money}."
            explain(sentence, term, exchange.pension, received)

    def _recalculate(self, month: int) -> None:
        before = self._book.pensions(self._rows, month)
        self._book.move_retirement(self._subcohort)
        after = self._book.pensions(self._rows, month)
        self._fund.send(PensionsRecalculated(self._rows, before, after))
        self._fund.explain(
            "From {} instead of {}, a pension of {:money} a year becomes {:money}.",
            self._retirement_age,
            self._pension_age,
            before,
            after,
        )

    def _retire(self, month: int) -> None:
        fund = self._fund
        book = self._book
        book.retire(self._subcohort, month, fund.books.tick)
        if fund.tracing:
            heads = total(book.population.heads(self._rows, month))
            pensions = (right.pensions(self._holders(self._rows, month)) for right in book.rights)
            by_row = total(each for each in pensions if each is not None)
            pension = total(by_row * self._people.shares(self._rows, month))
            fund.explain("{:,.0f} members retire on {:money} a year each.", heads, pension)

    def _holders(self, rows: slice, month: int) -> Holders:
        curve = self._fund.books.curve if self._book.valued_on is None else None
        return self._book.holders(rows, month, curve=curve, narrator=self._fund)

    def _month_at(self, age: int) -> int:
        return 12 * (age - self._opening_age)

    def _morning(self, month: int, action: Action) -> simpy.Event:
        if action.name not in self._own_actions:
            label = f"cohort {self._people.born(self._cohort)}"
            if self._group:
                label += f", {self._group}"
            self._own_actions[action.name] = attrs.evolve(action, agent=label)
        return self._fund.at(month * MONTH + 1, self._own_actions[action.name])
