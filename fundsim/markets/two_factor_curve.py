"""A curve that can twist: the two-factor Gaussian model, G2++."""

import functools
import math
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR
from fundsim.markets.curves import Curve
from fundsim.markets.rates import FittedCurve
from fundsim.markets.shocks import Step


@register("curve", "g2")
@attrs.frozen(slots=False)
class TwoFactorGaussian(FittedCurve):
    """Two Gaussian factors around the opening curve, so short and long rates can move apart.

    A slow factor is as in Hull-White. It takes the shock "rates", and the risk premium. A fast one
    mostly moves the short end. With B(m) the factors' durations and y(t) their covariance,

        P_t(m) = P_0(t + m)/P_0(t) · exp(−B(m)·x − B(m)·y(t)·B(m)/2)

    The step is exact: with λ = 0, every bond earns what cash earns on average.
    """

    fast_reversion: float = setting(0.5, low=0.001, high=5, doc="The fast factor's speed a year.")
    fast_volatility: float = setting(0.01, low=0, high=0.05, doc="The fast factor's, a year.")
    correlation: float = setting(-0.7, low=-1, high=1, doc="Between the two factors' shocks.")

    @property
    def is_random(self) -> bool:
        return self.volatility > 0 or self.fast_volatility > 0

    def without_premia(self) -> "TwoFactorGaussian":
        return attrs.evolve(self, risk_premium=0.0)

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        slow = fast = np.zeros(1)
        for step in steps:
            if step.ticks:
                began = (step.tick - step.ticks) / YEAR
                span = self._durations(step.years)
                kept = np.exp(-self._speeds * step.years)
                convexity = self._covariance(began) @ span
                (own, shared), (_, other) = self._covariance(step.years)
                via_slow = shared / math.sqrt(own) if own else 0.0
                shock = step.normal("rates") - self.risk_premium * math.sqrt(step.years)
                twist = math.sqrt(max(other - via_slow**2, 0)) * step.normal("twist")
                slow = kept[0] * (slow + convexity[0]) + math.sqrt(own) * shock
                fast = kept[1] * (fast + convexity[1]) + via_slow * shock + twist
            else:
                slow = fast = np.zeros(step.paths)
            yield Curve(functools.partial(self._terms, step.tick / YEAR), np.array([slow, fast]))

    @property
    def _speeds(self) -> Array:
        return np.array([self.mean_reversion, self.fast_reversion], float)

    def _durations(self, maturity: float | Array) -> Array:
        return np.asarray(-np.expm1(-self._speeds * maturity) / self._speeds)

    def _covariance(self, time: float) -> Array:
        spreads = np.array([self.volatility, self.fast_volatility])
        speeds = self._speeds
        links = np.array([[1, self.correlation], [self.correlation, 1]])
        decay = np.add.outer(speeds, speeds)
        return np.asarray(links * np.outer(spreads, spreads) * -np.expm1(-decay * time) / decay)

    def _terms(self, time: float, maturities: Array) -> tuple[Array, Array]:
        durations = self._durations(maturities[:, None])
        convexity = np.einsum("mi,ij,mj->m", durations, self._covariance(time), durations) / 2
        return self._foreseen(time, maturities) - convexity, -durations
