"""Everything that a pensioner gets in a year, as one yearly pension."""

import numpy as np

from fundsim.agents import COHORT_RECORD
from fundsim.core.arrays import Amount, Array, total
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer


class YearsIncome:
    """One member's income in each of some rows, on all paths or the first few.

    Make it on the year's first morning, when it takes the lifelong pension and what lump sums count
    as. Ask for its `total` after the year's last payday, and before the next year's first.
    """

    def __init__(self, block: Block, rows: slice, year: int, paths: int | None = None) -> None:
        book = block.books.members
        self.rows = rows
        self.year = year
        prices = block.books.price_index
        self.prices: Amount = prices[:paths].copy() if isinstance(prices, np.ndarray) else prices
        self._receipts = book.receipts
        self._paths = paths
        self._known = book.pensions(rows, 12 * year, paths)
        if book.receipts.levelled is not None:
            self._known = self._known + book.receipts.levelled[rows, :paths]

    def total(self) -> Array:
        """Give it by row and path, with what other rights have paid in the year."""
        others = self._receipts.other_pensions(self.year, self.rows, self._paths)
        return self._known + others if isinstance(others, np.ndarray) else self._known


class NewPensions(Observer[None]):
    """The first pension of those who retired last, at opening prices."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._people = block.books.members.demography
        self._running = block.books.ledger.running
        self._latest: dict[str | None, tuple[float, Array]] = {}
        """By group: the number who retired, and the pension of one."""
        self._this_year = self._last_to_retire(0, earliest=-self._people.span)

    def run(self) -> Process:
        for year in range(self._people.terms.years):
            yield self._block.timeline.at(year * YEAR + 1, COHORT_RECORD)
            running = self._block.books.ledger.running
            self._running = None if running is None else running.copy()
            self._this_year = self._last_to_retire(year, earliest=year)

    def at_year_end(self) -> Array:
        """Give the mean over the groups. In a year in which nobody retires, it stays as it was."""
        people = self._people
        for group, income in self._this_year.items():
            rows = income.rows
            pension = total(income.total() * people.shares(rows, 12 * income.year)) / income.prices
            if self._running is not None and group in self._latest:
                # A stopped path keeps the figure that it had.
                pension = np.where(self._running, pension, self._latest[group][1])
            heads = people.sizes[rows] @ people.survival[rows, 12 * income.year]
            self._latest[group] = float(heads), pension
        self._this_year = {}
        if len(self._latest) == 1:
            return next(iter(self._latest.values()))[1]
        in_all = sum(heads for heads, _ in self._latest.values()) or 1.0
        parts = [heads / in_all * pension for heads, pension in self._latest.values()]
        return total(parts or [np.zeros(1)])

    def _last_to_retire(self, year: int, earliest: int) -> dict[str | None, YearsIncome]:
        """Give each group's youngest pensioners in a year, if they retired from `earliest` on."""
        people = self._people
        table = people.table
        years = people.retirement_years
        has_members = people.sizes > 0 if earliest == year else True
        rows = np.flatnonzero((earliest <= years) & (years <= year) & has_members).tolist()
        youngest = {table.group[row]: table.of_subcohort(table.subcohort[row]) for row in rows}
        return {group: YearsIncome(self._block, own, year) for group, own in youngest.items()}
