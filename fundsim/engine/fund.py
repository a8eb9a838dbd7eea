"""The one balance sheet where the agents meet."""

import contextlib
import datetime
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np
import simpy

from fundsim.accounting.ledger import Account, Ledger
from fundsim.clock import MONTH, Action, Calendar, Process, Summons, Timeline, date_of
from fundsim.core.arrays import Amount, Array, Mask, only, read_only
from fundsim.core.guard import Guard
from fundsim.engine.audit import Audit
from fundsim.engine.mandate import Mandate
from fundsim.engine.memory import Memory
from fundsim.engine.reporting import News, Source
from fundsim.engine.trace import Trace
from fundsim.engine.view import View
from fundsim.errors import MisuseError
from fundsim.liabilities import Book, MemberBook
from fundsim.markets import Economy, Move
from fundsim.policies import Tax
from fundsim.recording.earnings import Earnings
from fundsim.recording.generations import Generations
from fundsim.risk import Budget, Estimator, ExpectedShortfall

T = TypeVar("T")

_UNWATCHED = contextlib.nullcontext()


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
    measure: ExpectedShortfall
    budget: Budget
    tax: Tax
    opening_funding_ratio: float
    mandate: Mandate
    news: News | None = None
    """`None` where agents see the true books."""
    generations: Generations | None = None
    """`None` in a block whose cohorts are not followed."""
    earnings: Earnings | None = None
    totals: dict[str, Array] | None = None
    """Running counts for the recorder, if it wants them."""
    trace: Trace | None = None
    audit: Audit | None = None
    """Set while a user's agent acts."""

    move: Move = attrs.field(init=False)
    """The market's latest."""
    pension_index: Array = attrs.field(init=False)
    """What bonuses have made of a pension of 1 at the opening."""
    pensioner_index: Amount = 1.0
    """What pensioners' bonuses have added to that."""
    left_after_cuts: Amount = 1.0
    """What cuts alone have made of a pension of 1, whatever bonuses came between them."""
    spread_share: Amount | None = None
    """The guarantees' value with the illiquidity spread, over that without."""
    memory: Memory = attrs.field(init=False)
    """That of the rule being asked."""

    # How agents reach one another. Each sets its own as its process starts.
    summons: dict[str, Summons] = attrs.field(factory=dict)
    deal: Callable[[Amount, Mask | None], None] = attrs.field(init=False)
    rehedge: Callable[[Mask | None], None] = attrs.field(init=False)
    hedge_gain: Callable[[], tuple[Amount | None, Amount]] = attrs.field(init=False)
    size_exposure: Callable[[View, Mask | None], Amount] = attrs.field(init=False)

    amendments: dict[int, Any] = attrs.field(factory=dict)
    """By an agent's id: its settings as a user has changed them along a replayed path."""

    _memories: dict[int, Memory] = attrs.field(factory=dict)
    _known_budget: tuple[int, Array] | None = None

    def __attrs_post_init__(self) -> None:
        self.pension_index = read_only(np.ones(len(self.paths)))

    # Time

    @property
    def date(self) -> datetime.date:
        return date_of(self.timeline.tick, self.start)

    def meetings(self, action: Action) -> Iterator[simpy.Event]:
        """An event to wait for, for each day in the action's calendar."""
        self.timeline.rank(action)  # an unknown action is refused, not waited for in vain
        calendar = self.calendars.get(action.name)
        for tick in calendar.ticks if calendar else ():
            yield self.timeline.at(tick, action)

    def lag(self, action: Action) -> int:
        self.timeline.rank(action)
        return self.calendars[action.name].lag

    def after(self, lag: int, action: Action, do: Callable[[], None]) -> None:
        """Carry out a decision now, or as that action when the lag has passed."""
        if lag:
            if self.trace:
                self.explain(
                    "It takes effect on {}.", date_of(self.timeline.tick + lag, self.start)
                )
            self.timeline.after(lag, action, do)
        else:
            do()

    def answer_calls(
        self, agent: str, action: Action, regular: Action, meet: Callable[[Mask], None]
    ) -> None:
        """Let others call an agent to a meeting between its regular ones."""
        self.summons[agent] = Summons(
            self.timeline, action, self.calendars[regular.name].ticks, meet
        )

    def start_process(self, process: Process) -> None:
        self.timeline.start(process)

    def close(self) -> None:
        """Free the block's arrays now. Processes and the fund refer to each other in circles."""
        self.timeline.close()
        self.summons.clear()
        del self.deal, self.rehedge, self.hedge_gain, self.size_exposure

    # Seeing and deciding

    @property
    def reserve(self) -> Array:
        return self.ledger[Account.RESERVE]

    @property
    def surplus(self) -> Array:
        return self.ledger[Account.SURPLUS]

    @property
    def guarantees(self) -> Array:
        """The reserve without its market units."""
        units = self.ledger[Account.MARKET_PORTFOLIO]
        return self.reserve - units if self.book.has_units else self.reserve

    @property
    def guaranteed_share(self) -> Amount | None:
        """The part of the reserve that a full hedge covers, if not all of it."""
        if not self.book.has_units:
            return self.spread_share
        return (
            self.guarantees
            / self.reserve
            * (1.0 if self.spread_share is None else self.spread_share)
        )

    @property
    def bonus_base(self) -> Array:
        """The value of the rights that a bonus raises."""
        left_out = self.book.without_bonus(self.economy.curve, self.economy.tick / MONTH)
        return self.reserve if left_out is None else self.reserve - left_out

    def truth(self) -> View:
        """The fund as it is. Those who decide must `look` instead."""
        exposure = self.ledger[Account.PORTFOLIO]
        return View(self, self.reserve, self.surplus, exposure, self.estimator.shortfall)

    def look(self) -> View:
        """The fund as it has been reported."""
        if not self.news or (shortfall := self.news.shortfall) is None:
            return self.truth()
        reserve, surplus, exposure = map(read_only, self.news.reported())
        return View(self, reserve, surplus, exposure, lambda: shortfall)

    def as_news(self, source: Source) -> contextlib.AbstractContextManager[None]:
        """What is posted meanwhile stays out of sight until that source reports."""
        return self.news.gather(source) if self.news else _UNWATCHED

    def ask(
        self, rule: Any, shown: object, where: Mask | None = None, method: str = "decide"
    ) -> Amount:
        """A rule's answer on all paths, of which only those `where` will be acted on."""
        self._open_memory(rule, where)
        return self.guard.amount(rule, getattr(rule, method), shown)

    def holds(self, condition: Any, report: View, where: Mask | None = None) -> Mask:
        self._open_memory(condition, where)
        return self.guard.mask(condition, condition.decide, report)

    def decision(self, kind: str, proposed: Amount) -> Amount:
        """What was proposed, unless the user of a stepper overrules it."""
        return self.trace.decide(kind, proposed) if self.trace else proposed

    def amended(self, agent: T) -> T:
        return self.amendments.get(id(agent), agent)  # type: ignore[no-any-return]

    def set_budget(self, budget: Budget) -> None:
        self.budget, self._known_budget = budget, None

    def would_order(self, report: View) -> Amount:
        """Sound out the risk manager, who neither explains nor remembers it."""
        memory, trace, self.trace = self.memory, self.trace, None
        try:
            return self.size_exposure(report, np.zeros(len(self.paths), bool))
        finally:
            self.memory, self.trace = memory, trace

    def _open_memory(self, rule: object, where: Mask | None) -> None:
        if id(rule) not in self._memories:
            self._memories[id(rule)] = Memory(len(self.paths))
        self.memory = self._memories[id(rule)]
        self.memory.deciding = where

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
        """Move an amount, one for all paths or one a path, from one account to another.

        The reserve is the value of the members' rights, so change it with `raise_pensions`.
        """
        if not (isinstance(debit, Account) and isinstance(credit, Account)):
            raise MisuseError("must post between two of fundsim.Account, such as Account.CASH")
        if self.audit:
            cause = self.audit.own_cause(cause)
        if not isinstance(amount, np.ndarray):
            amount = float(amount)
        elif amount.shape != (len(self.paths),) or amount.dtype != np.float64:
            amount = np.full(len(self.paths), amount, np.float64)
        if self.generations and not self.audit and Account.SURPLUS in (debit, credit):
            self.generations.posted(cause, amount if credit is Account.SURPLUS else -amount)
        self.ledger.post(debit, credit, amount, cause)

    def raise_pensions(self, rate: Amount, where: Mask | None = None) -> None:
        """Multiply every right that gets bonus by 1 + rate, at the surplus's expense.

        A negative rate is a cut, which the surplus gains. `where` limits it to some paths.
        """
        rate = self._checked_rate(rate, where)
        with self._changing_rights():
            self.post(Account.SURPLUS, Account.RESERVE, self.bonus_base * rate, "bonus")
            factor = self.guard.per_path(1 + rate)
            with self._attributing("bonus"):
                self.book.raise_rights(factor)
            self.pension_index = read_only(self.pension_index * factor)
            self.left_after_cuts = self.left_after_cuts * np.minimum(factor, 1)
            self.guarantees_changed(where)

    def raise_pensions_in_payment(self, rate: Amount, where: Mask | None = None) -> None:
        """As `raise_pensions`, but only for members who have retired."""
        book, rate = self._member_book(), self.guard.per_path(self._checked_rate(rate, where))
        now, month = self.economy.tick / MONTH, (self.timeline.tick - 1) // MONTH
        with self._changing_rights():
            with self._attributing("pensioner bonus"):
                cost = book.raise_pensions_in_payment(rate, self.economy.curve, now, month)
            self.post(Account.SURPLUS, Account.RESERVE, cost, "pensioner bonus")
            self.pensioner_index = self.pensioner_index * (1 + rate)
            self.left_after_cuts = self.left_after_cuts * np.minimum(1 + rate, 1)
            self.guarantees_changed(where)

    @contextlib.contextmanager
    def restating(self, cause: str) -> Iterator[None]:
        """The surplus pays for whatever is done to the value of members' rights meanwhile."""
        book = self._member_book()
        with self._changing_rights():
            with self._attributing(cause):
                yield
            value = book.value(self.economy.curve, self.economy.tick / MONTH) + book.unit_value
            self.post(Account.SURPLUS, Account.RESERVE, value - self.reserve, cause)
            self.guarantees_changed()

    def _checked_rate(self, rate: Amount, where: Mask | None) -> Amount:
        rate = only(self.ledger.running, only(where, rate))
        if self.audit and np.min(rate) <= -1:
            raise MisuseError("cut pensions by 100% or more")
        return rate

    def _member_book(self) -> MemberBook:
        if not isinstance(self.book, MemberBook):
            raise MisuseError('needs a fund with members: liabilities.model = "cohorts"')
        return self.book

    @contextlib.contextmanager
    def _changing_rights(self) -> Iterator[None]:
        """Meanwhile the postings are the fund's own, even if a user's agent asked for them."""
        audit, self.audit = self.audit, None
        try:
            with audit.trusting() if audit else _UNWATCHED:
                yield
        finally:
            self.audit = audit

    def _attributing(self, cause: str) -> contextlib.AbstractContextManager[None]:
        return self.generations.attributing(cause) if self.generations else _UNWATCHED

    def guarantees_changed(self, where: Mask | None = None) -> None:
        if self.book.has_units and isinstance(self.book, MemberBook):
            units = self.book.unit_value
            self.ledger.top_up(Account.MARKET_PORTFOLIO, units, Account.CASH, "market units", where)
        self.rehedge(where)

    def pay_for(self, cause: str, cost: Amount) -> None:
        """A cost of meeting or trading."""
        self.post(Account.SURPLUS, Account.CASH, cost, cause)
        if self.totals is not None:
            self.count("friction_cost", cost / self.reserve)

    def hold_meeting(self, kind: str, cost: float, where: Mask | None) -> None:
        """Count a meeting and pay for it. One that is not on all paths has been called."""
        if self.totals is not None:
            self.count(kind, only(where, 1.0))
            if where is not None:
                self.count("called_meetings", only(where, 1.0))
        if cost:
            self.pay_for("meetings", only(where, cost * self.price_index))

    def count(self, name: str, amount: Amount) -> None:
        if self.totals is not None:
            self.totals[name] += only(self.ledger.running, amount)
