"""The supervisor closes a fund that cannot meet its guarantees, where the scenario has one."""

import types
from collections.abc import Iterator

from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.liabilities import LiabilityAssumptions
from fundsim.results.metrics import STOP_METRICS

from .agenda import SOLVENCY
from .agent import Agent

_ROUNDING = 1e-12  # of the reserve. A deficit that small is none


class Supervisor(Agent):
    name = "supervisor"
    metrics = types.MappingProxyType(STOP_METRICS)
    words = Words(
        causes={
            "solvency check": (
                "The fund is closed if its assets no longer cover the value of its pensions."
            ),
        },
    )

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction(SOLVENCY)

    def run(self, fund: Fund) -> Process:
        """At each close, stop the paths on which the true surplus is negative."""
        books = fund.books
        for check in fund.meetings(SOLVENCY):
            yield check
            insolvent = books.surplus < -_ROUNDING * books.reserve
            fund.explain("The surplus is {:money}.", books.surplus)
            if insolvent.any():
                fund.explain("The fund is insolvent, and its books are closed.")
                fund.record("stopped", 1.0, where=insolvent)
                fund.stop(insolvent)
