"""What a manager may decide alone, and the limits that others have set."""

import math
from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np

from fundsim.config.governance import Delegation
from fundsim.core.arrays import Amount, Array, Mask, only
from fundsim.engine.fund import Fund
from fundsim.messages import (
    LARGE_TRADE,
    ApprovalRequest,
    CallMeeting,
    HedgeLimit,
    Message,
    Request,
    RiskLimit,
)
from fundsim.policies import Escalation

_ROUNDING = 1e-9  # of the reserve
_WORDS = {
    "exposure": "trade",
    LARGE_TRADE: "trade",
    "hedge ratio": "change in the hedge",
    "top-up": "top-up",
}


@attrs.frozen
class Authority:
    """How far a manager may go alone in one matter, and who decides beyond that.

    `[decisions]` and `risk_manager.escalation` each describe one.
    """

    matter: str
    limit: float
    """The manager's own, as a share of the amount that decisions are measured against."""
    bodies: Mapping[str, float]
    """Those above the manager, from the lowest up, each with the share that it decides up to."""
    direction: Literal["both", "buy", "sell"] = "both"
    notice: str | None = None
    """Set if the manager calls the meeting. Otherwise the body does, if it is to be called."""

    @classmethod
    def delegated(cls, matter: str, delegation: Delegation) -> "Authority":
        return cls(matter, delegation.manager_limit + _ROUNDING, delegation.bodies)

    @classmethod
    def escalated(cls, escalation: Escalation) -> "Authority":
        notice = escalation.notice if escalation.calls_board else None
        return cls(LARGE_TRADE, escalation.above, {"board": math.inf}, escalation.direction, notice)

    @property
    def sends(self) -> list[type[Message]]:
        if not self.bodies:
            return []
        request = ApprovalRequest if self.matter == LARGE_TRADE else Request
        return [request] if self.notice is None else [request, CallMeeting]

    def refer(self, fund: Fund, amount: Array, base: Array) -> Mask:
        """Send what is beyond the manager's limit to the body that decides it. Give those paths.

        The limits are shares of `base`.
        """
        size = {"both": np.abs(amount), "buy": amount, "sell": -amount}[self.direction]
        referred = np.zeros(len(size), bool)
        lower = self.limit
        for body, upper in self.bodies.items():
            own = size > lower * base
            if upper < math.inf:
                own &= size <= upper * base
            if own.any():
                self._ask(fund, body, amount, own)
            referred |= own
            lower = upper
        return referred

    def _ask(self, fund: Fund, body: str, amount: Array, where: Mask) -> None:
        fund.explain("The {} must decide a {} of {:money}.", body, _WORDS[self.matter], amount)
        if self.matter == LARGE_TRADE:
            fund.send(ApprovalRequest(where=where))
        else:
            fund.send(Request(body, self.matter, np.asarray(only(where, amount)), where=where))
        if self.notice is not None:
            fund.send(CallMeeting(body, self.notice, where=where))


def within(change: Amount, granted: Amount) -> Array:
    """Limit the change that is wanted now to what was granted, since time has passed."""
    return np.asarray(np.clip(change, np.minimum(granted, 0), np.maximum(granted, 0)))


class Limits:
    """The limits that others have set, each a share of what a rule asks for, by its reason."""

    def __init__(self) -> None:
        self._shares: dict[str, Amount] = {}

    def set(self, limit: RiskLimit | HedgeLimit) -> Amount:
        """Enter a limit, and give the lowest of all that hold."""
        share = limit.share
        if limit.where is not None:
            share = np.where(limit.where, share, self._shares.get(limit.reason, 1.0))
        self._shares[limit.reason] = share
        lowest: Amount = 1.0
        for each in self._shares.values():
            lowest = np.minimum(lowest, each)
        return lowest
