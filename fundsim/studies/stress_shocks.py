"""A stress test's shocks: their sizes, and a fund on the day that it meets them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import attrs

from fundsim.config import Scenario
from fundsim.core.arrays import first
from fundsim.core.formatting import counted
from fundsim.core.hooks import LiabilityHooks, MarketHooks
from fundsim.engine.block import Block
from fundsim.errors import InputError, suggest
from fundsim.markets import AssetClasses
from fundsim.simulation.exposures import check_exposed, classes_held, exposures_held
from fundsim.simulation.market import apply_shock
from fundsim.simulation.open_block import opened
from fundsim.simulation.opening_markets import name_in_market
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.portfolio_returns import portfolio_returns

Sizes: TypeAlias = Mapping[str, float]
RANGES = {
    "equities": (-0.99, 1.0),
    "portfolio": (-0.99, 1.0),
    "rates": (-0.1, 0.1),
    "spreads": (-0.05, 0.2),
    "currency": (-0.9, 1.0),
    "inflation": (-0.2, 0.5),
    "longevity": (-0.9, 0.9),
    "tax": (-0.6, 0.6),
    "days": (1, 250),
    "back": (0.0, 0.1),
}
_WORDS = {  # the subject, its unit, and whether it rises with the shock
    "equities": ("shares", "%", 1),
    "portfolio": ("portfolio", "%", 1),
    "rates": ("rates", " points", 1),
    "spreads": ("credit spreads", " points", 1),
    "currency": ("foreign currencies", "%", 1),
    "inflation": ("prices", "%", 1),
    "longevity": ("mortality", "%", -1),
    "tax": ("tax", " points", 1),
}
_TIMING = ("days", "back")
_ONE_IN_200 = 2.576
_SHARES_IN_2022 = -0.18
_SHARES_VOLATILITY = 0.15
"""Any other portfolio is taken to lose as many of its own standard deviations."""


def read_sizes(shock: Sizes | str, plan: Plan) -> Sizes:
    """Read a shock, and refuse one that is out of range or cannot touch this fund."""
    if isinstance(shock, str):
        shock = _parsed(shock)
    scenario = plan.scenario
    shock = {
        name if name in RANGES else name_in_market(scenario, name): shock[name] for name in shock
    }
    held = classes_held(plan)
    if "days" in shock and not (shock.get("rates") and shock["days"] in range(1, 251)):
        raise InputError(
            "days spreads a shock to rates over 1 to 250 business days. Write, say, "
            "rates=1.3%,days=4."
        )
    if "back" in shock and "days" not in shock:
        raise InputError(
            "back is how far rates turn on the day after a shock that takes days. Write, say, "
            "rates=1.3%,days=4,back=1.13%."
        )
    for name, size in shock.items():
        if name not in RANGES and name not in held:
            raise InputError(f'There is no shock to "{name}". {suggest(name, [*RANGES, *held])}')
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
    check_exposed(plan, shock)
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
    if name == "tax":
        return -rate, min(0.9 - rate, RANGES[name][1])
    return RANGES.get(name, RANGES["portfolio"])


def label(sizes: Sizes) -> str:
    return ", ".join(
        f"days {size:g}" if name == "days" else f"{name} {100 * size:+.3g}%"
        for name, size in sizes.items()
    )


def shock_in_words(sizes: Sizes) -> str:
    """Give a shock as a reader would say it. `label` gives it as it is typed."""

    def one(name: str, size: float) -> str:
        subject, unit, direction = _WORDS.get(name, (name.replace("_", " "), "%", 1))
        amount = f"{100 * abs(size):.3g}"
        unit = unit.removesuffix("s") if amount == "1" else unit
        words = f"{subject} {amount}{unit} {'higher' if direction * size > 0 else 'lower'}"
        days = counted(int(sizes.get("days", 0)), "business day")
        if name == "rates" and "days" in sizes:
            words += f" over {days}"
        if name == "rates" and "back" in sizes:
            words += f", and {100 * sizes['back']:.3g} back on the next"
        return words

    return ", ".join(one(name, size) for name, size in sizes.items() if name not in _TIMING)


def last_day(sizes: Sizes) -> int:
    """Give the business day on which a shock is complete, or 0 for an instant one."""
    days = int(sizes.get("days", 0))
    return days + 1 if "back" in sizes else days


def turned_back(sizes: Sizes) -> Sizes | None:
    """Give a rise in rates that takes days, with rates falling all the way back on the next.

    A fund that has lost its hedge gains while rates go on rising, and loses only when they fall.
    """
    is_a_plain_rise = "days" in sizes and sizes["rates"] > 0 and "back" not in sizes
    return {**sizes, "back": sizes["rates"]} if is_a_plain_rise else None


def standard_shocks(plan: Plan) -> Iterator[tuple[Sizes, str]]:
    """Yield the usual shocks, each with a name if it has one.

    All sizes are assumed but that of one year in 200.
    """
    exposures = exposures_held(plan).values()
    if "equity" in classes_held(plan) or any(each.equity_share for each in exposures):
        fall = {"equities": -0.3}
        name = ""
        in_2022 = {"equities": _SHARES_IN_2022}
    else:
        returns = portfolio_returns(plan)
        tail = returns.one_in_200
        if tail is None:  # a history is too short for that, so it is taken to be lognormal
            tail = (1 + returns.mean) * math.exp(-_ONE_IN_200 * returns.volatility) - 1
        fall = {"portfolio": _loss(tail)}
        name = "One year in 200" if tail < 0 else ""
        in_2022 = {"portfolio": _loss(_SHARES_IN_2022 * returns.volatility / _SHARES_VOLATILITY)}
    longer = {"longevity": 0.2} if plan.scenario.members else {}
    taxed = {"tax": 0.05} if 0 < plan.scenario.tax.effective_rate < 0.85 else {}
    has_table = isinstance(plan.scenario.market, AssetClasses)
    has_credit = has_table and any(each.spread_duration for each in exposures)
    wider = {"spreads": 0.015} if has_credit else {}
    abroad = {"currency": -0.15} if any(each.currency_share for each in exposures) else {}
    yield fall, name
    for sizes in (
        {"rates": -0.01},
        {"rates": 0.01},
        wider,
        abroad,
        {"inflation": 0.05},
        longer,
        taxed,
    ):
        if sizes:
            yield sizes, ""
    yield fall | {"rates": -0.01} | longer, ""
    yield in_2022 | {"rates": 0.025, "inflation": 0.08}, "A year like 2022"
    if plan.scenario.collateral and plan.dates.business_ticks:
        yield {"rates": 0.013, "days": 4}, "Gilts in September 2022"


def _loss(size: float) -> float:
    return min(max(round(size, 2), -0.99), -0.01)


def rate_sensitivity(plan: Plan) -> float:
    """Give what a market's one return does for each unit that rates rise, by its correlation."""
    if MarketHooks(plan.scenario.market).assets:
        return 0.0
    return portfolio_returns(plan).rate_sensitivity


def note_on_rates(plan: Plan) -> str:
    lasting = "A shock to rates shifts the whole curve for good."
    if MarketHooks(plan.scenario.market).assets:
        return f"{lasting} Bonds move with it, and other assets only if the shock says so."
    if slope := rate_sensitivity(plan):
        return (
            f"{lasting} This market has one return, and the scenario's correlation with rates "
            f"implies that it {'loses' if slope < 0 else 'gains'} {abs(slope):.1f}% for each point "
            "that they rise. That is included, unless the shock itself gives the portfolio's or "
            "the equities' return."
        )
    return (
        f"{lasting} This market has one return, which is not correlated with rates, so the shock "
        "leaves it unmoved. A portfolio that holds bonds would lose as rates rise."
    )


def taxed_plan(plan: Plan, rise: float) -> Plan:
    """Give the same assets against the guarantees as they are valued at another tax rate."""
    if not rise:
        return plan
    scenario = plan.scenario
    changed = attrs.evolve(scenario, tax=attrs.evolve(scenario.tax, rate=scenario.tax.rate + rise))
    with opened(plan) as block:
        new_book = scenario.liabilities.open(changed.terms, len(block.paths))
        growth = first(
            new_book.value(block.books.curve, 0)
            / block.books.liabilities.value(block.books.curve, 0)
        )
    owed: Any = scenario.liabilities
    if stated := LiabilityHooks(owed).reserve:
        changed = attrs.evolve(changed, liabilities=attrs.evolve(owed, reserve=growth * stated))
    opening = attrs.evolve(
        scenario.fund, funding_ratio=max(scenario.fund.funding_ratio / growth, 0.3)
    )
    return make_plan(attrs.evolve(changed, fund=opening))


def meet(block: Block, sensitivity: float, sizes: Sizes, day: int = 0) -> None:
    """Apply a shock, or the share of its rise in rates that falls on one `day` of its "days".

    `sensitivity` is that of `rate_sensitivity`. All but that rise comes at the opening, on day 0.
    """
    at_once = {name: size for name, size in sizes.items() if name in _WORDS and name != "tax"}
    instant = {} if day else at_once
    if day > sizes.get("days", 0):
        instant["rates"] = -math.copysign(sizes["back"], sizes["rates"])
    elif "days" in sizes:
        instant["rates"] = sizes["rates"] / sizes["days"] if day else 0.0
    if not {"portfolio", "equities"} & sizes.keys():
        implied = max(sensitivity * instant.get("rates", 0.0), -0.99)
        instant |= {"equities": implied, "market_portfolio": -implied}  # members' units stay put
    classes = {} if day else {name: size for name, size in sizes.items() if name not in RANGES}
    apply_shock(block, instant, classes)
