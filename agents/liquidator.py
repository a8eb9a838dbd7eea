"""The liquidator winds up a closed fund when its members are gone."""

from collections.abc import Iterator

from fundsim.config.governance import WindUp
from fundsim.core.arrays import first
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import LeftToSponsor
from fundsim.results.metrics import WIND_UP_METRICS

from .agenda import FINAL_BONUS, WIND_UP
from .agent import Agent


class Liquidator(Agent):
    name = "liquidator"
    words = Words(
        causes={
            "final bonus": (
                "The fund is about to be wound up, and its surplus or deficit belongs to the "
                "members. Their pensions change by what the assets can pay for."
            ),
            "wind-up": (
                "The fund has reached its last day. The pensions that are left are bought out, and"
                " every account is settled in cash."
            ),
        },
    )

    def __init__(self, settings: WindUp) -> None:
        self._settings = settings
        self.sends = [LeftToSponsor] if settings.surplus_to == "sponsor" else []
        self.metrics = WIND_UP_METRICS[settings.surplus_to]

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        last_day = terms.years * YEAR
        if self._settings.surplus_to == "members":
            yield ScheduledAction.once(FINAL_BONUS, last_day, "wind_up", "on the last day")
        yield ScheduledAction.once(WIND_UP, last_day, "wind_up", "on the last day")

    def run(self, fund: Fund) -> Process:
        """On the last day, hand out the surplus, and settle every account in cash."""
        for last_day in fund.meetings(FINAL_BONUS):
            yield last_day
            self._carry_out_what_is_declared(fund)
            rate = fund.books.affordable_change
            who = "get the surplus" if first(rate) >= 0 else "bear the deficit"
            fund.explain("The last members {}: pensions change by {:+.2%}.", who, rate)
            fund.raise_pensions(rate)
            fund.record("final_change", rate)
        for last_day in fund.meetings(WIND_UP):
            yield last_day
            if self._settings.surplus_to == "sponsor":
                self._carry_out_what_is_declared(fund)
                fund.send(LeftToSponsor())
                fund.record("final_payment", -fund.books.surplus / fund.books.price_index)
            self._close_books(fund)

    def _carry_out_what_is_declared(self, fund: Fund) -> None:
        """Make the changes that are still owed, since there is no later day for them."""
        for declaration in fund.books.declared:
            declaration()

    def _close_books(self, fund: Fund) -> None:
        books = fund.books
        fund.explain("{:money} buys out the last pensions.", books.reserve)
        if self._settings.surplus_to == "sponsor":
            has_surplus = first(books.surplus) >= 0
            verb = "gets the" if has_surplus else "pays the"
            side = "left" if has_surplus else "lacking"
            fund.explain("The sponsor {} {:money} that is {}.", verb, abs(books.surplus), side)
        for account in books.accounts:
            other = Account.FLOATING_LEG if account is Account.FIXED_LEG else Account.CASH
            if account is not Account.CASH:
                fund.post(other, account, account.sign * books[account], "wind-up")
