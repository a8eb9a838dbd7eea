"""The changes that lead from one scenario's tables to another's."""

from collections.abc import Iterator, Mapping
from typing import Any

_SELECTORS = ("rule", "model")
_WHOLE = ("weights", "risk_shares", "columns", "rows", "sexes", "maturities")
_WAYS_TO_STATE_ASSETS = ("fund.assets", "fund.funding_ratio")  # either replaces the other

Changes = Mapping[str, Any]


def changes_between(old: Changes, new: Changes, prefix: str = "") -> dict[str, Any]:
    """Give the dotted keys that turn the `old` tables into the `new`. "none" takes one away."""
    if any(key in old and key in new and old[key] != new[key] for key in _SELECTORS):
        return dict(dotted_keys(new, prefix))
    changes: dict[str, Any] = {}
    for name, value in new.items():
        before = old.get(name)
        if value == before:
            continue
        if _is_table(name, value) and _is_table(name, before):
            changes |= changes_between(old[name], value, f"{prefix}{name}.")
        elif value == {} and before:
            changes |= {f"{prefix}{name}.{entry}": "none" for entry in before}
        elif value != {} or name not in old:
            changes |= dotted_keys({name: value}, prefix)
    gone = (f"{prefix}{name}" for name in old if name not in new)
    return changes | {key: "none" for key in gone if key not in _WAYS_TO_STATE_ASSETS}


def dotted_keys(tables: Changes, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value under its dotted key. Weights, and figures by age, are one value."""
    for name, value in tables.items():
        if _is_table(name, value):
            yield from dotted_keys(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _is_table(name: str, value: object) -> bool:
    if not (isinstance(value, Mapping) and value) or name in _WHOLE:
        return False
    return not any(
        str(key)[:1].isdigit() and not isinstance(entry, Mapping) for key, entry in value.items()
    )


def table_at(tables: Changes, key: str) -> Changes:
    """Give the table under a dotted key, which is empty if there is none."""
    found: Any = tables
    for name in key.split("."):
        found = found.get(name) if isinstance(found, Mapping) else None
    return found if isinstance(found, Mapping) else {}


def is_selector(key: str) -> bool:
    return key.rpartition(".")[2] in _SELECTORS
