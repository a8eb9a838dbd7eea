"""The one way to watch a run."""

from collections.abc import Collection
from typing import Generic, TypeVar

from fundsim.core.actions import Action
from fundsim.core.arrays import Amount
from fundsim.core.timeline import Process
from fundsim.engine.accounts import AnyAccount

T_co = TypeVar("T_co", covariant=True)


class Observer(Generic[T_co]):
    """Reads a block of paths as it runs, and changes nothing. `Block.watch` attaches it.

    It overrides what it needs, and hears any message in a method that is marked with `receives`.
    """

    causes: Collection[str] | None = ()
    """Those of the postings that it wants to hear of, or `None` for all."""

    def run(self) -> Process:
        """Wait for the days on which there is something to note."""
        yield from ()

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        """Called just before the posting is made."""

    def on_action(self, action: Action) -> None:
        """Called as an agent wakes for an action."""

    def result(self) -> T_co:
        """What it has seen, once the block has run."""
        raise NotImplementedError(f"{type(self).__name__} is read by its owner, and has no result")
