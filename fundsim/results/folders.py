"""Writing a folder or a file whole or not at all, and never over something unasked."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from fundsim.errors import InputError
from fundsim.results.contents import own_files


def check_folder(folder: Path, marker: str, *, overwrite: bool) -> None:
    """Refuse a place that cannot be saved to. Only fundsim's own is ever replaced."""
    with _explained(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file. Name a new folder.")
        if folder.exists() and any(folder.iterdir()):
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
        if Path.cwd().is_relative_to(folder.resolve()):
            raise InputError(f"{folder}: you are working in this folder. Name one inside it.")
        nearest = next(parent for parent in folder.resolve().parents if parent.exists())
        probe = _beside(nearest / folder.name, "probe")
        probe.mkdir()
        probe.rmdir()


@contextlib.contextmanager
def staged_folder(folder: Path, marker: str, *, overwrite: bool) -> Iterator[Path]:
    """A folder to fill, which then takes the real one's place in a single rename.

    Nothing of an earlier result is left, and whatever a user has added to its folder is kept.
    """
    check_folder(folder, marker, overwrite=overwrite)
    target = folder.resolve()
    stage, retired = _beside(target, "partial"), _beside(target, "replaced")
    with _explained(folder):
        try:
            stage.mkdir(parents=True)
            yield stage
            check_folder(folder, marker, overwrite=overwrite)  # another run may have got there
            if overwrite and target.exists():
                old = own_files(target, marker)
                if taken := {*os.listdir(stage)} & {*os.listdir(target)} - old:
                    raise InputError(
                        f"{folder / min(taken)}: fundsim did not write this, and needs its name. "
                        "Move it, or name a new folder."
                    )
                shutil.copytree(
                    target,
                    stage,
                    symlinks=True,
                    dirs_exist_ok=True,
                    ignore=lambda place, _: old if Path(place) == target else (),
                )
                target.rename(retired)
            elif target.exists():
                target.rmdir()
            stage.rename(target)
        finally:
            if retired.exists() and not target.exists():
                retired.rename(target)
            for leftover in (stage, retired):
                shutil.rmtree(leftover, ignore_errors=True)


def write_file(file: Path, text: str, *, overwrite: bool) -> None:
    with _explained(file):
        if file.exists() and not overwrite:
            raise InputError(
                f"{file}: this file exists. Name a new one, or ask to replace it with --overwrite."
            )
        file.parent.mkdir(parents=True, exist_ok=True)
        stage = _beside(file, "partial")
        try:
            stage.write_text(text, encoding="utf-8")
            stage.replace(file)
        finally:
            stage.unlink(missing_ok=True)


def _check_closed(folder: Path) -> None:
    """Windows cannot replace a folder while a program such as Excel holds one of its files."""
    for file in folder.rglob("*"):
        if file.is_file() and not file.is_symlink() and os.access(file, os.W_OK):
            try:
                file.open("r+b").close()
            except PermissionError:
                raise InputError(
                    f"{file}: another program has it open. Close it there, or name a new folder."
                ) from None


def _beside(path: Path, role: str) -> Path:
    return path.parent / f".{path.name}.{role}-{secrets.token_hex(4)}"


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from error
