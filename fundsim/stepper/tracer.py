"""One path, forwards and event by event, on the same engine as a bulk run."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from fundsim.agents import Hedger
from fundsim.clock import MONTH, Action, Calendar, date_of
from fundsim.core.arrays import Array, first
from fundsim.engine.trace import BalanceSheet, Event, Pending, Trace
from fundsim.execution.shocks import strike
from fundsim.execution.simulation import open_fund
from fundsim.liabilities import MemberBook
from fundsim.planning.plan import Plan, make_plan
from fundsim.stepper.interventions import Amendment, Intervention, Ruling, Shock

_SHOCK, _AMENDMENT = Action("shock", "market"), Action("new rules", "board")
_REPORTED = (
    "funding_ratio",
    "surplus",
    "reserve",
    "assets",
    "exposure",
    "shortfall",
    "risk_budget",
)


class Tracer:
    """A running SimPy environment cannot be copied, so going back or forking starts a new one."""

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
        self._opening = self._in_force = plan
        self.fund = fund = open_fund(
            attrs.evolve(plan, calendars=self._calendars(plan)), range(path, path + 1)
        )
        self.count = 0
        self._interventions = {each.number: each for each in interventions}
        self._trace = fund.trace = Trace()
        self._woken: list[Action] = []
        self._pending: list[Pending] = []
        self._caused_by: int | None = None
        self._books = BalanceSheet.of(fund.ledger)
        fund.ledger.journal = self._trace.post
        fund.timeline.on_wake = self._woken.append
        fund.timeline.on_order = self._note_order

    def step(self) -> Event | None:
        """`None` when the path has ended."""
        fund, own = self.fund, self._interventions.get(self.count + 1)
        if fund.ledger.running is not None and not fund.ledger.running.any():
            return None
        self._trace.clear()
        self._caused_by = None
        with np.errstate(all="ignore"), fund.guard.watching():
            if isinstance(own, Shock):
                self._shock(own)
            elif isinstance(own, Amendment):
                self._amend(own)
            elif isinstance(own, Ruling):
                self._trace.ruling = own.value
            while not self._woken:
                if not fund.timeline.step():
                    return None
            return self._event(self._woken.pop())

    def pensions(self) -> Mapping[int, float]:
        """A member's yearly pension of all kinds, by year of birth."""
        book = self.fund.book
        if not isinstance(book, MemberBook):
            return {}
        people, month = book.demography, max(self.fund.timeline.tick - 1, 0) // MONTH
        by_row: Array = book.all_pensions(month).reshape(-1, len(people.sexes)).mean(axis=1)
        return {people.born(cohort): by_row.item(cohort) for cohort in people.living(month)}

    def _event(self, action: Action) -> Event:
        fund, trace = self.fund, self._trace
        before = self._books
        if trace.postings:
            self._books = BalanceSheet.of(fund.ledger)
        self.count += 1
        return Event(
            number=self.count,
            date=fund.date,
            agent=action.agent,
            action=action.name,
            saw=trace.saw,
            truth=self._truth(before) if fund.news and action.agent in _DECIDERS else {},
            sentences=tuple(trace.sentences),
            decision=trace.decision,
            postings=tuple(trace.postings),
            before=before,
            after=self._books,
            risk=self._books.portfolio * first(fund.estimator.shortfall()),
            risk_budget=first(fund.risk_budget(fund.surplus, fund.reserve)),
            pension_index=first(fund.pension_index),
            caused_by=self._caused_by,
            pending=tuple(self._pending),
        )

    def _truth(self, books: BalanceSheet) -> dict[str, float]:
        fund, surplus, reserve = self.fund, np.array([books.surplus]), np.array([books.reserve])
        figures = (
            *(books.funding_ratio, books.surplus, books.reserve, books.surplus + books.reserve),
            *(
                books.portfolio,
                first(fund.estimator.shortfall()),
                first(fund.risk_budget(surplus, reserve)),
            ),
        )
        saw = self._trace.saw
        pairs = zip(_REPORTED, figures, strict=True)
        return {
            name: true for name, true in pairs if abs(saw.get(name, true) - true) > 1e-5 * abs(true)
        }

    def _note_order(self, action: Action, day: int, do: Callable[[], None]) -> Callable[[], None]:
        order = Pending(action.agent, action.name, self.count + 1, date_of(day, self.fund.start))
        self._pending.append(order)

        def carry_out() -> None:
            self._pending.remove(order)
            self._caused_by = order.since
            do()

        return carry_out

    def _shock(self, shock: Shock) -> None:
        fund, sizes = self.fund, attrs.asdict(shock, filter=lambda field, _: field.name != "number")
        strike(fund, self._opening.scenario, **sizes)
        self._trace.sentences.clear()  # the agents' own words are for a month's move
        fund.explain("In an instant: {}. The books are marked to it.", str(shock))
        self._woken.append(_SHOCK)

    def _amend(self, amendment: Amendment) -> None:
        fund, self._in_force = self.fund, self._plans[amendment.number]
        new = self._in_force.scenario
        for agent in self._opening.agents:
            for wanted in (new.board, new.risk_manager):
                if type(agent) is type(wanted):  # rules that stay as they are keep their memory
                    own = fund.amended(agent)
                    fields = attrs.asdict(wanted, recurse=False).items()
                    changes = {name: value for name, value in fields if value != getattr(own, name)}
                    fund.amendments[id(agent)] = attrs.evolve(own, **changes)
            if isinstance(agent, Hedger) and fund.amended(agent).rule != new.risk_manager.hedge:
                fund.amendments[id(agent)] = attrs.evolve(agent, rule=new.risk_manager.hedge)
                fund.guarantees_changed()
        fund.set_budget(new.risk_manager.budget)
        fund.calendars = self._calendars(self._in_force)
        fund.explain("From now on, {}.", str(amendment))
        if any(key.endswith((".every", ".on", ".tariff")) for key in amendment.changes):
            fund.explain("Today's meetings stand. The new calendar begins tomorrow.")
        if any(key.startswith("product") for key in amendment.changes):
            tomorrow = date_of(amendment.tick + 1, fund.start)
            if later := [c.on for c in new.product_changes.values() if c.on > tomorrow]:
                fund.explain("The scenario's own change of product on {} ends that.", min(later))
        self._woken.append(_AMENDMENT)

    def _calendars(self, plan: Plan) -> dict[str, Calendar]:
        return {
            name: attrs.evolve(plan.calendars.get(name, Calendar(())), ticks=days)
            for name, days in self._days.items()
        }


_DECIDERS = ("board", "risk manager", "watch")


def _spliced(plans: Sequence[Plan], changes: Sequence[int]) -> dict[str, tuple[int, ...]]:
    """Each action's days: those of the plan that is in force on them."""
    days: dict[str, tuple[int, ...]] = {}
    for plan, (since, until) in zip(plans, itertools.pairwise([-1, *changes, 2**62]), strict=True):
        for name, calendar in plan.calendars.items():
            own = (tick for tick in calendar.ticks if since < tick <= until)
            days[name] = (*days.get(name, ()), *own)
    return days
