"""Notes on keys that a scenario sets, and that the rest of the scenario leaves without effect."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from fundsim.agents import ScheduledAction
from fundsim.config import Scenario, built_in_scenarios
from fundsim.config.structuring import keys_of, parts_of
from fundsim.core.formatting import in_a_sentence
from fundsim.core.hooks import (
    BonusHooks,
    CurveHooks,
    HedgeHooks,
    InflationHooks,
    LiabilityHooks,
    ProductHooks,
)
from fundsim.core.registry import is_users
from fundsim.core.schedule import Days
from fundsim.core.ticks import MONTH, month_number, parse_period
from fundsim.data.labels import SEXES
from fundsim.data.source import TableKeys
from fundsim.markets import AssetClasses

_OF_A_CENSUS = {
    "population": "numbers by age",
    "opening_pensions": "pensions",
    "contribution": "contributions",
    "pay": "pay",
    "deferred": "statuses",
}
"""The keys that a members' file can replace, and what the file then has."""


class Idle(NamedTuple):
    """Keys that have no effect in this scenario, and the reason as the start of a sentence."""

    reason: str
    keys: Sequence[str]


def notes_on_idle_keys(scenario: Scenario, actions: Sequence[ScheduledAction]) -> Iterator[str]:
    """Name each such key that the user has set to something other than its default, once."""
    named: set[str] = set()
    for reason, keys in (
        *_of_the_liabilities(scenario),
        *_of_the_members(scenario),
        *_of_the_groups(scenario),
        *_of_the_outlook(scenario),
        *_of_the_markets(scenario),
        *_of_the_board(scenario, actions),
        *_of_the_managers(scenario, actions),
        *_of_the_holdings(scenario),
        *_of_the_contract(scenario),
        *_of_calendars(scenario, ""),
    ):
        if given := [key for key in keys if key not in named and _is_set(scenario, key)]:
            named.update(given)
            verb = "has" if len(given) == 1 else "have"
            yield f"{reason}, so {in_a_sentence(given)} {verb} no effect."


def _is_set(scenario: Scenario, key: str) -> bool:
    *tables, last = key.split(".")
    table: Any = scenario
    for name in tables:
        table = table.get(name) if isinstance(table, Mapping) else getattr(table, name, None)
    if not attrs.has(type(table)) or last not in keys_of(type(table)):
        return False
    if getattr(table, last) == keys_of(type(table))[last].default:
        return False
    return scenario.origins.of(key).label not in built_in_scenarios()


def _within(table: str, *keys: str) -> list[str]:
    return [f"{table}.{key}" for key in keys]


def _never_meets(days: Days) -> bool:
    return days.every.strip().lower() == "never"


def _can_be_called(agent: str, actions: Sequence[ScheduledAction]) -> bool:
    called = ("extraordinary meeting", "extra risk review")
    return any(each.action.agent == agent and each.action.name in called for each in actions)


def _of_the_liabilities(scenario: Scenario) -> Iterator[Idle]:
    if not scenario.members:
        of_the_sponsor = _within("sponsor", "holiday_above", "share", "pays_for_accrual")
        keys = ["actuary.tariff", "actuary.basis", "welfare", *of_the_sponsor]
        yield Idle("These liabilities have no members", keys)
    elif scenario.members.contribution_share is not None:
        keys = ["contribution", "contribution_growth", *(f"{sex}.contribution" for sex in SEXES)]
        keys = keys if scenario.members.contribution else keys[1:]  # none is as good as unsaid
        yield Idle("Contributions are a share of pay", _within("members", *keys))
    if not scenario.liabilities.pays_pensions:
        yield Idle("These liabilities pay no pensions", _within("payments", "every", "timing"))
    if not LiabilityHooks(scenario.liabilities).has_payments:
        yield Idle("These liabilities have no payments to discount", ["actuary.tax_on"])
    if scenario.tax.settlement == "none":
        yield Idle('tax.settlement is "none"', ["tax.rate"])
    if not scenario.tax.rate:
        yield Idle("The fund pays no tax", ["tax.settlement"])
    if not scenario.tax.effective_rate:
        yield Idle("The fund pays no tax", ["tax.on", "tax.on_hedge", "actuary.tax_on"])
    elif scenario.tax.settlement == "immediate":
        yield Idle("Tax is paid at once", ["tax.on"])


def _of_the_members(scenario: Scenario) -> Iterator[Idle]:
    """Find the keys that the members' file replaces, in the order that `Members.of` follows."""
    members = scenario.members
    if not members:
        return
    census = members.census(scenario.run.start)
    if not census:
        yield Idle("The members have no file", _within("members", "year", "date_order", "sexes"))
    tables = census.tables if census else {}
    for key, words in _OF_A_CENSUS.items():
        # A sex's own key gives way only to a file that tells the sexes apart.
        own = [f"{sex}.{key}" for sex in SEXES if key in tables.get(sex, {})]
        if any(key in table for table in tables.values()):
            yield Idle(f"The members' file has {words}", _within("members", key, *own))
        elif all(getattr(getattr(members, sex), key, None) is not None for sex in SEXES):
            yield Idle(f"Women and men each have their own {words}", [f"members.{key}"])


def _of_the_groups(scenario: Scenario) -> Iterator[Idle]:
    members = scenario.members
    if not (members and len(members.groups) > 1):
        yield Idle("The members are not in groups", ["actuary.tariff_by_group"])
    if not (members and members.groups):
        return
    terms = scenario.terms
    if not (scenario.lump_sum or any(ProductHooks(each).uses_tariff for _, each in terms.products)):
        yield Idle("What members earn does not depend on a price", ["actuary.tariff_by_group"])
    if scenario.products_by_group.keys() == members.groups.keys():
        yield Idle("Every group has its own product", ["product"])
    census = members.census(scenario.run.start)
    in_file = {key for table in census.tables.values() for key in table} if census else set()
    paid_in = "contribution" if members.contribution_share is None else "pay"
    has_all_amounts = bool(census and census.groups) and {"opening_pensions", paid_in} <= in_file
    of_the_fund = [
        p for (_, p), g in zip(terms.products, terms.product_groups, strict=True) if not g
    ]
    for name, group in members.groups.items():
        table = f"members.groups.{name}"
        products = [group.product] if group.product else of_the_fund
        may_use = (is_users(each) or ProductHooks(each).uses_risk_profile for each in products)
        if not (any(may_use) or scenario.solidarity):
            reason = f'The product of the group "{name}" has no glide path'
            yield Idle(reason, [f"{table}.risk_profile"])
        if has_all_amounts:
            yield Idle("The members' file has each group's own amounts", [f"{table}.pay"])
        if census and census.groups and not (members.entrants or members.joining):
            yield Idle("The members' file has the groups, and nobody joins", [f"{table}.share"])


def _of_the_outlook(scenario: Scenario) -> Iterator[Idle]:
    rules = scenario.board.bonus, scenario.board.pensioner_bonus
    is_used = (
        any(BonusHooks(rule).needs_outlook for rule in rules)
        or any(ProductHooks(product).needs_outlook for _, product in scenario.terms.products)
        or (scenario.solidarity and scenario.solidarity.counts_future_premiums)
        or any(map(is_users, parts_of(scenario)))  # a user's part may look at it unannounced
    )
    if not is_used:
        yield Idle("No rule counts on an expected return", ["actuary.outlook"])


def _of_the_markets(scenario: Scenario) -> Iterator[Idle]:
    if not is_users(scenario.curve):
        if CurveHooks(scenario.curve).opening:
            yield Idle("[curve.opening] gives the opening curve", ["curve.rates", "curve.forwards"])
        elif getattr(scenario.curve, "forwards", None):
            yield Idle("[curve.forwards] gives the opening curve", ["curve.rates"])
    if not CurveHooks(scenario.curve).is_random:
        keys = _within("correlations", "portfolio_rates", "rates_inflation")
        yield Idle("Interest rates are not random", keys)
    if not InflationHooks(scenario.inflation).is_random:
        keys = _within("correlations", "portfolio_inflation", "rates_inflation")
        yield Idle("Inflation is not random", keys)
    if scenario.history.sampling != "bootstrap":
        yield Idle("History is not drawn in blocks", ["history.block_months"])


def _of_the_board(scenario: Scenario, actions: Sequence[ScheduledAction]) -> Iterator[Idle]:
    board = scenario.board
    is_called = _can_be_called("board", actions)
    of_the_bonus = _within("board", "bonus", "pensioner_bonus", "extraordinary_bonus")
    if scenario.solidarity and scenario.solidarity.starts in (None, scenario.run.start):
        yield Idle("The solidarity contract has no bonus", of_the_bonus)
        if not (board.measures or is_called):
            yield Idle("The solidarity contract has no bonus", ["board.lag"])
    if _never_meets(board) and not is_called:
        yield Idle("The board never meets", [*of_the_bonus, "board.lag", "board.meeting_cost"])
    if not is_called:
        yield Idle("Nothing calls the board to a meeting", ["board.extraordinary_bonus"])
    if "board" not in scenario.bodies:
        yield Idle("[decisions] sends nothing to the board", ["board.answer", "board.notice"])


def _of_the_managers(scenario: Scenario, actions: Sequence[ScheduledAction]) -> Iterator[Idle]:
    manager = scenario.risk_manager
    if _never_meets(manager) and not _can_be_called("risk manager", actions):
        keys = _within("risk_manager", "lag", "meeting_cost")
        yield Idle("The exposure is never reviewed", keys)
    if not HedgeHooks(manager.hedge).basis_risk:
        yield Idle("The hedge has no basis risk", ["risk_manager.hedge.basis_reversion"])
    if manager.budget.parts:
        yield Idle("Other risk is built from its parts", ["risk_manager.budget.other_risk"])


def _of_the_holdings(scenario: Scenario) -> Iterator[Idle]:
    rule = scenario.rebalancing.rule
    if rule != "review":
        keys = ["share", "band", *(["flows"] if rule == "continuous" else [])]
        yield Idle(
            f'portfolio.rebalancing.rule is "{rule}"', _within("portfolio.rebalancing", *keys)
        )
    if not scenario.changes:
        yield Idle("No change in the weights is planned", ["portfolio.rebalancing.phase_in"])
    if scenario.holds_classes:
        yield Idle("Private classes are filled by commitments", ["illiquid.monthly_limit"])
    if not any(each.currency_hedge for each in scenario.holdings.values()):
        yield Idle("No currency is hedged", ["collateral.currency_shock"])
    market = scenario.market
    if isinstance(market, AssetClasses):
        classes = market.table.classes.values()
        if not any(each.spread_duration for each in classes):
            yield Idle("No class has a spread duration", ["market.spreads"])
        if not any(each.currency_share for each in classes):
            yield Idle("No class has a share in foreign currency", ["market.currency"])
        if not market.file:
            of_a_file = [key for key in keys_of(TableKeys) if key != "file"]
            yield Idle("The classes have no file", _within("market", "unit", *of_a_file))
        for name, each in market.classes.items():
            if not each.spread_duration:
                yield Idle(f"{name} has no spread duration", [f"market.classes.{name}.spread"])


def _of_the_contract(scenario: Scenario) -> Iterator[Idle]:
    run = scenario.run
    end = month_number(run.start) + 12 * run.years
    starts = scenario.solidarity and scenario.solidarity.starts
    if starts and month_number(starts) > end:
        yield Idle(f"The run ends before the conversion of {starts}", ["solidarity.starts"])
    if scenario.sponsor and scenario.sponsor.holiday_above is None:
        yield Idle("The sponsor takes no holiday", ["sponsor.share"])


def _of_calendars(table: object, prefix: str) -> Iterator[Idle]:
    """Find every calendar whose `on` names a month, though it meets in every month or never."""
    if isinstance(table, Days) and table.on is not None and table.every.strip().lower() != "once":
        names_a_month = isinstance(table.on, str) and table.on.isalpha()
        if _never_meets(table) or (names_a_month and parse_period(table.every) == MONTH):
            yield Idle(f'{prefix}every is "{table.every}"', [f"{prefix}on"])
    if attrs.has(type(table)):
        for name in keys_of(type(table)):
            yield from _of_calendars(getattr(table, name), f"{prefix}{name}.")
