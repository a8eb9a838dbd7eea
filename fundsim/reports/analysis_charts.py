"""The charts of backtests, stress tests and the other analyses, drawn from their figures."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.reports.charts import BLUE, ORANGE, level_mark
from fundsim.reports.plots import axis, bars, lines, plot, scatter, spread_over_time, waterfall
from fundsim.results.analysis import Panel
from fundsim.results.statistics import Estimate

Series: TypeAlias = Mapping[str, Any]
"""Sequences of numbers, by the name that the legend shows."""


def history(months: Sequence[str], series: Series) -> list[Panel]:
    ratios = {"Funding ratio": series["funding_ratio"]}
    growth = {"Pensions": series["pensions"], "Prices": series["prices"]}
    return [
        Panel("Funding ratio", "At each month's end.", _funding_ratios(months, ratios)),
        Panel("Pensions and prices", "Both are 1 at the opening.", lines(months, growth, ".1f")),
    ]


def bonus_by_start(months: Iterable[str], bonuses: Series, years: int) -> Panel:
    chart = lines(months, bonuses, ".1%", xaxis=axis("First month"))
    return Panel("Bonus by start", f"A year, over {counted(years, 'year')} from it.", chart)


def purchasing_power_by_start(months: Iterable[str], kept: Sequence[float], years: int) -> Panel:
    chart = lines(months, {"Purchasing power": kept}, ".0%", xaxis=axis("First month"))
    caption = f"What a pension buys {counted(years, 'year')} later, over what it bought then."
    return Panel("Purchasing power by start", caption, chart)


def pensions_in_crises(kept: Series) -> Panel:
    chart = lines(range(61), kept, ".0%", xaxis=axis("Months"))
    return Panel("Crises", "What a pension buys in the first five years.", chart)


def who_gains(parties: Sequence[str], gains: Mapping[str, Sequence[Estimate]], about: str) -> Panel:
    """Draw a bar for each party and design, with its 95% margin."""
    chart = bars(parties, {name: [each.value for each in own] for name, own in gains.items()}, "")
    for trace, own in zip(chart["data"], gains.values(), strict=True):
        margins = [each.margin or 0.0 for each in own]
        trace["error_y"] = {"type": "data", "array": margins, "thickness": 1}
    return Panel("Who gains and who loses", f"{about} Whiskers are 95% margins.", chart, wide=True)


def pensions_after_shocks(names: Sequence[str], changes: Sequence[float], span: str) -> Panel:
    caption = f"The change in what a pension buys after {span}, against the fund without a shock."
    return Panel(
        "Pensions after each shock", caption, bars(names, {"Change": changes}, "+.0%"), True
    )


def crises(ratios: Series) -> Panel:
    chart = _funding_ratios(range(61), ratios, xaxis=axis("Months"))
    return Panel("Crises", "The funding ratio in the first five years.", chart)


def wealth(dates: Iterable[Any], series: Series, caption: str) -> Panel:
    chart = lines(dates, series, ".3~r", yaxis={"type": "log"})
    return Panel("What 1 grows to", caption, chart, wide=True)


def risk_shares(volatilities: Mapping[str, float], shares: Series) -> list[Panel]:
    steps = waterfall(volatilities, ".1%")
    split = bars(volatilities, shares, ".0%")
    return [
        Panel("Contributions to volatility", "In points of the funding ratio.", steps),
        Panel("The three estimations", "Each factor's share of the volatility.", split),
    ]


def hedge_ratio(what: str, liabilities: Array, gains: Array, line: tuple[float, float]) -> Panel:
    across = axis("The liabilities' return", ".0%")
    up = axis("Gain, over the liabilities")
    return Panel(
        f"{what} against the liabilities",
        f"The slope, {line[1]:.2f}, is the effective hedge ratio.",
        scatter(liabilities, gains, line, ".0%", xaxis=across, yaxis=up),
    )


def autocorrelation(what: str, observed: Array, left: Array, noise: float) -> Panel:
    chart = bars(
        np.arange(1, len(observed) + 1),
        {"Observed": observed, "Left by the model": left},
        ".2f",
        shapes=[level_mark("", noise), level_mark("", -noise)],
        xaxis=axis("Months apart"),
    )
    return Panel(
        f"Autocorrelation of {what}", "Noise mostly stays between the dashed lines.", chart
    )


def shock_quantiles(modelled: Array, observed: Array) -> Panel:
    chart = scatter(
        modelled, observed, (0, 1), ".1f", xaxis=axis("The model's"), yaxis=axis("Observed")
    )
    return Panel(
        "Quantiles of the shocks", "A good fit lies along the line, in the tails too.", chart
    )


def surplus_changes(
    totals: Mapping[str, float], years: Sequence[int], means: Series
) -> list[Panel]:
    by_year = bars(years, means, "", barmode="relative", xaxis=axis(form="d"))
    return [
        Panel("The change in all", "By cause, over the whole run.", waterfall(totals, "")),
        Panel("Each year's change", "By cause.", by_year),
    ]


def shocks(
    ratio_changes: Sequence[float], surplus_changes: Sequence[float], years: Array, medians: Series
) -> list[Panel]:
    """Draw what each shock does on the day, and the recovery from it.

    The first of the `medians` is that without a shock.
    """
    names = list(medians)[1:]
    in_money = "Its change, in money. Higher rates can lower it while the funding ratio holds."
    ratios = bars(names, {"Change": ratio_changes}, "+.0%")
    surplus = bars(names, {"Change": surplus_changes}, "")
    recovery = _funding_ratios(years, medians, xaxis=axis("Years"))
    return [
        Panel("The funding ratio on the day", "Its change, in points.", ratios, wide=True),
        Panel("The surplus on the day", in_money, surplus, wide=True),
        Panel("Recovery", "The median funding ratio.", recovery, wide=True),
    ]


def market_fans(rates: Array, prices: Array, growth: Mapping[str, Array]) -> Iterator[Panel]:
    """Draw the spread of rates, inflation and each asset's growth.

    Each array is by year and path.
    """
    years = np.arange(len(rates))
    by_year = axis("Year")
    fan = spread_over_time(years, rates, ".1%", xaxis=by_year)
    yield Panel("Interest rate", "The ten-year zero-coupon rate.", fan)
    fan = spread_over_time(years[1:], prices[1:] / prices[:-1] - 1, ".1%", xaxis=by_year)
    yield Panel("Inflation", "Each year's rise in prices.", fan)
    for name, values in growth.items():
        positive = np.maximum(values, math.ulp(1))
        is_wide = np.ptp(np.log(np.quantile(positive, [0.01, 0.99], axis=1))) > 2
        scale = {"type": "log"} | ({"dtick": "D2"} if is_wide else {})
        fan = spread_over_time(years, positive, ".3~r", xaxis=by_year, yaxis=scale)
        yield Panel(
            name.replace("_", " ").capitalize(), "What 1 grows to, with cash's return.", fan
        )


def _funding_ratios(times: Iterable[Any], ratios: Series, **layout: Any) -> dict[str, Any]:
    return lines(times, ratios, ".0%", shapes=[level_mark("No surplus", 1)], **layout)


def tornado(
    ends: Mapping[str, Sequence[tuple[str, float]]], centre: float, form: str, marks_zero: bool
) -> dict[str, Any]:
    """Draw a bar for each assumption, from the centre to its figure at each end of its range."""
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "y": list(ends),
            "x": [own[side][1] - centre for own in ends.values()],
            "base": centre,
            "text": [own[side][0] for own in ends.values()],
            "textposition": "outside",
            "cliponaxis": False,
            "hovertemplate": f"%{{text}}: %{{x:{form}}}<extra></extra>",
            "marker": {"color": colour},
        }
        for side, colour in enumerate((ORANGE, BLUE))
    ]
    marks = [(centre, "solid")]
    if marks_zero:
        marks.append((0.0, "dash"))
    upright = {"type": "line", "y0": 0, "y1": 1, "yref": "paper"}
    shapes = [upright | {"x0": x, "x1": x, "line": {"width": 1, "dash": dash}} for x, dash in marks]
    axes = {
        "xaxis": axis(form=form, showgrid=True),
        "yaxis": {"autorange": "reversed", "showgrid": False},
    }
    return plot(traces, "", showlegend=False, hovermode="closest", shapes=shapes, **axes)


def surprises(title: str, causes: Mapping[str, float], currency: str, *, is_a_gap: bool) -> Panel:
    """Draw what each cause has added to the surplus, or added beyond what was expected."""
    beyond = ", beyond what was expected" if is_a_gap else ""
    caption = (
        f"What each cause added to the surplus{beyond}{f', in {currency}' if currency else ''}."
    )
    return Panel(title, caption, waterfall(causes, ""), wide=True)


def bridge(title: str, caption: str, steps: Mapping[str, Estimate], form: str) -> Panel:
    """Draw a waterfall whose last step is the whole, with each step's 95% margin."""
    *names, _ = steps
    chart = waterfall({name: steps[name].value for name in names}, form)
    tops = np.cumsum([steps[name].value for name in names])
    margins = [each.margin or 0.0 for each in steps.values()]
    whiskers = {
        "x": chart["data"][0]["x"],
        "y": [*tops.tolist(), float(tops[-1])],
        "mode": "markers",
        "marker": {"size": 1, "color": "#1c2733"},
        "error_y": {"type": "data", "array": margins, "thickness": 1.2, "color": "#8a94a0"},
        "hoverinfo": "skip",
    }
    chart["data"].append(whiskers)
    return Panel(title, f"{caption} Whiskers are 95% margins.", chart, wide=True)


def hindcast(title: str, caption: str, dates: Sequence[str], ratios: Series) -> Panel:
    return Panel(title, caption, lines(dates, ratios, ".0%"), wide=True)


def hindcast_errors(title: str, dates: Sequence[str], errors: Series) -> Panel:
    caption = "The model's funding ratio less the published one, in points."
    return Panel(title, caption, bars(dates, errors, "+.0f"), wide=True)
