"""From typed settings back to plain tables and TOML."""

import inspect
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from fundsim.config.structuring import keys_of
from fundsim.core.registry import KINDS, can_serve, choices, name_of
from fundsim.core.settings import spell, spell_key
from fundsim.data.frames import as_file, is_frame


def plain(value: Any, *, is_chosen: bool = True) -> Any:
    """Give settings as the tables, lists and values of a scenario file, with every default."""
    if attrs.has(type(value)):
        table: dict[str, Any] = _selector(value) if is_chosen else {}
        for name, field in keys_of(type(value)).items():
            given = getattr(value, name)
            if given is not None and name not in getattr(value, "derived_keys", ()):
                table[name] = plain(given, is_chosen="kind" in field.metadata)
        return table
    if isinstance(value, Mapping):
        return {key if isinstance(key, str) else spell(key): plain(v) for key, v in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if is_frame(value):
        return as_file(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def commented_toml(settings: object) -> str:
    """Write a scenario file that states every key, and says what each one means."""
    return "\n".join(_lines(settings, "")).strip() + "\n"


def commented_table(settings: object, key: str) -> str:
    """Write one table of a scenario file, and say what each of its keys means."""
    return "\n".join(_lines(settings, key)).strip() + "\n"


def summary(cls: type) -> str:
    """Give the first paragraph of a class's own docstring."""
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())


def _selector(part: object) -> dict[str, str]:
    return {
        kind.selector: name_of(part)
        for name, kind in KINDS.items()
        if kind.selector and name_of(part) in choices(name) and can_serve(part, name)
        if choices(name)[name_of(part)].__qualname__ == type(part).__qualname__
    }


def _lines(settings: Any, table: str, is_chosen: bool = True) -> Iterator[str]:
    if table:
        yield ""
        yield from (f"# {line}" for line in textwrap.wrap(summary(type(settings)), 96))
        yield f"[{table}]"
    if is_chosen:  # a model can also be a fixed part of another
        yield from (f"{key} = {spell(name)}" for key, name in _selector(settings).items())
    inner: dict[str, Any] = {}
    for name, field in keys_of(type(settings)).items():
        is_derived = name in getattr(settings, "derived_keys", ())
        value = None if is_derived else getattr(settings, name)
        doc = field.metadata.get("doc")
        if isinstance(value, Mapping) and all(attrs.has(type(item)) for item in value.values()):
            inner |= {f"{name}.{spell_key(key)}": item for key, item in value.items()}
        elif attrs.has(type(value)):
            inner[name] = value
        elif value is not None:
            line = f"{name} = {spell(plain(value))}"
            yield f"{line:<30}  # {doc}" if doc else line
        elif doc:
            yield f"{f'# {name} =':<30}  # {doc}"
    for name, value in inner.items():
        field = keys_of(type(settings))[name.partition(".")[0]]
        yield from _lines(value, f"{table}.{name}".lstrip("."), "kind" in field.metadata)
