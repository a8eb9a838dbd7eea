"""A curve for valuing pensions, which follows the market only up to some maturity."""

import functools
import math
from typing import Literal

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array
from fundsim.core.settings import setting
from fundsim.errors import SettingError
from fundsim.markets.curves import Curve

_NODES = (1 - np.cos(np.pi * np.arange(10) / 9)) / 2  # Chebyshev's, from 0 to 1
_LEAST_LEFT = 0.05  # of the price that the ultimate rate alone would give


@attrs.frozen
class SupervisorsCurve:
    """The liabilities are valued on market rates up to a maturity, and on a rule beyond it.

    The rule is applied afresh after every move. Hedges are sized and priced on the market.
    """

    beyond: int = setting(low=2, high=100, doc="The last maturity that follows the market.")
    extrapolation: Literal["fixed", "last-forward", "smith-wilson"] = setting(
        doc="Use a fixed forward rate, hold the last one, or converge from that to a fixed one."
    )
    ultimate_rate: float | None = setting(
        None, low=-0.02, high=0.1, doc="That fixed forward rate, yearly."
    )
    alpha: float | None = setting(
        None, low=0.05, high=2, doc="Smith-Wilson's speed of convergence."
    )
    forward_from: int | None = setting(
        None, low=0, high=99, doc="The last forward rate runs from here. By default, a year before."
    )

    def __attrs_post_init__(self) -> None:
        needed = {"fixed": ["ultimate_rate"], "smith-wilson": ["ultimate_rate", "alpha"]}
        allowed = needed.get(self.extrapolation, ["forward_from"])
        for key in ("ultimate_rate", "alpha", "forward_from"):
            is_given = getattr(self, key) is not None
            if is_given and key not in allowed:
                raise SettingError(key, f'has no effect with "{self.extrapolation}".')
            if not is_given and key in needed.get(self.extrapolation, ()):
                raise SettingError(key, f'is missing, and "{self.extrapolation}" needs it.')
        if (self.forward_from or 0) >= self.beyond:
            raise SettingError("forward_from", f"must be below beyond ({self.beyond}).")

    def of(self, market: Curve) -> Curve:
        """Give the curve that pensions are discounted on, when the market's is this."""
        return _extrapolated(self, market) if market.may_extrapolate else market

    @property
    def in_words(self) -> str:
        ultimate = f"{100 * (self.ultimate_rate or 0):.4g}%"
        rule = {
            "fixed": f"has a forward rate of {ultimate}",
            "last-forward": "holds the last forward rate",
            "smith-wilson": f"converges to a forward rate of {ultimate}",
        }[self.extrapolation]
        return f"follows the market for {self.beyond} years and then {rule}"


@functools.lru_cache(maxsize=4)
def _extrapolated(rule: SupervisorsCurve, market: Curve) -> Curve:
    last = float(rule.beyond)
    force = math.log1p(rule.ultimate_rate or 0.0)

    def at_the_ultimate_rate(maturities: Array) -> tuple[Array, Array]:
        intercepts, loadings = market.terms(np.minimum(maturities, last))
        return intercepts - force * np.maximum(maturities - last, 0), loadings

    def at_the_last_forward(maturities: Array) -> tuple[Array, Array]:
        first = last - 1 if rule.forward_from is None else float(rule.forward_from)
        intercepts, loadings = market.terms(np.append(np.minimum(maturities, last), [first, last]))
        spans = np.maximum(maturities - last, 0) / (last - first)
        return (
            intercepts[:-2] + spans * (intercepts[-1] - intercepts[-2]),
            loadings[:-2] + spans[:, None] * (loadings[-1] - loadings[-2]),
        )

    if rule.extrapolation == "last-forward":
        return Curve(at_the_last_forward, market.factors)
    fixed = Curve(at_the_ultimate_rate, market.factors)
    return _converging(fixed, last, force, rule.alpha) if rule.alpha else fixed


def _converging(fixed: Curve, last: float, force: float, alpha: float) -> Curve:
    """Turn a curve that jumps to its ultimate rate into Smith and Wilson's, on yearly prices.

    Beyond the last maturity L, their price is the `fixed` one times 1 + z·s, where s = 1 −
    e^(−α(m − L)), and z differs between paths. The log of that is interpolated in s, so its values
    at a few nodes serve as more factors.
    """
    years = np.arange(1.0, last + 1)
    grown = fixed.prices(years) * np.exp(force * years)[:, None]
    gap = kernels.combine(_wilson_weights(last, alpha), grown - 1)[0] / grown[-1]
    at_nodes = np.log1p(np.maximum(gap, _LEAST_LEFT - 1) * _NODES[1:, None])

    def terms(maturities: Array) -> tuple[Array, Array]:
        intercepts, loadings = fixed.terms(maturities)
        weights = _between_nodes(-np.expm1(-alpha * np.maximum(maturities - last, 0)))
        if not len(fixed.factors):
            return intercepts + weights @ at_nodes[:, 0], loadings
        return intercepts, np.hstack([loadings, weights])

    if not len(fixed.factors):
        return Curve(terms)
    return Curve(terms, np.vstack([fixed.factors, at_nodes]))


@functools.lru_cache(maxsize=4)
def _wilson_weights(last: float, alpha: float) -> Array:
    """Give the row that turns yearly prices into the change that is left beyond the last."""
    years = np.arange(1.0, last + 1)
    short = np.minimum.outer(years, years)
    long = np.maximum.outer(years, years)
    wilson = alpha * short - np.exp(-alpha * long) * np.sinh(alpha * short)
    return np.linalg.solve(wilson, math.exp(-alpha * last) * np.sinh(alpha * years))[None]


def _between_nodes(places: Array) -> Array:
    """Give Lagrange's weights by place and node. The first node's value is 0, so it has none."""
    columns = []
    for node in _NODES[1:]:
        others = _NODES[node != _NODES]
        columns.append(np.prod((places[:, None] - others) / (node - others), axis=1))
    return np.column_stack(columns)
