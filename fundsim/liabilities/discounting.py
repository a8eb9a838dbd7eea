"""Discounting after tax: a fund that pays tax on its returns must set more aside."""

from typing import Literal

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array, Mask
from fundsim.markets import Curve
from fundsim.markets.supervisors_curve import SupervisorsCurve


@attrs.frozen
class Discounting:
    """How payments are discounted after tax.

    With market price P and yearly zero rate r at maturity m, the discount factor is

    - P^(1 − τ) when the tax is taken off the "price";
    - (1 + (1 − τ)·r)^(−m) when it is taken off the "rate".
    """

    tax_rate: float
    basis: Literal["price", "rate"]
    supervisor: SupervisorsCurve | None = None
    """If there is one, it is applied to every curve first."""

    def factors(self, curve: Curve, maturities: Array) -> Array:
        """Give the discount factors, by maturity and path."""
        return self._factors(self._extrapolated(curve), maturities)

    def _extrapolated(self, curve: Curve) -> Curve:
        return self.supervisor.of(curve) if self.supervisor else curve

    def _factors(self, curve: Curve, maturities: Array) -> Array:
        if self.basis == "price":
            return kernels.discount_factors(*self._taxed_terms(curve, maturities), curve.factors)
        spans = maturities[:, None]
        rates = np.expm1(-np.log(curve.prices(maturities)) / np.where(spans > 0, spans, 1.0))
        return np.exp(-spans * np.log1p((1 - self.tax_rate) * rates))

    def value(
        self, curve: Curve, maturities: Array, payments: Array, is_due: Mask | None = None
    ) -> Array:
        """The present value of payments by maturity and path. Rows not due are all zero."""
        curve = self._extrapolated(curve)
        if self.basis == "price" and len(curve.factors):
            terms = self._taxed_terms(curve, maturities)
            dates = np.arange(len(maturities)) if is_due is None else np.flatnonzero(is_due)
            return kernels.present_value(payments, dates, *terms, curve.factors)
        total = np.zeros(payments.shape[1])
        for due, factor in zip(payments, self._factors(curve, maturities), strict=True):
            total = total + due * factor  # row by row: `sum` would pair terms up on a lone path
        return total

    def common_value(self, curve: Curve, maturities: Array, payments: Array) -> Array:
        """Give the present value of streams that all paths share, by stream and path."""
        curve = self._extrapolated(curve)
        if self.basis == "price":
            terms = self._taxed_terms(curve, maturities)
            return kernels.common_value(payments, *terms, curve.factors)
        return kernels.combine(payments, self._factors(curve, maturities))

    def _taxed_terms(self, curve: Curve, maturities: Array) -> tuple[Array, Array]:
        intercepts, loadings = curve.terms(maturities)
        return (1 - self.tax_rate) * intercepts, (1 - self.tax_rate) * loadings
