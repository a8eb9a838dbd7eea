"""What the portfolio earns for the surplus, followed on the first paths of a run."""

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.ticks import YEAR
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.messages import MarketMoving

FOLLOWED = 1000


class Earnings(Observer[Array]):
    def __init__(self, block: Block, paths: int) -> None:
        self.gains = np.zeros(paths)
        """Above cash, over each day's reserve."""
        self.surplus_years = np.zeros(paths)
        """The surplus that earned them, also over each day's reserve."""
        accounts = Account.PORTFOLIO, Account.SURPLUS, Account.RESERVE
        self._books = block.books
        self._guard = block.guard
        self._few = slice(paths)
        self._balances = [block.books[account][:paths] for account in accounts]

    @receives(MarketMoving)
    def _note(self, notice: MarketMoving) -> None:
        exposure, surplus, reserve = self._balances
        move = notice.move
        earned, cash = (
            rate[self._few] if isinstance(rate, np.ndarray) else rate
            for rate in (move.portfolio_return, move.cash_return)
        )
        running = self._books.ledger.running
        weight = (1 if running is None else running[self._few]) / reserve
        self.gains += weight * exposure * (earned - cash)
        self.surplus_years += weight * surplus * (move.ticks / YEAR)

    def result(self) -> Array:
        """Give the gains, the surplus that earned them, and the last prices."""
        prices = self._guard.per_path(self._books.price_index)[self._few]
        return np.array([self.gains, self.surplus_years, prices])
