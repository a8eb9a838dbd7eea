"""Observed markets, replayed."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import ClassVar, Literal

import attrs

from fundsim.clock import month_number, month_text
from fundsim.errors import InputError, SettingError
from fundsim.markets.shocks import Step
from fundsim.readers import DateOrder, Series, read_dated_table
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
        table = read_dated_table(Source(self.file, self.sheet, self.decimal))
        return Series.of(table, self.column, self.date_order)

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
        before, after = (
            series.level(m) / (100 if self._unit == "percent" else 1) for m in (month - 1, month)
        )
        if not -0.1 < after < 0.5:
            raise InputError(
                f"{self.file}: the yield for {month_text(month)} is {after:.0%}. Check unit."
            )
        left = max(self.maturity - 1 / 12, 0)
        annuity = -math.expm1(-left * math.log1p(after)) / after if after else left
        return before / 12 + (before - after) * annuity

    @functools.cached_property
    def _unit(self) -> Unit:
        return self.series.unit(self.unit, of_yields=self.holds == "yields")


@attrs.frozen(slots=False)
class Part(Column):
    """One of several holdings, rebalanced monthly. What the weights leave is in cash."""

    weight: float = setting(low=-10, high=10, doc="Its share of the portfolio.")


@register("market", "history")
@attrs.frozen(slots=False)
class History(Column):
    """Observed returns: one column, or a mix of several joined by month.

    With `cash`, its return is taken off all that are not excess returns already. Without it, a lone
    column of returns, prices or yields is what the portfolio earns in all.
    """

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
        totals = [part.holds != "excess-returns" for _, part in self._holdings]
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
    def includes_cash(self) -> bool:
        return not (self.cash or self.parts) and self.holds != "excess-returns"

    def excess_return(self, month: int) -> float:
        cash = self.cash.gain(month) if self.cash else 0.0
        mixed = sum(
            weight * (part.gain(month) - cash * (part.holds != "excess-returns"))
            for weight, part in self._holdings
        )
        if mixed <= -1:
            raise InputError(
                f"The mix loses {-mixed:.0%} in {month_text(month)}. Lower its weights."
            )
        return mixed

    def log_returns(self, steps: Iterable[Step]) -> Iterator[float]:
        for step in steps:
            yield math.log1p(self.excess_return(month_number(step.date)))

    @property
    def _holdings(self) -> list[tuple[float, Column]]:
        return [(part.weight, part) for part in self.parts.values()] or [(1.0, self)]


@register("inflation", "history")
@attrs.frozen(slots=False)
class InflationHistory(Column):
    """Observed consumer prices: an index, or its monthly changes as "returns"."""

    holds: Holds = setting("prices", doc="What the numbers are.")

    is_random: ClassVar[bool] = False

    @property
    def columns(self) -> dict[str, Column]:
        return {"inflation": self}

    def log_changes(self, steps: Iterable[Step]) -> Iterator[float]:
        for step in steps:
            yield math.log1p(self.gain(month_number(step.date)))
