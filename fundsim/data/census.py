"""Members by age and sex, from a table that counts them or has a row for each person."""

import datetime
import functools
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array, ratio_or
from fundsim.core.formatting import money
from fundsim.data.dates import DateOrder
from fundsim.data.labels import SEXES, Sex
from fundsim.data.member_columns import ACTIVE, RETIRED, STATUSES
from fundsim.data.member_rows import MemberRows, SexLabels, read_member_rows
from fundsim.data.reading import Reading
from fundsim.data.source import Source
from fundsim.data.table import lines_named
from fundsim.data.text import file_hash

_KEYS = {"pension": "opening_pensions", "contribution": "contribution", "pay": "pay"}
_NOBODY: Mapping[str, Mapping[float, float]] = {"population": {0.0: 0.0}}
_CHILDHOOD = 10  # a table that starts below this age, and has no pensions, is of a whole nation


Tables: TypeAlias = Mapping[Sex | None, Mapping[str, Mapping[float, float]]]


class Census(NamedTuple):
    """What a file says of the members, as tables by age."""

    tables: Tables
    """The figures by sex, then key, then age.

    The keys are "population", "opening_pensions", "contribution", "pay", and the shares that are
    "deferred".
    """
    reading: Reading
    retired: Mapping[int, float]
    """The number that the file calls retired, by age."""
    groups: Mapping[str, Tables]
    """The same figures for each group, if the file has a column of groups."""
    group_shares: Mapping[str, float]


def read_census(
    source: Source,
    ages: range,
    opening: datetime.date,
    year: int | None = None,
    order: DateOrder | None = None,
    labels: SexLabels = (),
    wants_pay: bool = False,
    groups: tuple[str, ...] = (),
) -> Census:
    """Read a file of members, and sum it up by age and sex as of the opening."""
    version = file_hash(source.file)
    return _read(source, ages, opening, year, order, labels, wants_pay, groups, version)


@functools.lru_cache(maxsize=8)
def _read(
    source: Source,
    ages: range,
    opening: datetime.date,
    year: int | None,
    order: DateOrder | None,
    labels: SexLabels,
    wants_pay: bool,
    groups: tuple[str, ...],
    _version: str,
) -> Census:
    """Read one version of a file once, since the variants of a study share their files."""
    rows = read_member_rows(source, opening, year, order, labels, wants_pay, groups)
    rows = _with_pay_of_actives(rows)
    reading = rows.reading
    taken = _within(rows, ages)
    if not rows.heads[taken].any():
        raise reading.refusal(f"it has no members aged {ages.start} to {ages.stop - 1}.")
    sexes: tuple[Sex | None, ...] = SEXES if rows.sexes.max() >= 0 else (None,)
    of_sex = {sex: taken & (rows.sexes == (SEXES.index(sex) if sex else -1)) for sex in sexes}
    tables = {sex: _by_age(rows, own, sex) for sex, own in of_sex.items()}
    for sex, other in zip(sexes, reversed(sexes), strict=True):
        if not tables[sex]:  # nobody of this sex yet. Those who join pay as the others do
            tables[sex] = {**tables[other], "population": {float(ages.start): 0.0}}
    heads = rows.heads * taken
    reading.totals["members"] = float(heads.sum())
    if len(sexes) > 1:
        for code, name in enumerate(SEXES):
            reading.totals[name] = float(heads[rows.sexes == code].sum())
    for role, amounts in rows.amounts.items():
        title = "yearly pay" if role == "pay" else f"yearly {role}s"
        reading.totals[title] = float(heads @ amounts)
    first = int(rows.ages[taken].min())
    if not rows.are_persons and first > ages.start:
        reading.note(f"it starts at age {first}, so the fund opens with nobody younger")
    retired: dict[int, float] = {}
    if rows.statuses is not None:
        for code, status in enumerate(STATUSES):
            reading.totals[status] = float(heads[rows.statuses == code].sum())
        counts = np.bincount(rows.ages[taken], (heads * (rows.statuses == RETIRED))[taken])
        retired = {age: count for age, count in enumerate(counts.tolist()) if count}
    by_group = {}
    shares = {}
    for code, group in enumerate(groups if rows.groups is not None else ()):
        is_in = rows.groups == code
        by_group[group] = {
            sex: _by_age(rows, own & is_in, sex, needs_every_age=False) or _NOBODY
            for sex, own in of_sex.items()
        }
        reading.totals[f"in the group {group}"] = float(heads[is_in].sum())
        shares[group] = float(heads[is_in].sum() / heads.sum())
    return Census(tables, reading, retired, by_group, shares)


def _with_pay_of_actives(rows: MemberRows) -> MemberRows:
    """Pass over the last salary that a file still shows for those who have left or retired."""
    if rows.statuses is None or "pay" not in rows.amounts:
        return rows
    is_active = rows.statuses == ACTIVE
    if rows.amounts["pay"][~is_active].any():
        rows.reading.left_out.append("The pay of those who are deferred or retired.")
    pay = np.where(is_active, rows.amounts["pay"], 0.0)
    return rows._replace(amounts=rows.amounts | {"pay": pay})


def _within(rows: MemberRows, ages: range) -> NDArray[np.bool_]:
    """Which rows are of ages that the fund has. Members of other ages are accounted for."""
    young = rows.ages < ages.start
    old = rows.ages >= ages.stop
    is_national = rows.ages.min() < _CHILDHOOD and not rows.amounts and not rows.are_persons
    if is_national and young.any():
        rows.reading.left_out.append(
            f"{rows.heads[young].sum():,.0f} people below the entry age of {ages.start}."
        )
    for outside, name, mend in (
        (young & (not is_national), "below the entry age", "Lower members.entry_age"),
        (old, "above the maximum age", "Raise members.maximum_age"),
    ):
        if heads := rows.heads[outside].sum():
            ages_named = f"below {ages.start}" if "below" in name else f"{ages.stop} or more"
            problem = f"it has {heads:,.0f} members aged {ages_named}"
            if "pension" in rows.amounts and not rows.are_persons:
                owed = float(rows.heads[outside] @ rows.amounts["pension"][outside])
                problem += f", with pensions of {money(owed)} a year"
            lines = sorted({int(line) for line in rows.lines[outside & (rows.heads > 0)]})
            rows.reading.drop(name, f"{problem} ({lines_named(lines)})", mend)
    return ~young & ~old


def _by_age(
    rows: MemberRows, taken: NDArray[np.bool_], sex: Sex | None, *, needs_every_age: bool = True
) -> dict[str, Mapping[float, float]]:
    if not taken.any():
        return {}
    ages = rows.ages[taken]
    heads = rows.heads[taken]
    span = range(ages.min(), ages.max() + 1)

    def summed(values: Array | None) -> Array:
        return np.bincount(ages - span.start, values).astype(float)

    population = summed(heads)
    entries = summed(None)
    if needs_every_age and not rows.are_persons and not entries.all():
        missing = span[int(np.argmin(entries))]
        whose = f" for {sex}" if sex else ""
        rows.reading.absurd(
            f"it has no row for age {missing}{whose}", "Add one, with a count of 0 if need be"
        )
    tables: dict[str, Mapping[float, float]] = {
        "population": dict(zip(map(float, span), population.tolist(), strict=True))
    }
    # Where an age has nobody, its own figure still says what those who reach it will pay.
    weights = np.where(population[ages - span.start] > 0, heads, 1.0)
    shares = weights / summed(weights)[ages - span.start]
    for role, amounts in rows.amounts.items():
        means = zip(span, summed(shares * amounts[taken]).tolist(), entries, strict=True)
        tables[_KEYS[role]] = {float(age): mean for age, mean, count in means if count}
    if rows.statuses is not None:
        has_left = rows.statuses[taken] != ACTIVE
        rights = shares * rows.amounts["pension"][taken] if "pension" in rows.amounts else shares
        for key, parts in (("deferred", shares), ("deferred_rights", rights)):
            left = ratio_or(0.0, summed(parts * has_left), summed(parts))
            tables[key] = dict(zip(map(float, span), left.tolist(), strict=True))
        active = {age: 1 - share for age, share in tables["deferred"].items() if share < 1 - 1e-12}
        for key in tables.keys() & {"contribution", "pay"}:  # these are of an active member
            paid = {age: mean / active[age] for age, mean in tables[key].items() if age in active}
            tables[key] = paid or {0: 0}
    return tables
