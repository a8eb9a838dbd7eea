"""Declare a scenario key once: its default, its meaning and the values that make sense."""

import datetime
import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from fundsim.errors import InputError, SettingError


def setting(
    default: Any = attrs.NOTHING,
    *,
    doc: str = "",
    low: float | None = None,
    high: float | None = None,
    check: Callable[[Any], object] | None = None,
) -> Any:
    """Declare a key that a scenario can set, with its range and its meaning.

    Parameters
    ----------
    default : optional
        Without one, the key is required.
    doc : str, optional
        What the key means. `fundsim new` and `fundsim list` show it.
    low, high : float, optional
        The inclusive bounds of a number, or of each entry of a list or a table.
    check : callable, optional
        Takes a value, and raises `InputError` to refuse it.

    Returns
    -------
    field
        To assign to an annotated attribute of a registered class.
    """

    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if value is None:
            return
        if low is not None or high is not None:
            for number in _numbers(value):
                _check_range(field.name, number, low, high)
        if check:
            try:
                check(value)
            except InputError as error:
                raise SettingError(field.name, f"is {spell(value)}: {error}") from None

    metadata = {"doc": doc, "low": low, "high": high}
    return attrs.field(default=default, validator=validate, metadata=metadata, kw_only=True)


def choice(kind: str, default: Any = attrs.NOTHING) -> Any:
    """Declare a key whose table names a registered model or rule of this kind."""
    return attrs.field(default=default, metadata={"kind": kind}, kw_only=True)


def choices_by_name(kind: str, default: Any) -> Any:
    """Declare a key with a table for each of some names. Each is a `choice` with this `default`."""
    return attrs.field(factory=dict, metadata={"kind": kind, "each": default}, kw_only=True)


def spell(value: object) -> str:
    """Write a value as a scenario file would."""
    match value:
        case bool():
            return str(value).lower()
        case str():
            return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        case datetime.date():
            return value.isoformat()
        case float() if value.is_integer() and abs(value) < 1e15:
            return f"{value:.0f}"
        case list() | tuple():
            return f"[{', '.join(map(spell, value))}]"
        case Mapping():
            entries = (f"{spell_key(key)} = {spell(item)}" for key, item in value.items())
            return "{ " + ", ".join(entries) + " }"
    return str(value)


def spell_key(key: object) -> str:
    """Write a key as a scenario file would, in quotes if it needs them."""
    text = key if isinstance(key, str) else spell(key)
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else spell(text)


def describe_range(low: float | None, high: float | None) -> str:
    """Put a setting's bounds in words, such as "from 0 to 1"."""
    if low is not None and high is not None:
        return f"from {spell(low)} to {spell(high)}"
    if low is not None:
        return f"at least {spell(low)}"
    return "" if high is None else f"at most {spell(high)}"


def _numbers(value: Any) -> list[float]:
    if isinstance(value, Mapping):
        return list(value.values())
    return list(value) if isinstance(value, tuple | list) else [value]


def _check_range(key: str, number: float, low: float | None, high: float | None) -> None:
    def fits(candidate: float) -> bool:
        return (low is None or candidate >= low) and (high is None or candidate <= high)

    if fits(number):
        return
    problem = f"is {spell(number)}, but must be {describe_range(low, high)}."
    takes_fractions = isinstance(number, float) and high is not None and high <= 10
    if takes_fractions and fits(number / 100):
        problem += f" Rates and ratios are fractions: for {number:g}%, write {number / 100:g}."
    raise SettingError(key, problem)
