"""What the workbench remembers beside the scenarios and data, which never depend on it."""

import json
from pathlib import Path
from typing import Any

from fundsim.results.folders import write_file
from fundsim.web.work_folder import writing_in

HIDDEN = ".workbench"


class Notes:
    """Keeps a JSON object for each of some files, on one topic."""

    def __init__(self, folder: Path, topic: str) -> None:
        self._folder = folder / HIDDEN / topic

    def of(self, name: str) -> dict[str, Any]:
        """Give the note on a file. One that is missing or damaged is empty."""
        try:
            note = json.loads(self._file(name).read_bytes())
        except (OSError, ValueError):
            return {}
        return note if isinstance(note, dict) else {}

    def write(self, name: str, note: dict[str, Any]) -> None:
        if note != self.of(name):
            write_file(self._file(name), json.dumps(note, default=str), overwrite=True)

    def forget(self, name: str) -> None:
        if self._file(name).exists():
            with writing_in(self._folder):
                self._file(name).unlink()

    def _file(self, name: str) -> Path:
        return self._folder / f"{Path(name).name}.json"
