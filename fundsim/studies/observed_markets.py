"""A scenario on the markets that really came, with all other chance taken out."""

import calendar
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from fundsim.assets import Allocation, Asset, Traded
from fundsim.config import Scenario
from fundsim.config.governance import BoardSettings
from fundsim.config.observed import Observed, ObservedReturns
from fundsim.core.hooks import MarketHooks, ModelHooks, PortfolioHooks
from fundsim.data.dated_tables import read_dated_table
from fundsim.data.labels import bare_title, class_key
from fundsim.errors import InputError, SettingError, suggest
from fundsim.liabilities.demography import is_random
from fundsim.liabilities.mortality import BySex
from fundsim.markets import History, Sampling
from fundsim.markets.assets import dated_asset, own_assets
from fundsim.markets.history import Part
from fundsim.markets.history_columns import Column
from fundsim.markets.risk import LEAST_VOLATILITY, StatedVolatility, TableVolatility
from fundsim.policies import Mix
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.portfolio_returns import portfolio_returns

_WHAT = {
    "market": 'what the portfolio earned, as in market = { file = "returns.csv" }',
    "curve": 'the interest rates, as in curve = { file = "curves.csv" }',
    "inflation": 'consumer prices, as in inflation = { file = "prices.csv" }',
}


def for_months(scenario: Scenario, months: int) -> Scenario:
    """Give a scenario that breaks off after some months, within a run that goes on beyond them."""
    run = attrs.evolve(scenario.run, years=months // 12 + 1, breaks_off=months, cohort_paths=0)
    return attrs.evolve(scenario, run=run, study=None, report=None, limits={}, wind_up=None)


def on_its_own_day(scenario: Scenario) -> BoardSettings:
    """Name the day of a yearly board that counts from the opening, so that another keeps it."""
    board = scenario.board
    if board.every.strip().lower() != "year" or board.on:
        return board
    return attrs.evolve(board, on=calendar.month_name[(scenario.run.start.month - 2) % 12 + 1])


def on_observed_markets(plan: Plan, returns: History | None = None) -> tuple[Scenario, list[str]]:
    """Put `[observed]` in place of a plan's models, and say what else had to be assumed.

    With some `returns`, the portfolio is one holding that earns those.
    """
    scenario = plan.scenario
    observed = scenario.observed or Observed()
    known: dict[str, Any] = {
        "market": returns or observed.market,
        "curve": observed.curve,
        "inflation": observed.inflation,
    }
    is_replay = scenario.history.sampling == "replay"
    for name, table in known.items():
        model = getattr(scenario, name)
        is_drawn = ModelHooks(model).is_random or (isinstance(model, Column) and not is_replay)
        if is_drawn and not table:
            raise InputError(
                f"{scenario.name} does not say what really happened, and its {name} is random. "
                f"In a table [observed], give {_WHAT[name]}."
            )
    if any(known.values()):
        scenario = attrs.evolve(scenario, history=Sampling())
    scenario = attrs.evolve(
        scenario,
        curve=observed.curve or scenario.curve,
        inflation=observed.inflation or scenario.inflation,
    )
    if returns:
        scenario = attrs.evolve(scenario, market=known["market"], portfolio=None, holdings={})
    elif observed.market:
        scenario = _with_returns(scenario, observed.market, plan.allocation)
    return _without_chance(scenario)


def with_a_risk_estimate(scenario: Scenario, model: Plan) -> tuple[Plan, list[str]]:
    """Plan an observed scenario, with the model's risk if its history is too short for that."""
    try:
        return _planned(scenario, model)
    except InputError as error:
        observed = model.scenario.observed
        tables = [name for name in _WHAT if getattr(observed, name, None)]
        if not tables:
            raise
        key = rf"(?<![\w./-])({'|'.join(tables)})(?:\.parts\.\w+)?\.(?=file\b)"
        raise InputError(re.sub(key, r"observed.\1.", str(error))) from None


def _planned(scenario: Scenario, model: Plan) -> tuple[Plan, list[str]]:
    estimate = scenario.risk_manager.estimate
    if isinstance(estimate, TableVolatility):
        return make_plan(_with_volatility(scenario, estimate.volatility or 0.0)), []
    try:
        return make_plan(scenario), []
    except InputError:
        if not estimate.past_months or scenario.market is model.scenario.market:
            raise
    volatility = portfolio_returns(model).volatility
    note = (
        f"The history is too short for the risk manager's window of {estimate.past_months} months, "
        f"so the model's volatility of {volatility:.1%} stands in."
    )
    return make_plan(_with_volatility(scenario, volatility)), [note]


def _with_volatility(scenario: Scenario, volatility: float) -> Scenario:
    stated = StatedVolatility(volatility=max(volatility, LEAST_VOLATILITY))
    return attrs.evolve(scenario, risk_manager=attrs.evolve(scenario.risk_manager, estimate=stated))


def _with_returns(
    scenario: Scenario, table: ObservedReturns, allocation: Allocation | None
) -> Scenario:
    held = allocation.assets if allocation else ()
    own = own_assets(scenario.market)
    from_the_curve = [
        name for name in held if name not in own and (dated_asset(name) or [""])[0] == "bonds"
    ]
    classes = [name for name in held if name not in from_the_curve]
    if table.parts:
        parts = {name: Part(**_keys(part, Part)) for name, part in table.parts.items()}
        market: Any = History(parts=parts, cash=table.cash)
    elif classes in ([], ["equity"]):
        market = History(**_keys(table, History))
    else:
        market = History(parts=_by_title(table, classes), cash=table.cash)
    portfolio = scenario.portfolio
    if allocation and (not portfolio or PortfolioHooks(portfolio).needs_forecast):
        portfolio = Mix(weights=allocation.by_asset, rebalancing=scenario.rebalancing)
    holdings = {name: _as_observed(scenario, name) for name in held if scenario.holds_classes}
    return attrs.evolve(scenario, market=market, portfolio=portfolio, holdings=holdings)


def _keys(table: object, kind: type) -> dict[str, Any]:
    return {name: getattr(table, name) for name in attrs.fields_dict(kind)}


def _by_title(table: ObservedReturns, classes: Sequence[str]) -> dict[str, Part]:
    """Find each class's column by its whole title, so that "equity" is never "private equity"."""
    named: Mapping[str, Any] = table.columns or {}
    others = {role: column for role, column in named.items() if role not in classes}
    try:
        sheet = read_dated_table(attrs.evolve(table, columns=others).source)
    except InputError as error:
        raise SettingError("observed.market.file", f"cannot be used. {error}") from None
    titles = {class_key(bare_title(sheet.name(place))): place for place in sheet.columns}
    parts = {}
    for name in classes:
        if name not in named and class_key(name) not in titles:
            raise InputError(
                f'{table.file}: it has no column for the class "{name}". {suggest(name, titles)} '
                f'To name one, set observed.market.columns = {{ {name} = "?" }}.'
            )
        column = named.get(name) or sheet.sheet.letters(titles[class_key(name)])
        parts[name] = attrs.evolve(Part(**_keys(table, Column)), columns=others | {"value": column})
    return parts


def _as_observed(scenario: Scenario, name: str) -> Asset:
    """Keep a class's duration from its model. Observed returns include the currency hedge."""
    asset = scenario.holdings.get(name, Traded())
    exposures = MarketHooks(scenario.market).class_exposures.get(name)
    duration = asset.duration
    if exposures and exposures.duration and not dated_asset(name):
        duration = exposures.duration
    return attrs.evolve(asset, currency_hedge=0.0, duration=duration)


def _without_chance(scenario: Scenario) -> tuple[Scenario, list[str]]:
    changes: dict[str, Any] = {}
    notes = []
    if scenario.sponsor:
        changes["sponsor"] = attrs.evolve(scenario.sponsor, default_chance=0.0)
    if members := scenario.members:
        changes["members"] = attrs.evolve(members, deaths="expected")
        if is_random(scenario.mortality):
            changes["mortality"] = _on_its_trend(scenario.mortality)
        notes.append("Members are taken to join, leave, earn and die as the scenario expects.")
    units = scenario.market_portfolio
    if units and units.is_random:
        changes["market_portfolio"] = attrs.evolve(units, volatility=0.0)
        notes.append("Market units are taken to earn their expected return.")
    hedge: Any = scenario.risk_manager.hedge
    if not math.isclose(getattr(hedge, "basis_risk", 0.0), 0):
        exact = attrs.evolve(hedge, basis_risk=0.0)
        changes["risk_manager"] = attrs.evolve(scenario.risk_manager, hedge=exact)
    return attrs.evolve(scenario, **changes), notes


def _on_its_trend(law: Any) -> Any:
    if isinstance(law, BySex):
        return attrs.evolve(law, women=_on_its_trend(law.women), men=_on_its_trend(law.men))
    return attrs.evolve(law, volatility=0.0) if is_random(law) else law
