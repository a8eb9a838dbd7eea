"""A closed fund is wound up when its members are gone."""

from collections.abc import Iterator
from typing import Literal

import attrs

from fundsim.accounting.ledger import Account
from fundsim.clock import YEAR, Calendar, Process
from fundsim.core.settings import setting
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions

from .agenda import FINAL_BONUS, WIND_UP, ScheduledAction


@attrs.frozen
class WindUp:
    """How a closed fund ends. Its run ends with it, and any reserve left buys out the pensions."""

    members_below: float = setting(1.0, low=0.001, doc="It ends once fewer are expected alive.")
    surplus_to: Literal["members", "sponsor"] = setting(
        "members", doc="Who gets the last surplus, as a bonus or in cash, or bears a deficit."
    )

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        last_day = Calendar((terms.years * YEAR,), "on the last day")
        if self.surplus_to == "members":
            yield ScheduledAction(FINAL_BONUS, last_day, "wind_up")
        yield ScheduledAction(WIND_UP, last_day, "wind_up")

    def run(self, fund: Fund) -> Process:
        for last_day in fund.meetings(FINAL_BONUS):
            yield last_day
            base = fund.bonus_base
            rate = (fund.surplus / (base + (base <= 0))).clip(-0.99) * (base > 0)
            fund.explain("The last members get the surplus: pensions change by {:+.2%}.", rate)
            fund.raise_pensions(rate)
        for last_day in fund.meetings(WIND_UP):
            yield last_day
            self._close_books(fund)

    def _close_books(self, fund: Fund) -> None:
        ledger = fund.ledger
        fund.explain(
            "{:money} buys out the last pensions, and {:money} is left.", fund.reserve, fund.surplus
        )
        for asset in (Account.PORTFOLIO, Account.MARKET_PORTFOLIO):
            fund.post(Account.CASH, asset, ledger[asset], "wind-up")
        fund.post(Account.FLOATING_LEG, Account.FIXED_LEG, ledger[Account.FIXED_LEG], "wind-up")
        for liability in (Account.TAX, Account.RESERVE, Account.SURPLUS):
            fund.post(liability, Account.CASH, ledger[liability], "wind-up")
