"""A user's own agent, seated among the fund's."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from fundsim.clock import Action, Process, Schedule
from fundsim.errors import SettingError
from fundsim.fund import Fund
from fundsim.ledger import Account
from fundsim.liabilities import Terms

from .agenda import RECORD, SOLVENCY, Duty


@attrs.frozen
class Guest:
    """Wraps a class that has an `action` and a generator `run(fund)`.

    It acts on its own calendar if it is a `Schedule`, and otherwise whenever the market moves.
    """

    name: str
    agent: Any

    def duties(self, terms: Terms) -> Iterator[Duty]:
        key, action = f"agents.{self.name}", getattr(self.agent, "action", None)
        if not isinstance(action, Action):
            raise SettingError(key, "needs `action = fundsim.Action(name, agent)` in its class.")
        if not action.follows and not action.precedes:
            action = attrs.evolve(action, follows=SOLVENCY.name)
        action = attrs.evolve(action, precedes=(*action.precedes, RECORD.name))
        if isinstance(self.agent, Schedule):
            yield Duty.scheduled(action, self.agent, key, terms)
        else:
            yield Duty(action)

    def run(self, fund: Fund) -> Process:
        process = fund.guard.call(self.agent, lambda: iter(self.agent.run(fund)))
        while True:
            event = fund.guard.call(self.agent, next, process, None)
            self._check_books(fund)
            if event is None:
                return
            yield event

    def _check_books(self, fund: Fund) -> None:
        for account in Account:
            sound = np.isfinite(fund.ledger[account])
            if not sound.all():
                problem = f"posted something that is not a number to {account.title}"
                raise fund.guard.refuse(self.agent, problem, sound)
