"""The risk manager's other job: keeping the guarantees hedged."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.arrays import Mask, only
from fundsim.clock import Days, Process, every_setting
from fundsim.fund import Fund
from fundsim.ledger import Account
from fundsim.liabilities import Terms
from fundsim.policies import Rule

from .agenda import HEDGE_RESET, Duty


@attrs.frozen
class HedgeReset(Days):
    """When the hedge is brought back to its rule. In between, new guarantees are unhedged."""

    every: str = every_setting("step", 'How often. "step" also follows each new guarantee at once.')


@attrs.frozen
class Hedger:
    rule: Rule
    reset: HedgeReset
    cost: float

    def duties(self, terms: Terms) -> Iterator[Duty]:
        if not (self.reset.at_every_step and getattr(self.rule, "moves_with_reserve", False)):
            yield Duty.scheduled(HEDGE_RESET, self.reset, "risk_manager.hedge_reset", terms)

    def run(self, fund: Fund) -> Process:
        fund.rehedge = functools.partial(self._follow_guarantees, fund)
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
