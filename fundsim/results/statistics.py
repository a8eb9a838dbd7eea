"""Means and quantiles over paths, each with its standard error."""

import math
import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core import kernels
from fundsim.core.arrays import Array

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)

Z_95 = 1.959963984540054
_PATHS_FOR_A_CONTROL = 25

ABOUT_MARGINS = (
    "± is the 95% margin of error that comes from a finite sample. It says nothing about the "
    "assumptions."
)
"""People always read a margin. Files keep the standard error, which is the margin over `Z_95`."""


@attrs.frozen
class Estimate:
    """A Monte Carlo figure with its standard error.

    Attributes
    ----------
    value : float
        The figure.
    se : float or None
        Its standard error, which is unknown after one random path.

    Examples
    --------
    It is formatted as its value is. A format that ends in ± adds the 95% margin.

    >>> bonus = fundsim.Estimate(0.0168, 0.0001)
    >>> f"{bonus:.2%}", f"{bonus:.2%±}"
    ('1.68%', '1.68% ± 0.02%')
    """

    value: float
    se: float | None

    def __float__(self) -> float:
        return self.value

    def __round__(self, digits: int | None = None) -> float:
        return round(self.value, digits)

    def __format__(self, form: str) -> str:
        if not form:
            return str(self)
        own = form.removesuffix("±")
        if own == form or self.margin is None:
            return format(self.value, own)
        digits = re.sub(r"^(.?[<>=^])?[-+ ]?z?#?\d*", "", own)  # without the sign and the width
        return f"{self.value:{own}} ± {self.margin:{digits}}"

    def __str__(self) -> str:
        """Show it with its margin, rounded to the margin's second digit."""
        if not (self.margin and math.isfinite(self.margin)):
            return f"{self.value:,.12g}"
        return format(self, f"z,.{max(0, 1 - math.floor(math.log10(self.margin)))}f±")

    @property
    def margin(self) -> float | None:
        """Half the width of the figure's 95% interval."""
        return None if self.se is None else Z_95 * self.se

    def rounded_against(self, size: float) -> "Estimate":
        """Zero where a difference between figures of this `size` is only their rounding."""

        def cleaned(number: float) -> float:
            return number if abs(number) > 1e-12 * abs(size) else 0.0

        se = None if self.se is None else cleaned(self.se)
        return Estimate(cleaned(self.value), se)


def is_noise(difference: Estimate) -> bool:
    """Tell whether a difference's 95% interval covers zero, or is unknown."""
    return difference.margin is None or abs(difference.value) <= difference.margin


def mean(values: NDArray[Any]) -> Estimate:
    se = float(np.std(values, ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else None
    return Estimate(float(np.mean(values)), se)


def ratio(parts: Array, wholes: Array) -> Estimate:
    """Give the ratio of two sums over paths, with its standard error."""
    value = float(parts.sum() / wholes.sum()) if wholes.any() else 0.0
    return Estimate(value, mean((parts - value * wholes) / (wholes.mean() or 1)).se)


def quantile(values: Array, level: float) -> Estimate:
    (value,), (se,) = quantiles(values, (level,))
    return Estimate(float(value), None if math.isnan(se) else float(se))


def quantiles(values: Array, levels: Sequence[float]) -> tuple[Array, Array]:
    """Give exact sample quantiles, interpolated as `np.quantile` does, and their standard errors.

    Several rows of values give a row each.

    The rank of a true quantile among n paths is binomial, with a standard deviation of
    √(n·p·(1 − p)). The sample's slope over that rank's 95% range turns it into the value's.
    """
    count = values.shape[-1]
    p = np.asarray(levels)
    position = p * (count - 1)
    spread = np.sqrt(count * p * (1 - p))
    around = np.array([position, position, position - Z_95 * spread, position + Z_95 * spread])
    around[::2] = np.floor(around[::2])
    around[1::2] = np.ceil(around[1::2])
    ranks = np.clip(around, 0, count - 1).astype(np.int64)
    distinct, places = np.unique(ranks, return_inverse=True)
    found = np.array([kernels.order_statistics(row, distinct) for row in np.atleast_2d(values)])
    below, above, low, high = (
        found.reshape(*values.shape[:-1], -1)
        .T[places.ravel()]
        .reshape(4, len(p), *values.shape[:-1])
        .swapaxes(1, -1)
    )
    with np.errstate(invalid="ignore"):
        errors = spread * (high - low) / (ranks[3] - ranks[2])
    return below + (position - ranks[0]) * (above - below), errors


def paths_for_controls(controls: Array) -> int:
    """Give the fewest paths on which the slopes of these control variates are fitted."""
    return _PATHS_FOR_A_CONTROL * int((controls.std(axis=1) > 0).sum())


def controlled(values: Array, controls: Array) -> Array:
    """Take from values, by row and path, the noise that control variates of mean zero explain.

    The slopes for the even paths are fitted on the odd ones, and the other way round, so the mean
    is not biased. With too few paths to fit them, the values are left as they are.
    """
    if not 0 < paths_for_controls(controls) <= values.shape[1]:
        return values
    controls = controls[controls.std(axis=1) > 0]
    controls = controls / controls.std(axis=1, keepdims=True)
    adjusted = values.copy()
    for half in (0, 1):
        x = controls[:, 1 - half :: 2]
        y = values[:, 1 - half :: 2]
        centred = x - x.mean(axis=1, keepdims=True)
        shifted = y - y[:, :1]
        slopes = np.linalg.lstsq(centred.T, shifted.T, rcond=1e-6)[0]
        adjusted[:, half::2] -= slopes.T @ controls[:, half::2]
    return adjusted
