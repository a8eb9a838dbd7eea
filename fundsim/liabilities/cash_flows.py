"""Liabilities given as projected payments."""

import calendar
import datetime
import functools
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import money
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import month_number
from fundsim.data.dates import DateOrder
from fundsim.data.payment_tables import Flows, read_cash_flows
from fundsim.data.reading import Reading
from fundsim.data.source import TableKeys, date_order_setting
from fundsim.errors import InputError, SettingError
from fundsim.liabilities.annuities import MONTHS_IN, Payments
from fundsim.liabilities.book import Book, LiabilityAssumptions, PooledBook
from fundsim.liabilities.expectation import Expectation
from fundsim.liabilities.payment_pool import PaymentPool

_MOST_YEARS = 300


class PaymentSchedule(NamedTuple):
    """Projected payments, laid on the months of a run."""

    amounts: Array
    """The payments by month from the opening."""
    payments: Payments
    """The calendar on which they are paid."""
    reading: Reading | None


@register("liabilities", "cash-flows")
@attrs.frozen(slots=False)
class CashFlows(TableKeys):
    """Projected payments that run off. A bonus raises all that remain.

    A year's payments are split as [payments] says. One that has a date or a time of its own is
    paid at the nearest month's end. A negative payment is a receipt.
    """

    amounts: tuple[float, ...] | None = setting(None, doc="Instead of a file: those of each year.")
    column: str | None = setting(None, doc="The column of payments, if there are several.")
    date_order: DateOrder | None = date_order_setting()
    first_year_starts: datetime.date | None = setting(
        None, doc="When the file's first year begins, if its years are a plan's own."
    )

    pays_pensions: ClassVar[bool] = True
    has_contributors: ClassVar[bool] = False
    has_dated_payments: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if (self.amounts is None) == (self.file is None):
            raise SettingError("amounts", 'or "file" must be given, and not both.')
        if self.first_year_starts and not self.file:
            raise SettingError(
                "first_year_starts", "is for a file. Amounts count from the opening."
            )
        if self.first_year_starts and self.first_year_starts.day != 1:
            raise SettingError("first_year_starts", "must be the first of a month.")

    @functools.cached_property
    def _flows(self) -> Flows:
        flows = read_cash_flows(self.source, self.column, self.date_order)
        stated = self.first_year_starts
        if stated and flows.by != "year":
            flows.reading.note(f"it is by {flows.by}, so first_year_starts has no effect")
        elif stated and flows.first_day not in (None, stated):
            flows.reading.note(
                f"by its title the first year starts on {flows.first_day}, but the scenario's "
                f"{stated} is used"
            )
        return flows._replace(first_day=stated or flows.first_day)

    def schedule(self, start: datetime.date, payments: Payments) -> PaymentSchedule:
        """Lay the payments on the months of a run that opens on `start`."""
        if not self.file:
            return PaymentSchedule(_by_year(self.amounts or (0.0,), payments), payments, None)
        try:
            return _from_file(self._flows, start, payments)
        except InputError as error:
            raise SettingError("liabilities.file", f"cannot be used. {error}") from None

    def check(self, terms: LiabilityAssumptions) -> None:
        amounts, payments, _ = self.schedule(terms.start, terms.payments)
        months = np.flatnonzero(amounts)
        if payments.timing == "arrears":  # a payment at a year's end belongs to that year
            months -= 1
        last_year = months.max(initial=0) // 12 + 1
        key = "file" if self.file else "amounts"
        if last_year < 2:
            raise SettingError(f"liabilities.{key}", "needs a payment after the first year.")
        if len(amounts) > 12 * _MOST_YEARS + 1:
            raise SettingError(f"liabilities.{key}", f"has payments for over {_MOST_YEARS} years.")
        if amounts.sum() <= 0:
            raise SettingError(
                f"liabilities.{key}",
                f"has net payments of {money(amounts.sum())} in all, so the fund owes nothing. "
                'If a file writes payments as negative numbers, set columns = { receipts = "?" }.',
            )
        if terms.years >= last_year:
            raise SettingError(
                "run.years",
                f"is {terms.years}, but the last payment is in year {last_year}, and a fund "
                f"without a reserve has no funding ratio. Run for at most {last_year - 1} years.",
            )

    def open(self, terms: LiabilityAssumptions, paths: int) -> Book:
        amounts = self.schedule(terms.start, terms.payments).amounts
        expectation = Expectation(np.array([[amounts]]), np.ones((1, 1)))
        rights = np.ones((1, paths))
        return PooledBook(PaymentPool(expectation, rights, len(amounts), terms.discounting))


def _by_year(amounts: tuple[float, ...], payments: Payments) -> Array:
    months = 12 * len(amounts) + 1
    years = (due * payments.instalments(year, year + 1, months) for year, due in enumerate(amounts))
    return np.asarray(sum(years))


def _from_file(flows: Flows, start: datetime.date, payments: Payments) -> PaymentSchedule:
    reading = flows.reading.copy()
    values = tuple(flows.amounts.values())
    labels = list(flows.amounts)
    first = labels[0]
    last = labels[-1]
    mend = "Start the run earlier"
    if flows.by == "year":
        assert not isinstance(first, datetime.date)
        gone = _months_gone(flows, int(first), start, reading)
        amounts, past = _on_years(gone, values, payments)
        span = f"by year from {first:g} to {last:g}"
        if flows.first_day:
            span += f", of which the first starts on {flows.first_day}"
        elif gone % 12:
            mend = (
                "Its years are taken to start in January. If its first starts with the run, set "
                f"first_year_starts = {start}. Otherwise start the run earlier"
            )
    else:
        times = np.array([_months_until(when, start) for when in flows.amounts])
        if times.max() > 12 * _MOST_YEARS:
            raise reading.refusal(
                f"it has payments {times.max() / 12:,.0f} years after the opening."
            )
        months = np.maximum(np.round(times), 1).astype(int)
        is_due = times >= 0
        amounts = np.bincount(months[is_due], np.array(values)[is_due], 13).astype(float)
        past = float(np.abs(values)[~is_due].sum())
        fitting = [
            every for every, apart in MONTHS_IN.items() if not (months[is_due] % apart).any()
        ]
        payments = Payments(every=fitting[-1], timing="arrears")
        span = f"by {flows.by} from {first} to {last}, each at its nearest month's end"
    if past:
        problem = f"{money(past)} of its payments fall due before the opening on {start}"
        reading.drop("before the opening", problem, mend)
    reading.used = f"{flows.title}, as payments {span}."
    reading.totals["payments"] = float(amounts[amounts > 0].sum())
    if receipts := -float(amounts[amounts < 0].sum()):
        reading.totals["receipts"] = receipts
    return PaymentSchedule(amounts, payments, reading)


def _months_gone(flows: Flows, first: int, start: datetime.date, reading: Reading) -> int:
    """Count the months from the beginning of a file's first year to the opening."""
    years = f"the years {first} to {first + len(flows.amounts) - 1}"
    if len(flows.amounts) > _MOST_YEARS:
        raise reading.refusal(f"it has payments for {years}, and the most is {_MOST_YEARS}.")
    if flows.first_day:
        gone = month_number(start) - month_number(flows.first_day)
    elif first == 1:
        return 0
    elif first <= start.year - _MOST_YEARS:
        raise reading.refusal(
            f"it has payments for {years}. They must start at 1 or by the run's {start.year}. If "
            f"the first is the run's first year, set first_year_starts = {start}. If they are "
            'times from the opening, set columns = { time = "?" }.'
        )
    elif flows.years_are == "plan":
        raise reading.refusal(
            "its years are not calendar years, and it does not say when they begin. Say "
            f"so, as in first_year_starts = {first}-07-01."
        )
    else:
        gone = month_number(start) - 12 * first
        if flows.years_are == "perhaps plan":
            reading.note(
                "its years are taken to start in January. If they do not, set first_year_starts"
            )
    if gone < 0:
        begins = flows.first_day or datetime.date(first, 1, 1)
        raise reading.refusal(
            f"its first year starts on {begins}, after the opening on {start}. Start the run on "
            "that day, or add rows for the years before. If its first year starts with the run, "
            f"set first_year_starts = {start}."
        )
    return gone


def _on_years(gone: int, values: tuple[float, ...], payments: Payments) -> tuple[Array, float]:
    """Give the payments by month from the opening, and the sum of those that lie before it."""
    if not gone:
        return _by_year(values, payments), 0.0
    # The file's year is spread evenly over its months, and these are paid on the fund's own days.
    monthly = np.repeat(np.array(values) / 12, 12)
    apart = payments.months_apart
    delay = apart if payments.timing == "arrears" else 0
    days = np.arange(len(monthly[gone:])) // apart * apart + delay
    return np.bincount(days, monthly[gone:], 13).astype(float), float(np.abs(monthly[:gone]).sum())


def _months_until(when: float | datetime.date, start: datetime.date) -> float:
    """Count the months from the opening to the end of a day, or in a time in years."""
    if not isinstance(when, datetime.date):
        return 12 * when
    part = when.day / calendar.monthrange(when.year, when.month)[1]
    return month_number(when) - month_number(start) + part - 1e-9
