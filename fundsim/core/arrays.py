"""Arrays with an entry for each path, and sums that round alike in any block."""

import functools
import operator
from collections.abc import Iterable

import numpy as np

from fundsim.core import kernels
from fundsim.core.kernel_types import Amount as Amount
from fundsim.core.kernel_types import Array as Array
from fundsim.core.kernel_types import Mask as Mask

_CACHE_LINE = 8  # in float64s


def zeros(paths: int) -> Array:
    """Make an array of zeros that starts on a cache line, which vector instructions read faster."""
    spare = np.zeros(paths + _CACHE_LINE)
    skip = -(spare.ctypes.data // spare.itemsize) % _CACHE_LINE
    return spare[skip : skip + paths]


def read_only(array: Array) -> Array:
    """Give a view of an array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def only(where: Mask | None, amount: Amount) -> Amount:
    """The amount on the given paths and zero on the rest. `None` means every path."""
    if where is None:
        return amount
    is_common = isinstance(amount, np.ndarray) and amount.size == 1  # a kernel would read past it
    return kernels.select(where, first(amount) if is_common else amount, 0.0)


def ratio_or(default: float, part: Amount, whole: Array) -> Array:
    """A part over a whole, or the default on the paths where the whole is not above zero."""
    if whole.size and whole.min() > 0:  # the usual case, and twice as fast
        return np.asarray(part / whole)
    ratios = np.full(np.broadcast_shapes(np.shape(part), whole.shape), default)
    np.divide(part, whole, out=ratios, where=whole > 0)
    return ratios


def total(rows: Iterable[Array]) -> Array:
    """Add up rows, one by one. NumPy's own sum would pair them up differently on a lone path."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and len(rows) > 2:
        in_all: Array = rows[0] + rows[1]
        for row in rows[2:]:
            in_all += row
        return in_all
    return functools.reduce(operator.add, rows)


def blend(parts: Iterable[Array], mix: Array | None, paths: int | None = None) -> Array:
    """The only part, or each path's own mix of them, on all paths or the first few."""
    if mix is None:
        return next(iter(parts))
    return total(part * weights[:paths] for part, weights in zip(parts, mix, strict=True))


def first(amount: Amount) -> float:
    """The amount on a block's first path, which is the only one when a path is replayed."""
    return float(amount.item(0) if isinstance(amount, np.ndarray) else amount)
