"""The default portfolio: one holding, whose weights are restored at every step and at no cost."""

import numpy as np

from fundsim.assets.allocation import Allocation, Rebalancing
from fundsim.assets.holdings import Holdings, compounded, log_above_cash
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array
from fundsim.markets import Economy, MarketPortfolio, MarketStep, Move

_ONE_RETURN = Allocation.fixed({"equity": 1.0})


class Blend(Holdings):
    """A portfolio with one return, of which a share can be illiquid."""

    def __init__(
        self,
        economy: Economy,
        allocation: Allocation | None,
        exposure: Array,
        market_portfolio: MarketPortfolio | None,
        illiquid_share: float = 0.0,
    ) -> None:
        super().__init__(economy, allocation, exposure, market_portfolio)
        self.illiquid_share: Amount = illiquid_share
        """The dealer changes it as it trades."""
        self.aim_at(allocation, Rebalancing())

    def aim_at(self, allocation: Allocation | None, rebalancing: Rebalancing) -> None:
        super().aim_at(allocation, rebalancing)
        self._swaps = allocation.inflation_swaps if allocation else {}

    @property
    def targets(self) -> dict[str, float]:
        return self._allocation.by_asset if self._allocation else {"portfolio": 1.0}

    @property
    def values(self) -> dict[str, Array]:
        return {name: weight * self.exposure for name, weight in self.targets.items()}

    @property
    def illiquid(self) -> Array:
        return self.illiquid_share * np.maximum(self.exposure, 0)

    def _meet(self, steps: list[MarketStep], ticks: int) -> Move:
        so_far = self._meet_step(steps[0])
        for returns in steps[1:]:
            so_far = list(map(compounded, so_far, self._meet_step(returns)))
        cash, portfolio, units, swaps = so_far
        return Move(ticks, cash, portfolio, steps[0].curve_before, units, swaps)

    def _meet_step(self, returns: MarketStep) -> list[Amount]:
        """Give a step's returns on cash, the portfolio, the market portfolio and swaps."""
        cash = returns.cash
        log_excess = returns.log_excess
        if log_excess is not None:
            portfolio = kernels.total_return(log_excess, cash)
        else:
            assert self._allocation
            excess = self._allocation.excess_return(returns, self.economy.paths)
            portfolio = cash + excess
            log_excess = log_above_cash(excess, cash) if self.economy.shows_past else excess
        self._count_in_month(log_excess, returns)
        return [cash, portfolio, self._unit_return(returns, portfolio), self._from_swaps(returns)]

    def _meet_jump(self, returns: MarketStep, on_all: float) -> Move:
        excess = (self._allocation or _ONE_RETURN).excess_return(returns, self.economy.paths)
        earned = on_all + excess
        self._count_in_month(log_above_cash(earned, 0.0), returns)
        values = self.values if self._allocation else {}
        gains = {name: value * (on_all + returns.by_asset[name]) for name, value in values.items()}
        return Move(0, 0.0, earned, returns.curve_before, 0.0, self._from_swaps(returns), gains)

    def _from_swaps(self, returns: MarketStep) -> Amount:
        gains = [weight * returns.by_asset[asset] for asset, weight in self._swaps.items()]
        return sum(gains, 0.0)
