"""How the reserve follows a market move, for each kind of liabilities."""

import numpy as np

from fundsim.core.arrays import Amount, Array, Mask
from fundsim.core.ticks import MONTH, YEAR
from fundsim.engine.accounts import Account
from fundsim.engine.causes import BEYOND_THE_CURVE
from fundsim.engine.ledger import Ledger
from fundsim.liabilities import Book, Returns, members_of
from fundsim.markets import Economy, Move

_LEAST_GUARANTEED = 1e-9  # of the reserve, since all rights may be in units


class Valuation:
    """The valuation of liabilities that are all guarantees, which the hedge can cover."""

    unearned_growth: Amount = 0.0
    """The guarantees' growth in the last market move that no hedge could earn."""

    def __init__(self, book: Book, ledger: Ledger, economy: Economy, tax_rate: float) -> None:
        self._book = book
        self._ledger = ledger
        self._economy = economy
        self._tax_rate = tax_rate
        self._reserve = ledger[Account.RESERVE]

    @property
    def guarantees(self) -> Array:
        return self._reserve

    @property
    def guaranteed_share(self) -> Array | None:
        """The guarantees over the reserve, or `None` where they are all of it."""
        return None

    def revalue(self, move: Move) -> Amount:
        """Book what a market move has done to the rights, and give the guarantees' return."""
        growth = self._book.growth(move, self._economy, self._reserve)
        self._ledger.grow(Account.RESERVE, growth, Account.SURPLUS, "revaluation")
        self._date_the_book()
        return growth

    def follow_rights(self, where: Mask | None) -> None:
        """Trade the assets that stand behind the rights, after those have changed."""

    def cost_of_raising(self, base: Array, rate: Array) -> Array:
        """Raise the rights that get bonus, which are worth `base`, and give what that costs."""
        self._book.raise_rights(1 + rate)
        return base * rate

    def _date_the_book(self) -> None:
        self._book.valued_on = self._economy.curve, self._economy.tick / MONTH

    def _charge(self, amount: Amount, cause: str) -> None:
        self._ledger.post(Account.SURPLUS, Account.RESERVE, amount, cause)


class ValuationWithUnits(Valuation):
    """The valuation of guarantees and market units.

    The market portfolio is worth exactly the units.
    """

    @property
    def guarantees(self) -> Array:
        return self._reserve - self._ledger[Account.MARKET_PORTFOLIO]

    @property
    def guaranteed_share(self) -> Array:
        return self.guarantees / self._reserve

    def revalue(self, move: Move) -> Amount:
        guarantees = self.guarantees
        change = self._hedged_change(guarantees)
        growth = change / np.maximum(guarantees, _LEAST_GUARANTEED * self._reserve)
        self._charge(change, "revaluation")
        self._date_the_book()
        kept = 1 - self._tax_rate
        returns = Returns(move.ticks / YEAR, kept * move.cash_return, kept * move.unit_return)
        self._ledger.grow(
            Account.MARKET_PORTFOLIO, returns.market_portfolio, Account.RESERVE, "market units"
        )
        members_of(self._book).on_market_move(returns)
        return growth

    def follow_rights(self, where: Mask | None) -> None:
        units = members_of(self._book).unit_value
        self._ledger.top_up(Account.MARKET_PORTFOLIO, units, Account.CASH, "market units", where)

    def _hedged_change(self, guarantees: Array) -> Array:
        return self._book.value(self._economy.curve, self._economy.tick / MONTH) - guarantees


class ValuationWithOwnRights(ValuationWithUnits):
    """The valuation of a book that has a user's rights too.

    The surplus bears what neither the hedge nor the units match.
    """

    _unmatched: Amount = 0.0

    @property
    def guarantees(self) -> Array:
        return super().guarantees - self._unmatched

    def revalue(self, move: Move) -> Amount:
        growth = super().revalue(move)
        booked = self._reserve - self.guarantees
        self._charge(members_of(self._book).unhedged_value - booked, "unhedged rights")
        self.follow_rights(None)
        return growth

    def follow_rights(self, where: Mask | None) -> None:
        super().follow_rights(where)
        members = members_of(self._book)
        self._unmatched = members.unhedged_value - members.unit_value

    def cost_of_raising(self, base: Array, rate: Array) -> Array:
        """Raise the rights that get bonus, and measure what that costs.

        The value of a user's right need not be in proportion to its size.
        """
        members = members_of(self._book)
        before = members.last_value()
        members.raise_rights(1 + rate)
        return np.asarray(members.last_value() - before)

    def _hedged_change(self, guarantees: Array) -> Array:
        change = super()._hedged_change(guarantees)
        unearned = members_of(self._book).growth_beyond_the_curve(self._economy.tick / MONTH)
        self._charge(unearned, BEYOND_THE_CURVE)
        self.unearned_growth = unearned / np.maximum(guarantees, _LEAST_GUARANTEED * self._reserve)
        return change - unearned


def valuation_of(book: Book, ledger: Ledger, economy: Economy, tax_rate: float) -> Valuation:
    kind = Valuation
    if book.has_own_rights:
        kind = ValuationWithOwnRights
    elif book.has_units:
        kind = ValuationWithUnits
    return kind(book, ledger, economy, tax_rate)
