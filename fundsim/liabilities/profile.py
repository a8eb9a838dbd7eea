"""Liabilities whose payments keep the same shape for ever, as in a fund in its steady state."""

import functools
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR
from fundsim.errors import SettingError
from fundsim.liabilities.book import Book, LiabilityAssumptions
from fundsim.liabilities.key_dates import STENCIL, interpolation, key_years
from fundsim.markets import Curve, Economy, Move


@register("liabilities", "profile")
@attrs.frozen
class PaymentProfile:
    """A reserve that earns the return of a fixed profile of yearly payments.

    Over a step Δ it returns Σ cₖ·D′(k − Δ) / Σ cₖ·D(k) − 1, as in Japhetson and Svenstrup (2023).
    """

    reserve: float = setting(low=1e-6, high=1e15, doc="At the opening.")
    shape: tuple[float, ...] = setting(low=0, doc="Relative payments in 1, 2, 3… years.")
    pensions: float = setting(0.0, low=0, doc="Paid a year, before any bonus.")
    contributions: float = setting(0.0, low=0, doc="Received a year.")
    guarantee_share: float = setting(0.8, low=0, high=1, doc="Of contributions, to the reserve.")

    pays_pensions: ClassVar[bool] = True

    @property
    def has_contributors(self) -> bool:
        return self.contributions > 0

    def check(self, terms: LiabilityAssumptions) -> None:
        if not any(self.shape):
            raise SettingError("liabilities.shape", "has no payment. Give one above zero.")

    def open(self, terms: LiabilityAssumptions, paths: int) -> Book:
        return _ProfileBook(self, terms)


class _ProfileBook(Book):
    def __init__(self, model: PaymentProfile, terms: LiabilityAssumptions) -> None:
        self._model = model
        self._discounting = terms.discounting
        self._instalment = terms.payments.months_apart / 12
        self._latest: tuple[Curve, Array] | None = None

    def opening_reserve(self, curve: Curve) -> float:
        return self._model.reserve

    def growth(self, move: Move, economy: Economy, guarantees: Array) -> Array:
        before = self.value(move.curve_before, 0.0)
        after, afresh = self._values(economy.curve, (move.ticks / YEAR, 0.0))
        self._latest = economy.curve, afresh
        return np.broadcast_to(after / before - 1, guarantees.shape).copy()

    def value(self, curve: Curve, now: float) -> Array:
        if self._latest and self._latest[0] is curve:
            return self._latest[1]
        return np.asarray(self._values(curve, (0.0,))[0])

    def value_after(self, years: float, curve: Curve, now: float) -> Array:
        return np.asarray(self._values(curve, (years,))[0])

    def pay(self, curve: Curve, month: int) -> Amount:
        return self._model.pensions * self._instalment * self.raised_by

    def collect(self) -> tuple[float, float]:
        received = self._model.contributions * self._instalment
        return received * self._model.guarantee_share, received * (1 - self._model.guarantee_share)

    def _values(self, curve: Curve, elapsed: tuple[float, ...]) -> Array:
        """Value the profile after each of these times, with its payments moved onto key dates."""
        keys, dates, weights = _on_key_dates(self._model.shape, elapsed)
        central = self._discounting.factors(curve.central(), np.append(dates, keys))[:, 0]
        by_date = central[: dates.size].reshape(dates.shape)
        by_key = central[dates.size :]
        payments = np.einsum("skd,sd->sk", weights, by_date) / by_key
        return self._discounting.common_value(curve, keys, payments)


@functools.lru_cache(maxsize=16)
def _on_key_dates(
    shape: tuple[float, ...], elapsed: tuple[float, ...]
) -> tuple[Array, Array, Array]:
    """The keys, the dates by time elapsed, and each payment's part on each key."""
    dates = np.arange(1.0, len(shape) + 1) - np.array(elapsed)[:, None]
    keys = np.append([0, 0.5], key_years(len(shape)))
    keys = keys[: max(np.searchsorted(keys, len(shape)) + 1, STENCIL)]
    return keys, dates, np.array([interpolation(keys, own) * shape for own in dates])
