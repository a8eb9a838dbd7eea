"""The market, which moves prices and with them the portfolio and the cash, and instant shocks.

It is the world outside the fund, and no agent of it: it alone holds the economy.
"""

import functools

import attrs
import numpy as np

from fundsim.agents import MARKET
from fundsim.core.ticks import MONTH, YEAR
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.fund import Fund
from fundsim.markets import Move
from fundsim.messages import MarketJumped, MarketMoved, MarketMoving


class Market:
    def __init__(self, block: Block) -> None:
        self._block = block
        self._economy = block.economy
        self._fund = Fund(block)
        self._hedge_is_taxed = block.scenario.tax.on_hedge

    def run(self) -> Process:
        """At each close, take the economy's next step and mark the investments to it."""
        for close in self._block.meetings(MARKET):
            yield close
            self._mark_to_market(self._economy.advance(self._block.books.tick - self._economy.tick))

    def jump(self, *, units: float, **sizes: float) -> None:
        """Move in an instant. `units` is the return on the members' market portfolio."""
        self._mark_to_market(attrs.evolve(self._economy.jump(**sizes), unit_return=units))
        self._fund.send(MarketJumped())

    def _mark_to_market(self, move: Move) -> None:
        fund = self._fund
        books = self._fund.books
        rate = move.cash_return
        for log_return in self._economy.month_log_returns:
            self._block.risk.estimator.observe(log_return)
        fund.send(MarketMoving(move))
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
        with fund.as_news("investments"):
            ledger.grow(
                Account.PORTFOLIO, move.portfolio_return, Account.SURPLUS, "investments", taxed=True
            )
            if bears_interest:
                cash = ledger[Account.CASH] - ledger.funding
                for account in ledger.own_accounts:
                    cash = cash + account.sign * ledger[account] if account.bears_interest else cash
                earn(cash, "interest", taxed=True)
        if bears_interest:  # that on the money lent over the funding account is the hedge's
            with fund.as_news("guarantees"):
                earn(ledger.funding, "funding interest", taxed=self._hedge_is_taxed)
        fund.send(MarketMoved(move.ticks / YEAR, rate, move.portfolio_return))


def apply_shock(
    block: Block,
    *,
    rates: float = 0.0,
    portfolio: float = 0.0,
    equities: float = 0.0,
    market_portfolio: float = 0.0,
    inflation: float = 0.0,
    longevity: float = 0.0,
) -> None:
    """Move markets or mortality in an instant. The fund's own agents book the effects."""
    if rates or portfolio or equities or market_portfolio or inflation:
        Market(block).jump(
            rates=rates,
            portfolio=portfolio,
            equities=equities,
            prices=inflation,
            units=market_portfolio + equities,
        )
    if longevity:
        with block.books.restating("longevity") as members:
            members.population.shock(1 - longevity, -(-block.timeline.tick // MONTH))
            members.restate()
