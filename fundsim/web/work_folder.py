"""Where the workbench keeps a user's work: in a folder that lasts, or in one that does not."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from fundsim.core.temporary import temporary_folder
from fundsim.errors import InputError

# Its input ends when the server does, whatever the cause.
_SWEEPER = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


def usual_folder() -> Path:
    return Path.home() / "fundsim-workbench"


@contextlib.contextmanager
def work_folder(folder: Path | None) -> Iterator[Path]:
    """Lend the folder that is named, or else a temporary one that goes even after a kill.

    A named folder is made only when something is first kept in it.
    """
    if folder:
        if folder.exists() and not folder.is_dir():
            raise InputError(
                f"{folder} is a file. Name a folder for the workbench to keep work in."
            )
        yield folder.absolute()
        return
    with temporary_folder() as temporary:
        command = [sys.executable, "-I", "-S", "-c", _SWEEPER, str(temporary)]
        # In a session of its own, it outlives a terminal that is closed.
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
            yield temporary


@contextlib.contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Make sure that a folder exists, and explain any failure to change what is in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"Your work cannot be kept in {folder} ({error.strerror or error}). Make room there, "
            "or start the workbench with --folder and another folder."
        ) from error
