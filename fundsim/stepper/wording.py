"""The words of a fund under each of its sets of rules, with the causes that its agents give."""

from collections.abc import Iterable
from typing import NamedTuple

from fundsim.agents import Seat
from fundsim.config import Scenario
from fundsim.config.words import words_of
from fundsim.core.hooks import BonusHooks, PartHooks
from fundsim.core.words import Words
from fundsim.markets import DailyHistory, History
from fundsim.simulation.plan import Plan

_FROM_OUTSIDE = {
    "shock": "You made this shock. It is no part of the original path.",
    "new rules": "The rules were changed from this day, by the scenario or by you.",
}


class Wording(NamedTuple):
    """What each event carries of the rules that it happens under."""

    words: Words
    barrier: float | None


def wording_of(plan: Plan, scenario: Scenario, seats: Iterable[Seat]) -> Wording:
    """Give the wording of a fund while this `scenario` holds, and these agents sit in it."""
    given = (PartHooks(seat.agent).words for seat in seats)
    of_agents = [Words(causes=each.causes) for each in given if isinstance(each, Words)]
    outside = Words(causes={"market": _cause_of_markets(plan), **_FROM_OUTSIDE})
    words = Words.joined([words_of(scenario), *of_agents, outside])
    board = scenario.board
    meets = board.every.strip().lower() != "never"
    return Wording(words, BonusHooks(board.bonus).threshold if meets else None)


def nature_of(plan: Plan) -> str:
    """Tell whether a path is "random", replays "history", or is "fixed" by its assumptions."""
    if plan.is_random:
        return "random"
    scenario = plan.scenario
    replays = isinstance(scenario.curve, DailyHistory) or isinstance(scenario.market, History)
    return "history" if replays else "fixed"


def _cause_of_markets(plan: Plan) -> str:
    how = {
        "random": "Markets move as the scenario's models have them on this path.",
        "history": "Markets follow the history that the scenario replays.",
        "fixed": "Markets move as the scenario assumes.",
    }[nature_of(plan)]
    return f"{how} The fund gains or loses on what it holds."
