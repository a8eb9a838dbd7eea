"""The one account of changes in pensions that have been declared, and are not yet in effect."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, Mask, only, ratio_or, total
from fundsim.core.timeline import Timeline
from fundsim.liabilities import Book, members_of

RateByAge: TypeAlias = Callable[[int], Amount]


@attrs.define(eq=False)
class Declaration:
    """A change in pensions that is owed. Call it to carry it out, which it does only once.

    Attributes
    ----------
    rate : float, array or callable
        As in `Fund.raise_pensions`.
    where : array of bool or None
        The paths that it concerns.
    in_payment_only : bool
        Whether it concerns only the members who have retired.
    """

    rate: Amount | RateByAge
    where: Mask | None
    in_payment_only: bool
    _carry_out: Callable[[], object]
    _account: list["Declaration"]

    def __call__(self) -> None:
        if self in self._account:
            self.withdraw()
            self._carry_out()

    def withdraw(self) -> None:
        """Take it out of the account without carrying it out."""
        if self in self._account:
            self._account.remove(self)


class Owed(NamedTuple):
    """What all that has been declared would do, if it took effect today."""

    factor: Amount
    """Multiplies the value of the rights that get bonus."""
    index_factor: Amount
    """Multiplies the pension index, which a bonus for pensioners alone is no part of."""
    by_row: Amount
    """Multiplies the rights of each living row."""


class Declarations:
    """The account that holds each declaration from its decision until it is carried out."""

    def __init__(self, book: Book, timeline: Timeline) -> None:
        self._book = book
        self._timeline = timeline
        self._open: list[Declaration] = []

    def __bool__(self) -> bool:
        return bool(self._open)

    def __iter__(self) -> Iterator[Declaration]:
        return iter(tuple(self._open))

    def enter(
        self,
        rate: Amount | RateByAge,
        where: Mask | None,
        in_payment_only: bool,
        carry_out: Callable[[], object],
    ) -> Declaration:
        declaration = Declaration(rate, where, in_payment_only, carry_out, self._open)
        self._open.append(declaration)
        return declaration

    def owed(self) -> Owed:
        """Add the declarations up. Those that differ by age are weighted by the rights' value."""
        for_all: Amount = 1.0
        by_age: Amount = 1.0
        for_pensioners: Amount = 1.0
        for each in self._open:
            if callable(each.rate):
                by_age = by_age * (1 + self._by_age(each.rate, each.where))
            elif each.in_payment_only:
                for_pensioners = for_pensioners * (1 + self._in_payment(each.rate, each.where))
            else:
                for_all = for_all * (1 + only(each.where, each.rate))
        by_row = by_age * for_pensioners
        return Owed(
            factor=for_all * self._average(by_row),
            index_factor=for_all * self._average(by_age),
            by_row=for_all * by_row,
        )

    def _by_age(self, rate: RateByAge, where: Mask | None) -> Array:
        members = members_of(self._book)
        ages = members.ages(self._timeline.month).values()
        paths = members.pool.rights.shape[1]
        rates = [np.broadcast_to(only(where, rate(age)), paths) for age in ages]
        return members.demography.table.from_cohorts(rates)

    def _in_payment(self, rate: Amount, where: Mask | None) -> Array:
        members = members_of(self._book)
        _, is_retired = members.retired(self._timeline.month)
        rates = np.zeros_like(members.pool.rights[members.living])
        rates[: len(is_retired)] = np.where(is_retired, only(where, rate), 0.0)
        return rates

    def _average(self, by_row: Amount) -> Amount:
        if not isinstance(by_row, np.ndarray):
            return by_row
        members = members_of(self._book)
        values = members.values(with_bonus_only=True)[members.living]
        return 1 + ratio_or(0.0, total(values * (by_row - 1)), total(values))
