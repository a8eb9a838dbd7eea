"""Which agents a scenario has, and whether they can work together."""

import itertools
from collections.abc import Iterator, Sequence

from fundsim import messages
from fundsim.config import Scenario
from fundsim.config.governance import WindUp
from fundsim.core.hooks import LiabilityHooks
from fundsim.core.registry import is_users
from fundsim.engine import notices
from fundsim.engine.accounts import Account
from fundsim.engine.outlook import ExpectedReturn
from fundsim.errors import SettingError
from fundsim.policies import Liquidity
from fundsim.results.metrics import METRICS

from .actuary import Actuary
from .agent import Agent
from .allocator import Allocator
from .board import Board
from .body import Body
from .cash_manager import CashManager
from .collateral_manager import CollateralManager
from .contributors import Contributors
from .dealer import Dealer
from .hedger import Hedger
from .liquidator import Liquidator
from .market import Market
from .membership import Membership
from .payroll import Payroll
from .plugin_agent import PluginAgent
from .registrar import Registrar
from .reporter import Reporter
from .risk_manager import RiskManager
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


def build_agents(scenario: Scenario, winds_up: bool) -> Iterator[Agent]:
    """Users' agents come last, so they hear a message after the fund's own have dealt with it."""
    yield Market(scenario.tax)
    yield Actuary(scenario.actuary, has_members=scenario.members is not None)
    yield Board(scenario.board, scenario.run.years)
    yield RiskManager(scenario.risk_manager, scenario.delegations.exposure)
    yield Hedger(scenario)
    liquidity = scenario.liquidity or Liquidity()
    yield Dealer(scenario.trading, scenario.illiquid, liquidity.borrowing_limit)
    if scenario.collateral or scenario.liquidity:
        yield CashManager(liquidity, scenario.run.years)
    if scenario.collateral:
        yield CollateralManager(scenario)
    for name, settings in scenario.bodies.items():
        yield Body(name, settings, scenario.delegations.matters_of(name))
    yield Treasurer(scenario.tax, scenario.expenses)
    yield from Reporter.all_of(scenario)
    yield from itertools.starmap(TriggerMonitor, scenario.triggers.items())
    if scenario.members and scenario.product:
        yield from (Membership(posts_together=not _counts_each_purchase(scenario)), Registrar())
    if scenario.sponsor:
        yield Sponsor(scenario.sponsor, scenario.run.years)
    if scenario.solidarity:
        outlook = scenario.actuary.outlook or ExpectedReturn(premium=0.0)
        yield Allocator(scenario.solidarity, outlook.inflation)
    if winds_up:
        yield Liquidator(scenario.wind_up or WindUp())
    if scenario.liabilities.pays_pensions:
        yield Payroll(scenario.terms.payments)
        if LiabilityHooks(scenario.liabilities).has_contributors:
            yield Contributors()
    if scenario.fund.insolvency == "stop":
        yield Supervisor()
    yield from itertools.starmap(PluginAgent, sorted(scenario.agents.items()))


def _counts_each_purchase(scenario: Scenario) -> bool:
    """Whether anything could depend on how often the guarantees are said to have changed."""
    hedge = scenario.risk_manager.hedge
    pays_to_hedge = scenario.trading.hedge_cost > 0
    is_watched = scenario.agents or is_users(hedge) or scenario.delegations.hedge_ratio.bodies
    return bool(pays_to_hedge or is_watched)


def check_agents(agents: Sequence[Agent]) -> None:
    """Refuse a message that nobody would hear, and names that would be taken for others."""
    heard = {kind for agent in agents for kind in agent.receives}
    built_in = [agent for agent in agents if not isinstance(agent, PluginAgent)]
    taken = METRICS | {name: each for agent in built_in for name, each in agent.metrics.items()}
    metrics = set(taken)
    outcomes = {*_TAKEN_OUTCOMES, *(each.outcome for each in taken.values())}
    accounts = {account.key: account for agent in built_in for account in agent.accounts}
    for agent in (each for each in agents if isinstance(each, PluginAgent)):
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


def _unheard(agent: Agent, heard: set[type[messages.Message]]) -> Iterator[str]:
    for kind in agent.sends:
        if not issubclass(kind, messages.Message):
            yield f"sends {kind.__name__}, which is no subclass of fundsim.messages.Message."
        elif issubclass(kind, messages.Announcement):
            yield f"sends {kind.__name__}, which only the fund's own agents may announce."
        elif kind not in heard:
            yield f"sends {kind.__name__}, but no agent in this fund receives it."
    for kind in agent.receives:
        if kind.__module__ == notices.__name__:
            yield f"receives {kind.__name__}, which is not one of fundsim.messages."
