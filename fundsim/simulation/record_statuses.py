"""A cohort's first pension, split between those who stay to the end and those who have left.

The part of a row's rights that active members hold grows as they pay in, and shrinks as they leave.
That is exact where all rights are of one kind and are bought once a year.
"""

from collections.abc import Iterator

import numpy as np

from fundsim.core.arrays import Array, ratio_or, total
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.liabilities import MemberBook
from fundsim.messages import RightsBought


class Statuses(Observer[None]):
    def __init__(self, book: MemberBook, paths: int) -> None:
        self._book = book
        self._people = book.demography
        self._paths = paths
        shape = len(self._people.sizes), paths
        self._held = np.zeros(shape)
        self._bought = np.zeros(shape)
        opening = [career.opening_rights for career in self._people.careers or ()]
        self._active_part = np.broadcast_to(np.array(opening or [1.0])[:, None], shape)

    @receives(RightsBought)
    def _note_purchase(self, bought: RightsBought) -> None:
        if self._people.careers:
            self._bought[bought.rows] += bought.worth[:, : self._paths]

    def begin_year(self, year: int) -> None:
        careers = self._people.careers
        if not careers:
            return
        if year:
            whole = self._held + self._bought
            part = ratio_or(1.0, self._active_part * self._held + self._bought, whole)
            self._active_part = part * np.array([[career.staying[year]] for career in careers])
        self._held = self._book.values(self._paths)
        self._bought[:] = 0

    def on_retiring(
        self, rows: slice, year: int, real_pensions: Array
    ) -> Iterator[tuple[str, Array, float]]:
        """Yield the measures by status, each with its weight for a member of the subcohort.

        They follow from the average member's pension in each of its `rows`.
        """
        people = self._people
        shares = people.shares(rows, 12 * year)
        held = real_pensions * self._active_part[rows]
        active = (
            np.array([[each.active[year]] for each in people.careers[rows]])
            if people.careers
            else 1.0
        )
        weights = shares * active
        if weights.any():
            pension = total(held * shares) / weights.sum()
            if people.careers:
                yield "active_first_pension", pension, weights.sum()
            final_pay = np.array([[people.final_pay(row)] for row in range(rows.start, rows.stop)])
            pay = (final_pay * weights).sum() / weights.sum()
            if pay > 0:
                yield "replacement_rate", pension / pay, weights.sum() * pay
        left = 1 - weights.sum()
        if left > 1e-9:
            yield "deferred_first_pension", total((real_pensions - held) * shares) / left, left
