"""The folder in which a save is prepared, and the clearing up after one that was cut short.

It holds a lock while its owner lives. `new` is being written, `ready` is whole, and `old` is
what is being replaced. So whoever finds it without an owner can tell how far the save had come.
"""

import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from fundsim.results.contents import own_files

NEW = "new"
_READY = "ready"
_OLD = "old"
_LOCK = "lock"
_INSIDE = "fundsim"
_SAVING = r"\.saving-[0-9a-f]{8}"


def is_fixed(target: Path) -> bool:
    """Tell whether a folder cannot be swapped, like a mount point, and is filled in place.

    It is tried, since a folder that is mounted from the same disk looks like any other.
    """
    if not target.is_dir():
        return False
    inside = _new_name(target / _INSIDE)
    beside = target.parent / _new_name(Path(target.name or _INSIDE))
    inside.mkdir()
    try:
        inside.rename(beside)
    except OSError:
        inside.rmdir()
        return True
    beside.rmdir()
    return False


def checkpoint_folder(target: Path) -> Path:
    """Give the folder in which finished blocks are kept.

    Beside a mount point, they would go with the container.
    """
    beside = target.parent / f"{target.name}.unfinished"
    inside = target / f"{_INSIDE}.unfinished"
    if inside.exists() or (not beside.exists() and is_fixed(target)):
        return inside
    return beside


def contents(target: Path) -> set[str]:
    """Give the names in a folder, without work in progress or what a new disk comes with."""
    ignored = rf"{_INSIDE}(\.unfinished|{_SAVING})|lost\+found"
    return {name for name in os.listdir(target) if not re.fullmatch(ignored, name)}


def probe_beside(target: Path) -> None:
    """Raise `OSError` unless a save could be prepared beside the folder."""
    nearest = next(parent for parent in target.parents if parent.exists())
    probe = _new_name(nearest / target.name)
    probe.mkdir()
    probe.rmdir()


@contextlib.contextmanager
def workplace(target: Path, marker: str, *, inside: bool) -> Iterator[Path]:
    """Yield a locked folder with an empty `NEW` in it. It is gone afterwards."""
    import filelock

    work = _new_name(target / _INSIDE if inside else target)
    try:
        work.mkdir(parents=True)
        with filelock.FileLock(work / _LOCK):
            (work / NEW).mkdir()
            yield work
    finally:
        _wind_up(work, target, marker)


def swap(work: Path, target: Path) -> None:
    """Put the new folder in the target's place."""
    if target.exists():
        target.rename(work / _OLD)
    (work / NEW).rename(target)


def move_in(work: Path, target: Path, marker: str) -> None:
    """Put the new files in place of the old. The marker leaves first and arrives last."""
    (work / NEW).rename(work / _READY)
    _finish_moving_in(work, target, marker)


def clear_up(target: Path, marker: str) -> None:
    """Finish or undo each save to this folder whose process has died."""
    import filelock

    name = re.escape(target.name)
    beside = _folders(target.parent, rf"{name}{_SAVING}")
    for work in (*beside, *_folders(target, _INSIDE + _SAVING)):
        # A lock that is held raises an `OSError` too.
        with contextlib.suppress(OSError):
            if {*os.listdir(work)} <= {NEW, _READY, _OLD, _LOCK}:
                with filelock.FileLock(work / _LOCK, timeout=0):
                    pass
                _wind_up(work, target, marker)
    for hidden in _folders(target.parent, rf"\.{name}\.partial-[0-9a-f]{{8}}"):  # of older releases
        shutil.rmtree(hidden, ignore_errors=True)


def _wind_up(work: Path, target: Path, marker: str) -> None:
    """Finish a save that is whole or undo one that is not, and remove its folder."""
    if (work / _READY).exists():
        _finish_moving_in(work, target, marker)
    elif (work / _OLD).exists() and (work / NEW).exists():  # it stopped halfway through the swap
        (work / _OLD).rename(target)
    shutil.rmtree(work, ignore_errors=True)


def _finish_moving_in(work: Path, target: Path, marker: str) -> None:
    """Move the files that are ready into the target, in place of the old ones.

    Each step can be repeated, so that it goes on from wherever it was stopped.
    """
    ready = work / _READY
    old = work / _OLD
    if not (ready / marker).exists():
        if any(ready.iterdir()):
            raise OSError(f"{ready} holds another kind of result")
        return
    if (target / marker).exists():
        old.mkdir(exist_ok=True)
        (target / marker).rename(old / marker)
    for name in own_files(old, marker) & {*os.listdir(target)}:
        (target / name).unlink()
    (old / marker).unlink(missing_ok=True)
    for name in sorted(os.listdir(ready), key=lambda name: name == marker):
        (ready / name).replace(target / name)


def _folders(parent: Path, pattern: str) -> list[Path]:
    try:
        named = [each for each in parent.iterdir() if re.fullmatch(pattern, each.name)]
    except OSError:
        return []
    return [each for each in named if each.is_dir() and not each.is_symlink()]


def _new_name(stem: Path) -> Path:
    return stem.with_name(f"{stem.name}.saving-{secrets.token_hex(4)}")
