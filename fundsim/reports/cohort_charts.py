"""Charts by year of birth."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fundsim.reports.charts import (
    BLUE,
    COLOURS,
    INK,
    Chart,
    axis_title,
    band,
    chart,
    faint,
    level_mark,
    plain_text,
)
from fundsim.reports.naming import name_of
from fundsim.results import Result
from fundsim.results.cohort_outcomes import ABOUT_MONEYS_WORTH, MEASURES, WHOLE_LIFE
from fundsim.results.statistics import Z_95
from fundsim.results.study import Study, Variant

if TYPE_CHECKING:
    import polars as pl

_NEWCOMERS = 10  # the last years' entrants have paid in, and have hardly been given anything yet
_BORN = {"title": axis_title("Year of birth")}
_LEGEND = {"orientation": "h", "y": 1, "yanchor": "bottom", "font": {"size": 12}}


def cohort_panels(result: Result) -> Iterator[tuple[str, str, Chart]]:
    """Yield a title, a caption and a chart for each measure that the run has figures for."""
    cohorts = result.cohorts
    if len(cohorts) and result.scenario["run"]["years"] > 2 * _NEWCOMERS:
        born = cohorts["birth_year"].drop_nulls().to_list()
        cohorts = cohorts.filter(cohorts["birth_year"] <= max(born) - _NEWCOMERS)
    short = _lives_cut_short(result)
    for name, caption, levels in (
        ("real_first_pension", "A year's pension on retiring.", {}),
        ("active_first_pension", "Late joiners included.", {}),
        ("deferred_first_pension", "On average, whenever they left.", {}),
        ("replacement_rate", "Late joiners included.", {}),
        ("guaranteed_share", "The part that was promised on the days it was paid for.", {}),
        (
            "moneys_worth",
            ABOUT_MONEYS_WORTH,
            {"Even": 1.0},
        ),
        ("return", "A year, on all that a cohort pays and gets.", {}),
        ("purchasing_power", "The mean real pension in later years, over the first.", {"All": 1.0}),
    ):
        rows = cohorts.filter(measure=name)
        if not len(rows) or (name == "guaranteed_share" and result.headline):
            continue
        fan = _fan(rows, "birth_year", MEASURES[name].form, levels)
        if name in WHOLE_LIFE:
            fan["layout"]["shapes"] += _cut_short([b for b in rows["birth_year"] if b >= short])
        yield MEASURES[name].label, caption, fan
    lost = cohorts.filter(measure="purchasing_power_lost")
    if len(lost):
        yield "Losing purchasing power", "In retirement, within the run.", _losses(cohorts, lost)
    retirees = cohorts.filter(measure="first_pension")
    if len(retirees) > 6:
        followed = retirees["birth_year"][len(retirees) // 4]
        for name in ("pension", "real_pension"):
            by_age = cohorts.filter(measure=name, birth_year=followed)
            yield (
                f"{MEASURES[name].label}, by age",
                f"Of those born in {followed}.",
                _fan(by_age, "age", ",.0f", {}),
            )
    accounts = result.generational_accounts
    if len(accounts):
        caption = "Mean amounts over the run. Above zero, a cohort pays in. Below, it is paid."
        yield "Generational accounts: flows to the surplus", caption, _accounts(accounts[:-2])


def _lives_cut_short(result: Result) -> int:
    """Give the first year of birth of those who are under 100 when the run ends."""
    run = result.scenario["run"]
    return int(run["start"].year + run["years"] - 99)


def _fan(rows: "pl.DataFrame", across: str, form: str, levels: dict[str, float]) -> Chart:
    x = rows[across].to_list()
    traces = [
        band(x, rows[low].to_list(), rows[high].to_list(), faint(BLUE, shade), name=name)
        for low, high, shade, name in (("p05", "p95", 0.16, "90%"), ("p25", "p75", 0.26, "50%"))
    ]
    traces.append(
        {
            "x": x,
            "y": rows["median"].to_list(),
            "customdata": (Z_95 * rows["median_se"]).fill_null(0).to_list(),
            "hovertemplate": f"%{{y:{form}}} ± %{{customdata:{form}}}",
            "mode": "lines+markers" if len(x) < 12 else "lines",
            "name": "Median",
            "line": {"color": BLUE, "width": 2.5},
        }
    )
    marks = [level_mark(label, level) for label, level in levels.items()]
    x_axis = _BORN if across == "birth_year" else {"title": axis_title("Age")}
    return chart(traces, form.replace(".2%", ".1~%"), shapes=marks, xaxis=x_axis, legend=_LEGEND)


def _losses(cohorts: "pl.DataFrame", lost: "pl.DataFrame") -> Chart:
    size = cohorts.filter(measure="purchasing_power_loss")["mean"] / lost["mean"]
    traces = [
        {
            "x": lost["birth_year"].to_list(),
            "y": y.fill_nan(None).to_list(),
            "name": name,
            "mode": "lines",
            "line": line,
        }
        for name, y, line in (
            ("Chance", lost["mean"], {"color": BLUE}),
            ("Mean size, when it happens", size, {"color": INK, "dash": "dot"}),
        )
    ]
    return chart(traces, ".0%", xaxis=_BORN, yaxis={"rangemode": "tozero"}, legend=_LEGEND)


def _accounts(accounts: "pl.DataFrame") -> Chart:
    born = accounts["cohort"].cast(int).to_list()
    causes = zip(accounts.columns[1:-1], COLOURS[1:], strict=False)
    traces: list[Chart] = [
        {
            "type": "bar",
            "x": born,
            "y": accounts[cause].to_list(),
            "name": cause.capitalize(),
            "marker": {"color": colour},
        }
        for cause, colour in causes
    ]
    traces.append(
        {
            "x": born,
            "y": accounts["total"].to_list(),
            "name": "Net",
            "mode": "lines",
            "line": {"color": INK},
        }
    )
    return chart(traces, "", barmode="relative", bargap=0, xaxis=_BORN, legend=_LEGEND)


def winners(study: Study, figure: str) -> Chart | None:
    """Draw each variant's difference from the baseline, with its 95% interval."""
    is_relative = figure.startswith(("real_first", "certainty_equivalent"))
    series: dict[str, list[Mapping[str, Any]]] = {}
    for variant in study.variants[1:]:
        rows = [row for row in variant.cohorts if row["figure"] == figure and row["baseline"]]
        if is_relative:
            rows = [_over_the_baseline(row) for row in rows]
        if rows:
            series[name_of(variant)] = rows
    form = "+.2~%" if is_relative or figure.startswith(("return", "replacement")) else "+,~g"
    return by_birth(series, "difference", form) if series else None


def winners_by_group(variant: Variant, figure: str) -> Chart | None:
    """Draw each group's difference from the baseline, as a share of what it had."""
    series: dict[str, list[Mapping[str, Any]]] = {}
    for row in variant.groups:
        if row["figure"] == figure and row["baseline"]:
            series.setdefault(row["group"], []).append(_over_the_baseline(row))
    return by_birth(series, "difference", "+.2~%") if series else None


def _over_the_baseline(row: Mapping[str, Any]) -> dict[str, Any]:
    scaled = {name: (row[name] or 0) / row["baseline"] for name in ("difference", "difference_se")}
    return {**row, **scaled}


def by_birth(series: Mapping[str, Sequence[Mapping[str, Any]]], column: str, form: str) -> Chart:
    """Draw a line for each list of rows, with its 95% interval. Lives cut short are shaded."""
    traces = []
    styles = zip(itertools.cycle(COLOURS[1:]), itertools.cycle(("solid", "dash", "dot")))
    for (name, own), (colour, dash) in zip(series.items(), styles, strict=False):
        rows = [row for row in own if row[column] is not None]
        born = [row["birth_year"] for row in rows]
        low, middle, high = (
            [row[column] + side * (row[f"{column}_se"] or 0) for row in rows]
            for side in (-Z_95, 0, Z_95)
        )
        line = {"x": born, "y": middle, "mode": "lines", "line": {"color": colour, "dash": dash}}
        traces += [
            band(born, low, high, faint(colour), showlegend=False),
            line | {"name": plain_text(name)},
        ]
    short = [row["birth_year"] for rows in series.values() for row in rows if row.get("cut_short")]
    y_axis = {"zeroline": True, "zerolinecolor": INK, "rangemode": "tozero"}
    layout = {"xaxis": _BORN, "yaxis": y_axis, "legend": _LEGEND, "showlegend": True}
    return chart(traces, form, shapes=_cut_short(short), **layout)


def _cut_short(born: Sequence[int]) -> list[Chart]:
    if not born:
        return []
    label = {"text": "The run cuts these lives short", "textposition": "top center"}
    extent = {"x0": min(born) - 0.5, "x1": max(born), "y0": 0, "y1": 1, "yref": "paper"}
    style = {"fillcolor": "rgba(107,119,133,0.1)", "line": {"width": 0}, "layer": "below"}
    return [{"type": "rect", "label": label | {"font": {"size": 11}}, **extent, **style}]
