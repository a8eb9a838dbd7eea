"""The contracts that a fund can be set up with, or compared with."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

from fundsim.config import Scenario, load_scenario, plain
from fundsim.web.differences import changes_between, dotted_keys, table_at

_EXAMPLES = "five-contracts"
_TERMS = ("product", "board.bonus", "actuary.outlook", "market_portfolio", "solidarity", "sponsor")
_STRATEGY = ("risk_manager.risk", "risk_manager.hedge")


class Contract(NamedTuple):
    title: str
    about: str


CONTRACTS = {
    "80/20": Contract(
        "Guarantee with bonus",
        "Most of each contribution buys a guaranteed pension. A surplus pays for bonuses.",
    ),
    "60/20/20": Contract(
        "Guarantee with market units",
        "A contribution buys a guarantee and units that follow the market, and feeds the surplus.",
    ),
    "solidarity": Contract(
        "Solidarity contract",
        "Each cohort has a capital and a variable pension. A shared reserve softens falls.",
    ),
    "collective DC": Contract(
        "Collective defined contribution",
        "Contributions are fixed. All pensions rise or fall by what can be kept up for life.",
    ),
    "sponsored DB": Contract(
        "Defined benefit with a sponsor",
        "A share of pay is promised. Indexation is conditional, and a sponsor repairs deficits.",
    ),
}
"""By their names in the built-in study of contracts, which has their terms."""


@functools.cache
def example_of(name: str) -> Mapping[str, Any]:
    """Give the tables of the built-in fund that has this contract."""
    study = load_scenario(_EXAMPLES)
    assert study.study
    changes = dict(dotted_keys(plain(study.study.variants.get(name, {}))))
    tables: Mapping[str, Any] = plain(load_scenario(study, changes))
    return tables


def terms_of(name: str) -> dict[str, Any]:
    """Give the keys that make a contract."""
    example = example_of(name)
    return {
        key: value
        for table in _TERMS
        for key, value in dotted_keys(table_at(example, table), f"{table}.")
    }


def contract_changes(fund: Scenario) -> dict[str, dict[str, Any]]:
    """Give the changes that put a fund on each contract. There are none for the one that it has.

    The fund keeps its way to invest, unless that is a budget for risking a surplus, which a
    contract without guarantees does not have.
    """
    if not fund.members:
        return {}
    own = plain(fund)
    contracts = {name: _changes_to(example_of(name), own) for name in CONTRACTS}
    for changes in contracts.values():
        if "product.accrual" in changes and not fund.members.has_pay(fund.run.start):
            changes["members.pay_growth"] = 0  # this has any pay in the file of members read
    return contracts


def _changes_to(example: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    rules = [table_at(each, "risk_manager.risk")["rule"] for each in (own, example)]
    needs_strategy = rules[0] == "risk-budget" != rules[1]
    changes: dict[str, Any] = {}
    for table in (*_TERMS, *(_STRATEGY if needs_strategy else ())):
        old = table_at(own, table)
        new = table_at(example, table)
        if new:
            changes |= changes_between(old, new, f"{table}.")
        elif old:
            changes[table] = "none"
    meets = example["board"]["every"]
    if (meets == "never") != (own["board"]["every"] == "never"):
        changes["board.every"] = meets
    return changes
