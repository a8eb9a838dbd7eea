"""Writing a folder or a file whole or not at all, and never over something unasked."""

import contextlib
import errno
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from fundsim.errors import InputError
from fundsim.results import staging
from fundsim.results.contents import own_files

_SECONDS_TO_WRITE = 60  # at most, for one file


def check_folder(folder: Path, marker: str, *, overwrite: bool) -> None:
    """Refuse a place that cannot be saved to. Only fundsim's own is ever replaced."""
    with _explained(folder):
        target = folder.resolve()
        staging.clear_up(target, marker)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file. Name a new folder.")
        if folder.exists() and staging.contents(folder):
            if not (folder / marker).is_file():
                raise InputError(
                    f"{folder}: this folder holds other files and no {marker}. Name a new folder."
                )
            if not own_files(folder, marker):
                raise InputError(
                    f"{folder}: its {marker} is damaged, or was not written by fundsim, so nothing "
                    "here is replaced. Name a new folder."
                )
            if not overwrite:
                raise InputError(
                    f"{folder}: a result is already here. Name a new folder, or ask to replace it "
                    "with --overwrite."
                )
            _check_closed(folder)
        if Path.cwd().is_relative_to(target):
            raise InputError(f"{folder}: you are working in this folder. Name one inside it.")
        if not staging.is_fixed(target):
            staging.probe_beside(target)


@contextlib.contextmanager
def staged_folder(folder: Path, marker: str, *, overwrite: bool) -> Iterator[Path]:
    """Yield a folder to fill, which then takes the real one's place or fills a mount point.

    Nothing of an earlier result is left, and whatever a user has added to its folder is kept.
    """
    check_folder(folder, marker, overwrite=overwrite)
    target = folder.resolve()
    with _explained(folder):
        is_fixed = staging.is_fixed(target)
        with staging.workplace(target, marker, inside=is_fixed) as work:
            stage = work / staging.NEW
            yield stage
            check_folder(folder, marker, overwrite=overwrite)  # another run may have got there
            old = own_files(target, marker)
            added = {*os.listdir(target)} - old if target.exists() else set()
            taken = added & {*os.listdir(stage)}
            if taken:
                raise InputError(
                    f"{folder / min(taken)}: fundsim did not write this, and needs its name. "
                    "Move it, or name a new folder."
                )
            if is_fixed:
                staging.move_in(work, target, marker)
                return
            if added:
                shutil.copytree(
                    target,
                    stage,
                    symlinks=True,
                    dirs_exist_ok=True,
                    ignore=lambda place, _: old if Path(place) == target else (),
                )
            staging.swap(work, target)


def write_file(file: Path, text: str, *, overwrite: bool) -> None:
    """Write a text file whole or not at all."""
    with _explained(file):
        if file.exists() and not overwrite:
            raise InputError(
                f"{file}: this file exists. Name a new one, or ask to replace it with --overwrite."
            )
        file.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_copies(file)
        stage = file.parent / f".{file.name}.partial-{secrets.token_hex(4)}"
        try:
            stage.write_text(text, encoding="utf-8")
            stage.replace(file)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            shutil.copyfile(stage, file)  # a file that is a mount point cannot be replaced
        finally:
            stage.unlink(missing_ok=True)


def _remove_abandoned_copies(file: Path) -> None:
    """Remove what a process left of this file when it was killed while writing it."""
    pattern = rf"\.{re.escape(file.name)}\.partial-[0-9a-f]{{8}}"
    with contextlib.suppress(OSError):
        for copy in file.parent.iterdir():
            is_copy = re.fullmatch(pattern, copy.name)
            if is_copy and time.time() - copy.stat().st_mtime > _SECONDS_TO_WRITE:
                copy.unlink()


def _check_closed(folder: Path) -> None:
    """Refuse a folder that has a file open in another program.

    Windows cannot replace a folder while a program such as Excel holds one of its files.
    """
    names = staging.contents(folder)  # the locks of work in progress are open, and are our own
    for file in folder.rglob("*"):
        if file.relative_to(folder).parts[0] not in names:
            continue
        if file.is_file() and not file.is_symlink() and os.access(file, os.W_OK):
            try:
                file.open("r+b").close()
            except PermissionError:
                raise InputError(
                    f"{file}: another program has it open. Close it there, or name a new folder."
                ) from None


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names the place."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from error
