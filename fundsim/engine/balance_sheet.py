"""The balances of one path at one moment."""

from collections.abc import Mapping

import attrs

from fundsim.engine.accounts import Account, AnyAccount, OwnAccount
from fundsim.engine.ledger import Ledger

_FIXED = tuple(Account)


@attrs.frozen
class BalanceSheet:
    """One path's balances at one moment, each positive on its natural side.

    Attributes
    ----------
    portfolio, cash, market_portfolio, fixed_leg : float
        The assets. Negative cash is borrowed.
    floating_leg, tax_payable, reserve, surplus : float
        The liabilities and the surplus. A negative `tax_payable` is a tax asset.
    funding : float
        What the hedging business has lent to the investment business.
    """

    portfolio: float
    cash: float
    market_portfolio: float
    fixed_leg: float
    floating_leg: float
    tax_payable: float
    reserve: float
    surplus: float
    funding: float

    @classmethod
    def of(cls, ledger: Ledger) -> "BalanceSheet":
        """Give the balance sheet of a `ledger` that has one path."""
        fixed = [ledger[account].item() for account in _FIXED]
        fixed.append(ledger.funding.item())
        own = {account: ledger[account].item() for account in ledger.own_accounts}
        if own:
            return _WithOwnAccounts(*fixed, own=own)
        return cls(*fixed)

    @property
    def balances(self) -> dict[AnyAccount, float]:
        """Every account's balance, with those that agents have added."""
        return {account: getattr(self, account.key) for account in _FIXED}

    @property
    def funding_ratio(self) -> float:
        """1 + surplus / reserve."""
        return 1 + self.surplus / self.reserve if self.reserve else float("nan")


@attrs.frozen
class _WithOwnAccounts(BalanceSheet):
    own: Mapping[OwnAccount, float] = attrs.field(kw_only=True, hash=False)

    @property
    def balances(self) -> dict[AnyAccount, float]:
        balances = super().balances
        balances.update(self.own.items())
        return balances
