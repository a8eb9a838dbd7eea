"""A yield curve on one day."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array


class OneFactor(NamedTuple):
    """Log prices that differ between paths by x·(1 − e^(−am))/a."""

    mean_reversion: float
    reach: float
    """How far x gets from zero within the coming year, on all but a few paths in a million."""


@attrs.frozen(eq=False)
class Curve:
    """Zero-coupon prices on one day, on every path.

    ln P(m) = a(m) + Σ_f b_f(m)·x_f. The terms a and b are the same on all paths, and the few
    factors x differ between them. A curve without factors is the same on every path.
    """

    terms: Callable[[Array], tuple[Array, Array]]
    """A function from maturities in years to a, by maturity, and b, by maturity and factor."""
    factors: Array = attrs.field(factory=lambda: np.empty((0, 1)))
    """The factors x, by factor and path."""
    short_rate: Amount | None = None
    """What cash earns a year, where that is not the curve's own short end."""
    shape: OneFactor | None = None
    """How paths differ from the central curve, if one factor with a known range does it all."""
    may_extrapolate: bool = attrs.field(default=True, kw_only=True)
    """If not, pensions are valued on it as it is, even in a fund that has a supervisor's curve."""

    @classmethod
    def through(cls, rates: Mapping[float, float]) -> "Curve":
        """Make a curve of yearly zero `rates` by maturity, linear between and flat beyond."""
        known, levels = zip(*sorted(rates.items()), strict=True)

        def terms(maturities: Array) -> tuple[Array, Array]:
            logs = -maturities * np.log1p(np.interp(maturities, known, levels))
            return logs, np.empty((len(maturities), 0))

        return cls(terms)

    def prices(self, maturities: Array) -> Array:
        """Give the prices of zero-coupon bonds, by maturity and path."""
        return kernels.discount_factors(*self.terms(maturities), self.factors)

    def zero_rate(self, maturity: float) -> Array:
        """Give the zero rate for a maturity, with yearly compounding."""
        rates: Array = self.prices(np.array([float(maturity)]))[0] ** (-1 / maturity) - 1
        return rates

    def continuous_rate(self, maturity: float) -> Array:
        """Give the zero rate for a maturity, with continuous compounding."""
        (intercept,), (loadings,) = self.terms(np.array([float(maturity)]))
        rate = np.full(self.factors.shape[1], -intercept / maturity)
        for factor in np.flatnonzero(loadings):
            kernels.weighted_sum(rate, -loadings[factor] / maturity, self.factors[factor])
        return rate

    def value(self, maturities: Array, payments: Array) -> Array:
        """Give the value of payments that are the same on all paths, by stream and path."""
        return kernels.common_value(payments, *self.terms(maturities), self.factors)

    def bond_return(self, later: "Curve", years: float, maturity: float) -> Array:
        """Give the return on a zero-coupon bond bought on this curve and sold on a later one."""
        bought = self.prices(np.array([maturity + 0.0]))
        sold = later.prices(np.array([maturity - years]))
        return np.asarray(sold[0] / bought[0] - 1)

    def par_bond(self, later: "Curve", years: float, maturity: int) -> tuple[Array, Array]:
        """Give the return on a bond bought at par with yearly coupons, and its duration then."""
        dates = np.arange(1.0, maturity + 1)
        streams = np.array([np.ones(maturity), dates == maturity, dates])
        annuity, principal, timed = self.value(dates, streams)
        coupon = (1 - principal) / annuity
        annuity, repaid = later.value(dates - years, streams[:2])
        return coupon * annuity + repaid - 1, coupon * timed + maturity * principal

    def cash_return(self, years: float) -> Amount:
        """What money earns until the next step, in a bill that matures then."""
        if isinstance(self.short_rate, np.ndarray):
            return np.expm1(np.log1p(self.short_rate) * years)
        if self.short_rate is not None:
            return math.expm1(math.log1p(self.short_rate) * years)
        intercepts, loadings = self.terms(np.array([years]))
        returns: Array = kernels.discount_factors(-intercepts, -loadings, self.factors)[0] - 1
        return returns if len(self.factors) else float(returns[0])

    def forward(self, years: float) -> "Curve":
        """Give the curve that today's prices imply for a later day."""

        def terms(maturities: Array) -> tuple[Array, Array]:
            intercepts, loadings = self.terms(np.append(maturities + years, years))
            return intercepts[:-1] - intercepts[-1], loadings[:-1] - loadings[-1]

        return attrs.evolve(self, terms=terms)

    def central(self) -> "Curve":
        """The curve on a path whose factors are all zero."""
        return attrs.evolve(self, factors=np.zeros((len(self.factors), 1)))

    def first(self, paths: int | None) -> "Curve":
        """The curve on the first few paths, or on all."""
        return self if paths is None else attrs.evolve(self, factors=self.factors[:, :paths].copy())

    def bumped(self, rise: Callable[[Array], Amount]) -> "Curve":
        """Give the curve with its continuous zero rates raised by an amount for each maturity."""

        def terms(maturities: Array) -> tuple[Array, Array]:
            intercepts, loadings = self.terms(maturities)
            return intercepts - rise(maturities) * maturities, loadings

        return attrs.evolve(self, terms=terms)

    def shifted(self, shift: float) -> "Curve":
        """Give the curve with all its rates, and the short rate, raised by the same amount."""
        short = None if self.short_rate is None else (1 + self.short_rate) * math.exp(shift) - 1
        return attrs.evolve(self.bumped(lambda _: shift), short_rate=short)
