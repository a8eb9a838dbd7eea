"""Whole yield curves as they were observed day by day: replayed, or resampled in blocks."""

import bisect
import datetime
import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from fundsim.clock import YEAR, date_of
from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.errors import InputError, SettingError
from fundsim.markets.curves import Curve
from fundsim.markets.distributions import uniform_table
from fundsim.markets.opening_curve import BELIEVABLE_RATES, QuotedRates
from fundsim.markets.rates import linear_terms
from fundsim.markets.shocks import Step
from fundsim.readers.curves import read_daily_quotes
from fundsim.readers.reading import Reading
from fundsim.readers.units import DIVISORS

_LONGEST_GAP = datetime.timedelta(10)
_LARGEST_DAILY_MOVE = 0.03
_BUSINESS_DAYS_A_YEAR = 261


class _Observed(NamedTuple):
    days: list[datetime.date]
    maturities: tuple[float, ...]
    rates: Array
    """Continuous zero rates, by day and maturity."""
    reading: Reading


@attrs.frozen(slots=False)
class _DailyCurves(QuotedRates):
    maturities: tuple[float, ...] | None = setting(
        None,
        low=0.01,
        high=200,
        doc="The columns to use, in years, if not all. One gives a flat curve.",
    )

    def __attrs_post_init__(self) -> None:
        try:
            self._observed  # noqa: B018
        except SettingError:
            raise
        except InputError as error:
            raise SettingError("file", f"cannot be used. {error}") from None

    @property
    def reading(self) -> Reading:
        return self._observed.reading

    @functools.cached_property
    def _observed(self) -> _Observed:
        keys = self.maturities, self.date_order, self.unit, self.quotes
        quoted, by_day = read_daily_quotes(self.source, *keys)
        days, reading, maturities = list(by_day), quoted.reading, np.array(list(quoted.rates))
        given = np.array(list(by_day.values())) / DIVISORS[self._unit(quoted)]
        level = f"its rates run from {given.min():.2%} to {given.max():.2%}"
        if given.min() < BELIEVABLE_RATES[0] or given.max() > BELIEVABLE_RATES[1]:
            reading.absurd(level, "Check unit")
        _check_daily(days, given, reading)
        reading.used = f"{counted(len(days), 'day')} from {days[0]} to {days[-1]}"
        quotes, compounding = self._convention(quoted)
        reading.used += f", as {quotes} rates with {compounding} compounding, and {level}."
        rates = []
        for row in given:
            dates, prices = self._prices(maturities, row, quotes, compounding)
            if not (len(prices) and (prices > 0).all()):
                raise reading.refusal("it gives a price that is not above zero. Check its rates.")
            rates.append(np.interp(maturities, dates, -np.log(prices) / dates))
        reading.totals["largest daily move, basis points"] = (
            1e4 * np.abs(np.diff(given, axis=0)).max().item()
        )
        return _Observed(days, tuple(maturities.tolist()), np.array(rates), reading)

    def _row_on(self, day: datetime.date) -> int:
        """The last on or before a day, or else the first."""
        return max(bisect.bisect_right(self._observed.days, day) - 1, 0)

    def _curve(self, opening: Array, moved: Array) -> Curve:
        """Zero rates are linear between the maturities, and flat outside them."""
        keys, levels = self._observed.maturities, tuple(opening.tolist())
        return Curve(lambda at: linear_terms(keys, levels, at.astype(float).tobytes()), moved)


def _check_daily(days: list[datetime.date], rates: Array, reading: Reading) -> None:
    for earlier, later in itertools.pairwise(days):
        if later - earlier > _LONGEST_GAP:
            raise reading.refusal(
                f"it has no row between {earlier} and {later}, so it is not daily."
            )
    if weekend := [day for day in days if day.weekday() > 4]:
        raise reading.refusal(
            f"it has rates for {weekend[0]}, which is a {weekend[0]:%A}. Check date_order, or "
            "remove the weekends."
        )
    moves = np.abs(np.diff(rates, axis=0)).max(axis=1)
    if moves.max() > _LARGEST_DAILY_MOVE:
        problem = f"a rate moves by {100 * moves.max():.1f} points on {days[moves.argmax() + 1]}"
        reading.absurd(problem, "Check that row")


@register("curve", "daily-history")
@attrs.frozen(slots=False)
class DailyHistory(_DailyCurves):
    """Observed curves on their real dates, with one step for each row. It is one path.

    The file's rows are the business days. A history is not free of arbitrage.
    """

    after_last_row: Literal["refuse", "stand-still"] = setting(
        "refuse", doc="What to do if the run lasts longer than the file."
    )

    is_random = False

    @property
    def business_days(self) -> list[datetime.date]:
        return self._observed.days

    def check(self, run: Any) -> Iterator[str]:
        first, last = self._observed.days[0], self._observed.days[-1]
        has = f"{self.source.file.name} runs from {first} to {last}"
        if not first - datetime.timedelta(4) <= run.start <= last:
            raise SettingError("run.start", f"is {run.start}, but {has}.")
        if first >= run.start:
            yield f"The fund opens on the curve of {first}, which is the first in its file."
        if (end := date_of(run.years * YEAR, run.start)) - last > datetime.timedelta(3):
            if self.after_last_row == "refuse":
                raise SettingError(
                    "run.years",
                    f"is {run.years}, which ends on {end}, but {has}. Run for fewer years, or set "
                    'curve.after_last_row = "stand-still".',
                )
            yield f"The history ends on {last}. From then until {end}, the curve stands still."

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        opening = self._observed.rates[0]
        for step in steps:
            today = self._observed.rates[self._row_on(step.date)]
            opening = opening if step.ticks else today
            yield self._curve(opening, np.repeat((today - opening)[:, None], step.paths, axis=1))


@register("curve", "daily-blocks")
@attrs.frozen(slots=False)
class DailyBlocks(_DailyCurves):
    """Runs of consecutive days' changes, drawn at random from a history that is joined in a circle.

    It opens on the file's last curve before the start, or on its first. The changes have their
    mean taken out, and rates stay within −5% and 25%. It is not free of arbitrage.
    """

    block_days: int = setting(20, low=1, high=1000, doc="The business days in a block.")
    mean_reversion: float = setting(0.1, low=0, high=5, doc="Pull to the opening's rates, a year.")

    business_days = ()

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        changes = np.diff(self._observed.rates, axis=0)
        changes = (changes - changes.mean(axis=0)).T
        kept, count = math.exp(-self.mean_reversion / _BUSINESS_DAYS_A_YEAR), changes.shape[1]
        done, first_rows = 0, np.zeros(1, int)
        for step in steps:
            if not step.ticks:
                opened, opening = step.date, self._observed.rates[self._row_on(step.date)]
                low, high = (level - opening[:, None] for level in BELIEVABLE_RATES)
                moved = np.zeros((len(opening), step.paths))
            tomorrow = datetime.timedelta(1)
            while done < np.busday_count(opened + tomorrow, step.date + tomorrow):
                if not done % self.block_days:
                    first_rows = (count * step.draw("rate block", uniform_table(), done)).astype(
                        int
                    )
                rows = (first_rows + done % self.block_days) % count
                moved, done = np.clip(kept * moved + changes[:, rows], low, high), done + 1
            yield self._curve(opening, np.ascontiguousarray(moved))
