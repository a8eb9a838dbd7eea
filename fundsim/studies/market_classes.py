"""A table's classes as they are stated, beside what the simulation makes of them."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.markets import AssetClasses
from fundsim.markets.class_table import ClassTable, compound_return
from fundsim.results import Estimate, mean
from fundsim.results.analysis import Exhibit, frame
from fundsim.simulation.job import Section, columns
from fundsim.simulation.plan import Plan

_MOST_PAIRS = 30


def beside_the_table(plan: Plan, assets: Sequence[str], growth: Array) -> Section:
    """Lay out stated and simulated yearly figures. `growth` is by year, asset and path."""
    market = plan.scenario.market
    if not isinstance(market, AssetClasses):
        return Section()
    years = min(market.years, plan.scenario.run.years)
    yearly = growth[1 : years + 1] / growth[:years] - 1
    returns = {name: yearly[:, place] for place, name in enumerate(assets) if name in market.assets}
    if not returns:
        return Section()
    surprises = {name: each - each.mean(axis=1, keepdims=True) for name, each in returns.items()}
    rows = [_of_class(market.table, name, returns[name], surprises[name]) for name in returns]
    span = f"Of yearly returns in the first {counted(years, 'year')}, before fees and tax."
    tables = {"classes": frame(rows)}
    exhibits = [Exhibit("classes", "Stated and simulated", {"class": "", "*": ".2%"}, span)]
    if pairs := _of_pairs(market.table, surprises):
        tables["class_correlations"] = frame(pairs[:_MOST_PAIRS])
        which = f" These are the {_MOST_PAIRS} that differ most." * (len(pairs) > _MOST_PAIRS)
        forms = {"class": "", "with": "", "*": ".2f"}
        title = "Stated and simulated correlations"
        exhibits.append(Exhibit("class_correlations", title, forms, span + which))
    return Section(tables=tables, exhibits=exhibits)


def _of_class(table: ClassTable, name: str, returns: Array, surprises: Array) -> dict[str, Any]:
    place = table.names.index(name)
    stated = float(table.returns[place])
    stated_volatility = float(table.volatilities[place])
    variance = mean((surprises**2).mean(axis=0))
    volatility = variance.value**0.5
    growth = mean(np.log1p(returns).mean(axis=0))
    return {
        "class": name,
        "stated_return": stated,
        **columns({"return": mean(returns.mean(axis=0))}),
        "stated_compound": compound_return(stated, stated_volatility),
        **columns({"compound": Estimate(float(np.expm1(growth.value)), growth.se)}),
        "stated_volatility": stated_volatility,
        **columns({"volatility": Estimate(volatility, (variance.se or 0) / (2 * volatility or 1))}),
    }


def _of_pairs(table: ClassTable, surprises: dict[str, Array]) -> list[dict[str, Any]]:
    """Give a row for each two risky classes, with those that differ most from the table first."""
    risky = {name: each / each.std() for name, each in surprises.items() if each.std() > 1e-9}
    rows = []
    for one, other in itertools.combinations(risky, 2):
        product = risky[one] * risky[other]
        value = float(product.mean())
        # To first order, a sample's correlation varies as this does.
        influence = product - value * (risky[one] ** 2 + risky[other] ** 2) / 2
        stated = float(table.correlations[table.names.index(one), table.names.index(other)])
        simulated = Estimate(value, mean(influence.mean(axis=0)).se)
        rows.append(
            {"class": one, "with": other, "stated": stated} | columns({"simulated": simulated})
        )
    return sorted(rows, key=lambda row: -abs(row["simulated"] - row["stated"]))
