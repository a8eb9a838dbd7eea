"""Space on the temporary disk."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fundsim.errors import InputError


@contextlib.contextmanager
def temporary_disk() -> Iterator[None]:
    """Explain to the user why work that writes temporary files has failed, if it does."""
    try:
        yield
    except OSError as error:
        place = tempfile.tempdir or "The temporary folder"
        raise InputError(
            f"{place}: temporary files cannot be written ({error.strerror or error}). Make room, "
            "or name another folder in the environment variable TMPDIR."
        ) from error


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    """Lend an empty folder, and delete it afterwards."""
    with temporary_disk(), tempfile.TemporaryDirectory(prefix="fundsim-") as folder:
        yield Path(folder)
