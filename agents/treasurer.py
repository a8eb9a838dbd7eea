"""The treasurer pays the tax and the bills."""

from collections.abc import Iterator

from fundsim.core.schedule import Schedule
from fundsim.core.ticks import MONTH, YEAR
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import MarketJumped
from fundsim.policies import Expenses, Tax

from .agenda import EXPENSES, TAX, TAX_PAYMENT
from .agent import Agent


class Treasurer(Agent):
    name = "treasurer"
    words = Words(
        causes={
            "tax": "The fund owes tax on its investment gains, and losses count against it.",
            "tax payment": (
                "The tax year has ended, so the tax that has built up on its gains is due."
            ),
            "expenses": (
                "Running the fund costs money, which the surplus pays for the time since the last "
                "bill."
            ),
        },
    )

    def __init__(self, tax: Tax, expenses: Expenses) -> None:
        self.tax = tax
        self._expenses = expenses

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if self.tax.accrues:
            yield ScheduledAction(TAX)
        if self.tax.rate and self.tax.settlement in ("annual", "accrued"):
            year_ends = Schedule(every="year", on=self.tax.on)
            yield ScheduledAction.scheduled(TAX_PAYMENT, year_ends, "tax", terms)
        if self._expenses:
            yield ScheduledAction(EXPENSES)

    def run(self, fund: Fund) -> Process:
        """Book tax as gains arise, pay it once a year, and pay the expenses at each close."""
        self._fund = fund
        fund.start_process(self._close_tax_years())
        fund.start_process(self._pay_expenses())
        for close in fund.meetings(TAX):
            yield close
            self._accrue_tax()

    @receives(MarketJumped)
    def _tax_at_once(self, fund: Fund, jump: MarketJumped) -> None:
        self._accrue_tax()

    def _accrue_tax(self) -> None:
        if self.tax.accrues:
            self._book_tax()
            if self.tax.settlement == "immediate":
                self._pay_tax()

    def _close_tax_years(self) -> Process:
        for year_end in self._fund.meetings(TAX_PAYMENT):
            yield year_end
            if not self.tax.accrues:
                self._book_tax()
            self._pay_tax()

    def _book_tax(self) -> None:
        fund = self._fund
        books = fund.books
        gains = self.tax.assessed(books.untaxed_gains)
        books.assess(gains)
        tax = self.tax.rate * gains
        fund.explain("Tax is {:.1%} of gains of {:money}: {:money}.", self.tax.rate, gains, tax)
        if not self.tax.accrues:
            fund.explain("Gains of {:money} are carried forward.", books.untaxed_gains)
        fund.post(Account.SURPLUS, Account.TAX, tax, "tax")

    def _pay_tax(self) -> None:
        fund = self._fund
        payable = self._fund.books[Account.TAX]
        payment = self.tax.payment(payable)
        fund.explain("Tax payable stands at {:money}, and {:money} is paid.", payable, payment)
        fund.post(Account.TAX, Account.CASH, payment, "tax")

    def _pay_expenses(self) -> Process:
        fund = self._fund
        books = self._fund.books
        last_paid = 0
        for close in fund.meetings(EXPENSES):
            yield close
            members = books.liabilities.headcount((books.tick - 1) // MONTH)
            report = fund.look(as_booked=True, true=True)
            due = self._expenses.due(report, members, (books.tick - last_paid) / YEAR)
            fund.post(Account.SURPLUS, Account.CASH, due, "expenses")
            last_paid = books.tick
