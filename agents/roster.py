"""Which agents a scenario has, and whether they can work together."""

from collections.abc import Iterator, Sequence

import attrs

from fundsim import messages
from fundsim.config import Scenario
from fundsim.config.governance import WindUp
from fundsim.core.hooks import LiabilityHooks
from fundsim.core.registry import is_users
from fundsim.engine.accounts import Account
from fundsim.errors import SettingError
from fundsim.results.metrics import METRICS

from .actuary import Actuary
from .allocator import Allocator
from .board import Board
from .cash_manager import CashManager
from .class_dealer import ClassDealer
from .collateral_manager import CollateralManager
from .committee import Committee
from .contributors import Contributors
from .dealer import Dealer
from .hedger import Hedger
from .liquidator import Liquidator
from .lump_sum import LumpSum
from .membership import Membership
from .payroll import Payroll
from .registrar import Registrar
from .reporter import Reporter
from .risk_manager import RiskManager
from .seat import Seat
from .sponsor import Sponsor
from .supervisor import Supervisor
from .treasurer import Treasurer
from .trigger_monitor import TriggerMonitor

_TAKEN_OUTCOMES = {"path", "reserve", "surplus"}
_TAKEN_FIGURES = {
    *(
        "funding_ratio",
        "assets",
        "risk",
        "risk_budget",
        "pension_index",
        "bonus",
        "date",
        "funding",
    ),
    *(name for account in Account for name in (account.key, account.figure)),
    *(account.title.replace(" ", "_") for account in Account),
}


def build_agents(scenario: Scenario, winds_up: bool) -> Iterator[Seat]:
    """Seat a scenario's agents. Users' come last, so they hear a message after the fund's own."""
    yield Seat(Actuary(scenario.actuary, has_members=scenario.members is not None))
    yield Seat(Board(scenario))
    yield Seat(RiskManager(scenario))
    yield Seat(Hedger(scenario))
    yield Seat(ClassDealer(scenario) if scenario.holds_classes else Dealer(scenario))
    if scenario.collateral or scenario.liquidity:
        yield Seat(CashManager(scenario))
    if scenario.collateral:
        yield Seat(CollateralManager(scenario))
    if "committee" in scenario.bodies:
        yield Seat(Committee(scenario))
    yield Seat(Treasurer(scenario.tax, scenario.expenses))
    for reporter in Reporter.all_of(scenario):
        yield Seat(reporter, reporter.action_taken.name)
    for name, trigger in scenario.triggers.items():
        yield Seat(TriggerMonitor(name, trigger), f"triggers.{name}")
    if scenario.members and scenario.product:
        yield Seat(Membership(posts_together=not _counts_each_purchase(scenario)))
        yield Seat(Registrar())
    if scenario.lump_sum:
        yield Seat(LumpSum(**attrs.asdict(scenario.lump_sum, recurse=False)), "lump_sum")
    if scenario.sponsor:
        yield Seat(Sponsor(**attrs.asdict(scenario.sponsor, recurse=False)))
    if scenario.solidarity:
        yield Seat(Allocator(**attrs.asdict(scenario.solidarity, recurse=False)))
    if winds_up:
        yield Seat(Liquidator(scenario.wind_up or WindUp()))
    if scenario.liabilities.pays_pensions:
        yield Seat(Payroll(scenario.terms.payments))
        if LiabilityHooks(scenario.liabilities).has_contributors:
            yield Seat(Contributors())
    if scenario.fund.insolvency == "stop":
        yield Seat(Supervisor())
    for name, table in sorted(scenario.agents.items()):
        yield Seat(table, f"agents.{name}")


def _counts_each_purchase(scenario: Scenario) -> bool:
    """Whether anything could depend on how often the guarantees are said to have changed."""
    hedge = scenario.risk_manager.hedge
    pays_to_hedge = scenario.trading.hedge_cost > 0
    is_watched = scenario.agents or is_users(hedge) or scenario.delegations.hedge_ratio.bodies
    return bool(pays_to_hedge or is_watched or scenario.changes)


def check_agents(agents: Sequence[Seat]) -> None:
    """Refuse a message that nobody would hear, and names that would be taken for others."""
    heard = {kind for agent in agents for kind in agent.receives}
    built_in = [agent for agent in agents if not agent.is_users]
    taken = METRICS | {name: each for agent in built_in for name, each in agent.metrics.items()}
    metrics = set(taken)
    outcomes = {*_TAKEN_OUTCOMES, *(each.outcome for each in taken.values())}
    accounts = {account.key: account for agent in built_in for account in agent.accounts}
    for agent in (each for each in agents if each.is_users):
        for problem in _unheard(agent, heard):
            raise SettingError(agent.key, problem)
        own_outcomes = {metric.outcome for metric in agent.metrics.values()}
        for name in sorted((metrics & agent.metrics.keys()) | (outcomes & own_outcomes)):
            problem = f'has a metric or an outcome "{name}", but that name is taken. Rename it.'
            raise SettingError(agent.key, problem)
        metrics |= agent.metrics.keys()
        outcomes |= own_outcomes
        for account in agent.accounts:
            if (
                account.key in _TAKEN_FIGURES
                or accounts.setdefault(account.key, account) != account
            ):
                problem = f'has an account "{account.title}", but that name is taken. Rename it.'
                raise SettingError(agent.key, problem)


def _unheard(agent: Seat, heard: set[type[messages.Message]]) -> Iterator[str]:
    for kind in agent.sends:
        if not issubclass(kind, messages.Message):
            yield f"sends {kind.__name__}, which is no subclass of fundsim.messages.Message."
        elif issubclass(kind, messages.Announcement):
            yield f"sends {kind.__name__}, which only the fund's own agents may announce."
        elif kind not in heard:
            yield f"sends {kind.__name__}, but no agent in this fund receives it."


def who_sends_what(rosters: Sequence[Sequence[Seat]]) -> tuple[dict[str, str], ...]:
    """List each message that one agent can send to another, in any of the fund's rosters."""
    routes = dict.fromkeys(
        (sender.name, kind.__name__, receiver.name)
        for seats in rosters
        for sender in seats
        for kind in sender.sends
        for receiver in seats
        if _reaches(sender, kind, receiver)
    )
    return tuple(dict(zip(("sender", "message", "receiver"), each, strict=True)) for each in routes)


def _reaches(sender: Seat, kind: type, receiver: Seat) -> bool:
    if kind not in receiver.receives or receiver is sender:
        return False
    if receiver.is_users and kind is not messages.CallMeeting:
        return True
    if issubclass(kind, messages.CallMeeting | messages.Request):  # these name their receiver
        return sender.calls is None or receiver.name in sender.calls
    if kind is messages.Resolution:  # and this concerns those who have asked
        return sender.name in (receiver.calls or ())
    return True
