"""Finding a frontier among trials, and choosing the trials that will add most to it.

A trial's scores are a pair, its safety and its gain, and more of each is better. Its place is a row
of what was varied, each from about 0 to 1.
"""

import numpy as np

from fundsim.core.arrays import Array

_SMOOTHING = 1e-6
_BEYOND_THE_ENDS = 0.1  # of the frontier's extent. It is what makes a new end worth a trial


def unbeaten(scores: Array) -> list[int]:
    """Give the rows that no other beats on both scores, the safest first.

    Of rows that are equal on one score, only the first that is best on the other counts.
    """
    safety, gain = scores.T
    rows: list[int] = []
    for row in np.lexsort((-gain, -safety)).tolist():
        if not rows or gain[row] > gain[rows[-1]]:
            rows.append(row)
    return rows


def area_added(known: Array, hoped: Array) -> Array:
    """Give the area by which each hoped-for pair of scores would push the known frontier out.

    It is largest where the frontier has a gap or falls short, wherever along its length that is.
    """
    frontier = known[unbeaten(known)]
    extent = np.ptp(frontier if len(frontier) > 1 else known, axis=0)
    worst_safety, worst_gain = frontier.min(axis=0) - _BEYOND_THE_ENDS * extent
    # The frontier is a staircase. Each step has a span of safety, and the gain known within it.
    safe_ends = np.array([np.inf, *frontier[:, 0]])
    risky_ends = np.array([*frontier[:, 0], worst_safety])
    gains = np.array([worst_gain, *frontier[:, 1]])
    widths = np.minimum(hoped[:, :1], safe_ends) - risky_ends
    heights = hoped[:, 1:] - gains
    return np.asarray((widths.clip(min=0) * heights.clip(min=0)).sum(axis=1))


def forecast(tried: Array, figures: Array, places: Array) -> Array:
    """Guess the figures at new places, from a smooth surface through those that were tried.

    The surface is a plane plus cubic radial basis functions. It is fitted by least squares, since
    weights that sum to one leave the plane's slopes undetermined.
    """
    from scipy.linalg import lstsq
    from scipy.spatial.distance import cdist

    def terms(rows: Array) -> Array:
        return np.hstack([cdist(rows, tried) ** 3, np.ones((len(rows), 1)), rows])

    count = len(tried)
    fitted = terms(tried)
    fitted[:, :count] += _SMOOTHING * np.eye(count)
    plane = fitted[:, count:]
    size = plane.shape[1]
    equations = np.vstack([fitted, np.hstack([plane.T, np.zeros((size, size))])])
    wanted = np.vstack([figures, np.zeros((size, figures.shape[1]))])
    coefficients = lstsq(equations, wanted, cond=1e-12, lapack_driver="gelsy")[0]
    return np.asarray(terms(places) @ coefficients)


def spread_out(places: Array, first: Array, count: int) -> list[int]:
    """Choose rows that cover the places evenly: each is the farthest from all before it.

    The rows of `first` count as chosen already.
    """
    distances = np.min([np.linalg.norm(places - each, axis=1) for each in first], axis=0)
    rows = []
    for _ in range(count):
        rows.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(places - places[rows[-1]], axis=1))
    return rows
