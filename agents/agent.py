"""What the fund's own agents have in common. A user's agent needs no base class."""

from fundsim.core.arrays import Mask, only
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund


class Agent:
    """The base of the agents that the roster makes from the scenario's tables.

    Each block of paths gets a copy of the agent, which sets up its state at the top of `run`.
    """

    name: str
    """By which it is called to a meeting."""
    is_random = False

    def run(self, fund: Fund) -> Process:
        yield from ()


def hold_meeting(fund: Fund, kind: str, cost: float, where: Mask | None) -> None:
    """Count a meeting and pay for it. One that is not on all paths has been called."""
    fund.record(kind, 1.0, where=where)
    if where is not None:
        fund.record("called_meetings", 1.0, where=where)
    if cost:
        cost_today = only(where, cost * fund.books.price_index)
        fund.post(Account.SURPLUS, Account.CASH, cost_today, "meetings")
