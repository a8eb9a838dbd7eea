"""How much of the guarantees to hedge, and with what.

A rule decides the amount that is covered. Its `gain` is what its instruments earned above cash
for each unit of that. They are struck afresh at each market move, to match the guarantees'
sensitivity to rates. A rule without `gain` matches every payment.
"""

import math
from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, ratio_or, total
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.engine.view import View
from fundsim.markets import Curve
from fundsim.markets.rates import check_rising

_BUMP = 1e-7


@attrs.frozen
class RateMove:
    """A market move, as a hedge meets it."""

    before: Curve
    after: Curve
    years: float
    cash: Amount
    _value: Callable[[Curve], Array]
    _base: Array

    def instant_growth(self) -> Array:
        """The guarantees' return if the curve went from `before` to `after` in no time."""
        return ratio_or(1.0, self._value(self.after), self._base) - 1

    def duration(self, shape: Callable[[Array], Array] = np.ones_like) -> Array:
        """The guarantees' relative loss for each unit that rates rise, in a shape by maturity."""
        bumped = self.before.bumped(lambda maturities: _BUMP * shape(maturities))
        return (1 - self._value(bumped) / self._base) / _BUMP


@register("hedge", "none")
@attrs.frozen
class NoHedge:
    """The surplus bears every change in rates."""

    moves_with_reserve: ClassVar[bool] = True

    def decide(self, fund: View) -> float:
        return 0.0


@register("hedge", "match")
@attrs.frozen(slots=False)
class MatchingHedge:
    """A swap that receives the return on the guarantees and pays the short rate."""

    ratio: float = setting(1.0, low=0, high=2, doc="The share of the guarantees that is hedged.")
    immunise: bool = setting(
        False, doc="Multiplies that by the funding ratio, which rates then leave unmoved."
    )
    counts_bonds: bool = setting(
        False, doc="Whether the portfolio's bonds count towards it, so that swaps cover the rest."
    )
    basis_risk: float = setting(
        0.0, low=0, high=0.02, doc="Yearly volatility of the hedge's rates less the discount curve."
    )
    basis_reversion: float = setting(
        0.5, low=0.001, high=10, doc="How fast that gap closes, a year."
    )

    @property
    def moves_with_reserve(self) -> bool:
        """Whether market moves leave it on target, so that only flows call for a trade."""
        return not (self.immunise or self.counts_bonds)

    def decide(self, fund: View) -> Array:
        ratio = self._ratio(fund)
        if self.immunise:
            ratio = ratio * np.maximum(fund.funding_ratio, 0)
        if not self.counts_bonds:
            fund.explain("The hedge covers {:.0%} of the guarantees.", ratio)
            return ratio * fund.guarantees
        cover = fund.bond_cover
        fund.explain(
            "{:.0%} of the guarantees is to be covered, and the bonds cover {:.0%}.",
            ratio,
            ratio_or(0.0, cover, fund.guarantees),
        )
        return np.maximum(ratio * fund.guarantees - cover, 0)

    def _ratio(self, fund: View) -> Amount:
        return self.ratio

    def next_basis(self, basis: Amount, years: float, shock: Array) -> Array:
        """Move the gap between the hedge's rates and the discount curve on by a step."""
        kept = math.exp(-self.basis_reversion * years)
        spread = self.basis_risk * math.sqrt((1 - kept**2) / (2 * self.basis_reversion))
        return kept * basis + spread * shock


@register("hedge", "par-swap")
@attrs.frozen(slots=False)
class ParSwap(MatchingHedge):
    """A receiver swap at par with yearly coupons, rolled at each market move."""

    maturity: int = setting(30, low=1, high=60, doc="In years.")

    def gain(self, move: RateMove) -> Array:
        earned, duration = move.before.par_bond(move.after, move.years, self.maturity)
        return move.duration() / duration * (earned - move.cash)


@register("hedge", "bonds")
@attrs.frozen(slots=False)
class LeveredBonds(ParSwap):
    """Government bonds at par, bought with borrowed cash."""

    maturity: int = setting(10, low=1, high=60, doc="In years.")
    multiple: float | None = setting(
        None, low=0, high=10, doc="Bonds over the amount covered, if not to match its duration."
    )

    def gain(self, move: RateMove) -> Array:
        if self.multiple is None:
            return super().gain(move)
        earned, _ = move.before.par_bond(move.after, move.years, self.maturity)
        return self.multiple * (earned - move.cash)


@register("hedge", "key-rates")
@attrs.frozen(slots=False)
class KeyRates(MatchingHedge):
    """Zero-coupon swaps that match the guarantees' sensitivity to each of a few rates."""

    maturities: tuple[float, ...] = setting(
        (2.0, 5.0, 10.0, 20.0, 30.0), low=1, high=100, doc="The keys."
    )

    def __attrs_post_init__(self) -> None:
        check_rising(self.maturities)

    def gain(self, move: RateMove) -> Array:
        def of_key(maturity: float, heights: Array) -> Array:
            duration = move.duration(lambda at: np.interp(at, self.maturities, heights))
            earned = move.before.bond_return(move.after, move.years, maturity)
            return duration / maturity * (earned - move.cash)

        return total(map(of_key, self.maturities, np.eye(len(self.maturities))))
