"""Putting a file into a fund. It replaces the figures that it has, and nothing else."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from fundsim.core.registry import choices
from fundsim.data.source import TableKeys
from fundsim.errors import InputError
from fundsim.web.differences import Changes, dotted_keys, table_at

OF_ONE_FILE = (
    *attrs.fields_dict(TableKeys),
    *("column", "unit", "date", "date_order", "year", "years_are", "sexes", "sex", "measure"),
    *("quotes", "compounding", "maturities", "returns", "first_year_starts", "correlations_file"),
    *("rates", "amounts"),
)
"""The keys that say how one file is read, or stand in for it. They say nothing of the next."""
_IMPROVEMENT = ("improvement", "improvement_file", "scale")
_SET_UP = 'Choose "Set up a fund with it".'


def changes_using(card: Mapping[str, Any], tables: Changes) -> dict[str, Any]:
    """Give the changes that put the file of a card into a fund that has these `tables`."""
    if not card.get("is_ready"):
        raise InputError(card.get("problem") or f"Answer the questions about {card['name']} first.")
    changes = dict(card["changes"])
    match card["role"]:
        case "curve":
            changes = _curve(changes, table_at(tables, "curve"))
        case "mortality":
            changes |= _improvement_kept(changes, table_at(tables, "mortality"))
        case "improvements":
            changes = _improvements(changes, table_at(tables, "mortality"))
        case "members" if "file" not in table_at(tables, "members"):
            raise InputError(
                "This fund's new members, contributions and assets are those of other members. "
                + _SET_UP
            )
        case "assumptions" if not {*card["classes"]} & {*table_at(tables, "portfolio.weights")}:
            raise InputError(f"This fund holds none of the classes in {card['name']}. {_SET_UP}")
    return dict(_forgotten(changes, tables)) | changes


def _forgotten(changes: Changes, tables: Changes) -> Iterator[tuple[str, str]]:
    """Yield the keys that told how to read the files that are replaced."""
    for table in (key.removesuffix(".file") for key in changes if key.endswith(".file")):
        old = table_at(tables, table)
        if changes.get(f"{table}.model", old.get("model")) != old.get("model"):
            continue  # another model starts afresh
        for name in (name for name in OF_ONE_FILE if name in old):
            key = f"{table}.{name}"
            if key not in changes:
                yield key, "none"


def _curve(changes: dict[str, Any], curve: Changes) -> dict[str, Any]:
    """Keep how the fund's rates move, if its model can open on a curve from a file."""
    if "opening" not in attrs.fields_dict(choices("curve")[curve["model"]]):
        return changes
    del changes["curve.model"]
    return changes | {f"curve.{key}": "none" for key in ("rates", "forwards") if key in curve}


def _improvement_kept(changes: Changes, mortality: Changes) -> dict[str, Any]:
    """Give each new life table the improvement that the fund's mortality has now."""
    kept: dict[str, Any] = {}
    for table in (key.removesuffix(".file") for key in changes if key.endswith(".file")):
        sexes = [table.partition(".")[2]] if "." in table else ["women", "men"]
        sources = [mortality.get(sex, mortality) for sex in sexes]
        own = [{key: old[key] for key in _IMPROVEMENT if key in old} for old in sources]
        if own[0] != own[-1] or any(old.get("model") == "lee-carter" for old in sources):
            raise InputError(
                "This fund's mortality improves in a way that cannot be carried over to this "
                f"table. {_SET_UP}"
            )
        kept |= dotted_keys(own[0], f"{table}.")
    return kept


def _improvements(changes: Changes, mortality: Changes) -> dict[str, Any]:
    """Give a scale to each of the fund's life tables, in place of the improvement that it has."""
    tables = {"mortality": mortality}
    if mortality.get("model") == "by-sex":
        tables = {f"mortality.{sex}": mortality[sex] for sex in ("women", "men")}
    if any(table.get("model") != "table" for table in tables.values()):
        raise InputError(
            "Improvements go with a life table, and this fund has none. Use one first."
        )
    own: dict[str, Any] = {}
    for name, table in tables.items():
        own |= {key.replace("mortality", name, 1): value for key, value in changes.items()}
        own |= {f"{name}.improvement": 0} if table.get("improvement") else {}
        own |= {f"{name}.improvement_file": "none"} if "improvement_file" in table else {}
    return own
