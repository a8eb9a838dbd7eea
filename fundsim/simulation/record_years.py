"""A few figures for each year: by path on the first paths, and as counts on all."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Amount, Array
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.ledger import ROUNDING
from fundsim.engine.observer import Observer
from fundsim.results.years import FLOWS, HIGHEST_RATIO, STOCKS

FOLLOWED = 2000
_FLOW_OF = {"contributions": 0, "pensions": 1, "sponsor": 2}


class YearsOfABlock(NamedTuple):
    series: NDArray[np.float32]
    """By name, year and path."""
    counts: NDArray[np.int64]
    """The paths by year, and by the whole per cent of their funding ratio."""


class Years(Observer[YearsOfABlock]):
    def __init__(self, block: Block, years: int) -> None:
        self._books = block.books
        self._paths = min(max(FOLLOWED - block.paths.start, 0), len(block.paths))
        self.causes = set(_FLOW_OF) if self._paths else set()
        self._has_two_ratios = block.scenario.actuary.curve is not None
        count = len(STOCKS) + len(FLOWS) + int(self._has_two_ratios)
        self._series = np.zeros((count, years + 1, self._paths), np.float32)
        self._counts = np.zeros((years + 1, HIGHEST_RATIO + 1), np.int64)
        self._flows = np.zeros((len(FLOWS), self._paths))

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        if Account.CASH in (debit, credit):
            own = amount[: self._paths] if isinstance(amount, np.ndarray) else amount
            comes_in = debit is Account.CASH
            self._flows[_FLOW_OF[cause]] += -own if comes_in == (cause == "pensions") else own

    def note(self, year: int, figures: Mapping[str, Array]) -> None:
        """Close a year, with its `figures` for the funding ratio and the real pension."""
        few = slice(self._paths)
        ratios = figures["funding_ratio"]
        reserve = self._books.reserve[few]
        assets = reserve + self._books.surplus[few]
        rows = [ratios[few], figures["real_pension"][few], assets, reserve, *self._flows]
        if self._has_two_ratios:
            rows.append(assets / self._books.market_reserve[few])
        self._series[:, year] = rows
        self._flows[:] = 0
        points = np.clip(100 * (ratios + ROUNDING), 0, HIGHEST_RATIO).astype(np.intp)
        self._counts[year] = np.bincount(points, minlength=HIGHEST_RATIO + 1)

    def result(self) -> YearsOfABlock:
        return YearsOfABlock(self._series, self._counts)
