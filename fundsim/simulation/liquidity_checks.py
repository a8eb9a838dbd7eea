"""What must be true of a scenario with collateral or delegation, and who decides what in it."""

import datetime
from collections.abc import Iterator

from fundsim.config import Scenario
from fundsim.config.governance import BoardSettings
from fundsim.core.formatting import in_a_sentence
from fundsim.core.hooks import CurveHooks, LiabilityHooks
from fundsim.core.ticks import DAY, describe_period
from fundsim.errors import SettingError
from fundsim.policies import Liquidity

_GILT_RESCUE = datetime.date(2022, 9, 28)


def check_liquidity(scenario: Scenario) -> None:
    decisions = scenario.delegations
    if scenario.collateral and not LiabilityHooks(scenario.liabilities).has_payments:
        problem = 'is sized on payments, and an "index" reserve has none. Use other liabilities.'
        raise SettingError("collateral", problem)
    if decisions.top_up.bodies and not scenario.collateral:
        raise SettingError("decisions.top_up", "needs a table [collateral].")
    if decisions.exposure.bodies and scenario.risk_manager.escalation:
        problem = "and risk_manager.escalation both say who decides a large trade. Keep one."
        raise SettingError("decisions.exposure", problem)
    for name, body in scenario.bodies.items():
        for matter, delegation in decisions.matters_of(name).items():
            if body.every.lower() == "never" and not delegation.calls_meeting:
                key = f"decisions.{matter.replace(' ', '_').replace('-', '_')}"
                raise SettingError(key, f"waits for a {name} that never meets. Set calls_meeting.")


def notes_on_liquidity(scenario: Scenario, step: int) -> Iterator[str]:
    liquidity = scenario.liquidity
    usual = Liquidity()
    board = scenario.board
    if scenario.collateral and step > DAY:
        yield (
            f"The market moves once a {describe_period(step).removeprefix('1 ')}, so margin is "
            'paid that seldom, and no rise within it is seen. Set run.step = "business day".'
        )
    yield from _on_observed_yields(scenario)
    if liquidity:
        for name in ("cash", "repo", "liquid", "illiquid", "credit_line"):
            if name not in liquidity.waterfall and getattr(liquidity, name) != getattr(usual, name):
                yield f'"{name}" is not in liquidity.waterfall, so its table has no effect.'
        is_endless = liquidity.borrowing_limit is None and liquidity.cash.borrows
        is_first = "cash" in liquidity.waterfall[:-1] and liquidity.cash.limit is None
        if is_endless and is_first and liquidity.waterfall != usual.waterfall:
            yield (
                "Cash can be borrowed without limit, so no later source in liquidity.waterfall is "
                "drawn on. Set liquidity.borrowing_limit, or liquidity.cash.borrows = false."
            )
        if "illiquid" in liquidity.waterfall and not scenario.has_illiquid_holdings:
            yield "illiquid.share is 0, so there are no illiquid holdings to sell."
    if scenario.committee and "committee" not in scenario.bodies:
        yield "[decisions] sends nothing to the committee, so [committee] has no effect."
    plain = BoardSettings()
    if board.every.lower() != "never" and (board.every, board.lag) != (plain.every, plain.lag):
        yield what_the_board_decides(scenario)


def _on_observed_yields(scenario: Scenario) -> Iterator[str]:
    """Say why a replay of daily yields is kinder than the days themselves were."""
    days = CurveHooks(scenario.curve).business_days
    if not (scenario.collateral and days):
        return
    yield "The file has one yield a day, at the close, so a peak within a day calls for no margin."
    meets_the_rescue = _GILT_RESCUE in days and scenario.run.start < _GILT_RESCUE
    if scenario.fund.currency == "GBP" and meets_the_rescue:
        yield (
            "These yields include the Bank of England's rescue from 28 September 2022, without "
            "which they might have gone on rising. Forced sales then cost about 10% of their "
            f"value, and here a cut of the hedge costs {100 * scenario.collateral.cut_cost:g}%."
        )


def what_the_board_decides(scenario: Scenario) -> str:
    """Someone who changes the board's calendar may expect it to govern more than it does."""
    own = ["the bonus", *(["crisis measures"] if scenario.board.measures else [])]
    others = []
    escalation = scenario.risk_manager.escalation
    for matter, delegation in scenario.delegations.by_matter.items():
        words = "collateral top-ups" if matter == "top-up" else f"the {matter}"
        if "board" in delegation.bodies:
            has_limit = delegation.manager_limit or delegation.committee_limit
            is_called = " (for which it can also be called)" if delegation.calls_meeting else ""
            own.append(f"{words}{' beyond a limit' if has_limit else ''}{is_called}")
        elif matter == "exposure" and escalation:
            own.append("large trades")
        elif matter != "top-up" or scenario.collateral:
            others.append(words)
    sentence = (
        f"The board's calendar and lag govern {'only ' if others else ''}{in_a_sentence(own)}."
    )
    if not others:
        return sentence
    return (
        f"{sentence} It does not decide {in_a_sentence(others, 'or')}, unless [decisions] says so."
    )
