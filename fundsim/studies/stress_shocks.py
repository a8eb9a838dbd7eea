"""A stress test's shocks: their sizes, and a fund on the day that it meets them."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from fundsim.arrays import first
from fundsim.config import Scenario
from fundsim.errors import InputError, suggest
from fundsim.fund import Fund
from fundsim.liabilities import IndexedReserve, PaymentProfile
from fundsim.runner import Plan, make_plan
from fundsim.runner.shocks import strike
from fundsim.runner.simulation import opened

Sizes: TypeAlias = Mapping[str, float]
RANGES = {
    "equities": (-0.99, 1.0),
    "portfolio": (-0.99, 1.0),
    "rates": (-0.1, 0.1),
    "inflation": (-0.2, 0.5),
    "longevity": (-0.9, 0.9),
    "tax": (-0.6, 0.6),
}
_ONE_IN_200 = 2.576


def read_sizes(shock: Sizes | str, scenario: Scenario) -> Sizes:
    if isinstance(shock, str):
        shock = _parsed(shock)
    for name, size in shock.items():
        if name not in RANGES:
            raise InputError(f'There is no shock to "{name}". {suggest(name, RANGES)}')
        low, high = size_range(name, scenario)
        if not low <= size <= high:
            raise InputError(
                f"A shock to {name} of {size:g} is not from {low:g} to {high:g}. For 1%, write "
                "0.01 or 1%."
            )
    if not any(shock.values()):
        raise InputError("A shock needs a size other than zero.")
    if shock.get("longevity") and not scenario.members:
        raise InputError('A shock to longevity needs members: liabilities.model = "cohorts".')
    if shock.get("tax") and scenario.tax.settlement == "none":
        raise InputError('A shock to tax has no effect while tax.settlement is "none".')
    return {name: float(size) for name, size in shock.items() if size}


def _parsed(text: str) -> Sizes:
    pairs = [part.replace("−", "-").strip().split("=") for part in text.split(",")]
    try:
        sizes = {k.strip(): float(v.removesuffix("%")) / (100 if "%" in v else 1) for k, v in pairs}
    except ValueError:
        raise InputError(f'"{text}" is no shock. Write, say, equities=-30%,rates=-1%.') from None
    if len(sizes) < len(pairs):
        raise InputError(f'"{text}" names a shock twice. Keep one, or give two separate shocks.')
    return sizes


def size_range(name: str, scenario: Scenario) -> tuple[float, float]:
    rate = scenario.tax.rate
    return (-rate, min(0.9 - rate, RANGES[name][1])) if name == "tax" else RANGES[name]


def label(sizes: Sizes) -> str:
    return ", ".join(f"{name} {100 * size:+.3g}%" for name, size in sizes.items())


def standard_shocks(plan: Plan) -> Iterator[Sizes]:
    """Assumed sizes. A portfolio with no shares of its own has its loss of one year in 200."""
    if plan.allocation and "equity" in plan.allocation.assets:
        fall = {"equities": -0.3}
    else:
        with opened(plan) as fund:
            fall = {
                "portfolio": round(
                    math.expm1(-_ONE_IN_200 * float(np.median(fund.truth().volatility))), 2
                )
                or -0.01
            }
    longer = {"longevity": 0.2} if plan.scenario.members else {}
    taxed = {"tax": 0.05} if 0 < plan.scenario.tax.effective_rate < 0.85 else {}
    yield from filter(
        None, (fall, {"rates": -0.01}, {"rates": 0.01}, {"inflation": 0.05}, longer, taxed)
    )
    yield fall | {"rates": -0.01} | longer


def taxed_plan(plan: Plan, rise: float) -> Plan:
    """The same assets against the guarantees as they are valued at another tax rate."""
    if not rise:
        return plan
    scenario = plan.scenario
    changed = attrs.evolve(scenario, tax=attrs.evolve(scenario.tax, rate=scenario.tax.rate + rise))
    with opened(plan) as fund:
        new_book = scenario.liabilities.open(changed.terms, len(fund.paths))
        growth = first(
            new_book.value(fund.economy.curve, 0) / fund.book.value(fund.economy.curve, 0)
        )
    if isinstance(owed := scenario.liabilities, PaymentProfile | IndexedReserve):
        changed = attrs.evolve(
            changed, liabilities=attrs.evolve(owed, reserve=growth * owed.reserve)
        )
    opening = attrs.evolve(
        scenario.fund, funding_ratio=max(scenario.fund.funding_ratio / growth, 0.3)
    )
    return make_plan(attrs.evolve(changed, fund=opening))


def meet(fund: Fund, scenario: Scenario, sizes: Sizes) -> None:
    strike(fund, scenario, **{name: size for name, size in sizes.items() if name != "tax"})
