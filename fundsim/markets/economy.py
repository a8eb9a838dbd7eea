"""The three market models, advanced together."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, read_only
from fundsim.core.guard import Guard
from fundsim.core.hooks import InflationHooks, MarketHooks
from fundsim.core.registry import is_built_in
from fundsim.core.ticks import MONTH, YEAR, month_text
from fundsim.markets.assets import (
    Allocation,
    Backdrop,
    PriceMove,
    dated_asset,
    own_assets,
    shares_of,
)
from fundsim.markets.curves import Curve
from fundsim.markets.history import History
from fundsim.markets.inflation import InflationModel
from fundsim.markets.rates import CurveModel
from fundsim.markets.returns import MarketModel, MarketPortfolio
from fundsim.markets.shocks import Shocks, Step


@attrs.frozen(eq=False)
class Move:
    """What markets did from one market event to the next."""

    ticks: int
    cash_return: Amount
    portfolio_return: Amount
    curve_before: Curve
    unit_return: Amount = 0.0
    """The return on the members' market portfolio, before tax."""
    swap_return: Amount = 0.0
    """The part of the portfolio's return that came from inflation swaps."""


class Economy:
    """The market as it stands today. Nothing here can be asked about a later day."""

    def __init__(
        self,
        market: MarketModel,
        curve: CurveModel,
        inflation: InflationModel,
        market_portfolio: MarketPortfolio | None,
        allocation: Allocation | None,
        *,
        shocks: Shocks,
        step: int,
        past_months: int,
        guard: Guard,
    ) -> None:
        self.tick = 0
        self.month_log_returns: list[Array] = []
        """The log excess returns of the months that the last move completed."""
        self.asset_returns: dict[str, Amount] = {}
        """The last step's return above cash, for each asset of the allocation."""
        self.paths = len(shocks.paths)
        self._allocation = allocation
        self.inflation_duration = allocation.inflation_duration if allocation else 0.0
        self._swaps = allocation.inflation_swaps if allocation else {}
        self._shocks = shocks
        self._market_portfolio = market_portfolio
        self._guard = guard
        self._step = min(step, MONTH)  # longer moves compound months, so they draw the same ones
        hooks = MarketHooks(market)
        self._has_assets = bool(hooks.asset_returns)
        self._includes_cash = hooks.includes_cash
        self._past_months = max(past_months, hooks.burn_in_months)
        self._watches_months = past_months > 0
        self._market_model = market
        self._curve_model = curve
        self._inflation_model = inflation
        self._curves = curve.curves(self._steps(opening=True))
        price_moves = InflationHooks(inflation).price_moves or inflation.log_changes
        self._inflation = price_moves(self._steps())
        self._modelled_curve = self._next_curve()
        self._shift = 0.0
        self._backdrop = Backdrop(self.curve, self.curve)
        steps = self._steps(past_months=self._past_months, backdrop=self._backdrop)
        self._returns: Iterator[Any]
        if allocation and hooks.asset_returns:
            self._returns = hooks.asset_returns(steps, allocation.assets)
        else:
            self._returns = market.log_returns(steps)
        self.last_move = Move(0, 0.0, 0.0, self.curve)
        """The returns, and the previous curve, from the most recent market step."""
        self._log_prices: Amount = 0.0
        self._prices: tuple[Amount, Amount] = self._log_prices, 1.0
        self._month_so_far: Array | None = None

    @property
    def curve(self) -> Curve:
        return self._modelled_curve.shifted(self._shift) if self._shift else self._modelled_curve

    @property
    def price_index(self) -> Amount:
        """Consumer prices, 1 at the opening."""
        logs = self._log_prices
        if logs is not self._prices[0]:
            index = math.exp(logs) if isinstance(logs, float) else read_only(np.exp(logs))
            self._prices = logs, index
        return self._prices[1]

    def normal(self, factor: str, tick: int | None = None) -> Array:
        """Draw a day's shock to something that is not a market. By default, the last move's day."""
        return self._shocks.normal(factor, self.tick if tick is None else tick)

    @property
    def month_replayed(self) -> str:
        """The month of history that the first path is in, if it is not the fund's own."""
        history = self._shocks.history
        months = np.ravel(history.months(self._shocks, self.tick))
        return month_text(months.item(0)) if history.first else ""

    def past(self) -> Iterator[Array]:
        """Yield the log excess returns of the months before the opening.

        Exhaust this before the first `advance`, since both read one stream.
        """
        for month in range(1 - self._past_months, 1):
            if self._allocation and self._watches_months:
                yield self._next_returns(month * MONTH)[0]
            elif self._allocation:  # only to bring the market to its opening state
                self._guard.call(self._market_model, next, self._returns)
            else:
                yield self._next_log_return()

    def advance(self, ticks: int) -> Move:
        """Move the markets on by some ticks, and give what they did."""
        before = self.curve
        end = self.tick + ticks
        self.month_log_returns = []
        returns = self._advance_step()
        while self.tick < end:
            pairs = zip(returns, self._advance_step(), strict=True)
            returns = [(1 + so_far) * (1 + more) - 1 for so_far, more in pairs]
        cash, portfolio, units, swaps = returns
        self.last_move = Move(ticks, cash, portfolio, before, units, swaps)
        return self.last_move

    def jump(self, *, rates: float, portfolio: float, equities: float, prices: float) -> Move:
        """Shock the markets at once: shift the curve and prices for good, and give the returns."""
        market = self._market_model
        before = self.curve
        shares = shares_of(market) if equities else ""
        self.month_log_returns = []
        self._shift += rates
        self._log_prices = self._log_prices + math.log1p(prices)
        held = self._allocation or Allocation.fixed({"equity": 1.0})
        returns: dict[str, Amount] = {
            name: equities if name == shares else 0.0 for name in held.assets
        }
        for asset in held.assets:
            if dated := dated_asset(asset):
                is_bond = dated[0] == "bonds"
                returns[asset] = self._guard.per_path(
                    before.bond_return(self.curve, 0, dated[1]) if is_bond else prices
                )
        months = functools.partial(self._shocks.history.months, self._shocks, max(self.tick, 1))
        if isinstance(market, History):
            month = months() - 1 if self.tick == 0 else months()  # the one that has just ended
            gains = market.bond_gains(month, rates)
            returns |= {asset: self._guard.per_path(gain) for asset, gain in gains.items()}
        earned = self._guard.per_path(portfolio + held.excess_return(returns, months, self.paths))
        self._count_in_month(np.log1p(np.maximum(earned, -0.99)))
        return Move(0, 0.0, earned, before, swap_return=self._from_swaps(returns))

    def _advance_step(self) -> list[Amount]:
        """Take a step. Give the returns on cash, the portfolio, the market portfolio and swaps."""
        began = self.tick
        self.tick = self._tick_after(self.tick)
        backdrop = self._backdrop
        backdrop.before = self.curve
        backdrop.years = (self.tick - began) / YEAR
        cash = backdrop.before.cash_return(backdrop.years)
        backdrop.cash = cash
        self._modelled_curve = self._next_curve()
        backdrop.after = self.curve
        prices = self._next(self._inflation_model, self._inflation)
        if isinstance(prices, PriceMove):
            backdrop.prices = prices
            prices = prices.log_change
        self._log_prices = self._log_prices + prices
        log_excess, portfolio = self._next_returns(self.tick)
        month = self._count_in_month(log_excess)
        if self.tick % MONTH == 0:
            self.month_log_returns.append(month)
            self._month_so_far = None
        swaps = self._from_swaps(self.asset_returns)
        if not self._market_portfolio:
            return [cash, portfolio, 0.0, swaps]
        step = Step(self.tick, self.tick - began, self._shocks)
        return [cash, portfolio, self._market_portfolio.total_return(step, cash, portfolio), swaps]

    def _from_swaps(self, returns: Mapping[str, Amount]) -> Amount:
        return sum([weight * returns[asset] for asset, weight in self._swaps.items()], 0.0)

    def _next_returns(self, tick: int) -> tuple[Array, Array]:
        """The portfolio's log return above cash, if a window wants it, and its whole return."""
        market = self._market_model
        cash = self._backdrop.cash
        if not self._allocation:
            log_excess = self._next_log_return()
            return log_excess, kernels.total_return(log_excess, cash)
        if self._has_assets:
            own = self._guard.call(market, next, self._returns)
            if not is_built_in(type(market)):
                held = [each for each in self._allocation.assets if each in own_assets(market)]
                if not isinstance(own, Mapping) or any(asset not in own for asset in held):
                    problem = f"must yield a dict with a return for each of {', '.join(held)}"
                    raise self._guard.refuse(market, problem)
                own = {asset: self._guard.checked(market, each) for asset, each in own.items()}
        else:
            own = {"equity": kernels.excess_return(self._next_log_return(), cash)}
        self.asset_returns = {
            asset: own[asset]
            if asset in own
            else self._guard.per_path(self._backdrop.excess_return(asset))
            for asset in self._allocation.assets
        }
        months = functools.partial(self._shocks.history.months, self._shocks, tick)
        excess = self._allocation.excess_return(self.asset_returns, months, self.paths)
        if not self._watches_months:
            return excess, cash + excess
        # A levered portfolio can lose all it has. The risk window counts that as 99%.
        return np.log1p(np.maximum(excess / (1 + cash), -0.99)), cash + excess

    def _count_in_month(self, log_excess: Array) -> Array:
        so_far = self._month_so_far
        self._month_so_far = log_excess if so_far is None else so_far + log_excess
        return self._month_so_far

    def _next_curve(self) -> Curve:
        curve: Curve = self._guard.call(self._curve_model, next, self._curves)
        if not isinstance(curve, Curve):
            raise self._guard.refuse(self._curve_model, f"gave {type(curve).__name__}, not a Curve")
        return curve

    def _next_log_return(self) -> Array:
        log_return = self._guard.per_path(self._next(self._market_model, self._returns))
        if self._includes_cash:
            return log_return - np.log1p(self._backdrop.cash)
        return log_return

    def _next(self, model: object, outcomes: Iterator[Any]) -> Any:
        if is_built_in(type(model)):  # its checked parameters leave nothing to guard against
            return next(outcomes)
        return self._guard.amount(model, next, outcomes)

    def _steps(
        self, *, past_months: int = 0, opening: bool = False, backdrop: Backdrop | None = None
    ) -> Iterator[Step]:
        for month in range(1 - past_months, 1):
            yield Step(month * MONTH, MONTH, self._shocks, backdrop)
        if opening:
            yield Step(0, 0, self._shocks)
        tick = 0
        while True:
            began = tick
            tick = self._tick_after(tick)
            yield Step(tick, tick - began, self._shocks, backdrop)

    def _tick_after(self, tick: int) -> int:
        return self._shocks.dates.after(tick, self._step)
