"""The subjects in which two scenarios differ, and the scenarios that lie between them."""

import copy
import fnmatch
from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeAlias

from fundsim.config import Scenario, load_scenario, plain
from fundsim.core.formatting import money
from fundsim.reports.naming import briefly
from fundsim.reports.words import HABITS, flattened
from fundsim.simulation.holding_checks import opening_reserve
from fundsim.simulation.plan import make_plan

Key: TypeAlias = tuple[str, ...]

DATE = "the date"
POLICY = "policy"
HABIT = "the board's habits"
_SCHEDULED = ("board", "committee", "risk_manager", "risk_manager.hedge_reset", "actuary.tariff")
_KEYS = {
    DATE: ("run.start", "run.years", "memory.rules", "history.first"),
    "assets": (
        "fund.assets",
        "memory.weights",
        "holdings.*.uncalled",
        "solidarity.reserve.opening_share",
    ),
    "the curve": (
        *("curve.rate", "curve.rates", "curve.short_rate", "curve.opening", "curve.forwards"),
        *("curve.shift", "memory.tariff"),
    ),
    "members": ("members", "liabilities", "payments"),
    "mortality": ("mortality",),
    "assumptions": (
        *("market", "curve", "inflation", "correlations", "history", "market_portfolio"),
        *("actuary.outlook", "actuary.curve", "actuary.spread", "actuary.tax_on"),
        *("expenses", "tax", "*.meeting_cost", "sponsor.default_chance"),
    ),
    POLICY: (),
    "stale figures": (
        *("reporting", "actuary.every", "actuary.on", "actuary.lag"),
        *("illiquid.smoothing", "illiquid.appraisals"),
    ),
    "the calendar": (
        *(f"{table}.{key}" for table in _SCHEDULED for key in ("every", "on")),
        "triggers",
    ),
    "approval": (
        *("decisions", "risk_manager.escalation"),
        *(f"{body}.{key}" for body in ("board", "committee") for key in ("notice", "lag")),
    ),
    "dealing": (
        *("risk_manager.lag", "trading", "collateral.lag"),
        *("holdings.*.cost", "holdings.*.settles"),
    ),
    HABIT: ("board.answer", "committee.answer", "board.measures"),
}
DELAYS = tuple(_KEYS)[tuple(_KEYS).index(POLICY) + 1 :]
"""The subjects of a fund's timing."""

_IN_GENERAL = {
    "the curve": "other opening rates",
    "members": "other members, or pensions that have been earned, raised or restated",
}
_SELECTORS = ("model", "rule", "kind")
_NOT_OF_THE_FUND = ("name", "description", "study", "report", "observed", "limits", "welfare")
_SAME = 1e-9


class Crossing:
    """Two scenarios, with the keys in which they differ by subject."""

    def __init__(self, start: Scenario, end: Scenario) -> None:
        self._start = _tables_of(start)
        self._end = _tables_of(end)
        here, there = (tables["fund"]["assets"] for tables in (self._start, self._end))
        if abs(here - there) <= _SAME * here:
            self._end["fund"]["assets"] = here
        for key in self._start["run"].keys() | self._end["run"].keys():
            if key not in ("start", "years"):
                _put(self._end, ("run", key), self._start["run"].get(key))
        for name in ("limits", "welfare"):  # the board's latest hold for both
            if table := plain(end).get(name) or plain(start).get(name):
                self._start[name] = self._end[name] = table
        found: dict[str, list[Key]] = {subject: [] for subject in _KEYS}
        for key in _differences(self._start, self._end, ()):
            found[self._subject_of(key)].append(key)
        self.subjects = {subject: keys for subject, keys in found.items() if keys}

    def _subject_of(self, key: Key) -> str:
        name = ".".join(key)
        rules = {tables["risk_manager"]["risk"]["rule"] for tables in (self._start, self._end)}
        if key[:2] == ("risk_manager", "risk") and rules & set(HABITS):
            return HABIT
        if key == ("curve",):  # another model, with another opening
            return "the curve"
        for subject, patterns in _KEYS.items():
            for each in patterns:
                if fnmatch.fnmatchcase(name, each) or fnmatch.fnmatchcase(name, f"{each}.*"):
                    return subject
        return POLICY

    def in_words(self, subject: str) -> str:
        """Say what the second scenario has, of one subject."""
        if subject == DATE:
            before, after = (tables["run"]["start"] for tables in (self._start, self._end))
            return (
                f"an opening on {after} in place of {before}" if before != after else "the horizon"
            )
        if subject == "assets":
            before, after = (money(tables["fund"]["assets"]) for tables in (self._start, self._end))
            return f"{after} in place of {before}" if before != after else "what they are held in"
        if subject in _IN_GENERAL:
            return _IN_GENERAL[subject]
        changes = {".".join(key): _get(self._end, key) for key in self.subjects[subject]}
        if decisions := changes.pop("decisions", None):  # without the defaults of a new table
            changes |= {f"decisions.{key}": value for key, value in _delegated(decisions)}
        costs = [key for key in changes if key.endswith(("meeting_cost", "per_member"))]
        others = {key: value for key, value in changes.items() if key not in costs}
        phrases = [briefly(dict(flattened(others)))] if others else []
        return ", ".join([*phrases, *(["other running costs"] if costs else [])])

    def after(self, subjects: Collection[str]) -> Scenario:
        """Give the first scenario with some `subjects` as they are in the second."""
        tables = copy.deepcopy(self._start)
        for key in (key for subject in subjects for key in self.subjects[subject]):
            _put(tables, key, _get(self._end, key))
        if not any(tables["memory"].values()):
            del tables["memory"]
        return load_scenario(tables)


def _delegated(decisions: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for matter, table in decisions.items():
        for key in ("by", "manager_limit") if table["by"] != "manager" else ():
            yield f"{matter}.{key}", table[key]


def _tables_of(scenario: Scenario) -> dict[str, Any]:
    """Give a scenario's tables with its assets in money, so that no other subject moves them."""
    tables = {name: t for name, t in plain(scenario).items() if name not in _NOT_OF_THE_FUND}
    fund = tables["fund"]
    if "assets" not in fund:
        plan = make_plan(scenario)
        fund["assets"] = fund.pop("funding_ratio") * opening_reserve(plan.scenario, plan.allocation)
    fund.pop("reported", None)
    fund.pop("currency", None)
    tables.setdefault("memory", {"rules": {}})
    return tables


def _differences(one: Any, other: Any, key: Key) -> Iterator[Key]:
    """Yield the keys that differ. A table that names another model or rule is one key."""
    if one == other:
        return
    are_tables = isinstance(one, Mapping) and isinstance(other, Mapping)
    if not are_tables or any(one.get(each) != other.get(each) for each in _SELECTORS):
        yield key
        return
    for name in dict.fromkeys((*one, *other)):
        yield from _differences(one.get(name), other.get(name), (*key, name))


def _get(tables: Any, key: Key) -> Any:
    for name in key:
        tables = tables.get(name)
    return tables


def _put(tables: dict[str, Any], key: Key, value: Any) -> None:
    table = _get(tables, key[:-1])
    if value is None:
        table.pop(key[-1], None)
    else:
        table[key[-1]] = copy.deepcopy(value)
