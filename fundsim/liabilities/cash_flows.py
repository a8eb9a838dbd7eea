"""Liabilities given as projected payments."""

import functools
from pathlib import Path
from typing import ClassVar

import attrs
import numpy as np

from fundsim.actuarial import Expectation, PaymentPool
from fundsim.errors import InputError, SettingError
from fundsim.liabilities.book import Book, PooledBook, Terms
from fundsim.readers.cash_flows import find_cash_flows
from fundsim.readers.source import Decimal, Source, decimal_setting, sheet_setting
from fundsim.registry import register
from fundsim.settings import setting


@register("liabilities", "cash-flows")
@attrs.frozen(slots=False)
class CashFlows:
    """Projected payments that run off. A bonus raises all that remain."""

    amounts: tuple[float, ...] | None = setting(None, low=0, doc="In the first year, the second…")
    file: Path | None = setting(
        None, doc='Instead: a table with a column "year", from 1 or by calendar.'
    )
    sheet: str | int | None = sheet_setting()
    column: str | None = setting(None, doc="The column of payments, if there are several.")
    decimal: Decimal | None = decimal_setting()

    pays_pensions: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if (self.amounts is None) == (self.file is None):
            raise SettingError("amounts", 'or "file" must be given, and not both.')

    @functools.cached_property
    def _by_year(self) -> dict[int, float]:
        if not self.file:
            return dict(enumerate(self.amounts or (0.0,), start=1))
        try:
            flows = find_cash_flows(Source(self.file, self.sheet, self.decimal), self.column)
        except InputError as error:
            raise SettingError("liabilities.file", f"cannot be used. {error}") from None
        if not flows:
            raise SettingError(
                "liabilities.file", 'has no column headed "year", with years below it.'
            )
        return flows

    def _amounts(self, terms: Terms) -> list[float]:
        if (first := min(self._by_year)) not in (1, terms.start.year) or len(self._by_year) > 300:
            raise SettingError(
                "liabilities",
                f"has payments for the years {first} to {max(self._by_year)}. They must start at 1 "
                f"or at the run's {terms.start.year}, and be at most 300.",
            )
        return list(self._by_year.values())

    def check(self, terms: Terms) -> None:
        last_year = max(
            (year for year, due in enumerate(self._amounts(terms), 1) if due), default=0
        )
        if last_year < 2:
            raise SettingError("liabilities.amounts", "needs a payment after the first year.")
        if terms.years >= last_year:
            raise SettingError(
                "run.years",
                f"is {terms.years}, but the last payment is in year {last_year}, and a fund "
                f"without a reserve has no funding ratio. Run for at most {last_year - 1} years.",
            )

    def open(self, terms: Terms, paths: int) -> Book:
        months = 12 * len(self._by_year) + 1
        schedule = sum(
            amount * terms.payments.instalments(year, year + 1, months)
            for year, amount in enumerate(self._amounts(terms))
        )
        expectation, rights = (
            Expectation(np.array([[schedule]]), np.ones((1, 1))),
            np.ones((1, paths)),
        )
        return PooledBook(PaymentPool(expectation, rights, months, terms.discounting))
