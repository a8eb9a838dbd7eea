"""Polars and pandas frames, which serve wherever a file does.

A frame is written to a temporary Parquet file, and is from there on read, hashed and sent to
workers as any file is. The file lasts until Python exits.
"""

import atexit
import functools
import io
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fundsim.core.temporary import temporary_disk
from fundsim.data.text import content_hash

if TYPE_CHECKING:
    import polars as pl

_PREFIX = "fundsim-frames-"


def is_frame(value: object) -> bool:
    """Tell whether a value is a Polars or pandas frame, without importing either."""
    return type(value).__name__ == "DataFrame" and hasattr(value, "columns")


def was_frame(file: Path) -> bool:
    """Tell whether a file was written from a frame."""
    return file.parent.name.startswith(_PREFIX)


def as_file(value: Any) -> Any:
    """The name of a file with a frame's contents. Anything else is passed on as it is."""
    if not is_frame(value):
        return value
    stream = io.BytesIO()
    frame = value if hasattr(value, "write_parquet") else _from_pandas(value)
    frame.write_parquet(stream)
    with temporary_disk():
        file = _folder() / f"frame-{content_hash(stream.getvalue())[:12]}.parquet"
        if not file.exists():
            file.write_bytes(stream.getvalue())
    return str(file)


def with_files(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Replace each frame in a scenario's tables by the name of a file."""
    return {
        key: with_files(v) if isinstance(v, Mapping) else as_file(v) for key, v in tables.items()
    }


@functools.cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix=_PREFIX)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _from_pandas(frame: Any) -> "pl.DataFrame":
    """Turn a pandas frame into a Polars one, with an index of labels as a column.

    It goes column by column, since Polars' own way needs PyArrow.
    """
    import polars as pl

    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names=[name or " " for name in frame.index.names])
    columns: list[pl.Series] = []
    for place, title in enumerate(frame.columns):
        column = frame.iloc[:, place]
        name = " ".join(map(str, title)) if isinstance(title, tuple) else str(title)
        repeats = sum(each.name.strip() == name.strip() for each in columns)
        name += " " * repeats  # Parquet needs each name once
        if column.dtype.kind in "iuf":
            columns.append(pl.Series(name, column.astype(float).to_numpy(), nan_to_null=True))
        else:
            texts = zip(column.astype(str).tolist(), column.isna().tolist(), strict=True)
            columns.append(
                pl.Series(name, [None if lacks else text for text, lacks in texts], pl.String)
            )
    return pl.DataFrame(columns)
