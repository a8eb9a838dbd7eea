"""Faults and surprises that lie between a scenario's tables, not in any one of them."""

from collections.abc import Iterator, Sequence

from fundsim.agents import Actuary, Duty
from fundsim.clock import MONTH, YEAR, describe_period, month_number, month_text, parse_lag
from fundsim.config import Scenario
from fundsim.errors import InputError, SettingError
from fundsim.markets import History
from fundsim.policies import Illiquid, RiskBudget
from fundsim.risk import RollingWindow


def check_market(scenario: Scenario, step: int, step_key: str) -> None:
    """Refuse a market that cannot supply what the agents need."""
    market, manager = scenario.market, scenario.risk_manager
    if isinstance(market, History):
        if step < MONTH:
            raise SettingError(
                step_key,
                f"needs the market to move every {describe_period(step).removeprefix('1 ')}, but "
                f"{market.file.name} has one return a month. Use whole months and month-ends.",
            )
        _check_history(scenario, market)
    elif (
        not getattr(market, "is_random", True)
        and isinstance(manager.risk, RiskBudget)
        and isinstance(manager.estimate, RollingWindow)
    ):
        raise SettingError(
            "market",
            "never varies, so a rolling window finds no risk and no exposure can fill the risk "
            'budget. Set risk_manager.estimate = { model = "stated", volatility = 0.04 }, or '
            "choose another risk rule.",
        )


def _check_history(scenario: Scenario, market: History) -> None:
    if not market.file.is_file():
        raise SettingError("market.file", f"is {market.file}, but there is no such file.")
    try:
        returns = market.returns
    except InputError as error:
        raise SettingError("market.file", f"cannot be used. {error}") from None
    run, past = scenario.run, scenario.risk_manager.estimate.past_months
    start, known = month_number(run.start), returns.months
    needed = range(start - past, start + 12 * run.years)
    has = f"{market.file.name} runs from {month_text(known[0])} to {month_text(known[-1])}"
    window = f" The risk window needs the {past} months before the start." if past else ""
    if len(known) < past + 12:
        mend = "Use a longer file" + ", or lower risk_manager.estimate.years" * bool(past)
        raise SettingError("market.file", f"is too short: {has}.{window} {mend}.")
    if needed[0] < known[0] or start + 12 > known.stop:
        earliest, latest = month_text(known[0] + past), month_text(known.stop - 12)
        raise SettingError(
            "run.start",
            f"is {run.start}, but {has}.{window} Start from {earliest}-01 to {latest}-01.",
        )
    if needed[-1] > known[-1]:
        raise SettingError(
            "run.years",
            f"is {run.years}, which ends in {month_text(needed[-1])}, but {has}. "
            f"Run for at most {(known.stop - start) // 12} years, or start earlier.",
        )
    for month in needed:
        returns[month]  # raises at a gap, a repeated month or a value that is no return


def check_governance(scenario: Scenario, duties: Sequence[Duty]) -> None:
    escalation = scenario.risk_manager.escalation
    if escalation and not escalation.calls_board and scenario.board.every.lower() == "never":
        raise SettingError(
            "risk_manager.escalation",
            "waits for a board that never meets. Set calls_board to true.",
        )
    for duty in duties:
        if duty.lag > 20 * YEAR:
            wait = describe_period(duty.lag)
            raise SettingError(duty.key, f"has a wait of {wait}. The longest is 20 years.")


def notes_on(scenario: Scenario, duties: Sequence[Duty], is_random: bool) -> Iterator[str]:
    """What a user might not expect of a scenario that can run."""
    if not is_random and scenario.run.paths > 1:
        yield "Nothing in this scenario is random, so one path stands for all."
    correlations = scenario.correlations
    linked = correlations.portfolio_rates or correlations.portfolio_inflation
    if linked and isinstance(scenario.market, History):
        yield "Returns come from a file, so the portfolio's correlations do not apply."
    if scenario.expenses.per_member and not scenario.members:
        yield "These liabilities have no members, so expenses.per_member costs nothing."
    if not scenario.members and scenario.actuary.tariff != Actuary().tariff:
        yield "These liabilities have no members, so actuary.tariff has no effect."
    if not scenario.illiquid.share and scenario.illiquid != Illiquid():
        yield "illiquid.share is 0, so the rest of [illiquid] has no effect."
    board_meets = any(
        duty.action.agent == "board"
        and (duty.action.name == "extraordinary meeting" or (duty.calendar and duty.calendar.ticks))
        for duty in duties
    )
    if scenario.board.measures and not board_meets:
        yield "The board never meets, so it imposes no measures."
    if not (scenario.board.measures or scenario.board.extraordinary_bonus) and any(
        t.calls == "board" for t in scenario.triggers.values()
    ):
        yield "A called board has nothing to decide. Set board.measures or extraordinary_bonus."
    for duty in duties:
        its = f"The {duty.action.agent}'s {duty.action.name}"
        if duty.lag >= scenario.run.years * YEAR:
            yield f"{its} waits so long that it never takes effect within the run."
        elif duty.calendar and not (
            duty.calendar.ticks or duty.is_on_call or duty.calendar.when == "never"
        ):
            yield f"{its} never falls within the run."
    days = {
        duty.key: set(duty.calendar.ticks)
        for duty in duties
        if duty.calendar and not duty.is_on_call
    }
    for name, trigger in scenario.triggers.items():
        calls = {tick + parse_lag(trigger.notice) for tick in days.get(f"triggers.{name}", ())}
        in_time = {tick for tick in calls if tick <= scenario.run.years * YEAR}
        if in_time and in_time <= days.get(trigger.calls, set()):
            who = trigger.calls.replace("_", " ")
            yield f'The trigger "{name}" adds nothing: the {who} meets on all its days anyway.'
