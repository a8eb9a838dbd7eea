"""The payroll pays all pensions at once, so that no cohort has to wake for them."""

from collections.abc import Iterator

from fundsim.core.schedule import Schedule
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.liabilities import LiabilityAssumptions
from fundsim.liabilities.annuities import Payments

from .agenda import ARREARS, PENSIONS
from .agent import Agent


class Payroll(Agent):
    name = "payroll"
    words = Words(
        causes={
            "pensions": (
                "Those who have retired and are still alive are owed their pensions for the period"
                " that begins."
            ),
            "pensions in arrears": (
                "Those who have retired and are still alive are owed their pensions for the period"
                " that has ended."
            ),
        },
    )

    def __init__(self, payments: Payments) -> None:
        self._payments = payments

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        payments = self._payments
        if payments.timing == "advance":
            yield ScheduledAction.in_advance(PENSIONS, payments.months_apart, "payments", terms)
        else:
            paydays = Schedule(every=payments.every)
            yield ScheduledAction.scheduled(ARREARS, paydays, "payments", terms)

    def run(self, fund: Fund) -> Process:
        """On each payday, pay what is due out of the reserve."""
        for payday in fund.meetings(PENSIONS if self._payments.timing == "advance" else ARREARS):
            yield payday
            paid = fund.books.pay_pensions()
            fund.explain("Pensions of {:money} are paid out of the reserve.", paid)
