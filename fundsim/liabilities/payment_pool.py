"""Everyone's expected payments in one table, which is cheap to value every month."""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, Mask, blend, ratio_or, total
from fundsim.liabilities.discounting import Discounting
from fundsim.liabilities.expectation import Expectation
from fundsim.liabilities.key_dates import NEAR_MONTHS, fewest_key_dates
from fundsim.markets import Curve

_FEW = 20
"""Under one path in so many is quicker to pick out than to pass over all."""


class _Valuation(NamedTuple):
    curve: Curve
    now: float
    value: Array


@attrs.define(eq=False)
class _Grid:
    """Unpaid payments moved onto key dates. It serves for a year from its first month."""

    months: NDArray[np.int64]
    weights: Array  # by schedule, holder and key date, for a right of 1
    is_due: Mask  # by key date: whether any right pays on it
    payments: Array | None = None  # by key date and path; None when rights have been bought
    valued: _Valuation | None = None  # the latest, kept up to date for a hedge that asks again


class PaymentPool:
    """The payments that all holders' rights add up to. It is derived from the rights.

    Time is in months from the opening. Whether the pool is rebuilt never depends on a path's
    numbers, or one path could change another's rounding.
    """

    def __init__(
        self, expectation: Expectation, rights: Array, span: int, discounting: Discounting
    ) -> None:
        self.expect(expectation)
        self.rights = rights
        """The rights, by holder and path."""
        self.next_due = 0
        """The first month that has not been paid."""
        self.active = slice(0, len(rights))
        """The holders who have rights just now. The rest are skipped."""
        self.trusts_shape = False
        """Whether it is valued only on its model's own curves, so that fewer key dates do."""
        self._span = max(span, NEAR_MONTHS)  # no right reaches more months ahead than this
        self._discounting = discounting

    def expect(self, expectation: Expectation) -> None:
        """Take up new expected payments."""
        self.expectation = expectation
        self._grid: _Grid | None = None
        self._by_month = np.ascontiguousarray(expectation.schedules.swapaxes(1, 2))

    def value(self, curve: Curve, now: float) -> Array:
        """Give the present value of all that is unpaid, by path."""
        grid = self._grid_at(curve, now)
        if grid.valued and grid.valued.curve is curve and grid.valued.now == now:
            return grid.valued.value
        unpaid, maturities = self._unpaid(grid, now)
        payments = self._payments(grid)[unpaid]
        value = self._discounting.value(curve, maturities, payments, grid.is_due[unpaid])
        grid.valued = _Valuation(curve, now, value)
        return value

    def pay(self, curve: Curve, month: int) -> Array:
        """Take what is due this month out of the pool, and give it."""
        grid = self._grid_at(curve, month)
        self.next_due = month + 1
        due: Array = self._payments(grid)[month - grid.months[0]].copy()
        if known := grid.valued:
            grid.valued = known._replace(value=known.value - due) if known.now == month else None
        return due

    def raise_rights(self, factor: Array) -> None:
        """Multiply everyone's rights by a factor for each path."""
        raised = np.flatnonzero(factor != 1)
        if _FEW * len(raised) < len(factor):
            self.rights[self.active, raised] *= factor[raised]
        else:
            self.rights[self.active] *= factor
        if self._grid and self._grid.payments is not None:
            self._grid.payments *= factor
        if self._grid and self._grid.valued:
            known = self._grid.valued
            self._grid.valued = known._replace(value=known.value * factor)

    def raise_some(self, holders: slice, factor: Array, curve: Curve, now: float) -> None:
        """Multiply rights by a factor by holder and path. Where it is 1, not a bit changes."""
        grid = self._grid_at(curve, now)
        value = self.value(curve, now)
        extra_rights = self.rights[holders] * (factor - 1)
        extra = self._pooled(grid, holders, extra_rights)
        self._payments(grid)[:] += extra
        self.rights[holders] += extra_rights
        unpaid, maturities = self._unpaid(grid, now)
        cost = self._discounting.value(curve, maturities, extra[unpaid])
        grid.valued = _Valuation(curve, now, value + cost)

    def add_right(self, holder: int | slice, right: Amount) -> None:
        self.rights[holder] += right
        if self._grid:
            self._grid.payments = self._grid.valued = None

    def reopen(self, curve: Curve, month: int) -> None:
        """Start a new grid, because rights are about to be bought."""
        is_smooth = self.trusts_shape and self._discounting.basis == "price"
        offsets, interpolation = fewest_key_dates(self._span, curve.shape if is_smooth else None)
        central = curve.central()
        by_month = self._discounting.factors(central, np.arange(self._span) / 12)
        by_key = self._discounting.factors(central, offsets / 12)
        unpaid = max(self.next_due - month, 0)
        weights = np.array(
            [
                kernels.onto_key_dates(
                    each, month, unpaid, interpolation, by_month[:, 0], by_key[:, 0]
                )
                for each in self._by_month
            ]
        ).swapaxes(1, 2)
        self._grid = _Grid(month + offsets, weights, np.any(weights, axis=(0, 1)))

    def unit_values(
        self, holders: slice, curve: Curve, now: float, paths: int | None = None
    ) -> Array:
        """What a right of 1 is worth, by holder and path: all paths, or the first few."""
        grid = self._grid_at(curve, now)
        unpaid, maturities = self._unpaid(grid, now)
        factors = self._discounting.factors(curve.first(paths), maturities)
        return self._blended(grid.weights[:, holders, unpaid], holders, factors, paths)

    def discounted(
        self, holders: slice, curve: Curve, now: float, factors: Callable[[Array], Array]
    ) -> Array:
        """Value a right of 1 with some `factors` by maturity, by holder and path."""
        grid = self._grid_at(curve, now)
        unpaid, maturities = self._unpaid(grid, now)
        return self._blended(grid.weights[:, holders, unpaid], holders, factors(maturities))

    def by_year(self, now: float) -> tuple[Array, Array]:
        """Give what a right of 1 pays in each year ahead, and the mean time to those payments.

        The payments are by schedule, active holder and year.
        """
        start = self.first_unpaid(now)
        years = math.ceil(self._span / 12)
        ahead = self.expectation.schedules[:, self.active, start : start + 12 * years]
        ahead = np.pad(ahead, ((0, 0), (0, 0), (0, 12 * years - ahead.shape[-1])))
        ahead = ahead.reshape(*ahead.shape[:2], years, 12)
        months = ahead[0].sum(axis=0)
        within = ratio_or(0.0, (months * np.arange(12)).sum(axis=1), months.sum(axis=1))
        return ahead.sum(axis=-1), np.arange(years) + (start - now + within) / 12

    def payments_by_year(self, now: float) -> tuple[Array, Array]:
        """Give everyone's payments by year and path, and the mean time to each year's."""
        weights, times = self.by_year(now)
        rights = self.rights[self.active] * self.expectation.scale[self.active]
        return self._added_up(weights, self.active, rights), times

    def weigh(self, now: float, factors: Callable[[Array], Array], months: int) -> Array:
        """Sum the next months' payments times a factor by maturity, by active holder and path."""
        start = self.first_unpaid(now)
        ahead = self.expectation.schedules[:, self.active, start : math.ceil(now) + months + 1]
        maturities = (start + np.arange(ahead.shape[-1]) - now) / 12
        units = self._blended(ahead, self.active, factors(maturities))
        return np.asarray(self.rights[self.active] * self.expectation.scale[self.active] * units)

    def paid(self, holders: slice, months: list[int], factors: Array) -> tuple[Array, Array]:
        """Give what today's rights pay in some months: as a sum, and with each month's `factors`.

        Both are by holder and path, for as many of the first paths as there are factors.
        """
        paths = factors.shape[1]
        expectation = self.expectation
        due = expectation.schedules[:, holders][..., months]
        held = self.rights[holders, :paths] * expectation.scale[holders, :paths]
        in_all = expectation.blended(due.sum(axis=-1, keepdims=True), holders, paths)
        return held * in_all, held * self._blended(due, holders, factors, paths)

    def first_unpaid(self, now: float) -> int:
        return max(self.next_due, math.ceil(now))

    def forward_factors(self, curve: Curve, quoted: float) -> Array:
        """What a curve from the month `quoted` foresaw for the day that the grid opens."""
        assert self._grid is not None
        factors = self._discounting.factors(curve, (self._grid.months - quoted) / 12)
        return np.asarray(factors / factors[0])

    def forward_values(self, holders: slice, factors: Array, rights: Array) -> Array:
        """Give what some `rights` are worth at `forward_factors`, by holder and path."""
        assert self._grid is not None
        weights = self._grid.weights[:, holders]
        if self.expectation.mix is None:  # the rights are then the same on all paths
            return self._blended(weights * rights, holders, factors)
        return np.asarray(self._blended(weights, holders, factors) * rights)

    def _blended(
        self, weights: Array, holders: slice, factors: Array, paths: int | None = None
    ) -> Array:
        values = (kernels.combine(np.ascontiguousarray(each), factors) for each in weights)
        return self.expectation.blended(values, holders, paths)

    def _unpaid(self, grid: _Grid, now: float) -> tuple[slice, Array]:
        unpaid = slice(self.first_unpaid(now) - grid.months[0], None)
        return unpaid, (grid.months[unpaid] - now) / 12

    def _grid_at(self, curve: Curve, now: float) -> _Grid:
        if self._grid is None or now > self._grid.months[NEAR_MONTHS - 1]:
            self.reopen(curve, int(now))
        assert self._grid is not None
        return self._grid

    def _payments(self, grid: _Grid) -> Array:
        if grid.payments is None:
            grid.payments = self._pooled(grid, self.active, self.rights[self.active])
        return grid.payments

    def _pooled(self, grid: _Grid, holders: slice, rights: Array) -> Array:
        scale = self.expectation.scale
        weights = grid.weights[:, holders]
        if self.expectation.is_common:
            weights = weights * scale[holders]
        else:
            rights = rights * scale[holders]
        return self._added_up(weights, holders, rights)

    def _added_up(self, weights: Array, holders: slice, rights: Array) -> Array:
        """Add up what the `holders`' `rights` pay, by date and path."""
        expectation = self.expectation

        def paid(schedules: Array, held: Array) -> Array:
            payments = (kernels.combine(each.T.copy(), held) for each in schedules)
            return blend(payments, expectation.mix)

        if expectation.parts is None:
            return paid(weights, rights)
        sets = zip(np.split(weights, len(expectation.parts)), expectation.parts, strict=True)
        return total(paid(schedules, rights * part[holders]) for schedules, part in sets)
