"""The hedger keeps the swap that stands against the guarantees, and settles it."""

from collections.abc import Iterator

import numpy as np

from fundsim.accounting.accounts import Account
from fundsim.clock import YEAR, Process
from fundsim.config import Scenario
from fundsim.config.governance import RiskManagerSettings
from fundsim.core.arrays import Amount, Array, Mask, only
from fundsim.core.hooks import HedgeHooks
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.fund import Fund
from fundsim.engine.notices import MarketMoving
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.markets import Curve
from fundsim.messages import GuaranteesChanged, GuaranteesRevalued
from fundsim.policies import RateMove, Tax

from .agenda import HEDGE_RESET
from .agent import Agent, ScheduledAction


class Hedger(Agent):
    """Its settings are in the risk manager's table, and its events bear that name."""

    name = "hedger"

    def __init__(self, manager: RiskManagerSettings, trading_cost: float, tax: Tax) -> None:
        self._opening_rule, self._reset = manager.hedge, manager.hedge_reset
        self._trading_cost, self._tax = trading_cost, tax

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if not (self._reset.at_every_step and HedgeHooks(self._opening_rule).moves_with_reserve):
            key = "risk_manager.hedge_reset"
            yield ScheduledAction.scheduled(HEDGE_RESET, self._reset, key, terms)

    def run(self, fund: Fund) -> Process:
        """On each day for it, bring the swap back to what the hedge rule asks for."""
        self._fund, self._rule = fund, BoundRule(self._opening_rule, len(fund.paths))
        self._is_exact = _is_exact(self._opening_rule)
        self._rate_gap: Amount = 0.0  # between the instruments' rates and the discount curve
        self._gap_moved: Amount | None = None
        self._gains: tuple[Amount | None, Amount] = None, 0.0
        for reset in fund.meetings(HEDGE_RESET):
            yield reset
            self._hedge(None)

    def amend(self, scenario: Scenario) -> None:
        if scenario.risk_manager.hedge != self._rule.rule:
            self._rule.amend(scenario.risk_manager.hedge)
            self._is_exact = _is_exact(self._rule.rule)
            self._follow_guarantees(self._fund, GuaranteesChanged())

    @receives(GuaranteesChanged)
    def _follow_guarantees(self, fund: Fund, change: GuaranteesChanged) -> None:
        if self._reset.at_every_step or fund.books.tick == 0:
            with fund.books.untraced():
                self._hedge(change.where)

    def _hedge(self, where: Mask | None) -> None:
        fund, books, report = self._fund, self._fund.books, self._fund.look()
        notional = fund.ask(self._rule, report, where)
        if (
            books.reporting
        ):  # a swap is struck on payments, so their stale value does not missize it
            notional = notional / report.reserve * books.reserve
        if self._trading_cost and books.tick:
            traded = only(where, np.abs(notional - books[Account.FIXED_LEG]))
            fund.post(Account.SURPLUS, Account.CASH, self._trading_cost * traded, "trading costs")
        books.ledger.top_up(Account.FIXED_LEG, notional, Account.FLOATING_LEG, "hedge", where)

    def last_gains(self) -> tuple[Amount | None, Amount]:
        """Above cash for each unit covered: from instruments, if it has any, and from their gap."""
        return self._gains

    @receives(MarketMoving)
    def _price_instruments(self, fund: Fund, notice: MarketMoving) -> None:
        """This comes before the valuation, while the liabilities can be valued as they were."""
        move, books = notice.move, fund.books
        self._cash_return, self._gains, self._gap_moved = move.cash_return, (None, 0.0), None
        if self._is_exact:
            return
        hooks = HedgeHooks(self._rule.rule)
        next_gap = hooks.next_basis if hooks.basis_risk and move.ticks else None

        def value(curve: Curve) -> Array:
            return books.liabilities.value(curve, books.valued_on[1])

        years, before = move.ticks / YEAR, move.curve_before
        rates = RateMove(before, books.curve, years, move.cash_return, value, value(before))
        gain = fund.ask(self._rule, rates, method="gain") if hooks.gain else None
        self._gains = gain, 0.0
        if next_gap:
            was = self._rate_gap
            self._rate_gap = next_gap(was, years, fund.normal("hedge basis"))
            self._gap_moved = self._rate_gap - was
            self._gains = gain, -rates.duration() * self._gap_moved

    @receives(GuaranteesRevalued)
    def _settle(self, fund: Fund, valuation: GuaranteesRevalued) -> None:
        """The swap is settled in cash at every move, and its legs keep pace with the reserve."""
        ledger, (gain, gap_gain), growth = fund.books.ledger, self._gains, valuation.growth
        gross_up, cash = self._tax.hedge_gross_up, self._cash_return
        swap_return = growth * gross_up - cash if gain is None else gain * gross_up
        if self._gap_moved is not None:
            swap_return = swap_return + gap_gain * gross_up
        notional, taxed = ledger[Account.FIXED_LEG], self._tax.on_hedge
        ledger.post(
            Account.CASH, Account.SURPLUS, notional, "hedge", times=swap_return, taxed=taxed
        )
        ledger.grow(Account.FIXED_LEG, growth, Account.FLOATING_LEG, "hedge")
        if fund.tracing and notional.any():
            if gain is None:
                fund.explain(
                    "The swap pays {:.3f} times that, so as to match it after tax, less {:.2%} in "
                    "interest: {:+.2%} of its notional.",
                    gross_up,
                    cash,
                    swap_return,
                )
            else:
                fund.explain("The hedge earns {:+.2%} of the amount that it covers.", swap_return)
        if (moved := self._gap_moved) is not None:
            fund.explain("The hedge's rates moved {:+.2%} against the discount curve.", moved)


def _is_exact(rule: object) -> bool:
    """Whether the hedge simply earns what the guarantees do."""
    return not (HedgeHooks(rule).gain or HedgeHooks(rule).basis_risk)
