"""The finished parts of a job, kept by its folder until the whole is saved."""

import contextlib
import hashlib
import json
import pickle
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from fundsim.errors import InputError, RuleError, WorkerLostError
from fundsim.results.staging import checkpoint_folder

_ABOUT = "job.json"
_LOCK = "lock"
_HASH_BYTES = 32
_LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@attrs.frozen
class Checkpoint:
    """A folder of finished answers, each under a key."""

    folder: Path
    shares: int

    def keep(self, key: str, result: object) -> None:
        """Store an answer behind its hash, by which one that was cut short is known."""
        data = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
        with self._file(key).open("wb") as file:
            file.writelines([hashlib.sha256(data).digest(), data])

    def recall(self, key: str) -> Any:
        """Give the answer that was kept, or `None` if there is none or it was cut short."""
        if not self._file(key).is_file():
            return None
        stored = self._file(key).read_bytes()
        sha = stored[:_HASH_BYTES]
        data = stored[_HASH_BYTES:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == sha else None

    def forget(self, key: str) -> None:
        self._file(key).unlink(missing_ok=True)

    def _file(self, key: str) -> Path:
        return self.folder / f"{digest(key)[:32]}.part"


@contextlib.contextmanager
def open_checkpoint(
    out: Path, job: Mapping[str, str], shares: int, *, resume: bool, overwrite: bool
) -> Iterator[Checkpoint]:
    """Lock the checkpoint of `out` for a job, and remove it once nothing is left to resume.

    `job` has a digest of each thing that must be the same to resume.
    """
    import filelock

    folder = checkpoint_folder(out.resolve())
    if folder.exists() and not _is_checkpoint(folder):
        raise InputError(
            f"{folder}: this is in the way, and is not fundsim's. Name another folder."
        )
    is_held = False  # another run's folder is not ours to remove
    is_spent = False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder / _LOCK, timeout=0):
            is_held = True
            yield _begin(folder, job, shares, resume=resume, overwrite=overwrite)
            is_spent = True
    except filelock.Timeout:
        raise InputError(f"{out}: another run is working on this folder. Name a new one.") from None
    except RuleError as error:
        is_spent = not isinstance(error, WorkerLostError)  # a rule would only fail again
        raise
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror or error}). Make room, and go on with "
            "--resume."
        ) from error
    finally:
        if is_held and (is_spent or not any(folder.glob("*.part"))):
            shutil.rmtree(folder, ignore_errors=True)


def _is_checkpoint(folder: Path) -> bool:
    """Tell whether all that a folder holds is fundsim's, since it is removed in the end."""
    if not folder.is_dir():
        return False
    names = {file.name for file in folder.iterdir()} - _LEFT_BY_FILE_MANAGERS
    blocks = names - {_ABOUT, _LOCK}
    if not blocks and _ABOUT in names:  # it may have been cut short while it was written
        return b'{"job": {'.startswith((folder / _ABOUT).read_bytes()[:9])
    return all(re.fullmatch(r"[0-9a-f]{32}\.part|\d+\.f64", name) for name in blocks)


def _begin(
    folder: Path, job: Mapping[str, str], shares: int, *, resume: bool, overwrite: bool
) -> Checkpoint:
    """Take up the unfinished job in a folder, or clear the folder for a new one."""
    is_begun = any(folder.glob("*.part"))
    if is_begun and resume:
        try:
            about = json.loads((folder / _ABOUT).read_text(encoding="utf-8"))
            earlier = dict(about["job"])
            shares = int(about["shares"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{folder}: it is damaged. Start again with --overwrite alone."
            ) from None
        changed = [name for name in {**job, **earlier} if job.get(name) != earlier.get(name)]
        if changed:
            raise InputError(
                f"{folder}: it cannot be resumed, since {changed[0]} has changed. Put that back, "
                "or start again with --overwrite alone."
            )
        return Checkpoint(folder, shares)
    if is_begun and not overwrite:
        raise InputError(
            f"{folder}: an unfinished run is here. Finish it with --resume, or drop it with "
            "--overwrite."
        )
    for leftover in (*folder.glob("*.part"), *folder.glob("*.f64")):
        leftover.unlink()
    (folder / _ABOUT).write_text(json.dumps({"job": dict(job), "shares": shares}), encoding="utf-8")
    return Checkpoint(folder, shares)
