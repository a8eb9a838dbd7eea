"""Laying a variant over the scenario that it extends."""

import copy
from collections.abc import Mapping
from typing import Any

from fundsim.config.origins import Origin, Origins
from fundsim.config.schema import MEMBER_TABLES
from fundsim.errors import InputError, suggest

Table = dict[str, Any]

_SELECTORS = ("model", "rule")
_OPENING_ASSETS = ("assets", "funding_ratio")
_BY_ASSET = ("weights", "risk_shares")


def merge(base: Table, layer: Mapping[str, Any], origin: Origin, origins: Origins) -> None:
    """Lay tables over inherited ones, key by key.

    A table that names another model or rule replaces the inherited one.
    """
    if _names_another(base.get("liabilities"), layer.get("liabilities"), "liabilities"):
        for table in MEMBER_TABLES:
            base.pop(table, None)
    fund = layer.get("fund")
    if isinstance(fund, Mapping) and isinstance(base.get("fund"), dict):
        # Either way to state the assets replaces the other.
        for key in _OPENING_ASSETS if _ways_in(fund) else ():
            base["fund"].pop(key, None)
    if isinstance(fund, Mapping):
        _check_one_way(fund, origin)
    _check_dropped_changes(base, layer, origin)
    _merge(base, layer, "", origin, origins)


def _check_dropped_changes(base: Table, layer: Mapping[str, Any], origin: Origin) -> None:
    """Refuse to drop a change under a wrong name, which would leave the real one in force."""
    inherited, own = (tables.get("changes") for tables in (base, layer))
    if not (isinstance(inherited, Mapping) and inherited and isinstance(own, Mapping)):
        return
    for name, table in own.items():
        if table == "none" and name not in inherited:
            raise InputError(
                f'{origin.label}: there is no change "{name}" to drop. {suggest(name, inherited)}'
            )


def _ways_in(fund: Mapping[str, Any]) -> list[str]:
    return [key for key in _OPENING_ASSETS if fund.get(key, "none") not in (None, "none")]


def _check_one_way(fund: Mapping[str, Any], origin: Origin) -> None:
    if len(_ways_in(fund)) > 1:
        raise InputError(
            f"{origin.label}: fund.assets and fund.funding_ratio both say what the fund owns. "
            "Keep one."
        )


def override(base: Table, overrides: Mapping[str, Any], origin: Origin, origins: Origins) -> None:
    """Set dotted keys. Those that choose a model go first, so that their order does not matter."""

    def precedence(key: str) -> float:
        depth = key.count(".")
        is_selector = key.rpartition(".")[2] in _selectors_in(key)
        return depth - 0.5 if is_selector else depth

    _check_one_way({key: overrides.get(f"fund.{key}") for key in _OPENING_ASSETS}, origin)
    for key in sorted(overrides, key=precedence):
        parts = key.split(".")
        *tables, last = parts
        if not all(parts):
            raise InputError(f'{origin.label}: "{key}" is not a key. Write, say, board.every.')
        inherited: Any = base
        for table in tables:
            inherited = inherited.get(table) if isinstance(inherited, Mapping) else None
        layer = {last: overrides[key]}
        if tables and _is_one_value(tables[-1], inherited):
            # One entry changes, and the others stay.
            layer = {**inherited, **layer}
        for table in reversed(tables):
            layer = {table: layer}
        merge(base, layer, origin, origins)


def _merge(
    base: Table, layer: Mapping[str, Any], prefix: str, origin: Origin, origins: Origins
) -> None:
    for name, value in layer.items():
        key = f"{prefix}{name}"
        if not isinstance(value, Mapping) or not value or _is_one_value(name, value):
            if value != {} or not isinstance(base.get(name), dict):
                base[name] = copy.copy(value)
            origins.note(key, origin)
            continue
        if not isinstance(base.get(name), dict) or _names_another(base[name], value, key):
            base[name] = {}
        _merge(base[name], value, f"{key}.", origin, origins)


def _selectors_in(table: str) -> tuple[str, ...]:
    """Name the keys that choose a model, a rule or a kind of holding within a table."""
    return ("kind",) if table.startswith("holdings.") else _SELECTORS


def _names_another(inherited: object, table: object, name: str) -> bool:
    return (
        isinstance(inherited, Mapping)
        and isinstance(table, Mapping)
        and any(
            str(inherited[key]).lower() != str(table[key]).lower()
            for key in _selectors_in(name)
            if key in inherited and key in table
        )
    )


def _is_one_value(name: str, table: object) -> bool:
    """Tell whether a table is replaced whole, as rates by maturity and weights are.

    Half of an old curve must not linger.
    """
    return isinstance(table, Mapping) and any(
        (name in _BY_ASSET or str(key)[:1].isdigit()) and not isinstance(value, Mapping | str)
        for key, value in table.items()
    )
