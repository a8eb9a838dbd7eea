"""The liquidator winds up a closed fund when its members are gone."""

from collections.abc import Iterator

from fundsim.accounting.accounts import Account
from fundsim.clock import YEAR, Calendar, Process
from fundsim.config.governance import WindUp
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions

from .agenda import FINAL_BONUS, WIND_UP
from .agent import Agent, ScheduledAction, change_that_uses_the_surplus


class Liquidator(Agent):
    name = "liquidator"

    def __init__(self, settings: WindUp) -> None:
        self._settings = settings

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        last_day = Calendar((terms.years * YEAR,), "on the last day")
        if self._settings.surplus_to == "members":
            yield ScheduledAction(FINAL_BONUS, last_day, "wind_up")
        yield ScheduledAction(WIND_UP, last_day, "wind_up")

    def run(self, fund: Fund) -> Process:
        """On the last day, hand out the surplus, and settle every account in cash."""
        for last_day in fund.meetings(FINAL_BONUS):
            yield last_day
            rate = change_that_uses_the_surplus(fund)
            fund.explain("The last members get the surplus: pensions change by {:+.2%}.", rate)
            fund.raise_pensions(rate)
        for last_day in fund.meetings(WIND_UP):
            yield last_day
            self._close_books(fund)

    def _close_books(self, fund: Fund) -> None:
        books = fund.books
        fund.explain(
            "{:money} buys out the last pensions, and {:money} is left.",
            books.reserve,
            books.surplus,
        )
        for account in books.ledger:
            other = Account.FLOATING_LEG if account is Account.FIXED_LEG else Account.CASH
            if account is not Account.CASH:
                fund.post(other, account, account.sign * books[account], "wind-up")
