"""How much to hold in the risky portfolio."""

import math
from statistics import NormalDist
from typing import ClassVar, Literal

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, first
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR, parse_period
from fundsim.engine.view import View
from fundsim.markets import Curve
from fundsim.markets.risk import LEAST_VOLATILITY

_LEAST_LOSS = 0.01  # in the bad case. A portfolio that cannot lose would have no limit


@register("risk", "risk-budget")
@attrs.frozen
class RiskBudget:
    """Risk a fraction of the surplus, within the budget, but never less than a floor.

    exposure = max(min(budget, fraction·S), floor·R) / ES. The floor breaks the budget on purpose:
    a fund that takes no risk after a loss never recovers. ES is taken to be at least that of a
    volatility of 0.1% a year.
    """

    fraction: float = setting(0.4, low=0, high=2, doc="Expected shortfall over the surplus.")
    floor: float = setting(0.025, low=0, high=0.2, doc="Least expected shortfall over the reserve.")

    divides_by_risk: ClassVar[bool] = True

    @property
    def risk_floor(self) -> tuple[float, float]:
        return float(self.fraction), float(self.floor)

    def decide(self, fund: View) -> Array:
        exposure = kernels.budgeted_exposure(
            fund.risk_budget,
            fund.surplus,
            fund.reserve,
            fund.shortfall,
            float(self.fraction),
            float(self.floor),
            fund.least_shortfall,
        )
        if fund.tracing:
            self._explain(fund, exposure)
        return exposure

    def _explain(self, fund: View, exposure: Array) -> None:
        shortfall = max(first(fund.shortfall), fund.least_shortfall)
        risk = first(exposure) * shortfall
        limits = {
            "The floor": first(self.floor * fund.reserve),
            "The budget": first(fund.risk_budget),
            "The share of the surplus": first(self.fraction * fund.surplus),
        }
        floor, budget, share = limits.values()
        fund.explain(
            "The fund is to hold {:money} in its portfolio, which is a risk of {:money}. {} binds.",
            exposure,
            risk,
            min(limits, key=lambda limit: abs(limits[limit] - risk)),
        )
        fund.explain(
            "In figures: the risk is {:.0%} of the surplus ({:money}), at most the budget "
            "({:money}), and at least the floor of {:.1%} of the reserve ({:money}); {:money} / an "
            "expected shortfall of {:.2%} = {:money}.",
            self.fraction,
            share,
            budget,
            self.floor,
            floor,
            risk,
            shortfall,
            exposure,
        )


@register("risk", "constant-mix")
@attrs.frozen
class ConstantMix:
    """Hold a fixed share of all assets in the portfolio. A share of 0 is all cash."""

    share: float = setting(low=0, high=5, doc="Exposure over assets.")

    def decide(self, fund: View) -> Array:
        assets = np.maximum(fund.assets, 0)
        exposure = self.share * assets
        fund.explain(
            "The fund is to hold {2:money} in its portfolio, a fixed share of its assets. "
            "In figures: {0:.0%} × {1:money} = {2:money}.",
            self.share,
            assets,
            exposure,
        )
        return exposure


@register("risk", "surplus-multiple")
@attrs.frozen
class SurplusMultiple:
    """Hold a fixed multiple of the surplus in the portfolio, and nothing when it is negative."""

    multiple: float = setting(low=0, high=20, doc="Exposure over the surplus.")

    def decide(self, fund: View) -> Array:
        surplus = np.maximum(fund.surplus, 0)
        exposure = self.multiple * surplus
        fund.explain(
            "The fund is to hold {2:money} in its portfolio, a fixed multiple of its surplus. "
            "In figures: {0:g} × {1:money} = {2:money}.",
            self.multiple,
            surplus,
            exposure,
        )
        return exposure


@register("risk", "constant-volatility")
@attrs.frozen
class ConstantVolatility:
    """Hold what gives the surplus, or the assets, a set volatility by the risk estimate."""

    volatility: float = setting(low=0, high=2, doc="A year.")
    of: Literal["surplus", "assets"] = setting("surplus", doc="What is to have it.")

    divides_by_risk: ClassVar[bool] = True

    def decide(self, fund: View) -> Array:
        base = np.maximum(getattr(fund, self.of), 0)
        estimate = np.maximum(fund.volatility, LEAST_VOLATILITY)
        exposure: Array = self.volatility / estimate * base
        fund.explain(
            "The fund is to hold {3:money} in its portfolio, which gives its {4} a volatility of "
            "{0:.1%}. In figures: {0:.1%} × {1:money} / the portfolio's {2:.1%} = {3:money}.",
            self.volatility,
            base,
            estimate,
            exposure,
            self.of,
        )
        return exposure


@register("risk", "cppi")
@attrs.frozen
class ProportionInsurance:
    """Constant-proportion insurance: a multiple of the assets that lie above a floor."""

    multiple: float = setting(low=0, high=20, doc="Exposure over that cushion.")
    floor: float = setting(1.0, low=0, high=3, doc="As a funding ratio.")
    cap: float = setting(1.0, low=0, high=10, doc="The most exposure, over the assets.")

    def decide(self, fund: View) -> Array:
        cushion = fund.assets - self.floor * fund.reserve
        most = self.cap * fund.assets
        exposure = np.maximum(np.minimum(self.multiple * cushion, most), 0)
        fund.explain(
            "The fund is to hold {3:money} in its portfolio, a multiple of the assets that lie "
            "above its floor. In figures: {0:g} × a cushion of {1:money}, kept from 0 to "
            "{2:money}, is {3:money}.",
            self.multiple,
            cushion,
            most,
            exposure,
        )
        return exposure


@register("risk", "dynamic-equity")
@attrs.frozen
class DynamicEquity:
    """Hold as much as keeps the chance of soon falling below a buffer within a tolerance.

    The rule of Preisel, Jarner and Eliassen (2007). With c the growth of cash and q that of the
    portfolio in the bad case, the limit is (F − 1 − buffer)·c / (F·(c − q)) of the assets. The fund
    sells down to the limit at once, and buys up to the limit less the headroom.
    """

    tolerance: float = setting(0.005, low=1e-6, high=0.2, doc="The chance that is accepted.")
    buffer: float = setting(
        0.1, low=0, high=1, doc="The funding ratio is to stay this far above 1."
    )
    headroom: float = setting(0.05, low=0, high=1, doc="As a share of the assets.")
    buy_limit: float | None = setting(None, low=0, high=1, doc="The most that a review adds.")
    cap: float | None = setting(None, low=0, high=10, doc="The highest share of the assets.")
    horizon: str = setting("quarter", check=parse_period, doc="How far ahead it looks.")
    premium: float = setting(
        0.02, low=-0.2, high=0.2, doc="The mean yearly log return that it expects above Y(10)."
    )

    def decide(self, fund: View) -> Array:
        assets = np.maximum(fund.assets, 1e-12 * fund.reserve)
        held = fund.exposure / assets
        limit = self.limit(fund.funding_ratio, fund.curve, fund.volatility)
        share = self.next_share(limit if fund.is_opening else held, limit)
        fund.explain(
            "The portfolio's share of the assets goes from {3:.1%} to {4:.1%}. In figures: at a "
            "funding ratio of {0:.1%} the limit is {1:.1%} of the assets, and the fund buys up to "
            "that less a headroom of {2:.0%}, within any buy limit and cap.",
            fund.funding_ratio,
            limit,
            self.headroom,
            held,
            share,
        )
        return kernels.select(share == held, fund.exposure, share * assets)

    def limit(self, funding_ratio: Amount, curve: Curve, volatility: Amount) -> Array:
        """Give the largest share of the assets that keeps the risk within the tolerance."""
        drift, spread = self._outlook(curve, volatility)
        loss = 1 - np.exp(drift + NormalDist().inv_cdf(self.tolerance) * spread)
        bearable = np.maximum(1 - (1 + self.buffer) / np.maximum(funding_ratio, 1), 0)
        return np.asarray(bearable / np.maximum(loss, _LEAST_LOSS))

    def next_share(self, held: Amount, limit: Amount) -> Array:
        """Give the share to hold: down to the limit at once, and up to it less the headroom."""
        room = np.clip(limit - self.headroom - held, 0, self.buy_limit)
        return np.asarray(np.clip(np.minimum(held + room, limit), -np.inf, self.cap))

    def short_term_risk(
        self, funding_ratio: float, share: float, curve: Curve, volatility: float
    ) -> float:
        """The chance of falling below the buffer within the horizon."""
        drift, spread = self._outlook(curve, volatility)
        bearable = (1 - (1 + self.buffer) / funding_ratio) / share
        score = -math.inf
        if bearable < 1:
            score = (math.log1p(-bearable) - first(drift)) / first(spread)
        return NormalDist().cdf(score)

    def _outlook(self, curve: Curve, volatility: Amount) -> tuple[Array, Amount]:
        """The mean and the spread of the log return above cash."""
        years = parse_period(self.horizon) / YEAR
        growth = (curve.continuous_rate(10) + self.premium) * years
        return growth - np.log1p(curve.cash_return(years)), volatility * math.sqrt(years)


@register("risk", "fully-invested")
@attrs.frozen
class FullyInvested:
    """Keep all the fund's money in the portfolio. What comes in or goes out is traded at once."""

    orders_a_share: ClassVar[bool] = True

    def decide(self, fund: View) -> Array:
        money = np.maximum(fund.investable, 0)
        fund.explain("The fund keeps all its {:money} invested.", money)
        return money
