"""Plain charts from arrays: lines, bars, points and fans."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fundsim.core.arrays import Array
from fundsim.reports.charts import BLUE, COLOURS, Chart, axis_title, band, chart, faint, plain_text

_DASHES = ("solid", "dash", "dot", "dashdot")


def listed(values: Iterable[Any]) -> list[Any]:
    """Give values as a list for JSON, with the six digits that are enough to draw."""
    plain = values.tolist() if isinstance(values, np.ndarray) else values
    return [_rounded(each) if isinstance(each, float) else each for each in plain]


def _rounded(number: float) -> float | None:
    return float(f"{number:.6g}") if np.isfinite(number) else None


def axis(title: str = "", form: str = "", **more: Any) -> Chart:
    settings: Chart = {}
    if title:
        settings["title"] = axis_title(title)
    if form:
        settings["tickformat"] = form
    return settings | more


def plot(traces: list[Chart], y_format: str, **layout: Any) -> Chart:
    """Lay out a chart with its legend above, clear of the axis's title."""
    legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom", "font": {"size": 12}}
    return chart(traces, y_format, **({"legend": legend} | layout))


def lines(x: Iterable[Any], series: Mapping[str, Any], y_format: str, **layout: Any) -> Chart:
    along = listed(x)
    styles = zip(itertools.cycle(COLOURS[1:]), itertools.cycle(_DASHES))
    traces = [
        {
            "x": along,
            "y": listed(values),
            "name": plain_text(name),
            "mode": "lines+markers" if len(along) < 9 else "lines",
            "line": {"color": colour, "dash": dash, "width": 2},
        }
        for (name, values), (colour, dash) in zip(series.items(), styles, strict=False)
    ]
    return plot(traces, y_format, **layout)


def bars(x: Iterable[Any], series: Mapping[str, Any], y_format: str, **layout: Any) -> Chart:
    along = [
        plain_text(each).replace(", ", "<br>") if isinstance(each, str) else each
        for each in listed(x)
    ]
    traces = [
        {
            "type": "bar",
            "x": along,
            "y": listed(values),
            "name": plain_text(name),
            "marker": {"color": colour},
        }
        for (name, values), colour in zip(series.items(), itertools.cycle(COLOURS[1:]))
    ]
    return plot(traces, y_format, **layout)


def scatter(x: Array, y: Array, line: tuple[float, float], y_format: str, **layout: Any) -> Chart:
    """Draw points, and a line with an intercept and a slope."""
    ends = np.array([x.min(), x.max()])
    marker = {"color": BLUE, "size": 4, "opacity": 0.45}
    traces: list[Chart] = [
        {"x": listed(x), "y": listed(y), "mode": "markers", "marker": marker},
        {
            "x": listed(ends),
            "y": listed(line[0] + line[1] * ends),
            "mode": "lines",
            "line": {"color": COLOURS[2]},
        },
    ]
    return plot(traces, y_format, showlegend=False, hovermode=False, **layout)


def spread_over_time(x: Iterable[Any], values: Array, y_format: str, **layout: Any) -> Chart:
    """Draw a fan, from values by time and path."""
    along = listed(x)
    traces = []
    for share, opacity in ((0.98, 0.1), (0.9, 0.16), (0.5, 0.26)):
        low, high = map(listed, np.quantile(values, [(1 - share) / 2, (1 + share) / 2], axis=1))
        traces.append(band(along, low, high, faint(BLUE, opacity), name=f"{share:.0%}"))
    median = {"x": along, "y": listed(np.median(values, axis=1)), "name": "Median", "mode": "lines"}
    return plot([*traces, median | {"line": {"color": BLUE, "width": 2.5}}], y_format, **layout)


def waterfall(steps: Mapping[str, float], y_format: str) -> Chart:
    trace = {
        "type": "waterfall",
        "x": [*map(plain_text, steps), "total"],
        "y": [*listed(steps.values()), 0],
        "measure": ["relative"] * len(steps) + ["total"],
        "increasing": {"marker": {"color": BLUE}},
        "decreasing": {"marker": {"color": COLOURS[2]}},
        "totals": {"marker": {"color": COLOURS[0]}},
        "connector": {"line": {"width": 1}},
    }
    return plot([trace], y_format, showlegend=False, xaxis={"type": "category"})
