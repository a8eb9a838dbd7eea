"""Charts by year of birth."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fundsim.reports.charts import (
    BLUE,
    COLOURS,
    INK,
    Chart,
    axis_title,
    band,
    chart,
    level_mark,
    plain_text,
)
from fundsim.results import Result
from fundsim.results.cohorts import ABOUT_MONEYS_WORTH, COMPARED, MEASURES
from fundsim.results.statistics import Z_95
from fundsim.results.study import Study

if TYPE_CHECKING:
    import polars as pl

_NEWCOMERS = 10  # the last years' entrants have paid in, and have hardly been given anything yet
_BORN = {"title": axis_title("Year of birth")}


def cohort_panels(result: Result) -> Iterator[tuple[str, str, Chart]]:
    """A title, a caption and a chart for each that the run has figures for."""
    cohorts = result.cohorts
    if len(cohorts) and result.scenario["run"]["years"] > 2 * _NEWCOMERS:
        born = cohorts["birth_year"].drop_nulls().to_list()
        cohorts = cohorts.filter(cohorts["birth_year"] <= max(born) - _NEWCOMERS)
    for name, caption, levels in (
        ("real_first_pension", "A year's pension on retiring.", {}),
        ("guaranteed_share", "The part that was promised on the days it was paid for.", {}),
        (
            "moneys_worth",
            ABOUT_MONEYS_WORTH,
            {"Even": 1.0},
        ),
        ("return", "A year, on all that a cohort pays and gets.", {}),
        ("purchasing_power", "The mean real pension in later years, over the first.", {"All": 1.0}),
    ):
        if len(rows := cohorts.filter(measure=name)):
            yield (
                MEASURES[name].label,
                caption,
                _fan(rows, "birth_year", MEASURES[name].form, levels),
            )
    if len(lost := cohorts.filter(measure="purchasing_power_lost")):
        yield "Losing purchasing power", "In retirement, within the run.", _losses(cohorts, lost)
    if len(retirees := cohorts.filter(measure="first_pension")) > 6:
        followed = retirees["birth_year"][len(retirees) // 4]
        for name in ("pension", "real_pension"):
            by_age = cohorts.filter(measure=name, birth_year=followed)
            yield (
                f"{MEASURES[name].label}, by age",
                f"Of those born in {followed}.",
                _fan(by_age, "age", ",.0f", {}),
            )
    if len(accounts := result.generational_accounts):
        caption = "Mean amounts over the run. Above zero, a cohort pays in. Below, it is paid."
        yield "Generational accounts: flows to the surplus", caption, _accounts(accounts[:-2])


def _fan(rows: "pl.DataFrame", across: str, form: str, levels: dict[str, float]) -> Chart:
    x = rows[across].to_list()
    traces = [
        band(x, rows[low].to_list(), rows[high].to_list(), f"rgba(31,92,153,{shade})", name=name)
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


_LEGEND = {"orientation": "h", "y": 1, "yanchor": "bottom", "font": {"size": 12}}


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
    """Each variant's difference from the baseline, with its 95% interval."""
    measure, _ = COMPARED[figure]
    is_relative = measure == "real_first_pension"
    traces = []
    for variant, colour, dash in zip(
        study.variants[1:], itertools.cycle(COLOURS[1:]), itertools.cycle(("solid", "dash", "dot"))
    ):
        rows = [row for row in variant.cohorts if row["figure"] == figure and row["baseline"]]
        scales = [1 / row["baseline"] if is_relative else 1 for row in rows]
        born = [row["birth_year"] for row in rows]
        low, middle, high = (
            [
                scale * (row["difference"] + side * (row["difference_se"] or 0))
                for row, scale in zip(rows, scales, strict=True)
            ]
            for side in (-Z_95, 0, Z_95)
        )
        if rows:
            line = {
                "x": born,
                "y": middle,
                "mode": "lines",
                "line": {"color": colour, "dash": dash},
            }
            traces += [
                band(born, low, high, f"{colour}30", showlegend=False),
                line | {"name": plain_text(variant.name)},
            ]
    form = "+.2~%" if is_relative or measure == "return" else "+,~g"
    y_axis = {"zeroline": True, "zerolinecolor": INK, "rangemode": "tozero"}
    return (
        chart(traces, form, xaxis=_BORN, yaxis=y_axis, legend=_LEGEND, showlegend=True)
        if traces
        else None
    )
