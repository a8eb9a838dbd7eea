"""What the risky portfolio is made of."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Protocol

import attrs
import numpy as np

from fundsim.assets import Rebalancing
from fundsim.core.arrays import Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.errors import InputError, SettingError


class Portfolio(Protocol):
    """What a rule for the make-up of the risky portfolio must offer."""

    @property
    def assets(self) -> tuple[str, ...]: ...

    def allocate(self, covariance: Array) -> Array:
        """A weight for each asset, from the forecast covariance of their yearly excess returns."""


@attrs.frozen(slots=False)
class _Levered:
    volatility: float | None = setting(
        None, low=0.001, high=1, doc="If given, it is levered to this forecast yearly volatility."
    )
    window_years: int = setting(3, low=1, high=30, doc="On history, how far back forecasts look.")
    rebalancing: Rebalancing = setting(Rebalancing())

    @property
    def needs_forecast(self) -> bool:
        return self.volatility is not None

    def _levered(self, weights: Array, covariance: Array) -> Array:
        if self.volatility is None:
            return weights
        variance = weights @ covariance @ weights
        if not variance > 1e-12:
            raise SettingError("portfolio.volatility", "cannot be reached: the mix has no risk.")
        return np.asarray(weights * self.volatility / np.sqrt(variance))


@attrs.frozen(slots=False)
class _Weighted(_Levered):
    if TYPE_CHECKING:

        @property
        def weights(self) -> Mapping[str, float]: ...

    def __attrs_post_init__(self) -> None:
        if self.needs_forecast and not any(self.weights.values()):
            raise SettingError("volatility", "cannot be reached with cash alone. Leave it out.")

    @property
    def assets(self) -> tuple[str, ...]:
        return tuple(self.weights)

    def allocate(self, covariance: Array) -> Array:
        return self._levered(np.array([*self.weights.values()], float), covariance)


@register("portfolio", "mix")
@attrs.frozen(slots=False)
class Mix(_Weighted):
    """Fixed weights. What they leave is in cash, and what exceeds 1 is borrowed."""

    weights: Mapping[str, float] = setting(low=-10, high=10, doc="By asset.")


@register("portfolio", "cash")
@attrs.frozen(slots=False)
class Cash(_Weighted):
    """Cash alone."""

    weights: ClassVar[Mapping[str, float]] = {}


@register("portfolio", "equity")
@attrs.frozen(slots=False)
class Equity(_Weighted):
    """Shares alone."""

    weights: ClassVar[Mapping[str, float]] = {"equity": 1.0}


@register("portfolio", "60-40")
@attrs.frozen(slots=False)
class SixtyForty(_Weighted):
    """60% in shares and 40% in bonds."""

    weights: ClassVar[Mapping[str, float]] = {"equity": 0.6, "bonds": 0.4}


def _check_shares(shares: Mapping[str, float]) -> None:
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise InputError(f"they sum to {sum(shares.values()):g}, and must sum to 1.")


@register("portfolio", "risk-parity")
@attrs.frozen(slots=False)
class RiskParity(_Levered):
    """Each asset contributes a stated share of the variance: wᵢ·(Σw)ᵢ / w′Σw."""

    volatility: float | None = setting(low=0.001, high=1, doc="The forecast yearly volatility.")
    risk_shares: Mapping[str, float] = setting(
        low=0.001, high=1, check=_check_shares, doc="By asset."
    )

    @property
    def assets(self) -> tuple[str, ...]:
        return tuple(self.risk_shares)

    def allocate(self, covariance: Array) -> Array:
        shares = np.array([*self.risk_shares.values()])
        variances = np.diag(covariance)
        if variances.min() < 1e-12:
            riskless = self.assets[int(np.argmin(variances))]
            raise SettingError(
                "portfolio.risk_shares", f'has "{riskless}", which has no risk here.'
            )
        weights = np.sqrt(shares / variances)
        for _ in range(1000):  # Newton's method on w′Σw/2 − Σ sᵢ·ln wᵢ, damped to stay positive
            slope = covariance @ weights - shares / weights
            move = np.linalg.solve(covariance + np.diag(shares / weights**2), slope)
            largest = np.abs(move / weights).max()
            weights = weights - move / (1 + largest)
            if largest < 1e-10:
                return self._levered(weights, covariance)
        raise SettingError("portfolio.risk_shares", "cannot be met: the assets cancel one another.")
