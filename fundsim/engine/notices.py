"""Messages between the engine's own parts, which agents of users neither send nor receive.

Some come before the books have changed. An agent that acted on them would know the future.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from fundsim.core.arrays import Amount, Array
from fundsim.engine.accounts import AnyAccount
from fundsim.markets import Move
from fundsim.messages import Announcement


@attrs.frozen(eq=False)
class MarketMoving(Announcement):
    """A move is about to be posted."""

    move: Move
    month_log_returns: Sequence[Array]
    """The portfolio's log returns above cash, in the months that the move completes."""


@attrs.frozen(eq=False)
class AboutToTrade(Announcement):
    """The dealer is about to bring the exposure to this amount."""

    exposure: Amount


@attrs.frozen(eq=False)
class Payday(Announcement):
    """The pensions of this month from the opening are about to be paid."""

    month: int


@attrs.frozen(eq=False)
class RightsBought(Announcement):
    """The members of some rows have paid in. Arrays are by row and path."""

    rows: slice
    amounts: Mapping[str, Array]
    """What each of them got, by the name of the right."""
    paid: Array
    bonus_contribution: Array
    tariff_result: Array

    @property
    def worth(self) -> Array:
        """What all the members of a row got for it."""
        return self.paid - self.bonus_contribution - self.tariff_result


@attrs.frozen(eq=False)
class RightsPaidOut(Announcement):
    """The members of one row have had a lump sum."""

    row: int
    amount: Array


@attrs.frozen(eq=False)
class AdjustingRights(Announcement):
    """The value of rights is about to change, at the expense of the surplus."""


@attrs.frozen(eq=False)
class RightsAdjusted(Announcement):
    """It has changed, and the posting follows."""

    cause: str


@attrs.frozen(eq=False)
class PensionsRecalculated(Announcement):
    """A cohort has chosen another age to retire at. The pensions are by row and path."""

    rows: slice
    before: Array
    after: Array


@attrs.frozen(eq=False)
class Sounding(Announcement):
    """Asks the risk manager what it would order on seeing a `View`."""

    report: Any


@attrs.frozen(eq=False)
class SettlingHedge(Announcement):
    """The swap has just paid its notional times this return into cash."""

    notional: Array
    swap_return: Amount


@attrs.frozen(eq=False)
class HedgeSounding(Announcement):
    """Asks the hedger for the amount that it means to cover, and its loss on each unit of that if
    rates rose by each of these."""

    rises: Sequence[float]


@attrs.frozen(eq=False)
class CashCall(Announcement):
    """Asks the cash manager to raise an amount for an account."""

    amount: Array
    account: AnyAccount


@attrs.frozen(eq=False)
class CashRaised(Announcement):
    """A part of a call is no longer on its way: it has arrived, or no source had it."""

    account: AnyAccount
    arrived: Amount
    unmet: Amount


@attrs.frozen(eq=False)
class ForcedSale(Announcement):
    """Asks the dealer to sell up to an amount at once. It answers with what it has sold."""

    amount: Array
    is_illiquid: bool


@attrs.frozen(eq=False)
class SurplusSharedOut(Announcement):
    """The surplus has become the members' capital, so none is left for a bonus."""


@attrs.frozen(eq=False)
class LeftToSponsor(Announcement):
    """The fund is about to be wound up, and its sponsor gets the surplus or bears the deficit."""
