"""Where each key of a scenario was written, and which files it was read from."""

import os
from pathlib import Path
from typing import NamedTuple

import attrs

from fundsim.data.text import file_hash
from fundsim.errors import InputError, SettingError


class Origin(NamedTuple):
    label: str
    folder: Path  # what a file name written there is relative to


@attrs.define
class Origins:
    """The record of where a scenario's keys and files came from. The latest entry counts."""

    main: Origin = attrs.field(factory=lambda: Origin("scenario", Path()))
    keys: dict[str, Origin] = attrs.field(factory=dict)
    files: dict[str, str] = attrs.field(factory=dict)
    """The SHA-256 of each scenario file that was read."""
    data: dict[Path, str] = attrs.field(factory=dict)
    """The SHA-256 of each data file, taken before it was first read."""
    are_data_read: bool = False
    """Whether the scenario has been planned, and so holds all that it needs of its data files."""

    def derived(self) -> "Origins":
        """Give a copy for a scenario that is made from this one, and reads the data files again."""
        return Origins(self.main, {**self.keys}, self.files, {**self.data})

    def note_data(self, file: Path) -> None:
        if file not in self.data and os.path.isfile(file):
            self.data[file] = file_hash(file, of_any_size=True)

    def note(self, key: str, origin: Origin) -> None:
        self.keys.pop(key, None)
        self.keys[key] = origin

    def of(self, key: str) -> Origin:
        """Find who last wrote this key or something inside it, or else the table around it."""
        while key:
            for written, origin in reversed(self.keys.items()):
                if written == key or written.startswith(f"{key}."):
                    return origin
            key = key.rpartition(".")[0]
        return self.main

    def locate(self, error: SettingError) -> InputError:
        label = self.of(error.key).label
        if label in self.files and label != self.main.label:
            label = f"{self.main.label}, which extends {label}"
        return InputError(f"{label}: {error}")
