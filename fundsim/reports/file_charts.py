"""The small chart on a file's card, which shows the figures that will be read."""

from collections.abc import Mapping
from typing import Any

from fundsim.config.inspection_query import Inspection
from fundsim.reports.charts import COLOURS, Chart, plain_text

_MOST_SERIES = 4
_TO_PERCENT = {"fraction": 100.0, "percent": 1.0, "basis-points": 0.01}
_AXES = {
    "members": ("Age", "Members"),
    "cash-flows": ("", "Payments"),
    "mortality": ("Age", "As in the file"),
    "improvements": ("Age", "As in the file"),
    "curve": ("Maturity in years", "As in the file"),
}


def chart_of(found: Inspection, role: str, unit: str | None) -> Chart | None:
    """Draw a file's first few columns. A curve is in per cent, once its `unit` is known."""
    if not found.values:
        return None
    if role == "assumptions":
        return _returns_against_risk(found.values)
    is_by_column = isinstance(next(iter(found.values.values())), Mapping)
    series = dict(found.values) if is_by_column else {"": found.values}
    if role == "members" or len(series) > _MOST_SERIES:
        series = dict([next(iter(series.items()))])
    across, up = _AXES.get(role, ("", "As in the file"))
    if role == "members" and is_by_column:
        up = plain_text(next(iter(series)))
    scale = 1.0
    if role == "curve" and unit in _TO_PERCENT:
        scale = _TO_PERCENT[unit]
        up = "Rate, %"
    traces = [
        {
            "type": "bar" if role in ("members", "cash-flows") else "scatter",
            "name": plain_text(name),
            "x": list(values),
            "y": [None if value is None else scale * value for value in values.values()],
            "marker": {"color": colour},
        }
        for (name, values), colour in zip(series.items(), COLOURS[1:], strict=False)
    ]
    chart = _small(traces, across, up)
    chart["layout"]["showlegend"] = is_by_column and role != "members"
    if role == "mortality":
        chart["layout"]["yaxis"] |= {"type": "log", "dtick": 1, "exponentformat": "none"}
    return chart


def _returns_against_risk(values: Mapping[str, Mapping[str, float]]) -> Chart:
    names = [name for name in values["return"] if name in values["volatility"]]
    trace = {
        "mode": "markers",
        "x": [100 * values["volatility"][name] for name in names],
        "y": [100 * values["return"][name] for name in names],
        "text": [plain_text(name.replace("_", " ")) for name in names],
        "marker": {"color": COLOURS[1]},
    }
    return _small([trace], "Volatility, %", "Expected return, %")


def _small(traces: list[dict[str, Any]], across: str, up: str) -> Chart:
    layout = {
        "xaxis": {"title": {"text": across}, "automargin": True},
        "yaxis": {"title": {"text": up}, "automargin": True},
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"size": 11},
        "legend": {"orientation": "h", "y": 1.2},
        "autotypenumbers": "convert types",
    }
    return {"data": traces, "layout": layout}
