"""One path, event by event, on the same engine as a bulk run."""

import datetime
import math
from collections.abc import Iterator

import numpy as np

from fundsim.agents import Market, Treasurer
from fundsim.arrays import first
from fundsim.clock import Action
from fundsim.errors import InputError
from fundsim.runner.plan import Plan
from fundsim.runner.simulation import open_fund
from fundsim.trace import BalanceSheet, Event, Trace

_SHOCK = Action("shock", "market")


class Replay:
    """Iterate over it, or call `step`, to get each event as it happens."""

    def __init__(self, plan: Plan, path: int) -> None:
        if (
            isinstance(path, bool)
            or not isinstance(path, int | np.integer)
            or not 0 <= path < 2**62
        ):
            raise InputError(f"path is {path!r}, but must be a whole number from 0.")
        self.path = int(path)
        self.events: list[Event] = []
        """Everything that has happened so far."""
        self._scenario = plan.scenario
        self._fund = fund = open_fund(plan, range(self.path, self.path + 1))
        self._trace = fund.trace = Trace()
        self._woken: list[Action] = []
        fund.ledger.journal = self._trace.post
        fund.timeline.on_wake = self._woken.append

    @property
    def date(self) -> datetime.date:
        return self._fund.date

    @property
    def balance_sheet(self) -> BalanceSheet:
        return BalanceSheet.of(self._fund.ledger)

    @property
    def pension_index(self) -> float:
        """What bonuses have made of a pension of 1 at the opening."""
        return first(self._fund.pension_index)

    def step(self) -> Event | None:
        """Let the next agent act. `None` when the path has ended."""
        running = self._fund.ledger.running
        if running is not None and not running.any():
            return None
        before = self._begin()
        with np.errstate(all="ignore"):
            while not self._woken:
                if not self._fund.timeline.step():
                    return None
        return self._finish(self._woken.pop(), before)

    def __iter__(self) -> Iterator[Event]:
        return iter(self.step, None)

    def run(self) -> "Replay":
        """Go to the end."""
        for _ in self:
            pass
        return self

    def shock(self, *, rates: float = 0.0, portfolio: float = 0.0) -> Event:
        """Shift the whole curve for good, and give the portfolio a return, both in an instant."""
        if not (abs(rates) <= 0.2 and -1 < portfolio < math.inf):
            raise InputError(
                f"A shock of rates={rates}, portfolio={portfolio} is out of range. Both are "
                "fractions: rates=0.01 is one percentage point, portfolio=-0.2 a loss of 20%."
            )
        fund, scenario = self._fund, self._scenario
        while not self.events or self._mid_move():
            if self.step() is None:
                break
        before = self._begin()
        Market().mark_to_market(fund, fund.economy.jump(rates=rates, portfolio=portfolio))
        scenario.actuary.revalue(fund)
        if scenario.tax.accrues:
            Treasurer(scenario.tax, scenario.expenses).accrue_tax(fund)
        return self._finish(_SHOCK, before)

    def _mid_move(self) -> bool:
        """Whether the market has moved, but the guarantees have yet to be valued on it."""
        return self.events[-1].action == "market"

    def _begin(self) -> BalanceSheet:
        self._trace.clear()
        return self.balance_sheet

    def _finish(self, action: Action, before: BalanceSheet) -> Event:
        trace = self._trace
        event = Event(
            date=self.date,
            agent=action.agent,
            action=action.name,
            saw=dict(trace.saw),
            explanation=" ".join(trace.sentences),
            postings=tuple(trace.postings),
            before=before,
            after=self.balance_sheet,
        )
        self.events.append(event)
        return event
