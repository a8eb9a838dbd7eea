"""The fund's estimate of its portfolio's risk, and the most risk that it may carry."""

from fundsim.core.arrays import Array
from fundsim.engine.accounts import Account
from fundsim.engine.ledger import Ledger
from fundsim.markets.risk import Budget, Estimator, ExpectedShortfall


class RiskGauge:
    """The estimate of risk and its budget, for rules and observers to read.

    The risk manager keeps it up to date.
    """

    def __init__(
        self,
        estimator: Estimator,
        measure: ExpectedShortfall,
        budget: Budget,
        ledger: Ledger,
        tax_rate: float,
    ) -> None:
        self.estimator = estimator
        self.measure = measure
        self.rules = budget
        self._ledger = ledger
        self._tax_rate = tax_rate
        self._known: tuple[int, Budget, Array] | None = None

    def budget(self, surplus: Array, reserve: Array) -> Array:
        """Give the most expected shortfall that a fund with these books may carry."""
        # The risk manager and the recorder usually ask about the same books, one after the other.
        of_the_books = surplus is self._ledger[Account.SURPLUS]
        if of_the_books and self._known:
            revision, rules, budget = self._known
            if revision == self._ledger.revision and rules is self.rules:
                return budget
        budget = self.rules.for_market_risk(surplus, reserve, self._tax_rate)
        if of_the_books:
            self._known = self._ledger.revision, self.rules, budget
        return budget
