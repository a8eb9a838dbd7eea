"""A user's own agent, seated among the fund's."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs

from fundsim.clock import Action, Process, Schedule
from fundsim.clock.timeline import wrapped
from fundsim.engine.audit import Audit
from fundsim.engine.fund import Fund
from fundsim.errors import SettingError
from fundsim.liabilities import LiabilityAssumptions

from .agenda import RECORD, SOLVENCY, ScheduledAction


@attrs.frozen
class Guest:
    """Wraps a class that has an `action` and a generator `run(fund)`.

    It acts on its own calendar if it is a `Schedule`, and otherwise whenever the market moves.
    """

    name: str
    agent: Any

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        key, action = f"agents.{self.name}", getattr(self.agent, "action", None)
        if not isinstance(action, Action):
            raise SettingError(key, "needs `action = fundsim.Action(name, agent)` in its class.")
        if not action.follows and not action.precedes:
            action = attrs.evolve(action, follows=SOLVENCY.name)
        action = attrs.evolve(action, precedes=(*action.precedes, RECORD.name))
        if isinstance(self.agent, Schedule):
            yield ScheduledAction.scheduled(action, self.agent, key, terms)
        else:
            yield ScheduledAction(action)

    def run(self, fund: Fund) -> Process:
        """All its code is guarded and audited, also what it puts off or starts as a process."""
        audit = Audit(self.agent, self.agent.action.agent, fund.ledger, fund.book, fund.guard)

        def supervised(do: Callable[[], Any]) -> Any:
            fund.audit, fund.timeline.wrapper = audit, supervised
            try:
                with audit.watching():
                    return fund.guard.call(self.agent, do)
            finally:
                fund.audit = fund.timeline.wrapper = None

        def process() -> Process:
            yield from self.agent.run(fund)

        return wrapped(process(), supervised)
