"""One path, forwards and event by event, on the same engine as a bulk run."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.agents import NEW_RULES
from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, first
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Deed
from fundsim.engine.accounts import AnyAccount
from fundsim.engine.balance_sheet import BalanceSheet, classes_in
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.engine.trace import Event, Pending, Trace
from fundsim.messages import MarketMoving
from fundsim.simulation.market import apply_shock, returns_by_class
from fundsim.simulation.new_rules import change_rules
from fundsim.simulation.open_block import open_block
from fundsim.simulation.plan import Plan
from fundsim.stepper.interventions import Amendment, Intervention, Ruling, amended
from fundsim.stepper.orders import OrderTrail
from fundsim.stepper.shocks import Shock
from fundsim.stepper.wording import Wording, wording_of

_SHOCK = Action("shock", "market")


@attrs.define(eq=False)
class _Waiting:
    """Something that has been set in motion. A landmark can tell later which event did that."""

    order: Pending


class Landmark(NamedTuple):
    """The end of a day on a recorded path, to which a new tracer can pass without tracing."""

    events: int
    """How many there have been."""
    tick: int
    pending: tuple[Pending, ...]
    orders: Mapping[str, int]


class Tracer(Observer[None]):
    """The observer that turns a block of one path into events.

    It cannot be copied, so a fork starts a new one.
    """

    causes: Collection[str] | None = None

    def __init__(self, plan: Plan, path: int, interventions: Sequence[Intervention] = ()) -> None:
        amendments = [each for each in interventions if isinstance(each, Amendment)]
        plan = amended(plan, amendments)
        by_hand = (stage for stage in plan.stages if not stage.is_dated)
        self._stages = {each.number: stage for each, stage in zip(amendments, by_hand, strict=True)}
        block = open_block(plan, range(path, path + 1))
        self._block = block
        self._plan = plan
        self._wordings: dict[int, Wording] = {}
        self._interest_rate: float | None = None
        self.count = 0
        self.landmark: Landmark | None = None
        """The end of the day before, if the last event was the first of its month."""
        self._interventions = {each.number: each for each in interventions}
        self._deciders = {*_DECIDERS, *(seat.name for seat in plan.all_agents if seat.is_users)}
        self._trace = Trace()
        block.trace = self._trace
        self._woken: list[Action] = []
        self._pending: list[_Waiting] = []
        self._caused_by: int | None = None
        self._sheet = BalanceSheet.of(block.books.ledger)
        self._holdings = classes_in(block.books.holdings)
        self._jump_by_class = ""
        self._orders = OrderTrail()
        block.watch(self)
        block.watch(self._orders)
        block.timeline.on_order = self._note_order

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        self._trace.post(debit, credit, amount, cause)

    def on_action(self, action: Action) -> None:
        self._woken.append(action)

    @receives(MarketMoving)
    def _note_jump(self, notice: MarketMoving) -> None:
        if not notice.move.ticks:
            self._jump_by_class = returns_by_class(self._block.books.holdings, notice.move)

    def step(self) -> Event | None:
        """Give the next event, or `None` when the path has ended."""
        books = self._block.books
        own = self._interventions.get(self.count + 1)
        if books.ledger.running is not None and not books.ledger.running.any():
            return None
        self._trace.clear()
        self._caused_by = None
        tick = books.tick
        pending = tuple(each.order for each in self._pending)
        with np.errstate(all="ignore"), self._block.guard.watching():
            if isinstance(own, Shock):
                self._shock(own)
            elif isinstance(own, Amendment):
                self._amend(own)
            elif isinstance(own, Ruling):
                self._trace.ruling = own.value
            while not self._woken:
                if not self._block.timeline.step():
                    return None
            self.landmark = None
            if (books.tick - 1) // MONTH > (tick - 1) // MONTH:
                self.landmark = Landmark(self.count, tick, pending, {**self._orders.latest})
            return self._event(self._woken.pop())

    def pass_over(self, landmarks: Sequence[Landmark]) -> None:
        """Run on as a bulk run does, to the last of some `landmarks` before an intervention."""
        ahead = (number for number in self._interventions if number > self.count)
        limit = min(ahead, default=math.inf)
        reached = [each for each in landmarks if self.count < each.events < limit - 1]
        if not reached:
            return
        landmark = reached[-1]
        block = self._block
        self.causes = ()
        with block.untraced(), np.errstate(all="ignore"):
            block.timeline.run_through(landmark.tick)
        self.causes = None
        self._interest_rate = None
        self._woken.clear()
        self.count = landmark.events
        for waiting, order in zip(self._pending, landmark.pending, strict=True):
            waiting.order = order
        self._orders.resume(landmark.orders)
        self._sheet = BalanceSheet.of(block.books.ledger)
        self._holdings = classes_in(block.books.holdings)

    def pensions(self) -> Mapping[tuple[int, str | None], float]:
        """Give a member's yearly pension of all kinds, by year of birth and group."""
        books = self._block.books
        return books.liabilities.pensions_by_birth_year(max(books.tick - 1, 0) // MONTH)

    def _event(self, action: Action) -> Event:
        books = self._block.books
        trace = self._trace
        before = self._sheet
        if trace.postings:
            self._sheet = BalanceSheet.of(books.ledger)
        holdings_before = self._holdings
        holdings = classes_in(books.holdings)
        if holdings != holdings_before:  # most events leave them alone, and so share one record
            self._holdings = holdings
        self.count += 1
        acts_on = self._orders.close(self.count, action, trace)
        may_be_stale = self._block.reporting and action.agent in self._deciders
        if self._interest_rate is None or action.agent == "market":
            self._interest_rate = first(books.curve.zero_rate(10))
        wording = self._wording()
        return Event(
            number=self.count,
            date=books.date,
            agent=action.agent,
            action=action.name,
            saw=trace.saw,
            truth=self._truth(before) if may_be_stale else {},
            sentences=tuple(trace.sentences),
            decision=trace.decision,
            postings=tuple(trace.postings),
            before=before,
            after=self._sheet,
            risk=self._sheet.portfolio * first(self._block.risk.estimator.shortfall()),
            risk_budget=first(self._block.risk.budget(books.surplus, books.reserve)),
            pension_index=first(books.pension_index),
            caused_by=self._caused_by,
            pending=tuple(each.order for each in self._pending),
            holdings_before=holdings_before,
            holdings=self._holdings,
            stays_invested=self._orders.stays_invested,
            acts_on=acts_on if holdings else (),
            words=wording.words,
            barrier=wording.barrier,
            interest_rate=self._interest_rate,
        )

    def _wording(self) -> Wording:
        """Give the wording of the rules that hold now. It is made once for each set of them."""
        plan = self._plan
        scenario = self._block.scenario
        if id(scenario) not in self._wordings:
            # What an agent has put off can still happen after it has left, so all seats speak.
            now = [stage.agents for stage in plan.stages if stage.scenario is scenario]
            seats = (*(now[0] if now else plan.agents), *plan.all_agents)
            self._wordings[id(scenario)] = wording_of(plan, scenario, seats)
        return self._wordings[id(scenario)]

    def _truth(self, books: BalanceSheet) -> dict[str, float]:
        """Give the true value of each figure that the event saw as something else."""
        risk = self._block.risk
        surplus = np.array([books.surplus])
        reserve = np.array([books.reserve])
        figures = {
            "funding_ratio": books.funding_ratio,
            "surplus": books.surplus,
            "reserve": books.reserve,
            "assets": books.surplus + books.reserve,
            "exposure": books.portfolio,
            "shortfall": first(risk.estimator.shortfall()),
            "risk_budget": first(risk.budget(surplus, reserve)),
            "investable": first(self._block.books.investable),
            **{f"{name}_weight": each.weight for name, each in self._holdings.items()},
        }
        saw = self._trace.saw
        return {
            name: true
            for name, true in figures.items()
            if abs(saw.get(name, true) - true) > 1e-5 * abs(true)
        }

    def _note_order(self, action: Action, day: int, do: Deed) -> Deed:
        due = self._block.books.dates.date_of(day)
        waiting = _Waiting(Pending(action.agent, action.name, self.count + 1, due))
        self._pending.append(waiting)

        def carry_out() -> None:
            self._pending.remove(waiting)
            self._caused_by = waiting.order.since
            do()

        return carry_out

    def _shock(self, shock: Shock) -> None:
        self._jump_by_class = ""
        apply_shock(self._block, shock.sizes, shock.classes)
        self._trace.sentences.clear()  # the agents' own words are for a month's move
        self._explain("In an instant: {}. The books are marked to it.", str(shock))
        if self._jump_by_class and (self._holdings or shock.picks_classes):
            self._explain("By class: {}.", self._jump_by_class)
        self._woken.append(_SHOCK)

    def _amend(self, amendment: Amendment) -> None:
        change_rules(self._block, self._stages[amendment.number])
        self._woken.append(NEW_RULES)

    def _explain(self, template: str, *values: object) -> None:
        self._trace.say(template, values)


_DECIDERS = ("board", "committee", "risk manager", "watch")
