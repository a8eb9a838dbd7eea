"""A portfolio that is held class by class, so that its weights can drift."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.assets.allocation import Allocation, Rebalancing, swap_years
from fundsim.assets.asset import Asset, Holding, Traded
from fundsim.assets.holdings import Holdings, compounded, log_above_cash
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, ratio_or, read_only, total
from fundsim.core.hooks import MarketHooks
from fundsim.core.registry import is_users
from fundsim.core.ticks import YEAR
from fundsim.markets import Economy, MarketPortfolio, MarketStep, Move
from fundsim.markets.assets import Exposures

_PLAIN = Traded()


class Earnings(NamedTuple):
    """What a market move does to the holdings, in money."""

    gains: Array
    """By class and path."""
    margin: Array | None
    """What is settled in cash, by path."""
    fees: Array | None
    """By class and path."""


class ByClass(Holdings):
    """The value of each class on each path. Arrays are by class and path, in the order of `names`.

    Whatever is posted to the portfolio as a whole is spread over the liquid classes as they stand.
    """

    rest = "uninvested"
    """The class that holds what the weights leave in cash, or borrow."""

    def __init__(
        self,
        economy: Economy,
        allocation: Allocation,
        exposure: Array,
        market_portfolio: MarketPortfolio | None,
        assets: Mapping[str, Asset],
        rebalancing: Rebalancing,
        may_hold_cash: bool,
        opening_weights: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(economy, allocation, exposure, market_portfolio)
        self.names = (*allocation.assets, self.rest) if may_hold_cash else allocation.assets
        self.assets = {name: assets.get(name, _PLAIN) for name in self.names}
        self.is_liquid = self._column(lambda name: self.assets[name].is_liquid)
        """1 for each class that can be traded, and 0 for the others."""
        self.errors: Callable[[], Amount] = lambda: 1.0
        """Gives each class's true value over its reported one."""
        self.explain: Callable[..., None] = lambda *_: None
        self.earnings = Earnings(np.zeros((len(self.names), economy.paths)), None, None)
        """Those of the last move, for the books to post."""
        self._exposures = {name: self._with_stated_duration(name) for name in self.names}
        fees = MarketHooks(economy.market).class_fees
        self._fees = self._column(lambda name: fees.get(name, 0.0))
        self._swap_years = self._column(swap_years)
        self._special = [place for place, name in enumerate(self.names) if self._is_special(name)]
        self._memories: list[dict[str, Array]] = [{} for _ in self.names]
        self._amounts = np.zeros((len(self.names), economy.paths))
        self._followed = np.zeros(economy.paths)
        self._last_step: MarketStep | None = None
        self.aim_at(allocation, rebalancing)
        self._targets = self._policy
        known = opening_weights or {}
        self._opening = self._column(lambda name: known.get(name, 0.0)) if known else None

    def _column(self, figure: Callable[[str], float]) -> Array:
        return np.array([[float(figure(name))] for name in self.names])

    def _is_special(self, name: str) -> bool:
        """Tell whether a class does more than earn what the market says."""
        asset = self.assets[name]
        return type(asset) is not Traded or bool(asset.currency_hedge or asset.duration)

    # What is held

    @property
    def amounts(self) -> Array:
        """The true values."""
        if not np.array_equal(self.exposure, self._followed):
            self._amounts = self._amounts + self._spread_by_force(self.exposure - self._followed)
            self._followed = self.exposure.copy()
        return read_only(self._amounts)

    @property
    def values(self) -> dict[str, Array]:
        return dict(zip(self.names, self.amounts, strict=True))

    @property
    def targets(self) -> dict[str, float]:
        return dict(zip(self.names, self._targets[:, 0].tolist(), strict=True))

    def weights(self, *, as_reported: bool = False) -> Array:
        amounts = self.amounts / self.errors() if as_reported else self.amounts
        return _shares(amounts, self._targets)  # an empty portfolio is at its targets

    @property
    def illiquid(self) -> Array:
        return self._weighed(lambda name: not self.assets[name].is_liquid)

    def remembered(self, name: str) -> Mapping[str, Array]:
        """Give what a class has remembered, by its own names."""
        return self._memories[self.names.index(name)]

    def exposures(self, name: str) -> Exposures:
        return self._exposures[name]

    def _with_stated_duration(self, name: str) -> Exposures:
        known = super().exposures(name)
        stated = self.assets[name].duration
        return attrs.evolve(known, duration=stated) if stated else known

    @property
    def rate_risk(self) -> Array:
        return self._weighed(lambda name: self._exposures[name].duration)

    def _weighed(self, figure: Callable[[str], float]) -> Array:
        """Add up the classes' values, each times a figure."""
        return np.asarray(kernels.combine(self._column(figure).T.copy(), self.amounts)[0])

    @property
    def inflation_risk(self) -> Array:
        return np.abs(self._weighed(swap_years))

    @property
    def hedged_currency(self) -> Amount:
        return self._weighed(
            lambda name: self._exposures[name].currency_share * self.assets[name].currency_hedge
        )

    def bonds_to_pledge(self, assumed: Array) -> Array:
        def is_government_bond(name: str) -> bool:
            exposures = self.exposures(name)
            is_bond = exposures.duration and self.assets[name].is_liquid
            return bool(is_bond and not exposures.spread_duration)

        return np.maximum(self._weighed(is_government_bond), 0)

    # Trades

    def spread(self, flow: Array, among: Array | None = None) -> Array:
        """Share a `flow` out over the liquid classes as they stand, or those marked in `among`."""
        among = self.is_liquid if among is None else among
        return flow * _shares(self._amounts * among, _shares(self._targets * among, among))

    def at_targets(self, liquid: Array, targets: Array | None = None) -> Array:
        """Give the values that put an amount of `liquid` money at the `targets`, as reported.

        Illiquid classes stay as they are, and the others share their gaps.
        """
        aims = (self._targets if targets is None else targets) * self.is_liquid
        amounts = self.amounts
        shares = _shares(aims * self.errors(), _shares(amounts * self.is_liquid, self.is_liquid))
        return liquid * shares + amounts * (1 - self.is_liquid)

    @contextlib.contextmanager
    def changing(self, changes: Array) -> Iterator[None]:
        """Add `changes`, whose sum is posted to the portfolio meanwhile. Only the books do this."""
        before = self.amounts
        yield
        self._amounts = before + changes
        self._followed = self.exposure.copy()

    def _spread_by_force(self, flow: Array) -> Array:
        """Spread a posting. Illiquid classes bear what the liquid ones cannot."""
        if self._last_step is None:  # the opening positions
            weights = self._targets if self._opening is None else self._opening
            return self.exposure * weights - self._amounts
        if self.is_liquid.all():
            return self.spread(flow)
        liquid = total(self._amounts * self.is_liquid)
        beyond = np.minimum(flow + np.maximum(liquid, 0), 0) if self.is_liquid.any() else flow
        return self.spread(flow - beyond) + self.spread(beyond, 1 - self.is_liquid)

    def aim_at(self, allocation: Allocation | None, rebalancing: Rebalancing) -> None:
        assert allocation
        super().aim_at(allocation, rebalancing)
        self.rebalancing = rebalancing
        weights = allocation.by_asset | {self.rest: allocation.left_in_cash}
        self._policy = self._column(weights.__getitem__)
        if self.rebalancing.phase_in == 1:
            self._targets = self._policy
            self.restore()

    def restore(self) -> None:
        """Put the liquid classes back at their targets, if they are not to drift."""
        if not self.rebalancing.drifts and self.is_liquid.any():
            amounts = self.amounts
            liquid = amounts * self.is_liquid
            shares = _shares(self._targets * self.is_liquid, _shares(liquid, self.is_liquid))
            self._amounts = total(liquid) * shares + (amounts - liquid)

    # Markets

    def _meet(self, steps: list[MarketStep], ticks: int) -> Move:
        years = ticks / YEAR
        left = (1 - self.rebalancing.phase_in) ** years
        self._targets = self._policy + left * (self._targets - self._policy)
        return self._earn(steps, ticks, 0.0)

    def _meet_jump(self, returns: MarketStep, on_all: float) -> Move:
        return self._earn([returns], 0, on_all)

    def _earn(self, steps: list[MarketStep], ticks: int, on_all: float) -> Move:
        """Work out a move for each unit of the portfolio, and then in money."""
        opening = self.weights()
        if self._last_step is None:
            for memory, amount in zip(self._memories, self.amounts, strict=True):
                memory["opening value"] = amount.copy()
        weights = opening
        settled: dict[int, Array] = {}
        cash: Amount = 0.0
        units: Amount = 0.0
        swaps: Amount = 0.0
        worth: Amount = 1.0
        for step in steps:
            returns, margins = self._returns_in(step)
            if on_all:
                returns = np.maximum(returns + on_all, -1)
            for place, gain in margins.items():
                settled[place] = settled.get(place, 0.0) * (1 + step.cash) + weights[place] * gain
            if self._swap_years.any():
                swaps = swaps + total(weights * (returns - step.cash) * (self._swap_years > 0))
            returns += 1
            returns *= weights
            weights = returns
            before = worth
            worth = total([*weights, *settled.values()])
            earned = ratio_or(1.0, worth, self.economy.guard.per_path(before)) - 1
            if self.economy.shows_past:
                self._count_in_month(log_above_cash(earned - step.cash, step.cash), step)
            cash = compounded(cash, step.cash) if len(steps) > 1 else step.cash
            units = compounded(units, self._unit_return(step, earned)) if ticks else 0.0
        self._last_step = steps[-1]
        gains = weights - opening
        gains *= self.exposure
        by_class = dict(zip(self.names, gains, strict=True))
        for place, each in settled.items():
            by_class[self.names[place]] = gains[place] + each * self.exposure
        margin = sum(settled.values(), 0.0)
        fees = None
        if ticks and self._fees.any():
            fees = (1 - (1 - self._fees) ** (ticks / YEAR)) * weights
            fees *= self.exposure
        self.earnings = Earnings(gains, margin * self.exposure if settled else None, fees)
        return Move(ticks, cash, worth - 1, steps[0].curve_before, units, swaps + margin, by_class)

    def _returns_in(self, step: MarketStep) -> tuple[Array, dict[int, Amount]]:
        """Give each class's return in a step, and by place the gains that are settled in cash."""
        returns = np.empty_like(self._amounts)
        for place, name in enumerate(self.names):
            np.add(step.cash, step.by_asset.get(name, 0.0), out=returns[place])
        margins = {}
        for place, asset, holding in self._special_holdings(step):
            returns[place] = self._ask(asset, asset.earn, holding)
            margin = self._ask(asset, asset.margin, holding)
            if isinstance(margin, np.ndarray) or margin:
                margins[place] = margin
            if is_users(asset) and (returns[place] < -1).any():
                problem = "gave a return below -100%. Give a fraction, such as 0.01 for 1%"
                raise self.economy.guard.refuse(asset, problem, returns[place] >= -1)
        return returns, margins

    def cash_flows(self) -> Array | None:
        """Give what each class pays out after the last move, or `None` if none does."""
        assert self._last_step
        flows = None
        for place, asset, holding in self._special_holdings(self._last_step):
            flow = self._ask(asset, asset.cash_flow, holding)
            if np.any(flow):
                flows = np.zeros_like(self._amounts) if flows is None else flows
                flows[place] = flow
        return flows

    def _special_holdings(self, step: MarketStep) -> Iterator[tuple[int, Asset, Holding]]:
        amounts = self.amounts
        for place in self._special:
            name = self.names[place]
            holding = Holding(
                name,
                amounts[place],
                functools.partial(self._as_reported, place),
                step,
                self._exposures[name].currency_share,
                self._memories[place],
                self.explain,
            )
            yield place, self.assets[name], holding

    def _as_reported(self, place: int) -> tuple[Array, Array]:
        """Give a class's reported value, and its target in money."""
        reported = self.amounts / self.errors()
        return reported[place], self._targets[place] * total(reported)

    def _ask(self, asset: Asset, method: Callable[[Holding], Amount], holding: Holding) -> Amount:
        if is_users(asset):
            return self.economy.guard.amount(asset, method, holding)
        return method(holding)


def _shares(amounts: Array, otherwise: Array) -> Array:
    """Give each row's share of all rows, or those `otherwise` on a path where they sum to zero."""
    whole = total(amounts)
    if whole.all():
        return np.asarray(amounts / whole)
    spare = otherwise / np.where(total(otherwise) == 0, 1.0, total(otherwise))
    return np.where(whole == 0, spare, amounts / np.where(whole == 0, 1.0, whole))
