"""What real boards do, to set beside what a disciplined one would. They are habits, not advice."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.schedule import lag_setting
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR, parse_lag
from fundsim.engine.view import View
from fundsim.errors import InputError, SettingError

from .hedging import MatchingHedge


def _check_steps(steps: Mapping[float, float]) -> None:
    if not steps or not all(0.3 <= ratio <= 5 for ratio in steps):
        raise InputError('give a share for each of some funding ratios: { "1.1" = 0.8 }.')


@register("risk", "de-risking")
@attrs.frozen
class DeRisking:
    """Take less risk by steps as funding improves, as closed funds often do.

    What leaves the portfolio earns the rate on cash, which with the hedge matches the pensions.
    """

    steps: Mapping[float, float] = setting(
        low=0, high=1, check=_check_steps, doc="The share invested, from each funding ratio up."
    )
    share: float = setting(1.0, low=0, high=1, doc="The share invested below them all.")
    one_way: bool = setting(True, doc="Whether a step is kept when funding falls again.")

    orders_a_share: ClassVar[bool] = True

    def decide(self, fund: View) -> Array:
        ratio = fund.funding_ratio
        if self.one_way:
            ratio = np.maximum(fund.recall("highest", 0.0), ratio)
            fund.remember("highest", ratio)
        share = np.full(len(ratio), self.share)
        for level, invested in sorted(self.steps.items()):
            share = np.where(ratio >= level, invested, share)
        so_far = " at its highest" if self.one_way else ""
        fund.explain("With funding of {:.1%}{}, {:.0%} is to be invested.", ratio, so_far, share)
        return np.asarray(share * np.maximum(fund.investable, 0))


@register("risk", "sell-after-loss")
@attrs.frozen
class SellAfterLoss:
    """Stay fully invested until funding has fallen far, then sell, and come back late.

    This is often feared of boards, but American plans show no clear sign of it. The defaults are
    assumed. A bonus does not count as a fall.
    """

    fall: float = setting(
        0.1, low=0.001, high=1, doc="In the funding ratio, as a share of its peak."
    )
    share: float = setting(0.6, low=0, high=1, doc="What stays invested after that.")
    wait: str = lag_setting("2 years", "Until the fund is fully invested again.")

    orders_a_share: ClassVar[bool] = True

    def decide(self, fund: View) -> Array:
        value = fund.funding_ratio * fund.pension_index
        back_in = fund.recall("back in", -1.0)
        was_out = fund.recall("is out", 0.0) > 0
        # It measures the next fall from the day that it comes back.
        peak = np.where(was_out, value, np.maximum(fund.recall("peak", 0.0), value))
        sells = value < (1 - self.fall) * peak
        back_in = np.where(sells, fund.years + parse_lag(self.wait) / YEAR, back_in)
        is_out = fund.years < back_in - 1e-9
        fund.remember("peak", peak)
        fund.remember("back in", back_in)
        fund.remember("is out", np.where(is_out, 1.0, 0.0))
        share = np.where(is_out, self.share, 1.0)
        if fund.tracing and was_out[0] and is_out[0]:
            fund.explain("The fund stays out for {:.1f} more years.", back_in - fund.years)
        else:
            fund.explain("Funding is {:.1%} off its peak.", 1 - value / peak)
        fund.explain("{:.0%} is to be invested.", share)
        return np.asarray(share * np.maximum(fund.investable, 0))


@register("hedge", "follow-rates")
@attrs.frozen(slots=False)
class FollowRates(MatchingHedge):
    """Hedge more as rates rise, from `ratio` at the opening.

    ABP hedged 19% in March 2020 and 59% in September 2023, which is about 12 points for each point
    of the 20-year rate.
    """

    slope: float = setting(12.0, low=0, high=100, doc="Points of hedge for each point of the rate.")
    maturity: int = setting(20, low=1, high=60, doc="That of the rate that is followed.")
    lowest: float = setting(0.0, low=0, high=2, doc="The least that is hedged.")
    highest: float = setting(1.0, low=0, high=2, doc="The most that is hedged.")

    def __attrs_post_init__(self) -> None:
        if not self.lowest <= self.ratio <= self.highest:
            bounds = f"from lowest ({self.lowest:g}) to highest ({self.highest:g})"
            raise SettingError("ratio", f"is {self.ratio:g}, but must be {bounds}.")

    @property
    def moves_with_reserve(self) -> bool:
        return False

    def _ratio(self, fund: View) -> Amount:
        rate = fund.curve.zero_rate(self.maturity) + np.zeros_like(fund.reserve)
        opening = fund.recall("opening rate", rate)
        fund.remember("opening rate", opening)
        fund.explain("The {}-year rate has moved by {:+.2%}.", self.maturity, rate - opening)
        return np.clip(self.ratio + self.slope * (rate - opening), self.lowest, self.highest)
