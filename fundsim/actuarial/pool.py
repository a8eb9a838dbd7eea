"""Everyone's expected payments in one table, which is cheap to value every month."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim import kernels
from fundsim.actuarial.discounting import Discounting
from fundsim.actuarial.key_dates import NEAR_MONTHS, key_dates
from fundsim.arrays import Amount, Array
from fundsim.markets import Curve


@attrs.define(eq=False)
class _Grid:
    """Unpaid payments moved onto key dates. It serves for a year from its first month."""

    months: NDArray[np.int64]
    weights: Array  # by holder and key date, for a right of 1
    payments: Array | None = None  # by key date and path; None when rights have been bought


class PaymentPool:
    """Holders own their rights. The pool is derived from them.

    Time is in months from the opening. Whether the pool is rebuilt never depends on a path's
    numbers, or one path could change another's rounding.
    """

    def __init__(
        self, schedules: Array, rights: Array, span: int, discounting: Discounting
    ) -> None:
        self.schedules = schedules
        """Expected payments for a right of 1, by holder and month."""
        self.rights = rights
        """By holder and path."""
        self.next_due = 0
        """The first month that has not been paid."""
        self.active = slice(0, len(rights))
        """The holders who have rights just now. The rest are skipped."""
        self._span = max(span, NEAR_MONTHS)  # no right reaches more months ahead than this
        self._discounting = discounting
        self._grid: _Grid | None = None

    def value(self, curve: Curve, now: float) -> Array:
        grid = self._grid_at(curve, now)
        unpaid = slice(max(self.next_due, math.ceil(now)) - grid.months[0], None)
        maturities = (grid.months[unpaid] - now) / 12
        return self._discounting.value(curve, maturities, self._payments(grid)[unpaid])

    def pay(self, curve: Curve, month: int) -> Array:
        """What is due this month, which then leaves the pool."""
        grid = self._grid_at(curve, month)
        self.next_due = month + 1
        due: Array = self._payments(grid)[month - grid.months[0]].copy()
        return due

    def raise_rights(self, factor: Array) -> None:
        self.rights[self.active] *= factor
        if self._grid and self._grid.payments is not None:
            self._grid.payments *= factor

    def reopen(self, curve: Curve, month: int) -> None:
        """Start a new grid, because rights are about to be bought."""
        ahead = np.zeros((len(self.schedules), self._span))
        known = self.schedules[:, month : month + self._span]
        ahead[:, : known.shape[1]] = known
        ahead[:, : max(self.next_due - month, 0)] = 0
        offsets, interpolation = key_dates(self._span)
        central = curve.central()
        by_month = self._discounting.factors(central, np.arange(self._span) / 12)
        by_key = self._discounting.factors(central, offsets / 12)
        moved = interpolation * by_month.T / by_key
        self._grid = _Grid(month + offsets, kernels.combine(moved, ahead.T.copy()).T.copy())

    def add_right(self, holder: int, right: Amount) -> None:
        self.rights[holder] += right
        if self._grid:
            self._grid.payments = None

    def unit_values(self, holders: slice, curve: Curve, quoted: float) -> Array:
        """What a right of 1 is worth as the grid opens, by holder and path.

        `quoted` is the curve's own month. An older curve gives its forward value.
        """
        assert self._grid is not None
        factors = self._discounting.factors(curve, (self._grid.months - quoted) / 12)
        return kernels.combine(self._grid.weights[holders], factors / factors[0])

    def _grid_at(self, curve: Curve, now: float) -> _Grid:
        if self._grid is None or now > self._grid.months[NEAR_MONTHS - 1]:
            self.reopen(curve, int(now))
        assert self._grid is not None
        return self._grid

    def _payments(self, grid: _Grid) -> Array:
        if grid.payments is None:
            weights = grid.weights[self.active].T.copy()
            grid.payments = kernels.combine(weights, self.rights[self.active])
        return grid.payments
