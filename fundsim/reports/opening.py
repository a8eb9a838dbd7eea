"""The opening balance sheet and the fund's course by year, for a run and a study alike."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fundsim.core.words import Words
from fundsim.reports.charts import COLOURS, Chart, band, faint, plain_text
from fundsim.reports.document import Block, Charts, Table
from fundsim.reports.plots import axis, bars, lines, plot
from fundsim.results.analysis import Panel
from fundsim.results.opening import OpeningSheet
from fundsim.results.years import AT_MARKET, ByYear

_STATUSES = {
    "active": "To active members",
    "deferred": "To those who have left",
    "retired": "To pensioners",
}
_FIGURES = {
    "assets": ("Assets", "money"),
    "liabilities": ("Liabilities", "money"),
    "surplus": ("Surplus", "money"),
    "funding_ratio": ("Funding ratio", ".1%"),
    "market_liabilities": ("Liabilities at market rates", "money"),
    "market_funding_ratio": ("Funding ratio at market rates", ".1%"),
    "duration": ("Duration of the liabilities, in years", ".1f"),
    "hedge_ratio": ("Interest risk that swaps and bonds hedge", ".0%"),
}
_IN_MONEY = {
    "assets": "Assets",
    "liabilities": "Liabilities",
    "contributions": "Contributions",
    "benefits": "Benefits",
    "sponsor": "The sponsor's extra payments in a bad case (1 in 20)",
}
_UNITS = ((1e6, "millions"), (1e3, "thousands"), (1.0, ""))
_MOST_BANDS = 2
_LEVELS_TO_CHOOSE = range(70, 151, 5)


def balance_sheet(sheets: Mapping[str, OpeningSheet], words: Words, *, has_ratio: bool) -> Table:
    """Set the opening sheets of some funds side by side, with the gap to what the first reports."""
    baseline = next(iter(sheets.values()))
    rows: list[tuple[str, list[float | None], str, float | None]] = []
    for name, (title, form) in _FIGURES.items():
        if name in ("assets", "liabilities"):
            parts = [getattr(sheet, name) for sheet in sheets.values()]
            for line in dict.fromkeys(line for part in parts for line in part if line != "all"):
                rows.append((_line(line, parts), [part.get(line) for part in parts], form, None))
            title += ", in all"
        figures = [sheet.figures.get(name) for sheet in sheets.values()]
        is_of_solvency = name in ("funding_ratio", "market_funding_ratio", "surplus")
        if any(each is not None for each in figures) and (has_ratio or not is_of_solvency):
            rows.append((title, figures, form, baseline.reported.get(name)))
    total = sum(baseline.liabilities.values())
    scale, unit = next(each for each in _UNITS if total >= 10 * each[0] or not each[1])
    digits = 0 if total >= 1000 * scale else 1

    def shown(figure: float | None, form: str) -> str:
        if figure is None:
            return ""
        if form != "money":
            return format(figure, f"z{form}")
        return f"{figure / scale:z,.{digits}f}"

    cells = [[title, *(shown(each, form) for each in figures)] for title, figures, form, _ in rows]
    measure = f"{words.currency} {unit}".strip()
    headings = [f"In {measure}" if measure else "", *sheets]
    caption = "The liabilities are the market value of the pensions that have been earned."
    if any(sheet.market_liabilities for sheet in sheets.values()):
        caption = (
            "The liabilities are the value of the pensions that have been earned. Where a figure "
            "at market rates is shown, the others are on the supervisor's curve."
        )
    if baseline.reported and "duration" in baseline.reported:
        caption += " The duration is the loss from a rise in market rates, so a tax shortens it."
    if baseline.reported:
        headings += ["As reported", "Gap"]
        caption += " The gap is this model's figure less the reported one."
        for row, (_, figures, form, reported) in zip(cells, rows, strict=True):
            row += [shown(reported, form), _gap(figures[0], reported, form)]
    return Table("", caption, headings, cells)


def _line(line: str, parts: list[Mapping[str, float]]) -> str:
    if line == "cash" and any(part.get(line, 0) < 0 for part in parts):
        return "Cash, less what is borrowed"
    title = _STATUSES.get(line, line.replace("_", " "))
    return title[:1].upper() + title[1:]


def _gap(own: float | None, reported: float | None, form: str) -> str:
    if own is None or reported is None:
        return ""
    if form == "money":
        return f"{own / reported - 1:+z.1%}"
    return f"{100 * (own - reported):+z.1f} points" if "%" in form else f"{own - reported:+z.1f}"


def cash_flows(sheet: OpeningSheet, first_year: int, words: Words) -> Iterator[Block]:
    if sheet.cash_flows:
        years = range(first_year, first_year + len(sheet.cash_flows))
        caption = f"Expected payments{_in(words)}, before any later rise or cut."
        chart = bars(years, {"Payments": sheet.cash_flows}, "~s", showlegend=False)
        yield Charts(
            [
                Panel(
                    "What the earned pensions will cost each year",
                    caption,
                    _billions(chart),
                    True,
                    300,
                )
            ]
        )


def _in(words: Words) -> str:
    return f" in {words.currency}" if words.currency else ""


def _billions(chart: Chart) -> Chart:
    """Label a chart's amounts with B for billions, where Plotly's own format would write G."""
    chart["layout"]["yaxis"] |= {"tickformat": "", "exponentformat": "B", "rangemode": "tozero"}
    return chart


def money_by_year(courses: Mapping[str, ByYear], first_year: int, words: Words) -> Iterator[Panel]:
    """Draw the median assets, liabilities and flows: together for one fund, or else by fund."""
    about = f"Year by year{_in(words)}, in the money of that year. Medians, unless stated."

    def course_of(course: ByYear, name: str) -> Sequence[float | None]:
        # In the median year a sponsor pays nothing, however much it stands to pay.
        return course.fans[name]["p95" if name == "sponsor" else "median"]

    shown = [name for name in _IN_MONEY if any(any(course_of(c, name)) for c in courses.values())]

    def panel(title: str, series: Mapping[str, Any], first: int) -> Panel:
        longest = max(map(len, series.values()))
        years = range(first_year + first, first_year + longest)
        chart = lines(years, {name: own[first:] for name, own in series.items()}, "")
        return Panel(title, about, _billions(chart))

    if len(courses) > 1:
        for name in shown:
            medians = {fund: course_of(course, name) for fund, course in courses.items()}
            yield panel(_IN_MONEY[name], medians, int(name not in ("assets", "liabilities")))
        return
    (course,) = courses.values()
    stocks, flows = (
        {_IN_MONEY[name]: course_of(course, name) for name in names}
        for names in (shown[:2], shown[2:])
    )
    yield panel("Assets and liabilities", stocks, 0)
    if flows:
        yield panel("Money in and out", flows, 1)


def fans(courses: Mapping[str, ByYear], series: str, first_year: int) -> Chart:
    """Draw each fund's median, with a band that holds nine paths in ten."""
    traces: list[Chart] = []
    for (name, course), colour in zip(courses.items(), itertools.cycle(COLOURS), strict=False):
        fan: Any = course.fans[series]
        years = list(range(first_year, first_year + len(fan["median"])))
        group = {"legendgroup": plain_text(name)}
        if len(courses) <= _MOST_BANDS:
            shade = faint(colour, 0.1)
            traces.append(band(years, fan["p05"], fan["p95"], shade, showlegend=False, **group))
        else:  # many bands would blend into one
            style = {"color": colour, "width": 1, "dash": "dot"}
            edge = {"x": years, "mode": "lines", "line": style, "showlegend": False} | group
            traces += [edge | {"y": fan[level], "hoverinfo": "skip"} for level in ("p05", "p95")]
        line = {"x": years, "y": fan["median"], "mode": "lines", "line": {"color": colour}}
        traces.append(line | group | {"name": plain_text(name)})
    return plot(traces, ".0%")


def both_funding_ratios(courses: Mapping[str, ByYear], first_year: int) -> Iterator[Panel]:
    """Draw the funding ratio at market rates, of the funds that have a supervisor's curve."""
    own = {name: course for name, course in courses.items() if AT_MARKET in course.fans}
    if own:
        caption = "The other charts are on the supervisor's curve. Nine paths in ten lie within."
        yield Panel("Funding ratio at market rates", caption, fans(own, AT_MARKET, first_year))


def chances_below(courses: Mapping[str, ByYear], first_year: int) -> Panel:
    """Draw the chance of a low funding ratio in each year, with a slider for how low."""

    def chances(percent: int) -> dict[str, list[float]]:
        return {
            name: [
                round(own.chance_below(year, percent).value, 5) for year in range(len(own.below))
            ]
            for name, own in courses.items()
        }

    steps = [
        {"label": f"{level}%", "method": "restyle", "args": ["y", list(chances(level).values())]}
        for level in _LEVELS_TO_CHOOSE
    ]
    slider = {
        "steps": steps,
        "active": _LEVELS_TO_CHOOSE.index(100),
        "currentvalue": {"prefix": "Below "},
        "pad": {"t": 30},
    }
    years = range(first_year, first_year + max(len(own.below) for own in courses.values()))
    layout = {
        "sliders": [slider],
        "showlegend": len(courses) > 1,
        "yaxis": axis(rangemode="tozero"),
    }
    caption = "At the end of each year. Move the slider to choose the level."
    chart = lines(years, chances(100), ".1~%", **layout)
    return Panel("Chance of a funding ratio below a level", caption, chart, wide=True, height=440)
