"""What members get beside their lifelong pension, as the yearly pension that it stands for."""

import numpy as np

from fundsim.core.arrays import Array, ratio_or


class Receipts:
    """Lump sums, and the payments of other rights. Arrays are by row and path, for one member.

    A lump sum counts as the level pension that it would have bought by the tariff. A year's other
    payments count as the lifelong pension that would have paid as much in that year.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self.levelled: Array | None = None
        """The pension that lump sums count as. `None` until there has been one."""
        self._year = -1
        self._paid = np.zeros(0)
        self._due_on_one = np.zeros(0)

    def note_lump_sum(self, rows: slice, pension: Array) -> None:
        if self.levelled is None:
            self.levelled = np.zeros(self._shape)
        self.levelled[rows] += pension

    def note_payday(self, year: int, rows: slice, paid: Array, due_on_one: Array) -> None:
        """Add what some rows are `paid`, and what a pension of 1 a year each would have paid."""
        if year != self._year:
            self._year = year
            self._paid, self._due_on_one = np.zeros((2, *self._shape))
        self._paid[rows] += paid
        self._due_on_one[rows] += due_on_one

    def other_pensions(self, year: int, rows: slice, paths: int | None) -> Array | float:
        """Give what a year's other payments count as. Ask before the next year's first payday."""
        if year != self._year:
            return 0.0
        return ratio_or(0.0, self._paid[rows, :paths], self._due_on_one[rows, :paths])
