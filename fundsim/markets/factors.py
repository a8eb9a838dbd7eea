"""Markets whose returns hang together with the curve and inflation."""

import math
from collections.abc import Collection, Iterable, Iterator
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array
from fundsim.core.hooks import InflationHooks
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.errors import SettingError
from fundsim.markets.assets import Exposures
from fundsim.markets.heston import Heston, SquareRoot
from fundsim.markets.shocks import Step


@register("market", "yield-linked")
@attrs.frozen
class YieldLinked:
    """Shares that earn the long rate and a premium, as in Preisel, Jarner and Eliassen (2007).

    Their log return, cash included, is (Y(10) + γ)·Δ + σ·√Δ·Z.
    """

    premium: float = setting(0.02, low=-0.2, high=0.2, doc="Mean log return above the rate, γ.")
    volatility: float = setting(0.2, low=0, high=0.99, doc="Of the yearly log return, σ.")

    has_past: ClassVar[bool] = False

    def log_returns(self, steps: Iterable[Step]) -> Iterator[Array]:
        for step in steps:
            drift = (step.backdrop.before.continuous_rate(10) + self.premium) * step.years
            spread = self.volatility * math.sqrt(step.years)
            yield spread * step.normal("portfolio") + drift - np.log1p(step.backdrop.cash)


@attrs.frozen
class Commodities:
    """Their volatility rises and falls with that of shares."""

    excess_return: float = setting(0.0513, low=-0.5, high=0.5, doc="Mean yearly return above cash.")
    volatility: float = setting(0.25, low=0, high=0.99, doc="When that of shares is at its usual.")
    with_inflation: float = setting(0.3, low=-0.7, high=0.7, doc="Their correlation with it.")
    with_equity: float = setting(0.2, low=-0.7, high=0.7, doc="That with shares' own shock.")


@attrs.frozen
class Premia:
    """Alternative risk premia: lognormal, and unrelated to all else."""

    excess_return: float = setting(0.0523, low=-0.5, high=0.5, doc="Mean yearly return above cash.")
    volatility: float = setting(0.1, low=0, high=0.99, doc="Of the yearly log return.")


@attrs.frozen
class Credit:
    """Corporate bonds less government bonds. All defaults here are assumed.

    They earn the spread s, and lose the duration times its unexpected rise, and what issuers do
    not repay. The spread is a square-root process, and defaults come more often when it is wide.
    """

    spread: float = setting(0.015, low=0.0001, high=0.2, doc="At the opening, and in the long run.")
    mean_reversion: float = setting(0.5, low=0.01, high=10, doc="The spread's speed a year.")
    volatility: float = setting(0.06, low=0.001, high=0.5, doc="The spread's is this times √s.")
    duration: float = setting(5.0, low=0, high=15, doc="In years.")
    loss_share: float = setting(
        0.4, low=0, high=1, doc="The share of the spread that defaults take."
    )
    recovery: float = setting(0.4, low=0, high=0.9, doc="What is repaid on a default.")
    issuers: int = setting(100, low=1, high=10_000, doc="Equal holdings. Each default is replaced.")
    with_equity: float = setting(-0.5, low=-1, high=1, doc="The spread's correlation with shares.")

    def excess_return(self, step: Step, spread: Array, equity_shock: Array) -> Array:
        """Give the step's return above government bonds, and move the spread in place."""
        process = SquareRoot(self.mean_reversion, self.spread, self.volatility)
        carry = spread * step.years
        expected = process.expected(spread, step.years)
        shock, _ = kernels.rotate(equity_shock, step.normal("spread"), float(self.with_equity))
        process.step(spread, shock, step.years, shock)
        hazard = -np.log1p(-np.minimum(self.loss_share * carry / (1 - self.recovery), 0.99))
        issuers = np.full(step.paths, float(self.issuers))
        failed = 1 - kernels.survivors(issuers, hazard, step.normal("defaults")) / issuers
        return np.asarray(
            carry - self.duration * (spread - expected) - (1 - self.recovery) * failed
        )


@register("market", "multi-factor")
@attrs.frozen
class MultiFactor:
    """Shares, commodities, alternative premia and credit, after Japhetson and Svenstrup (2023).

    Shares and bonds move together while expected inflation is high, and apart otherwise. The
    curve adds bonds, and inflation adds swaps. Without a [portfolio], the fund holds shares.
    """

    equity: Heston = setting(Heston())
    high_inflation: float = setting(0.03, low=-0.1, high=0.5, doc="One-year break-even inflation.")
    bond_correlation: float = setting(-0.2, low=-1, high=1, doc="Of shares with bonds, up to that.")
    high_bond_correlation: float = setting(0.2, low=-1, high=1, doc="The same, above it.")
    commodities: Commodities = setting(Commodities())
    premia: Premia = setting(Premia())
    credit: Credit = setting(Credit())

    assets: ClassVar[tuple[str, ...]] = ("equity", "commodities", "premia", "credit")
    has_past: ClassVar[bool] = False

    @property
    def class_exposures(self) -> dict[str, Exposures]:
        return {"credit": Exposures(spread_duration=self.credit.duration)}

    def check(self, scenario: object) -> None:
        inflation, correlations = (getattr(scenario, key) for key in ("inflation", "correlations"))
        if not InflationHooks(inflation).price_moves:
            raise SettingError(
                "inflation",
                'has no break-even rate, which the "multi-factor" market needs. '
                'Use "local-volatility", "mean-reverting" or "constant".',
            )
        for key in ("portfolio_rates", "portfolio_inflation"):
            if getattr(correlations, key):
                raise SettingError(
                    f"correlations.{key}",
                    'must be 0, since "multi-factor" has its own correlations.',
                )

    def without_premia(self) -> "MultiFactor":
        return attrs.evolve(
            self,
            equity=self.equity.without_premia(),
            commodities=attrs.evolve(self.commodities, excess_return=0.0),
            premia=attrs.evolve(self.premia, excess_return=0.0),
            credit=attrs.evolve(self.credit, loss_share=1.0),
        )

    def asset_returns(
        self, steps: Iterable[Step], wanted: Collection[str]
    ) -> Iterator[dict[str, Amount]]:
        variance = spread = np.empty(0)
        for step in steps:
            if not variance.size:
                variance = np.full(step.paths, self.equity.opening_variance)
                spread = np.full(step.paths, self.credit.spread)
            returns: dict[str, Amount] = {}
            if "commodities" in wanted:
                returns["commodities"] = self._commodities(step, variance)
            if "premia" in wanted:
                premia = self.premia
                returns["premia"] = _lognormal(
                    step, premia.excess_return, premia.volatility, step.normal("premia")
                )
            shock = self._equity_shock(step)
            if "credit" in wanted:
                returns["credit"] = self.credit.excess_return(step, spread, shock)
            log_return = self.equity.log_return(step, variance, shock)
            yield returns | {"equity": kernels.excess_return(log_return, step.backdrop.cash)}

    def _equity_shock(self, step: Step) -> Array:
        assert step.backdrop.prices
        is_high = np.broadcast_to(step.backdrop.prices.breakeven > self.high_inflation, step.paths)
        own = step.normal("portfolio")
        rates = step.normal("rates")
        usual, high = (
            kernels.rotate(rates, own, -float(with_bonds))[0]
            for with_bonds in (self.bond_correlation, self.high_bond_correlation)
        )
        return kernels.select(is_high.copy(), high, usual)

    def _commodities(self, step: Step, variance: Array) -> Array:
        own = self.commodities
        rest = math.sqrt(1 - own.with_inflation**2 - own.with_equity**2)
        shock = own.with_inflation * step.normal("inflation") + rest * step.normal("commodities")
        shock += own.with_equity * step.normal("portfolio")
        volatility = own.volatility / self.equity.volatility * np.sqrt(variance)
        return _lognormal(step, own.excess_return, volatility, shock)


def _lognormal(step: Step, mean: float, volatility: Amount, shock: Array) -> Array:
    spread = volatility * math.sqrt(step.years)
    log_return = math.log1p(mean) * step.years + spread * (shock - spread / 2)
    return kernels.excess_return(log_return, step.backdrop.cash)
