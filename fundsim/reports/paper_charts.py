"""The papers' own charts, drawn again from fundsim's figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from fundsim.core.arrays import Array
from fundsim.reports import charts
from fundsim.reports.analysis_charts import Series
from fundsim.reports.plots import axis, bars, lines, plot
from fundsim.results import Estimate, Result
from fundsim.results.analysis import Panel


def risk_budget(result: Result) -> list[Panel]:
    fan = charts.fan(result, "funding_ratio", ".0%", {"No surplus": 1.0})
    return [
        Panel("The funding ratio", "After each year's bonus.", fan),
        Panel("The chance of a bad state", "At each month's end.", charts.bad_states(result)),
    ]


def pensions_by_age(title: str, caption: str, pensions: Series) -> Panel:
    return Panel(title, caption, lines(range(67, 101), pensions, ",.0f", xaxis=axis("Age")))


def funding_densities(ratios: Array, densities: Series) -> Panel:
    return Panel(
        "Figure 4: the funding ratio after 30 years",
        "Its density, with a bonus from 130%. A high cap gives a second peak, where funds are "
        "stuck without shares.",
        lines(ratios, densities, ".0f", xaxis=axis("Funding ratio", ".0%")),
    )


def strategic_risk(tolerances: Iterable[float], failures: Series) -> Panel:
    chart = lines(tolerances, failures, ".0%", xaxis=axis("Short-term risk tolerance", ".1%"))
    return Panel("Figure 1: strategic risk", "The chance of insolvency within ten years.", chart)


def reversion_risk(headrooms: Iterable[float], reversed_shares: Sequence[float]) -> Panel:
    return Panel(
        "Figure 2: reversion risk",
        "The share of purchases that are followed by a sale next quarter.",
        lines(headrooms, {"Reversed": reversed_shares}, ".0%", xaxis=axis("Headroom, in points")),
    )


def shares_allowed(ratios: Array, allowed: Array) -> Panel:
    chart = lines(ratios, {"Allowed": allowed}, ".0%", xaxis=axis("Funding ratio", ".0%"))
    return Panel("Figure 3: shares allowed", "Over the assets, with a cap of 40%.", chart)


def strategies(table: Mapping[str, Mapping[str, Estimate]]) -> Iterator[Panel]:
    def column(key: str, names: list[str]) -> list[float]:
        return [table[name][key].value for name in names]

    names = sorted(table, key=lambda name: table[name]["bonus"].value)
    traces = [
        {
            "x": column("fmin_worst5", own),
            "y": column("bonus", own),
            "text": own,
            "name": label,
            "mode": "markers+text",
            "textposition": [
                "middle left" if "EQ" in name and "+" in name else "middle right" for name in own
            ],
            "marker": {"size": 9, "symbol": symbol, "color": colour},
            "cliponaxis": False,
        }
        for label, symbol, colour, own in (
            ("Hedged", "circle", charts.BLUE, [name for name in names if "+" in name]),
            ("Unhedged", "diamond", charts.ORANGE, [name for name in names if "+" not in name]),
        )
    ]
    safety = axis("Lowest funding ratio, mean of the worst 5%", ".0%", range=[0.25, 1.3])
    yield Panel(
        "Table 3: result against risk",
        "The mean yearly bonus and rise in the funding ratio.",
        plot(traces, ".1%", xaxis=safety, hovermode="closest"),
    )
    chances = {f"Below {level}%": column(f"p_fmin_lt{level}", names) for level in (110, 105, 100)}
    yield Panel(
        "Table 3: low funding ratios",
        "The chance within ten years.",
        bars(names, chances, ".0%", xaxis={"type": "category"}),
    )
