"""The check that a user's agent leaves the reserve equal to the value of the members' rights.

The actuary takes any gap between the two for a market move, and the hedge pays for market moves.
So a posting to the reserve that no change in rights backs would make money out of nothing.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from fundsim.core.arrays import Amount
from fundsim.core.formatting import money
from fundsim.core.guard import Guard
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.ledger import ROUNDING, Ledger
from fundsim.liabilities import Book

_VALUATION_ERROR = 1e-6  # of a change in rights, which can be priced on other key dates


class Audit:
    """The check on one block's books while one user's agent acts."""

    causes = None

    def __init__(self, agent: object, ledger: Ledger, book: Book, guard: Guard) -> None:
        self._agent = agent
        self._ledger = ledger
        self._book = book
        self._guard = guard
        self._paid_in: Amount = 0.0

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        if {debit, credit} == {Account.RESERVE, Account.CASH}:
            self._paid_in = self._paid_in + (amount if credit is Account.RESERVE else -amount)

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Stop the run if what is done meanwhile leaves the books unsound."""
        self._begin()
        self._ledger.listeners.append(self)
        try:
            yield
        finally:
            self._ledger.listeners.remove(self)
        self._check()

    @contextlib.contextmanager
    def trusting(self) -> Iterator[None]:
        """Leave out one of the fund's own calls, which changes rights and the reserve together."""
        self._check()
        yield
        self._begin()

    def _begin(self) -> None:
        self._reserve = self._ledger[Account.RESERVE].copy()
        self._rights = self._book.last_value()
        self._raised_by = self._book.raised_by
        self._paid_in = 0.0

    def _check(self) -> None:
        for account in self._ledger:
            sound = np.isfinite(self._ledger[account])
            if not sound.all():
                problem = f"posted something that is not a number to {account.title}"
                raise self._guard.refuse(self._agent, problem, sound)
        posted = self._ledger[Account.RESERVE] - self._reserve
        backed = self._change_in_rights()
        allowed = ROUNDING * np.abs(self._reserve) + _VALUATION_ERROR * np.abs(backed)
        sound = np.abs(posted - backed) <= allowed
        if self._ledger.running is not None:
            sound |= ~self._ledger.running
        if not sound.all():
            path = int(np.argmin(sound))
            raise self._guard.refuse(
                self._agent,
                f"changed the reserve by {money(posted[path])}, but the members' rights by "
                f"{money(self._guard.per_path(backed)[path])}. The reserve is the value of those "
                "rights. To raise or cut pensions, call fund.raise_pensions(rate), which changes "
                "both. To pay money in or out, post between Account.CASH and Account.SURPLUS",
                sound,
            )

    def _change_in_rights(self) -> Amount:
        rights = self._book.last_value()
        if rights is not None and self._rights is not None:
            return rights - self._rights
        # Where the reserve is the only record of rights, cash paid in or out buys or settles them.
        return self._paid_in + self._reserve * (self._book.raised_by / self._raised_by - 1)
