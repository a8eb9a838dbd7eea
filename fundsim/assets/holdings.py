"""What every portfolio can tell of itself, whether it is one blend or is held class by class."""

from collections.abc import Iterator, Mapping

import numpy as np

from fundsim.assets.allocation import Allocation, Rebalancing
from fundsim.core.arrays import Amount, Array, total
from fundsim.core.ticks import MONTH
from fundsim.markets import Economy, MarketPortfolio, MarketStep, Move
from fundsim.markets.assets import Exposures, Jump, exposures_of


class Holdings:
    """The fund's portfolio on a block of paths, as `fund.books.holdings` shows it.

    The ledger has its sum, as it has the sum of the rights. Amounts have an entry for each path.

    Attributes
    ----------
    exposure : array
        That sum.
    """

    def __init__(
        self,
        economy: Economy,
        allocation: Allocation | None,
        exposure: Array,
        market_portfolio: MarketPortfolio | None,
    ) -> None:
        self.economy = economy
        self.exposure = exposure
        self.last_move = Move(0, 0.0, 0.0, economy.curve)
        """The returns, and the previous curve, from the most recent market move."""
        self.month_log_returns: list[Array] = []
        """The portfolio's log returns above cash in the months that the last move completed."""
        self._allocation = allocation
        self._market_portfolio = market_portfolio
        self._month_so_far: Array | None = None

    # What is held

    @property
    def targets(self) -> Mapping[str, float]:
        """The weight that each class is meant to have today."""
        raise NotImplementedError

    @property
    def values(self) -> Mapping[str, Array]:
        """The true value of each class."""
        raise NotImplementedError

    @property
    def illiquid(self) -> Array:
        """What cannot be sold at once at its value."""
        raise NotImplementedError

    def weights(self, *, as_reported: bool = False) -> Array:
        """Give the shares of the portfolio by class and path, in truth or `as_reported`."""
        return np.outer([*self.targets.values()], np.ones(self.economy.paths))

    def exposures(self, name: str) -> Exposures:
        """Tell what is known to move the class that has a `name`."""
        return exposures_of(self.economy.market, name)

    @property
    def rate_risk(self) -> Array:
        """What the bonds lose for each unit that rates rise."""
        parts = (self.exposures(name).duration * value for name, value in self.values.items())
        return total([np.zeros(self.economy.paths), *parts])

    @property
    def inflation_duration(self) -> float:
        """The loss at the target weights for each unit that the inflation priced in falls."""
        return self._allocation.inflation_duration if self._allocation else 0.0

    @property
    def inflation_risk(self) -> Array:
        """What the inflation swaps lose for each unit of that."""
        return self.inflation_duration * np.abs(self.exposure)

    @property
    def hedged_currency(self) -> Amount:
        """The foreign currency that has been sold forward."""
        return 0.0

    def futures(self, own_assets: Array) -> Array:
        """Give the exposure beyond the fund's `own_assets`, which is held in futures."""
        return np.maximum(self.exposure - np.maximum(own_assets, 0), 0)

    def bonds_to_pledge(self, assumed: Array) -> Array:
        """Give the government bonds that can be lent in repo. A blend has those `assumed`."""
        return assumed

    # What markets do to it

    def past(self) -> Iterator[Array]:
        """Yield its weights' log returns above cash in the months before the opening."""
        for returns in self.economy.past():
            if returns.log_excess is not None:
                yield returns.log_excess
            else:
                assert self._allocation
                excess = self._allocation.excess_return(returns, self.economy.paths)
                yield log_above_cash(excess, returns.cash)

    def advance(self, ticks: int) -> Move:
        """Move the markets on by some `ticks`, and give the move. Only the simulation does this."""
        self.month_log_returns = []
        self.last_move = self._meet(self.economy.advance(ticks), ticks)
        return self.last_move

    def jump(self, jump: Jump) -> Move:
        """Let the markets `jump`, and give the move. Only the simulation does this."""
        self.month_log_returns = []
        return self._meet_jump(self.economy.jump(jump), jump.portfolio)

    def aim_at(self, allocation: Allocation | None, rebalancing: Rebalancing) -> None:
        """Take up a new `allocation` and its `rebalancing`. Only a change of rules does this."""
        self._allocation = allocation

    def _meet(self, steps: list[MarketStep], ticks: int) -> Move:
        raise NotImplementedError

    def _meet_jump(self, returns: MarketStep, on_all: float) -> Move:
        raise NotImplementedError

    def _count_in_month(self, log_excess: Array, returns: MarketStep) -> None:
        so_far = self._month_so_far
        self._month_so_far = log_excess if so_far is None else so_far + log_excess
        if returns.step.ticks and returns.step.tick % MONTH == 0:
            self.month_log_returns.append(self._month_so_far)
            self._month_so_far = None

    def _unit_return(self, returns: MarketStep, portfolio: Array) -> Amount:
        """Give a step's return on the members' market portfolio, which may be geared on this."""
        if not self._market_portfolio:
            return 0.0
        return self._market_portfolio.total_return(returns.step, returns.cash, portfolio)


def log_above_cash(excess: Array, cash: Amount) -> Array:
    """Give a return above cash as a log, for the risk window.

    A levered portfolio can lose all that it has. The window counts that as 99%.
    """
    return np.asarray(np.log1p(np.maximum(excess / (1 + cash), -0.99)))


def compounded(so_far: Amount, more: Amount) -> Amount:
    """Give the return of two steps, one after the other."""
    return (1 + so_far) * (1 + more) - 1
