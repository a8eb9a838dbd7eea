"""A fund's own words, gathered from its contract, its rules and its agents."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from fundsim.config.origins import Origins
from fundsim.config.schema import Scenario
from fundsim.config.structuring import Structurer, keys_of
from fundsim.core.hooks import PartHooks
from fundsim.core.registry import is_users
from fundsim.core.words import WITHOUT_A_BONUS, Words
from fundsim.errors import InputError

_OF_ANY_FUND = Words(
    reward="real_pension_median",
    risk="negative_surplus_chance",
    figures=("real_pension_median", "negative_surplus_chance", "funding_ratio_median"),
    charts=("funding_ratio", "real_pension"),
)
_SPEAKERS = ("fund", "board", "product", "solidarity", "sponsor", "collateral", "lump_sum")
"""The tables of the built-in parts that have words, or decide whose words hold."""


def words_of(scenario: Scenario) -> Words:
    """Give the words of a fund as it stands at one time. Its users' own parts speak first."""
    manager = scenario.risk_manager
    others = (
        *scenario.agents.values(),
        *scenario.products_by_group.values(),
        *(change.product for change in scenario.changes_of_product),
        *(manager.risk, manager.hedge, scenario.portfolio),
    )
    tables = {name: getattr(scenario, name) for name in _SPEAKERS}
    starts = scenario.solidarity and scenario.solidarity.starts
    return _gathered(tables, others, converts_later=starts not in (None, scenario.run.start))


def words_in(tables: Mapping[str, Any]) -> Words:
    """Give the words of a saved scenario's `tables`, which may lack its files and plug-ins."""
    fields = keys_of(Scenario)
    parts: dict[str, Any] = {}
    for name in _SPEAKERS:
        default = fields[name].default
        try:
            parts[name] = Structurer(Origins()).key(Scenario, name, tables[name])
        except (InputError, KeyError):
            parts[name] = None if name == "board" and name in tables else default
    starts = parts["solidarity"] and parts["solidarity"].starts
    opening = tables.get("run", {}).get("start")  # a fit's scenario has only its market
    return _gathered(parts, (), converts_later=starts not in (None, opening))


def _gathered(tables: Mapping[str, Any], others: tuple[Any, ...], *, converts_later: bool) -> Words:
    board = tables["board"]
    declares = board and board.every.strip().lower() != "never"
    if tables["solidarity"] and not converts_later:
        declares = False
    rules = [board.bonus, board.pensioner_bonus] if declares else []
    parts = [
        tables[name] for name in ("solidarity", "product", "sponsor", "lump_sum", "collateral")
    ]
    parts = [parts[0], *rules, *parts[1:], *others]
    found = list(_words_among(sorted(parts, key=lambda part: not is_users(part))))
    if board and not declares:
        found.append(Words(terms=WITHOUT_A_BONUS))
    joined = Words.joined([*found, _OF_ANY_FUND])
    return attrs.evolve(joined, currency=tables["fund"].currency)


def _words_among(parts: list[Any]) -> Iterator[Words]:
    for part in parts:
        words = PartHooks(part).words
        if isinstance(words, Words):
            yield words
