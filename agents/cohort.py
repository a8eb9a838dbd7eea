"""Members, one process for each year of birth."""

from collections.abc import Iterator

import attrs
import simpy

from fundsim.actuarial.annuities import MONTHS_IN
from fundsim.arrays import only, read_only
from fundsim.clock import MONTH, Action, Process
from fundsim.fund import Fund
from fundsim.ledger import Account
from fundsim.liabilities import MemberBook, Members, Terms
from fundsim.policies import Product
from fundsim.view import Offer

from .agenda import CONTRIBUTION, DYING_OUT, JOINING, RETIREMENT, Duty


@attrs.frozen
class Membership:
    """Starts a cohort for everyone who is a member at some time in the run."""

    members: Members
    product: Product

    def duties(self, terms: Terms) -> Iterator[Duty]:
        for birthday in (DYING_OUT, JOINING, RETIREMENT):
            yield Duty.in_advance(birthday, 12, "members", terms)
        apart = MONTHS_IN[self.members.contribution_every]
        yield Duty.in_advance(CONTRIBUTION, apart, "members", terms)

    def run(self, fund: Fund) -> Process:
        assert isinstance(fund.book, MemberBook)
        for row, age in enumerate(fund.book.opening_ages.tolist()):
            fund.start_process(Cohort(fund, fund.book, self.product, row, age).run())
        yield from ()


@attrs.frozen
class Cohort:
    """Everyone born in one year. They own one row of rights in the book."""

    fund: Fund
    book: MemberBook
    product: Product
    row: int
    opening_age: int

    def run(self) -> Process:
        """Join, contribute, retire and die out. The payroll pays the pension in between."""
        members = self.book.members
        joins, retires, dies_out = (
            12 * (age - self.opening_age)
            for age in (members.entry_age, members.pension_age, members.maximum_age)
        )
        if joins >= 0:
            yield self._morning(joins, JOINING)
            self.book.admit(self.row)
            self.fund.explain("{:,.0f} members join.", members.entrants)
        for month in range(max(joins, 0), retires, MONTHS_IN[members.contribution_every]):
            yield self._morning(month, CONTRIBUTION)
            self._contribute(month)
        if retires >= 0:
            yield self._morning(retires, RETIREMENT)
            self.fund.explain(
                "{:,.0f} members retire on {:money} a year each.",
                self.book.alive[self.row, retires],
                self.book.pool.rights[self.row],
            )
        yield self._morning(dies_out, DYING_OUT)
        self.book.close(self.row)
        self.fund.explain("No pension is paid from the age of {}.", members.maximum_age)

    def _contribute(self, month: int) -> None:
        fund, members = self.fund, self.book.members
        age, headcount = self.opening_age + month // 12, self.book.alive[self.row, month]
        yearly = members.contribution * (1 + members.contribution_growth) ** (month // 12)
        contribution = yearly * MONTHS_IN[members.contribution_every] / 12
        price, value = self.book.quote(self.row, fund.economy.curve, month)

        offer = Offer(fund, age, members.pension_age - age, contribution, read_only(price))
        pension = only(fund.ledger.running, fund.guard.per_path(fund.ask(self.product, offer)))
        self.book.pool.add_right(self.row, pension)

        bought = headcount * pension
        cost = bought * price
        fund.post(Account.CASH, Account.RESERVE, cost, "contributions")
        fund.post(Account.CASH, Account.SURPLUS, headcount * contribution - cost, "contributions")
        # The tariff was fixed earlier. If rates have moved since, the surplus takes the difference.
        fund.explain("On today's curve, 1 a year is worth {:.3f}.", value)
        tariff_result = cost - bought * value
        fund.post(Account.RESERVE, Account.SURPLUS, tariff_result, "tariff")
        fund.count("tariff_result", tariff_result)
        fund.count("contributions", headcount * contribution)
        fund.guarantees_changed()

    def _morning(self, month: int, action: Action) -> simpy.Event:
        if self.fund.trace:
            action = attrs.evolve(action, agent=f"cohort {self.fund.start.year - self.opening_age}")
        return self.fund.timeline.at(month * MONTH + 1, action)
