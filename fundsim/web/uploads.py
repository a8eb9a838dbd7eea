"""The files that have been dropped on the workbench. They last until the server stops."""

import os
import re
import threading
from pathlib import Path
from typing import Any, get_args

from fundsim.config.inspection_query import Kind
from fundsim.core.temporary import temporary_disk
from fundsim.errors import InputError, suggest

MOST_UPLOAD_BYTES = 20_000_000
MOST_UPLOADS = 30
_NAME = re.compile(r"\w[\w .,()&+'-]{0,99}(?<![ .])")


class Uploads:
    """Keeps the uploads in one flat temporary folder.

    A file with the name of an earlier one replaces it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._files: dict[str, Path] = {}
        self._kinds: dict[str, Kind | None] = {}
        self._lock = threading.Lock()

    @property
    def files(self) -> dict[str, Path]:
        """The files by name, in the order in which they came."""
        return dict(self._files)

    def kind_of(self, name: str) -> Kind | None:
        """Give the kind of table that a file was said to be, if any."""
        return self._kinds.get(name)

    def add(self, name: str, content: bytes, kind: Any = None) -> Path:
        if kind is not None and kind not in get_args(Kind):
            hint = suggest(str(kind)[:100], get_args(Kind))
            raise InputError(f'"{str(kind)[:100]}" is no kind of file. {hint}')
        if not _NAME.fullmatch(name) or len(name.encode()) > 200:
            raise InputError(
                f'"{name[:100]}" cannot be the name of an upload. Use at most 100 letters, digits, '
                "spaces, points and hyphens, with no folder."
            )
        if len(content) > MOST_UPLOAD_BYTES:
            raise InputError(
                f"{name} is larger than {MOST_UPLOAD_BYTES / 1e6:g} MB, which is the limit for an "
                "upload. The command line reads larger files."
            )
        with self._lock, temporary_disk():
            if name not in self._files and len(self._files) >= MOST_UPLOADS:
                raise InputError(f"There are {MOST_UPLOADS} uploads already. Remove one first.")
            unfinished = self.folder / ".unfinished"  # so that no run reads half of a file
            unfinished.write_bytes(content)
            self._files[name] = unfinished.replace(self.folder / name)
            self._kinds[name] = kind
            return self._files[name]

    def remove(self, name: str) -> None:
        with self._lock:
            self._kinds.pop(name, None)
            if file := self._files.pop(name, None):
                file.unlink(missing_ok=True)

    def without_folder(self, text: str) -> str:
        """Give a message in which each upload goes by its name alone."""
        for folder in (f"{self.folder}{os.sep}", f"{self.folder.as_posix()}/"):
            text = text.replace(folder, "")
        return text
