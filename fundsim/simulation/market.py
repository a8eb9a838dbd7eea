"""The market, which moves prices and with them the portfolio and the cash, and instant shocks.

It is the world outside the fund, and no agent of it: it alone holds the economy.
"""

import collections
import functools
from collections.abc import Mapping

import attrs
import numpy as np

from fundsim.agents import MARKET
from fundsim.assets import ByClass, Holdings
from fundsim.core.arrays import first
from fundsim.core.ticks import MONTH, YEAR
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.fund import Fund
from fundsim.engine.trace import class_in_words
from fundsim.markets import Move
from fundsim.markets.assets import Jump
from fundsim.messages import MarketJumped, MarketMoved, MarketMoving


class Market:
    def __init__(self, block: Block) -> None:
        self._block = block
        self._holdings = block.books.holdings
        self._fund = Fund(block)
        self._hedge_is_taxed = block.scenario.tax.on_hedge

    def run(self) -> Process:
        """At each close, take the economy's next step and mark the investments to it."""
        block = self._block
        if isinstance(self._holdings, ByClass):
            self._holdings.explain = self._fund.explain
        for close in block.meetings(MARKET):
            yield close
            self._mark_to_market(self._holdings.advance(block.books.tick - block.economy.tick))

    def jump(self, jump: Jump, units: float) -> None:
        """Move in an instant. `units` is the return on the members' market portfolio."""
        if jump.rates:
            self._block.books.liabilities.trust_curve_shape(False)
        self._mark_to_market(attrs.evolve(self._holdings.jump(jump), unit_return=units))
        self._fund.send(MarketJumped())

    def _mark_to_market(self, move: Move) -> None:
        fund = self._fund
        holdings = self._holdings
        rate = move.cash_return
        for log_return in holdings.month_log_returns:
            self._block.risk.estimator.observe(log_return)
        fund.send(MarketMoving(move))
        if fund.tracing:
            self._explain(move)
        ledger = fund.books.ledger
        earn = functools.partial(ledger.post, Account.CASH, Account.SURPLUS, times=rate)
        bears_interest = isinstance(rate, np.ndarray) or rate
        with fund.as_news("investments"):
            if not isinstance(holdings, ByClass):
                earned = move.portfolio_return
                ledger.grow(Account.PORTFOLIO, earned, Account.SURPLUS, "investments", taxed=True)
            if bears_interest:
                cash = ledger[Account.CASH] - ledger.funding
                for account in ledger.own_accounts:
                    cash = cash + account.sign * ledger[account] if account.bears_interest else cash
                earn(cash, "interest", taxed=True)
            if isinstance(holdings, ByClass):
                self._mark_liquid_classes(holdings)
        if bears_interest:  # that on the money lent over the funding account is the hedge's
            with fund.as_news("guarantees"):
                earn(ledger.funding, "funding interest", taxed=self._hedge_is_taxed)
        if isinstance(holdings, ByClass):
            self._finish_classes(holdings, move)
        fund.send(MarketMoved(move.ticks / YEAR, rate, move.portfolio_return))

    def _mark_liquid_classes(self, holdings: ByClass) -> None:
        gains, margin, _ = holdings.earnings
        books = self._fund.books
        liquid = gains * holdings.is_liquid
        books.change_holdings(liquid, Account.SURPLUS, "investments", taxed=True)
        if margin is not None:
            books.ledger.post(
                Account.CASH, Account.SURPLUS, margin, "currency forwards", taxed=True
            )

    def _finish_classes(self, holdings: ByClass, move: Move) -> None:
        """Mark the classes that are appraised, and post fees, calls and distributions."""
        gains, _, fees = holdings.earnings
        books = self._fund.books
        if not holdings.is_liquid.all():
            with self._fund.as_news("illiquid"):
                illiquid = gains * (1 - holdings.is_liquid)
                books.change_holdings(illiquid, Account.SURPLUS, "investments", taxed=True)
        if fees is not None:
            books.change_holdings(-fees, Account.SURPLUS, "asset managers' fees", taxed=True)
            if self._fund.tracing:
                self._fund.explain("Fees then take {:money}.", fees.sum())
        if move.ticks:
            if (paid_out := holdings.cash_flows()) is not None:
                books.change_holdings(-paid_out, Account.CASH, "calls and distributions")
            holdings.restore()

    def _explain(self, move: Move) -> None:
        fund = self._fund
        fund.explain(
            "The portfolio returned {:+.2%} and cash {:+.2%}. The 10-year rate is {:.2%}.",
            move.portfolio_return,
            move.cash_return,
            fund.books.curve.zero_rate(10),
        )
        if returns := returns_by_class(self._holdings, move):
            fund.explain("By class: {}.", returns)
        if month := self._block.economy.month_replayed:
            fund.explain("That is as in {}.", month)


def returns_by_class(holdings: Holdings, move: Move) -> str:
    """Say what each class returned on a replayed path. Ask before the `move` has been posted."""
    values = holdings.values if move.gains else {}
    returns = {
        name: first(gain) / first(values[name])
        for name, gain in move.gains.items()
        if first(values[name])
    }
    return ", ".join(f"{class_in_words(name)} {each:+z.1%}" for name, each in returns.items())


def apply_shock(block: Block, sizes: Mapping[str, float], classes: Mapping[str, float]) -> None:
    """Move markets or mortality in an instant. The fund's own agents book the effects.

    `sizes` are by the names of a stress test's shocks, and `classes` by those of single assets.
    """
    size = collections.defaultdict(float, sizes)
    jump = Jump(
        rates=size["rates"],
        spreads=size["spreads"],
        prices=size["inflation"],
        equities=size["equities"],
        currency=size["currency"],
        portfolio=size["portfolio"],
        classes=classes,
    )
    if size["market_portfolio"] or jump != Jump():
        Market(block).jump(jump, units=size["market_portfolio"] + jump.equities)
    if size["longevity"]:
        with block.books.restating("longevity") as members:
            members.population.shock(1 - size["longevity"], -(-block.timeline.tick // MONTH))
            members.restate()
