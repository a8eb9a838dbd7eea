"""An agent's handle on the fund. It holds none of the fund's state."""

import contextlib
import datetime
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import simpy

from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array, Mask
from fundsim.core.registry import name_of
from fundsim.core.ticks import DAY
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.books import Books
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.declarations import Declaration
from fundsim.engine.deprecated import DeprecatedNames
from fundsim.engine.offer import Offer
from fundsim.engine.pension_calls import PensionCalls
from fundsim.engine.records import Keep
from fundsim.engine.reporting import Reporting, Source
from fundsim.engine.view import View
from fundsim.errors import RuleError
from fundsim.liabilities import PriceList
from fundsim.messages import CallMeeting, Message

T = TypeVar("T")

_NOTHING_TO_DO = contextlib.nullcontext()


class PendingDecision(NamedTuple):
    """A decision that an agent has put off with `Fund.after`, and that has yet to take effect.

    Attributes
    ----------
    action : Action
        The action that will carry it out.
    due : datetime.date
        The day for that. It can lie after the end of the run.
    decision : object
        Whatever the agent gave as `decision`.
    """

    action: Action
    due: datetime.date
    decision: Any


class Fund(PensionCalls, DeprecatedNames):
    """What an agent is given in `run(fund)`, whether it is built in or a user's.

    An agent waits for its `meetings`, takes a `look`, decides, and then acts: it can `post` money,
    `raise_pensions` or `send` a message, at once or `after` a lag. It works on a block of paths
    together. So an amount is one number or an array with an entry for each path, and `where` is an
    array of true and false that picks the paths concerned.

    Attributes
    ----------
    paths : range
        The numbers of the block's paths.
    books : Books
        The true balance sheet and today's market, to read.

    Examples
    --------
    >>> def run(self, fund):
    ...     for meeting in fund.meetings(self.action):
    ...         yield meeting
    ...         deficit = np.maximum(-fund.look().surplus, 0)
    ...         fund.explain("The sponsor pays in {:money}.", deficit)
    ...         fund.post(Account.CASH, Account.SURPLUS, deficit, "sponsor")
    """

    paths: range
    books: Books

    def __init__(self, block: Block, label: str = "") -> None:
        self._label = label
        self.paths = block.paths
        self.books = block.books
        self._block = block
        self._timeline = block.timeline
        self._guard = block.guard
        self._pending: dict[object, PendingDecision] = {}
        self._called: dict[tuple[Action, int], Mask] = {}
        self._rules: list[BoundRule] = []
        self._processes: list[Process] = []
        self._has_left = False

    @property
    def scenario(self) -> Any:
        """The fund's scenario, with the rules that hold today."""
        return self._block.scenario

    @property
    def running(self) -> Mask | None:
        """The paths whose books are still open, or `None` if none has been stopped."""
        return self.books.ledger.running

    @property
    def reporting(self) -> Reporting | None:
        """The news that is on its way to the agents, or `None` if they see the true books."""
        return self._block.reporting

    # Time

    @property
    def date(self) -> datetime.date:
        """Today."""
        return self.books.date

    def meetings(self, action: Action) -> Iterator[simpy.Event]:
        """Go through an action's calendar.

        Parameters
        ----------
        action : Action
            One of the agent's own.

        Returns
        -------
        iterator
            An event for each day in the calendar. Yield it, to wait until that day.
        """
        return self._block.meetings(action)

    def at(self, tick: int, action: Action) -> simpy.Event:
        """Wait for a day that is in no calendar.

        Parameters
        ----------
        tick : int
            The day, counted from the opening at 0. A month has 28 ticks.
        action : Action
            What the agent then does, which gives it its place in that day.

        Returns
        -------
        simpy.Event
            Yield it, to wait.
        """
        return self._timeline.at(tick, action)

    def start_process(self, process: Process) -> None:
        """Run another generator beside the agent's `run`, as for a second calendar.

        Parameters
        ----------
        process : generator
            Yields the events that it waits for.
        """
        self._processes.append(process)
        # An agent that joins along the path acts at once, within the change that brings it in.
        self._timeline.start(process, at_once=self._block.is_changing_rules)

    def lag(self, action: Action) -> int:
        """Look up how long an action's decisions take to have effect.

        Parameters
        ----------
        action : Action
            One of the agent's own.

        Returns
        -------
        int
            The `lag` of its schedule, in ticks from today.
        """
        self._timeline.rank(action)
        return self._timeline.ticks_in(self._block.calendars[action.name].lag)

    def after(
        self,
        lag: int,
        action: Action,
        do: Callable[[], object],
        *,
        decision: object = None,
        says: str = "It takes effect on {}.",
    ) -> None:
        """Carry out a decision when a lag has passed, or at once if the lag is 0.

        Parameters
        ----------
        lag : int
            In ticks, as `lag` gives it.
        action : Action
            The action under whose name, and in whose place in the day, it is then done.
        do : callable
            Carries it out.
        decision : object, optional
            What `pending` shows of it meanwhile, such as an amount.
        says : str, optional
            The sentence that tells the stepper's user of the day.
        """
        if isinstance(do, Declaration):  # it is owed, so the run's last figures must include it
            lag = min(lag, self._timeline.horizon - self.books.tick)
        if not lag:
            do()
            return
        due = self.books.dates.date_of(self._timeline.next_day(lag, action))
        ticket = object()
        self._pending[ticket] = PendingDecision(action, due, decision)
        self.explain(says, due)

        def carry_out() -> None:
            del self._pending[ticket]
            if not self._has_left or isinstance(do, Declaration):
                do()
            else:
                self.explain("That lapses, since the agent has left the fund.")

        self._put_off(lag, action, carry_out)

    @property
    def pending(self) -> tuple[PendingDecision, ...]:
        """The agent's decisions that have yet to take effect, the earliest first."""
        return tuple(self._pending.values())

    def answer_call(
        self, call: CallMeeting, action: Action, regular: Action, meet: Callable[[Mask], object]
    ) -> None:
        """Hold the meeting that a message calls for, when its notice has passed.

        Calls for one day are merged, and a regular meeting on that day answers them all. A call
        that comes after the day's regular meeting is answered on the next day.

        Parameters
        ----------
        call : CallMeeting
            The message.
        action, regular : Action
            The actions of a called meeting and of a regular one.
        meet : callable
            Holds the meeting. It takes the paths that have called for it.
        """
        timeline = self._timeline
        regular_days = self._block.calendars[regular.name]
        notice = call.notice
        if not notice and regular_days.has(timeline.tick) and timeline.has_begun(regular):
            notice = DAY
        day = timeline.next_day(notice, action)
        where = self._paths_in(call.where)
        if regular_days.has(day) or not where.any():
            return
        key = action, day
        if key in self._called:
            self._called[key] = self._called[key] | where
        else:
            self._called[key] = where
            self._put_off(notice, action, lambda: meet(self._called.pop(key)))

    # Seeing and deciding

    def look(self, *, as_booked: bool = False, true: bool = False) -> View:
        """See the fund as it has been reported, with every declared change in pensions made.

        So a surplus that has been handed out, or a deficit that a cut will end, is not seen twice.

        Parameters
        ----------
        as_booked : bool, optional
            Leave out the changes that are not yet in effect, as those who manage the assets do.
        true : bool, optional
            Show the figures as they are today, though they have yet to be reported.

        Returns
        -------
        View
            The figures. In a replay, those that the agent reads are listed as what it saw.
        """
        report = View.true(self.books) if true else View.reported(self.books)
        return report if as_booked else report._with_declared()

    def bind(self, rule: Any) -> BoundRule:
        """Give a rule a memory of its own, which outlasts a change to its settings.

        Parameters
        ----------
        rule : object
            The rule.

        Returns
        -------
        BoundRule
            Hand it to `ask` or `holds` in the rule's place. Its `amend(rule)` takes a new rule.
        """
        memory = self._block.scenario.memory
        past = memory.rules.get(name_of(rule)) if memory and rule is not None else None
        self._block.rules.append(BoundRule(rule, len(self.paths), past))
        return self._block.rules[-1]

    def ask(
        self, rule: Any, shown: object, where: Mask | None = None, method: str = "decide"
    ) -> Amount:
        """Ask a rule for an amount. A fault in it stops the run, with its name and the date.

        Parameters
        ----------
        rule : object
            A rule, such as one of the agent's own settings.
        shown : View
            What it decides on.
        where : array of bool, optional
            The paths whose answer will be acted on. It remembers nothing of the others.
        method : str, optional
            The rule's method to call.

        Returns
        -------
        float or array
            The answer, on all paths.
        """
        rule = self._open_memory(rule, shown, where)
        return self._guard.amount(rule, getattr(rule, method), shown)

    def holds(
        self, condition: Any, report: View, where: Mask | None = None, method: str = "decide"
    ) -> Mask:
        """Ask a condition whether it holds.

        Parameters
        ----------
        condition, report, where, method
            As the rule, what it is shown, the paths and the method in `ask`.

        Returns
        -------
        array of bool
            The answer, on all paths.
        """
        condition = self._open_memory(condition, report, where)
        return self._guard.mask(condition, getattr(condition, method), report)

    def offer(
        self, age: int, years_to_pension: int, paid: Amount, prices: PriceList, pay: Amount | None
    ) -> Offer:
        """Make what a product is shown when a member pays in.

        Parameters
        ----------
        age, years_to_pension : int
            The member's.
        paid : float or array
            The contribution.
        prices : PriceList
            As `books.members.prices` gives them.
        pay : float, array or None
            The member's yearly pay, if it is known.

        Returns
        -------
        Offer
            For the product's `decide`.
        """
        return Offer(self._block, age, years_to_pension, paid, prices, pay)

    def call(self, rule: Any, method: Callable[..., T], *arguments: object) -> T:
        """Call a rule whose answer is no plain amount. A fault in it is reported as in `ask`.

        Parameters
        ----------
        rule : object
            Whom to name.
        method : callable
            One of its methods.
        *arguments
            What that is given.

        Returns
        -------
        object
            Its answer, unchecked.
        """
        return self._guard.call(rule, method, *arguments)

    def checked(self, rule: Any, answer: object) -> Amount:
        """Stop the run unless an answer is one finite number, or one for each path.

        Parameters
        ----------
        rule : object
            Whom to name.
        answer : object
            What it gave.

        Returns
        -------
        float or array
            The answer.
        """
        return self._guard.checked(rule, answer)

    def refuse(self, rule: Any, problem: str, sound: Mask | None = None) -> RuleError:
        """Make the error to raise when a rule's answer will not do.

        Parameters
        ----------
        rule : object
            Whom to name.
        problem : str
            The words that follow its name.
        sound : array of bool, optional
            The paths on which the answer is in order. The first of the others is named.

        Returns
        -------
        RuleError
            With the date and the path.
        """
        return self._guard.refuse(rule, problem, sound)

    def per_path(self, amount: Amount) -> Array:
        """Give an amount as an array with an entry for each path.

        Parameters
        ----------
        amount : float or array
            One number for all paths, or one for each.
        """
        return self._guard.per_path(amount)

    def decision(self, kind: str, proposed: Amount) -> Amount:
        """Let the user of the stepper overrule a decision.

        Parameters
        ----------
        kind : {"bonus", "exposure", "top-up"}
            What is decided.
        proposed : float or array
            What the agent would decide.

        Returns
        -------
        float or array
            That, unless it is overruled.
        """
        return self._block.trace.decide(kind, proposed) if self._block.trace else proposed

    def normal(self, factor: str, *, shared: bool = False) -> Array:
        """Draw today's random number. It depends on the seed, the path, the name and the day alone.

        Parameters
        ----------
        factor : str
            A name for what is random. Each name is independent of the others, and of markets.
        shared : bool, optional
            Whether everybody who asks by this name gets the same number. If not, it is the agent's.

        Returns
        -------
        array
            A standard normal shock for each path.
        """
        name = factor if shared else f"agent {self._label}: {factor}"
        return self._block.economy.normal(name, self.books.tick)

    # Acting

    def post(
        self,
        debit: AnyAccount,
        credit: AnyAccount,
        amount: Amount,
        cause: str,
        *,
        where: Mask | None = None,
        taxed: bool = False,
        times: Amount = 1.0,
    ) -> None:
        """Move money from one account to another.

        The reserve is the value of the members' rights, so change it with `raise_pensions`.

        Parameters
        ----------
        debit, credit : Account or OwnAccount
            A debit raises an asset, and a credit raises a liability or the surplus.
        amount : float or array
            A negative amount moves the other way.
        cause : str
            Its name in the stepper and in the analysis of surplus.
        where : array of bool, optional
            The paths to post on.
        taxed : bool, optional
            Whether what the surplus gains by it is taxed as a return, and a loss deducted.
        times : float or array, optional
            Multiplies the amount. It saves making an array of the product.
        """
        amount = self._guard.per_path(amount) if isinstance(amount, np.ndarray) else amount
        if where is not None:
            amount = np.where(where, amount, 0.0)
        if taxed and debit is Account.SURPLUS:
            debit, credit, amount = credit, debit, -amount
        self.books.ledger.post(debit, credit, amount, cause, times=times, taxed=taxed)

    def grow(self, account: AnyAccount, rate: Amount, against: AnyAccount, cause: str) -> None:
        """Post a rate of an account's own balance to it.

        Parameters
        ----------
        account : Account or OwnAccount
            The account that grows.
        rate : float or array
            0.01 adds a hundredth.
        against : Account or OwnAccount
            The other side of the posting.
        cause : str
            As in `post`.
        """
        self.books.ledger.grow(account, rate, against, cause)

    def top_up(
        self,
        asset: AnyAccount,
        target: Amount,
        against: AnyAccount,
        cause: str,
        where: Mask | None = None,
    ) -> None:
        """Post whatever brings an asset to a target.

        Parameters
        ----------
        asset, against : Account or OwnAccount
            The asset, and the other side of the posting.
        target : float or array
            The asset's balance afterwards.
        cause, where
            As in `post`.
        """
        self.books.ledger.top_up(asset, target, against, cause, where)

    def as_news(self, source: Source) -> contextlib.AbstractContextManager[None]:
        """Keep what is posted within a `with` block out of sight, until it has been reported.

        Parameters
        ----------
        source : {"investments", "illiquid", "guarantees"}
            The report that will bring it.
        """
        return self._block.as_news(source)

    def stop(self, where: Mask) -> None:
        """Close the books of some paths for good.

        Parameters
        ----------
        where : array of bool
            The paths.
        """
        self.books.ledger.stop(where)

    def send(self, message: Message) -> Any:
        """Tell other agents something. They hear it at once.

        Parameters
        ----------
        message : Message
            One of `fundsim.messages` or of the agent's own. Its class must be in the agent's
            `sends`.

        Returns
        -------
        object
            What the receiver answers, if it is one that does.
        """
        return self._block.switchboard.send(message)

    # Telling the user

    def explain(self, template: str, *values: object) -> None:
        """Say why, when a path is replayed. It costs nothing in a bulk run.

        Parameters
        ----------
        template : str
            A format string, in which `{:money}` shows an amount.
        *values
            What fills it. Of an array, the replayed path's entry is shown.
        """
        if self._block.trace:
            self._block.trace.say(template, values)

    def see(self, name: str, amount: Amount) -> None:
        """List a figure among what the agent saw, when a path is replayed.

        Parameters
        ----------
        name : str
            What to call it.
        amount : float or array
            The figure.
        """
        if self._block.trace:
            self._block.trace.see(name, amount)

    def quietly(self) -> contextlib.AbstractContextManager[None]:
        """Keep what is read and explained within a `with` block out of a replay's event.

        It is for work within another agent's event, which should tell only what that agent saw.
        """
        return self._block.untraced() if self._block.trace else _NOTHING_TO_DO

    @property
    def tracing(self) -> bool:
        """Whether a path is being replayed. Ask before working out numbers only to explain."""
        return self._block.trace is not None

    def record(
        self, name: str, amount: Amount, *, where: Mask | None = None, keep: Keep = "sum"
    ) -> None:
        """Add to one of the outcomes that the agent's `metrics` are made of.

        Parameters
        ----------
        name : str
            The `outcome` of one of its metrics. It is 0 on a path where nothing is recorded.
        amount : float or array
            Today's figure.
        where : array of bool, optional
            The paths that it concerns.
        keep : {"sum", "max", "min", "last"}, optional
            What to keep of all the figures that are recorded on a path.
        """
        if (running := self.books.ledger.running) is not None:
            where = running if where is None else where & running
        self._block.records.note(name, amount, where, keep)

    def recorded(self, name: str) -> Array:
        """Look up what has been kept of an outcome, as by an agent that has since left the fund.

        Parameters
        ----------
        name : str
            As in `record`.

        Returns
        -------
        array
            The figure on each path, or NaN where there is none yet.
        """
        return self._block.records.so_far(name).copy()

    def _receiver(self, method: Callable[..., Any]) -> Callable[[Message], Any]:
        """Make what the switchboard calls, from one of the agent's methods."""
        return functools.partial(method, self)

    def _leave(self) -> None:
        self._has_left = True
        for process in self._processes:
            process.close()

    def _put_off(self, lag: int, action: Action, do: Callable[[], object]) -> None:
        self._timeline.after(lag, action, do)

    def _paths_in(self, where: Mask | None) -> Mask:
        return np.ones(len(self.paths), bool) if where is None else where

    def _open_memory(self, rule: Any, shown: object, where: Mask | None) -> Any:
        """Let what a rule is shown reach its memory, and give the bare rule."""
        bound = rule if isinstance(rule, BoundRule) else self._memory_of(rule)
        bound.deciding = where
        if isinstance(shown, View):
            shown._memory = bound
        return bound.rule

    def _memory_of(self, rule: Any) -> BoundRule:
        """Find a bare rule's memory. It gets one when it is first asked."""
        for bound in self._rules:
            if bound.rule is rule:
                return bound
        self._rules.append(self.bind(rule))
        return self._rules[-1]
