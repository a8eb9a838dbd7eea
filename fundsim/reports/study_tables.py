"""A study's designs side by side along a frontier, by generation and in market values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from fundsim.core.formatting import money, percent
from fundsim.reports.conclusion_of_contracts import left_to_later
from fundsim.reports.document import Table
from fundsim.reports.findings import pension_priced
from fundsim.reports.frontier import about_frontier, frontier_cells
from fundsim.reports.generations import gains, heir_at_wind_up, quoted_generations, risk_aversions
from fundsim.reports.groups import group_tables
from fundsim.reports.naming import name_of, names
from fundsim.reports.ranking import Scales, contracts_differ, subject
from fundsim.reports.study_cells import (
    ABOUT_MATCHING,
    PRICE_HEADINGS,
    cell,
    in_money,
    in_percent,
    price_cells,
)
from fundsim.results.statistics import Estimate
from fundsim.results.study import Study, Variant
from fundsim.results.welfare import FIGURE

_IN_MARKET_VALUES = {
    "opening_assets": "Opening assets",
    "contributions": "Contributions",
    "sponsor": "A sponsor's extra payments",
    "pensions": "Pensions",
    "tax": "Tax",
    "costs": "Costs",
    "closing_reserve": "Pensions still owed at the end",
    "closing_surplus": "Closing surplus",
    "leakage": "In less out",
}


def text_tables(study: Study) -> Iterator[Table]:
    """Yield the tables of mixes, generations and market values that a study has figures for."""
    yield from frontier_tables(study)
    yield from _contracts(study)
    yield from gain_tables(study)
    yield from group_tables(study)
    yield from _generations(study)
    if study[0].values:
        rows = [
            [title, *(in_money(variant.values[line]) for variant in study.variants)]
            for line, title in _IN_MARKET_VALUES.items()
            if any(variant.values[line].value for variant in study.variants)
        ]
        caption = (
            "The rows above the pensions come in, and the others go out or are left. All are "
            f"valued without risk premia, and discounted along each path. "
            f"{_on_the_surplus(study)} In less out is noise, apart from the little that a taxed "
            "hedge gains or loses."
        )
        yield Table("Who pays, in market values", caption, ["", *names(study)], rows)


def _contracts(study: Study) -> Iterator[Table]:
    """Tabulate different contracts as they are designed, and on one strategy."""
    if not contracts_differ(study):
        return
    metrics = [*Scales.of(study), "sponsor_cost"]
    metrics = [name for name in metrics if any(name in each.metrics for each in study.variants)]
    is_valued = bool(study[0].values)
    later = "Left to later generations" if is_valued else "Surplus at the end, real, median"
    headings = ["", *(study.definitions[name].label for name in metrics), later]

    def rows(variants: Sequence[Variant]) -> list[list[str]]:
        own = attrs.evolve(study, variants=variants)
        return [
            [
                name,
                *(cell(own, variant, metric).strip() for metric in metrics),
                in_money(left_to_later(variant) or variant.metrics["real_surplus_median"]),
            ]
            for name, variant in zip(names(study), variants, strict=True)
        ]

    caption = "In brackets is the difference from the first row."
    if is_valued:
        caption += (
            " Later generations get the closing surplus, and what those who have yet to join gain "
            "or lose. That is in market value."
        )
    yield Table("Each contract as it is designed", caption, headings, rows(study.variants))
    if alike := study.alike:
        caption = (
            f"Every contract holds {percent(alike.share)} of its assets in the portfolio, which is "
            f"about what the baseline opens with, and hedges {percent(alike.hedge_ratio)}. Any "
            "protection by age, and any return that the actuary expects, follow that."
        )
        yield Table("On like investment and hedging", caption, headings, rows(alike.variants))


def price_table(study: Study) -> Iterator[Table]:
    if not (study.pricing and any(variant.price for variant in study.variants[1:])):
        return
    pairs = zip(names(study), map(price_cells, study.variants), strict=True)
    is_a_scale = study.pricing["risk_key"] == "risk_manager.scale"
    level = "Risk taken, over what its own rule asks for" if is_a_scale else "Level of risk"
    columns = [0, 3] if study.is_of_contracts else range(4)
    headings = ["Variant", *([level, *PRICE_HEADINGS][place] for place in columns)]
    rows = [[name, *(cells[place] for place in columns)] for name, cells in pairs]
    caption = (
        "Each variant takes more or less risk, until "
        f"{subject(study, study.pricing['risk_metric'])} is the baseline's. The last column is a "
        f"share of {pension_priced(study)}. {ABOUT_MATCHING}"
    )
    yield Table("", caption, headings, rows)


def frontier_tables(study: Study) -> Iterator[Table]:
    """Tabulate a few mixes along the frontier, if the study has one."""
    optimum = study.optimum
    if optimum and optimum.frontier:
        caption = about_frontier(study, optimum, optimum.frontier)
        headings, rows = frontier_cells(study, optimum, optimum.frontier)
        yield Table("Mixes along the frontier", caption, headings, rows)


def _on_the_surplus(study: Study) -> str:
    """Say who is taken to own what is left at the end."""
    are_wound_up = [bool(heir_at_wind_up(variant.metrics)) for variant in study.variants]
    sentences = []
    if not all(are_wound_up):
        sentences.append("The closing surplus is taken to belong to later generations.")
    if any(are_wound_up):
        sentences.append("A fund that is wound up leaves no surplus.")
    return " ".join(sentences)


def gain_tables(study: Study) -> Iterator[Table]:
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
    yield Table("Who is better off, counting their risk", caption, headings, rows)
    if any(own.market_values for own in found.values()):
        caption = "What one member gains in the market value of pensions, less their cost."
        rows = [[name, *_cells(own.market_values, born, in_money)] for name, own in found.items()]
        yield Table("Who gains in market value", caption, headings, rows)


def _cells(
    gaps: Mapping[int, Estimate], born: Sequence[int], show: Callable[[Estimate], str]
) -> list[str]:
    return [show(gaps[year]) if year in gaps else "" for year in born]


def _generations(study: Study) -> Iterator[Table]:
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
        yield Table(f"Born in {born}", beneath, ["", *columns.values()], cells)
