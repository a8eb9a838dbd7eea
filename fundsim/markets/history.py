"""Observed markets, replayed."""

import contextlib
import functools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import ClassVar, Literal

import attrs
import numpy as np

from fundsim.arrays import Amount, Array
from fundsim.clock import month_text
from fundsim.errors import InputError, SettingError
from fundsim.markets.curves import Curve
from fundsim.markets.sampling import Months
from fundsim.markets.shocks import Step
from fundsim.readers import DateOrder, Series, file_hash, read_dated_table
from fundsim.readers.source import (
    Decimal,
    Source,
    Unit,
    date_order_setting,
    decimal_setting,
    sheet_setting,
    unit_setting,
)
from fundsim.registry import register
from fundsim.settings import setting

_CENTRAL_RATE = 0.04  # around which payments are moved to key dates
Holds = Literal["excess-returns", "returns", "prices", "yields"]


@attrs.frozen(slots=False)
class Column:
    """A column of a table with a row a month or a day. Days are brought to month-ends."""

    file: Path | None = setting(None, doc="CSV, Excel or Parquet. Relative to the scenario file.")
    sheet: str | int | None = sheet_setting()
    column: str | None = setting(None, doc="Its title, or words that only it has.")
    holds: Holds = setting("excess-returns", doc="What the numbers are. Returns are simple ones.")
    unit: Unit | None = unit_setting()
    date_order: DateOrder | None = date_order_setting()
    decimal: Decimal | None = decimal_setting()
    maturity: float = setting(
        0.0, low=0, high=100, doc="For yields: a par bond of this many years is held. 0 is cash."
    )

    def __attrs_post_init__(self) -> None:
        if self.maturity and self.holds != "yields":
            raise SettingError("maturity", 'has no effect unless holds is "yields".')

    @functools.cached_property
    def series(self) -> Series:
        """Read once, before the run, and sent to the workers with the scenario."""
        if not self.file:
            raise InputError("No file is named.")
        source = Source(self.file, self.sheet, self.decimal)
        return _read(source, self.column, self.date_order, file_hash(self.file))

    @property
    def columns(self) -> dict[str, "Column"]:
        """All that a model reads, by their keys in the scenario."""
        raise NotImplementedError

    @property
    def months(self) -> range:
        known = self.series.months
        return range(
            known.start + (self.holds in ("prices", "yields") or self.series.is_daily), known.stop
        )

    def gain(self, month: int) -> float:
        """The month's simple return."""
        series = self.series
        if self.holds == "prices":
            before, after = series.level(month - 1), series.level(month)
            if min(before, after) <= 0:
                raise InputError(f"{self.file}: a price for {month_text(month)} is not above zero.")
            return after / before - 1
        if self.holds != "yields":
            return series.compounded(month, self._unit)
        before, after = self.rate(month - 1), self.rate(month)
        if not -0.1 < after < 0.5:
            raise InputError(
                f"{self.file}: the yield for {month_text(month)} is {after:.0%}. Check unit."
            )
        left = max(self.maturity - 1 / 12, 0)
        annuity = -math.expm1(-left * math.log1p(after)) / after if after else left
        return before / 12 + (before - after) * annuity

    def rate(self, month: int) -> float:
        return self.series.level(month) / (100 if self._unit == "percent" else 1)

    def gains(self, months: Months) -> Amount:
        return _look_up(self._gains, months, self.months.start)

    def rates(self, months: Months) -> Amount:
        return _look_up(self._rates, months, self.series.months.start)

    @functools.cached_property
    def _gains(self) -> Array:
        return _tabulated(self.gain, self.months)

    @functools.cached_property
    def _rates(self) -> Array:
        return _tabulated(self.rate, self.series.months)

    @functools.cached_property
    def _unit(self) -> Unit:
        return self.series.unit(self.unit, of_yields=self.holds == "yields")


@functools.lru_cache(maxsize=16)
def _read(source: Source, column: str | None, order: DateOrder | None, _version: str) -> Series:
    """The variants of a study share their files."""
    return Series.of(read_dated_table(source), column, order)


def _tabulated(figure: Callable[[int], float], months: range) -> Array:
    """NaN at a fault. A run that needs that month is refused before it starts."""
    table = np.full(len(months), np.nan)
    for place, month in enumerate(months):
        with contextlib.suppress(InputError):
            table[place] = figure(month)
    return table


def _look_up(table: Array, months: Months, first: int) -> Amount:
    return float(table[months - first]) if isinstance(months, int) else table[months - first]


@attrs.frozen(slots=False)
class Part(Column):
    """One of several holdings, rebalanced monthly. What the weights leave is in cash."""

    weight: float | None = setting(
        None, low=-10, high=10, doc="Its share, unless [portfolio] says."
    )


@register("market", "history")
@attrs.frozen(slots=False)
class History(Column):
    """Observed returns: one column, or a mix of several joined by month.

    With `cash`, its return is taken off all that are not excess returns already. Without it, a lone
    column of returns, prices or yields is what the portfolio earns in all.
    """

    sharpe_ratio: float | None = setting(
        None,
        low=-1,
        high=3,
        doc="Lowers each asset's drift to this, if it was higher over its file.",
    )
    cash: Column | None = setting(None)
    parts: Mapping[str, Part] = setting({})

    is_random: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if bool(self.file) == bool(self.parts):
            raise SettingError("file", "or [market.parts.NAME] tables must be given, and not both.")
        if self.cash and self.cash.holds == "excess-returns":
            raise SettingError(
                "cash.holds", 'is missing. Set it to "returns", "prices" or "yields".'
            )
        totals = [part.holds != "excess-returns" for part in self._holdings.values()]
        if self.cash and not any(totals):
            raise SettingError("cash", "has no effect, since all returns are above cash already.")
        if self.parts and any(totals) and not self.cash:
            raise SettingError(
                "cash", "is missing. A mix needs it, to find each part's excess return."
            )

    @property
    def columns(self) -> dict[str, Column]:
        """By their key in the scenario."""
        own: dict[str, Column] = {f"market.parts.{n}": part for n, part in self.parts.items()}
        return (own or {"market": self}) | ({"market.cash": self.cash} if self.cash else {})

    @property
    def assets(self) -> tuple[str, ...]:
        return tuple(self._holdings)

    @property
    def weights(self) -> dict[str, float]:
        if missing := [name for name, part in self.parts.items() if part.weight is None]:
            raise SettingError(
                f"market.parts.{missing[0]}.weight", "is missing, and so is [portfolio]."
            )
        return {name: part.weight or 0.0 for name, part in self.parts.items()} or {"equity": 1.0}

    def excess_returns(self, asset: str, months: Months, cash: Amount = 0.0) -> Amount:
        """`cash` is the fund's own, for where the history has none."""
        return self._observed(asset, months, cash) - self._lowered_by[asset]

    def asset_returns(
        self, steps: Iterable[Step], wanted: Collection[str]
    ) -> Iterator[dict[str, Amount]]:
        for step in steps:
            months, cash = step.history(), step.backdrop.cash
            yield {asset: self.excess_returns(asset, months, cash) for asset in self._holdings}

    def _observed(self, asset: str, months: Months, cash: Amount) -> Amount:
        column = self._holdings[asset]
        if column.holds == "excess-returns":
            return column.gains(months)
        return column.gains(months) - (self.cash.gains(months) if self.cash else cash)

    @functools.cached_property
    def _lowered_by(self) -> dict[str, float]:
        cuts = dict.fromkeys(self._holdings, 0.0)
        for asset, column in self._holdings.items() if self.sharpe_ratio is not None else ():
            months = np.intersect1d(column.months, (self.cash or column).months)
            returns = self._observed(asset, months, 0.0)
            allowed = (self.sharpe_ratio or 0.0) * np.nanstd(returns, ddof=1) / math.sqrt(12)
            cuts[asset] = max(float(np.nanmean(returns) - allowed), 0.0)
        return cuts

    @property
    def _holdings(self) -> Mapping[str, Column]:
        return self.parts or {"equity": self}


@register("inflation", "history")
@attrs.frozen(slots=False)
class InflationHistory(Column):
    """Observed consumer prices: an index, or its monthly changes as "returns"."""

    holds: Holds = setting("prices", doc="What the numbers are.")

    is_random: ClassVar[bool] = False

    @property
    def columns(self) -> dict[str, Column]:
        return {"inflation": self}

    def log_changes(self, steps: Iterable[Step]) -> Iterator[Amount]:
        for step in steps:
            yield np.log1p(self.gains(step.history()))


@register("curve", "history")
@attrs.frozen(slots=False)
class CurveHistory(Column):
    """A flat curve that follows an observed long yield, month by month.

    It takes the yield's changes, so it can start from another level, and does not jump between a
    bootstrap's blocks. It stops at −2%. Cash keeps its observed distance to it.
    """

    holds: Holds = setting("yields", doc="What the numbers are.")
    opening_rate: float | None = setting(None, low=-0.02, high=0.25, doc="If not the observed one.")
    cash: Column | None = setting(None)

    is_random: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        for key, column in (("holds", self), ("cash.holds", self.cash)):
            if column and column.holds != "yields":
                raise SettingError(key, 'must be "yields" for a curve.')

    @property
    def columns(self) -> dict[str, Column]:
        return {"curve": self} | ({"curve.cash": self.cash} if self.cash else {})

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        def terms(maturities: Array) -> tuple[Array, Array]:
            return -_CENTRAL_RATE * maturities, -maturities.reshape(-1, 1)

        rate = np.zeros(1)
        for step in steps:
            month = step.history() if step.ticks else step.history(ahead=1) - 1
            observed = self.rates(month)
            if step.ticks:
                rate = np.maximum(rate + observed - self.rates(month - 1), -0.02)
            else:
                rate = np.full(
                    step.paths, observed if self.opening_rate is None else self.opening_rate
                )
            short = rate + self.cash.rates(month) - observed if self.cash else None
            yield Curve(terms, np.log1p(rate).reshape(1, -1) - _CENTRAL_RATE, short)
