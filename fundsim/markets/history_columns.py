"""One column of a user's history, as a return or a rate for each month."""

import contextlib
import functools
from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.settings import setting
from fundsim.core.ticks import month_text
from fundsim.data.dated_tables import figure_places, read_dated_table
from fundsim.data.dates import DateOrder
from fundsim.data.monthly_series import Series
from fundsim.data.reading import Reading
from fundsim.data.source import Source, TableKeys, Unit, date_order_setting, unit_setting
from fundsim.data.text import file_hash
from fundsim.data.units import DIVISORS
from fundsim.errors import InputError, SettingError
from fundsim.markets.history_sampling import Months

Holds = Literal["excess-returns", "returns", "prices", "yields"]


@attrs.frozen(slots=False)
class Column(TableKeys):
    """A column of a table with a row a day, a month or a quarter, brought to month-ends."""

    column: str | None = setting(None, doc="Its title, or words that only it has.")
    holds: Holds = setting("excess-returns", doc="What the numbers are. Returns are simple ones.")
    unit: Unit | None = unit_setting()
    date_order: DateOrder | None = date_order_setting()
    maturity: float = setting(
        0.0, low=0, high=100, doc="For yields: a par bond of this many years is held. 0 is cash."
    )

    def __attrs_post_init__(self) -> None:
        if self.maturity and self.holds != "yields":
            raise SettingError("maturity", 'has no effect unless holds is "yields".')

    @functools.cached_property
    def series(self) -> Series:
        """The column's figures. They are read once before the run, and sent to the workers."""
        return _read(self.source, self.column, self.date_order, file_hash(self.source.file))

    @functools.cached_property
    def reading(self) -> Reading:
        """This column's own account of its file, since other scenarios may share the series."""
        return self.series.reading.copy()

    @property
    def histories(self) -> dict[str, "Column"]:
        """All the columns that a model reads, by their keys in the scenario."""
        raise NotImplementedError

    @property
    def months(self) -> range:
        """The months that have a return."""
        known = self.series.months
        # A change needs the month before, and a daily file's first month may be incomplete.
        skips_first = self.holds in ("prices", "yields") or self.series.is_daily
        if self.series.is_quarterly and not skips_first:  # its first return is a whole quarter's
            return range(known.start - 2, known.stop)
        return range(known.start + 1 if skips_first else known.start, known.stop)

    def gain(self, month: int) -> float:
        """The month's simple return."""
        series = self.series
        if self.holds == "prices":
            before = series.level(month - 1)
            after = series.level(month)
            if min(before, after) <= 0:
                raise InputError(f"{self.file}: a price for {month_text(month)} is not above zero.")
            return after / before - 1
        if self.holds != "yields":
            return series.compounded(month, self._unit)
        before = self.rate(month - 1)
        after = self.rate(month)
        if not -0.1 < after < 0.5:
            raise InputError(
                f"{self.file}: the yield for {month_text(month)} is {after:.0%}. Check unit."
            )
        return before / 12 + float(par_gain(before, after, max(self.maturity - 1 / 12, 0)))

    def rate(self, month: int) -> float:
        """Give the yield at a month's end, as a fraction."""
        return self.series.level(month) / DIVISORS[self._unit]

    def gains(self, months: Months) -> Amount:
        """Look up the simple return of each path's month."""
        return _look_up(self._gains, months, self.months.start)

    def rates(self, months: Months) -> Amount:
        """Look up the yield at the end of each path's month."""
        return _look_up(self._rates, months, self.series.months.start)

    @functools.cached_property
    def _gains(self) -> Array:
        return _tabulated(self.gain, self.months)

    @functools.cached_property
    def _rates(self) -> Array:
        return _tabulated(self.rate, self.series.months)

    @functools.cached_property
    def _unit(self) -> str:
        return self.series.unit(self.unit, self.reading, of_yields=self.holds == "yields")


def par_gain(coupon: Amount, new_yield: Amount, years: float) -> Array:
    """The change in price of a bond that was at par."""
    rate = np.where(new_yield == 0, 1e-300, new_yield)
    return np.asarray((new_yield - coupon) * (np.expm1(-years * np.log1p(rate)) / rate))


@functools.lru_cache(maxsize=16)
def _read(source: Source, column: str | None, order: DateOrder | None, _version: str) -> Series:
    """Read one version of a file once, since the variants of a study share their files."""
    table = read_dated_table(source)
    place = table.value_column(column, "value", figure_places(table))
    series = Series.of(table, place, order)
    table.account_for_columns(series.reading, [place], "not the chosen series")
    return series


def _tabulated(figure: Callable[[int], float], months: range) -> Array:
    """Work out a figure for every month, with NaN at a fault.

    A run that needs such a month is refused before it starts.
    """
    table = np.full(len(months), np.nan)
    for place, month in enumerate(months):
        with contextlib.suppress(InputError):
            table[place] = figure(month)
    return table


def _look_up(table: Array, months: Months, first: int) -> Amount:
    return float(table[months - first]) if isinstance(months, int) else table[months - first]
