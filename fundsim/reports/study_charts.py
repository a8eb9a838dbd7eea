"""The charts of a study."""

import itertools
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from fundsim.reports.charts import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    Chart,
    axis_title,
    chart,
    level_mark,
    plain_text,
)
from fundsim.reports.naming import names
from fundsim.reports.survival import CUT, LOWEST, SurvivalGrid, survival_cell
from fundsim.reports.words import in_words
from fundsim.results import Estimate
from fundsim.results.statistics import Z_95
from fundsim.results.study import Optimum, Study, Variant

_LEGEND_WIDTH = 56  # characters. A wider legend leaves no room for the chart
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down")


def _tick_format(study: Study, name: str) -> str:
    return ".3~%" if study.definitions[name].form.endswith("%") else ",~g"


def _bars(estimates: Sequence[Estimate], colour: str = BLUE) -> Chart:
    margins = [Z_95 * (estimate.se or 0) for estimate in estimates]
    return {"type": "data", "array": margins, "color": colour, "thickness": 1.5, "width": 4}


def intervals(
    study: Study, figure: Callable[[Variant], Estimate | None], tick_format: str
) -> Chart:
    """Draw a figure of each variant with its 95% interval, hollow if that covers zero."""
    rows = list(zip(names(study), map(figure, study.variants), strict=True))[1:]
    labels = [plain_text(name) for name, estimate in rows if estimate]
    estimates = [estimate for _, estimate in rows if estimate]
    clear = [abs(each.value) > Z_95 * (each.se or 0) for each in estimates]
    points = {
        "x": [estimate.value for estimate in estimates],
        "y": labels,
        "mode": "markers",
        "error_x": _bars(estimates),
        "marker": {
            "size": 9,
            "color": [BLUE if it else "#fff" for it in clear],
            "line": {"color": BLUE, "width": 1.5},
        },
        "hovertemplate": "%{y}: %{x}<extra></extra>",
    }
    return chart(
        [points],
        "",
        hovermode="closest",
        xaxis={
            "tickformat": tick_format,
            "rangemode": "tozero",
            "showgrid": True,
            "zeroline": True,
            "zerolinecolor": INK,
            "nticks": 6,
            "tickangle": 0,
        },
        yaxis={"type": "category", "range": [len(labels) - 0.5, -0.5], "ticklabelstandoff": 8}
        | _ticks(labels, labels),
    )


def differences(study: Study, name: str) -> Chart:
    return intervals(
        study, lambda variant: variant.differences.get(name), _tick_format(study, name)
    )


def heat_map(
    study: Study, figure: Callable[[Variant], float | None], form: str, good: bool
) -> Chart:
    """Draw a figure with the grid's first key down, and its second across. Darker is worse."""
    (down, rows), (across, columns) = study.grid.items()
    figures = list(map(figure, study.variants))
    values = [figures[row * len(columns) :][: len(columns)] for row in range(len(rows))]
    cells = {"z": values, "texttemplate": f"%{{z:{form}}}", "reversescale": good}
    return _grid_chart(cells, down, rows, across, columns)


def survival(study: Study, grid: SurvivalGrid) -> Chart:
    """Draw where the hedge survives.

    Darker is worse, and each cell says in words what became of the hedge.
    """

    def harm(variant: Variant) -> float:
        chance = variant.metrics[CUT].value
        return chance * (1.5 - variant.metrics[LOWEST].value) if study.paths == 1 else chance

    cells = {
        "z": [list(map(harm, row)) for row in grid.variants],
        "text": [[survival_cell(study, each) for each in row] for row in grid.variants],
        "texttemplate": "%{text}",
        "colorscale": [[0, "#f1f6fb"], [1, ORANGE]],
        "zmin": 0,
    }
    return _grid_chart(cells, grid.down, grid.rows, grid.across, grid.columns)


def _grid_chart(
    figures: Chart, down: str, rows: Sequence[Any], across: str, columns: Sequence[Any]
) -> Chart:
    cells = {
        "type": "heatmap",
        "hoverinfo": "skip",
        "colorscale": [[0, "#f1f6fb"], [1, BLUE]],
        "showscale": False,
        "xgap": 3,
        "ygap": 3,
    } | figures

    def axis(key: str, values: Sequence[Any], width: int) -> Chart:
        phrases = [plain_text(in_words({key: value})) for value in values]
        return _ticks(range(len(values)), phrases, width) | {"showgrid": False, "ticks": ""}

    x_axis = axis(across, columns, max(10, 56 // len(columns)))
    y_axis = axis(down, rows, 22) | {"autorange": "reversed"}
    return chart([cells], "", xaxis=x_axis, yaxis=y_axis)


def _ticks(places: Iterable[Any], labels: Sequence[str], width: int = 34) -> Chart:
    """Give an axis its labels.

    A long label goes on several lines, to leave room for the figures.
    """

    def broken(label: str) -> str:
        parts = label.replace(", ", ",\n", 1).split("\n") if len(label) > width else [label]
        wrapped = (textwrap.wrap(part, width, break_long_words=False) for part in parts)
        return "<br>".join(itertools.chain(*wrapped))

    return {"tickvals": list(places), "ticktext": list(map(broken, labels))}


def _styles(study: Study) -> list[tuple[str, Variant, str, str]]:
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(_SYMBOLS), strict=False)
    named = zip(names(study), study.variants, styles, strict=False)
    return [(plain_text(name), variant, *style) for name, variant, style in named]


def frontier(study: Study, risk: str, reward: str) -> Chart:
    """Draw each variant's reward against its risk, with any limit on either."""
    is_priced = reward == "bonus_median" and risk == (study.pricing or {}).get("risk_metric")
    traces: list[Chart] = []
    for name, variant, colour, symbol in _styles(study):
        x = variant.metrics[risk]
        y = variant.metrics[reward]
        traces.append(
            {
                "x": [x.value],
                "y": [y.value],
                "error_x": _bars([x], colour),
                "error_y": _bars([y], colour),
                "mode": "markers",
                "name": "<br>".join(textwrap.wrap(name, _LEGEND_WIDTH)),
                "legendgroup": name,
                "marker": {"size": 11, "color": colour, "symbol": symbol},
            }
        )
        if variant.price and is_priced:
            _, risks, bonuses = zip(*variant.price.frontier, strict=True)
            line = {"color": colour, "width": 1.2, "dash": "dot"}
            along = {"x": risks, "y": bonuses, "mode": "lines", "line": line, "hoverinfo": "skip"}
            traces.append(along | {"legendgroup": name, "showlegend": False})
    baseline = study.variants[0].metrics[risk].value
    marks = [level_mark("The baseline's risk", baseline, upright=True)] if is_priced else []
    marks += [
        level_mark("The board's limit", limit.bound, upright=limit.metric == risk)
        for limit in study.limits
        if limit.metric in (risk, reward)
    ]
    return scatter(study, traces, risk, reward, marks, legend=len(study.variants) <= 20)


def deficits(study: Study) -> Chart:
    traces = [
        {
            "x": list(range(1, len(variant.deficits) + 1)),
            "y": list(variant.deficits),
            "mode": "lines+markers",
            "name": name,
            "line": {"color": colour, "width": 1.6},
            "marker": {"symbol": symbol, "size": 7, "maxdisplayed": 6},
        }
        for name, variant, colour, symbol in _styles(study)
    ]
    beside = {"legend": {"font": {"size": 12}}, "showlegend": len(traces) <= 20}
    years = {"title": axis_title("Year")}
    return chart(traces, ".2~%", xaxis=years, yaxis={"rangemode": "tozero"}, **beside)


def trials(study: Study, optimum: Optimum, across: str) -> Chart:
    """Draw the objective of each trial, against a key that was varied or a constrained metric."""
    keys = [key for key in optimum.trials[0] if key not in study.definitions and key != "feasible"]

    def is_best(trial: Any) -> bool:
        return optimum.best == {key: trial[key] for key in keys}

    groups = (
        ("Breaks a limit", lambda trial: not trial["feasible"], GREY, "x-thin-open", 8),
        ("Feasible", lambda trial: trial["feasible"], BLUE, "circle", 8),
        ("Best", is_best, ORANGE, "star", 16),
    )
    traces = []
    for name, belongs, colour, symbol, size in groups:
        chosen = list(filter(belongs, optimum.trials))
        x = [t[across] if isinstance(t[across], float) else plain_text(t[across]) for t in chosen]
        traces.append(
            {
                "x": x,
                "y": [trial[optimum.objective] for trial in chosen],
                "text": [", ".join(plain_text(trial[key]) for key in keys) for trial in chosen],
                "mode": "markers",
                "name": name,
                "marker": {"color": colour, "symbol": symbol, "size": size},
            }
        )
    limits = [each["limit"] for each in optimum.constraints if each["metric"] == across]
    marks = [level_mark("Limit", limit, upright=True) for limit in limits]
    return scatter(study, traces, across, optimum.objective, marks, legend=True)


def scatter(
    study: Study, traces: list[Chart], x: str, y: str, marks: list[Chart], *, legend: bool
) -> Chart:
    """Lay out points with the metric `y` up, and the metric or key `x` across."""
    x_axis: Chart = {"title": axis_title(plain_text(x)), "showgrid": True}
    if x in study.definitions:
        x_axis |= {
            "title": axis_title(study.definitions[x].label),
            "tickformat": _tick_format(study, x),
        }
    return chart(
        traces,
        _tick_format(study, y),
        hovermode="closest",
        showlegend=legend,
        legend={"font": {"size": 12}, "tracegroupgap": 2},
        shapes=marks,
        xaxis=x_axis,
        yaxis={"title": axis_title("<br>".join(textwrap.wrap(study.definitions[y].label, 34)))},
    )
