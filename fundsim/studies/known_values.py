"""Values that are known from outside, each worked out by running a small fund. No input is fitted.

ATP's own figures stand beside the flagship's as context.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from fundsim.agents import MARKET, RECORD
from fundsim.config import Scenario, load_scenario
from fundsim.core.arrays import Array
from fundsim.engine.block import Block
from fundsim.engine.view import View
from fundsim.results import Estimate, mean
from fundsim.results.bootstrap import Bootstrap, spread_of
from fundsim.results.welfare import equivalent, utility
from fundsim.simulation.driver import Run, Staged
from fundsim.simulation.executor import Workers
from fundsim.simulation.open_block import opened
from fundsim.simulation.plan import make_plan
from fundsim.simulation.probes import Flows, Probing, Readings, probing
from fundsim.studies import known_mixes
from fundsim.studies.market_values import valuation_runs
from fundsim.studies.paper import Computed, Row, exactly, outcomes, probe_each
from fundsim.studies.stress_shocks import meet

_NEVER = {"every": "never"}
_NOTHING = {"model": "constant"}
_CURVES: dict[str, dict[str, Any]] = {
    "hull-white": {"mean_reversion": 0.05, "volatility": 0.01},
    "g2": {"mean_reversion": 0.05, "volatility": 0.008, "fast_reversion": 0.5}
    | {"fast_volatility": 0.01, "correlation": -0.7},
}
_SHARES = np.array([0.05, 0.15, 0.25, 0.4, 0.6])


def compute(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    """Work out each known value.

    The checks take only the seed and the number of paths from the scenario.
    """
    fund = functools.partial(_fund, scenario)
    options = dict(_options(fund))
    _, valued = valuation_runs([make_plan(each) for each, _ in options.values()], "future")
    swaptions = probe_each(dict(_swaptions(fund)), _at_the_end)
    mixes = probe_each(_constant_mixes(fund), _at_the_end)
    year = load_scenario(scenario, {"run.years": 1, "run.paths": min(scenario.run.paths, 2000)})
    hedged = Run(make_plan(year), probing(_hedge_and_guarantees))
    drifting = known_mixes.drifting_mix(scenario)
    waiting = known_mixes.mertons_mixes(scenario)
    yield [*valued, *swaptions.values(), *mixes.values(), drifting, *waiting.values(), hedged]

    figures = {
        name: run.outcome[options[name][1]] for name, run in zip(options, valued, strict=True)
    }
    for name, seen in outcomes(swaptions).items():
        figures[name] = mean(seen["discount"] * np.maximum(seen["reserve"] - 100, 0))
    figures |= dict(_merton([run.outcome["assets"] / 100 for run in mixes.values()]))
    figures |= dict(known_mixes.left_to_drift(drifting.outcome))
    figures |= dict(known_mixes.cost_of_waiting(outcomes(waiting)))
    return Computed(figures | dict(_context(year, hedged.outcome)), [])


def _fund(like: Scenario, years: int, share: float, /, **tables: Any) -> Scenario:
    """Make a fund with a fixed share of its assets at risk, and no hedge.

    It has a reserve of 100 that no rule touches.
    """
    manager = {"risk": {"rule": "constant-mix", "share": share}, "hedge": {"rule": "none"}}
    return load_scenario(
        {
            "run": {"paths": like.run.paths, "seed": like.run.seed, "years": years},
            "fund": {"funding_ratio": 1.0},
            "liabilities": {"model": "index", "reserve": 100},
            "market": {"model": "lognormal", "volatility": 0.15},
            "board": _NEVER,
            "risk_manager": manager | {"estimate": {"model": "stated", "volatility": 0.15}},
        }
        | tables
    )


def _curve(model: str) -> dict[str, Any]:
    return {"model": model, "forwards": {"short": 0.03, "long": 0.03}} | _CURVES[model]


@attrs.frozen
class WithProfits:
    """A bonus rule after Grosen and Jørgensen (2000), written as a user's plug-in would be."""

    guarantee: float
    share: float
    target: float

    def decide(self, fund: View) -> Array:
        buffer = fund.recall("funding ratio", fund.opening_funding_ratio) - 1  # a year ago
        bonus = np.maximum(self.guarantee, self.share * (buffer - self.target))
        fund.remember("funding ratio", fund.funding_ratio / (1 + bonus))
        return bonus


def _options(fund: Any) -> Iterator[tuple[str, tuple[Scenario, str]]]:
    """Yield each fund that is an option, and the line of its market values that is the price."""
    barrier = {"bonus": {"rule": "barrier", "threshold": 1.2}}
    yield (
        "black_scholes",
        (fund(1, 1, fund={"funding_ratio": 1.15}, board=barrier), "closing_reserve"),
    )
    for correlation in (-0.3, 0, 0.3):
        put = fund(
            20,
            1,
            liabilities={"model": "index", "reserve": 100, "growth": 0.02},
            curve=_curve("hull-white"),
            correlations={"portfolio_rates": correlation},
        )
        yield f"put.{correlation:g}", (put, "closing_deficit")
    for rate, share in ((8, 0), (8, 0.25), (8, 1), (4, 0.25)):
        for target in (0, 0.15, 0.25):
            policy = fund(20, 1, curve={"model": "flat", "rate": math.expm1(rate / 100)})
            board = attrs.evolve(
                policy.board, every="year", bonus=WithProfits(0.045, share, target)
            )
            # Never rebalanced: all is in the portfolio, also once the assets are below the reserve.
            manager = attrs.evolve(policy.risk_manager, every="never")
            policy = attrs.evolve(policy, board=board, risk_manager=manager)
            yield f"with_profits.{rate}.{share:g}.{target:g}", (policy, "closing_reserve")


def _swaptions(fund: Any) -> Iterator[tuple[str, Scenario]]:
    """Yield funds whose reserve at the end gives a swaption's payoff.

    The fund owes a swap's fixed leg and principal. At expiry, the reserve is their value.
    """
    for model in _CURVES:
        for expiry, term, strike in ((1, 10, 3), (10, 20, 3), (10, 20, 2)):
            amounts = [0] * expiry + [strike] * (term - 1) + [100 + strike]
            yield (
                f"swaption.{model}.{expiry}.{term}.{strike}",
                fund(
                    expiry,
                    0,
                    liabilities={"model": "cash-flows", "amounts": amounts},
                    payments={"every": "year", "timing": "arrears"},
                    market=_NOTHING,
                    curve=_curve(model),
                ),
            )


def _at_the_end(block: Block) -> Probing:
    books = block.books
    discount = np.ones(len(block.paths))
    for move in block.meetings(MARKET):
        yield move
        discount = discount / (1 + block.books.holdings.last_move.cash_return)
    yield block.timeline.at(block.timeline.horizon, RECORD)
    return {
        "discount": discount,
        "reserve": books.reserve.copy(),
        "assets": books.reserve + books.surplus,
    }


def _constant_mixes(fund: Any) -> dict[float, Scenario]:
    """Give a fund for each share in the risky asset, on Merton's market."""
    market = {"model": "lognormal", "excess_return": math.expm1(0.04), "volatility": 0.2}
    curve = {"model": "flat", "rate": math.expm1(0.02)}
    return {share: fund(40, share, market=market, curve=curve) for share in _SHARES.tolist()}


def _merton(wealth: list[Array]) -> Iterator[Row]:
    """Find the best share in the risky asset, and its certainty equivalent, from each one's wealth.

    The certainty equivalent's log is a parabola in the share, so three runs give its top.
    """
    bootstrap = Bootstrap(len(wealth[0]))
    for aversion in (2, 5, 10):
        utilities = [utility(each, aversion) for each in wealth]
        means = np.array([[each.mean(), *bootstrap.means(each)] for each in utilities])
        logs = np.log(equivalent(means, aversion))
        first = int(np.clip(logs[:, 0].argmax() - 1, 0, len(_SHARES) - 3))
        bend, slope, level = np.polyfit(_SHARES[first : first + 3], logs[first : first + 3], 2)
        best = -slope / (2 * bend)
        for name, values in (("share", best), ("equivalent", np.exp(level + slope * best / 2))):
            yield f"merton.{name}.{aversion}", Estimate(float(values[0]), spread_of(values[1:]))


def _context(year: Scenario, seen: Readings) -> Iterator[Row]:
    """Yield the flagship's figures for one year, to set beside ATP's record."""
    kept = (1 - year.tax.effective_rate) * seen["hedge"]
    slope = float(kept @ seen["guarantees"] / (seen["guarantees"] @ seen["guarantees"]))
    yield from (exactly(f"hedge.{each}", slope) for each in range(2012, 2017))

    for name, sizes in (
        ("rates_up", {"rates": 0.007}),
        ("rates_down", {"rates": -0.007}),
        ("mortality", {"longevity": 0.1}),
    ):
        with opened(make_plan(year), 1) as block:
            before = block.books.reserve.item()
            meet(block, 0.0, sizes)
            yield exactly(name, block.books.reserve.item() / before - 1)


def _hedge_and_guarantees(block: Block) -> Probing:
    flows = block.watch(Flows(block))
    yield block.timeline.at(block.timeline.horizon, RECORD)
    hedge = flows.surplus["hedge"] + flows.surplus["funding interest"]
    return {"hedge": hedge, "guarantees": flows.reserve["revaluation"]}
