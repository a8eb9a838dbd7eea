"""How often the market moves, on which days each action falls, and the order within a day."""

import datetime
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs

from fundsim.agents import (
    AGENDA,
    ScheduledAction,
)
from fundsim.config import Scenario
from fundsim.config.structuring import parts_of
from fundsim.core.actions import order_of_day, precedence_graph
from fundsim.core.business_days import Dates, with_business_days
from fundsim.core.hooks import CurveHooks
from fundsim.core.schedule import Calendar
from fundsim.core.ticks import (
    DAY,
    MONTH,
    WEEK,
    YEAR,
    BusinessDays,
    describe_period,
    is_in_business_days,
    parse_period,
)
from fundsim.errors import SettingError
from fundsim.results import Governance, GovernanceEntry
from fundsim.simulation.data_checks import (
    shortest_step,
)


def every(period: int, horizon: int) -> Calendar:
    when = f"every {describe_period(period).removeprefix('1 ')}"
    return Calendar(tuple(range(period, horizon + 1, period)), when=when)


def needs_business_days(scenario: Scenario) -> bool:
    words = parts_of(attrs.evolve(scenario, study=None, name="", description=""))
    is_daily = CurveHooks(scenario.curve).business_days is not None
    return is_daily or any(map(is_in_business_days, words))


def dates_of(scenario: Scenario) -> Dates:
    run = scenario.run
    observed = CurveHooks(scenario.curve).business_days or ()
    if needs_business_days(scenario):
        return with_business_days(run.start, run.years, tuple(observed))
    return Dates(run.start)


def on_business_days(
    actions: Sequence[ScheduledAction],
    calendars: Mapping[str, Calendar],
    dates: Dates,
    horizon: int,
) -> Iterator[tuple[str, Calendar]]:
    """Move calendars to business days. What is paid in advance stays on the first of the month."""
    for name in {each.action.name for each in actions if not each.mornings}:
        within = tuple(tick for tick in calendars[name].ticks if tick <= horizon)
        yield (
            name,
            attrs.evolve(calendars[name], ticks=dates.moved_to_business_days(within, horizon)),
        )


def market_step(scenario: Scenario, actions: Sequence[ScheduledAction]) -> int:
    """Find the longest step after which every agent sees a market that has just moved."""

    def first_off(step: int) -> str:
        return next((each.key for each in actions if not each.fits(step)), "")

    shortest = shortest_step(scenario, actions)
    if needs_business_days(scenario):
        if shortest > DAY or scenario.run.step not in (None, "business day"):
            obstacle = (
                "its files' data are coarser" if shortest > DAY else f'it is "{scenario.run.step}"'
            )
            need = 'must be "business day" for a daily curve or for lags in business days'
            raise SettingError("run.step", f"{need}, but {obstacle}.")
        return BusinessDays(1)
    needed = max(shortest, next(step for step in (MONTH, WEEK, DAY) if not first_off(step)))
    if scenario.run.step is None:
        return needed
    step = parse_period(scenario.run.step)
    if key := first_off(step):
        raise SettingError(
            "run.step",
            f'is "{scenario.run.step}", but {key} has things to do in between. Set it to '
            f'"{describe_period(needed).removeprefix("1 ")}", or leave it out.',
        )
    if step < shortest:
        raise SettingError(
            "run.step", f'is "{scenario.run.step}", which is finer than the files\' data.'
        )
    return step


def order_and_governance(
    actions: Sequence[ScheduledAction], calendars: Mapping[str, Calendar]
) -> tuple[tuple[str, ...], Governance]:
    import networkx as nx

    # Actions that this fund lacks stay in the graph: those around them keep their order.
    added = dict.fromkeys(each.action for each in actions if each.action not in AGENDA)
    graph = precedence_graph([*AGENDA, *added])
    order = order_of_day(graph)
    present = {
        each.action.name: each.action
        for each in actions
        if (each.is_on_call and calendars[each.action.name].when != "never")
        or calendars[each.action.name].ticks
    }
    direct = nx.transitive_reduction(nx.transitive_closure_dag(graph).subgraph(present))
    tasks = (
        GovernanceEntry(
            action=name,
            agent=present[name].agent,
            when=calendars[name].when,
            follows=tuple(sorted(direct.predecessors(name))),
            days=tuple(sorted({(tick - 1) % YEAR + 1 for tick in calendars[name].ticks if tick})),
        )
        for name in order
        if name in present
    )
    return order, tuple(tasks)


def spliced(
    calendars: Sequence[Mapping[str, Calendar]], ticks: Sequence[int]
) -> list[dict[str, Calendar]]:
    """Join calendars that take over from each other at the end of the days `ticks`.

    Each of the answers keeps its own lags, and has the days of whichever is in force on them.
    """
    days: dict[str, tuple[int, ...]] = {}
    spans = itertools.pairwise([-1, *ticks, math.inf])
    for stage, (since, until) in zip(calendars, spans, strict=True):
        for name, calendar in stage.items():
            own = (tick for tick in calendar.ticks if since < tick <= until)
            days[name] = (*days.get(name, ()), *own)
    return [
        {name: attrs.evolve(stage.get(name, Calendar(())), ticks=days[name]) for name in days}
        for stage in calendars
    ]


def joined_order(orders: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Give the first order of the day, with a place for the actions that later ones add."""
    order = list(orders[0])
    for later in orders[1:]:
        for earlier, name in itertools.pairwise([None, *later]):
            if name and name not in order:
                order.insert(order.index(earlier) + 1 if earlier else 0, name)
    return tuple(order)


def joined_governance(
    stages: Sequence[Governance], dates: Sequence[datetime.date], order: Sequence[str]
) -> Governance:
    """Give one entry for each action of any stage. It says from which `dates` its days change."""
    entries = {entry.action: entry for entry in stages[0]}
    for date, stage_pair in zip(dates, itertools.pairwise(stages), strict=True):
        before, after = ({entry.action: entry for entry in each} for each in stage_pair)
        for action in {**before, **after}:
            was = before[action].when if action in before else "never"
            now = after[action].when if action in after else "never"
            if action not in entries:
                entries[action] = attrs.evolve(after[action], when=f"from {date}, {now}")
            elif now != was:
                when = f"{entries[action].when}; from {date}, {now}"
                entries[action] = attrs.evolve(entries[action], when=when)
    return tuple(entries[action] for action in order if action in entries)
