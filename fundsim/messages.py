"""What agents say to one another, and what the fund announces to them all.

An agent sends a message with `fund.send`, and names its class in `sends`. It hears one in a
method that is marked with `fundsim.receives`. A message arrives at once, in the sender's event.
To delay one, hand `fund.send` to `fund.after`.
"""

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, Mask
from fundsim.core.ticks import parse_lag
from fundsim.errors import MisuseError


def _not_negative(message: object, field: "attrs.Attribute[Amount]", share: Amount) -> None:
    if np.min(share) < 0:
        raise MisuseError(f"gave a {type(message).__name__} a {field.name} below zero")


def _in_ticks(notice: int | str) -> int:
    return parse_lag(notice) if isinstance(notice, str) else notice


@attrs.frozen(eq=False)
class Message:
    """The base of every message. Subclass it with `attrs.frozen` to define one of your own.

    Parameters
    ----------
    where : array of bool, optional
        The paths that the message concerns. By default it concerns all.
    """

    where: Mask | None = attrs.field(default=None, kw_only=True)


@attrs.frozen(eq=False)
class Order(Message):
    """Tells the dealer to bring the exposure to an amount. It replaces any order that is open.

    Parameters
    ----------
    exposure : float or array
        The amount to hold in the portfolio, in the terms of the reported figures.
    """

    exposure: Amount


@attrs.frozen(eq=False)
class CallMeeting(Message):
    """Calls an agent to a meeting between its regular ones.

    Parameters
    ----------
    to : str
        Who must meet: "board", "risk manager", or the name in a user's agent's actions.
    notice : str or int
        The time until the meeting, such as "1 month", or in ticks.
    """

    to: str
    notice: int = attrs.field(default=0, converter=_in_ticks)


@attrs.frozen(eq=False)
class ApprovalRequest(Message):
    """Puts a large trade on the agenda of the board's next meeting."""


@attrs.frozen(eq=False)
class Approval(Message):
    """Lets the risk manager's next order be of any size."""


@attrs.frozen(eq=False)
class RiskLimit(Message):
    """Limits the risk manager's orders from the next review on. The lowest limit holds.

    Parameters
    ----------
    share : float or array
        The share that may be ordered of what the risk rule asks for. 1 lifts the limit.
    reason : str
        A new limit replaces an earlier one that has the same reason.
    """

    share: Amount = attrs.field(validator=_not_negative)
    reason: str


@attrs.frozen(eq=False)
class HedgeLimit(Message):
    """Limits the hedge, which is traded at once. The lowest limit holds.

    Parameters
    ----------
    share : float or array
        The share that may be held of what the hedge rule asks for. 1 lifts the limit.
    reason : str
        A new limit replaces an earlier one that has the same reason.
    """

    share: Amount = attrs.field(validator=_not_negative)
    reason: str


@attrs.frozen(eq=False)
class ContributionLevel(Message):
    """Changes what members pay in from now on. What they pay buys rights as before.

    Parameters
    ----------
    factor : float or array
        Multiplies the contributions that the scenario gives. 0 is a contribution holiday.
    """

    factor: Amount = attrs.field(validator=_not_negative)

    def applied_to(self, level: Amount) -> Amount:
        """The factor on every path from now on, given the `level` that held before."""
        return self.factor if self.where is None else np.where(self.where, self.factor, level)


@attrs.frozen(eq=False)
class Announcement(Message):
    """Something that has happened. Any agent can receive it, but only the fund's own send it."""


@attrs.frozen(eq=False)
class MarketMoved(Announcement):
    """The portfolio and the cash have earned their returns. The guarantees are valued next.

    Attributes
    ----------
    years : float
        The length of the move. It is 0 for an instant shock.
    cash_return, portfolio_return : float or array
        Simple returns before tax.
    """

    years: float
    cash_return: Amount
    portfolio_return: Amount


@attrs.frozen(eq=False)
class GuaranteesRevalued(Announcement):
    """The actuary has booked a market move's effect on the guarantees.

    Attributes
    ----------
    growth : float or array
        The relative change in the value of what there is to hedge.
    """

    growth: Amount


@attrs.frozen(eq=False)
class GuaranteesChanged(Announcement):
    """Rights have been bought, paid, raised, cut or restated."""


@attrs.frozen(eq=False)
class PensionsPaid(Announcement):
    """The payroll has paid the pensions that were due.

    Attributes
    ----------
    amount : float or array
        Their sum.
    """

    amount: Amount


@attrs.frozen(eq=False)
class Request(Announcement):
    """A manager has asked the committee or the board for a decision.

    Attributes
    ----------
    to, matter : str
        Who is asked, and whether for "exposure", "hedge ratio" or "top-up".
    amount : array
        The change or the cash that is asked for. It is 0 on the other paths.
    """

    to: str
    matter: str
    amount: Array


@attrs.frozen(eq=False)
class Resolution(Announcement):
    """A body's answer to a `Request` has taken effect.

    Attributes
    ----------
    matter : str
        What was decided.
    asked, granted : array
        The amounts. They are 0 on the other paths.
    """

    matter: str
    asked: Array
    granted: Array


@attrs.frozen(eq=False)
class CrisisMeasures(Announcement):
    """The board has imposed or lifted its crisis measures on some paths.

    Attributes
    ----------
    in_force : array of bool
        The paths on which they hold from now on.
    """

    in_force: Mask
