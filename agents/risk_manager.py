"""The risk manager sizes the portfolio and the hedge."""

import functools
from collections.abc import Iterator

import attrs

from fundsim.arrays import Amount, Mask
from fundsim.clock import Process, Schedule, every_setting, lag_setting
from fundsim.fund import Fund
from fundsim.ledger import Account
from fundsim.liabilities import Terms
from fundsim.policies import MatchingHedge, RiskBudget, Rule
from fundsim.risk import Budget, ExpectedShortfall, RiskEstimate, RollingWindow
from fundsim.settings import choice, setting

from .agenda import RISK_REVIEW, TRADE, Duty


@attrs.frozen
class RiskManager(Schedule):
    """Reviews the exposure and orders a new one, and keeps the guarantees hedged.

    An order is a target amount. Orders queue, and each takes effect when its lag has passed.
    """

    every: str = every_setting("month", "How often the exposure is reviewed.")
    lag: str = lag_setting("none", "From an order to the trade.")
    risk: Rule = choice("risk", RiskBudget())
    hedge: Rule = choice("hedge", MatchingHedge())
    estimate: RiskEstimate = choice("estimate", RollingWindow())
    shortfall: ExpectedShortfall = setting(ExpectedShortfall())
    budget: Budget = setting(Budget())

    def duties(self, terms: Terms) -> Iterator[Duty]:
        yield from Duty.scheduled(RISK_REVIEW, self, "risk_manager", terms).with_effect(TRADE)

    def run(self, fund: Fund) -> Process:
        fund.rehedge = functools.partial(self._hedge, fund)
        yield fund.timeline.at(0, RISK_REVIEW)
        self._trade(fund, fund.ask(self.risk, fund.look()))  # the opening exposure has no lag
        for review in fund.meetings(RISK_REVIEW):
            yield review
            target = fund.ask(self.risk, fund.look())
            fund.after(fund.lag(RISK_REVIEW), TRADE, functools.partial(self._trade, fund, target))
            if not getattr(self.hedge, "moves_with_reserve", False):
                self._hedge(fund)

    def _trade(self, fund: Fund, target: Amount) -> None:
        held = fund.ledger[Account.PORTFOLIO]
        fund.explain("The exposure goes from {:money} to {:money}.", held, target)
        fund.ledger.top_up(Account.PORTFOLIO, target, Account.CASH, "rebalancing")

    def _hedge(self, fund: Fund, where: Mask | None = None) -> None:
        notional = fund.ask(self.hedge, fund.look())
        fund.ledger.top_up(Account.FIXED_LEG, notional, Account.FLOATING_LEG, "hedge", where)
