"""What a scenario's portfolio earns and risks, measured on its markets alone."""

import functools
import math

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.hooks import MarketHooks
from fundsim.core.registry import is_users
from fundsim.core.ticks import MONTH, YEAR
from fundsim.simulation.data_checks import months_replayed, sets_of
from fundsim.simulation.opening_markets import months_of, open_blend
from fundsim.simulation.plan import Plan

_PATH_YEARS = 40_000
_FIRST_PILOT_PATH = 10**9  # beyond any run's
_FEWEST_YEARS_FOR_A_TAIL = 2000
_CLEAR = 4  # standard errors from zero, for a correlation that is not noise


@attrs.frozen
class PortfolioReturns:
    """A portfolio's return and risk. All are yearly, above cash and before tax."""

    mean: float
    volatility: float
    one_in_200: float | None
    """The return that one year in 200 falls below. `None` if there are too few years to tell."""
    rate_sensitivity: float
    """The slope of a market's one return on the change in the short rate. Zero for several."""
    own_paths: int | None
    """How many of the run's paths were measured. `None` for a pilot sample of the models."""


def portfolio_returns(plan: Plan) -> PortfolioReturns:
    """Measure the portfolio that a plan holds.

    Built-in models are sampled on paths that no run uses, so the answer does not depend on the
    seed. Files, and a user's models, are measured on the run's own paths.
    """
    scenario = plan.scenario
    models = scenario.market, scenario.curve, scenario.inflation
    paths = math.ceil(_PATH_YEARS / scenario.run.years) if plan.is_random else 1
    if sets_of(scenario) or months_replayed(scenario) or any(map(is_users, models)):
        return _measure(plan, range(min(paths, plan.paths)))
    weights = plan.allocation and (plan.allocation.assets, plan.allocation.weights.tolist())
    key = models, scenario.correlations, weights, scenario.run.start, scenario.run.years, paths
    return _sample(_Pilot(repr((key, max(plan.step, MONTH))), plan, paths))


@attrs.frozen
class _Pilot:
    """A sample of the markets to take, which the cache knows by those markets alone."""

    markets: str
    """What the sample depends on. The variants of a study usually share it."""
    plan: Plan = attrs.field(eq=False)
    paths: int


@functools.lru_cache(maxsize=16)
def _sample(pilot: _Pilot) -> PortfolioReturns:
    scenario = pilot.plan.scenario
    seeded = attrs.evolve(scenario, run=attrs.evolve(scenario.run, seed=0))
    paths = range(_FIRST_PILOT_PATH, _FIRST_PILOT_PATH + pilot.paths)
    return attrs.evolve(_measure(attrs.evolve(pilot.plan, scenario=seeded), paths), own_paths=None)


@np.errstate(all="ignore")
def _measure(plan: Plan, paths: range) -> PortfolioReturns:
    scenario = plan.scenario
    period = max(plan.step, MONTH)
    blend = open_blend(scenario, plan.allocation, paths)
    economy = blend.economy
    per_year = YEAR // period
    steps = plan.horizon // period
    excess, single, rate_changes = np.zeros((3, steps, len(paths)))
    rate = economy.curve.continuous_rate(1 / 12)
    for step, returns in enumerate(months_of(blend, steps, period)):
        excess[step] = returns["portfolio"] / (1 + returns["cash"])
        single[step] = returns.get("equity", 0.0) if plan.allocation else returns["portfolio"]
        before = rate
        rate = economy.curve.continuous_rate(1 / 12)
        rate_changes[step] = rate - before
    yearly = np.prod(1 + excess.reshape(-1, per_year, len(paths)), axis=1) - 1
    has_tail = yearly.size >= _FEWEST_YEARS_FOR_A_TAIL
    has_several_assets = bool(MarketHooks(scenario.market).assets)
    return PortfolioReturns(
        mean=float((1 + excess.mean()) ** per_year - 1),
        volatility=float(excess.std() * math.sqrt(per_year)),
        one_in_200=float(np.quantile(yearly, 1 / 200)) if has_tail else None,
        rate_sensitivity=0.0 if has_several_assets else _slope(single, rate_changes),
        own_paths=len(paths),
    )


def _slope(returns: Array, changes: Array) -> float:
    """Give the slope of returns on changes, or zero if it may be noise.

    It is taken across paths, so that what all paths do on a date counts for nothing.
    """
    returns = returns - returns.mean(axis=1, keepdims=True)
    changes = changes - changes.mean(axis=1, keepdims=True)
    if min(returns.std(), changes.std()) < 1e-12:
        return 0.0
    correlation = np.mean(returns * changes) / (returns.std() * changes.std())
    is_clear = abs(correlation) * math.sqrt(returns.size) > _CLEAR
    return float(correlation * returns.std() / changes.std()) if is_clear else 0.0
