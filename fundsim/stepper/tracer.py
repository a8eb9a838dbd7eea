"""One path, forwards and event by event, on the same engine as a bulk run."""

import itertools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from fundsim.agents import PluginAgent, apply_shock
from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, first
from fundsim.core.schedule import Calendar
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Deed
from fundsim.engine.accounts import AnyAccount
from fundsim.engine.balance_sheet import BalanceSheet
from fundsim.engine.observer import Observer
from fundsim.engine.trace import Event, Pending, Trace
from fundsim.simulation.liquidity_checks import what_the_board_decides
from fundsim.simulation.open_block import open_block
from fundsim.simulation.plan import Plan, make_plan
from fundsim.stepper.interventions import Amendment, Intervention, Ruling, Shock

_SHOCK = Action("shock", "market")
_AMENDMENT = Action("new rules", "board")
_REPORTED = (
    "funding_ratio",
    "surplus",
    "reserve",
    "assets",
    "exposure",
    "shortfall",
    "risk_budget",
)


class Tracer(Observer[None]):
    """A running SimPy environment cannot be copied, so going back or forking starts a new one."""

    causes = None

    def __init__(self, plan: Plan, path: int, interventions: Sequence[Intervention] = ()) -> None:
        amendments = [each for each in interventions if isinstance(each, Amendment)]
        plans = list(itertools.accumulate(amendments, lambda p, a: a.applied_to(p), initial=plan))
        self._plans = dict(zip((each.number for each in amendments), plans[1:], strict=True))
        self._days = _spliced(plans, [each.tick for each in amendments])
        if (last := plans[-1].scenario).product_changes != plan.scenario.product_changes:
            later = {
                "product_changes": last.product_changes,
                "market_portfolio": last.market_portfolio,
            }
            plan = make_plan(attrs.evolve(plan.scenario, **later))  # type: ignore[arg-type]
        plan = attrs.evolve(plan, calendars=self._calendars(plan), order=_joined([plan, *plans]))
        self._block = block = open_block(plan, range(path, path + 1))
        self.count = 0
        self._interventions = {each.number: each for each in interventions}
        self._deciders = {*_DECIDERS, *(a.name for a in plan.agents if isinstance(a, PluginAgent))}
        self._trace = block.books.trace = Trace()
        self._woken: list[Action] = []
        self._pending: list[Pending] = []
        self._caused_by: int | None = None
        self._sheet = BalanceSheet.of(block.books.ledger)
        block.watch(self)
        block.timeline.on_order = self._note_order

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        self._trace.post(debit, credit, amount, cause)

    def on_action(self, action: Action) -> None:
        self._woken.append(action)

    def step(self) -> Event | None:
        """`None` when the path has ended."""
        books = self._block.books
        own = self._interventions.get(self.count + 1)
        if books.ledger.running is not None and not books.ledger.running.any():
            return None
        self._trace.clear()
        self._caused_by = None
        with np.errstate(all="ignore"), books.guard.watching():
            if isinstance(own, Shock):
                self._shock(own)
            elif isinstance(own, Amendment):
                self._amend(own)
            elif isinstance(own, Ruling):
                self._trace.ruling = own.value
            while not self._woken:
                if not self._block.timeline.step():
                    return None
            return self._event(self._woken.pop())

    def pensions(self) -> Mapping[int, float]:
        """A member's yearly pension of all kinds, by year of birth."""
        books = self._block.books
        return books.liabilities.pensions_by_birth_year(max(books.tick - 1, 0) // MONTH)

    def _event(self, action: Action) -> Event:
        books = self._block.books
        trace = self._trace
        before = self._sheet
        if trace.postings:
            self._sheet = BalanceSheet.of(books.ledger)
        self.count += 1
        return Event(
            number=self.count,
            date=books.date,
            agent=action.agent,
            action=action.name,
            saw=trace.saw,
            truth=self._truth(before) if books.reporting and action.agent in self._deciders else {},
            sentences=tuple(trace.sentences),
            decision=trace.decision,
            postings=tuple(trace.postings),
            before=before,
            after=self._sheet,
            risk=self._sheet.portfolio * first(books.risk.estimator.shortfall()),
            risk_budget=first(books.risk.budget(books.surplus, books.reserve)),
            pension_index=first(books.pension_index),
            caused_by=self._caused_by,
            pending=tuple(self._pending),
        )

    def _truth(self, books: BalanceSheet) -> dict[str, float]:
        risk = self._block.books.risk
        surplus = np.array([books.surplus])
        reserve = np.array([books.reserve])
        figures = (
            *(books.funding_ratio, books.surplus, books.reserve, books.surplus + books.reserve),
            *(
                books.portfolio,
                first(risk.estimator.shortfall()),
                first(risk.budget(surplus, reserve)),
            ),
        )
        saw = self._trace.saw
        pairs = zip(_REPORTED, figures, strict=True)
        return {
            name: true for name, true in pairs if abs(saw.get(name, true) - true) > 1e-5 * abs(true)
        }

    def _note_order(self, action: Action, day: int, do: Deed) -> Deed:
        order = Pending(
            action.agent, action.name, self.count + 1, self._block.books.dates.date_of(day)
        )
        self._pending.append(order)

        def carry_out() -> None:
            self._pending.remove(order)
            self._caused_by = order.since
            do()

        return carry_out

    def _shock(self, shock: Shock) -> None:
        sizes = attrs.asdict(shock, filter=lambda field, _: field.name != "number")
        apply_shock(self._block, **sizes)
        self._trace.sentences.clear()  # the agents' own words are for a month's move
        self._explain("In an instant: {}. The books are marked to it.", str(shock))
        self._woken.append(_SHOCK)

    def _amend(self, amendment: Amendment) -> None:
        block = self._block
        say = self._explain
        plan = self._plans[amendment.number]
        new = plan.scenario
        block.calendars = self._calendars(plan)
        for agent in block.agents:
            agent.amend(new)
        say("From now on the fund has {}.", str(amendment))
        if any(key.endswith((".every", ".on", ".tariff")) for key in amendment.changes):
            say("Today's meetings stand. The new calendar begins tomorrow.")
        if {"board.every", "board.on", "board.lag"} & amendment.changes.keys():
            say(what_the_board_decides(new))
        if any(key.startswith("product") for key in amendment.changes):
            tomorrow = plan.dates.date_of(amendment.tick + 1)
            if later := [c.on for c in new.product_changes.values() if c.on > tomorrow]:
                say("The scenario's own change of product on {} ends that.", min(later))
        self._woken.append(_AMENDMENT)

    def _explain(self, template: str, *values: object) -> None:
        self._trace.say(template, values)

    def _calendars(self, plan: Plan) -> dict[str, Calendar]:
        return {
            name: attrs.evolve(plan.calendars.get(name, Calendar(())), ticks=days)
            for name, days in self._days.items()
        }


_DECIDERS = ("board", "committee", "risk manager", "watch")


def _spliced(plans: Sequence[Plan], changes: Sequence[int]) -> dict[str, tuple[int, ...]]:
    """Each action's days: those of the plan that is in force on them."""
    days: dict[str, tuple[int, ...]] = {}
    for plan, (since, until) in zip(plans, itertools.pairwise([-1, *changes, 2**62]), strict=True):
        for name, calendar in plan.calendars.items():
            own = (tick for tick in calendar.ticks if since < tick <= until)
            days[name] = (*days.get(name, ()), *own)
    return days


def _joined(plans: Sequence[Plan]) -> tuple[str, ...]:
    """Give the first plan's order of the day, with a place for the actions that others add."""
    order = list(plans[0].order)
    for plan in plans[1:]:
        for earlier, name in itertools.pairwise(plan.order):
            if name not in order:
                order.insert(order.index(earlier) + 1, name)
    return tuple(order)
