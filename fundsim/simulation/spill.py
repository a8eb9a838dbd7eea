"""Yearly figures of all paths, kept on disk so that exact quantiles need little memory."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from fundsim.core.arrays import Array

_BYTES = 8


@attrs.frozen
class Spill:
    """A file for each block, holding its rows in the order they were recorded."""

    folder: Path
    blocks: Sequence[range]

    @contextlib.contextmanager
    def writer(self, block: range) -> Iterator[Callable[[Array], None]]:
        with self._file(block).open("wb") as file:

            def keep(row: Array) -> None:
                file.write(row.data)

            yield keep

    def has(self, block: range, rows: int) -> bool:
        file = self._file(block)
        return file.is_file() and file.stat().st_size == rows * len(block) * _BYTES

    def rows(self, numbers: range) -> Iterator[Array]:
        """Whole rows in path order. Each is valid until the next is asked for."""
        paths = self.blocks[-1].stop
        batch = np.empty((min(len(numbers), max(1, 2**20 // paths)), paths))
        for first in range(0, len(numbers), len(batch)):
            count = min(len(batch), len(numbers) - first)
            for block in self.blocks:
                with self._file(block).open("rb") as file:
                    file.seek(numbers[first] * len(block) * _BYTES)
                    for row in batch[:count]:
                        if file.readinto(row[block.start : block.stop].data) < len(block) * _BYTES:
                            raise OSError(f"the temporary file {file.name} was cut short")
            yield from batch[:count]

    def columns(self, paths: Sequence[int]) -> Array:
        """Every row's entry for a few paths, by path and row."""
        columns: dict[int, Array] = {}
        for block in self.blocks:
            if inside := [path for path in paths if path in block]:
                table = np.memmap(self._file(block), np.float64, "r").reshape(-1, len(block))
                columns |= {path: np.array(table[:, path - block.start]) for path in inside}
        return np.array([columns[path] for path in paths])

    def _file(self, block: range) -> Path:
        return self.folder / f"{block.start}.f64"
