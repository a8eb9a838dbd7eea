"""The payroll pays all pensions at once, so that no cohort has to wake for them."""

from collections.abc import Iterator

import attrs

from fundsim.accounting.ledger import Account
from fundsim.actuarial import Payments
from fundsim.clock import MONTH, Process, Schedule
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions

from .agenda import ARREARS, PENSIONS, ScheduledAction


@attrs.frozen
class Payroll:
    payments: Payments

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if self.payments.timing == "advance":
            yield ScheduledAction.in_advance(
                PENSIONS, self.payments.months_apart, "payments", terms
            )
        else:
            yield ScheduledAction.scheduled(
                ARREARS, Schedule(every=self.payments.every), "payments", terms
            )

    def run(self, fund: Fund) -> Process:
        for payday in fund.meetings(PENSIONS if self.payments.timing == "advance" else ARREARS):
            yield payday
            month = fund.timeline.tick // MONTH
            pensions = fund.book.pay(fund.economy.curve, month)
            if fund.generations:
                fund.generations.pensions_paid(month, (fund.timeline.tick - 1) // MONTH)
            fund.explain("Pensions of {:money} are paid out of the reserve.", pensions)
            fund.post(Account.RESERVE, Account.CASH, pensions, "pensions")
            guarantee_part, bonus_part = fund.book.collect()
            fund.post(Account.CASH, Account.RESERVE, guarantee_part, "contributions")
            fund.post(Account.CASH, Account.SURPLUS, bonus_part, "contributions")
            fund.guarantees_changed()
