"""Those who pay in to a fund whose members are not modelled."""

from fundsim.core.arrays import Amount
from fundsim.engine.fund import Fund
from fundsim.engine.switchboard import receives
from fundsim.messages import ContributionLevel, PensionsPaid

from .agent import Agent


class Contributors(Agent):
    """The payers of what the liabilities' table states, with each instalment of pensions."""

    name = "contributors"
    _level: Amount = 1.0

    @receives(ContributionLevel)
    def _change_level(self, fund: Fund, level: ContributionLevel) -> None:
        self._level = level.applied_to(self._level)

    @receives(PensionsPaid)
    def _pay_in(self, fund: Fund, payday: PensionsPaid) -> None:
        to_reserve, to_surplus = fund.books.liabilities.collect()
        fund.books.receive_contributions(self._level * to_reserve, self._level * to_surplus)
