"""The market moves prices, and with them the portfolio and the cash."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.accounting.ledger import Account
from fundsim.clock import Process
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions
from fundsim.markets import Move

from .agenda import MARKET, ScheduledAction


@attrs.frozen
class Market:
    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction(MARKET)

    def run(self, fund: Fund) -> Process:
        for log_return in fund.economy.past():
            fund.estimator.observe(log_return)
        for close in fund.meetings(MARKET):
            yield close
            self.mark_to_market(fund, fund.economy.advance(fund.timeline.tick - fund.economy.tick))

    def mark_to_market(self, fund: Fund, move: Move) -> None:
        fund.move = move
        for log_return in fund.economy.month_log_returns:
            fund.estimator.observe(log_return)
        if fund.trace:
            fund.explain(
                "The portfolio returned {:+.2%} and cash {:+.2%}. The 10-year rate is {:.2%}.",
                move.portfolio_return,
                move.cash_return,
                fund.economy.curve.zero_rate(10),
            )
            if month := fund.economy.month_replayed:
                fund.explain("That is as in {}.", month)
        ledger, rate = fund.ledger, move.cash_return
        if fund.earnings:
            fund.earnings.note(move)
        if fund.generations:
            fund.generations.cash_earned(rate)
        earn = functools.partial(ledger.post, Account.CASH, Account.SURPLUS, times=rate)
        bears_interest = isinstance(rate, np.ndarray) or rate
        with fund.as_news("investments"):
            ledger.grow(
                Account.PORTFOLIO, move.portfolio_return, Account.SURPLUS, "investments", taxed=True
            )
            if bears_interest:
                earn(ledger[Account.CASH] - ledger.funding, "interest", taxed=True)
        if bears_interest:  # that on the money lent over the funding account is the hedge's
            with fund.as_news("guarantees"):
                earn(ledger.funding, "funding interest", taxed=fund.tax.on_hedge)
