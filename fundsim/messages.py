"""What agents say to one another, and what the fund announces to them all.

An agent sends a message with `fund.send`, and names its class in `sends`. It hears one in a
method that is marked with `fundsim.receives`. A message arrives at once, in the sender's event.
To delay one, hand `fund.send` to `fund.after`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, Mask
from fundsim.core.ticks import parse_lag
from fundsim.errors import MisuseError
from fundsim.markets import Move

LARGE_TRADE = "large trade"
"""The matter of an `ApprovalRequest`."""


def _not_negative(message: object, field: "attrs.Attribute[Any]", share: Amount) -> None:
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
class Invest(Message):
    """Tells the dealer to hold a share of the fund's money. It is sized when it is filled.

    It replaces any order that is open. A share of 1 stands until the next order, so that money
    which comes in or goes out is invested or raised at each close.

    Parameters
    ----------
    share : float or array
        The share of the portfolio and the cash together that is to be in the portfolio.
    """

    share: Amount = attrs.field(validator=_not_negative)


@attrs.frozen(eq=False)
class Rebalance(Message):
    """Tells the dealer to trade the liquid classes towards some weights, at the day's close.

    It is sized when it is filled, and replaces any such order that is open. Only a fund that holds
    its portfolio class by class can take it.

    Parameters
    ----------
    weights : dict
        The weight of every class, each a number or an array.
    share : float or array
        How much of the way to go.
    """

    weights: Mapping[str, Amount]
    share: Amount = attrs.field(default=1.0, validator=_not_negative)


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
class Request(Message):
    """Asks the committee or the board for a decision.

    Attributes
    ----------
    to, matter : str
        Who is asked, and whether for "exposure", "hedge ratio" or "top-up".
    amount : array
        The change or the cash that is asked for. It is 0 on the other paths.
    """

    to: str
    matter: str
    amount: Amount


@attrs.frozen(eq=False)
class Resolution(Message):
    """A body's answer to a `Request` has taken effect.

    Attributes
    ----------
    matter : str
        What was decided.
    asked, granted : array
        The amounts. They are 0 on the other paths.
    """

    matter: str
    asked: Amount
    granted: Amount


@attrs.frozen(eq=False)
class ApprovalRequest(Request):
    """Asks the board to let the risk manager's next order be of any size."""

    to: str = attrs.field(default="board", init=False)
    matter: str = attrs.field(default=LARGE_TRADE, init=False)
    amount: Amount = attrs.field(default=1.0, init=False)


@attrs.frozen(eq=False)
class Approval(Resolution):
    """Lets the risk manager's next order be of any size."""

    matter: str = attrs.field(default=LARGE_TRADE, init=False)
    asked: Amount = attrs.field(default=1.0, init=False)
    granted: Amount = attrs.field(default=1.0, init=False)


@attrs.frozen(eq=False)
class CrisisMeasures(Message):
    """The board has imposed or lifted its crisis measures on some paths.

    Attributes
    ----------
    in_force : array of bool
        The paths on which they hold from now on.
    """

    in_force: Mask


@attrs.frozen(eq=False)
class SurplusSharedOut(Message):
    """Tells the board that the surplus has become the members' capital, and is not for bonus."""


@attrs.frozen(eq=False)
class Sounding(Message):
    """Asks the risk manager what it would order. It answers with an exposure.

    Parameters
    ----------
    report : View
        What it is to imagine that it sees.
    """

    report: Any


@attrs.frozen(eq=False)
class HedgeSounding(Message):
    """Asks the hedger what it means to cover, and what it would lose on each unit of that.

    Parameters
    ----------
    rises : list of float
        Rises in interest rates. The answer has the amount, and a list with a loss for each.
    """

    rises: Sequence[float]


@attrs.frozen(eq=False)
class CashCall(Message):
    """Asks the cash manager to raise cash down its waterfall.

    Parameters
    ----------
    amount : array
        How much.
    account : Account or OwnAccount
        Where it is to be paid.
    """

    amount: Array
    account: Any


@attrs.frozen(eq=False)
class CashRaised(Message):
    """Says that a part of a `CashCall` is no longer on its way.

    Attributes
    ----------
    account : Account or OwnAccount
        The account that the call named.
    arrived, unmet : float or array
        What has been paid into it, and what no source had.
    """

    account: Any
    arrived: Amount
    unmet: Amount


@attrs.frozen(eq=False)
class ForcedSale(Message):
    """Asks the dealer to sell at once. It answers with what it has sold.

    Parameters
    ----------
    amount : array
        The most that is to be sold.
    is_illiquid : bool
        Whether to sell the illiquid holdings, and not the liquid ones.
    settles : int, optional
        Sell only the classes whose sales take so many ticks to settle.
    """

    amount: Array
    is_illiquid: bool
    settles: int | None = None


@attrs.frozen(eq=False)
class Announcement(Message):
    """A fact about the fund. Anybody can receive it, but only those who made it so can send it."""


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
class MarketJumped(Announcement):
    """A stress test or the stepper's user has moved the market in an instant.

    It follows that move's `MarketMoved`, so that the books can be closed at once.
    """


@attrs.frozen(eq=False)
class RulesChanged(Announcement):
    """Some of the fund's rules have been changed, on a date or in the stepper.

    Attributes
    ----------
    scenario : Scenario
        With the rules that hold from now on.
    """

    scenario: Any


@attrs.frozen(eq=False)
class SettlingHedge(Announcement):
    """The swap has been settled in cash.

    Attributes
    ----------
    notional : array
        Its size.
    swap_return : float or array
        What it has paid for each unit of that.
    """

    notional: Array
    swap_return: Amount


@attrs.frozen(eq=False)
class LeftToSponsor(Announcement):
    """The fund is about to be wound up, and its sponsor gets the surplus or bears the deficit."""


@attrs.frozen(eq=False)
class Notice(Announcement):
    """An announcement that comes in the middle of a change to the books.

    Whoever hears it may take notes, but may not act, since that would be to know the future.
    """


@attrs.frozen(eq=False)
class MarketMoving(Notice):
    """A market move is about to be posted.

    Attributes
    ----------
    move : Move
        It has the `ticks` that the move takes, its `cash_return` and its `portfolio_return`.
    """

    move: Move


@attrs.frozen(eq=False)
class AboutToTrade(Notice):
    """The dealer is about to trade.

    Attributes
    ----------
    exposure : float or array
        What the fund will then hold in the portfolio.
    by_class : dict
        If it holds classes apart, what it buys of each. A sale is negative.
    """

    exposure: Amount
    by_class: Mapping[str, Array] = attrs.field(factory=dict)


@attrs.frozen(eq=False)
class Payday(Notice):
    """Pensions are about to be paid.

    Attributes
    ----------
    month : int
        The payday's month, counted from the opening.
    """

    month: int


@attrs.frozen(eq=False)
class RightsBought(Notice):
    """The members of some rows have paid in. Every array is by row and path.

    Attributes
    ----------
    rows : slice
        The rows.
    amounts : dict
        What each member got, by the name of the right.
    paid, bonus_contribution, tariff_result : array
        What a row paid, the part that bought no right, and what the surplus gained by the tariff.
    """

    rows: slice
    amounts: Mapping[str, Array]
    paid: Array
    bonus_contribution: Array
    tariff_result: Array

    @property
    def worth(self) -> Array:
        """What all the members of a row got for it."""
        return self.paid - self.bonus_contribution - self.tariff_result


@attrs.frozen(eq=False)
class RightsPaidOut(Notice):
    """The members of one row have had a lump sum.

    Attributes
    ----------
    row : int
        The row.
    amount : array
        What they got together.
    """

    row: int
    amount: Array


@attrs.frozen(eq=False)
class ExchangingPension(Notice):
    """The members of some rows are about to give up lifelong pension, at the tariff's price.

    Attributes
    ----------
    rows : slice
        The rows. Every array is by row and path.
    share : float or array
        The part of their pension that they give up.
    worth : array
        What that part is worth to a whole row, on its own mortality and today's curve.
    price : array
        What the row gets for it.
    into : str
        "cash", or the name of the right that the price buys.
    """

    rows: slice
    share: Amount
    worth: Array
    price: Array
    into: str


@attrs.frozen(eq=False)
class RightsExchanged(Notice):
    """The pension that some rows gave up has bought them another right, at the tariff's price.

    Attributes
    ----------
    rows : slice
        The rows.
    tariff_result : array
        By row and path: what the surplus gained, since the right is not worth its price to them.
    """

    rows: slice
    tariff_result: Array


@attrs.frozen(eq=False)
class AdjustingRights(Notice):
    """The value of rights is about to change, at the expense of the surplus.

    Attributes
    ----------
    factor : array or None
        What the value of every right that gets bonus is multiplied by, if the change is so simple.
    """

    factor: Array | None = None


@attrs.frozen(eq=False)
class RightsAdjusted(Notice):
    """The value of rights has changed, and the posting follows.

    Attributes
    ----------
    cause : str
        That of the posting.
    """

    cause: str


@attrs.frozen(eq=False)
class PensionsRecalculated(Notice):
    """A cohort has chosen another age to retire at.

    Attributes
    ----------
    rows : slice
        Its rows.
    before, after : array
        A member's yearly pension, by row and path.
    """

    rows: slice
    before: Array
    after: Array
