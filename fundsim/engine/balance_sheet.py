"""The balances and the holdings of one path at one moment."""

from collections.abc import Mapping

import attrs

from fundsim.assets import ByClass, Holdings
from fundsim.engine.accounts import Account, AnyAccount, OwnAccount
from fundsim.engine.ledger import Ledger

_FIXED = tuple(Account)
_ROUNDING = 1e-9


@attrs.frozen
class HeldClass:
    """What one path holds of an asset class at one moment.

    Attributes
    ----------
    value, weight : float
        Its true value, and its true share of the portfolio.
    target : float
        The share that it is meant to have.
    reported_weight : float or None
        Its share as the agents know it, if that is not the true one.
    is_liquid : bool
        Whether it can be traded.
    """

    value: float
    weight: float
    target: float
    reported_weight: float | None
    is_liquid: bool


def classes_in(holdings: Holdings) -> dict[str, HeldClass]:
    """Give the classes of `holdings` that have one path. A blended portfolio has none."""
    if not isinstance(holdings, ByClass):
        return {}
    values = holdings.amounts[:, 0].tolist()
    weights = holdings.weights()[:, 0].tolist()
    reports = holdings.weights(as_reported=True)[:, 0].tolist()
    classes = {}
    for place, (name, target) in enumerate(holdings.targets.items()):
        is_stale = abs(reports[place] - weights[place]) > _ROUNDING
        reported = reports[place] if is_stale else None
        is_liquid = holdings.assets[name].is_liquid
        classes[name] = HeldClass(values[place], weights[place], target, reported, is_liquid)
    return classes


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
