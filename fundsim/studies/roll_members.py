"""A fund's members at the end of a roll, as the table that a new scenario opens with."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from fundsim.core.arrays import Amount, Array, first, ratio_or, total
from fundsim.engine.books import Books
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.members import by_age


def member_rows(books: Books, months: int, held_back: Amount) -> list[dict[str, Any]]:
    """Give a row for each age, sex, group and status, on the first path.

    What is `held_back` from a living row's pensions is made a part of them.
    Between anniversaries, a cohort is split between two ages, so that its mean age is right.
    """
    people = books.members.demography
    table = people.table
    pensions = _as_lifelong_pensions(books, held_back)
    years, part = divmod(months / 12, 1)
    # By kind of member, age and whether they are active: the heads, and all their pensions.
    sums: dict[tuple[int, int, bool], Array] = defaultdict(lambda: np.zeros(2))
    for row in range(len(table)):
        age = people.opening_ages[table.cohort[row]] + int(years)
        heads = people.sizes[row] * people.survival[row, months]
        for is_active, share, pension in _by_status(books, row, int(years), pensions[row]):
            for later, weight in ((0, 1 - part), (1, part)):
                amounts = heads * weight * np.array([share, pension])
                sums[table.kind[row], age + later, is_active] += amounts
    rows = []
    for place, kind in enumerate(table.kinds):
        for age in range(people.members.entry_age, people.members.maximum_age):
            for is_active in (True, False) if people.careers else (True,):
                count, owed = sums[place, age, is_active].tolist()
                entry = {"age": age, "sex": kind.sex, "group": kind.group, "count": count}
                entry["pension"] = owed / count if count else 0.0
                if people.careers:
                    entry["status"] = _status(people, age, kind.group, int(years), is_active)
                for key, amount in _amounts_in_the_file(books, place, age, months):
                    entry[key] = amount if is_active else 0.0
                rows.append({name: value for name, value in entry.items() if value is not None})
    return rows


def _as_lifelong_pensions(books: Books, held_back: Amount) -> Array:
    """Give by row the plain pension that all of a member's rights are worth, with what is owed."""
    book = books.members
    everyone = book.holders()
    living = book.living
    expectation = book.pool.expectation
    worth_of_one = expectation.scale[living] * book.pool.unit_values(living, *books.valued_on)
    others = [right.values(everyone) for right in book.rights[1:] if not right.is_empty]
    pensions = np.zeros(len(book.demography.table))
    own = book.pool.rights[living] + (ratio_or(0.0, total(others), worth_of_one) if others else 0.0)
    own = own * books.declared.owed().by_row + ratio_or(0.0, held_back, worth_of_one)
    pensions[living] = own[:, 0]
    return pensions


def _by_status(
    books: Books, row: int, years: int, pension: float
) -> Iterator[tuple[bool, float, float]]:
    """Yield the active and the others, each with its share of the row and of its pension."""
    people = books.members.demography
    if not people.careers:
        yield True, 1.0, pension
        return
    career = people.careers[row]
    joined = career.joined[years]
    active = career.active[years] if people.retirement_years[row] >= years else 0.0
    if joined - active < 1e-12 or not active:
        yield bool(active), joined, pension
        return
    # Those who have left keep what they had at the opening, and are taken to have earned no more.
    still_active = career.opening_rights * np.prod(career.staying[1 : years + 1])
    of_leavers = people.opening_pensions[row] * pension_index_as_owed(books) * (1 - still_active)
    of_leavers = min(of_leavers, pension)
    yield True, active, pension - of_leavers
    yield False, joined - active, of_leavers


def pension_index_as_owed(books: Books) -> float:
    """Give the first path's pension index, with the changes that have been declared."""
    return first(books.pension_index * books.declared.owed().index_factor)


def _status(people: Demography, age: int, group: str | None, years: int, is_active: bool) -> str:
    if is_active:
        return "active"
    cohort = max(people.cohort_aged(age, 12 * years), 0)
    retires_at = people.retirement_ages[people.table.subcohort_of(cohort, group)]
    return "retired" if age > retires_at else "deferred"


def growth_of(people: Demography, key: str, months: int, prices: float) -> float:
    """Give the factor by which "pay" or a "contribution" has grown."""
    members = people.members
    if key == "pay":
        return float(prices * (1 + (members.pay_growth or 0.0)) ** (months / 12))
    return float((1 + members.contribution_growth) ** (months / 12))


def _amounts_in_the_file(
    books: Books, place: int, age: int, months: int
) -> Iterator[tuple[str, float]]:
    """Yield an active member's pay and contribution, where the old file gave them."""
    people = books.members.demography
    start = people.terms.start
    census = people.members.census(start)
    kind = people.table.kinds[place]
    for key in ("pay", "contribution"):
        if census and any(key in own for own in census.tables.values()):
            amount = by_age(people.members.of(kind.sex, key, start, kind.group), np.array([age]))
            yield key, first(amount) * growth_of(people, key, months, first(books.price_index))
