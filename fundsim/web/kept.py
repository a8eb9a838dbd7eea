"""The funds, variants and walk-throughs that are kept, and which files each of them needs."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fundsim.config import Scenario, commented_toml, plain
from fundsim.config.files import built_in_scenarios
from fundsim.core.settings import spell, spell_key
from fundsim.data.text import content_hash
from fundsim.errors import InputError
from fundsim.results.folders import write_file
from fundsim.simulation.input_hashes import data_hashes
from fundsim.web.differences import Changes, changes_between, dotted_keys
from fundsim.web.drafts import Draft, parsed
from fundsim.web.notes import Notes
from fundsim.web.question import FIXED_TABLES
from fundsim.web.uploads import Uploads, is_scenario, name_from
from fundsim.web.work_folder import writing_in

VARIANTS = "variants"
WALKS = "walk-throughs"
_UP = "../"


class Item(NamedTuple):
    """One thing that is kept."""

    kind: str
    """A "fund", a "variant" or a "walk-through"."""
    file: Path
    title: str
    fund: str
    """The fund that it extends or follows, if any."""
    needs: frozenset[str]
    """The names of the files that it reads."""

    def __str__(self) -> str:
        return f'the {self.kind} "{self.title}"'


class KeptWork:
    """Keeps work as files that the command line also runs, and reads them anew each time."""

    def __init__(self, uploads: Uploads) -> None:
        self._uploads = uploads
        self.forms = Notes(uploads.folder, "forms")
        """By fund, the answers from which it was set up."""
        self.questions = Notes(uploads.folder, "questions")
        """By fund, what was last asked of it."""
        self._funds_of_walks = Notes(uploads.folder, WALKS)

    def items(self) -> list[Item]:
        scenarios = filter(is_scenario, self._uploads.files.values())
        return [
            *(_scenario_item("fund", file) for file in scenarios),
            *(_scenario_item("variant", file) for file in self._within(VARIANTS, "*.toml")),
            *map(self._walk_item, self._within(WALKS, "*.json")),
        ]

    def item(self, kind: str, name: str) -> Item:
        for each in self.items():
            if (each.kind, each.file.name) == (kind, name):
                return each
        raise InputError(f'The {kind[:20]} "{name[:100]}" is no longer kept. Reload the page.')

    def users_of(self, name: str) -> list[Item]:
        return [each for each in self.items() if name in each.needs]

    def keep_variant(self, fund: str, name: str, variant: Scenario) -> Path:
        """Keep a variant as a scenario that extends its fund."""
        changes = changes_to(Draft.of(fund, self._uploads).scenario(), variant)
        parent = fund if fund.lower() in built_in_scenarios() else _UP + fund
        lines = [f"extends = {spell(parent)}"]
        for key, value in changes.items():
            own = _UP + Path(value).name if self._is_upload(value) else value
            lines.append(f"{'.'.join(map(spell_key, key.split('.')))} = {spell(own)}")
        digest = content_hash("\n".join(lines).encode())[:8]
        lines.insert(1, f"name = {spell(name)}")
        file = self._uploads.folder / VARIANTS / f"{name_from(name)} {digest}.toml"
        write_file(file, "\n".join(lines) + "\n", overwrite=True)
        return file

    def changes_of(self, variant: Item) -> dict[str, Any]:
        """Give a kept variant's changes to its fund, as a page sends them."""
        return {
            key: value.removeprefix(_UP) if isinstance(value, str) else value
            for key, value in dotted_keys(parsed(variant.file))
            if key.partition(".")[0] not in ("extends", *FIXED_TABLES)
        }

    def keep_walk(self, fund: str, title: str, text: str) -> Path:
        digest = content_hash(text.encode())[:8]
        file = self._uploads.folder / WALKS / f"{name_from(title)} {digest}.json"
        write_file(file, text, overwrite=True)
        self._funds_of_walks.write(file.name, {"fund": fund, "title": title})
        return file

    def going_with(self, item: Item) -> tuple[list[Item], list[str]]:
        """List what is deleted with something, and for a fund the data that nothing else reads."""
        if item.kind != "fund":
            return [item], []
        everything = self.items()
        own = [each for each in everything if each.fund == item.file.name]
        for heir in (each for each in own if each.kind == "fund" and each != item):
            raise InputError(f'The fund "{heir.title}" builds on this one. Delete that first.')
        going = [item, *(each for each in own if each != item)]
        needed = {name for each in everything if each not in going for name in each.needs}
        data = {name for each in going for name in each.needs} - needed
        files = self._uploads.files
        return going, sorted(name for name in data & {*files} if not is_scenario(files[name]))

    def delete(self, items: list[Item], data: list[str]) -> None:
        with self._uploads.lock, writing_in(self._uploads.folder):
            for each in items:
                each.file.unlink(missing_ok=True)
                for notes in (self.forms, self.questions, self._funds_of_walks):
                    notes.forget(each.file.name)
            for name in data:
                self._uploads.remove(name)

    def _is_upload(self, value: object) -> bool:
        return isinstance(value, str) and Path(value).parent == self._uploads.folder

    def _within(self, folder: str, pattern: str) -> list[Path]:
        return sorted((self._uploads.folder / folder).glob(pattern))

    def _walk_item(self, file: Path) -> Item:
        note = self._funds_of_walks.of(file.name)
        inputs: list[str] = []
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # it says so if opened
            inputs = [Path(each).name for each in json.loads(file.read_bytes())["inputs"]]
        title = str(note.get("title", file.stem))
        return Item("walk-through", file, title, str(note.get("fund", "")), frozenset(inputs))


def changes_to(fund: Scenario, variant: Scenario) -> dict[str, Any]:
    """Give the changes that make a variant of a fund, apart from how either is studied."""
    old, new = (
        {name: table for name, table in plain(each).items() if name not in FIXED_TABLES}
        for each in (fund, variant)
    )
    return changes_between(old, new)


def scenario_text(scenario: Scenario, data_folder: str = "") -> str:
    """Write out every key of a scenario, which expects its data files in a folder beside it."""
    toml = commented_toml(scenario)
    for file in data_hashes(scenario):
        toml = toml.replace(spell(str(file)), spell(data_folder + file.name))
    return toml


def files_named(value: object, key: str = "") -> Iterator[str]:
    """Yield the name of each file that some tables, some changes or a page's question name."""
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from files_named(entry, str(name))
    elif isinstance(value, list):
        for entry in value:
            yield from files_named(entry, key)
    elif isinstance(value, str) and (key.endswith("file") or key in ("extends", "fund")):
        yield Path(value).name


def _scenario_item(kind: str, file: Path) -> Item:
    tables: Changes = {}
    with contextlib.suppress(InputError):  # a damaged one is listed, and says so if opened
        tables = parsed(file)
    title = str(tables.get("name", file.stem))
    parent = Path(str(tables.get("extends", ""))).name
    return Item(kind, file, title, parent, frozenset(files_named(tables)))
