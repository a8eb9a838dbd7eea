"""Everything about a run that can be settled, or refused, before a path is simulated."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from fundsim.agents import (
    AGENDA,
    RECORD,
    Agent,
    Reporter,
    ScheduledAction,
    build_agents,
    check_agents,
)
from fundsim.config import Scenario
from fundsim.config.structuring import parts_of
from fundsim.core.actions import order_of_day, precedence_graph
from fundsim.core.business_days import Dates, with_business_days
from fundsim.core.formatting import counted
from fundsim.core.guard import OUTSIDE_A_RUN
from fundsim.core.hooks import AnswerHooks, CurveHooks, HedgeHooks, ModelHooks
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
from fundsim.engine.accounts import OwnAccount
from fundsim.errors import SettingError
from fundsim.markets.assets import Allocation
from fundsim.results import Governance, GovernanceEntry
from fundsim.results.metrics import Metric
from fundsim.simulation.checks import check_governance, check_market, notes_on, notes_on_markets
from fundsim.simulation.contract_checks import check_contract, notes_on_contract
from fundsim.simulation.data_checks import (
    count_scenarios,
    forecast_months,
    settle_history,
    shortest_step,
)
from fundsim.simulation.idle_keys import notes_on_idle_keys
from fundsim.simulation.input_hashes import confirm_data
from fundsim.simulation.liquidity_checks import check_liquidity, notes_on_liquidity
from fundsim.simulation.member_checks import (
    check_members,
    has_random_members,
    notes_on_members,
    with_market_portfolio,
    year_of_wind_up,
)
from fundsim.simulation.opening_markets import allocate
from fundsim.simulation.readings import check_tables, readings_of


@attrs.frozen
class Plan:
    scenario: Scenario
    agents: tuple[Agent, ...]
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

    @property
    def horizon(self) -> int:
        return self.scenario.run.years * YEAR

    @property
    def has_stale_figures(self) -> bool:
        return any(isinstance(agent, Reporter) for agent in self.agents)

    @property
    def own_accounts(self) -> list[OwnAccount]:
        """Those that agents add to the balance sheet."""
        return list(dict.fromkeys(account for agent in self.agents for account in agent.accounts))

    @property
    def own_metrics(self) -> dict[str, Metric]:
        """Those that only some funds' agents record."""
        return {name: metric for agent in self.agents for name, metric in agent.metrics.items()}

    @property
    def cohort_paths(self) -> int:
        """A stopped path has no outcome for its members, so a fund that can stop has none."""
        followed = self.scenario.members and self.scenario.fund.insolvency != "stop"
        return min(self.scenario.run.cohort_paths, self.paths) if followed else 0

    @property
    def lone_error(self) -> float | None:
        """One path has no spread to measure. Its error is unknown, unless nothing is random."""
        return None if self.is_random else 0.0

    @property
    def paths(self) -> int:
        return self.scenario.run.paths if self.is_random else 1


@OUTSIDE_A_RUN.watching()
def make_plan(scenario: Scenario) -> Plan:
    try:
        plan = _plan(scenario)
    except SettingError as error:
        raise scenario.origins.locate(error) from None
    confirm_data(scenario)
    return plan


def _plan(scenario: Scenario) -> Plan:
    scenario = with_market_portfolio(scenario)
    check_tables(scenario)
    scenario.liabilities.check(scenario.terms)
    check_members(scenario)
    check_contract(scenario)
    if last_year := year_of_wind_up(scenario):
        scenario = attrs.evolve(scenario, run=attrs.evolve(scenario.run, years=last_year))
    agents = tuple(build_agents(scenario, winds_up=bool(last_year)))
    check_agents(agents)
    terms = scenario.terms
    actions = [each for agent in agents for each in agent.scheduled_actions(terms)]
    step = _market_step(scenario, actions)
    dates = _dates(scenario)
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
    records = _every(max(step, MONTH), horizon)
    if step > MONTH:
        actions = [attrs.evolve(a, calendar=records) if a.yields_to_step else a for a in actions]
    actions.append(ScheduledAction(RECORD, attrs.evolve(records, ticks=(0, *records.ticks))))
    calendars = {
        each.action.name: attrs.evolve(each.calendar or _every(step, horizon), lag=each.lag)
        for each in actions
    }
    if dates.business_ticks:
        calendars |= dict(_on_business_days(actions, calendars, dates, horizon))
    order, governance = _order(actions, calendars)

    models = scenario.market, scenario.curve, scenario.inflation, *scenario.agents.values()
    is_random = any(ModelHooks(model).is_random for model in models)
    is_random = is_random or has_random_members(scenario) or scenario.history.sampling != "replay"
    is_random = is_random or any(
        AnswerHooks(body.answer).is_random for body in scenario.bodies.values()
    )
    is_random = is_random or bool(HedgeHooks(scenario.risk_manager.hedge).basis_risk)
    is_random = is_random or bool(scenario.sponsor and scenario.sponsor.default_chance)
    allocation = allocate(scenario)
    readings = readings_of(scenario)
    notes = (
        *shortfall,
        *dict.fromkeys(note for reading in readings.values() for note in reading.notes),
        *_forecast_weights(scenario, allocation),
        *notes_on(scenario, actions, is_random),
        *notes_on_idle_keys(scenario, actions),
        *notes_on_markets(scenario),
        *notes_on_liquidity(scenario, step),
        *curve_notes,
        *notes_on_members(scenario, last_year),
        *notes_on_contract(scenario),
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


def _every(period: int, horizon: int) -> Calendar:
    when = f"every {describe_period(period).removeprefix('1 ')}"
    return Calendar(tuple(range(period, horizon + 1, period)), when=when)


def _needs_business_days(scenario: Scenario) -> bool:
    words = parts_of(attrs.evolve(scenario, study=None, name="", description=""))
    is_daily = CurveHooks(scenario.curve).business_days is not None
    return is_daily or any(map(is_in_business_days, words))


def _dates(scenario: Scenario) -> Dates:
    run = scenario.run
    observed = CurveHooks(scenario.curve).business_days or ()
    if _needs_business_days(scenario):
        return with_business_days(run.start, run.years, tuple(observed))
    return Dates(run.start)


def _on_business_days(
    actions: Sequence[ScheduledAction],
    calendars: Mapping[str, Calendar],
    dates: Dates,
    horizon: int,
) -> Iterator[tuple[str, Calendar]]:
    """What is paid in advance stays on the first of the month. All else waits for the market."""
    for name in {each.action.name for each in actions if not each.mornings}:
        within = tuple(tick for tick in calendars[name].ticks if tick <= horizon)
        yield (
            name,
            attrs.evolve(calendars[name], ticks=dates.moved_to_business_days(within, horizon)),
        )


def _market_step(scenario: Scenario, actions: Sequence[ScheduledAction]) -> int:
    """The longest step after which every agent sees a market that has just moved."""

    def first_off(step: int) -> str:
        return next((each.key for each in actions if not each.fits(step)), "")

    shortest = shortest_step(scenario, actions)
    if _needs_business_days(scenario):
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


def _order(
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
