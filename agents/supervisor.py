"""The supervisor closes a fund that cannot meet its guarantees, where the scenario has one."""

from collections.abc import Iterator

import attrs

from fundsim.accounting.ledger import ROUNDING, Account
from fundsim.clock import Process
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions

from .agenda import SOLVENCY, ScheduledAction


@attrs.frozen
class Supervisor:
    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction(SOLVENCY)

    def run(self, fund: Fund) -> Process:
        for check in fund.meetings(SOLVENCY):
            yield check
            surplus = fund.ledger[Account.SURPLUS]
            insolvent = surplus < -ROUNDING * fund.ledger[Account.RESERVE]
            fund.explain("The surplus is {:money}.", surplus)
            if insolvent.any():
                fund.explain("The fund is insolvent, and its books are closed.")
                fund.ledger.stop(insolvent)
