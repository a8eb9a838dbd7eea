"""A fund's total assets on history, against 60/40 and risk parity at equal forecast volatility."""

import math
from typing import Any

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.core.hooks import LiabilityHooks, PortfolioHooks
from fundsim.core.ticks import month_text
from fundsim.markets import History
from fundsim.policies import Portfolio, RiskParity, SixtyForty
from fundsim.reports import analysis_charts as draw
from fundsim.results.analysis import Exhibit, frame
from fundsim.simulation.job import Section
from fundsim.simulation.opening_markets import yearly_covariance
from fundsim.simulation.probes import Readings

_WINDOW = 36  # months
_DECADE = 120  # months
_STATED_GROWTH = "The reserve grows at a stated rate, which counts as the hedge's return."


def against_benchmarks(
    scenario: Scenario, seen: Readings, first: int, volatility: float | None
) -> Section:
    """Compare the fund's total assets with 60/40 and risk parity.

    A forecast rests on the three years before it, so the comparison starts that late.
    """
    owed = scenario.liabilities
    market = scenario.market
    months = len(seen["cash"]) - 1
    assert isinstance(market, History)
    if not {"equity", "bonds"} <= set(market.assets) or months < _WINDOW + 12:
        return Section(
            notes=[
                'A comparison with 60/40 needs four years, and market.parts named "equity" and '
                '"bonds".'
            ]
        )
    own = {name: values[:, 0] for name, values in seen.items()}
    cash = own["cash"][1:]
    held = np.array([own["exposure"], own["cover"]])[:, :-1]
    gains = np.array([own["portfolio_gain"][1:] - held[0] * cash, own["hedge_gain"][1:]])
    legs = np.divide(gains, held, np.zeros_like(gains), where=held != 0)
    weights = held / own["assets"][:-1]
    risks = np.array(
        [
            math.sqrt(weights[:, n] @ _forecast(legs, n) @ weights[:, n])
            for n in range(_WINDOW, months)
        ]
    )
    if risks.min() < 1e-6:
        return Section(notes=["The fund at times takes no risk, so it is not compared with 60/40."])
    targets = np.full_like(risks, volatility) if volatility else risks
    excess = {"The fund": (weights * legs).sum(axis=0)[_WINDOW:] * targets / risks}
    equal_shares = dict.fromkeys(market.assets, 1 / len(market.assets))
    shares = PortfolioHooks(scenario.portfolio).risk_shares or equal_shares
    rules: dict[str, Portfolio] = {
        "60/40": SixtyForty(volatility=1.0),
        "Risk parity": RiskParity(volatility=1.0, risk_shares=shares),
    }
    for name, rule in rules.items():
        returns = np.array(
            [market.excess_returns(a, first + np.arange(months)) for a in rule.assets]
        )
        at_one = [
            rule.allocate(_forecast(returns, n)) @ returns[:, n] for n in range(_WINDOW, months)
        ]
        excess[name] = targets * at_one
    wealth = {
        name: np.cumprod(np.append(1, 1 + cash[_WINDOW:] + each)) for name, each in excess.items()
    }
    rows = [_row(name, excess, wealth) for name in excess]
    dates = [month_text(first + n - 1) for n in range(_WINDOW, months + 1)]
    level = (
        f"a forecast volatility of {volatility:.0%}"
        if volatility
        else "the fund's own forecast volatility"
    )
    forms = {
        "portfolio": "",
        "sharpe_ratio": ".2f",
        "decades_that_the_fund_is_behind": ".0%",
        "*": ".1%",
    }
    caption = (
        f"Total assets, hedge included, before tax, from {dates[1]}. Each month all are levered "
        f"to {level}."
    )
    finding = (
        f"At {level}, total assets earn {rows[0]['above_cash']:.1%} a year above cash, against "
        f"{rows[1]['above_cash']:.1%} for 60/40 and {rows[2]['above_cash']:.1%} for risk parity."
    )
    return Section(
        [finding],
        {"benchmarks": frame(rows)},
        [Exhibit("benchmarks", "Against 60/40 and risk parity", forms, caption)],
        [draw.wealth(dates, wealth, caption)],
        [] if LiabilityHooks(owed).stated_growth is None else [_STATED_GROWTH],
    )


def _forecast(returns: Array, month: int) -> Array:
    return yearly_covariance(returns[:, month - _WINDOW : month])


def _row(name: str, excess: dict[str, Array], wealth: dict[str, Array]) -> dict[str, Any]:
    own = excess[name]
    risk = math.sqrt(12) * float(np.std(excess[name], ddof=1))
    row = {
        "portfolio": name,
        "above_cash": 12 * float(own.mean()),
        "volatility": risk,
        "sharpe_ratio": 12 * float(own.mean()) / risk,
        "drawdown": float(np.max(1 - wealth[name] / np.maximum.accumulate(wealth[name]))),
    }
    if name != "The fund":
        lead = wealth["The fund"] / wealth[name]
        row["tracking_error"] = math.sqrt(12) * float(np.std(excess["The fund"] - own, ddof=1))
        if len(lead) > _DECADE:
            row["decades_that_the_fund_is_behind"] = float(
                np.mean(lead[_DECADE:] < lead[:-_DECADE])
            )
    return row
