"""The risk manager's other job: keeping the guarantees hedged."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.accounting.ledger import Account
from fundsim.clock import MONTH, YEAR, Days, Process, every_setting
from fundsim.core.arrays import Amount, Array, Mask, only
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions
from fundsim.markets import Curve
from fundsim.policies import RateMove, Rule

from .agenda import HEDGE_RESET, ScheduledAction


@attrs.frozen
class HedgeReset(Days):
    """When the hedge is brought back to its rule. In between, new guarantees are unhedged."""

    every: str = every_setting("step", 'How often. "step" also follows each new guarantee at once.')


@attrs.frozen
class Hedger:
    rule: Rule
    reset: HedgeReset
    cost: float

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        if not (self.reset.at_every_step and getattr(self.rule, "moves_with_reserve", False)):
            yield ScheduledAction.scheduled(
                HEDGE_RESET, self.reset, "risk_manager.hedge_reset", terms
            )

    def run(self, fund: Fund) -> Process:
        fund.rehedge = functools.partial(self._follow_guarantees, fund)
        fund.hedge_gain = _Instruments(self, fund).gain
        for reset in fund.meetings(HEDGE_RESET):
            yield reset
            self._hedge(fund, None)

    def _follow_guarantees(self, fund: Fund, where: Mask | None) -> None:
        if self.reset.at_every_step or fund.timeline.tick == 0:
            # This is part of another agent's event, which should tell only what that agent saw.
            trace, fund.trace = fund.trace, None
            self._hedge(fund, where)
            fund.trace = trace

    def _hedge(self, fund: Fund, where: Mask | None) -> None:
        report = fund.look()
        notional = fund.ask(fund.amended(self).rule, report, where)
        if fund.news:  # a swap is struck on payments, so a stale value of them does not missize it
            notional = notional / report.reserve * fund.reserve
        if self.cost and fund.timeline.tick:
            traded = only(where, np.abs(notional - fund.ledger[Account.FIXED_LEG]))
            fund.pay_for("trading costs", self.cost * traded)
        fund.ledger.top_up(Account.FIXED_LEG, notional, Account.FLOATING_LEG, "hedge", where)


class _Instruments:
    """What one block's hedge earns, where that is not simply the guarantees' own return."""

    def __init__(self, hedger: Hedger, fund: Fund) -> None:
        self._hedger, self._fund = hedger, fund
        self._basis: Amount = 0.0

    def gain(self) -> tuple[Amount | None, Amount]:
        """Above cash for each unit covered: from instruments, if it has any, and from the basis."""
        fund, rule = self._fund, self._fund.amended(self._hedger).rule
        has_basis = getattr(rule, "basis_risk", 0) and fund.move.ticks
        if not (has_basis or hasattr(rule, "gain")):
            return None, 0.0
        move, began = fund.move, (fund.economy.tick - fund.move.ticks) / MONTH

        def value(curve: Curve) -> Array:
            return fund.book.value(curve, began)

        years, before = move.ticks / YEAR, move.curve_before
        rates = RateMove(before, fund.economy.curve, years, move.cash_return, value, value(before))
        gain = fund.guard.amount(rule, rule.gain, rates) if hasattr(rule, "gain") else None
        if not (has_basis and hasattr(rule, "next_basis")):
            return gain, 0.0
        was = self._basis
        self._basis = rule.next_basis(was, years, fund.economy.normal("hedge basis"))
        fund.explain(
            "The hedge's rates moved {:+.2%} against the discount curve.", self._basis - was
        )
        return gain, rates.duration() * (was - self._basis)
