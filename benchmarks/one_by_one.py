"""The 2019 fund with one SimPy environment for each path, in plain floats and with no ledger."""

import math
from collections import deque
from collections.abc import Iterator
from statistics import NormalDist

import simpy

from benchmarks.yardstick import TAX, WINDOW

_NORMAL = NormalDist()
_CUT = _NORMAL.inv_cdf(0.01)


class Path:
    """Three processes. The board and the risk manager wake a moment after the market."""

    def __init__(self, returns: Iterator[float]) -> None:
        self.returns = returns
        self.window = deque(next(returns) for _ in range(WINDOW))
        self.total = sum(self.window)
        self.squares = sum(x * x for x in self.window)
        self.reserve = 762e9
        self.surplus = 0.157 * 762e9
        self.exposure = 0.0
        self.gains = 0.0
        self.pensions = 1.0
        self.violations = self.deficits = 0

    def run(self, years: int) -> float:
        """The yearly bonus."""
        clock = simpy.Environment()
        for agent in (self.market, self.board, self.risk_manager):
            clock.process(agent(clock))
        clock.run(until=12 * years + 0.5)
        return self.pensions ** (1 / years) - 1

    def market(self, clock: simpy.Environment) -> Iterator[simpy.Event]:
        while True:
            yield clock.timeout(1)
            new = next(self.returns)
            old = self.window.popleft()
            self.window.append(new)
            self.total += new - old
            self.squares += new * new - old * old
            gain = self.exposure * math.expm1(new)
            self.surplus += gain
            self.gains += gain
            self.reserve *= 1.015 ** (1 / 12)

    def board(self, clock: simpy.Environment) -> Iterator[simpy.Event]:
        yield clock.timeout(0.125)
        while True:
            yield clock.timeout(12)
            self.surplus -= TAX * max(self.gains, 0)
            self.gains = min(self.gains, 0)
            bonus = max((1 + self.surplus / self.reserve) / 1.2 - 1, 0)
            self.surplus -= bonus * self.reserve
            self.reserve *= 1 + bonus
            self.pensions *= 1 + bonus

    def risk_manager(self, clock: simpy.Environment) -> Iterator[simpy.Event]:
        yield clock.timeout(0.25)
        while True:
            s = math.sqrt((self.squares - self.total**2 / WINDOW) * 3 / (WINDOW - 1))
            shortfall = 1 - math.exp(s * s / 2) * _NORMAL.cdf(_CUT - s) / 0.01
            room = (max(self.surplus, 0) / 2) ** 2 - (0.0225 * self.reserve) ** 2
            budget = math.sqrt(max(room, 0)) / (1 - TAX)
            risk = max(min(budget, 0.4 * self.surplus), 0.025 * self.reserve)
            self.exposure = risk / shortfall
            self.violations += risk > budget
            self.deficits += self.surplus < 0
            yield clock.timeout(1)
