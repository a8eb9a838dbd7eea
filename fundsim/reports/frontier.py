"""The frontier that a search over weights has traced, as a chart and as a few of its mixes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fundsim.reports.charts import BLUE, GREY, INK, ORANGE, Chart, level_mark, plain_text
from fundsim.reports.study_charts import scatter
from fundsim.reports.words import in_words
from fundsim.results.study import WEIGHTS, Frontier, Optimum, Study, show_value

FRONTIER_TITLE = "The frontier"
_MOST_MIXES = 5

Row = Mapping[str, Any]


def about_frontier(study: Study, optimum: Optimum, frontier: Frontier) -> str:
    """Say what the frontier is, and how far to trust it."""
    risk = study.definitions[frontier.risk].label.lower()
    objective = study.definitions[optimum.objective].label.lower()
    text = f'No other trial beats a mix on the frontier on both "{risk}" and "{objective}".'
    if study.paths == 1:
        return f"{text} It is measured on the one path that was searched, which flatters it."
    text += (
        f" It is measured on the search's own paths (seed {optimum.search_seed}), which flatter "
        "it, because its mixes were picked for doing well on them."
    )
    if _passes_over_a_better_trial(optimum):
        text += " The best found keeps further from the limits than some, to allow for noise."
    return text


def frontier_chart(study: Study, optimum: Optimum, frontier: Frontier) -> Chart:
    """Draw all trials, the frontier, the limit, the fund as it stands and the winner."""
    across = frontier.risk

    def points(name: str, rows: Sequence[Row], colour: str, symbol: str, size: int) -> Chart:
        return {
            "x": [row[across] for row in rows],
            "y": [row[optimum.objective] for row in rows],
            "text": [_on_hover(study, optimum, row) for row in rows],
            "hovertemplate": "%{text}<extra>%{fullData.name}</extra>",
            "hoverlabel": {"align": "left"},
            "mode": "markers",
            "name": name,
            "marker": {"color": colour, "symbol": symbol, "size": size},
        }

    on_it = [optimum.trials[row] for row in frontier.trials]
    rest = [trial for trial in optimum.trials if trial not in on_it]
    line = {"mode": "lines+markers", "line": {"color": BLUE, "width": 1.8}}
    traces = [
        points("Breaks a limit", [t for t in rest if not t["feasible"]], GREY, "x-thin-open", 6),
        points("Feasible", [t for t in rest if t["feasible"]], GREY, "circle-open", 6),
        points("Frontier", on_it, BLUE, "circle", 6) | line,
        points("As it stands", [frontier.as_it_stands], INK, "diamond", 12),
    ]
    if winner := _winner(optimum):
        traces.append(points("Best found", [winner], ORANGE, "star", 16))
    limits = [each["limit"] for each in optimum.constraints if each["metric"] == across]
    marks = [level_mark("Limit", limit, upright=True) for limit in limits]
    drawn = [trace for trace in traces if trace["x"]]
    return scatter(study, drawn, across, optimum.objective, marks, legend=True)


def _winner(optimum: Optimum) -> Row | None:
    """Give the winner's trial, unless no trial is feasible."""
    best = optimum.best
    return next((trial for trial in optimum.trials if best and best.items() <= trial.items()), None)


def _passes_over_a_better_trial(optimum: Optimum) -> bool:
    winner = _winner(optimum)
    feasible = [trial[optimum.objective] for trial in optimum.trials if trial["feasible"]]
    best_of = max if optimum.maximise else min
    return winner is not None and winner[optimum.objective] != best_of(feasible)


def _other_keys(study: Study, optimum: Optimum) -> list[str]:
    """Name the keys that were varied beside the weights."""
    known = (WEIGHTS, "feasible", *study.definitions)
    return [key for key in optimum.trials[0] if key not in known]


def _on_hover(study: Study, optimum: Optimum, row: Row) -> str:
    held = sorted(row[WEIGHTS].items(), key=lambda each: -each[1])
    lines = [f"{weight:.1%} {name.replace('_', ' ')}" for name, weight in held if weight]
    lines += [in_words({key: row[key]}) for key in _other_keys(study, optimum) if key in row]
    for name, value in row.items():
        if metric := study.definitions.get(name):
            lines.append(f"{metric.label}: {metric.show(value)}")
    return "<br>".join(map(plain_text, lines))


def frontier_cells(
    study: Study, optimum: Optimum, frontier: Frontier
) -> tuple[list[str], list[list[str]]]:
    """Give the headings and rows of a table with a few mixes across, and the classes down."""
    mixes = _evenly_along(optimum, frontier)
    columns = {f"Mix {number}": mix for number, mix in enumerate(mixes, 1)}
    if winner := _winner(optimum):
        columns["Best found"] = winner
    columns["As it stands"] = frontier.as_it_stands
    shown = columns.values()
    limited = [each["metric"] for each in optimum.constraints]
    rows = []
    for name in dict.fromkeys([frontier.risk, optimum.objective, *limited]):
        metric = study.definitions[name]
        rows.append([metric.label, *(metric.show(each[name]) for each in shown)])
    answers = ("yes" if _is_within_limits(optimum, each) else "no" for each in shown)
    rows.append(["Within the limits", *answers])
    for name in frontier.as_it_stands[WEIGHTS]:
        rows.append([name.replace("_", " "), *(f"{each[WEIGHTS][name]:.1%}" for each in shown)])
    for key in _other_keys(study, optimum):
        label = key.replace("_", " ").replace(".", " ")
        rows.append([label, *(show_value(each.get(key, "")) for each in shown)])
    return ["", *columns], rows


def _is_within_limits(optimum: Optimum, row: Row) -> bool:
    def holds(limit: Row) -> bool:
        value = row[limit["metric"]]
        return bool(value <= limit["limit"] if limit["sense"] == "<=" else value >= limit["limit"])

    return all(map(holds, optimum.constraints))


def _evenly_along(optimum: Optimum, frontier: Frontier) -> list[Row]:
    """Choose the frontier's two ends, and mixes at even distances between them as it is drawn."""
    mixes = [optimum.trials[row] for row in frontier.trials]
    if len(mixes) <= _MOST_MIXES:
        return mixes
    figures = np.array([[mix[frontier.risk], mix[optimum.objective]] for mix in mixes])
    steps = np.linalg.norm(np.diff(figures, axis=0) / np.ptp(figures, axis=0), axis=1)
    along = np.concatenate([[0], steps.cumsum()])
    marks = np.linspace(0, along[-1], _MOST_MIXES)
    return [mixes[row] for row in sorted({int(np.abs(along - mark).argmin()) for mark in marks})]
