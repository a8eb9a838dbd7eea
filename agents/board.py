"""The board declares the bonus."""

import functools
from collections import deque
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.arrays import Array
from fundsim.clock import Process, Schedule, every_setting, lag_setting
from fundsim.fund import Fund
from fundsim.liabilities import Terms
from fundsim.policies import BarrierBonus, Rule
from fundsim.settings import choice
from fundsim.view import View

from .agenda import BONUS, BONUS_DUE, Duty


@attrs.frozen
class Board(Schedule):
    """Meets, looks at the reported funding ratio, and declares the bonus."""

    every: str = every_setting("year", "How often it meets.")
    lag: str = lag_setting("none", "From declaring a bonus until pensions rise.")
    bonus: Rule = choice("bonus", BarrierBonus())

    def duties(self, terms: Terms) -> Iterator[Duty]:
        yield from Duty.scheduled(BONUS, self, "board", terms).with_effect(BONUS_DUE)

    def run(self, fund: Fund) -> Process:
        promised: deque[Array] = deque()
        for meeting in fund.meetings(BONUS):
            yield meeting
            report = fund.look()
            if promised:  # or the same surplus would be handed out twice
                report = report.after_bonus(
                    functools.reduce(np.multiply, (1 + b for b in promised))
                )
            promised.append(self._declare(fund, report))
            fund.after(fund.lag(BONUS), BONUS_DUE, functools.partial(self._pay, fund, promised))

    def _declare(self, fund: Fund, report: View) -> Array:
        rate = fund.guard.per_path(fund.ask(self.bonus, report))
        if rate.min() <= -1:
            raise fund.guard.refuse(self.bonus, "cut pensions by 100% or more", rate > -1)
        return rate

    def _pay(self, fund: Fund, promised: deque[Array]) -> None:
        rate = promised.popleft()
        fund.explain("All pensions change by {:+.2%}.", rate)
        fund.raise_pensions(rate)
