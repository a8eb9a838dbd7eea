"""A control for each key of a scenario, made from the settings' own declarations."""

import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import attrs

from fundsim.config import Scenario, plain
from fundsim.config.structuring import keys_of
from fundsim.config.writing import summary
from fundsim.core.registry import KINDS, choices, name_of
from fundsim.core.settings import spell
from fundsim.web.featured import LABELS
from fundsim.web.fields import PERCENT
from fundsim.web.question import FIXED_TABLES
from fundsim.web.units import label_of_rows, unit_of

_PERIODS = ("week", "month", "quarter", "6 months", "year", "3 years", "never")
_LAGS = ("none", "1 week", "1 month", "2 months", "3 months", "6 months", "1 year")
_SUGGESTIONS = {"every": _PERIODS} | dict.fromkeys(("lag", "delay", "notice", "cooling_off"), _LAGS)


@attrs.frozen(kw_only=True)
class Control:
    """What a page needs to show one key and to edit it."""

    key: str
    kind: Literal["number", "text", "choice", "suggestion", "switch", "table", "file"]
    """A "table" is a switch that adds an optional table, and a "suggestion" also takes text."""
    value: Any = None
    doc: str = ""
    options: Sequence[Any] = ()
    low: float | None = None
    high: float | None = None
    unit: str = ""
    is_whole: bool = False
    is_optional: bool = False
    entries: Mapping[str, float] | None = None
    """The rows of a table of numbers, such as rates by maturity."""
    by: str = ""
    """What such a table is by, if the key can take one."""
    takes_one: bool = True
    """Whether one number will do in place of that table."""

    @property
    def is_percentage(self) -> bool:
        return self.kind == "number" and self.unit == PERCENT

    @property
    def label(self) -> str:
        words = self.key.replace("_", " ").replace(".", " › ")
        return LABELS.get(self.key) or words[0].upper() + words[1:]


def controls(tables: Mapping[str, Any]) -> list[Control]:
    """List the controls for the models and rules that the tables choose.

    The tables may hold bad values.
    """
    found = _of_table(Scenario, tables, "")
    return [each for each in found if each.key.partition(".")[0] not in FIXED_TABLES]


def _of_table(cls: type, table: object, prefix: str) -> Iterator[Control]:
    given = table if isinstance(table, Mapping) else {}
    hints = typing.get_type_hints(cls)
    for name, field in keys_of(cls).items():
        default = None if field.default is attrs.NOTHING else field.default
        if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
            default = None
        value = given.get(name, plain(default))
        if field.default is None and str(value).lower() == "none":
            value = None
        found = _of_field(field, hints.get(name, Any), value, prefix + name)
        is_built_in = cls.__module__.startswith("fundsim.")
        for control in found:
            if control.key == prefix + name and (control.kind == "number" or control.by):
                unit = unit_of(control.key, is_whole=control.is_whole, is_built_in=is_built_in)
                yield attrs.evolve(control, unit=unit)
            else:
                yield control


def _of_field(field: "attrs.Attribute[Any]", hint: Any, value: Any, key: str) -> Iterator[Control]:
    shapes = _shapes(hint)
    kind = field.metadata.get("kind")
    entries = value if isinstance(value, Mapping) else {}
    table = next(filter(attrs.has, shapes), None)
    if kind == "agent":
        for name, cls in choices(kind).items():
            yield from _optional_table(cls, entries.get(name), f"{key}.{name}")
    elif kind and "each" in field.metadata:
        for name, entry in entries.items():
            yield from _of_choice(field.metadata["each"], kind, entry, f"{key}.{name}")
    elif kind:
        yield from _of_choice(field.default, kind, entries, key)
    elif not table:
        yield _of_value(field, _alternatives(hint), value, key)
    elif Mapping in shapes or dict in shapes:  # tables by name, to which one more can be added
        for name in dict.fromkeys([*entries, "new"]):
            yield from _optional_table(table, entries.get(name), f"{key}.{name}")
    elif field.default is None:
        yield from _optional_table(table, value, key)
    else:
        yield from _of_table(table, value, f"{key}.")


def _optional_table(cls: type, table: object, key: str) -> Iterator[Control]:
    yield Control(key=key, kind="table", value=isinstance(table, Mapping), doc=summary(cls))
    if isinstance(table, Mapping):
        yield from _of_table(cls, table, f"{key}.")


def _of_choice(default: object, kind: str, table: Mapping[str, Any], key: str) -> Iterator[Control]:
    selector = KINDS[kind].selector
    known = choices(kind)
    usual = None if default in (None, attrs.NOTHING) else name_of(default)
    name = table.get(selector, usual)
    cls = known.get(str(name))
    yield Control(
        key=f"{key}.{selector}",
        kind="choice",
        value=name,
        doc=summary(cls) if cls else "",
        options=list(known),
        is_optional=default is None,
    )
    if cls:
        yield from _of_table(cls, table, f"{key}.")


def _of_value(field: "attrs.Attribute[Any]", shapes: list[Any], value: Any, key: str) -> Control:
    shown = value if isinstance(value, str | int | float | None) else spell(value)
    control = Control(
        key=key,
        kind="text",
        value=shown,
        doc=field.metadata.get("doc", ""),
        is_optional=field.default is None,
    )
    literals = [shape for shape in shapes if typing.get_origin(shape) is Literal]
    options = [option for shape in literals for option in typing.get_args(shape)]
    if Path in shapes:
        return attrs.evolve(control, kind="file", value=shown and Path(str(shown)).name)
    if bool in shapes:
        return attrs.evolve(control, kind="switch")
    tables = [typing.get_args(shape) for shape in shapes if typing.get_origin(shape) is Mapping]
    numbers = {*shapes, *(entry for _, entry in tables)} & {float, int}
    if numbers:
        takes_one = bool(numbers & {*shapes})
        return attrs.evolve(
            control,
            kind="number" if takes_one else "text",
            low=field.metadata.get("low"),
            high=field.metadata.get("high"),
            is_whole=float not in numbers,
            entries=value if isinstance(value, Mapping) else None,
            by=label_of_rows(key) if tables else "",
            takes_one=takes_one,
        )
    if options:
        return attrs.evolve(control, kind="choice", options=options)
    if field.name in _SUGGESTIONS:
        return attrs.evolve(control, kind="suggestion", options=_SUGGESTIONS[field.name])
    return control


def _alternatives(hint: Any) -> list[Any]:
    """Give the members of a union, or else the one type."""
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    return list(typing.get_args(hint)) if is_union else [hint]


def _shapes(hint: Any) -> list[Any]:
    """Give a type and all that it is made of."""
    if typing.get_origin(hint) is Literal:
        return [hint]
    parts = [shape for part in typing.get_args(hint) for shape in _shapes(part)]
    return [typing.get_origin(hint) or hint, *parts]
