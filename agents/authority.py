"""What a manager may decide alone, and the limits that others have set."""

import numpy as np

from fundsim.config.governance import Delegation
from fundsim.core.arrays import Amount, Array, Mask, only
from fundsim.engine.fund import Fund
from fundsim.messages import HedgeLimit, Request, RiskLimit

_ROUNDING = 1e-9  # of the reserve


def refer(fund: Fund, matter: str, delegation: Delegation, amount: Array, reserve: Array) -> Mask:
    """Send what is beyond the manager's limit to the body that decides it. Gives those paths."""
    size = np.abs(amount) / reserve
    lower = delegation.manager_limit + _ROUNDING
    referred = size > lower if delegation.bodies else np.zeros(len(size), bool)
    for body, upper in delegation.bodies.items():
        if (own := (lower < size) & (size <= upper)).any():
            fund.explain("The {} must decide a {} of {:money}.", body, _WORDS[matter], amount)
            fund.send(Request(body, matter, np.asarray(only(own, amount)), where=own))
        lower = upper
    return referred


_WORDS = {"exposure": "trade", "hedge ratio": "change in the hedge", "top-up": "top-up"}


def within(change: Amount, granted: Array) -> Array:
    """Time has passed since a request. What is wanted now is done as far as it was granted."""
    return np.clip(change, np.minimum(granted, 0), np.maximum(granted, 0))


class Limits:
    """Shares of what a rule asks for, by the reason for each."""

    def __init__(self) -> None:
        self._shares: dict[str, Amount] = {}

    def set(self, limit: RiskLimit | HedgeLimit) -> Amount:
        """Gives the lowest of all."""
        share = limit.share
        if limit.where is not None:
            share = np.where(limit.where, share, self._shares.get(limit.reason, 1.0))
        self._shares[limit.reason] = share
        lowest: Amount = 1.0
        for each in self._shares.values():
            lowest = np.minimum(lowest, each)
        return lowest
