"""The market moves prices, and with them the portfolio and the cash."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.fund import Fund
from fundsim.engine.notices import MarketMoving
from fundsim.liabilities import LiabilityAssumptions
from fundsim.markets import Economy, Move
from fundsim.messages import MarketMoved
from fundsim.policies import Tax

from .agenda import MARKET
from .agent import Agent, ScheduledAction


class Market(Agent):
    """The only agent that holds the economy, so the only one that can move it."""

    name = "market"
    _economy: Economy

    def __init__(self, tax: Tax) -> None:
        self._hedge_is_taxed = tax.on_hedge

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction(MARKET)

    def join(self, block: Block) -> None:
        super().join(block)
        block.agent(Market)._economy = block.economy

    def run(self, fund: Fund) -> Process:
        """At each close, take the economy's next step and mark the investments to it."""
        self._fund = fund
        for close in fund.meetings(MARKET):
            yield close
            self._mark_to_market(self._economy.advance(fund.books.tick - self._economy.tick))

    def jump(self, *, units: float, **sizes: float) -> None:
        """Move in an instant. `units` is the return on the members' market portfolio."""
        self._mark_to_market(attrs.evolve(self._economy.jump(**sizes), unit_return=units))

    def _mark_to_market(self, move: Move) -> None:
        fund = self._fund
        books = self._fund.books
        rate = move.cash_return
        fund.send(MarketMoving(move, self._economy.month_log_returns))
        if fund.tracing:
            fund.explain(
                "The portfolio returned {:+.2%} and cash {:+.2%}. The 10-year rate is {:.2%}.",
                move.portfolio_return,
                rate,
                books.curve.zero_rate(10),
            )
            if month := self._economy.month_replayed:
                fund.explain("That is as in {}.", month)
        ledger = books.ledger
        earn = functools.partial(ledger.post, Account.CASH, Account.SURPLUS, times=rate)
        bears_interest = isinstance(rate, np.ndarray) or rate
        with books.as_news("investments"):
            ledger.grow(
                Account.PORTFOLIO, move.portfolio_return, Account.SURPLUS, "investments", taxed=True
            )
            if bears_interest:
                cash = ledger[Account.CASH] - ledger.funding
                for account in ledger.own_accounts:
                    cash = cash + account.sign * ledger[account] if account.bears_interest else cash
                earn(cash, "interest", taxed=True)
        if bears_interest:  # that on the money lent over the funding account is the hedge's
            with books.as_news("guarantees"):
                earn(ledger.funding, "funding interest", taxed=self._hedge_is_taxed)
        fund.send(MarketMoved(move.ticks / YEAR, rate, move.portfolio_return))
