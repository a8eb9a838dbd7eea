"""Liabilities given as projected payments."""

from typing import ClassVar

import attrs
import numpy as np

from fundsim.actuarial import Expectation, PaymentPool
from fundsim.errors import SettingError
from fundsim.liabilities.book import Book, PooledBook, Terms
from fundsim.registry import register
from fundsim.settings import setting


@register("liabilities", "cash-flows")
@attrs.frozen
class CashFlows:
    """Projected payments that run off. A bonus raises all that remain."""

    amounts: tuple[float, ...] = setting(low=0, doc="Payments in the first year, the second…")

    pays_pensions: ClassVar[bool] = True

    def check(self, terms: Terms) -> None:
        last_year = max((year for year, due in enumerate(self.amounts, 1) if due), default=0)
        if last_year < 2:
            raise SettingError("liabilities.amounts", "needs a payment after the first year.")
        if terms.years >= last_year:
            raise SettingError(
                "run.years",
                f"is {terms.years}, but the last payment is in year {last_year}, and a fund "
                f"without a reserve has no funding ratio. Run for at most {last_year - 1} years.",
            )

    def open(self, terms: Terms, paths: int) -> Book:
        months = 12 * len(self.amounts) + 1
        schedule = sum(
            amount * terms.payments.instalments(year, year + 1, months)
            for year, amount in enumerate(self.amounts)
        )
        expectation, rights = (
            Expectation(np.array([[schedule]]), np.ones((1, 1))),
            np.ones((1, paths)),
        )
        return PooledBook(PaymentPool(expectation, rights, months, terms.discounting))
