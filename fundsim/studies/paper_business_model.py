"""Japhetson and Svenstrup (2023), "ATP's investeringsstrategi set i et ALM perspektiv"."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from fundsim.agents import RECORD
from fundsim.config import Scenario
from fundsim.engine.block import Block
from fundsim.policies import return_to_keep_up
from fundsim.reports import paper_charts as draw
from fundsim.results import Estimate, Metric, mean
from fundsim.simulation import loading
from fundsim.simulation.driver import Run, Staged
from fundsim.simulation.executor import Workers
from fundsim.simulation.plan import make_plan
from fundsim.simulation.probes import Probing, Readings
from fundsim.stepper.opening import replay as open_replay
from fundsim.studies.market_report import statistics, survey
from fundsim.studies.paper import Computed, Row, exactly, outcomes, probe_each

_ASSETS = {
    "bond5": "bonds_5",
    "bond10": "bonds",
    "equity": "equity",
    "infl_swap5": "inflation_swaps_5",
    "infl_swap10": "inflation_swaps",
    "commodities": "commodities",
    "alt_premia": "premia",
}
_COLUMNS = {
    "return": "return",
    "above_cash": "excess",
    "volatility": "vol",
    "sharpe_ratio": "sharpe",
}
_STILL = {"board.every": "never", "liabilities.pensions": 0.0, "liabilities.contributions": 0.0}
_WORST = Metric("", "values", 0.05, tail=True)


def compute(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    variants = scenario.study.variants if scenario.study else {}
    strategies = {
        name: loading.scenario(scenario, overrides=keys) for name, keys in variants.items()
    }
    strategies["H+RP30"] = scenario
    still = {
        f"{name} alone": loading.scenario(strategies[name], overrides=_STILL)
        for name in ("C", "EQ")
    }
    probed = probe_each(strategies | still, _watch)
    parity = _ten_years(strategies["H+RP15"], list(_ASSETS.values()))
    balanced = _ten_years(strategies["6040"], [])
    yield [*probed.values(), parity, balanced]
    runs = outcomes(probed)
    table = {name: _table_3(runs[name]) for name in strategies}
    figures = dict((*_table_4(parity.outcome, balanced.outcome), *_text(runs), *_formulas()))
    for name, row in table.items():
        figures |= {
            f"table3.{name.lower().replace('+', '_')}.{key}": cell for key, cell in row.items()
        }
    return Computed(figures, list(draw.strategies(table)))


def _watch(block: Block) -> Probing:
    ratios = []
    surpluses = []
    for month_end in block.meetings(RECORD):
        yield month_end
        ratios.append(1 + block.books.surplus / block.books.reserve)
        if len(ratios) in (1, 13):  # the opening, and the end of the first year
            surpluses.append(block.books.surplus.copy())
    years = (len(ratios) - 1) / 12
    value = np.maximum(block.books.pension_index * ratios[-1] / ratios[0], 0)
    return {
        "nominal": value ** (1 / years) - 1,
        "real": (value / block.books.price_index) ** (1 / years) - 1,
        "last": ratios[-1],
        "lowest": np.min(ratios, axis=0),
        "volatility": math.sqrt(12) * np.std(np.diff(ratios, axis=0) / ratios[:-1], axis=0, ddof=1),
        "first_year": surpluses[1] / surpluses[0],
    }


def _table_3(run: Readings) -> dict[str, Estimate]:
    return {
        "bonus": mean(run["nominal"]),
        "p_bonus_gt2": mean(1.0 * (run["nominal"] > 0.02)),
        "real_bonus": mean(run["real"]),
        "p_real_gt0": mean(1.0 * (run["real"] > 0)),
        "f10_worst5": _WORST.estimate({"values": run["last"]}),
        "fmin_worst5": _WORST.estimate({"values": run["lowest"]}),
    } | {
        f"p_fmin_lt{level}": mean(1.0 * (run["lowest"] < level / 100)) for level in (100, 105, 110)
    }


def _ten_years(strategy: Scenario, assets: list[str]) -> Run[Readings]:
    return survey(make_plan(loading.scenario(strategy, years=10)), assets)


def _table_4(parity: Readings, balanced: Readings) -> Iterator[Row]:
    places = [(name, parity, place) for place, name in enumerate([*_ASSETS, "rp15", "cash"])]
    for name, seen, place in (*places, ("6040", balanced, 0)):
        for years in (5, 10):
            for column, cell in statistics(seen, place, years).items():
                yield f"table4.{name}.{years}y.{_COLUMNS[column]}", cell
    yield "text.rate_rise", mean(parity["long_rate"][-1] - parity["long_rate"][0])


def _text(runs: Mapping[str, Readings]) -> Iterator[Row]:
    yield "text.rp30_minus_eq", mean(runs["H+RP30"]["nominal"] - runs["H+EQ"]["nominal"])
    yield "text.c.funding_vol", mean(runs["C alone"]["volatility"])
    for name in ("C", "EQ"):
        growth = runs[f"{name} alone"]["first_year"]
        variance = mean((growth - growth.mean()) ** 2)
        spread = math.sqrt(variance.value)
        yield (
            f"text.{name.lower()}.bp_vol_year1",
            Estimate(spread, variance.se and variance.se / (2 * spread)),
        )


def _formulas() -> Iterator[Row]:
    at_the_barrier = {"threshold": 1.2, "funding_ratio": 1.2}
    needed = return_to_keep_up(
        inflation=0.02, term_premium=0.005, cash_rate=0.02, costs=0.0034, **at_the_barrier
    )
    yield exactly("return_requirement.total", needed)
    immunised = {"fund.funding_ratio": 1.2, "risk_manager.hedge.immunise": True}
    books = next(iter(open_replay("business-model-2023", overrides=immunised))).after
    yield exactly("immunisation.overhedge", books.fixed_leg / books.reserve - 1)
    paid = next(e for e in open_replay("business-model-2023") if e.action == "pensions in arrears")
    parts = {
        posting.credit: posting.amount
        for posting in paid.postings
        if posting.cause == "contributions"
    }
    yield exactly("contribution.bonus_capacity", parts["surplus"] / parts["reserve"])
