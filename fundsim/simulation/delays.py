"""How long it takes from a market move to the action that answers it, by the calendars."""

import bisect
import itertools
import statistics
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from fundsim.config.governance import Delegation
from fundsim.core.ticks import YEAR, parse_lag
from fundsim.policies import Liquidity
from fundsim.reports.delay_table import PARTS
from fundsim.simulation.plan import Plan

Stage: TypeAlias = Callable[[int], int]
"""From the tick on which it begins to that on which it ends."""

_YEARS_OF_EVENTS = 4


class _Chain(NamedTuple):
    reporting: Stage
    waiting: Stage
    deciding: Stage
    settling: Stage


def delays(plan: Plan) -> tuple[dict[str, Any], ...]:
    """Time each decision by whoever makes it: the mean days of each part, and the longest sum."""
    rows = (_timed(plan, *each) for each in _Calendars(plan).chains())
    return tuple(row for row in rows if row)


def _timed(plan: Plan, decision: str, by: str, chain: _Chain) -> dict[str, Any]:
    spans = []
    for move in plan.calendars["market"].ticks:
        if move > _YEARS_OF_EVENTS * YEAR:
            break
        ticks = [move]
        try:
            for stage in chain:
                ticks.append(stage(ticks[-1]))
        except IndexError:  # no meeting is left in the run
            break
        days = [plan.dates.date_of(tick).toordinal() for tick in ticks]
        spans.append([later - earlier for earlier, later in itertools.pairwise(days)])
    if not spans:
        return {}
    means = dict(zip(PARTS, map(statistics.fmean, zip(*spans, strict=True)), strict=True))
    return {"decision": decision, "by": by, **means, "longest": max(map(sum, spans))}


class _Calendars:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._scenario = plan.scenario

    def chains(self) -> Iterator[tuple[str, str, _Chain]]:
        scenario = self._scenario
        decisions = self._scenario.delegations
        at_once = self._after()
        manager = scenario.risk_manager
        review = self._next("risk review")
        news = self._reported
        yield (
            "Bonus",
            "board",
            _Chain(news, self._next("bonus"), self._after(scenario.board.lag), at_once),
        )
        trade = _Chain(news, review, at_once, self._after(manager.lag))
        yield from self._tiers("Exposure", "risk manager", decisions.exposure, trade)
        if escalation := manager.escalation:
            # The board sits before the risk manager, so it can meet on the next day at the soonest.
            notice = self._after(escalation.notice if parse_lag(escalation.notice) else "1 day")
            meeting = self._meeting("bonus", notice if escalation.calls_board else None, later=True)
            waiting = _then(review, meeting)
            deciding = self._after(scenario.board.lag)
            yield "Large trade", "board", trade._replace(waiting=waiting, deciding=deciding)
        if decisions.hedge_ratio.bodies:
            hedge = _Chain(at_once, at_once, at_once, at_once)
            yield from self._tiers("Hedge ratio", "risk manager", decisions.hedge_ratio, hedge)
        if collateral := scenario.collateral:
            sources = scenario.liquidity or Liquidity()
            # Cash that may not be borrowed can be absent, so then the next source sets the pace.
            first, *rest = sources.waterfall
            pace = rest[0] if rest and first == "cash" and not sources.cash.borrows else first
            settling = self._after(sources.source(pace).settles)
            top_up = _Chain(at_once, at_once, self._after(collateral.lag), settling)
            yield from self._tiers("Top-up", "collateral manager", decisions.top_up, top_up)

    def _tiers(
        self, decision: str, manager: str, delegation: Delegation, own: _Chain
    ) -> Iterator[tuple[str, str, _Chain]]:
        if delegation.manager_limit or not delegation.bodies:
            yield decision, manager, own
        for name in delegation.bodies:
            body = self._scenario.bodies[name]
            notice = self._after(body.notice) if delegation.calls_meeting else None
            waiting = _then(own.waiting, self._meeting(f"{name}'s hearing", notice))
            deciding = _then(self._after(body.lag), own.deciding)
            yield decision, name, own._replace(waiting=waiting, deciding=deciding)

    def _reported(self, move: int) -> int:
        """Give the tick on which both the investments' result and the valuation are known."""
        if not self._plan.has_stale_figures:
            return move
        valuation_day = self._next("valuation report")(move)
        valued = self._after(self._scenario.actuary.lag)(valuation_day)
        return self._after(self._scenario.reporting.delay)(valued)

    def _after(self, lag: str = "none") -> Stage:
        ticks = parse_lag(lag)
        return lambda tick: self._plan.dates.after(tick, ticks)

    def _next(self, action: str) -> Stage:
        days = self._plan.calendars[action].ticks
        return lambda tick: days[bisect.bisect_left(days, tick)]

    def _meeting(self, regular: str, called: Stage | None, *, later: bool = False) -> Stage:
        """Give the wait for a called meeting, or for a regular one that comes sooner."""
        days = self._plan.calendars[regular].ticks

        def first(tick: int) -> int:
            place = bisect.bisect_left(days, tick + 1 if later else tick)
            return min((called(tick), *days[place : place + 1])) if called else days[place]

        return first


def _then(first: Stage, second: Stage) -> Stage:
    return lambda tick: second(first(tick))
