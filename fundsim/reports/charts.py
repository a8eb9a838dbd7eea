"""Charts, as the plain data that Plotly draws."""

import html
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from fundsim.results import Result
from fundsim.results.statistics import Z_95
from fundsim.results.study import show_value

if TYPE_CHECKING:
    import polars as pl

Chart: TypeAlias = dict[str, Any]

INK = "#1c2733"
BLUE = "#1f5c99"
ORANGE = "#c77700"
RED = "#b3261e"
GREY = "#6b7785"
COLOURS = (INK, BLUE, ORANGE, RED, "#2b7a5b", "#7b4fa3", "#008c9e", "#a0522d", "#c2458f", GREY)
_BANDS = ((0.01, 0.99, 0.10), (0.05, 0.95, 0.16), (0.25, 0.75, 0.26))
_PATH_LINES = {"median": (INK, "dot"), "bad": (ORANGE, "dash"), "worst": (RED, "dashdot")}


def plain_text(value: object) -> str:
    """Escape a value for a chart, since Plotly reads a few HTML tags."""
    return html.escape(show_value(value), quote=False)


def faint(colour: str, opacity: float = 0.19) -> str:
    """Give a colour that can be seen through, for a band around a line.

    Plotly 5 refuses a colour with eight hexadecimal digits.
    """
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def axis_title(text: str) -> Chart:
    return {"text": text, "font": {"size": 13}, "standoff": 16}


def chart(traces: Sequence[Chart], y_format: str, **layout: Any) -> Chart:
    """Lay out traces in the style that all charts share."""
    axis = {"gridcolor": "#e7ebef", "zeroline": False, "automargin": True}
    return {
        "data": list(traces),
        "layout": {
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
            "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
            "hovermode": "x unified",
            "legend": {"orientation": "h", "y": -0.12, "yanchor": "top", "font": {"size": 12}},
            **layout,
            "xaxis": axis | {"showgrid": False, "ticks": "outside"} | layout.get("xaxis", {}),
            "yaxis": axis | {"tickformat": y_format} | layout.get("yaxis", {}),
        },
    }


def band(
    x: Sequence[Any], low: Sequence[float], high: Sequence[float], fill: str, **trace: Any
) -> Chart:
    return {
        "x": [*x, *reversed(x)],
        "y": [*high, *reversed(low)],
        "mode": "none",
        "fill": "toself",
        "fillcolor": fill,
        "hoverinfo": "skip",
        **trace,
    }


def fan(
    result: Result, series: str, y_format: str, levels: Mapping[str, float], first_year: int = 0
) -> Chart:
    """Draw a series' quantiles by year, with the notable paths to switch on and levels marked."""
    import polars as pl

    rows = result.quantiles.filter(pl.col("series") == series, pl.col("year") >= first_year)
    by_level = {key[0]: table for key, table in rows.partition_by("quantile", as_dict=True).items()}
    dates = _dates(by_level[0.5])
    precise = y_format.replace(".0%", ".1%").replace(".1~%", ".2%")

    def line(level: float, name: str, **trace: Any) -> Chart:
        return {
            "x": dates,
            "y": by_level[level]["value"].to_list(),
            "customdata": (Z_95 * by_level[level]["se"]).fill_null(0).to_list(),
            "hovertemplate": f"%{{y:{precise}}} ± %{{customdata:{precise}}}",
            "mode": "lines+markers" if len(dates) < 4 else "lines",
            "name": name,
            **trace,
        }

    if len(result.outcomes) == 1:
        traces = [line(0.5, "The path", line={"color": BLUE, "width": 2.5})]
    else:
        traces = [
            band(
                dates,
                by_level[low]["value"].to_list(),
                by_level[high]["value"].to_list(),
                faint(BLUE, opacity),
                name=f"{high - low:.0%}",
            )
            for low, high, opacity in _BANDS
        ]
        unseen = {"line": {"width": 0}, "showlegend": False, "mode": "lines"}
        traces.append(line(0.95, "1 in 20 above", **unseen))
        traces.append(line(0.5, "Median", line={"color": BLUE, "width": 2.5}))
        traces.append(line(0.05, "1 in 20 below", **unseen))
        for name, number in result.notable_paths.items():
            path = result.paths.filter(pl.col("path") == number, pl.col("year") >= first_year)
            colour, dash = _PATH_LINES[name]
            is_shown = name == "worst" and series == "funding_ratio"
            traces.append(
                {
                    "x": dates,
                    "y": path[series].to_list(),
                    "mode": "lines",
                    "name": f"{name.title()} path",
                    "line": {"color": colour, "dash": dash, "width": 1.4},
                    "hovertemplate": f"%{{y:{precise}}}",
                    "visible": True if is_shown else "legendonly",
                }
            )
    marks = [level_mark(label, level) for label, level in levels.items()]
    return chart(traces, y_format, shapes=marks, xaxis={"hoverformat": "%b %Y"})


def bad_states(result: Result) -> Chart:
    table = result.bad_states.fill_null(0)
    dates = _dates(table)
    traces = []
    for column, name, colour, dash in (
        ("budget_violation", "Over the risk budget", ORANGE, "solid"),
        ("negative_surplus", "Negative surplus", RED, "dot"),
    ):
        chance = table[column]
        margin = Z_95 * table[f"{column}_se"]
        low = (chance - margin).clip(0, 1).to_list()
        high = (chance + margin).clip(0, 1).to_list()
        traces.append(band(dates, low, high, faint(colour), showlegend=False))
        traces.append(
            {
                "x": dates,
                "y": chance.to_list(),
                "mode": "lines",
                "name": name,
                "line": {"color": colour, "dash": dash, "width": 1.8},
                "hovertemplate": "%{y:.2%}",
            }
        )
    never = not (table["budget_violation"].sum() or table["negative_surplus"].sum())
    y_axis = {"range": [-0.001, 0.05]} if never else {"rangemode": "tozero"}
    return chart(traces, ".1~%", xaxis={"hoverformat": "%b %Y"}, yaxis=y_axis)


def _dates(table: "pl.DataFrame") -> list[str]:
    return [date.isoformat() for date in table["date"]]


def level_mark(label: str, level: float, *, upright: bool = False) -> Chart:
    """Draw a dashed line with a label across a chart."""
    along, at = "yx" if upright else "xy"
    place: Chart = {"textposition": "end"}
    if upright:
        place = {"textposition": "start", "textangle": 0, "xanchor": "left", "yanchor": "bottom"}
    return {
        "type": "line",
        f"{along}ref": "paper",
        f"{along}0": 0,
        f"{along}1": 1,
        f"{at}0": level,
        f"{at}1": level,
        "line": {"color": GREY, "width": 1, "dash": "dash"},
        "label": {"text": label, "font": {"size": 11, "color": INK}, **place},
    }
