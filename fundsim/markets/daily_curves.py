"""Whole yield curves as they were observed day by day: replayed, or resampled in blocks."""

import bisect
import datetime
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR, date_of
from fundsim.data.curve_quotes import CurveKeys
from fundsim.data.daily_quotes import DailyQuotes, Gap, fewer_maturities, read_daily_quotes
from fundsim.data.maturities import Maturities
from fundsim.data.reading import Reading
from fundsim.data.units import DIVISORS
from fundsim.errors import InputError, SettingError
from fundsim.markets.curves import Curve
from fundsim.markets.distributions import uniform_table
from fundsim.markets.opening_curve import BELIEVABLE_RATES, QuotedRates
from fundsim.markets.rates import linear_terms
from fundsim.markets.shocks import Step

_LONGEST_GAP = datetime.timedelta(10)
_LARGEST_DAILY_MOVE = 0.03
_BUSINESS_DAYS_A_YEAR = 261


class _Observed(NamedTuple):
    days: list[datetime.date]
    maturities: tuple[float, ...]
    rates: Array
    """Continuous zero rates, by day and maturity."""
    follows_on: Sequence[bool]
    """For each day after the first, whether its change is that of one day."""
    gaps: Sequence[Gap]
    names: Mapping[float, str]
    reading: Reading


@attrs.frozen(slots=False)
class _DailyCurves(QuotedRates):
    maturities: Maturities | None = setting(
        None,
        low=0.001,
        high=200,
        doc="Those to use, in years, if not all. One gives a flat curve. If the file does not say: "
        "{ short = 0.25, long = 30 }, by title or label.",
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
        keys = CurveKeys(None, self.date_order, self.unit, self.quotes, self.maturities)
        quoted = read_daily_quotes(self.source, keys)
        reading = quoted.highest.reading
        divisor = DIVISORS[self._unit(quoted.highest)]
        days = list(quoted.rates)
        low = min(min(own.values()) for own in quoted.rates.values()) / divisor
        high = max(max(own.values()) for own in quoted.rates.values()) / divisor
        level = f"its rates run from {low:.2%} to {high:.2%}"
        if low < BELIEVABLE_RATES[0] or high > BELIEVABLE_RATES[1]:
            reading.absurd(level, "Check unit")
        _check_daily(sorted([*days, *(gap.day for gap in quoted.gaps)]), reading)
        follows_on = _follows_on(days, quoted.gaps)
        _check_moves(quoted, follows_on, divisor)
        reading.used = f"{counted(len(days), 'day')} from {days[0]} to {days[-1]}"
        quotes, compounding = self._convention(quoted.highest)
        reading.used += f", as {quotes} rates with {compounding} compounding, and {level}."
        if quoted.gaps:
            self._account_for_gaps(quoted.gaps, reading)
        rates = []
        for own in quoted.rates.values():
            given = np.array(list(own.values())) / divisor
            dates, prices = self._prices(np.array(list(own)), given, quotes, compounding)
            if not (len(prices) and (prices > 0).all()):
                raise reading.refusal("it gives a price that is not above zero. Check its rates.")
            rates.append(np.interp(quoted.wanted, dates, -np.log(prices) / dates))
        zero_rates = np.array(rates)
        return _Observed(
            days, quoted.wanted, zero_rates, follows_on, quoted.gaps, quoted.names, reading
        )

    def _account_for_gaps(self, gaps: Sequence[Gap], reading: Reading) -> None:
        reading.left_out.append(
            f"{counted(len(gaps), 'day')} from {gaps[0].day} to {gaps[-1].day}, on which a "
            "maturity has no rate."
        )

    def _row_on(self, day: datetime.date) -> int:
        """Find the last row on or before a day, or else the first."""
        return max(bisect.bisect_right(self._observed.days, day) - 1, 0)

    def _curve(self, opening: Array, moved: Array) -> Curve:
        """Make a curve whose zero rates are linear between the maturities, and flat outside."""
        keys = self._observed.maturities
        levels = tuple(opening.tolist())
        return Curve(lambda at: linear_terms(keys, levels, at.astype(float).tobytes()), moved)


def _follows_on(days: Sequence[datetime.date], gaps: Sequence[Gap]) -> list[bool]:
    """For each day after the first, whether no day was left out just before it."""
    after_gaps = {bisect.bisect_left(days, gap.day) for gap in gaps}
    return [row not in after_gaps for row in range(1, len(days))]


def _check_daily(days: Sequence[datetime.date], reading: Reading) -> None:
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


def _check_moves(quoted: DailyQuotes, follows_on: Sequence[bool], divisor: float) -> None:
    reading = quoted.highest.reading
    pairs = itertools.compress(itertools.pairwise(quoted.rates.items()), follows_on)
    moves = {
        day: max(abs(rate - before.get(years, rate)) for years, rate in own.items()) / divisor
        for (_, before), (day, own) in pairs
    }
    if not moves:
        raise reading.refusal(
            f"no two days in a row have all its maturities. {quoted.gaps[0].problem}. "
            f"{fewer_maturities(quoted.gaps, quoted.wanted, quoted.names)}".rstrip()
        )
    day = max(moves, key=moves.__getitem__)
    if moves[day] > _LARGEST_DAILY_MOVE:
        reading.absurd(f"a rate moves by {100 * moves[day]:.1f} points on {day}", "Check that row")
    reading.totals["largest daily move, basis points"] = 1e4 * moves[day]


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
        first, *_, last = self._observed.days
        end = date_of(run.years * YEAR, run.start)
        self._check_gaps(run.start, end)
        has = f"{self.source.file.name} runs from {first} to {last}"
        if not first - datetime.timedelta(4) <= run.start <= last:
            raise SettingError("run.start", f"is {run.start}, but {has}.")
        if first >= run.start:
            yield f"The fund opens on the curve of {first}, which is the first in its file."
        if end - last > datetime.timedelta(3):
            if self.after_last_row == "refuse":
                raise SettingError(
                    "run.years",
                    f"is {run.years}, which ends on {end}, but {has}. Run for fewer years, or set "
                    'curve.after_last_row = "stand-still".',
                )
            yield f"The history ends on {last}. From then until {end}, the curve stands still."

    def _check_gaps(self, start: datetime.date, end: datetime.date) -> None:
        """Refuse a run that needs a day on which a maturity has no rate."""
        observed = self._observed
        before = [day for day in observed.days if day <= start]
        opening = before[-1] if before else start
        needed = [gap for gap in observed.gaps if opening <= gap.day <= end]
        if not needed:
            return
        later = [day for day in observed.days if day > needed[-1].day]
        resumes = f" It has all the maturities from {later[0]}." if later else ""
        mend = fewer_maturities(needed, observed.maturities, observed.names)
        raise SettingError(
            "curve.file",
            f"lacks a rate that the run needs. {needed[0].problem} in {self.source.file.name}."
            f"{resumes} {mend}".rstrip(),
        )

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        opening = self._observed.rates[0]
        for step in steps:
            today = self._observed.rates[self._row_on(step.date)]
            if not step.ticks:
                opening = today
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

    def _account_for_gaps(self, gaps: Sequence[Gap], reading: Reading) -> None:
        super()._account_for_gaps(gaps, reading)
        reading.note(
            f"no changes are drawn from the {counted(len(gaps), 'day')} from {gaps[0].day} to "
            f"{gaps[-1].day} on which a maturity has no rate"
        )

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        changes = np.diff(self._observed.rates, axis=0)[np.array(self._observed.follows_on)]
        changes = (changes - changes.mean(axis=0)).T
        kept = math.exp(-self.mean_reversion / _BUSINESS_DAYS_A_YEAR)
        count = changes.shape[1]
        done = 0
        first_rows = np.zeros(1, int)
        for step in steps:
            if not step.ticks:
                opened = step.date
                opening = self._observed.rates[self._row_on(step.date)]
                low, high = (level - opening[:, None] for level in BELIEVABLE_RATES)
                moved = np.zeros((len(opening), step.paths))
            tomorrow = datetime.timedelta(1)
            while done < np.busday_count(opened + tomorrow, step.date + tomorrow):
                if not done % self.block_days:
                    chance = step.draw("rate block", uniform_table(), done)
                    first_rows = (count * chance).astype(int)
                rows = (first_rows + done % self.block_days) % count
                moved = np.clip(kept * moved + changes[:, rows], low, high)
                done += 1
            yield self._curve(opening, np.ascontiguousarray(moved))
