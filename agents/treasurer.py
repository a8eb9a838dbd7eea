"""The treasurer pays the tax and the bills."""

from collections.abc import Iterator

import attrs

from fundsim.accounting.ledger import Account
from fundsim.clock import MONTH, YEAR, Process, Schedule
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import Expenses, Tax

from .agenda import EXPENSES, TAX, TAX_PAYMENT, ScheduledAction


@attrs.frozen
class Treasurer:
    tax: Tax
    expenses: Expenses

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if self.tax.accrues:
            yield ScheduledAction(TAX)
        if self.tax.rate and self.tax.settlement in ("annual", "accrued"):
            yield ScheduledAction.scheduled(
                TAX_PAYMENT, Schedule(every="year", on=self.tax.on), "tax", terms
            )
        if self.expenses:
            yield ScheduledAction(EXPENSES)

    def run(self, fund: Fund) -> Process:
        fund.start_process(self._close_tax_years(fund))
        fund.start_process(self._pay_expenses(fund))
        for close in fund.meetings(TAX):
            yield close
            self.accrue_tax(fund)

    def accrue_tax(self, fund: Fund) -> None:
        self._book_tax(fund)
        if self.tax.settlement == "immediate":
            self._pay_tax(fund)

    def _close_tax_years(self, fund: Fund) -> Process:
        for year_end in fund.meetings(TAX_PAYMENT):
            yield year_end
            if not self.tax.accrues:
                self._book_tax(fund)
            self._pay_tax(fund)

    def _book_tax(self, fund: Fund) -> None:
        gains = self.tax.assessed(fund.ledger.untaxed_gains)
        fund.ledger.untaxed_gains -= gains
        tax = self.tax.rate * gains
        fund.explain("Tax is {:.1%} of gains of {:money}: {:money}.", self.tax.rate, gains, tax)
        if not self.tax.accrues:
            fund.explain("Gains of {:money} are carried forward.", fund.ledger.untaxed_gains)
        fund.post(Account.SURPLUS, Account.TAX, tax, "tax")

    def _pay_tax(self, fund: Fund) -> None:
        payable = fund.ledger[Account.TAX]
        payment = self.tax.payment(payable)
        fund.explain("Tax payable stands at {:money}, and {:money} is paid.", payable, payment)
        fund.post(Account.TAX, Account.CASH, payment, "tax")

    def _pay_expenses(self, fund: Fund) -> Process:
        for close in fund.meetings(EXPENSES):
            yield close
            members = fund.book.headcount((fund.timeline.tick - 1) // MONTH)
            due = self.expenses.due(fund.truth(), members, fund.move.ticks / YEAR)
            fund.post(Account.SURPLUS, Account.CASH, due, "expenses")
