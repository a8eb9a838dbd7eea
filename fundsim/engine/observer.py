"""The one way to watch a run."""

from collections.abc import Collection, Iterator
from typing import Any, Generic, TypeVar

import simpy

from fundsim.core.actions import Action
from fundsim.core.arrays import Amount
from fundsim.core.timeline import Process
from fundsim.engine.accounts import AnyAccount

T_co = TypeVar("T_co", covariant=True)

_RECORD = Action("record", "recorder")


class Observer(Generic[T_co]):
    """A reader of the fund as it runs, which changes nothing. Hand instances to `fundsim.run`.

    Override what you need. Each block of paths gets its own copy, so it can keep arrays on `self`.
    It hears a message in a method that takes the message, and is marked with `fundsim.receives`.

    Attributes
    ----------
    fund : Fund
        The same handle that an agent gets, to read only. It is set before `run` is called.
    causes : list of str or None
        The causes of the postings that `on_posting` is to hear of. By default it hears of all.

    Examples
    --------
    >>> class LowestCash(fundsim.Observer):
    ...     def run(self):
    ...         self.lowest = np.full(len(self.fund.paths), np.inf)
    ...         for month_end in self.month_ends():
    ...             yield month_end
    ...             self.lowest = np.minimum(self.lowest, self.fund.books[fundsim.Account.CASH])
    ...
    ...     def result(self):
    ...         return {"lowest_cash": self.lowest}
    """

    fund: Any
    causes: Collection[str] | None = None

    def run(self) -> Process:
        """Wait for the days on which there is something to note."""
        yield from ()

    def month_ends(self) -> Iterator[simpy.Event]:
        """Give an event to wait for at the opening and at each month's end, when all have acted."""
        meetings: Iterator[simpy.Event] = self.fund.meetings(_RECORD)
        return meetings

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        """Hear of a posting, just before it is made.

        Parameters
        ----------
        debit, credit, amount, cause
            As in `Fund.post`.
        """

    def on_action(self, action: Action) -> None:
        """Hear that an agent has woken.

        Parameters
        ----------
        action : Action
            What it is about to do.
        """

    def result(self) -> T_co:
        """Give what it has seen, once the block has run: by name, a number for each path."""
        raise NotImplementedError(f"{type(self).__name__} has no method result()")
