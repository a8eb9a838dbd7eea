"""What the workbench keeps of a run's blocks, so that a larger run can begin where it ended."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.results.welfare import Utilities
from fundsim.simulation.record_outcomes import Tally
from fundsim.simulation.record_welfare import PathUtilities


@attrs.frozen
class Piece:
    """What a study needs of some consecutive paths."""

    paths: range
    tally: Tally
    by_path: PathUtilities | None
    """The tally's utilities before they were added up, since a larger run groups them otherwise."""

    @property
    def size(self) -> int:
        """About how many bytes it holds."""
        tally = self.tally
        arrays: list[NDArray[Any]] = [*tally.outcomes.values(), *tally.cohorts.values()]
        arrays += [tally.bad_states, tally.earnings, *(tally.years or ())]
        if self.by_path:
            arrays.append(self.by_path.means)
        if tally.utilities:
            arrays.append(tally.utilities.sums)
        return sum(array.nbytes for array in arrays)


def tallies_of(pieces: Sequence[Piece], blocks: Sequence[range]) -> list[Tally]:
    """Give tallies that pool to the very figures of one run in these blocks."""
    first, *rest = (piece.tally for piece in pieces)
    if not first.utilities:
        return [first, *rest]
    # Utilities alone are sums of floats. Added up in any other order, their last digits differ.
    sums = (_utilities_of(block, pieces) for block in blocks)
    in_all = attrs.evolve(first, utilities=functools.reduce(operator.add, sums))
    return [in_all, *(attrs.evolve(tally, utilities=None) for tally in rest)]


def _utilities_of(block: range, pieces: Sequence[Piece]) -> Utilities:
    """Give the utilities that a block would have had, if it had been simulated whole."""
    parts = []
    for piece in pieces:
        if piece.by_path:
            start = max(block.start - piece.paths.start, 0)
            stop = max(block.stop - piece.paths.start, 0)
            whose = piece.by_path.whose
            parts.append(piece.by_path.means[..., start:stop])
        elif piece.paths == block and piece.tally.utilities:
            return piece.tally.utilities
    joined = PathUtilities(whose, block, np.concatenate(parts, axis=-1))
    return joined.grouped(pieces[-1].paths.stop)
