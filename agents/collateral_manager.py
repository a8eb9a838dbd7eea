"""The collateral manager pays margin, calls for cash, and cuts the hedge if the pool runs short."""

import functools
import types
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Amount, Array, Mask, ratio_or
from fundsim.core.ticks import MONTH, parse_lag
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.accounts import Account, OwnAccount
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import (
    CashCall,
    CashRaised,
    HedgeLimit,
    HedgeSounding,
    MarketMoved,
    MarketMoving,
    Resolution,
    RulesChanged,
    SettlingHedge,
)
from fundsim.results.metrics import COLLATERAL_METRICS

from .agenda import MARGIN_CHECK, POOL_OPENING, TOP_UP
from .agent import Agent
from .authority import Authority

POOL = OwnAccount("collateral pool", is_asset=True, bears_interest=True)

_ROUNDING = 1e-9


class Levels(NamedTuple):
    """What the pool must hold at each of the scenario's levels, for the target positions."""

    buffer: Array
    call: Array
    minimum: Array
    release: Array


class CollateralManager(Agent):
    """The keeper of the pool of collateral from which margin is paid.

    Counterparties say each day what is owed, so it knows the true figures at once.
    """

    name = "collateral manager"
    accounts = (POOL,)
    metrics = types.MappingProxyType(COLLATERAL_METRICS)
    words = Words(
        causes={
            "pool opened": (
                "The fund's counterparties demand collateral when its positions lose, so a pool is"
                " set aside to bear a rise in interest rates."
            ),
            "margin check": (
                "Losses on the fund's positions are paid from the pool, and gains go into it. Cash"
                " is called when it is below the level for a call, and the hedge is only as large "
                "as the pool can bear."
            ),
            "hedge cut": (
                "The pool was below the least that the hedge needs, and no cash had come in time "
                "to fill it. So the hedge was cut to what the pool could bear."
            ),
            "top-up due": (
                "Cash was called for the pool, and the time that it takes to act on a call has "
                "passed."
            ),
        },
    )

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.collateral
        self._rules = scenario.collateral
        self._authority = Authority.delegated("top-up", scenario.delegations.top_up)
        self.sends = [CashCall, HedgeLimit, HedgeSounding, *self._authority.sends]
        self.calls = list(self._authority.bodies)
        self._years = scenario.run.years

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.once(POOL_OPENING, 0)
        yield ScheduledAction(MARGIN_CHECK)
        lag = parse_lag(self._rules.lag)
        yield ScheduledAction.on_call(TOP_UP, "after a call", "collateral.lag", lag)

    def run(self, fund: Fund) -> Process:
        """Fill the pool at the opening, and check it at every close."""
        self._fund = fund
        self._pool = fund.books[POOL]
        paths = len(fund.paths)
        self._under_way = np.zeros(paths)
        self._awaiting_answer = np.zeros(paths)
        self._has_arrived = np.zeros(paths, bool)
        self._allowed = np.ones(paths)  # the share of the hedge
        self._shape_month = -1
        yield fund.at(0, POOL_OPENING)
        buffer = self._levels()[0].buffer
        fund.explain("A rise of {:.2%} in rates would cost {:money}.", self._rules.buffer, buffer)
        fund.post(POOL, Account.CASH, buffer, "collateral")
        fund.record("lowest_hedged_share", 1.0, keep="min")
        for close in fund.meetings(MARGIN_CHECK):
            yield close
            self._check()

    @receives(RulesChanged)
    def _take_new_rules(self, fund: Fund, change: RulesChanged) -> None:
        scenario = change.scenario
        self._rules = scenario.collateral or self._rules
        self._shape_month = -1

    # Margin

    @receives(MarketMoving)
    def _note_margin(self, fund: Fund, notice: MarketMoving) -> None:
        move = notice.move
        exposure = fund.books[Account.PORTFOLIO]
        others = move.portfolio_return - move.cash_return - move.swap_return
        self._on_portfolio = self._borrowed() * others
        if np.any(move.swap_return):
            self._on_portfolio += exposure * move.swap_return

    @receives(MarketMoved)
    def _pay_margin_on_portfolio(self, fund: Fund, move: MarketMoved) -> None:
        if self._rules.holding_cost:
            cost = self._rules.holding_cost * move.years * np.maximum(self._pool, 0)
            fund.post(Account.SURPLUS, Account.CASH, cost, "collateral buffer", taxed=True)
            fund.record("buffer_cost", cost / fund.books.reserve / self._years)
        fund.post(POOL, Account.CASH, self._on_portfolio, "margin")

    @receives(SettlingHedge)
    def _pay_margin_on_hedge(self, fund: Fund, swap: SettlingHedge) -> None:
        fund.post(POOL, Account.CASH, swap.notional, "margin", times=swap.swap_return)

    def _borrowed(self) -> Array:
        """Give the exposure beyond the fund's own assets, which is taken to be held in futures."""
        books = self._fund.books
        assets = books.reserve + books.surplus - books[Account.MARKET_PORTFOLIO]
        return books.holdings.futures(assets)

    # The daily check

    def _levels(self) -> tuple[Levels, Amount]:
        """Give the pool's levels, and the amount that is meant to be hedged.

        The buffer is valued in full each day. The other levels' ratios to it move slowly, so they
        are valued in full once a month.
        """
        fund = self._fund
        rules = self._rules
        rises = [rules.buffer, rules.call_level, rules.minimum, rules.release_above or rules.buffer]
        month = fund.books.tick // MONTH
        is_new_month = month != self._shape_month
        target, losses = fund.send(HedgeSounding(rises if is_new_month else rises[:1]))
        if is_new_month:
            at_buffer = np.asarray(losses[0])
            self._shape = [ratio_or(0.0, loss, at_buffer) for loss in losses]
            self._shape_month = month
        on_rates = fund.per_path(np.maximum(target * losses[0], 0))
        levels = [on_rates * share for share in self._shape]
        if rules.portfolio_shock or rules.inflation_shock or rules.currency_shock:
            holdings = fund.books.holdings
            others = rules.portfolio_shock * self._borrowed()
            others = others + rules.inflation_shock * holdings.inflation_risk
            others = others + rules.currency_shock * holdings.hedged_currency
            levels = [
                each + others * (rise / rules.buffer)
                for each, rise in zip(levels, rises, strict=True)
            ]
        return Levels(*levels), target

    def _check(self) -> None:
        fund = self._fund
        levels, target = self._levels()
        if fund.tracing:
            fund.see("collateral_pool", self._pool)
            fund.see("call_level", levels.call)
            fund.see("minimum_level", levels.minimum)
            fund.see("cash_on_its_way", self._under_way)
            fund.see("hedged_share", self._hedged(target))
        self._call_for_cash(levels)  # first, for cash that can come at once saves the hedge
        self._rebuild_or_cut(levels, target)
        if self._rules.release_above:
            is_ample = (self._pool > levels.release) & (self._under_way == 0)
            if is_ample.any():
                fund.explain("The pool is ample, and is brought back to {:money}.", levels.buffer)
                excess = self._pool - levels.buffer
                fund.post(Account.CASH, POOL, excess, "collateral", where=is_ample)

    def _call_for_cash(self, levels: Levels) -> None:
        """Call for a full buffer where the pool, with the cash on its way, is short."""
        fund = self._fund
        expected = self._pool + self._under_way
        is_short = expected < (1 - _ROUNDING) * levels.call
        if fund.tracing and not is_short.any():
            with_cash = "With the cash on its way, the" if self._under_way.any() else "The"
            fund.explain("{} pool is above the level for a call.", with_cash)
        if fund.tracing and self._awaiting_answer.any():
            fund.explain(
                "Calls for {:money} are still waiting for an answer.", self._awaiting_answer
            )
        proposed = np.where(is_short, levels.buffer - expected, 0.0)
        gap = np.maximum(fund.decision("top-up", proposed), 0)
        if not gap.any():
            return
        fund.explain("{:money} is called. A full buffer is {:money}.", gap, levels.buffer)
        fund.record("largest_call", gap / fund.books.reserve, keep="max")
        self._under_way = self._under_way + gap
        referred = self._authority.refer(fund, gap, fund.books.reserve)
        self._awaiting_answer = self._awaiting_answer + np.where(referred, gap, 0.0)
        self._raise(np.where(referred, 0.0, gap))

    def _raise(self, amount: Array) -> None:
        if amount.any():
            call = functools.partial(self._fund.send, CashCall(amount, POOL))
            lag = parse_lag(self._rules.lag)
            self._fund.after(lag, TOP_UP, call, says="The cash will be raised on {}.")

    @receives(Resolution)
    def _act_on(self, fund: Fund, resolution: Resolution) -> None:
        if resolution.matter == "top-up":
            self._awaiting_answer = _less(self._awaiting_answer, resolution.asked)
            self._under_way = _less(self._under_way + resolution.granted, resolution.asked)
            self._raise(fund.per_path(resolution.granted))

    @receives(CashRaised)
    def _note_cash(self, fund: Fund, cash: CashRaised) -> None:
        if cash.account is POOL:
            self._under_way = _less(self._under_way, cash.arrived + cash.unmet)
            self._has_arrived |= cash.arrived > 0

    def _rebuild_or_cut(self, levels: Levels, target: Amount) -> None:
        """Let the hedge grow back as the pool allows, and cut it where the pool is short."""
        fund = self._fund
        pool = np.maximum(self._pool, 0)
        may_rebuild = self._has_arrived
        self._has_arrived = np.zeros_like(self._has_arrived)
        if (self._allowed < 1).any():
            affordable = np.minimum(ratio_or(1.0, pool, levels.call), 1)
            rebuilt = (may_rebuild | (self._under_way == 0)) & (affordable > self._allowed)
            if rebuilt.any():
                fund.explain("The pool can bear {:.0%} of the hedge again.", affordable)
                self._limit(affordable, rebuilt)
        if not (pool < levels.minimum).any():
            return
        bearable = ratio_or(np.inf, pool, levels.minimum)
        in_force = np.minimum(self._hedged(target), self._allowed)
        cut = bearable < (1 - _ROUNDING) * in_force
        if cut.any():
            if fund.tracing:
                fund.see("bearable_share", bearable)
            fund.explain("The pool is short, so the hedge is cut to {:.0%}.", bearable)
            before = fund.books[Account.FIXED_LEG].copy()
            self._limit(bearable, cut)
            cost = self._rules.cut_cost * np.abs(before - fund.books[Account.FIXED_LEG])
            fund.post(Account.SURPLUS, Account.CASH, cost, "forced sales")
            fund.record("forced_sale_cost", cost / fund.books.reserve / self._years)
            fund.record("forced_cuts", 1.0, where=cut)
            fund.record("lowest_hedged_share", bearable, where=cut, keep="min")

    def _hedged(self, target: Amount) -> Array:
        books = self._fund.books
        return ratio_or(0.0, books[Account.FIXED_LEG], self._fund.per_path(target))

    def _limit(self, share: Array, where: Mask) -> None:
        self._allowed = np.where(where, share, self._allowed)
        self._fund.send(HedgeLimit(self._allowed, "collateral", where=where))


def _less(amount: Array, part: Amount) -> Array:
    """Give what is left of an amount once a part is taken.

    Parts that add up to the whole leave nothing, whatever their rounding.
    """
    left = amount - part
    return np.where(left > _ROUNDING * amount, left, 0.0)
