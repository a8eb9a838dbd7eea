"""A study's designs side by side along a frontier, by generation and in market values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from fundsim.core.formatting import money
from fundsim.reports.frontier import about_frontier, frontier_cells
from fundsim.reports.generations import gains, heir_at_wind_up, quoted_generations, risk_aversions
from fundsim.reports.groups import group_tables
from fundsim.reports.naming import name_of, names
from fundsim.reports.study_cells import in_money, in_percent
from fundsim.reports.text_table import TextTable
from fundsim.results.statistics import Estimate
from fundsim.results.study import Study
from fundsim.results.welfare import FIGURE

_IN_MARKET_VALUES = {
    "contributions": "Contributions",
    "sponsor": "A sponsor's extra payments",
    "pensions": "Pensions",
    "tax": "Tax",
    "closing_reserve": "Closing reserve",
    "closing_surplus": "Closing surplus",
    "unexplained_leakage": "Unexplained leakage",
}


def text_tables(study: Study) -> Iterator[TextTable]:
    """Yield the tables of mixes, generations and market values that a study has figures for."""
    yield from frontier_tables(study)
    yield from gain_tables(study)
    yield from group_tables(study)
    yield from _generations(study)
    if study[0].values:
        rows = [
            [title, *(in_money(variant.values[line]) for variant in study.variants)]
            for line, title in _IN_MARKET_VALUES.items()
        ]
        caption = (
            f"Without risk premia, and discounted along each path. {_on_the_surplus(study)} "
            "Leakage should be zero within about twice its margin."
        )
        yield TextTable("Who pays, in market values", caption, ["", *names(study)], rows)


def frontier_tables(study: Study) -> Iterator[TextTable]:
    """Tabulate a few mixes along the frontier, if the study has one."""
    optimum = study.optimum
    if optimum and optimum.frontier:
        caption = about_frontier(study, optimum, optimum.frontier)
        headings, rows = frontier_cells(study, optimum, optimum.frontier)
        yield TextTable("Mixes along the frontier", caption, headings, rows)


def _on_the_surplus(study: Study) -> str:
    """Say who is taken to own what is left at the end."""
    are_wound_up = [bool(heir_at_wind_up(variant.metrics)) for variant in study.variants]
    sentences = []
    if not all(are_wound_up):
        sentences.append("The closing surplus is taken to belong to later generations.")
    if any(are_wound_up):
        sentences.append("A fund that is wound up leaves no surplus.")
    return " ".join(sentences)


def gain_tables(study: Study) -> Iterator[TextTable]:
    """Tabulate what one member of each of a few generations gains by each design."""
    every = ((name_of(variant), gains(study, variant)) for variant in study.variants[1:])
    found = {name: own for name, own in every if own and not own.is_cut_short}
    if not found:
        return
    born = sorted({year for own in found.values() for year in own.equivalents})
    headings = [f"Against {name_of(study[0])}", *(f"Born in {year}" for year in born)]
    caption = (
        "The change in the certainty-equivalent pension, which is the level pension that a member "
        f"with a risk aversion of {next(iter(found.values())).aversion:g} would take instead of "
        "the uncertain one."
    )
    rows = [[name, *_cells(own.equivalents, born, in_percent)] for name, own in found.items()]
    yield TextTable("Who is better off, counting their risk", caption, headings, rows)
    if any(own.market_values for own in found.values()):
        caption = "What one member gains in the market value of pensions, less their cost."
        rows = [[name, *_cells(own.market_values, born, in_money)] for name, own in found.items()]
        yield TextTable("Who gains in market value", caption, headings, rows)


def _cells(
    gaps: Mapping[int, Estimate], born: Sequence[int], show: Callable[[Estimate], str]
) -> list[str]:
    return [show(gaps[year]) if year in gaps else "" for year in born]


def _generations(study: Study) -> Iterator[TextTable]:
    """Tabulate the designs for a few cohorts, if the run covers their whole lives."""
    aversions = risk_aversions(study)
    if not study.start_year:
        return
    columns = {
        "real_first_pension_p05": "First pension, bad case",
        "real_first_pension_median": "First pension, median",
        "real_first_pension_p95": "First pension, good case",
        f"{FIGURE}0": "Pension for life, mean",
        **{f"{FIGURE}{each:g}": f"Certainty equivalent at {each:g}" for each in aversions},
    } | ({"net_benefit": "Net benefit"} if study[0].values else {})
    known: list[dict[tuple[str, int], Any]] = [{} for _ in study.variants]
    for own, variant in zip(known[1:], study.variants[1:], strict=True):
        for row in variant.cohorts:
            key = row["figure"], row["birth_year"]
            own[key] = row["value"]
            known[0][key] = row["baseline"]
    rows = [row for v in study.variants for row in v.cohorts if row["figure"] == f"{FIGURE}0"]
    quoted = quoted_generations({row["birth_year"] for row in rows}, study.start_year)
    if any(row["cut_short"] for row in rows if row["birth_year"] in quoted):
        return
    caption = (
        "For one member. Pensions are yearly, at opening prices. A certainty equivalent is the "
        "level pension that a member with that risk aversion would take instead."
    )
    if study[0].values:
        caption += " Net benefit is the market value of pensions, less all that was paid for them."
    for born in quoted:
        cells = []
        for variant, own in zip(study.variants, known, strict=True):
            amounts = [money(own[name, born]) if (name, born) in own else "" for name in columns]
            cells.append([name_of(variant), *amounts])
        beneath = caption if born == quoted[-1] else ""
        yield TextTable(f"Born in {born}", beneath, ["", *columns.values()], cells)
