"""Yearly figures of all paths, kept on disk so that exact quantiles need little memory."""

import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.results import QUANTILES, quantiles
from fundsim.simulation.blocks import equal_parts
from fundsim.simulation.executor import Executor

_BYTES = 8
_CELLS_AT_ONCE = 2**20  # short rows are read together, to open each file less often


@attrs.frozen
class Spill:
    """A file for each block, holding its rows in the order they were recorded."""

    folder: Path
    row_count: int
    blocks: Sequence[range] = ()
    """Those to read, once all have been written."""

    def writer(self, block: range) -> Callable[[Array], None]:
        """Empty a block's file, and give the function that adds a row to it."""
        file = self._file(block)
        file.write_bytes(b"")
        return functools.partial(_append, file)

    def has(self, block: range) -> bool:
        """Tell whether all of a block's rows were written."""
        file = self._file(block)
        return file.is_file() and file.stat().st_size == self.row_count * len(block) * _BYTES

    def fans(self, executor: Executor) -> Array:
        """Give the quantiles over all paths: by row, then value or standard error, then level."""
        # One block is ranked sooner than workers would start.
        parts = 2 * executor.size if len(self.blocks) > 1 else 1
        return np.concatenate(executor.map(self._rank, equal_parts(self.row_count, parts)))

    def _rank(self, numbers: range) -> Array:
        return np.array([quantiles(row, QUANTILES) for row in self._rows(numbers)])

    def _rows(self, numbers: range) -> Iterator[Array]:
        """Yield whole rows in path order. Each is valid until the next is asked for."""
        paths = self.blocks[-1].stop
        rows_at_once = min(len(numbers), max(1, _CELLS_AT_ONCE // paths))
        batch = np.empty((rows_at_once, paths))
        for first in range(0, len(numbers), len(batch)):
            count = min(len(batch), len(numbers) - first)
            for block in self.blocks:
                with self._file(block).open("rb") as file:
                    file.seek(numbers[first] * len(block) * _BYTES)
                    for row in batch[:count]:
                        bytes_read = file.readinto(row[block.start : block.stop].data)
                        if bytes_read < len(block) * _BYTES:
                            raise OSError(f"the temporary file {file.name} was cut short")
            yield from batch[:count]

    def columns(self, paths: Sequence[int]) -> Array:
        """Give every row's entry for a few paths, by path and row."""
        columns: dict[int, Array] = {}
        for block in self.blocks:
            inside = [path for path in paths if path in block]
            if inside:
                table = np.memmap(self._file(block), np.float64, "r").reshape(-1, len(block))
                columns |= {path: np.array(table[:, path - block.start]) for path in inside}
        return np.array([columns[path] for path in paths])

    def _file(self, block: range) -> Path:
        return self.folder / f"{block.start}.f64"


def _append(file: Path, row: Array) -> None:
    # No file stays open, so nothing needs closing when a block fails.
    with file.open("ab") as stream:
        stream.write(row.data)
