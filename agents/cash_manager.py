"""The cash manager raises cash down the waterfall, and pays for what the fund has borrowed."""

import functools
import types
from collections.abc import Iterable, Iterator

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Amount, Array
from fundsim.core.ticks import parse_lag
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.accounts import Account, AnyAccount, OwnAccount
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import CashCall, CashRaised, ForcedSale, MarketMoved
from fundsim.policies import Liquidity, Loan, OwnCash, Repo, SourceName
from fundsim.results.metrics import LIQUIDITY_METRICS

from .agenda import CASH_ARRIVAL, CASH_CHECK, REPAYMENT
from .agent import Agent

UNSETTLED = OwnAccount("unsettled cash", is_asset=True, bears_interest=True)
LOANS: dict[SourceName, OwnAccount] = {
    "repo": OwnAccount("repo", is_asset=False, bears_interest=True),
    "credit_line": OwnAccount("credit line", is_asset=False, bears_interest=True),
}
_WORDS = {
    "cash": "the fund's cash",
    "repo": "repo",
    "liquid": "selling liquid holdings",
    "illiquid": "selling illiquid holdings",
    "credit_line": "the credit line",
}
_SALES = ("liquid", "illiquid")
_ROUNDING = 1e-9


class CashManager(Agent):
    name = "cash manager"
    sends = (CashRaised, ForcedSale)
    metrics = types.MappingProxyType(LIQUIDITY_METRICS)
    words = Words(
        causes={
            "cash check": (
                "Cash may be overdrawn only up to a limit. What is lacking beyond it is raised by "
                "loans or sales, in the order that the fund has laid down."
            ),
            "cash arrives": (
                "A loan or a sale that was made to raise cash has taken its time to settle."
            ),
            "loan repaid": "A loan that was taken to raise cash has reached the end of its term.",
        },
    )

    def __init__(self, scenario: Scenario) -> None:
        rules = scenario.liquidity or Liquidity()
        self._rules = rules
        self._years = scenario.run.years
        waits = {parse_lag(each.settles) for each in scenario.holdings.values()}
        self._class_waits: list[int | None] = [*sorted({0, *waits})] if any(waits) else [None]
        """How long the classes' sales take to settle. The quickest are sold first."""
        self._loans = {name: LOANS[name] for name in rules.waterfall if name in LOANS}
        waits |= {parse_lag(rules.source(name).settles) for name in rules.waterfall}
        self.accounts = [*([UNSETTLED] if any(waits) else []), *self._loans.values()]

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        for name in self._rules.waterfall:
            source = self._rules.source(name)
            key = f"liquidity.{name}"
            yield ScheduledAction.on_call(
                CASH_ARRIVAL, "on settlement", key, parse_lag(source.settles)
            )
        yield ScheduledAction.on_call(REPAYMENT, "at a loan's term" if self._loans else "never")
        if self._rules.borrowing_limit is None:
            yield ScheduledAction.on_call(CASH_CHECK, "never")
        else:
            yield ScheduledAction(CASH_CHECK)

    def run(self, fund: Fund) -> Process:
        """At each close, raise what pensions, tax and repayments have taken beyond the limit."""
        self._fund = fund
        paths = len(fund.paths)
        self._unsettled = {name: np.zeros(paths) for name in self._rules.waterfall}
        self._due_to_cash = np.zeros(paths)
        others = [name for name in self._rules.waterfall if name != "cash"]
        for close in fund.meetings(CASH_CHECK):
            yield close
            gap = -self._room_to_borrow() - self._due_to_cash
            is_beyond = gap > _ROUNDING * fund.books.reserve
            if is_beyond.any():
                gap = np.where(is_beyond, gap, 0.0)
                fund.explain("Cash is {:money} beyond its limit.", gap)
                self._due_to_cash = self._due_to_cash + gap
                self._raise(gap, Account.CASH, others)
            else:
                fund.explain("Cash is within its limit, or enough is on its way.")

    @receives(CashCall)
    def _answer_call(self, fund: Fund, call: CashCall) -> None:
        self._raise(call.amount, call.account, self._rules.waterfall)

    @receives(CashRaised)
    def _note_cash(self, fund: Fund, cash: CashRaised) -> None:
        if cash.account is Account.CASH:
            self._due_to_cash = self._due_to_cash - cash.arrived - cash.unmet

    @receives(MarketMoved)
    def _pay_spreads(self, fund: Fund, move: MarketMoved) -> None:
        """Pay the spreads on what is borrowed. The market has posted the short rate on it."""
        books = fund.books
        rules = self._rules
        cost: Amount = 0.0
        if rules.borrowing_spread:
            cost = rules.borrowing_spread * np.maximum(-books[Account.CASH], 0)
        for name, account in self._loans.items():
            loan = rules.source(name)
            if isinstance(loan, Loan) and loan.spread:
                cost = cost + loan.spread * books[account]
        if isinstance(cost, np.ndarray):
            cost = move.years * cost
            fund.post(Account.SURPLUS, Account.CASH, cost, "borrowing costs", taxed=True)
            fund.record("borrowing_cost", cost / books.reserve / self._years)

    def _raise(self, amount: Array, account: AnyAccount, waterfall: Iterable[SourceName]) -> None:
        """Draw on each source in turn until an amount is raised, and announce what is unmet."""
        fund = self._fund
        left = amount
        for name, wait in self._in_turn(waterfall):
            if not left.any():
                return
            wanted = np.minimum(left, self._capacity(name))
            if not wanted.any():
                continue
            raised = self._draw(name, wanted, wait)
            if raised.any():
                fund.explain("{:money} is raised from {}.", raised, _WORDS[name])
                left = np.where(left - raised > _ROUNDING * amount, left - raised, 0.0)
                self._settle(name, raised, account, wait or 0)
        if left.any():
            fund.explain("No source has the last {:money}.", left)
            fund.send(CashRaised(account, 0.0, left))

    def _in_turn(self, waterfall: Iterable[SourceName]) -> Iterator[tuple[SourceName, int | None]]:
        """Yield each source. Holdings come once for each time that their sales take to settle."""
        for name in waterfall:
            for wait in self._class_waits if name in _SALES else [None]:
                yield name, wait

    def _capacity(self, name: SourceName) -> Amount:
        """Give the most that a source can raise now. What can be sold is for the dealer to say."""
        source = self._rules.source(name)
        books = self._fund.books
        used = books[self._loans[name]] if name in self._loans else self._unsettled[name]
        room: Amount = np.inf if source.limit is None else source.limit * books.reserve - used
        if isinstance(source, OwnCash):
            at_hand = self._room_to_borrow() if source.borrows else books[Account.CASH]
            room = np.minimum(room, at_hand)
        elif isinstance(source, Repo):
            lent = 1 - source.haircut
            pledged = books.holdings.bonds_to_pledge(source.bonds * books.guarantees)
            room = np.minimum(room, lent * pledged - used)
        return np.maximum(room, 0) * (1 - source.cost)

    def _room_to_borrow(self) -> Amount:
        books = self._fund.books
        limit = self._rules.borrowing_limit
        return np.inf if limit is None else books[Account.CASH] + limit * books.reserve

    def _draw(self, name: SourceName, wanted: Array, wait: int | None) -> Array:
        """Bring up to an amount into cash, after the source's cost, and give what that was."""
        fund = self._fund
        source = self._rules.source(name)
        gross = wanted / (1 - source.cost)
        if name in _SALES:
            gross = fund.send(ForcedSale(gross, is_illiquid=name == "illiquid", settles=wait))
        elif isinstance(source, Loan) and gross.any():
            fund.post(Account.CASH, self._loans[name], gross, "raising cash")
            repay = functools.partial(self._repay, name, gross)
            fund.after(parse_lag(source.term), REPAYMENT, repay, says="A loan runs until {}.")
        if source.cost:
            fund.post(Account.SURPLUS, Account.CASH, source.cost * gross, "forced sales")
            fund.record("forced_sale_cost", source.cost * gross / fund.books.reserve / self._years)
        return (1 - source.cost) * gross

    def _settle(self, name: SourceName, amount: Array, account: AnyAccount, wait: int) -> None:
        """Move raised cash to the account that needs it, once its source has settled."""
        fund = self._fund
        waits = parse_lag(self._rules.source(name).settles), wait
        lag = max(waits, key=lambda each: fund.books.dates.after(fund.books.tick, each))
        held_in = UNSETTLED if lag else Account.CASH

        def arrive() -> None:
            self._unsettled[name] = self._unsettled[name] - amount
            if lag:
                fund.explain("{:money} has settled, from {}.", amount, _WORDS[name])
            if account is not held_in:
                fund.post(account, held_in, amount, "raising cash")
            fund.send(CashRaised(account, amount, 0.0))

        self._unsettled[name] = self._unsettled[name] + amount
        if lag:
            fund.post(UNSETTLED, Account.CASH, amount, "raising cash")
        fund.after(lag, CASH_ARRIVAL, arrive, says="It settles on {}.")

    def _repay(self, name: SourceName, amount: Array) -> None:
        self._fund.explain("{:money} that came from {} is paid back.", amount, _WORDS[name])
        self._fund.post(self._loans[name], Account.CASH, amount, "repayment")
