"""The hedger keeps the swap that stands against the guarantees, and settles it."""

import contextlib
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Amount, Array, Mask, only, ratio_or
from fundsim.core.hooks import HedgeHooks, RiskHooks
from fundsim.core.schedule import Days
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.markets import Curve
from fundsim.messages import (
    GuaranteesChanged,
    GuaranteesRevalued,
    HedgeLimit,
    HedgeSounding,
    MarketMoving,
    Resolution,
    RulesChanged,
    SettlingHedge,
)
from fundsim.policies import RateMove

from .agenda import HEDGE_RESET, OPENING_HEDGE, OPENING_REHEDGE
from .agent import Agent
from .authority import Authority, Limits, within


class Hedger(Agent):
    """The keeper of the swap that hedges the guarantees.

    Its settings are in the risk manager's table, and its events bear that name.
    """

    name = "hedger"
    words = Words(
        causes={
            "hedge reset": (
                "The value of the pensions and what covers it drift apart, so the hedge is brought"
                " back to its target."
            ),
            "opening hedge": (
                "The value of the pensions moves with interest rates, so a hedge is set against "
                "the share of it that the fund means to cover."
            ),
            "hedge after opening trade": (
                "The opening trade has changed what the fund's bonds cover, so the hedge is set "
                "again."
            ),
        },
    )

    def __init__(self, scenario: Scenario) -> None:
        self._opening_rule = scenario.risk_manager.hedge
        self._reset = scenario.risk_manager.hedge_reset
        self._trading_cost = scenario.trading.hedge_cost
        self._tax = scenario.tax
        self._authority = Authority.delegated("hedge ratio", scenario.delegations.hedge_ratio)
        self.sends = [SettlingHedge, *self._authority.sends]
        self.calls = list(self._authority.bodies)
        self.is_random = bool(HedgeHooks(self._opening_rule).basis_risk)
        self._opening_hedges = []
        if HedgeHooks(self._opening_rule).counts_bonds:  # which are bought after the first hedge
            self._opening_hedges.append(OPENING_HEDGE)
            is_invested = RiskHooks(scenario.risk_manager.risk).orders_a_share
            if is_invested and scenario.collateral:  # some are then sold to fill the pool
                self._opening_hedges.append(OPENING_REHEDGE)

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        key = "risk_manager.hedge_reset"
        for action in self._opening_hedges:
            yield ScheduledAction.once(action, 0)
        if not (self._reset.at_every_step and HedgeHooks(self._opening_rule).moves_with_reserve):
            yield ScheduledAction.scheduled(HEDGE_RESET, self._reset, key, terms)
        elif self._authority.bodies:  # what has been refused is asked for again
            yield ScheduledAction.scheduled(HEDGE_RESET, Days(every="month"), key, terms)

    def run(self, fund: Fund) -> Process:
        """On each day for it, bring the swap back to what the hedge rule asks for."""
        self._fund = fund
        self._rule = fund.bind(self._opening_rule)
        self._is_exact = _is_exact(self._opening_rule)
        self._limits = Limits()
        self._nowhere = np.zeros(len(fund.paths), bool)
        self._share: Amount = 1.0  # that the limits allow of what the rule asks for
        self._ratio = np.zeros(len(fund.paths))
        self._waiting = np.zeros(len(fund.paths), bool)
        self._rate_gap: Amount = 0.0  # between the instruments' rates and the discount curve
        self._gap_moved: Amount | None = None
        self._gains: tuple[Amount | None, Amount] = None, 0.0
        for action in self._opening_hedges:
            yield fund.at(0, action)
            self._hedge(None)
        for reset in fund.meetings(HEDGE_RESET):
            yield reset
            self._hedge(None)

    @receives(RulesChanged)
    def _take_new_rules(self, fund: Fund, change: RulesChanged) -> None:
        scenario = change.scenario
        if scenario.risk_manager.hedge != self._rule.rule:
            self._rule.amend(scenario.risk_manager.hedge)
            self._is_exact = _is_exact(self._rule.rule)
            self._follow_guarantees(self._fund, GuaranteesChanged())

    @receives(GuaranteesChanged)
    def _follow_guarantees(self, fund: Fund, change: GuaranteesChanged) -> None:
        if self._reset.at_every_step or fund.books.tick == 0:
            self._hedge(change.where, quietly=True)

    @receives(HedgeLimit)
    def _accept_limit(self, fund: Fund, limit: HedgeLimit) -> None:
        """Bring the hedge within a new limit.

        A cut waits for nobody. Building the hedge up again may need a body's approval.
        """
        self._share = self._limits.set(limit)
        if self._authority.bodies:
            with fund.quietly():
                allowed = ratio_or(0.0, self._share * self._wanted(self._nowhere), self._to_hedge())
            is_cut = self._share < 1 if limit.where is None else limit.where & (self._share < 1)
            self._ratio = np.where(is_cut, np.minimum(self._ratio, allowed), self._ratio)
        self._hedge(limit.where, quietly=True)

    @receives(Resolution)
    def _act_on(self, fund: Fund, resolution: Resolution) -> None:
        if resolution.matter == "hedge ratio":
            self._waiting &= resolution.asked == 0
            where = fund.per_path(resolution.granted) != 0
            guarantees = self._to_hedge()
            change = self._share * self._wanted(where) - self._ratio * guarantees
            granted = within(change, resolution.granted)
            self._ratio = self._ratio + ratio_or(0.0, granted, guarantees)
            self._trade(self._ratio * guarantees, where)

    def _hedge(self, where: Mask | None, *, quietly: bool = False) -> None:
        """Bring the swap to what the rule asks for, within the limits and the delegation.

        `quietly` is within another agent's event, which should tell only what that agent saw.
        """
        with self._fund.quietly() if quietly else contextlib.nullcontext():
            notional = self._wanted(where)
        if isinstance(self._share, np.ndarray) or self._share != 1:
            notional = self._share * notional
        if self._authority.bodies:
            notional = self._within_delegation(notional, where)
        self._trade(notional, where)

    def _wanted(self, where: Mask | None) -> Amount:
        books = self._fund.books
        report = self._fund.look(as_booked=True)
        notional = self._fund.ask(self._rule, report, where)
        # A swap is struck on payments, so a stale value of them does not missize it.
        return notional / report.reserve * books.reserve if self._fund.reporting else notional

    def _to_hedge(self) -> Array:
        books = self._fund.books
        share = books.guaranteed_share
        return books.reserve if share is None else share * books.reserve

    def _within_delegation(self, notional: Amount, where: Mask | None) -> Array:
        """Give the notional that may be held, and refer any larger change to a body.

        Until it answers, the swap follows the guarantees at the ratio that was last decided.
        """
        fund = self._fund
        guarantees = self._to_hedge()
        free = ~self._waiting if where is None else where & ~self._waiting
        if fund.books.tick:
            change = np.where(free, notional - self._ratio * guarantees, 0.0)
            referred = self._authority.refer(fund, change, fund.books.reserve)
            self._waiting |= referred
            free &= ~referred
        self._ratio = np.where(free, ratio_or(0.0, notional, guarantees), self._ratio)
        return self._ratio * guarantees

    def _trade(self, notional: Amount, where: Mask | None) -> None:
        fund = self._fund
        books = self._fund.books
        if self._trading_cost and books.tick:
            traded = only(where, np.abs(notional - books[Account.FIXED_LEG]))
            fund.post(Account.SURPLUS, Account.CASH, self._trading_cost * traded, "trading costs")
        fund.top_up(Account.FIXED_LEG, notional, Account.FLOATING_LEG, "hedge", where)

    @receives(HedgeSounding)
    def _sound_out(self, fund: Fund, sounding: HedgeSounding) -> tuple[Amount, list[Amount]]:
        """Give the amount to be hedged, and the loss on each unit for each rise in rates."""
        curve = fund.books.valued_on[0]
        losses = list[Amount]()
        with fund.quietly():
            rates = self._rate_move(curve, curve, 0.0, 0.0)
            for rise in sounding.rises:
                shocked = attrs.evolve(rates, after=curve.shifted(rise))
                if HedgeHooks(self._rule.rule).gain:
                    gain = fund.ask(self._rule, shocked, method="gain")
                else:
                    gain = shocked.instant_growth()
                losses.append(-self._tax.hedge_gross_up * gain)
            return self._wanted(self._nowhere), losses

    def _rate_move(self, before: Curve, after: Curve, years: float, cash: Amount) -> RateMove:
        books = self._fund.books

        def value(curve: Curve) -> Array:
            return books.liabilities.value(books.at_market(curve), books.valued_on[1])

        return RateMove(before, after, years, cash, value, value(before))

    def last_gains(self) -> tuple[Amount | None, Amount]:
        """Give the last move's gains above cash, for each unit covered.

        The first is from the hedge's instruments, if it has any, and the second from their gap.
        """
        return self._gains

    @receives(MarketMoving)
    def _price_instruments(self, fund: Fund, notice: MarketMoving) -> None:
        """Work out what the hedge's instruments and their gap have gained in a market move.

        This comes before the valuation, while the liabilities can be valued as they were.
        """
        move = notice.move
        books = fund.books
        self._cash_return = move.cash_return
        self._gains = (None, 0.0)
        self._gap_moved = None
        if self._is_exact:
            return
        hooks = HedgeHooks(self._rule.rule)
        next_gap = hooks.next_basis if hooks.basis_risk and move.ticks else None
        years = move.ticks / YEAR
        rates = self._rate_move(move.curve_before, books.curve, years, move.cash_return)
        gain = fund.ask(self._rule, rates, method="gain") if hooks.gain else None
        self._gains = gain, 0.0
        if next_gap:
            was = self._rate_gap
            self._rate_gap = next_gap(was, years, fund.normal("hedge basis", shared=True))
            self._gap_moved = self._rate_gap - was
            self._gains = gain, -rates.duration() * self._gap_moved

    @receives(GuaranteesRevalued)
    def _settle(self, fund: Fund, valuation: GuaranteesRevalued) -> None:
        """Settle the swap in cash after a move, and let its legs keep pace with the reserve."""
        gain, gap_gain = self._gains
        growth = valuation.growth
        gross_up = self._tax.hedge_gross_up
        cash = self._cash_return
        swap_return = growth * gross_up - cash if gain is None else gain * gross_up
        if self._gap_moved is not None:
            swap_return = swap_return + gap_gain * gross_up
        notional = fund.books[Account.FIXED_LEG]
        taxed = self._tax.on_hedge
        fund.post(Account.CASH, Account.SURPLUS, notional, "hedge", times=swap_return, taxed=taxed)
        fund.send(SettlingHedge(notional, swap_return))
        fund.grow(Account.FIXED_LEG, growth, Account.FLOATING_LEG, "hedge")
        if fund.tracing and notional.any():
            if gain is None and gross_up == 1:
                fund.explain(
                    "The swap pays the same, less {:.2%} in interest: {:+.2%} of its notional.",
                    cash,
                    swap_return,
                )
            elif gain is None:
                fund.explain(
                    "The swap pays {:.3f} times that, so as to match it after tax, less {:.2%} in "
                    "interest: {:+.2%} of its notional.",
                    gross_up,
                    cash,
                    swap_return,
                )
            else:
                fund.explain("The hedge earns {:+.2%} of the amount that it covers.", swap_return)
        moved = self._gap_moved
        if moved is not None:
            fund.explain("The hedge's rates moved {:+.2%} against the discount curve.", moved)


def _is_exact(rule: object) -> bool:
    """Tell whether the hedge simply earns what the guarantees do."""
    return not (HedgeHooks(rule).gain or HedgeHooks(rule).basis_risk)
