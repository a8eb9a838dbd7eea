"""The three market models, advanced together. They know no fund."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, read_only
from fundsim.core.guard import Guard
from fundsim.core.hooks import InflationHooks, MarketHooks
from fundsim.core.registry import is_built_in
from fundsim.core.ticks import MONTH, YEAR, month_text
from fundsim.markets.assets import Backdrop, Jump, PriceMove, dated_asset, own_assets, shares_of
from fundsim.markets.curves import Curve
from fundsim.markets.history import History
from fundsim.markets.history_sampling import Months
from fundsim.markets.inflation import InflationModel
from fundsim.markets.rates import CurveModel
from fundsim.markets.returns import MarketModel
from fundsim.markets.shocks import Shocks, Step


@attrs.frozen(eq=False)
class Move:
    """What markets did to a fund from one market event to the next."""

    ticks: int
    cash_return: Amount
    portfolio_return: Amount
    curve_before: Curve
    unit_return: Amount = 0.0
    """The return on the members' market portfolio, before tax."""
    swap_return: Amount = 0.0
    """The part of the portfolio's return that came from inflation swaps and currency hedges."""
    gains: Mapping[str, Amount] = attrs.field(factory=dict)
    """What each class gained in money, with its currency hedge. A blend has it only in a shock."""


@attrs.define(eq=False)
class MarketStep:
    """What markets did in one step of at most a month, or in an instant."""

    step: Step
    cash: Amount
    by_asset: Mapping[str, Amount]
    """Each asset's return above cash. It is empty if only the market's one return is wanted."""
    log_excess: Array | None
    """That one return, as a log and above cash."""
    curve_before: Curve
    curve: Curve
    month: Callable[[], Months]
    """Gives the month of history that is replayed."""
    on_currency_hedge: Amount = 0.0
    """What selling foreign currency forward has gained, for each unit sold."""


class Economy:
    """The market as it stands today. Nothing here can be asked about a later day."""

    def __init__(
        self,
        market: MarketModel,
        curve: CurveModel,
        inflation: InflationModel,
        assets: tuple[str, ...] | None,
        *,
        shocks: Shocks,
        step: int,
        past_months: int,
        guard: Guard,
    ) -> None:
        self.tick = 0
        self.assets = assets
        """Those whose returns are wanted, or `None` for the market's one return."""
        self.asset_returns: Mapping[str, Amount] = {}
        """The last step's return above cash, for each of them."""
        self.paths = len(shocks.paths)
        self.guard = guard
        self.market = market
        self._shocks = shocks
        self._step = min(step, MONTH)  # longer moves compound months, so they draw the same ones
        hooks = MarketHooks(market)
        self._has_assets = bool(hooks.asset_returns)
        self._includes_cash = hooks.includes_cash
        self._past_months = max(past_months, hooks.burn_in_months)
        self.shows_past = past_months > 0
        """Whether anybody looks at the months before the opening."""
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
        if assets is not None and hooks.asset_returns:
            self._returns = hooks.asset_returns(steps, assets)
        else:
            self._returns = market.log_returns(steps)
        self._log_prices: Amount = 0.0
        self._prices: tuple[Amount, Amount] = self._log_prices, 1.0

    @property
    def curve(self) -> Curve:
        return self._modelled_curve.shifted(self._shift) if self._shift else self._modelled_curve

    @property
    def price_index(self) -> Amount:
        """Consumer prices, 1 at the opening."""
        logs = self._log_prices
        if logs is not self._prices[0]:
            index = (
                math.exp(logs) if isinstance(logs, float) else read_only(kernels.exponential(logs))
            )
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

    def past(self) -> Iterator[MarketStep]:
        """Yield the months before the opening.

        Exhaust this before the first `advance`, since both read one stream.
        """
        for month in range(1 - self._past_months, 1):
            if self.assets is None or self.shows_past:
                yield self._next_returns(Step(month * MONTH, MONTH, self._shocks))
            else:  # only to bring the market to its opening state
                self.guard.call(self.market, next, self._returns)

    def advance(self, ticks: int) -> list[MarketStep]:
        """Move the markets on by some ticks, and give what they did in each step."""
        end = self.tick + ticks
        steps = [self._advance_step()]
        while self.tick < end:
            steps.append(self._advance_step())
        return steps

    def jump(self, jump: Jump) -> MarketStep:
        """Shock the markets at once: shift the curve and prices for good, and give the returns."""
        market = self.market
        before = self.curve
        self._shift += jump.rates
        self._log_prices = self._log_prices + math.log1p(jump.prices)
        self._backdrop.spread_shock += jump.spreads
        assets = ("equity",) if self.assets is None else self.assets
        returns = {asset: self._jump_of(asset, jump, before) for asset in assets}
        months = functools.partial(self._shocks.history.months, self._shocks, max(self.tick, 1))
        if isinstance(market, History):
            month = months() - 1 if self.tick == 0 else months()  # the one that has just ended
            gains = market.bond_gains(month, jump.rates)
            returns |= {asset: self.guard.per_path(gain) for asset, gain in gains.items()}
        for asset in jump.classes.keys() & returns.keys():
            returns[asset] = (1 + returns[asset]) * (1 + jump.classes[asset]) - 1
        instant = Step(self.tick, 0, self._shocks)
        return MarketStep(instant, 0.0, returns, None, before, self.curve, months, -jump.currency)

    def _jump_of(self, asset: str, jump: Jump, before: Curve) -> Amount:
        if exposures := MarketHooks(self.market).class_exposures.get(asset):
            return self.guard.per_path(exposures.instant_return(jump, before, self.curve))
        if dated := dated_asset(asset):
            is_bond = dated[0] == "bonds"
            gain = before.bond_return(self.curve, 0, dated[1]) if is_bond else jump.prices
            return self.guard.per_path(gain)
        return jump.equities if jump.equities and asset == shares_of(self.market) else 0.0

    def _advance_step(self) -> MarketStep:
        began = self.tick
        self.tick = self._tick_after(self.tick)
        backdrop = self._backdrop
        backdrop.before = self.curve
        backdrop.years = (self.tick - began) / YEAR
        backdrop.cash = backdrop.before.cash_return(backdrop.years)
        self._modelled_curve = self._next_curve()
        backdrop.after = self.curve
        prices = self._next(self._inflation_model, self._inflation)
        if isinstance(prices, PriceMove):
            backdrop.prices = prices
            prices = prices.log_change
        self._log_prices = self._log_prices + prices
        return self._next_returns(Step(self.tick, self.tick - began, self._shocks))

    def _next_returns(self, step: Step) -> MarketStep:
        backdrop = self._backdrop
        log_excess = None
        if self.assets is None:
            log_excess = self._next_log_return()
        else:
            own = self._next_own_returns(self.assets)
            self.asset_returns = {
                asset: own[asset] if asset in own else self._from_the_backdrop(asset)
                for asset in self.assets
            }
        return MarketStep(
            step,
            backdrop.cash,
            self.asset_returns,
            log_excess,
            backdrop.before,
            backdrop.after,
            functools.partial(self._shocks.history.months, self._shocks, step.tick),
            backdrop.on_currency_hedge,
        )

    def _from_the_backdrop(self, asset: str) -> Array:
        return self.guard.per_path(self._backdrop.excess_return(asset))

    def _next_own_returns(self, assets: tuple[str, ...]) -> Mapping[str, Amount]:
        """Give the returns above cash of the market model's own assets."""
        market = self.market
        if not self._has_assets:
            return {"equity": kernels.excess_return(self._next_log_return(), self._backdrop.cash)}
        own: Mapping[str, Amount] = self.guard.call(market, next, self._returns)
        if is_built_in(type(market)):
            return own
        held = [each for each in assets if each in own_assets(market)]
        if not isinstance(own, Mapping) or any(asset not in own for asset in held):
            problem = f"must yield a dict with a return for each of {', '.join(held)}"
            raise self.guard.refuse(market, problem)
        return {asset: self.guard.checked(market, each) for asset, each in own.items()}

    def _next_curve(self) -> Curve:
        curve: Curve = self.guard.call(self._curve_model, next, self._curves)
        if not isinstance(curve, Curve):
            raise self.guard.refuse(self._curve_model, f"gave {type(curve).__name__}, not a Curve")
        return curve

    def _next_log_return(self) -> Array:
        log_return = self.guard.per_path(self._next(self.market, self._returns))
        if self._includes_cash:
            return log_return - np.log1p(self._backdrop.cash)
        return log_return

    def _next(self, model: object, outcomes: Iterator[Any]) -> Any:
        if is_built_in(type(model)):  # its checked parameters leave nothing to guard against
            return next(outcomes)
        return self.guard.amount(model, next, outcomes)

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
