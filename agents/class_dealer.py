"""The dealer of a portfolio that is held class by class. It trades once a day, at the close."""

import functools
from collections.abc import Iterator

import numpy as np

from fundsim.assets import ByClass
from fundsim.config import Scenario
from fundsim.core.arrays import Array, ratio_or, total
from fundsim.core.formatting import in_a_sentence, money
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.engine.accounts import UNSETTLED_SALES, Account
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.engine.trace import class_in_words
from fundsim.errors import MisuseError
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import AboutToTrade, ForcedSale, Rebalance

from .agenda import SALE_SETTLED
from .dealer import Dealer

_ROUNDING = 1e-12  # of the portfolio


class ClassDealer(Dealer):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._needs_time = True
        self._has_costs |= any(each.cost for each in scenario.holdings.values())
        waits = {name: parse_lag(each.settles) for name, each in scenario.holdings.items()}
        self._waits = {name: wait for name, wait in waits.items() if wait}
        self.accounts = [UNSETTLED_SALES] if self._waits else []

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield from super().scheduled_actions(terms)
        for name, wait in self._waits.items():
            key = f"holdings.{name}.settles"
            yield ScheduledAction.on_call(SALE_SETTLED, "on settlement", key, wait)

    def run(self, fund: Fund) -> Process:
        """At each close, net the day's orders and cash flows into one trade in each class."""
        holdings = fund.books.holdings
        assert isinstance(holdings, ByClass)
        self._holdings = holdings
        self._waits = {name: wait for name, wait in self._waits.items() if name in holdings.names}
        self._weights = holdings.weights()
        self._way_to_go = np.zeros(len(fund.paths))
        """The share of the way to those weights that is ordered."""
        self._costs = self._column(
            [
                self._trading.cost if each.cost is None else each.cost
                for each in holdings.assets.values()
            ]
        )
        self._costs *= self._column([name != holdings.rest for name in holdings.names])
        yield from super().run(fund)

    @staticmethod
    def _column(figures: list[float] | list[bool]) -> Array:
        return np.array(figures, float)[:, None]

    @receives(Rebalance)
    def _take_weights(self, fund: Fund, order: Rebalance) -> None:
        names = self._holdings.names
        if {*order.weights} | {self._holdings.rest} != {*names, self._holdings.rest}:
            raise MisuseError(f"ordered weights that are not those of {in_a_sentence(names)}")
        weights = np.array([fund.per_path(order.weights.get(name, 0.0)) for name in names])
        where = np.ones(len(fund.paths), bool) if order.where is None else order.where
        is_sound = (np.abs(total(weights) - 1) < 1e-6) & (np.asarray(order.share) <= 1)
        if not is_sound[where].all():
            raise MisuseError("ordered weights that do not sum to 1, or more than the whole way")
        self._weights = np.where(where, weights, self._weights)
        self._way_to_go = np.where(where, order.share, self._way_to_go)
        fund.explain("The dealer is to go {:.0%} of the way to the target weights.", order.share)

    def _work_orders(self) -> None:
        fund = self._fund
        goal = self._todays_goal()
        trades = self._trades_for(fund.per_path(self._within_borrowing_limit(goal)) - self._held)
        done = self._share_allowed(trades)
        self._deal(done * trades)
        way = self._way_to_go
        self._way_to_go = ratio_or(0.0, way * (1 - done), 1 - way * done)
        self._goal[done == 1] = np.nan
        if fund.tracing and done[0] < 1:
            fund.explain("That is {:.0%} of what is wanted, and all that the limit allows.", done)

    def _trades_for(self, flow: Array) -> Array:
        """Give the trades that take a `flow` into the portfolio, and go the way that is ordered."""
        holdings = self._holdings
        amounts = holdings.amounts
        liquid = total(amounts * holdings.is_liquid)
        flow = np.maximum(flow, -np.maximum(liquid, 0))
        trades = holdings.spread(flow)
        if holdings.rebalancing.flows == "to-targets":
            gaps = holdings.at_targets(liquid + flow) - amounts
            gaps = np.maximum(np.sign(flow) * gaps, 0)
            trades = np.where(total(gaps) > 0, flow * ratio_or(0.0, gaps, total(gaps)), trades)
        if self._way_to_go.any():
            all_the_way = holdings.at_targets(liquid + flow, self._weights) - amounts
            trades = trades + self._way_to_go * (all_the_way - trades)
        return np.where(np.abs(trades) > _ROUNDING * np.abs(self._held), trades, 0.0)

    def _share_allowed(self, trades: Array) -> Array:
        """Give the share of some trades that the monthly limit allows today."""
        if self._trading.monthly_limit is None:
            return np.ones(trades.shape[1])
        room = self._trading.monthly_limit * self._months * self._fund.books.reserve
        return np.minimum(ratio_or(1.0, room, total(np.abs(trades))), 1)

    def _deal(self, trades: Array) -> None:
        fund = self._fund
        names = self._holdings.names
        if fund.running is not None:
            trades = np.where(fund.running, trades, 0.0)
        if fund.tracing:
            self._explain_purpose(trades[:, 0].tolist())
            self._explain(trades[:, 0].tolist())
        if not trades.any():
            return
        by_class = dict(zip(names, trades, strict=True))
        by_class.pop(self._holdings.rest, None)
        fund.send(AboutToTrade(self._held + total(trades), by_class))
        self._unsettled += total(self._costs * np.abs(trades))
        sales = np.minimum(trades, 0)
        fund.books.change_holdings(sales, Account.CASH, "rebalancing")
        fund.books.change_holdings(trades - sales, Account.CASH, "rebalancing")
        for name, wait in self._waits.items():
            if (proceeds := -sales[names.index(name)]).any():
                fund.post(UNSETTLED_SALES, Account.CASH, proceeds, "settling sales")
                arrive = functools.partial(self._receive, name, proceeds)
                says = f"The sale of {class_in_words(name)} settles on {{}}."
                fund.after(wait, SALE_SETTLED, arrive, says=says)

    def _receive(self, name: str, proceeds: Array) -> None:
        self._fund.explain(
            "The sale of {} for {:money} has settled.", class_in_words(name), proceeds
        )
        self._fund.post(Account.CASH, UNSETTLED_SALES, proceeds, "settling sales")

    def _explain_purpose(self, trades: list[float]) -> None:
        """Say whether today's trades rebalance, or only move money in or out of the portfolio."""
        fund = self._fund
        way = self._way_to_go[0]
        flow = sum(trades)
        if way:
            fund.see("way_to_go", way)
            fund.explain("The weights go {:.0%} of the way to their targets, as ordered.", way)
        if abs(flow) <= _ROUNDING * len(trades) * abs(self._held[0]):
            return
        if self._stays_invested[0]:
            deed = "invests {:money} of spare cash" if flow > 0 else "raises {:money} of cash"
        else:
            fund.see("change_in_exposure", flow)
            deed = ("raises" if flow > 0 else "lowers") + " the exposure by {:money}"
        if way:
            fund.explain(f"The same dealing {deed}.", abs(flow))
            return
        among = "the classes" if self._holdings.is_liquid.all() else "the liquid classes"
        spread = "as they stand"
        if self._holdings.rebalancing.flows == "to-targets":
            spread = f"that are {'below' if flow > 0 else 'above'} their targets"
        only = f"This is no rebalancing: it only {deed}, spread over {among} {spread}."
        fund.explain(only, abs(flow))

    def _explain(self, trades: list[float]) -> None:
        if not any(trades):
            self._fund.explain("There is nothing to trade.")
        for verb, sign in (("sells", -1), ("buys", 1)):
            parts = [
                f"{money(abs(trade))} of {class_in_words(name)}"
                for name, trade in zip(self._holdings.names, trades, strict=True)
                if sign * trade > 0 and name != self._holdings.rest
            ]
            if parts:
                self._fund.explain("The dealer {} {}.", verb, in_a_sentence(parts))
        by_class = dict(zip(self._holdings.names, trades, strict=True))
        if change := by_class.get(self._holdings.rest):
            self._fund.explain("What is left in cash, or borrowed, changes by {:money}.", change)

    def _sell(self, sale: ForcedSale) -> Array:
        holdings = self._holdings
        among = 1 - holdings.is_liquid if sale.is_illiquid else holdings.is_liquid
        if sale.settles is not None:
            waits = [self._waits.get(name, 0) for name in holdings.names]
            among = among * self._column([wait == sale.settles for wait in waits])
        on_offer = np.maximum(holdings.amounts, 0) * among
        sales = on_offer * np.minimum(ratio_or(0.0, sale.amount, total(on_offer)), 1)
        self._unsettled += total(self._costs * sales)
        self._fund.books.change_holdings(-sales, Account.CASH, "rebalancing")
        return total(sales)

    def _costs_due(self) -> Array:
        if self._fund.tracing and not self._unsettled.any():
            self._fund.explain("There are no trading costs to pay.")
        else:
            self._fund.explain("The last trades cost {:money}.", self._unsettled)
        return self._unsettled.copy()
