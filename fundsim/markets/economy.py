"""The three market models, advanced together."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from fundsim import kernels
from fundsim.arrays import Amount, Array
from fundsim.clock import MONTH, YEAR
from fundsim.guard import Guard
from fundsim.markets.curves import Curve, CurveModel
from fundsim.markets.inflation import InflationModel
from fundsim.markets.returns import MarketModel, MarketPortfolio
from fundsim.markets.shocks import Shocks, Step
from fundsim.registry import is_built_in


@attrs.frozen(eq=False)
class Move:
    """What markets did from one market event to the next."""

    ticks: int
    cash_return: Amount
    portfolio_return: Amount
    curve_before: Curve
    unit_return: Amount = 0.0
    """On the members' market portfolio, before tax."""


class Economy:
    """The market as it stands today. Nothing here can be asked about a later day."""

    def __init__(
        self,
        market: MarketModel,
        curve: CurveModel,
        inflation: InflationModel,
        market_portfolio: MarketPortfolio | None,
        *,
        shocks: Shocks,
        step: int,
        past_months: int,
        guard: Guard,
    ) -> None:
        self.tick = 0
        self.month_log_returns: list[Array] = []
        """The log excess returns of the months that the last move completed."""
        self._shocks = shocks
        self._market_portfolio = market_portfolio
        self._guard = guard
        self._step = min(step, MONTH)  # longer moves compound months, so they draw the same ones
        self._past_months = max(past_months, getattr(market, "burn_in_months", 0))
        self._models = market, curve, inflation
        self._returns = market.log_returns(self._steps(past_months=self._past_months))
        self._curves = curve.curves(self._steps(opening=True))
        self._inflation = inflation.log_changes(self._steps())
        self._modelled_curve: Curve = guard.call(curve, next, self._curves)
        self._shift = 0.0
        self._log_prices: Amount = 0.0
        self._month_so_far: Array | None = None

    @property
    def curve(self) -> Curve:
        return self._modelled_curve.shifted(self._shift) if self._shift else self._modelled_curve

    @property
    def price_index(self) -> Amount:
        """Consumer prices, 1 at the opening."""
        if isinstance(self._log_prices, float):
            return math.exp(self._log_prices)
        return np.exp(self._log_prices)

    def first_price_indices(self, paths: int) -> Amount:
        few = isinstance(self._log_prices, np.ndarray)
        return np.exp(self._log_prices[:paths]) if few else self.price_index  # type: ignore[index]

    def normal(self, factor: str) -> Array:
        """Today's shock to something that is not a market."""
        return self._shocks.normal(factor, self.tick)

    def past(self) -> Iterator[Array]:
        """The log excess returns of the months before the opening. Read them all, first."""
        for _ in range(self._past_months):
            yield self._next_log_return()

    def advance(self, ticks: int) -> Move:
        before = self.curve
        self.month_log_returns = []
        returns = self._advance_step()
        for _ in range(ticks // self._step - 1):
            pairs = zip(returns, self._advance_step(), strict=True)
            returns = [(1 + so_far) * (1 + more) - 1 for so_far, more in pairs]
        cash, portfolio, units = returns
        return Move(ticks, cash, portfolio, before, units)

    def jump(self, *, rates: float, portfolio: float) -> Move:
        """An instant and lasting shift of the curve, and an instant return on the portfolio."""
        before = self.curve
        self.month_log_returns = []
        self._shift += rates
        self._count_in_month(np.full(len(self._shocks.paths), math.log1p(portfolio)))
        return Move(0, 0.0, portfolio, before)

    def _advance_step(self) -> list[Amount]:
        """The returns on cash, the portfolio and the market portfolio."""
        _, curve_model, inflation_model = self._models
        self.tick += self._step
        cash = self.curve.cash_return(self._step / YEAR)
        self._modelled_curve = self._guard.call(curve_model, next, self._curves)
        self._log_prices = self._log_prices + self._next(inflation_model, self._inflation)
        log_excess = self._next_log_return()
        if getattr(self._models[0], "includes_cash", False):
            log_excess = log_excess - np.log1p(cash)
        month = self._count_in_month(log_excess)
        if self.tick % MONTH == 0:
            self.month_log_returns.append(month)
            self._month_so_far = None
        portfolio = kernels.total_return(log_excess, cash)
        if not self._market_portfolio:
            return [cash, portfolio, 0.0]
        step = Step(self.tick, self._step, self._shocks)
        return [cash, portfolio, self._market_portfolio.total_return(step, cash, portfolio)]

    def _count_in_month(self, log_excess: Array) -> Array:
        so_far = self._month_so_far
        self._month_so_far = log_excess if so_far is None else so_far + log_excess
        return self._month_so_far

    def _next_log_return(self) -> Array:
        return self._guard.per_path(self._next(self._models[0], self._returns))

    def _next(self, model: object, outcomes: Iterator[Any]) -> Amount:
        if is_built_in(type(model)):  # its checked parameters leave nothing to guard against
            outcome: Amount = next(outcomes)
            return outcome
        return self._guard.amount(model, next, outcomes)

    def _steps(self, *, past_months: int = 0, opening: bool = False) -> Iterator[Step]:
        for month in range(1 - past_months, 1):
            yield Step(month * MONTH, MONTH, self._shocks)
        if opening:
            yield Step(0, 0, self._shocks)
        tick = self._step
        while True:
            yield Step(tick, self._step, self._shocks)
            tick += self._step
