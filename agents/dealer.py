"""The dealer carries out orders, and knows which holdings cannot be sold at once."""

from collections.abc import Iterator

import numpy as np

from fundsim.assets import Blend
from fundsim.config import Scenario
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, Mask, only, ratio_or
from fundsim.core.hooks import RiskHooks
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import AboutToTrade, ForcedSale, Invest, MarketMoved, Order

from .agenda import DEALING, OPENING_TRADE, SETTLEMENT
from .agent import Agent
from .cash_manager import UNSETTLED


class Dealer(Agent):
    """The dealer of a portfolio that is one blend."""

    name = "dealer"
    sends = (AboutToTrade,)
    words = Words(
        causes={
            "dealing": (
                "The dealer carries out the orders that stand, as far as the market allows in one "
                "day."
            ),
            "opening trade": "The fund's opening money is put into its portfolio.",
            "trading costs": (
                "Buying and selling costs money, which the surplus pays after the trades."
            ),
            "sale settles": "The cash from an earlier sale has taken its time to arrive.",
        },
    )

    def __init__(self, scenario: Scenario) -> None:
        self._trading = scenario.trading
        self._illiquid = scenario.illiquid
        self._borrowing_limit = scenario.liquidity.borrowing_limit if scenario.liquidity else None
        self._needs_time = self._trading.monthly_limit is not None or self._illiquid.share > 0
        self._has_costs = self._trading.cost > 0
        self._takes_shares = RiskHooks(scenario.risk_manager.risk).orders_a_share
        self._has_pool = scenario.collateral is not None

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if self._needs_time or self._takes_shares:
            yield ScheduledAction(DEALING)
        if self._takes_shares and self._has_pool:
            yield ScheduledAction.once(OPENING_TRADE, 0)
        if self._has_costs:
            yield ScheduledAction(SETTLEMENT)

    def run(self, fund: Fund) -> Process:
        """Fill an order at once, or else a little at each market move until a new one comes."""
        self._fund = fund
        self._held = fund.books[Account.PORTFOLIO]
        self._goal = np.full(len(fund.paths), np.nan)  # NaN where no order is open
        self._stays_invested = np.zeros(len(fund.paths), bool)
        self._unsettled = np.zeros(len(fund.paths))
        fund.start_process(self._settle())
        if self._takes_shares and self._has_pool:
            yield fund.at(0, OPENING_TRADE)
            fund.explain("What has gone into the collateral pool is not invested.")
            self._trade(np.where(self._stays_invested, self._investable(), self._held))
        for session in fund.meetings(DEALING):
            yield session
            self._work_orders()

    @receives(Order)
    def _take(self, fund: Fund, order: Order) -> None:
        target = order.exposure
        if fund.reporting:  # the trade is sized on the reported exposure
            target = target * fund.reporting.exposure_error
        if self._stays_invested.any():
            self._stays_invested &= ~_paths_in(order.where)
        self._aim_at(target, order.where)

    @receives(Invest)
    def _take_share(self, fund: Fund, order: Invest) -> None:
        is_all = np.asarray(order.share) == 1
        self._stays_invested = np.where(_paths_in(order.where), is_all, self._stays_invested)
        self._aim_at(order.share * self._investable(), order.where)

    def _investable(self) -> Array:
        return np.maximum(self._fund.books.investable, 0)

    def _aim_at(self, target: Amount, where: Mask | None) -> None:
        fund = self._fund
        if self._needs_time and fund.books.tick:
            if fund.tracing and self._stays_invested[0]:
                fund.explain("The dealer is to invest or raise cash at each close.")
            else:
                fund.explain("The dealer is to bring the exposure to {:money}.", target)
            self._goal = np.where(_paths_in(where), target, self._goal)
        else:
            self._trade(target if where is None else kernels.select(where, target, self._held))

    @receives(MarketMoved)
    def _note_move(self, fund: Fund, move: MarketMoved) -> None:
        if move.years:
            self._months = 12 * move.years
        if self._illiquid.share and fund.reporting:
            fund.reporting.await_appraisal(self._blend.illiquid_share)

    @property
    def _blend(self) -> Blend:
        holdings = self._fund.books.holdings
        assert isinstance(holdings, Blend)
        return holdings

    @receives(ForcedSale)
    def _sell_at_once(self, fund: Fund, sale: ForcedSale) -> Array:
        """Sell what can be sold of an amount today, and give the cash that it brings in."""
        sold = self._sell(sale)
        would_buy_back = (sold > 0) & (self._goal > self._held)
        self._goal[would_buy_back] = np.nan
        return sold

    def _sell(self, sale: ForcedSale) -> Array:
        """Sell a part of the blend. What has been bought with borrowed money brings in no cash."""
        blend = self._blend
        held = np.maximum(self._held, 0)
        stuck = blend.illiquid
        owned = np.maximum(held + np.minimum(self._fund.books[Account.CASH], 0), 0)
        on_offer = stuck if sale.is_illiquid else np.maximum(owned - stuck, 0)
        sold = np.minimum(sale.amount, on_offer)
        still_stuck = stuck - sold if sale.is_illiquid else stuck
        share = ratio_or(0.0, still_stuck, held - sold)
        blend.illiquid_share = np.where(sold > 0, share, blend.illiquid_share)
        self._fund.post(Account.CASH, Account.PORTFOLIO, sold, "rebalancing")
        return sold

    def _todays_goal(self) -> Array:
        """Give the exposure that is wanted: an open order's, or all the money, or as it is."""
        books = self._fund.books
        goal = np.where(np.isnan(self._goal), self._held, self._goal)
        if not self._stays_invested.any():
            return goal
        invested = self._investable()
        if UNSETTLED in books.accounts:  # cash that is on its way is not raised a second time
            invested = np.where(books[UNSETTLED] > 1e-9 * books.reserve, self._held, invested)
        return np.where(self._stays_invested, invested, goal)

    def _work_orders(self) -> None:
        """Trade towards each open order, as far as the limits on trading allow today."""
        fund = self._fund
        goal = self._todays_goal()
        target = self._trading.reachable(self._held, goal, fund.books.reserve, self._months)
        if self._illiquid.share:
            blend = self._blend
            stuck, target = self._illiquid.rebalance(blend.illiquid, target, self._months)
            blend.illiquid_share = stuck / np.where(target > 0, target, 1.0)
            fund.explain("Illiquid holdings are {:money}.", stuck)
        self._trade(target)
        self._goal[target == goal] = np.nan
        if fund.tracing and target[0] != goal[0]:
            fund.explain("That is as far as it can get towards {:money}.", goal)

    def _within_borrowing_limit(self, target: Amount) -> Amount:
        fund = self._fund
        if self._borrowing_limit is None:
            return target
        may_borrow = self._borrowing_limit * fund.books.reserve
        room = np.maximum(fund.books[Account.CASH] + may_borrow, 0)
        if fund.tracing and np.any(target > self._held + room + 1e-9 * fund.books.reserve):
            fund.explain("The limit on borrowing leaves {:money} to buy with.", room)
        return np.minimum(target, self._held + room)

    def _trade(self, target: Amount) -> None:
        fund = self._fund
        target = self._within_borrowing_limit(target)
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
        for close in fund.meetings(SETTLEMENT):
            yield close
            fund.post(Account.SURPLUS, Account.CASH, self._costs_due(), "trading costs")
            self._unsettled[:] = 0

    def _costs_due(self) -> Array:
        cost = self._trading.cost
        self._fund.explain("Trades of {:money} cost {:.2%}.", self._unsettled, cost)
        return cost * self._unsettled


def _paths_in(where: Mask | None) -> Mask:
    return np.ones((), bool) if where is None else where
