"""The dealer carries out the risk manager's orders."""

from collections.abc import Iterator

import attrs
import numpy as np

from fundsim import kernels
from fundsim.accounting.ledger import Account
from fundsim.clock import MONTH, Process
from fundsim.core.arrays import Amount, Mask, only
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import Illiquid, Trading

from .agenda import DEALING, SETTLEMENT, ScheduledAction


@attrs.frozen
class Dealer:
    """Fills an order at once, or else a little at each market move until a new one replaces it."""

    trading: Trading
    illiquid: Illiquid

    @property
    def needs_time(self) -> bool:
        return self.trading.monthly_limit is not None or self.illiquid.share > 0

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if self.needs_time:
            yield ScheduledAction(DEALING)
        if self.trading.cost:
            yield ScheduledAction(SETTLEMENT)

    def run(self, fund: Fund) -> Process:
        blotter = _Blotter(self, fund)
        fund.deal = blotter.take
        fund.start_process(blotter.settle())
        if fund.news:
            fund.news.illiquid_share = self.illiquid.share
        for session in fund.meetings(DEALING):
            yield session
            blotter.work(fund.move.ticks / MONTH)


class _Blotter:
    """One block's open orders."""

    def __init__(self, dealer: Dealer, fund: Fund) -> None:
        self._dealer = dealer
        self._fund = fund
        self._held = fund.ledger[Account.PORTFOLIO]
        self._goal = np.full(len(fund.paths), np.nan)  # NaN where no order is open
        self._last_trade = np.zeros(len(fund.paths))
        self._unsettled = np.zeros(len(fund.paths))

    def settle(self) -> Process:
        """Costs wait for the next close. Paid at once, they would tip a full budget over."""
        for close in self._fund.meetings(SETTLEMENT):
            yield close
            cost = self._dealer.trading.cost
            self._fund.explain("Trades of {:money} cost {:.2%}.", self._unsettled, cost)
            self._fund.pay_for("trading costs", cost * self._unsettled)
            self._unsettled[:] = 0

    def take(self, target: Amount, where: Mask | None) -> None:
        fund = self._fund
        if fund.news:  # the trade is sized on the reported exposure
            target = target * fund.news.exposure_error
        if self._dealer.needs_time and fund.timeline.tick:
            fund.explain("The dealer is to bring the exposure to {:money}.", target)
            self._goal = np.where(True if where is None else where, target, self._goal)
        else:
            self._trade(target if where is None else kernels.select(where, target, self._held))

    def work(self, months: float) -> None:
        fund, held, illiquid = self._fund, self._held, self._dealer.illiquid
        goal = np.where(np.isnan(self._goal), held, self._goal)
        target = self._dealer.trading.reachable(held, goal, fund.reserve, months)
        if illiquid.share and fund.news:
            stuck = fund.news.illiquid_share * np.maximum(held, 0)
            stuck, target = illiquid.rebalance(stuck, target, months)
            fund.news.illiquid_share = stuck / np.where(target > 0, target, 1.0)
            fund.explain("Illiquid holdings are {:money}.", stuck)
        self._trade(target)
        self._goal[target == goal] = np.nan
        if fund.trace and target[0] != goal[0]:
            fund.explain("That is as far as it can get towards {:money}.", goal)

    def _trade(self, target: Amount) -> None:
        fund, cost = self._fund, self._dealer.trading.cost
        if fund.trace and np.any(target != self._held):
            fund.explain("The exposure goes from {:money} to {:money}.", self._held, target)
        if fund.timeline.tick and (cost or fund.totals is not None):
            trade = fund.guard.per_path(only(fund.ledger.running, target - self._held))
            if cost:
                self._unsettled += np.abs(trade)
            if (totals := fund.totals) is not None:
                counts = totals["turnover"], totals["trades"], totals["reversals"]
                kernels.count_trades(trade, fund.reserve, self._last_trade, *counts)
        fund.ledger.top_up(Account.PORTFOLIO, target, Account.CASH, "rebalancing")
