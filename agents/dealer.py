"""The dealer carries out orders, and knows which holdings cannot be sold at once."""

from collections.abc import Iterator

import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, only, ratio_or
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import AboutToTrade, ForcedSale, MarketMoved, Order
from fundsim.policies import Illiquid, Trading

from .agenda import DEALING, SETTLEMENT
from .agent import Agent


class Dealer(Agent):
    name = "dealer"
    sends = (AboutToTrade,)

    def __init__(self, trading: Trading, illiquid: Illiquid, borrowing_limit: float | None) -> None:
        self._trading = trading
        self._illiquid = illiquid
        self._borrowing_limit = borrowing_limit
        self._needs_time = trading.monthly_limit is not None or illiquid.share > 0

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if self._needs_time:
            yield ScheduledAction(DEALING)
        if self._trading.cost:
            yield ScheduledAction(SETTLEMENT)

    def run(self, fund: Fund) -> Process:
        """Fill an order at once, or else a little at each market move until a new one comes."""
        self._fund = fund
        self._held = fund.books[Account.PORTFOLIO]
        self._goal = np.full(len(fund.paths), np.nan)  # NaN where no order is open
        self._unsettled = np.zeros(len(fund.paths))
        self._illiquid_share: Amount = self._illiquid.share
        fund.start_process(self._settle())
        for session in fund.meetings(DEALING):
            yield session
            self._work_orders()

    @receives(Order)
    def _take(self, fund: Fund, order: Order) -> None:
        target = order.exposure
        where = order.where
        if fund.reporting:  # the trade is sized on the reported exposure
            target = target * fund.reporting.exposure_error
        if self._needs_time and fund.books.tick:
            fund.explain("The dealer is to bring the exposure to {:money}.", target)
            self._goal = np.where(True if where is None else where, target, self._goal)
        else:
            self._trade(target if where is None else kernels.select(where, target, self._held))

    @receives(MarketMoved)
    def _note_move(self, fund: Fund, move: MarketMoved) -> None:
        if move.years:
            self._months = 12 * move.years
        if self._illiquid.share and fund.reporting:
            fund.reporting.await_appraisal(self._illiquid_share)

    @receives(ForcedSale)
    def _sell_at_once(self, fund: Fund, sale: ForcedSale) -> Array:
        """Sell what can be sold of an amount today, and give the cash that it brings in.

        What has been bought with borrowed money brings in no cash.
        """
        held = np.maximum(self._held, 0)
        stuck = self._illiquid_share * held
        owned = np.maximum(held + np.minimum(fund.books[Account.CASH], 0), 0)
        on_offer = stuck if sale.is_illiquid else np.maximum(owned - stuck, 0)
        sold = np.minimum(sale.amount, on_offer)
        still_stuck = stuck - sold if sale.is_illiquid else stuck
        share = ratio_or(0.0, still_stuck, held - sold)
        self._illiquid_share = np.where(sold > 0, share, self._illiquid_share)
        would_buy_back = (sold > 0) & (self._goal > self._held - sold)
        self._goal[would_buy_back] = np.nan
        fund.post(Account.CASH, Account.PORTFOLIO, sold, "rebalancing")
        return sold

    def _work_orders(self) -> None:
        """Trade towards each open order, as far as the limits on trading allow today."""
        fund = self._fund
        held = self._held
        goal = np.where(np.isnan(self._goal), held, self._goal)
        target = self._trading.reachable(held, goal, fund.books.reserve, self._months)
        if self._illiquid.share:
            stuck = self._illiquid_share * np.maximum(held, 0)
            stuck, target = self._illiquid.rebalance(stuck, target, self._months)
            self._illiquid_share = stuck / np.where(target > 0, target, 1.0)
            fund.explain("Illiquid holdings are {:money}.", stuck)
        self._trade(target)
        self._goal[target == goal] = np.nan
        if fund.tracing and target[0] != goal[0]:
            fund.explain("That is as far as it can get towards {:money}.", goal)

    def _trade(self, target: Amount) -> None:
        fund = self._fund
        if self._borrowing_limit is not None:
            may_borrow = self._borrowing_limit * fund.books.reserve
            room = np.maximum(fund.books[Account.CASH] + may_borrow, 0)
            if fund.tracing and np.any(target > self._held + room):
                fund.explain("The limit on borrowing leaves {:money} to buy with.", room)
            target = np.minimum(target, self._held + room)
        if fund.tracing and np.any(target != self._held):
            fund.explain("The exposure goes from {:money} to {:money}.", self._held, target)
        if fund.books.tick:
            fund.send(AboutToTrade(target))
            if self._trading.cost:
                self._unsettled += np.abs(only(fund.running, target - self._held))
        fund.top_up(Account.PORTFOLIO, target, Account.CASH, "rebalancing")

    def _settle(self) -> Process:
        """Pay the costs of trades at the next close. At once, they would tip a full budget over."""
        fund = self._fund
        cost = self._trading.cost
        for close in fund.meetings(SETTLEMENT):
            yield close
            fund.explain("Trades of {:money} cost {:.2%}.", self._unsettled, cost)
            fund.post(Account.SURPLUS, Account.CASH, cost * self._unsettled, "trading costs")
            self._unsettled[:] = 0
