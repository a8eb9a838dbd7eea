"""From TOML's tables to typed settings. Nothing is coerced and no key is ignored."""

import contextlib
import datetime
import math
import re
import types
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs

from fundsim.config.origins import Origins
from fundsim.core.registry import KINDS, choices, name_of
from fundsim.core.settings import spell
from fundsim.data.text import check_table_size
from fundsim.errors import InputError, SettingError, suggest

T = TypeVar("T")

_WANTED: dict[Any, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    Path: "a file's name in quotes",
    datetime.date: "a date such as 2025-01-01",
    tuple: "a list in square brackets",
    list: "a list in square brackets",
}


def keys_of(cls: type) -> dict[str, "attrs.Attribute[Any]"]:
    return {f.name: f for f in attrs.fields(cls) if f.init and not f.metadata.get("hidden")}


def parts_of(value: object) -> Iterator[object]:
    """Yield a scenario or a table, and every table, model, rule and value within it."""
    yield value
    if attrs.has(type(value)):
        value = [getattr(value, name) for name in keys_of(type(value))]
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from parts_of(item)


def _purpose(field: "attrs.Attribute[Any]") -> str:
    if kind := field.metadata.get("kind"):
        return f"Add the table with a {KINDS[kind].selector}, or extend a built-in scenario."
    return str(field.metadata.get("doc", ""))


@contextlib.contextmanager
def _inside(key: str) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise error.inside(key) from None


@attrs.frozen
class Structurer:
    origins: Origins

    def table(self, cls: type[T], data: object, key: str = "", choice: str = "") -> T:
        fields = keys_of(cls)
        given = _as_table(data, key)
        for name in given:
            if name not in fields:
                owner = f'of "{choice}"' if choice else "here"
                problem = f"is not a key {owner}. {suggest(str(name), fields)}"
                raise SettingError(str(name), problem).inside(key)
        for name, field in fields.items():
            if field.default is attrs.NOTHING and name not in given:
                problem = f"is missing. {_purpose(field)}".strip()
                raise SettingError(name, problem).inside(key)
        hints = typing.get_type_hints(cls)
        values = {
            name: self._field(
                fields[name], hints.get(name, Any), value, f"{key}.{name}".lstrip(".")
            )
            for name, value in given.items()
        }
        with _inside(key):
            try:
                return cls(**values)
            except SettingError:
                raise
            except (ValueError, TypeError) as error:  # a user's own validator
                raise SettingError("", f"is refused: {error}") from None

    def key(self, cls: type, name: str, value: object) -> Any:
        """Read one key of a table by itself."""
        return self._field(keys_of(cls)[name], typing.get_type_hints(cls)[name], value, name)

    def _field(self, field: "attrs.Attribute[Any]", hint: Any, value: Any, key: str) -> Any:
        kind = field.metadata.get("kind")
        if kind == "agent":
            return {
                name: self.table(
                    _chosen("agent", name, f"{key}.{name}"), table, f"{key}.{name}", name
                )
                for name, table in _as_table(value, key).items()
                if table != "none"  # which drops an inherited agent
            }
        if kind and "each" in field.metadata:
            return {
                name: self._choice(kind, field.metadata["each"], table, f"{key}.{name}")
                for name, table in _as_table(value, key).items()
                if table != "none"
            }
        if field.default is None and (value is None or str(value).lower() == "none"):
            return None  # TOML has no null with which to undo an inherited value
        if kind:
            return self._choice(kind, field.default, value, key)
        return self._value(hint, value, key)

    def _choice(self, kind: str, default: Any, data: object, key: str) -> Any:
        selector = KINDS[kind].selector
        if isinstance(data, str):
            raise SettingError(
                key, f"is {spell(data)}, but must be a table: {{ {selector} = {spell(data)} }}."
            )
        given = dict(_as_table(data, key))
        name = given.pop(selector, None if default in (None, attrs.NOTHING) else name_of(default))
        if name is None and kind == "market" and {"file", "classes"} & given.keys():
            name = None if {"holds", "period", "column"} & given.keys() else "asset-classes"
        if name is None:
            raise SettingError(f"{key}.{selector}", f"is missing. {suggest('', choices(kind))}")
        cls = _chosen(kind, name, f"{key}.{selector}")
        return self.table(cls, given, key, cls.registered_as)

    def _value(self, hint: Any, value: Any, key: str) -> Any:
        shape = typing.get_origin(hint) or hint
        arguments = typing.get_args(hint)
        if shape in (typing.Union, types.UnionType):
            return self._either([arg for arg in arguments if arg is not type(None)], value, key)
        if shape is Literal:
            for option in arguments:
                if spell(option).lower() == spell(value).lower():
                    return option
            hint_text = suggest(str(value), map(str, arguments))
            raise SettingError(key, f"is {spell(value)}, which is not a choice. {hint_text}")
        if shape in (tuple, list) and isinstance(value, list | tuple):
            return shape(
                self._value(arguments[0] if arguments else Any, item, key) for item in value
            )
        if shape in (Mapping, dict):
            return self._mapping(arguments or (str, Any), _as_table(value, key), key)
        if attrs.has(shape):
            return self.table(shape, value, key)
        if shape is Path and isinstance(value, str | Path):
            file = (self.origins.of(key).folder / Path(value).expanduser()).absolute()
            with contextlib.suppress(InputError):  # its reader will say what is wrong
                check_table_size(file)  # a larger file is hashed once it is known to be of use
                self.origins.note_data(file)
            return file
        return _scalar(shape, value, key)

    def _either(self, hints: list[Any], value: Any, key: str) -> Any:
        if isinstance(value, list | tuple):
            hints = [hint for hint in hints if typing.get_origin(hint) in (tuple, list)] or hints
        # Text can spell a date, so a date gets the first try.
        *others, last = sorted(hints, key=lambda hint: (hint is not datetime.date, hint is str))
        for hint in others:
            with contextlib.suppress(SettingError):
                return self._value(hint, value, key)
        return self._value(last, value, key)

    def _mapping(
        self, hints: tuple[Any, ...], table: Mapping[Any, Any], key: str
    ) -> dict[Any, Any]:
        mapping = {}
        for name, value in table.items():
            label = name if hints[0] is str else _numeric_key(name, value, key)
            if label in mapping:
                raise SettingError(key, f"has {name} twice.")
            if attrs.has(hints[1]) and value == "none":  # drops an inherited table
                continue
            mapping[label] = self._value(hints[1], value, f"{key}.{name}")
        return mapping


def _as_table(data: object, key: str) -> Mapping[Any, Any]:
    if not isinstance(data, Mapping):
        raise SettingError(key, f"is {spell(data)}, but must be a table of keys and values.")
    return data


def _chosen(kind: str, name: object, key: str) -> Any:
    known = choices(kind)
    for candidate, cls in known.items():
        if isinstance(name, str) and candidate.lower() == name.strip().lower():
            return cls
    problem = f"is {spell(name)}, which is not known" if KINDS[kind].selector else "is not known"
    hint = f"{suggest(str(name), known)} " if known else ""
    raise SettingError(key, f"{problem}. {hint}For your own, load its file with --plugin.")


def _numeric_key(name: object, value: object, key: str) -> float:
    if isinstance(value, Mapping):
        raise SettingError(key, f'has a key with a point after {name}. Put it in quotes: "0.5".')
    with contextlib.suppress(ValueError):
        number = float(str(name))
        if math.isfinite(number):
            return number
    raise SettingError(key, f'has the key "{name}", but its keys must be numbers.')


def as_date(value: object, key: str) -> datetime.date:
    date: datetime.date = _scalar(datetime.date, value, key)
    return date


def _scalar(shape: Any, value: Any, key: str) -> Any:
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:  # one of NumPy's numbers
        value = value.item()
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and not abs(value) < 1e300:
        raise SettingError(key, f"is {spell(value)}, but must be a finite number.")
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise SettingError(key, f"is {value!a}, which has a broken character. Type it again.")
    if shape is float and is_number:
        return float(value)
    if shape is int and is_number and value == int(value):
        return int(value)
    if shape is datetime.date and isinstance(value, str):
        is_month = len(value) == len("2025-01")
        with contextlib.suppress(ValueError):
            return datetime.date.fromisoformat(f"{value}-01" if is_month else value)
    if shape not in _WANTED or (type(value) is shape and not is_number):
        return value
    problem = f"is {spell(value)}, but must be {_WANTED[shape]}."
    if shape is float and isinstance(value, str) and value.strip().endswith("%"):
        problem += " Rates are fractions: for 5%, write 0.05."
    elif shape is bool and isinstance(value, str):
        problem += " Write it without quotes."
    elif shape in (int, float) and isinstance(value, str):
        problem += " Write it without quotes, with a decimal point and no separators."
    raise SettingError(key, problem)
