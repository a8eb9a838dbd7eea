"""Everything about a run that can be settled, or refused, before a path is simulated."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from fundsim.agents import (
    MARKET,
    NEW_RULES,
    RECORD,
    Reporter,
    ScheduledAction,
    Seat,
    build_agents,
    check_agents,
    who_sends_what,
)
from fundsim.assets import Allocation
from fundsim.config import Scenario
from fundsim.config.changes import Change, dated_changes, stages_of
from fundsim.config.words import words_of
from fundsim.core.business_days import Dates
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.guard import OUTSIDE_A_RUN
from fundsim.core.hooks import CurveHooks, ModelHooks
from fundsim.core.registry import is_users
from fundsim.core.schedule import Calendar
from fundsim.core.ticks import (
    MONTH,
    YEAR,
    describe_period,
)
from fundsim.core.words import Words
from fundsim.engine.accounts import OwnAccount
from fundsim.errors import InputError, SettingError
from fundsim.results import Governance, GovernanceEntry
from fundsim.results.metrics import Metric
from fundsim.simulation.board_limits import check_limits, metrics_of_limits, notes_on_limits
from fundsim.simulation.calendars import (
    dates_of,
    every,
    joined_governance,
    joined_order,
    market_step,
    on_business_days,
    order_and_governance,
    spliced,
)
from fundsim.simulation.change_notes import what_changes, what_does_nothing
from fundsim.simulation.checks import (
    NOTHING_IS_RANDOM,
    check_governance,
    check_market,
    notes_on,
    notes_on_markets,
)
from fundsim.simulation.class_markets import notes_on_classes, with_fitted_classes
from fundsim.simulation.contract_checks import check_contract, notes_on_contract
from fundsim.simulation.data_checks import (
    count_scenarios,
    forecast_months,
    settle_history,
)
from fundsim.simulation.holding_checks import (
    notes_on_holdings,
    settle_holdings,
    with_estimate_from_table,
    with_names_of_market,
)
from fundsim.simulation.idle_keys import notes_on_idle_keys
from fundsim.simulation.input_hashes import confirm_data
from fundsim.simulation.liquidity_checks import check_liquidity, notes_on_liquidity
from fundsim.simulation.member_checks import (
    check_amounts,
    check_members,
    has_random_members,
    notes_on_members,
    with_market_portfolio,
    year_of_wind_up,
)
from fundsim.simulation.opening_markets import allocate
from fundsim.simulation.readings import check_tables, readings_of


class ByHand(NamedTuple):
    """A change that the stepper's user makes, on the day `tick`."""

    change: Change
    tick: int
    dated_before: int
    """How many of the scenario's own changes have been made by then."""


@attrs.frozen
class Stage:
    """The fund from a change of rules on."""

    change: Change
    tick: int
    """The last day of the old rules."""
    scenario: Scenario
    agents: tuple[Seat, ...]
    calendars: Mapping[str, Calendar]
    allocation: Allocation | None
    is_dated: bool
    """Whether the scenario has it. If not, the stepper's user makes it in an event of their own."""


@attrs.frozen
class Plan:
    scenario: Scenario
    agents: tuple[Seat, ...]
    """Those that the fund opens with."""
    step: int
    """Ticks from one market move to the next. With business days it is the shortest, 1."""
    dates: Dates
    order: tuple[str, ...]
    calendars: Mapping[str, Calendar]
    governance: Governance
    is_random: bool
    notes: tuple[str, ...]
    most_pending: int
    """About how many orders and reports can be under way at once."""
    allocation: Allocation | None
    readings: tuple[Mapping[str, Any], ...] = ()
    """What was used of each data file, its totals, and what was left out."""
    stages: tuple[Stage, ...] = ()

    @property
    def horizon(self) -> int:
        return self.scenario.run.months * MONTH

    @property
    def all_agents(self) -> list[Seat]:
        """Every seat that the fund has, at the opening or later."""
        return [*self.agents, *(seat for stage in self.stages for seat in stage.agents)]

    @property
    def has_stale_figures(self) -> bool:
        return any(isinstance(seat.agent, Reporter) for seat in self.agents)

    @property
    def own_accounts(self) -> list[OwnAccount]:
        """The accounts that agents add to the balance sheet."""
        return list(dict.fromkeys(each for seat in self.all_agents for each in seat.accounts))

    @property
    def own_metrics(self) -> dict[str, Metric]:
        """The metrics that only some funds have: their agents', and those of their limits."""
        of_agents = {name: each for seat in self.all_agents for name, each in seat.metrics.items()}
        return of_agents | metrics_of_limits(self.scenario)

    @property
    def messages(self) -> tuple[dict[str, str], ...]:
        """Who sends what to whom."""
        return who_sends_what([self.agents, *(stage.agents for stage in self.stages)])

    @property
    def cohort_paths(self) -> int:
        """The paths on which cohorts are followed. A fund that can stop has none."""
        followed = self.scenario.members and self.scenario.fund.insolvency != "stop"
        return min(self.scenario.run.cohort_paths, self.paths) if followed else 0

    @property
    def lone_error(self) -> float | None:
        """The standard error of a run of one path. It is unknown, unless nothing is random."""
        return None if self.is_random else 0.0

    @property
    def paths(self) -> int:
        return self.scenario.run.paths if self.is_random else 1


def words_over_the_run(plan: Plan) -> Words:
    """Give a fund's words. After a change of rules, its last terms and lead figures hold."""
    opening = words_of(plan.scenario)
    if not plan.stages:
        return opening
    last = words_of(plan.stages[-1].scenario)
    about = opening.about
    if last.about != about:
        about += f" In the end, after changes of rules: {last.about}"
    return attrs.evolve(Words.joined([last, opening]), about=about)


@OUTSIDE_A_RUN.watching()
def make_plan(scenario: Scenario, by_hand: Sequence[ByHand] = ()) -> Plan:
    """Plan a scenario with its dated changes of rules, and any that are made `by_hand`."""
    try:
        plan = _plan(attrs.evolve(scenario, later_products=()))
        if by_hand or dated_changes(scenario):
            plan = _with_changes(plan, by_hand)
        check_limits(scenario, plan.own_metrics)
    except SettingError as error:
        raise scenario.origins.locate(error) from None
    confirm_data(scenario)
    return plan


def _with_changes(opening: Plan, by_hand: Sequence[ByHand]) -> Plan:
    """Plan the fund anew after each change, and join those plans into one."""
    dated = dated_changes(opening.scenario)
    ticks = [opening.dates.tick_of(change.on) - 1 for change in dated]
    too_late = [
        change for change, tick in zip(dated, ticks, strict=True) if tick >= opening.horizon
    ]
    timed = list(zip(ticks, dated, strict=True))[: len(dated) - len(too_late)]
    for count, each in enumerate(by_hand):
        timed.insert(each.dated_before + count, (each.tick, each.change))
    ticks = [tick for tick, _ in timed]
    changes = [change for _, change in timed]
    # Those after the end are read too, so that a slip in one is not passed over.
    scenarios = stages_of(opening.scenario, [*changes, *too_late])[: len(changes) + 1]
    plans = _on_one_step([opening, *map(_plan_after, changes, scenarios[1:])])
    calendars = spliced([plan.calendars for plan in plans], ticks)
    dates = [change.on for change in changes]
    order = joined_order([*(plan.order for plan in plans)])
    last = plans[-1].scenario
    governance = joined_governance([plan.governance for plan in plans], dates, order)
    if dated_days := [str(change.on) for change in changes if change in dated]:
        order = (*order, NEW_RULES.name)
        when = f"on the eve of {in_a_sentence(dated_days)}"
        governance += (GovernanceEntry(NEW_RULES.name, NEW_RULES.agent, when, (), ()),)
    return attrs.evolve(
        plans[0],
        scenario=attrs.evolve(
            plans[0].scenario,
            later_products=last.later_products,
            market_portfolio=last.market_portfolio,
        ),
        order=order,
        calendars=calendars[0],
        governance=governance,
        is_random=any(plan.is_random for plan in plans),
        notes=tuple(_notes_by_stage(plans, changes, too_late)),
        most_pending=max(plan.most_pending for plan in plans),
        stages=tuple(
            Stage(change, tick, plan.scenario, plan.agents, own, plan.allocation, change in dated)
            for (tick, change), plan, own in zip(timed, plans[1:], calendars[1:], strict=True)
        ),
    )


def _plan_after(change: Change, scenario: Scenario) -> Plan:
    try:
        return _plan(scenario)
    except SettingError as error:
        raise InputError(f"{change.label}: {error}") from None


def _on_one_step(plans: Sequence[Plan]) -> list[Plan]:
    """Let the market move all along as often as any stage needs."""
    has_business_days = any(plan.dates.business_ticks for plan in plans)
    finest = min(plan.step for plan in plans)
    if all(plan.step == finest and plan.dates == plans[0].dates for plan in plans):
        return list(plans)
    step: Any = describe_period(finest).removeprefix("1 ")
    if has_business_days:
        step = "business day"
    scenarios = (plan.scenario for plan in plans)
    return [_plan(attrs.evolve(each, run=attrs.evolve(each.run, step=step))) for each in scenarios]


def _notes_by_stage(
    plans: Sequence[Plan], changes: Sequence[Change], too_late: Sequence[Change]
) -> Iterator[str]:
    """Say what changes when. A note that is true of only some stages says of which."""
    for place, change in enumerate(changes):
        old, new = (plan.scenario for plan in plans[place : place + 2])
        yield from what_changes(change, old, new, f"From {change.on}")
        is_reviewed = any(_reviews_after(plan, change.on) for plan in plans[place + 1 :])
        yield from what_does_nothing(change, new, is_reviewed, changes[place + 1 :])
    for change in too_late:
        yield f"The run ends before {change.on}, so {change.label} has no effect."
    if len({plan.scenario.sponsor is None for plan in plans}) > 1:
        yield "The sponsor's payments a year are averaged over all years, also those without one."
    is_random = any(plan.is_random for plan in plans)
    for note in dict.fromkeys(note for plan in plans for note in plan.notes):
        places = [place for place, plan in enumerate(plans) if note in plan.notes]
        if len(places) == len(plans):
            yield note
        elif not (is_random and note == NOTHING_IS_RANDOM):
            since = f"from {changes[places[0] - 1].on}" if places[0] else "from the opening"
            until = f" until {changes[places[-1]].on}" if places[-1] < len(changes) else ""
            yield f"Under the rules {since}{until}: {note}"


def _reviews_after(plan: Plan, day: datetime.date) -> bool:
    """Tell whether the risk manager has a review from a day on, or can be called to one."""
    scenario = plan.scenario
    if scenario.agents or any(each.calls == "risk_manager" for each in scenario.triggers.values()):
        return True
    return any(plan.dates.date_of(tick) >= day for tick in plan.calendars["risk review"].ticks[-1:])


def _plan(scenario: Scenario) -> Plan:
    scenario = with_names_of_market(with_estimate_from_table(with_market_portfolio(scenario)))
    check_tables(scenario)
    check_amounts(scenario)
    scenario.liabilities.check(scenario.terms)
    check_members(scenario)
    check_contract(scenario)
    if last_year := year_of_wind_up(scenario):
        scenario = attrs.evolve(scenario, run=attrs.evolve(scenario.run, years=last_year))
    agents = tuple(build_agents(scenario, winds_up=bool(last_year)))
    check_agents(agents)
    terms = scenario.terms
    actions = [ScheduledAction(MARKET)]
    actions += [each for agent in agents for each in agent.scheduled_actions(terms)]
    step = market_step(scenario, actions)
    dates = dates_of(scenario)
    check_market(scenario)
    check_curve = CurveHooks(scenario.curve).check
    curve_notes = list(check_curve(scenario.run)) if check_curve else []
    scenario = settle_history(scenario)
    shortfall = []
    if (count := count_scenarios(scenario)) and count < scenario.run.paths:
        shortfall = [f"The set has {counted(count, 'scenario')}, so that is the number of paths."]
        scenario = attrs.evolve(scenario, run=attrs.evolve(scenario.run, paths=count))
    check_governance(scenario, actions)
    check_liquidity(scenario)

    horizon = scenario.run.years * YEAR
    records = every(max(step, MONTH), horizon)
    if step > MONTH:
        actions = [attrs.evolve(a, calendar=records) if a.yields_to_step else a for a in actions]
    actions.append(ScheduledAction(RECORD, attrs.evolve(records, ticks=(0, *records.ticks))))
    calendars = {
        each.action.name: attrs.evolve(each.calendar or every(step, horizon), lag=each.lag)
        for each in actions
    }
    if dates.business_ticks:
        calendars |= dict(on_business_days(actions, calendars, dates, horizon))
    order, governance = order_and_governance(actions, calendars)

    scenario = with_fitted_classes(scenario)
    allocation = allocate(scenario)
    scenario = settle_holdings(scenario, allocation)
    models = scenario.market, scenario.curve, scenario.inflation
    is_random = (
        any(ModelHooks(model).is_random for model in models)
        or any(is_users(each) and ModelHooks(each).is_random for each in scenario.holdings.values())
        or any(agent.is_random for agent in agents)
        or has_random_members(scenario)
        or scenario.history.sampling != "replay"
    )
    readings = readings_of(scenario)
    notes = (
        *shortfall,
        *dict.fromkeys(note for reading in readings.values() for note in reading.notes),
        *_forecast_weights(scenario, allocation),
        *notes_on(scenario, actions, is_random),
        *notes_on_idle_keys(scenario, actions),
        *notes_on_markets(scenario),
        *notes_on_classes(scenario, allocation.assets if allocation else ()),
        *notes_on_holdings(scenario, allocation),
        *notes_on_liquidity(scenario, step),
        *curve_notes,
        *notes_on_members(scenario, last_year),
        *notes_on_contract(scenario),
        *notes_on_limits(scenario),
    )
    pending = sum(each.lag // step for each in actions)
    read = tuple(reading.record(key) for key, reading in readings.items())
    return Plan(
        scenario,
        agents,
        step,
        dates,
        order,
        calendars,
        governance,
        is_random,
        notes,
        pending,
        allocation,
        read,
    )


def _forecast_weights(scenario: Scenario, allocation: Allocation | None) -> Iterator[str]:
    if allocation and forecast_months(scenario) and allocation.weights.shape[1] == 1:
        weights = zip(allocation.assets, allocation.weights[:, 0], strict=True)
        held = ", ".join(f"{asset} {weight:.0%}" for asset, weight in weights)
        yield f"On the model's own forecast, the portfolio holds {held}."
