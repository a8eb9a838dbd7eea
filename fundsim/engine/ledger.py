"""The double-entry ledger of a block of paths."""

import contextlib
from collections.abc import Collection, Iterator, Sequence
from typing import Protocol

import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, Mask, only, read_only, total, zeros
from fundsim.engine.accounts import Account, AnyAccount, OwnAccount
from fundsim.errors import MisuseError

ROUNDING = 1e-12
"""A surplus within this share of the reserve from zero is zero, not a deficit."""


class Listener(Protocol):
    """Something that hears of postings before they are made."""

    @property
    def causes(self) -> Collection[str] | None:
        """Those that it wants to hear of, or `None` for all."""

    def on_posting(
        self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str
    ) -> None: ...


class Ledger:
    """The balances of a block of paths, which change only by postings.

    Each is positive on its natural side.
    """

    def __init__(self, paths: int, own_accounts: Sequence[OwnAccount] = ()) -> None:
        self.own_accounts = own_accounts
        accounts: list[AnyAccount] = [*Account, *own_accounts]
        self._balances = {account: zeros(paths) for account in accounts}
        self._views = {account: read_only(balance) for account, balance in self._balances.items()}
        self._funding = zeros(paths)
        self.funding = read_only(self._funding)
        """An asset of the hedging business and a liability of the investment business."""
        self.untaxed_gains = zeros(paths)
        """A memorandum, outside the balance sheet: gains on which no tax has been booked."""
        self.running: Mask | None = None
        """The paths whose books are still open, once any has been stopped."""
        self.revision = 0
        """Grows whenever the reserve or the surplus is posted to."""
        self.listeners: list[Listener] = []
        self._refusal = ""

    def __iter__(self) -> Iterator[AnyAccount]:
        return iter(self._balances)

    def __getitem__(self, account: AnyAccount) -> Array:
        """Give a live, read-only view of a balance. Copy it to keep today's figure."""
        return self._views[account]

    def post(
        self,
        debit: AnyAccount,
        credit: AnyAccount,
        amount: Amount,
        cause: str,
        *,
        times: Amount = 1.0,
        taxed: bool = False,
    ) -> None:
        """Post `amount · times`, and if `taxed`, count it as a gain."""
        if debit == credit:
            raise ValueError(f"a posting needs two accounts, and both are {debit.title}")
        is_live = amount is self._views[debit] or amount is self._views[credit]
        if is_live or self._needs_amounts(cause):
            if is_live or not (isinstance(times, float) and times == 1):
                amount = amount * times
            amount = only(self.running, amount)
            times = 1.0
            for listener in self.listeners:
                if listener.causes is None or cause in listener.causes:
                    listener.on_posting(debit, credit, amount, cause)
        memo, memo_sign = self._prepare(debit, credit, taxed)
        signs = debit.sign, -credit.sign, memo_sign
        kernels.post(self._balances[debit], self._balances[credit], memo, amount, times, signs)

    def post_in_turn(self, *entries: tuple[AnyAccount, AnyAccount, Array, str]) -> None:
        """Post several entries, each a debit, a credit, amounts by row and path, and a cause.

        All are posted for the first row, and then for the next. So the balances do not depend on
        how many rows come at once. A listener hears each entry's sum.
        """
        debits = []
        credits = []
        amounts = []
        signs = []
        for debit, credit, rows, cause in entries:
            amounts.append(rows if self.running is None else np.where(self.running, rows, 0.0))
            for listener in self.listeners:
                if listener.causes is None or cause in listener.causes:
                    listener.on_posting(debit, credit, total(amounts[-1]), cause)
            memo, memo_sign = self._prepare(debit, credit, taxed=False)
            signs.append((debit.sign, -credit.sign, 0.0 if memo is None else memo_sign))
            debits.append(self._balances[debit])
            credits.append(self._balances[credit])
        kernels.post_in_turn((*debits,), (*credits,), self._funding, (*amounts,), np.array(signs))

    def grow(
        self,
        account: AnyAccount,
        rate: Amount,
        against: AnyAccount,
        cause: str,
        *,
        taxed: bool = False,
    ) -> None:
        """Post a rate of an account's own balance to it."""
        debit, credit = (account, against) if account.sign > 0 else (against, account)
        if self._needs_amounts(cause):
            self.post(debit, credit, self[account], cause, times=rate, taxed=taxed)
        else:
            memo, memo_sign = self._prepare(debit, credit, taxed)
            signs = -account.sign * against.sign, memo_sign
            kernels.grow(self._balances[account], self._balances[against], memo, rate, signs)

    def top_up(
        self,
        asset: AnyAccount,
        target: Amount,
        against: AnyAccount,
        cause: str,
        where: Mask | None = None,
    ) -> None:
        """Post whatever brings an asset to a target."""
        if where is not None:
            target = kernels.select(where, target, self[asset])
        if self._needs_amounts(cause) or asset.hedging != against.hedging:
            self.post(asset, against, target - self[asset], cause)
        else:
            self._prepare(asset, against, taxed=False)
            kernels.top_up(self._balances[asset], self._balances[against], target, -against.sign)

    def _needs_amounts(self, cause: str) -> bool:
        """Tell whether to work amounts out first, to report or mask them. It changes no bit."""
        for listener in self.listeners:
            if listener.causes is None or cause in listener.causes:
                return True
        return self.running is not None

    def _prepare(
        self, debit: AnyAccount, credit: AnyAccount, taxed: bool
    ) -> tuple[Array | None, float]:
        """Admit a posting, and give the total that it also moves, and in which direction."""
        if self._refusal:
            raise MisuseError(self._refusal)
        if debit in _EQUITY_OR_RESERVE or credit in _EQUITY_OR_RESERVE:
            self.revision += 1
        if debit.hedging == credit.hedging:
            return self.untaxed_gains if taxed else None, 1.0
        if taxed:
            raise ValueError("a taxed gain is posted within the investment business")
        # The funding account completes the entry in each of the two businesses.
        return self._funding, 1.0 if credit.hedging else -1.0

    @contextlib.contextmanager
    def closed(self, refusal: str) -> Iterator[None]:
        """Refuse every posting meanwhile, with these words."""
        outer = self._refusal
        self._refusal = refusal
        try:
            yield
        finally:
            self._refusal = outer

    def stop(self, paths: Mask) -> None:
        """Freeze the books of these paths for good."""
        self.running = ~paths if self.running is None else self.running & ~paths

    def imbalance(self, *, hedging: bool) -> Array:
        """Give one business's assets less its liabilities and surplus: zero, but for rounding."""
        total: Array = self.funding * (1.0 if hedging else -1.0)
        for account, balance in self._balances.items():
            if account.hedging == hedging:
                total += account.sign * balance
        return total


_EQUITY_OR_RESERVE = (Account.SURPLUS, Account.RESERVE)
