"""A sponsor's promise, a lump sum at retirement, and the terms of a solidarity contract."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Array, ratio_or, total
from fundsim.core.formatting import counted
from fundsim.core.registry import register
from fundsim.core.schedule import Days, Schedule, every_setting, lag_setting
from fundsim.core.settings import choice, setting
from fundsim.core.ticks import YEAR, parse_period
from fundsim.core.words import WITHOUT_A_BONUS, Words
from fundsim.errors import SettingError


@attrs.frozen
class Sponsorship(Schedule):
    """An employer stands behind the fund. Each valuation sets what it pays until the next one does.

    All that it pays beyond the members' regular contributions is counted apart.
    """

    every: str = every_setting(
        "3 years", "How often the fund is valued. It also is at the opening."
    )
    lag: str = lag_setting("15 months", "From the day that is valued until a new plan applies.")
    target: float = setting(1.0, low=0.5, high=2, doc="The funding ratio that a plan aims at.")
    recovery_years: int = setting(10, low=1, high=40, doc="A deficit is paid off monthly in these.")
    cap: float | None = setting(
        None, low=0, high=1, doc="The most a year, over the valued reserve."
    )
    pays_for_accrual: bool = setting(
        True, doc="Whether it pays what new rights cost beyond contributions."
    )
    holiday_above: float | None = setting(
        None, low=1, high=5, doc="Above this ratio, it pays nothing."
    )
    share: float = setting(0.67, low=0, high=1, doc="Its part of the regular contributions.")
    default_chance: float = setting(
        0.0, low=0, high=1, doc="A year. Pensions are then cut to what the assets buy."
    )

    @property
    def words(self) -> Words:
        years = counted(self.recovery_years, "year")
        return Words(
            about=f"A sponsor pays off any shortfall from a funding ratio of "
            f"{100 * self.target:.4g}% over {years}.",
            figures=("sponsor_cost", "sponsor_worst_year_p95"),
            causes={
                "funding valuation": (
                    "The assets are compared with the funding target, to settle what the sponsor "
                    "is to pay."
                ),
                "recovery plan": (
                    "The plan that was agreed at the last funding valuation now begins."
                ),
                "sponsor's payment": (
                    "The sponsor pays what was agreed after the last funding valuation: the "
                    "instalments on any deficit, and any cost of new pension that falls to it, "
                    "less any holiday."
                ),
                "default": (
                    "The sponsor has failed, as it can by chance in any year. Nobody is left to "
                    "pay off a deficit, so pensions can be no more than the assets buy."
                ),
            },
        )


@attrs.frozen
class LumpSumTerms:
    """Members can take a part of their pension in cash on retiring, at the tariff's price."""

    share: float = setting(low=0, high=1, doc="Of the pension, for one who takes it.")
    take_up: float | Mapping[str, float] = setting(
        1.0, low=0, high=1, doc="The share of members who do: one, or one for each group."
    )

    @property
    def words(self) -> Words:
        share = f"{100 * self.share:.4g}%"
        return Words(
            about=f"Members can take {share} of their pension in cash on retiring.",
            causes={
                "lump sums at retirement": (
                    "Members who retire may give up a part of their pension for its price in cash."
                ),
            },
        )


class Claims(NamedTuple):
    """What a rule for paying out of a solidarity reserve is shown. Arrays are by row and path."""

    reserve: Array
    assets: Array
    years: float
    """The years since the last allocation."""
    capitals: Array
    falls: Array
    """The pension that each row would lose until the next allocation."""


@register("payout", "ladder")
@attrs.frozen
class PayoutLadder:
    """A share of the reserve is handed out each year by capital, and more when it is full."""

    steps: Mapping[float, float] = setting(
        {0: 1 / 15, 0.05: 1 / 10, 0.1: 1 / 5},
        low=0,
        high=1,
        doc="That share, from each size of the reserve over the assets.",
    )

    def decide(self, claims: Claims) -> tuple[Array, float]:
        share = np.zeros(len(claims.reserve))
        for size, yearly in sorted(self.steps.items()):
            share = np.where(claims.reserve >= size * claims.assets, yearly, share)
        paid = claims.reserve * (1 - (1 - share) ** claims.years)
        return claims.capitals * ratio_or(0.0, paid, total(claims.capitals)), 0.0


@register("payout", "top-up")
@attrs.frozen
class PayoutTopUp:
    """The reserve pays what pensions would fall by, one period at a time."""

    limit: float = setting(0.25, low=0, high=1, doc="The most of the reserve that a year may use.")

    def decide(self, claims: Claims) -> tuple[Array, Array]:
        most = claims.reserve * (1 - (1 - self.limit) ** claims.years)
        averted = np.minimum(ratio_or(0.0, most, total(claims.falls)), 1)
        return claims.falls * averted, averted


@attrs.frozen
class SolidarityReserve:
    """It starts empty, is never negative, and gets what contributions do not buy."""

    opening_share: float = setting(
        0.0, low=0, high=0.15, doc="Of the assets, set aside at the start."
    )
    excess_share: float = setting(0.1, low=0, high=1, doc="Its part of a positive excess return.")
    loss_share: float = setting(0.1, low=0, high=1, doc="And of a negative one, while it lasts.")
    cap: float = setting(
        0.15, low=0, high=1, doc="Of the assets. The rest joins the excess return."
    )
    payout: Any = choice("payout", PayoutLadder())


@attrs.frozen
class Solidarity(Days):
    """Each cohort has a capital and no guarantee. The fund's whole return is shared out by age.

    A capital earns a protection return, and then its part of what is left: the excess return.
    """

    every: str = every_setting("year", "How often returns are allocated and pensions are reset.")
    starts: datetime.date | None = setting(
        None,
        doc="Old rights are converted at the close before this day. By default, at the opening.",
    )
    conversion_years: float = setting(
        10.0,
        low=0,
        high=40,
        doc="Payments this far off get a full share of the surplus, and nearer ones less.",
    )
    compensation: float | Mapping[float, float] = setting(
        0.0,
        low=0,
        high=10,
        doc="Capital for active members at the conversion, over a year's pay: one, or by age.",
    )
    protection: float | Mapping[float, float] = setting(
        0.4,
        low=0,
        high=1,
        doc="The share of a cohort's rate risk that is protected: one, or by age.",
    )
    exposure: float | Mapping[float, float] = setting(
        1.0, low=0, high=50, doc="To the excess return, for each 1 of capital: one, or by age."
    )
    counts_future_premiums: bool = setting(
        False, doc="Whether their value counts as capital there."
    )
    worst_return: float = setting(
        -0.5, low=-0.99, high=0, doc="No cohort's excess return is lower."
    )
    spreading_years: int = setting(1, low=1, high=10, doc="For a change in a pension in payment.")
    reserve: SolidarityReserve = setting(SolidarityReserve())

    @property
    def words(self) -> Words:
        since = f"From {self.starts}, each" if self.starts else "Each"
        return Words(
            about=f"{since} generation has its own capital, and no pension is guaranteed. The "
            "fund's return is shared out by age, and a solidarity reserve evens out bad years.",
            terms={**WITHOUT_A_BONUS, "reserve": "members' capital"},
            figures=(
                "real_pension_median",
                "real_pension_p05",
                "cut_year_share",
                "reserve_dry_chance",
            ),
            charts=("real_pension", "bonus"),
            reward="real_pension_median",
            risk="cut_year_share",
            causes={
                "change of contract": (
                    "The solidarity contract begins. The assets are divided between each "
                    "generation's capital and the solidarity reserve."
                ),
                "allocation": (
                    "The fund's return since it was last shared out belongs to the members. Each "
                    "generation gets a protection return and its share of the rest, by age, and "
                    "its pension becomes what its capital buys."
                ),
            },
        )

    def __attrs_post_init__(self) -> None:
        if self.every.lower() in ("never", "once", "step"):
            raise SettingError("every", 'must be a period, such as "year" or "month".')
        if self.spreading_years > 1 and parse_period(self.every) != YEAR:
            raise SettingError("spreading_years", 'needs every = "year".')
        exposures = (
            self.exposure.values() if isinstance(self.exposure, Mapping) else [self.exposure]
        )
        if not any(exposures):
            raise SettingError(
                "exposure", "is 0 at every age, so nobody would bear the excess return."
            )
