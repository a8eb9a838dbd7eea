"""Known values for mixes of asset classes, each worked out by running a fund. No input is fitted.

Horizon Actuarial's figures follow from a yearly return at the plan's weights. So its plan is taken
to be rebalanced once a year, at no cost, with nothing paid in or out.
"""

import csv
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fundsim.agents import RECORD
from fundsim.config import Scenario, load_scenario
from fundsim.core.arrays import Array
from fundsim.core.ticks import YEAR
from fundsim.data.labels import class_key
from fundsim.engine.block import Block
from fundsim.results import Estimate, mean
from fundsim.results.statistics import quantile
from fundsim.results.welfare import utility
from fundsim.scenarios import FOLDER
from fundsim.simulation.driver import Run, Staged
from fundsim.simulation.executor import Workers
from fundsim.simulation.plan import make_plan
from fundsim.simulation.probes import Probing, Readings, probing
from fundsim.studies.paper import Computed, Row

_SURVEY = FOLDER / "published" / "horizon-2017.csv"
_YEARS = 10

_MERTON_PREMIUM = 0.08
_MERTON_VOLATILITY = 0.16
_MERTON_AVERSION = 5
_MERTON_YEARS = 50


def horizon(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    """Work out the figures of Horizon Actuarial's hypothetical plan.

    Only the seed and the number of paths are taken from the scenario.
    """
    rows = csv.DictReader(_SURVEY.read_text(encoding="utf-8").splitlines())
    weights = {class_key(row["class"]): float(row["weight"]) for row in rows}
    market = {"file": str(_SURVEY), "returns": "arithmetic", "years": _YEARS}
    run = _growth_of(_fund(scenario, _YEARS, market, weights, "review"))
    yield [run]

    growth = run.outcome["growth"]
    logs = np.log(growth).mean(axis=0)
    annualised = np.expm1(logs)
    rate = mean(logs)
    figures = {
        "arithmetic": mean(growth.ravel() - 1),  # the years are independent
        "volatility": _deviation(growth.ravel()),
        "compound": Estimate(math.expm1(rate.value), rate.se and rate.se * math.exp(rate.value)),
        "quartile.lower": quantile(annualised, 0.25),
        "quartile.upper": quantile(annualised, 0.75),
    }
    for percent in (8, 7.5, 7):
        figures[f"chance.{percent:g}"] = mean(annualised >= percent / 100)
    return Computed(figures, [])


def drifting_mix(like: Scenario) -> Run[Readings]:
    """Describe a run of ten years of a 60/40 mix that is never rebalanced."""
    market = {
        "classes": {
            "equity": {"expected_return": 0.07, "volatility": 0.16},
            "bonds": {"expected_return": 0.03, "volatility": 0.05},
        },
        "correlations": {"equity": {"bonds": 0.2}},
    }
    return _growth_of(_fund(like, _YEARS, market, {"equity": 0.6, "bonds": 0.4}, "never"))


def left_to_drift(seen: Readings) -> Iterator[Row]:
    """Give what 1 has grown to in that run."""
    wealth = seen["growth"].prod(axis=0)
    yield "drift.mean", mean(wealth)
    yield "drift.deviation", _deviation(wealth)


def mertons_mixes(like: Scenario) -> dict[str, Run[Readings]]:
    """Describe runs of Merton's mix, rebalanced at every step and once a year."""
    expected = math.exp(_MERTON_PREMIUM)
    variance = _MERTON_VOLATILITY**2
    equity = {
        "expected_return": expected - 1,
        "volatility": expected * math.sqrt(math.expm1(variance)),
    }
    market = {"classes": {"equity": equity, "bills": {"expected_return": 0, "volatility": 0}}}
    share = _MERTON_PREMIUM / (_MERTON_AVERSION * variance)
    weights = {"equity": share, "bills": 1 - share}
    return {
        rule: _growth_of(_fund(like, _MERTON_YEARS, market, weights, rule))
        for rule in ("continuous", "review")
    }


def cost_of_waiting(seen: Mapping[str, Readings]) -> Iterator[Row]:
    """Find the certainty-equivalent return that Merton's mix loses if it is rebalanced yearly.

    Both funds start each year at the same weights, so every year of every path is a paired draw.
    """
    steady = utility(seen["continuous"]["growth"].ravel(), _MERTON_AVERSION)
    yearly = utility(seen["review"]["growth"].ravel(), _MERTON_AVERSION)
    # The loss is so small that it is linear in the gap between the utilities.
    yield "merton.yearly", mean((yearly - steady) / steady.mean() / (_MERTON_AVERSION - 1))


def _fund(
    like: Scenario,
    years: int,
    market: Mapping[str, Any],
    weights: Mapping[str, float],
    rebalancing: str,
) -> Scenario:
    """Make a fully invested fund with a yearly review, and no payments, costs or hedge."""
    return load_scenario(
        {
            "run": {"paths": like.run.paths, "seed": like.run.seed, "years": years},
            "fund": {"assets": 100},
            "liabilities": {"model": "index", "reserve": 100},
            "curve": {"model": "flat", "rate": 0},
            "market": {"model": "asset-classes", **market},
            "portfolio": {"rule": "mix", "weights": weights, "rebalancing": {"rule": rebalancing}},
            "board": {"every": "never"},
            "risk_manager": {
                "every": "year",
                "risk": {"rule": "fully-invested"},
                "hedge": {"rule": "none"},
            },
        }
    )


def _growth_of(fund: Scenario) -> Run[Readings]:
    return Run(make_plan(fund), probing(_yearly_growth))


def _yearly_growth(block: Block) -> Probing:
    """Read the factor by which the assets grow, by year and path."""
    books = block.books
    assets = []
    for tick in range(0, block.timeline.horizon + 1, YEAR):
        yield block.timeline.at(tick, RECORD)
        assets.append(books.reserve + books.surplus)
    by_year = np.array(assets)
    return {"growth": by_year[1:] / by_year[:-1]}


def _deviation(values: Array) -> Estimate:
    """Give the standard deviation, with a standard error that allows for heavy tails."""
    variance = mean((values - values.mean()) ** 2)
    deviation = math.sqrt(variance.value)
    return Estimate(deviation, variance.se and variance.se / (2 * deviation))
