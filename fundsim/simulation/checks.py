"""Faults and surprises that lie between a scenario's tables, not in any one of them."""

from collections.abc import Iterator, Sequence

from fundsim.agents import ScheduledAction
from fundsim.config import Scenario
from fundsim.config.structuring import parts_of
from fundsim.core.hooks import HedgeHooks, LiabilityHooks, MarketHooks, RiskHooks
from fundsim.core.registry import name_of
from fundsim.core.ticks import YEAR, describe_period, parse_lag
from fundsim.errors import SettingError
from fundsim.markets import History, ScenarioSet
from fundsim.policies import Illiquid
from fundsim.simulation.opening_markets import has_past

NOTHING_IS_RANDOM = "Nothing in this scenario is random, so one path stands for all."
_CALMER_THAN_SHARES = 0.1  # a yearly volatility


def check_market(scenario: Scenario) -> None:
    """Refuse a market that cannot supply what the agents need."""
    market = MarketHooks(scenario.market)
    manager = scenario.risk_manager
    if market.check:
        market.check(scenario)
    if manager.estimate.past_months and not has_past(scenario):
        what = "portfolio" if market.has_past else "market"
        raise SettingError(
            what,
            "has no past for a risk window. Set risk_manager.estimate = "
            '{ model = "stated", volatility = 0.15 }, with the portfolio\'s own volatility.',
        )
    is_steady = not (isinstance(scenario.market, History) or market.is_random)
    is_cash = scenario.portfolio is not None and not scenario.portfolio.assets
    if (is_steady or is_cash) and _divides_by_past_risk(scenario):
        raise SettingError(
            "portfolio" if is_cash else "market",
            "never varies, so a rolling window finds no risk and no exposure can fill the risk "
            'budget. Set risk_manager.estimate = { model = "stated", volatility = 0.04 }, or '
            "choose another risk rule.",
        )
    hedge = HedgeHooks(manager.hedge)
    if (hedge.gain or hedge.basis_risk) and not LiabilityHooks(scenario.liabilities).has_payments:
        raise SettingError(
            "risk_manager.hedge",
            'needs payments to measure its rate risk against, and an "index" reserve has none. '
            'Use "match" or "none" with no basis risk, or other liabilities.',
        )


def _divides_by_past_risk(scenario: Scenario) -> bool:
    manager = scenario.risk_manager
    return RiskHooks(manager.risk).divides_by_risk and manager.estimate.past_months > 0


def notes_on_markets(scenario: Scenario) -> Iterator[str]:
    """Say where the markets, or what is earned in them, are not what their keys suggest."""
    market = scenario.market
    held = scenario.portfolio.assets if scenario.portfolio else ()
    if MarketHooks(market).can_fall_silent and _divides_by_past_risk(scenario):
        yield (
            "This market's variance can stay near zero for years. The risk manager then sees "
            "almost no risk and holds many times the surplus, so a few paths have extreme "
            "figures, and means say little."
        )
    volatility = None if MarketHooks(market).assets else MarketHooks(market).volatility
    if "equity" in held and isinstance(volatility, float) and volatility < _CALMER_THAN_SHARES:
        yield (
            f'The portfolio\'s "equity" is the one return of the market "{name_of(market)}", which '
            f"has a volatility of {volatility:.1%} a year. Shares have about 15%. To hold shares, "
            'give [market] a model such as "heston".'
        )
    if spread := scenario.actuary.spread:
        yield (
            f"actuary.spread assumes that the hedge earns {spread:.2%} a year more on the "
            "guarantees, without any risk or cost. No market pays that for nothing, and all of it "
            "ends up in the surplus and the bonus."
        )


def check_governance(scenario: Scenario, actions: Sequence[ScheduledAction]) -> None:
    escalation = scenario.risk_manager.escalation
    if escalation and not escalation.calls_board and scenario.board.every.lower() == "never":
        raise SettingError(
            "risk_manager.escalation",
            "waits for a board that never meets. Set calls_board to true.",
        )
    for each in actions:
        if each.lag > 20 * YEAR:
            wait = describe_period(each.lag)
            raise SettingError(each.key, f"has a wait of {wait}. The longest is 20 years.")


def notes_on(
    scenario: Scenario, actions: Sequence[ScheduledAction], is_random: bool
) -> Iterator[str]:
    """Say what a user might not expect of a scenario that can run."""
    for cls in dict.fromkeys(type(part) for part in parts_of(scenario)):
        yield from getattr(cls, "registration_warnings", ())
    if not is_random and scenario.run.paths > 1:
        yield NOTHING_IS_RANDOM
    correlations = scenario.correlations
    linked = correlations.portfolio_rates or correlations.portfolio_inflation
    if linked and isinstance(scenario.market, History | ScenarioSet):
        yield "Returns come from a file, so the portfolio's correlations do not apply."
    if scenario.history.sampling == "rolling":
        yield ("The paths are overlapping stretches of one history, so the margins are too narrow.")
    if scenario.expenses.per_member and not scenario.members:
        yield "These liabilities have no members, so expenses.per_member costs nothing."
    if not scenario.has_illiquid_holdings and scenario.illiquid != Illiquid():
        yield "illiquid.share is 0, so the rest of [illiquid] has no effect."
    board_meets = any(
        each.action.agent == "board"
        and (each.action.name == "extraordinary meeting" or (each.calendar and each.calendar.ticks))
        for each in actions
    )
    if scenario.board.measures and not board_meets:
        yield "The board never meets, so it imposes no measures."
    is_called = any(trigger.calls == "board" for trigger in scenario.triggers.values())
    if is_called and not (scenario.board.measures or scenario.board.extraordinary_bonus):
        yield "A called board has nothing to decide. Set board.measures or extraordinary_bonus."
    for each in actions:
        its = f"The {each.action.agent}'s {each.action.name}"
        if each.lag >= scenario.run.years * YEAR and each.action.name == "bonus":
            yield f"{its} waits so long that it takes effect only on the run's last day."
        elif each.lag >= scenario.run.years * YEAR:
            yield f"{its} waits so long that it never takes effect within the run."
        elif each.calendar and not (
            each.calendar.ticks or each.is_on_call or each.calendar.when == "never"
        ):
            yield f"{its} never falls within the run."
    days = {
        each.key: set(each.calendar.ticks)
        for each in actions
        if each.calendar and not each.is_on_call
    }
    for name, trigger in scenario.triggers.items():
        calls = {tick + parse_lag(trigger.notice) for tick in days.get(f"triggers.{name}", ())}
        in_time = {tick for tick in calls if tick <= scenario.run.years * YEAR}
        if in_time and in_time <= days.get(trigger.calls, set()):
            who = trigger.calls.replace("_", " ")
            yield f'The trigger "{name}" adds nothing: the {who} meets on all its days anyway.'
