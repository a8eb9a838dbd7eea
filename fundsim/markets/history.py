"""Observed markets, replayed."""

import functools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.errors import SettingError
from fundsim.markets.history_columns import Column, Holds, par_gain
from fundsim.markets.history_sampling import Months
from fundsim.markets.shocks import Step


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

    @property
    def lacks_cash(self) -> bool:
        """Whether it mixes total returns, which only an observed curve's cash goes with."""
        totals = (part.holds != "excess-returns" for part in self.parts.values())
        return any(totals) and not self.cash

    @property
    def histories(self) -> dict[str, Column]:
        """All the columns that it reads, by their keys in the scenario."""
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
        """Give an asset's return above cash. `cash` is the fund's own, if the history has none."""
        return self._observed(asset, months, cash) - self._lowered_by[asset]

    def asset_returns(
        self, steps: Iterable[Step], wanted: Collection[str]
    ) -> Iterator[dict[str, Amount]]:
        for step in steps:
            months = step.history()
            cash = step.backdrop.cash
            yield {asset: self.excess_returns(asset, months, cash) for asset in self._holdings}

    def bond_gains(self, month: Months, shift: float) -> dict[str, Amount]:
        """Give the gains on holdings that are given as yields, if those shift at a month's end."""
        return {
            asset: par_gain(bond.rates(month), bond.rates(month) + shift, bond.maturity)
            for asset, bond in self._holdings.items()
            if bond.holds == "yields"
        }

    def _observed(self, asset: str, months: Months, cash: Amount) -> Amount:
        column = self._holdings[asset]
        if column.holds == "excess-returns":
            return column.gains(months)
        return column.gains(months) - (self.cash.gains(months) if self.cash else cash)

    @functools.cached_property
    def _lowered_by(self) -> dict[str, float]:
        """What each asset's monthly return is lowered by, to bring it to `sharpe_ratio`."""
        cuts = dict.fromkeys(self._holdings, 0.0)
        if self.sharpe_ratio is None:
            return cuts
        for asset, column in self._holdings.items():
            months = np.intersect1d(column.months, (self.cash or column).months)
            returns = self._observed(asset, months, 0.0)
            allowed = self.sharpe_ratio * np.nanstd(returns, ddof=1) / math.sqrt(12)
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
    def histories(self) -> dict[str, Column]:
        return {"inflation": self}

    def log_changes(self, steps: Iterable[Step]) -> Iterator[Amount]:
        for step in steps:
            yield np.log1p(self.gains(step.history()))
