"""Preisel, Jarner and Eliassen (2007), "Dynamic asset allocation"."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fundsim.agents import RECORD
from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.core.ticks import YEAR
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.errors import InputError
from fundsim.markets.risk import StatedVolatility
from fundsim.policies import DynamicEquity
from fundsim.reports import paper_charts as draw
from fundsim.results import Estimate, mean, ratio
from fundsim.results.analysis import Panel
from fundsim.simulation import loading
from fundsim.simulation.driver import Staged
from fundsim.simulation.executor import Workers
from fundsim.simulation.opening_markets import open_economy
from fundsim.simulation.probes import Probing, Readings
from fundsim.studies.paper import Computed, Row, exactly, outcomes, probe_each

_RULE = "risk_manager.risk"
_TABLE = list(itertools.product((120, 130, 140), (10, 30, 50, 70)))  # thresholds and caps
_TOLERANCES = (0.001, 0.005, 0.01)
_BUFFERS = (0, 1, 2, 5, 10)
_HEADROOMS = (0, 1, 2, 3, 5)
_BARE = {"board.every": "never", "run.years": 10, f"{_RULE}.cap": "none", f"{_RULE}.headroom": 0.0}
_GRID = np.arange(0.9, 1.8, 0.001)


def compute(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    cases: dict[Any, Mapping[str, Any]] = {
        (threshold, cap): {"board.bonus.threshold": threshold / 100, f"{_RULE}.cap": cap / 100}
        for threshold, cap in _TABLE
    }
    for chance, buffer in itertools.product(_TOLERANCES, _BUFFERS):
        cases[chance, buffer] = _BARE | {
            f"{_RULE}.tolerance": chance,
            f"{_RULE}.buffer": buffer / 100,
        }
    cases |= {room: _BARE | {f"{_RULE}.headroom": room / 100} for room in _HEADROOMS}
    cases["limited"] = _BARE | {f"{_RULE}.buy_limit": 0.02}
    limits = list(_example(scenario))
    funds = {case: loading.scenario(scenario, overrides=keys) for case, keys in cases.items()}
    probed = probe_each(funds, _watch)
    yield list(probed.values())
    runs = outcomes(probed)
    figures = dict((*_table(runs), *limits, *_risks(runs), *_peaks(runs)))
    return Computed(figures, list(_panels(scenario, runs)))


def _watch(block: Block) -> Probing:
    exposure = block.books[Account.PORTFOLIO]
    paths = len(block.paths)
    buys = np.zeros(paths)
    reversals = np.zeros(paths)
    bonuses = np.zeros(paths)
    bonus = np.zeros(paths)
    before = np.zeros(paths)
    bought = np.zeros(paths, bool)
    index = block.books.pension_index
    solvent = np.ones(paths, bool)
    for quarter in block.meetings(RECORD):
        yield quarter
        tick = block.timeline.tick
        if tick:
            solvent = solvent if block.books.ledger.running is None else block.books.ledger.running
            trade = (
                solvent
                * (exposure - before * (1 + block.books.holdings.last_move.portfolio_return))
                / block.books.reserve
            )
            buys += bought
            reversals += bought & (trade < -1e-12)
            bought = trade > 1e-12
        if tick % YEAR == 0:
            bonus = block.books.pension_index / index - 1
            index = block.books.pension_index
            bonuses += bonus
        before = exposure.copy()
    assets = block.books.reserve + block.books.surplus
    return {
        "solvent": solvent.astype(float),
        "equity": exposure / assets,
        "funding": assets / block.books.reserve,
        "mean_bonus": bonuses * YEAR / block.timeline.horizon,
        "last_bonus": bonus,
        "buys": buys,
        "reversals": reversals,
    }


def _table(runs: Mapping[Any, Readings]) -> Iterator[Row]:
    for threshold, cap in _TABLE:
        run = runs[threshold, cap]
        for name, values in (
            ("mean_equity", run["equity"]),
            ("prob_at_cap", run["equity"] > cap / 100 - 1e-9),
            ("mean_bonus", run["mean_bonus"]),
            ("prob_bonus", run["last_bonus"] > 0),
            ("mean_funding", run["funding"]),
        ):
            yield (
                f"table1.threshold{threshold}.cap{cap}.{name}",
                mean(values[run["solvent"] > 0] * 1.0),
            )
    yield exactly(
        "insolvency30y.below_3_percent", all(runs[case]["solvent"].mean() > 0.97 for case in _TABLE)
    )


def _limit(scenario: Scenario, funding_ratios: Array) -> Array:
    rule = scenario.risk_manager.risk
    estimate = scenario.risk_manager.estimate
    if not (isinstance(rule, DynamicEquity) and isinstance(estimate, StatedVolatility)):
        raise InputError('The 2007 paper needs the "dynamic-equity" rule, and a stated volatility.')
    return rule.limit(
        funding_ratios, open_economy(scenario, None, range(1)).curve, estimate.volatility
    )


def _example(scenario: Scenario) -> Iterator[Row]:
    """Work out the paper's example.

    At a funding ratio of 125%, with 35% in shares and the paper's round limit of 50%.
    """
    yield exactly("example.max_equity", _limit(scenario, np.array([1.25])).item())
    manager: Any = scenario.risk_manager
    curve = open_economy(scenario, None, range(1)).curve
    yield exactly(
        "example.short_term_risk",
        manager.risk.short_term_risk(1.25, 0.35, curve, manager.estimate.volatility),
    )
    for name, rule in (
        ("risk_rule", DynamicEquity(headroom=0)),
        ("after_headroom", DynamicEquity()),
        ("after_cap", DynamicEquity(cap=0.4)),
    ):
        yield exactly(f"example.increase_{name}", rule.next_share(0.35, 0.5).item() - 0.35)
    yield exactly("figure3.funding_at_cap40", float(np.interp(0.4, _limit(scenario, _GRID), _GRID)))


def _failure(run: Readings) -> Estimate:
    return mean(1 - run["solvent"])


def _reversion(run: Readings) -> Estimate:
    return ratio(run["reversals"], run["buys"])


def _risks(runs: Mapping[Any, Readings]) -> Iterator[Row]:
    def falls(estimates: list[Estimate]) -> bool:
        return all(one.value > other.value for one, other in itertools.pairwise(estimates))

    yield "strategic_risk.p0_5.buffer10", _failure(runs[0.005, 10])
    yield "reversion.no_drag", _reversion(runs[0])
    yield "reversion.buy_limit2", _reversion(runs["limited"])
    yield exactly(
        "figure1.no_buffer_above_1_percent",
        all(_failure(runs[p, 0]).value > 0.01 for p in _TOLERANCES),
    )
    yield exactly("figure1.falls_with_buffer", falls([_failure(runs[0.005, b]) for b in _BUFFERS]))
    yield exactly(
        "figure2.falls_with_headroom", falls([_reversion(runs[room]) for room in _HEADROOMS])
    )


def _density(run: Readings, weights: Array | float = 1.0) -> Array:
    """Give the density of the last funding ratio, through a Gaussian kernel one point wide."""
    from scipy.ndimage import gaussian_filter1d

    edges = np.append(_GRID, _GRID[-1] + 0.001) - 0.0005
    counts, _ = np.histogram(run["funding"], edges, weights=weights * run["solvent"])
    return np.asarray(gaussian_filter1d(counts, 10) / (0.001 * max(run["solvent"].sum(), 1)))


def _peaks(runs: Mapping[Any, Readings]) -> Iterator[Row]:
    resampler = np.random.default_rng(0)
    below = _GRID < 1.2
    for cap, name, side in (
        (10, "mode", _GRID > 0),
        *((cap, "lower_mode", below) for cap in (30, 50)),
        *((cap, "upper_mode", ~below) for cap in (30, 50)),
    ):
        run = runs[130, cap]
        weights: list[Any] = [1.0, *resampler.poisson(1, (40, len(run["solvent"])))]
        found, *resampled = (_GRID[side][np.argmax(_density(run, each)[side])] for each in weights)
        yield f"figure4.cap{cap}.{name}", Estimate(float(found), float(np.std(resampled, ddof=1)))


def _panels(scenario: Scenario, runs: Mapping[Any, Readings]) -> Iterator[Panel]:
    shown = (_GRID > 1) & (_GRID < 1.6)
    densities = {f"Cap {cap}%": _density(runs[130, cap])[shown] for cap in (10, 30, 50)}
    yield draw.funding_densities(_GRID[shown], densities)
    failures = {f"Buffer {b}%": [_failure(runs[p, b]).value for p in _TOLERANCES] for b in _BUFFERS}
    yield draw.strategic_risk(_TOLERANCES, failures)
    yield draw.reversion_risk(_HEADROOMS, [_reversion(runs[room]).value for room in _HEADROOMS])
    ratios = _GRID[shown][:300]
    yield draw.shares_allowed(ratios, np.minimum(_limit(scenario, ratios), 0.4))
