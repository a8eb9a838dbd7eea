"""Write `keys.md` from the settings' own declarations: `python docs/make_keys.py`."""

import inspect
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

from fundsim import Scenario
from fundsim.config import plain
from fundsim.config.structuring import keys_of
from fundsim.core.registry import KINDS, choices, is_built_in, name_of
from fundsim.core.settings import describe_range, spell
from fundsim.data.source import TableKeys

_HOMES = {kind: f"`[{place.key}]`" for kind, place in KINDS.items()} | {
    "condition": "[Conditions](#conditions)"
}
described: set[str] = set()


def page() -> str:
    title = "# Scenario keys\n\nMade by `python docs/make_keys.py`. Rates and shares are fractions."
    return (
        "\n\n".join(
            [
                title,
                *_sections(Scenario, ""),
                "## Conditions",
                *_choices("condition", "", None),
                *_sections(TableKeys, "", "## Keys of a file"),
            ]
        )
        + "\n"
    )


def _sections(cls: type, key: str, heading: str = "") -> Iterator[str]:
    hints = typing.get_type_hints(cls)
    rows = []
    inner = []
    reads_file = issubclass(cls, TableKeys) and cls is not TableKeys
    for name, field in keys_of(cls).items():
        if reads_file and name in keys_of(TableKeys):
            continue
        kind = field.metadata.get("kind")
        shapes = _shapes(hints[name])
        full = f"{key}.{name}".lstrip(".")
        is_away_from_home = kind == "product" and full != "product"
        if kind == "condition" or kind in described or is_away_from_home:
            usual = "required" if field.default is attrs.NOTHING else ""
            rows.append(f"| `{name}` | {usual} | | A table as under {_HOMES[kind]}. |")
        elif kind and KINDS[kind].selector:
            described.add(kind)
            full += ".NAME" * ("each" in field.metadata)
            inner += [f"## `[{full}]`"]
            inner += _choices(kind, full, field.metadata.get("each", field.default))
        elif table := next(filter(attrs.has, shapes), None):
            full += ".NAME" * (Mapping in shapes)
            inner += _sections(table, full, f"## `[{full}]`")
        elif not kind:
            rows.append(_row(name, field, shapes))
    if heading:
        yield from (heading, inspect.cleandoc(cls.__doc__ or ""))
    if reads_file:
        yield "It also takes the [keys of a file](#keys-of-a-file)."
    if rows:
        yield "\n".join(["| Key | Default | Values | Meaning |", "|---|---|---|---|", *rows])
    yield from inner


def _choices(kind: str, key: str, default: Any) -> Iterator[str]:
    for name, cls in choices(kind).items():
        if is_built_in(cls):
            usual = " (the default)" * (name == name_of(default))
            yield from _sections(cls, key, f'### `{KINDS[kind].selector} = "{name}"`{usual}')


def _shapes(hint: Any) -> list[Any]:
    """A type and all that it is made of."""
    if typing.get_origin(hint) is Literal:
        return [hint]
    parts = [shape for part in typing.get_args(hint) for shape in _shapes(part)]
    return [typing.get_origin(hint) or hint, *parts]


def _row(name: str, field: "attrs.Attribute[Any]", shapes: list[Any]) -> str:
    default = "required" if field.default is attrs.NOTHING else ""
    if field.default not in (attrs.NOTHING, None, {}):
        default = f"`{spell(plain(field.default))}`"
    options = [f"`{spell(option)}`" for shape in shapes for option in typing.get_args(shape)]
    values = ", ".join(options) or describe_range(field.metadata["low"], field.metadata["high"])
    return f"| `{name}` | {default} | {values} | {field.metadata['doc']} |"


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), encoding="utf-8")
