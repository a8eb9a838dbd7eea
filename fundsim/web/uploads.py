"""The user's scenarios and data, as plain files in one folder."""

import itertools
import os
import re
import secrets
import sys
import threading
import unicodedata
from pathlib import Path

from fundsim.errors import InputError
from fundsim.web.notes import Notes
from fundsim.web.work_folder import writing_in

MOST_UPLOAD_BYTES = 20_000_000
MOST_UPLOADS = 200
_MOST_NAME_BYTES = 200
_FORBIDDEN = r'[\x00-\x1f\x7f/\\<>:"|?*]'  # by one system or another


def checked_name(name: str) -> str:
    """Give a file's name with its accents composed, since a Mac sends them apart."""
    name = unicodedata.normalize("NFC", name)
    is_plain = name == name.strip(" .") and not re.search(_FORBIDDEN, name)
    if not (is_plain and 0 < len(name.encode()) <= _MOST_NAME_BYTES):
        raise InputError(
            f'"{name[:100]}" cannot be the name of a file here. Use a shorter name with no folder, '
            'no point at either end, and none of < > : " | ? *'
        )
    if name != _spelt_for_the_disk(name):
        raise InputError(
            f'"{name}" has a letter that this computer\'s locale cannot put in the name of a file. '
            "Rename it with the letters a to z, or start the workbench in a UTF-8 locale."
        )
    return name


def name_from(title: str) -> str:
    """Make the stem of a file's name from a title, which may hold any character."""
    words = _spelt_for_the_disk(unicodedata.normalize("NFC", title))
    words = re.sub(_FORBIDDEN, "-", words)
    return words.encode()[:80].decode(errors="ignore").strip(" .") or "fund"


def _spelt_for_the_disk(text: str) -> str:
    """Put a question mark for each letter that the names of files cannot hold here."""
    encoding = sys.getfilesystemencoding()
    return text.encode(encoding, errors="replace").decode(encoding)


def is_scenario(file: Path) -> bool:
    return file.suffix.lower() == ".toml"


class Uploads:
    """Keeps the files that have been dropped on the page, and the funds that were made there."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.answers = Notes(self.folder, "answers")
        """What the user has said of how to read each file."""
        self.lock = threading.RLock()
        """Held from the check that a file may change until it has changed."""

    @property
    def files(self) -> dict[str, Path]:
        """The files by name, in the order in which they came."""
        if not self.folder.is_dir():
            return {}
        with self.lock:
            found = [each for each in self.folder.iterdir() if each.is_file()]
            found.sort(key=lambda file: (file.stat().st_mtime_ns, file.name))
        return {
            unicodedata.normalize("NFC", file.name): file
            for file in found
            if not file.name.startswith(".")
        }

    def file(self, name: str) -> Path:
        file = self.files.get(name)
        if not file:
            raise InputError(f'"{name[:100]}" is no longer among your files. Add it again.')
        return file

    def namesake(self, name: str) -> Path | None:
        """Find the file that this name would replace on a disk that ignores letter case."""
        files = self.files
        alike = (file for own, file in files.items() if own.casefold() == name.casefold())
        return files.get(name) or next(alike, None)

    def name_beside(self, name: str, content: bytes) -> str:
        """Give a name under which a file replaces no other, unless that has the same content."""
        path = Path(name)
        others = (f"{path.stem} ({number}){path.suffix}" for number in itertools.count(2))
        for candidate in itertools.chain([name], others):
            taken = self.namesake(candidate)
            if taken and taken.read_bytes() == content:
                return taken.name
            if not taken:
                break
        return candidate

    def add(self, name: str, content: bytes) -> Path:
        """Write a file whole or not at all, in place of any of that name."""
        name = checked_name(name)
        check_size(name, len(content))
        with self.lock, writing_in(self.folder):
            if name not in self.files and len(self.files) >= MOST_UPLOADS:
                raise InputError(f"There are {MOST_UPLOADS} files already. Remove one first.")
            unfinished = self.folder / f".unfinished-{secrets.token_hex(4)}"
            try:
                unfinished.write_bytes(content)
                return unfinished.replace(self.folder / name)
            finally:
                unfinished.unlink(missing_ok=True)

    def remove(self, name: str) -> None:
        with self.lock:
            if file := self.files.get(name):
                with writing_in(self.folder):
                    file.unlink(missing_ok=True)
                self.answers.forget(name)

    def without_folder(self, text: str) -> str:
        """Give a message in which each upload goes by its name alone."""
        for folder in (f"{self.folder}{os.sep}", f"{self.folder.as_posix()}/"):
            text = text.replace(folder, "")
        return text


def check_size(name: str, size: int) -> None:
    if size > MOST_UPLOAD_BYTES:
        raise InputError(
            f"{name} is larger than {MOST_UPLOAD_BYTES / 1e6:g} MB, which is the limit for an "
            "upload. The command line reads larger files."
        )
