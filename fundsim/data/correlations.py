"""Printed tables of correlations, which rounding often leaves slightly impossible."""

import decimal
from collections.abc import Iterable, Sequence

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.errors import InputError

_UNROUNDED = 1e-7
"""What entries may move by, however many digits they have."""
_MOST_NAMED = 3


def last_digit(numbers: Iterable[float]) -> float:
    """Give the value of the last digit to which some numbers were rounded, such as 0.01."""
    exponents = (decimal.Decimal(repr(float(each))).as_tuple().exponent for each in numbers)
    return float(10.0 ** min(map(int, exponents), default=-1))


def made_valid(matrix: Array, names: Sequence[str], digit: float) -> tuple[Array, str]:
    """Give the nearest matrix that a market can have, with a remark if it is another.

    It is refused if an entry would move by more than half its last `digit`.
    """
    negative = int((np.linalg.eigvalsh(matrix) < -1e-10).sum())
    if not negative:
        return matrix, ""
    nearest = _nearest_valid(matrix)
    moves = np.triu(np.abs(nearest - matrix), 1)
    allowed = max(digit / 2, _UNROUNDED)
    if moves.max() <= allowed:
        return nearest, (
            f"the rounded correlations are slightly impossible, with "
            f"{counted(negative, 'negative eigenvalue')}. The nearest valid ones are used, and "
            f"none moves by more than {moves.max():.2g}"
        )
    places = np.argsort(-moves, axis=None, kind="stable")[:_MOST_NAMED]
    worst = [divmod(int(place), len(names)) for place in places]
    entries = "; ".join(
        f"{names[one]} with {names[other]} from {matrix[one, other]:.3g} to "
        f"{nearest[one, other]:.3f}"
        for one, other in worst
        if moves[one, other] > allowed
    )
    raise InputError(
        "no market can have these correlations, and rounding does not explain it. The nearest "
        f"valid ones take {entries}."
    )


def positive_part(matrix: Array) -> Array:
    """Give a symmetric matrix with its negative eigenvalues set to zero."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 0)) @ vectors.T)


def _nearest_valid(matrix: Array) -> Array:
    """Alternate projections, after Higham, "Computing the nearest correlation matrix" (2002)."""
    nearest = matrix.copy()
    correction = np.zeros_like(matrix)
    for _ in range(2000):
        corrected = nearest - correction
        possible = positive_part(corrected)
        correction = possible - corrected
        nearest = possible.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(nearest - possible).max() < 1e-11:
            break
    return nearest
