"""Every flow into the fund and out of it, discounted along its path at the return on cash.

What the assets earn is never added up. So if they earn more or less than a market allows, the
flows fail to balance.
"""

import functools
from collections import defaultdict

import numpy as np

from fundsim.agents import FINAL_BONUS, OPENING
from fundsim.core.arrays import Amount, Array, only, ratio_or, total
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.causes import AgentsCause, causes_of
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.markets import AssetClasses
from fundsim.messages import GuaranteesRevalued, LeftToSponsor, MarketMoving
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_generations import Generations
from fundsim.simulation.record_swap_gains import SwapGains

SOURCE = "source: "
OTHER = "other: "
"""Start the names of the known sources of leakage, and of money that users' agents bring in."""

_CLAIMS = (Account.RESERVE, Account.SURPLUS, Account.TAX)
_RETURNS = causes_of("earned", "revalued")
_LINES = {"opening": ("opening_assets", 1), "contributions": ("contributions", 1)}
_LINES |= dict.fromkeys(causes_of("cost"), ("costs", -1))
_LINES |= {"pensions": ("pensions", -1), "tax": ("tax", -1), "sponsor": ("sponsor", 1)}
_BONUSES = ("bonus", "pensioner bonus")
_CONTROLS = (
    (Account.PORTFOLIO, "portfolio"),
    (Account.PORTFOLIO, "rates"),
    (Account.FIXED_LEG, "rates"),
    (Account.FIXED_LEG, "twist"),
    (Account.RESERVE, "rates"),
    (Account.MARKET_PORTFOLIO, "portfolio"),
    (Account.MARKET_PORTFOLIO, "market portfolio"),
)
_PERIODS = 4  # of the run, each with controls of its own, since durations change
_MOST_CLASS_CONTROLS = 6


def _class_controls(plan: Plan) -> list[tuple[Account, str]]:
    """Give further controls for a table's classes: the shocks of those with the most risk."""
    market = plan.scenario.market
    if not (isinstance(market, AssetClasses) and plan.allocation):
        return []
    weights = plan.allocation.by_asset
    volatilities = zip(market.assets, market.table.volatilities, strict=True)
    risks = {name: abs(weights[name]) * each for name, each in volatilities if name in weights}
    riskiest = sorted(risks, key=risks.__getitem__, reverse=True)[:_MOST_CLASS_CONTROLS]
    shocks = dict.fromkeys([*map(market.shock_of, riskiest), "inflation", "spreads", "currency"])
    return [(Account.PORTFOLIO, shock) for shock in shocks if shock != "portfolio"]


class MarketValues(Observer[dict[str, Array]]):
    causes = None

    def __init__(self, plan: Plan, block: Block) -> None:
        paths = len(block.paths)
        self._block = block
        self._books = block.books
        self._values: dict[str, Array] = defaultdict(functools.partial(np.zeros, paths))
        self._discount = np.ones(paths)
        self._is_open = True
        self._control_shocks = (*_CONTROLS, *_class_controls(plan))
        self._controls = np.zeros((_PERIODS, len(self._control_shocks), paths))
        self._swap = SwapGains(block)
        self._is_left_to_sponsor = any(LeftToSponsor in seat.sends for seat in plan.agents)
        self._generations = None
        if plan.scenario.members and plan.scenario.fund.insolvency != "stop":
            self._generations = block.watch(Generations(block, paths, after_tax=False))

    def run(self) -> Process:
        timeline = self._block.timeline
        yield timeline.at(0, OPENING)
        self._opening_rights = self._generations.values() if self._generations else 0.0
        yield timeline.at(timeline.horizon, FINAL_BONUS)  # after it, if the members get one
        if not self._is_left_to_sponsor:
            self._close(self._books.surplus)

    @receives(LeftToSponsor)
    def _settle_with_sponsor(self, notice: LeftToSponsor) -> None:
        self._add("sponsor", -self._books.surplus)
        self._close(0.0)

    def _close(self, surplus: Amount) -> None:
        books = self._books
        cohorts = self._generations
        opening_rights = self._opening_rights
        self._add("closing_reserve", books.reserve)
        self._add("closing_surplus", surplus)
        self._add("closing_deficit", np.maximum(-surplus, 0))
        self._add("tax", books[Account.TAX])
        self._is_open = False
        if cohorts:
            rights = cohorts.values()
            paid = cohorts.paid_out - cohorts.paid_in
            self._values["net_benefits"] = paid + self._discount * rights - opening_rights
            self._values["closing_shares"] = ratio_or(0.0, rights, total(rights))
            if cohorts.has_groups:
                self._values["tariff_gains"] = cohorts.tariff_gain

    def result(self) -> dict[str, Array]:
        return {**self._values, "controls": self._controls.reshape(-1, len(self._discount))}

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        direction = (credit in _CLAIMS) - (debit in _CLAIMS)
        if isinstance(cause, AgentsCause):
            if direction:
                self._add_agents(direction * amount, cause)
        elif cause in _BONUSES:
            self._add("bonuses", np.maximum(amount, 0))
        elif direction and cause not in _RETURNS:
            line, sign = _LINES.get(cause, (OTHER + cause, 1))
            self._add(line, sign * direction * amount)

    def _add_agents(self, gain: Amount, cause: AgentsCause) -> None:
        """Book a gain from a user's agent as it has declared it.

        Money that comes in is never a cost or a tax.
        """
        if cause.declared_as == "sponsor":
            self._add("sponsor", gain)
        elif cause.declared_as:
            self._add("tax" if cause.declared_as == "tax" else "costs", np.maximum(-gain, 0))
            if np.max(gain) > 0:
                self._add(OTHER + cause, np.maximum(gain, 0))
        else:
            self._add(OTHER + cause, gain)

    @receives(MarketMoving)
    def _pass_time(self, notice: MarketMoving) -> None:
        books = self._books
        move = notice.move
        running = self._books.ledger.running
        self._add_controls(move.ticks)
        self._discount = self._discount / (1 + only(running, move.cash_return))
        self._swap.before_valuation(move)
        if books.liabilities.has_units:  # they grow by their return after tax, with no posting
            earned = move.unit_return * books[Account.MARKET_PORTFOLIO]
            self._add("tax", only(running, books.tax_rate * earned))
        for account in books.ledger.own_accounts:
            if not account.bears_interest:
                saved = -account.sign * books[account] * move.cash_return
                self._add(SOURCE + "accounts without interest", only(running, saved))

    @receives(GuaranteesRevalued)
    def _note_swap(self, valuation: GuaranteesRevalued) -> None:
        for source, gain in self._swap.after_valuation(valuation.growth):
            self._add(SOURCE + source, only(self._books.ledger.running, gain))

    def _add_controls(self, ticks: int) -> None:
        """Add this step to the control variates.

        A balance that was known before a shock, times that shock, has a mean of exactly zero.
        """
        economy = self._block.economy
        tick = self._books.tick
        period = self._controls[(tick - 1) * _PERIODS // self._block.timeline.horizon]
        shocks: dict[str, Array] = {}
        for control, (account, factor) in zip(period, self._control_shocks, strict=True):
            held = self._books[account]
            if held.any():
                if factor not in shocks:
                    days = range(tick, tick - ticks, -MONTH)
                    shocks[factor] = total(economy.normal(factor, day) for day in days)
                control += only(self._books.ledger.running, self._discount * held * shocks[factor])

    def _add(self, line: str, amount: Amount) -> None:
        if self._is_open:
            self._values[line] += self._discount * amount
