"""Further outcomes, about how a fund is governed. They cost time, so a run must ask for them."""

import numpy as np
from numpy.typing import NDArray

from fundsim.config import Scenario
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, only, ratio_or, total, zeros
from fundsim.core.hooks import RiskHooks
from fundsim.core.ticks import MONTH, YEAR
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.causes import FRICTIONS
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.messages import AboutToTrade, CrisisMeasures, RightsBought
from fundsim.simulation.plan import Plan


def missing_for(outcome: str, scenario: Scenario) -> str:
    """Say what a fund would need to have this outcome, if anything."""
    if outcome == "floor_share" and not RiskHooks(scenario.risk_manager.risk).risk_floor:
        return 'the "risk-budget" rule'
    if outcome == "rate_spike" and not scenario.collateral:
        return "collateral"
    if outcome == "welfare" and scenario.fund.insolvency == "stop":
        return "paths that never stop"
    if outcome in ("first_pension", "tariff_result", "welfare") and not scenario.members:
        return "member cohorts"
    if (
        outcome == "tariff_result"
        and scenario.members
        and not (scenario.members.contribution or scenario.members.contribution_share)
    ):
        return "contributions"
    return ""


_COUNTED = ("friction_cost", "board_meetings", "risk_reviews", "called_meetings")
TIMING_OUTCOMES = frozenset(
    {
        *_COUNTED,
        "first_breach_years",
        "first_deficit_years",
        "drawdown",
        "recovery_years",
        "restricted_share",
        "reversed_trade_share",
        "turnover",
        "floor_share",
        "tariff_result",
    }
)
"""The outcomes that a run has only if it asks for all metrics."""


class TimingRecorder(Observer[dict[str, Array]]):
    causes = FRICTIONS

    def __init__(self, plan: Plan, block: Block) -> None:
        self._block = block
        self._books = block.books
        self._records = block.records
        self._scenario = plan.scenario
        self._records.wanted.update(_COUNTED)
        self._years_apart = max(plan.step, MONTH) / YEAR
        paths = len(block.paths)
        self._last_trade = np.zeros(paths)
        self._turnover = np.zeros(paths)
        self._trades = np.zeros(paths)
        self._reversals = np.zeros(paths)
        self._contributions = np.zeros(paths)
        self._tariff_result = np.zeros(paths)
        self._under_measures = np.zeros(paths, bool)
        self._peak = np.full(paths, block.books.opening_funding_ratio)
        self._drawdown = zeros(paths)
        self._spell = zeros(paths)
        self._longest_spell = zeros(paths)
        self._clean = np.zeros((2, paths), np.int32)  # before the first breach, and deficit
        self._at_floor = np.zeros(paths, np.int32)
        self._restricted = np.zeros(paths, np.int32)

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        if Account.SURPLUS in (debit, credit):
            cost = amount if debit is Account.SURPLUS else -amount
            self._records.note("friction_cost", cost / self._books.reserve, None)

    @receives(AboutToTrade)
    def _count_trade(self, order: AboutToTrade) -> None:
        books = self._books
        trade: Amount = order.exposure - books[Account.PORTFOLIO]
        if trades := list(order.by_class.values()):
            # All that is bought and sold counts. Its direction is that of the largest class.
            targets = books.holdings.targets
            largest = order.by_class[max(order.by_class, key=targets.__getitem__)]
            trade = np.copysign(total(map(np.abs, trades)), largest)
        trade = only(books.ledger.running, trade)
        counts = self._turnover, self._trades, self._reversals
        kernels.count_trades(
            self._block.guard.per_path(trade), books.reserve, self._last_trade, *counts
        )

    @receives(RightsBought)
    def _count_contribution(self, bought: RightsBought) -> None:
        running = self._books.ledger.running
        for paid, gained in zip(bought.paid, bought.tariff_result, strict=True):
            self._contributions += only(running, paid)
            self._tariff_result += only(running, gained)

    @receives(CrisisMeasures)
    def _note_measures(self, measures: CrisisMeasures) -> None:
        self._under_measures = measures.in_force

    def note_month(self, bad_months: NDArray[np.int32], budget: Array) -> None:
        books = self._books
        rule = self._block.scenario.risk_manager.risk
        kernels.count_clean(bad_months.reshape(-1), self._clean.reshape(-1))
        kernels.track_drawdown(
            books.surplus,
            books.reserve,
            books.pension_index,
            self._peak,
            self._drawdown,
            self._spell,
            self._longest_spell,
        )
        if limits := RiskHooks(rule).risk_floor:
            kernels.count_at_floor(budget, books.surplus, books.reserve, *limits, self._at_floor)
        if self._block.scenario.board.measures:
            self._restricted += self._under_measures

    def result(self) -> dict[str, Array]:
        scenario = self._scenario
        apart = self._years_apart
        years = scenario.run.years
        first_breach, first_deficit = np.minimum((self._clean + 1) * apart, years)
        outcomes = {
            "first_breach_years": first_breach,
            "first_deficit_years": first_deficit,
            "drawdown": self._drawdown,
            "recovery_years": self._longest_spell * apart,
            "restricted_share": self._restricted * apart / years,
            "reversed_trade_share": self._reversals / np.maximum(self._trades, 1),
            "turnover": self._turnover / years,
        }
        outcomes |= {name: self._records[name] / years for name in _COUNTED}
        if not missing_for("floor_share", scenario):
            outcomes["floor_share"] = self._at_floor * apart / years
        if not missing_for("tariff_result", scenario):
            # There are no contributions if all members have retired.
            outcomes["tariff_result"] = ratio_or(0.0, self._tariff_result, self._contributions)
        return outcomes
