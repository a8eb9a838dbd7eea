"""Observed returns, replayed."""

import functools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import ClassVar, Literal

import attrs

from fundsim.clock import month_number
from fundsim.markets.shocks import Step
from fundsim.readers import DateOrder, MonthlyReturns, read_monthly_returns
from fundsim.registry import register
from fundsim.settings import setting


@register("market", "history")
@attrs.frozen(slots=False)
class History:
    """Monthly simple excess returns from a CSV file."""

    file: Path = setting(doc="A table with a row a month. Relative to the scenario file.")
    column: str | None = setting(None, doc="The column of returns, if there are several.")
    unit: Literal["fraction", "percent"] | None = setting(
        None, doc="Whether 1.5% is written 0.015 or 1.5. Needed unless the file shows it."
    )
    date_order: DateOrder | None = setting(
        None, doc="How to read 01/02/2020. Needed unless the file shows it."
    )

    is_random: ClassVar[bool] = False

    @functools.cached_property
    def returns(self) -> MonthlyReturns:
        """Read once, before the run, and sent to the workers with the scenario."""
        return read_monthly_returns(self.file, self.column, self.unit, self.date_order)

    def log_returns(self, steps: Iterable[Step]) -> Iterator[float]:
        for step in steps:
            yield math.log1p(self.returns[month_number(step.date)])
