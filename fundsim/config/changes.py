"""Changes to a fund's rules along a path: those that a scenario dates, and the stepper's `set`."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from fundsim.config.files import load_scenario
from fundsim.config.schema import ProductChange, Scenario
from fundsim.config.structuring import as_date, keys_of, parts_of
from fundsim.core.hooks import PortfolioHooks
from fundsim.data.labels import class_key
from fundsim.errors import InputError, SettingError, suggest

_SCHEDULE = ("every", "on", "lag")
CHANGEABLE = (
    *(f"board.{key}" for key in (*_SCHEDULE, "bonus", "pensioner_bonus", "measures")),
    *("board.extraordinary_bonus", "board.meeting_cost", "risk_manager.meeting_cost"),
    *(f"risk_manager.{key}" for key in (*_SCHEDULE, "risk", "scale", "budget", "hedge")),
    *(f"collateral.{key}" for key in ("buffer", "call_below", "minimum", "release_above", "lag")),
    *(f"{body}.{key}" for body in ("board", "committee") for key in ("notice", "answer")),
    *(f"committee.{key}" for key in _SCHEDULE),
    *("risk_manager.escalation", "actuary.tariff", "actuary.outlook", "product"),
    *("actuary.tariff_by_group", "lump_sum"),
    *("portfolio.weights", "portfolio.rebalancing", "sponsor", "solidarity", "agents"),
)
"""The fund's policies and its contract. Its markets, members and taxes are fixed for a path."""

_FIXED_BY_A_CONVERSION = (
    *("every", "on", "starts"),
    *("conversion_years", "compensation", "spreading_years"),
)


@attrs.frozen
class Change:
    """Keys that have new values from the morning of a day."""

    on: datetime.date
    keys: Mapping[str, Any]
    label: str
    """What errors call it: "set", or its table in the scenario."""


def dated_changes(scenario: Scenario) -> list[Change]:
    """Read `[changes]`, in the order of their days. Those of one day keep the file's order."""
    changes = []
    for name, table in scenario.changes.items():
        key = f"changes.{name}"
        if table == "none":  # which drops an inherited change
            continue
        if not isinstance(table, Mapping):
            raise SettingError(key, "must be a table, as in [changes.reform], with a date `on`.")
        if "on" not in table:
            raise SettingError(f"{key}.on", "is missing. Give the first day of the new rules.")
        on = as_date(table["on"], f"{key}.on")
        if on < scenario.run.start:
            raise SettingError(f"{key}.on", f"is {on}, but the run starts on {scenario.run.start}.")
        keys = {each: value for each, value in table.items() if each != "on"}
        if not keys:
            raise SettingError(key, "changes nothing. Add a key, such as board.bonus.threshold.")
        changes.append(Change(on, keys, key))
    return sorted(changes, key=lambda change: change.on)


def stages_of(scenario: Scenario, changes: Sequence[Change]) -> list[Scenario]:
    """Give the scenario as it stands at the opening, and after each of some changes in turn."""
    stages = [attrs.evolve(scenario, later_products=())]
    for change in changes:
        stages.append(_changed(stages[-1], change))
    return stages


def dotted(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value under its dotted key, since TOML makes tables of `board.every = …`."""
    for key, value in tables.items():
        if isinstance(value, Mapping) and value:
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _changed(old: Scenario, change: Change) -> Scenario:
    for key, value in dotted(change.keys):
        _check_key(key, change)
        _check_leaver(key, value, old, change)
    sold = [each.product for each in old.changes_of_product if each.on <= change.on]
    on_sale = sold[-1] if sold else old.product
    new = _with_keys(attrs.evolve(old, product=on_sale), change)
    if problem := _objection(old, new):
        raise InputError(f"{change.label}: {problem}")
    later = old.later_products
    if new.product and new.product != on_sale:  # rights that have been earned keep their terms
        later = (*later, ProductChange(on=change.on, product=new.product))
    return attrs.evolve(new, run=old.run, product=old.product, later_products=later)


def _with_keys(old: Scenario, change: Change) -> Scenario:
    """Set a change's keys. An error names the change, even if it is about a key beside them."""
    try:
        return load_scenario(old, change.keys, label=change.label)
    except InputError as error:
        if str(error).startswith(change.label):
            raise
        raise InputError(f"{change.label}: with these keys, {error}") from None


def _check_key(key: str, change: Change) -> None:
    if any(key == known or key.startswith(f"{known}.") for known in CHANGEABLE):
        return
    table = key.partition(".")[0]
    if table not in keys_of(Scenario):
        raise InputError(f'{change.label}: "{key}" is not a key. {suggest(key, CHANGEABLE)}')
    raise InputError(
        f'{change.label}: "{key}" cannot change along a path. These can: {", ".join(CHANGEABLE)}.'
    )


def _check_leaver(key: str, value: object, old: Scenario, change: Change) -> None:
    table, _, name = key.partition(".")
    if (
        table == "agents"
        and value == "none"
        and name
        and "." not in name
        and name not in old.agents
    ):
        advice = suggest(name, old.agents) if old.agents else ""
        raise InputError(
            f'{change.label}: the fund has no agent "{name}" to leave. {advice}'.strip()
        )


def _objection(old: Scenario, new: Scenario) -> str | None:
    """Say why a change cannot be made along a path, though each of its keys can change."""
    if new.collateral and not old.collateral:
        return "This fund has no [collateral], and cannot get one along a path."
    if problem := _objection_to_portfolio(old, new):
        return problem
    if _files_in(new) - _files_in(old):
        return "A file cannot be brought in along a path."
    if old.sponsor and not new.sponsor and new.wind_up and new.wind_up.surplus_to == "sponsor":
        return 'The sponsor leaves, but wind_up.surplus_to is "sponsor". Set that to "members".'
    if old.solidarity and not new.solidarity:
        return '"solidarity" cannot be ended along a path, for capital is not converted back.'
    for key in _FIXED_BY_A_CONVERSION if old.solidarity else ():
        if getattr(new.solidarity, key) != getattr(old.solidarity, key):
            return f'"solidarity.{key}" cannot change along a path, once the fund has the table.'
    shares = {each.reserve.opening_share for each in (old.solidarity, new.solidarity) if each}
    if len(shares) > 1:
        return '"solidarity.reserve.opening_share" cannot change once the fund has the table.'
    return None


def _objection_to_portfolio(old: Scenario, new: Scenario) -> str | None:
    before, after = ([*map(class_key, PortfolioHooks(s.portfolio).assets)] for s in (old, new))
    if strays := sorted({*before} ^ {*after}):
        return (
            "portfolio.weights must name the same classes before and after, but only one has "
            f'"{strays[0]}". Give it a weight of 0 in the other.'
        )
    if new.holds_classes != old.holds_classes:
        return (
            "Weights cannot begin or cease to drift along a path in these markets. Open with "
            'portfolio.rebalancing.rule = "review" or "never", and change between those.'
        )
    return None


def _files_in(scenario: Scenario) -> set[Path]:
    return {part for part in parts_of(scenario) if isinstance(part, Path)}
