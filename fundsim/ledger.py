"""The double-entry ledger of a block of paths.

The fund is two businesses. The hedging business owes the guarantees and holds the swap that
hedges them. It lends the guarantees' money to the investment business over the funding account,
which cancels when the two are consolidated.
"""

import enum
from collections.abc import Callable

from fundsim import kernels
from fundsim.arrays import Amount, Array, Mask, only, read_only, zeros

ROUNDING = 1e-12
"""A surplus within this share of the reserve from zero is zero, not a deficit."""


class Account(enum.Enum):
    """Each account's title, whether it is in the hedging business, and +1 for an asset."""

    FIXED_LEG = "swap fixed leg", True, 1.0
    RESERVE = "reserve", True, -1.0
    FLOATING_LEG = "swap floating leg", True, -1.0
    PORTFOLIO = "portfolio", False, 1.0
    CASH = "cash", False, 1.0
    TAX = "tax payable", False, -1.0
    SURPLUS = "surplus", False, -1.0

    def __init__(self, title: str, hedging: bool, sign: float) -> None:
        self.title = title
        self.hedging = hedging
        self.sign = sign

    __hash__ = object.__hash__  # Enum's own is Python code, and each posting looks up two accounts


class Ledger:
    """Balances are positive on their natural side, and change only by `post`."""

    def __init__(self, paths: int) -> None:
        self._balances = {account: zeros(paths) for account in Account}
        self._views = {account: read_only(balance) for account, balance in self._balances.items()}
        self._funding = zeros(paths)
        self.funding = read_only(self._funding)
        """An asset of the hedging business and a liability of the investment business."""
        self.running: Mask | None = None
        """The paths whose books are still open, once any has been stopped."""
        self.revision = 0
        """Grows whenever the reserve or the surplus is posted to."""
        self.journal: Callable[[Account, Account, Amount, str], None] | None = None

    def __getitem__(self, account: Account) -> Array:
        """A live, read-only view of the balance. Copy it to keep today's figure."""
        return self._views[account]

    def post(self, debit: Account, credit: Account, amount: Amount, cause: str) -> None:
        """Between the businesses, the funding account completes the entry in each of them."""
        if self.running is not None:
            amount = only(self.running, amount)
        if isinstance(amount, int | float):
            if not amount:
                return
            amount = float(amount)
        elif amount.base is not None:
            amount = amount.copy()  # it may be a view of a balance that is about to move
        if self.journal:
            self.journal(debit, credit, amount, cause)
        kernels.post(self._balances[debit], self._balances[credit], amount, debit.sign, -credit.sign)
        if credit.hedging and not debit.hedging:
            self._funding += amount
        elif debit.hedging and not credit.hedging:
            self._funding -= amount
        if debit in _EQUITY_OR_RESERVE or credit in _EQUITY_OR_RESERVE:
            self.revision += 1

    def stop(self, paths: Mask) -> None:
        """Freeze the books of these paths for good."""
        self.running = ~paths if self.running is None else self.running & ~paths

    def imbalance(self, *, hedging: bool) -> Array:
        """One business's assets less its liabilities and surplus: zero, but for rounding."""
        total: Array = self.funding * (1.0 if hedging else -1.0)
        for account, balance in self._balances.items():
            if account.hedging == hedging:
                total += account.sign * balance
        return total


_EQUITY_OR_RESERVE = (Account.SURPLUS, Account.RESERVE)
