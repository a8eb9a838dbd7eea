"""Reading a scenario for a page. The only files that it can name are uploads and built-in ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from fundsim.config import Scenario
from fundsim.config.files import built_in_scenarios
from fundsim.config.merging import Table, merge, override
from fundsim.config.origins import Origin, Origins
from fundsim.config.structuring import Structurer
from fundsim.core import limits
from fundsim.core.guard import OUTSIDE_A_RUN
from fundsim.data.text import decode, read_bytes
from fundsim.data.toml import parse_toml
from fundsim.errors import InputError, SettingError
from fundsim.scenarios import FOLDER
from fundsim.web.uploads import Uploads

_ONLY_UPLOADS = "is not an upload. Drop the file on the page, and give its name with no folder."


@attrs.frozen
class _ConfinedStructurer(Structurer):
    """Makes a scenario that names no files but uploads and built-in ones.

    It refuses a file's name before anything is read from that file.
    """

    uploads: Uploads

    def _value(self, hint: Any, value: Any, key: str) -> Any:
        if hint is Path and isinstance(value, str):
            allowed = {*self.uploads.files.values(), *FOLDER.absolute().glob("published/*.csv")}
            if (self.origins.of(key).folder / value).absolute() not in allowed:
                raise SettingError(key, f'is "{value[:200]}", which {_ONLY_UPLOADS}')
        return super()._value(hint, value, key)


@attrs.define
class Draft:
    """A scenario's tables before they are checked, so that they may hold a bad value."""

    uploads: Uploads
    tables: Table = attrs.field(factory=dict)
    origins: Origins = attrs.field(factory=Origins)

    @classmethod
    def of(cls, fund: str, uploads: Uploads) -> "Draft":
        """Open a built-in scenario or an upload, by its name."""
        draft = cls(uploads, origins=Origins(Origin(fund, uploads.folder)))
        draft._lay(fund, ())
        return draft

    @classmethod
    def of_text(cls, name: str, toml: str, uploads: Uploads) -> "Draft":
        """Open a scenario that states all of its keys, and is not among the uploads."""
        origin = Origin(name, uploads.folder)
        tables = _tables_in(toml, name)
        check_nesting(tables)
        return cls(uploads, tables, Origins(origin))

    def change(self, changes: Mapping[str, Any]) -> "Draft":
        check_nesting(changes)
        override(self.tables, changes, Origin("Your change", self.uploads.folder), self.origins)
        return self

    @OUTSIDE_A_RUN.watching()
    def scenario(self) -> Scenario:
        """Check the tables, and give the scenario.

        A bad key raises a `SettingError`, which names it.
        """
        checked = _ConfinedStructurer(self.origins, self.uploads).table(Scenario, self.tables)
        return attrs.evolve(checked, origins=self.origins)

    def _lay(self, name: str, chain: tuple[str, ...]) -> None:
        """Lay a file's tables over those of the files that it extends."""
        file = built_in_scenarios().get(name.lower()) or self.uploads.files.get(name)
        if not file:
            context = f"{chain[-1]}: extends = " if chain else ""
            raise InputError(
                f'{context}"{name[:200]}" is not a built-in scenario, and {_ONLY_UPLOADS}'
            )
        if name in chain:
            raise InputError(f"{name}: it extends itself, directly or through other files.")
        layer = {"name": file.stem, **parsed(file)}
        check_nesting(layer)
        if "extends" in layer:
            self._lay(str(layer.pop("extends")), (*chain, name))
            self.tables.pop("description", None)  # it no longer describes this fund
        merge(self.tables, layer, Origin(name, file.parent), self.origins)


def check_nesting(value: object, depth: int = 0) -> None:
    if depth > limits.NESTING:
        raise InputError(f"Tables and lists may be nested at most {limits.NESTING} deep.")
    if isinstance(value, Mapping):
        for key, item in value.items():
            check_nesting(item, depth + 1 + str(key).count("."))
    elif isinstance(value, list):
        for item in value:
            check_nesting(item, depth + 1)


def parsed(file: Path) -> Table:
    """Give the tables that one scenario file has itself."""
    return _tables_in(decode(read_bytes(file, limits.SCENARIO_BYTES), file), file.name)


def _tables_in(toml: str, name: str) -> Table:
    try:
        return parse_toml(toml)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: this is not TOML. {error}.") from None
