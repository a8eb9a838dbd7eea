"""What the portfolio earns for the surplus, followed on the first paths of a run."""

import numpy as np

from fundsim.accounting.ledger import Account, Ledger
from fundsim.clock import YEAR
from fundsim.markets import Move

FOLLOWED = 1000


class Earnings:
    def __init__(self, ledger: Ledger, paths: int) -> None:
        self.gains, self.surplus_years = np.zeros((2, paths))
        """Above cash, and the surplus that earned them. Both are over each day's reserve."""
        accounts = Account.PORTFOLIO, Account.SURPLUS, Account.RESERVE
        self._ledger, self._books = ledger, [ledger[account][:paths] for account in accounts]

    def note(self, move: Move) -> None:
        """Before the move is posted."""
        (exposure, surplus, reserve), few = self._books, slice(len(self.gains))
        earned, cash = (
            rate[few] if isinstance(rate, np.ndarray) else rate
            for rate in (move.portfolio_return, move.cash_return)
        )
        weight = (1 if self._ledger.running is None else self._ledger.running[few]) / reserve
        self.gains += weight * exposure * (earned - cash)
        self.surplus_years += weight * surplus * (move.ticks / YEAR)
