"""How fast the long rate has risen, to be set against the gilt crisis of 2022."""

from collections import deque

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.hooks import CurveHooks
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.messages import MarketMoved
from fundsim.simulation.plan import Plan

_MATURITY = 30
_DAYS = 4
_RISE_IN_2022 = 0.013  # of the nominal gilt yield, in the four business days to 27 September


def can_have_spikes(plan: Plan) -> bool:
    """Tell whether collateral is tested, day by day, on rates that a model draws."""
    is_daily = bool(plan.dates.business_ticks)
    return bool(plan.scenario.collateral) and is_daily and CurveHooks(plan.scenario.curve).is_random


class RateSpikes(Observer[dict[str, Array]]):
    def __init__(self, block: Block) -> None:
        self._books = block.books
        self._rates = deque([block.books.curve.continuous_rate(_MATURITY)], maxlen=_DAYS + 1)
        self._has_spiked = np.zeros(len(block.paths), bool)

    @receives(MarketMoved)
    def _note_rate(self, move: MarketMoved) -> None:
        self._rates.append(self._books.curve.continuous_rate(_MATURITY))
        self._has_spiked |= self._rates[-1] - self._rates[0] >= _RISE_IN_2022

    def result(self) -> dict[str, Array]:
        return {"rate_spike": self._has_spiked.astype(float)}
