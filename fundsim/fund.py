"""The one balance sheet where the agents meet."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import simpy

from fundsim.arrays import Amount, Array, Mask, only, read_only
from fundsim.clock import Action, Calendar, Process, Timeline, date_of
from fundsim.guard import Guard
from fundsim.ledger import Account, Ledger
from fundsim.liabilities import Book
from fundsim.markets import Economy, Move
from fundsim.policies import Tax
from fundsim.risk import Budget, Estimator
from fundsim.trace import Trace
from fundsim.view import View


@attrs.define(eq=False, kw_only=True)
class Fund:
    """A block of paths on one timeline. Every amount has an entry a path.

    An agent waits for its `meetings`, takes a `look`, may `ask` a rule, and then `post`s.
    """

    start: datetime.date
    paths: range
    timeline: Timeline
    calendars: Mapping[str, Calendar]
    guard: Guard
    ledger: Ledger
    economy: Economy
    book: Book
    estimator: Estimator
    budget: Budget
    tax: Tax
    opening_funding_ratio: float
    trace: Trace | None = None

    move: Move = attrs.field(init=False)
    """The market's latest."""
    pension_index: Array = attrs.field(init=False)
    """What bonuses have made of a pension of 1 at the opening."""
    rehedge: Callable[[Mask | None], None] | None = None
    """Set by whoever wants to hear of every change in the guarantees."""
    _known_budget: tuple[int, Array] | None = None

    def __attrs_post_init__(self) -> None:
        self.pension_index = read_only(np.ones(len(self.paths)))

    # Time

    @property
    def date(self) -> datetime.date:
        return date_of(self.timeline.tick, self.start)

    def meetings(self, action: Action) -> Iterator[simpy.Event]:
        """An event to wait for, for each day in the action's calendar."""
        calendar = self.calendars.get(action.name)
        for tick in calendar.ticks if calendar else ():
            yield self.timeline.at(tick, action)

    def lag(self, action: Action) -> int:
        return self.calendars[action.name].lag

    def after(self, lag: int, action: Action, do: Callable[[], None]) -> None:
        """Carry out a decision now, or as that action when the lag has passed."""
        if lag:
            self.explain("It takes effect on {}.", date_of(self.timeline.tick + lag, self.start))
            self.timeline.after(lag, action, do)
        else:
            do()

    def start_process(self, process: Process) -> None:
        self.timeline.start(process)

    def close(self) -> None:
        """Free the block's arrays now. Processes and the fund refer to each other in circles."""
        self.timeline.close()
        self.rehedge = None

    # Seeing and deciding

    def look(self) -> View:
        """The fund as it has been reported."""
        ledger = self.ledger
        return View(
            self,
            ledger[Account.RESERVE],
            ledger[Account.SURPLUS],
            ledger[Account.PORTFOLIO],
            self.estimator.shortfall,
        )

    def ask(self, rule: Any, shown: object) -> Amount:
        return self.guard.amount(rule, rule.decide, shown)

    def explain(self, template: str, *values: object) -> None:
        """Say why, when a path is replayed. `{:.1%}` shows an array's entry for that path."""
        if self.trace:
            self.trace.say(template, values)

    @property
    def price_index(self) -> Amount:
        return self.economy.price_index

    def risk_budget(self, surplus: Array, reserve: Array) -> Array:
        # The risk manager and the recorder usually ask about the same books, one after the other.
        of_the_books = surplus is self.ledger[Account.SURPLUS]
        if of_the_books and self._known_budget and self._known_budget[0] == self.ledger.revision:
            return self._known_budget[1]
        budget = self.budget.for_market_risk(surplus, reserve, self.tax.effective_rate)
        if of_the_books:
            self._known_budget = self.ledger.revision, budget
        return budget

    # Moving money

    def post(self, debit: Account, credit: Account, amount: Amount, cause: str) -> None:
        """Move an amount, one for all paths or one a path, from one account to another."""
        if not isinstance(amount, np.ndarray):
            amount = float(amount)
        elif amount.shape != (len(self.paths),) or amount.dtype != np.float64:
            amount = np.full(len(self.paths), amount, np.float64)
        self.ledger.post(debit, credit, amount, cause)

    def raise_pensions(self, rate: Amount, where: Mask | None = None) -> None:
        """Multiply every right by 1 + rate, at the surplus's expense."""
        rate = only(self.ledger.running, only(where, rate))
        self.ledger.grow(Account.RESERVE, rate, Account.SURPLUS, "bonus")
        factor = self.guard.per_path(1 + rate)
        self.book.raise_rights(factor)
        self.pension_index = read_only(self.pension_index * factor)
        self.guarantees_changed(where)

    def guarantees_changed(self, where: Mask | None = None) -> None:
        if self.rehedge:
            self.rehedge(where)
