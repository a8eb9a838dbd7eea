"""Finding and reading scenarios."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from fundsim.config.merging import Table, merge, override
from fundsim.config.origins import Origin, Origins
from fundsim.config.schema import Scenario
from fundsim.config.structuring import Structurer
from fundsim.config.writing import plain
from fundsim.core import limits
from fundsim.core.guard import OUTSIDE_A_RUN
from fundsim.core.settings import spell
from fundsim.data.frames import with_files
from fundsim.data.text import content_hash, decode, read_bytes
from fundsim.data.toml import parse_toml
from fundsim.errors import InputError, SettingError, suggest
from fundsim.scenarios import FOLDER

ScenarioSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Scenario
"""A built-in scenario's name, a TOML file, the same tables as a dict, or a loaded scenario."""


def built_in_scenarios() -> dict[str, Path]:
    return {file.stem: file for file in sorted(FOLDER.glob("*.toml"))}


@OUTSIDE_A_RUN.watching()
def load_scenario(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    label: str = "overrides",
    folder: Path | None = None,
) -> Scenario:
    """Read a scenario and check each key. `overrides` maps dotted keys to their new values.

    Errors in those are put down to `label`, and their file names are relative to `folder`. A
    scenario that is made from another must find the same data files that the other did.
    """
    data: Table = {}
    origins = Origins()
    if isinstance(source, Scenario):
        data = plain(source)
        origins = source.origins.derived()
    elif isinstance(source, Mapping):
        _lay(data, with_files(source), origins.main, origins, ())
    else:
        file, origins.main = _find(os.fspath(source), Path(), "")
        _lay_file(data, file, origins.main, origins, ())
    _check_nesting(overrides, label)
    changes = {key: plain(value) for key, value in (overrides or {}).items()}
    override(data, changes, Origin(label, folder or Path()), origins)
    try:
        return attrs.evolve(Structurer(origins).table(Scenario, data), origins=origins)
    except SettingError as error:
        raise origins.locate(error) from None


def parse_override(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE into its key and its value, which is TOML or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f'--set: "{text}" must be KEY=VALUE, such as board.bonus.threshold=1.25.')
    return key, parse_value(value)


def parse_value(text: str) -> Any:
    try:
        parsed = parse_toml(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 else text


def _find(name: str, folder: Path, context: str) -> tuple[Path, Origin]:
    built_in = built_in_scenarios()
    if name.lower() in built_in:
        return built_in[name.lower()], Origin(name.lower(), FOLDER)
    file = folder / os.path.expanduser(name)
    if os.path.isfile(file / "scenario.toml"):  # a saved result
        file = file / "scenario.toml"
    if not os.path.exists(file):
        hint = suggest(name, built_in)
        raise InputError(f'{context}"{name}" is neither a file nor a built-in scenario. {hint}')
    return file, Origin(str(file), file.parent)


def _lay_file(
    data: Table, file: Path, origin: Origin, origins: Origins, chain: tuple[Path, ...]
) -> None:
    if file.resolve() in chain:
        raise InputError(f"{origin.label}: it extends itself, directly or through other files.")
    if len(chain) > limits.EXTENDS_DEPTH:
        raise InputError(f"{origin.label}: over {limits.EXTENDS_DEPTH} files extend one another.")
    content = read_bytes(file, limits.SCENARIO_BYTES)
    layer = {"name": file.stem, **_parse(decode(content, file), origin.label)}
    origins.files[origin.label] = content_hash(content)
    _lay(data, layer, origin, origins, (*chain, file.resolve()))


def _lay(
    data: Table, layer: Table, origin: Origin, origins: Origins, chain: tuple[Path, ...]
) -> None:
    """Lay a scenario's tables over `data`, after those of the scenario that it extends."""
    _check_nesting(layer, origin.label)
    if "extends" in layer:
        parent = layer.pop("extends")
        if not isinstance(parent, str | os.PathLike):
            raise InputError(
                f"{origin.label}: extends is {spell(parent)}, but must name a scenario."
            )
        file, its_origin = _find(os.fspath(parent), origin.folder, f"{origin.label}: extends = ")
        _lay_file(data, file, its_origin, origins, chain)
        data.pop("description", None)  # it no longer describes this fund
    merge(data, plain(layer), origin, origins)


def _check_nesting(value: object, label: str, depth: int = 0) -> None:
    if depth > limits.NESTING:
        raise InputError(f"{label}: its tables and lists are nested over {limits.NESTING} deep.")
    if isinstance(value, Mapping):
        for key, item in value.items():
            _check_nesting(item, label, depth + 1 + str(key).count("."))
    elif isinstance(value, list | tuple):
        for item in value:
            _check_nesting(item, label, depth + 1)


def _parse(text: str, label: str) -> Table:
    try:
        return parse_toml(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        shown = f" The line reads: {line[:100]}" if line else ""
        raise InputError(f"{label}: this is not TOML. {error}.{_toml_hint(line)}{shown}") from None


def _toml_hint(line: str) -> str:
    for sign, hint in (
        (r"[“”‘’]", 'Use straight quotes: "like this".'),
        (r"=\s*-?[\d.]+\s*%", "Rates are fractions: for 5%, write 0.05."),
        (r"=\s*-?\d+,\d", "Numbers take a decimal point and no thousands separator."),
        (r'".*\\', "In a file's name, write / for \\."),
        (r"=\s*(\d+ +)?[A-Za-z]", "Text needs quotes, and true and false are lower case."),
    ):
        if re.search(sign, line):
            return f" {hint}"
    return ""
