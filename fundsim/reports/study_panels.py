"""Which charts a study has figures for."""

from collections.abc import Iterator
from typing import NamedTuple

from fundsim.reports import study_cells as layout
from fundsim.reports import study_charts as draw
from fundsim.reports.charts import Chart
from fundsim.reports.cohort_charts import winners, winners_by_group
from fundsim.reports.findings import pension_priced
from fundsim.reports.frontier import FRONTIER_TITLE, about_frontier, frontier_chart
from fundsim.reports.generations import risk_aversions
from fundsim.reports.investing import TRADING, is_of_rebalancing
from fundsim.reports.naming import name_of
from fundsim.reports.survival import CUT, about_survival, has_collateral, survival_grid
from fundsim.results.analysis import Panel
from fundsim.results.cohort_outcomes import ABOUT_MONEYS_WORTH
from fundsim.results.metrics import CUTS, REAL_PENSIONS
from fundsim.results.study import WEIGHTS, Study, Variant
from fundsim.results.welfare import FIGURE

_DIFFERENCES = (*layout.HEADLINE, "bonus_p05", "drawdown_median", "turnover")
_BY_COHORT = {
    "real_first_pension_median": "First pension, median",
    "real_first_pension_p05": "First pension, bad case (1 in 20)",
    "replacement_rate_median": "First pension over final pay, median",
    "moneys_worth_median": "Money's worth, median",
    "return_median": "Internal rate of return, median",
    "net_to_surplus_mean": "Paid to the surplus, net, per member",
}


class StudyPanel(NamedTuple):
    """A chart of a study, with the section of the report that it goes in."""

    section: str
    title: str
    caption: str
    chart: Chart
    height: int = 370
    wide: bool = False

    @property
    def panel(self) -> Panel:
        return Panel(self.title, self.caption, self.chart, self.wide, self.height)


def _by_group_title(variant: Variant) -> str:
    return f'First pension by group under "{name_of(variant)}", median'


def _lifetime_title(aversion: float) -> str:
    return f"Certainty-equivalent pension, at a risk aversion of {aversion:g}"


def study_panels(study: Study) -> Iterator[StudyPanel]:
    """Yield every chart that a study has figures for."""
    if optimum := study.optimum:
        drawn = [optimum.objective, "feasible"]
        if frontier := optimum.frontier:
            drawn += [WEIGHTS, frontier.risk]
            about = about_frontier(study, optimum, frontier)
            curve = frontier_chart(study, optimum, frontier)
            yield StudyPanel("search", FRONTIER_TITLE, about, curve, 480, wide=True)
        for key in optimum.trials[0]:
            if key not in drawn:
                title = study.definitions[key].label if key in study.definitions else _setting(key)
                caption = f"Every trial, on the search's own paths (seed {optimum.search_seed})."
                yield StudyPanel("search", title, caption, draw.trials(study, optimum, key))
    if len(study.variants) < 2:
        return
    if grid := survival_grid(study):
        cells = draw.survival(study, grid)
        height = 130 + 50 * len(grid.rows)
        yield StudyPanel(
            "survival", "Where the hedge survives", about_survival(study), cells, height, wide=True
        )
        if study.paths == 1:  # the usual charts would draw lessons from one bet
            return
    rows_high = 70 + 36 * (len(study.variants) - 1)
    is_priced = any(variant.price for variant in study.variants[1:])
    if is_priced:
        bonus = draw.intervals(study, lambda v: getattr(v.price, "bonus_basis_points", None), ",~g")
        pension = draw.intervals(study, lambda v: getattr(v.price, "pension_share", None), ".3~%")
        if not study.is_of_contracts:
            caption = "In basis points a year, with the risk matched to the baseline's."
            yield StudyPanel("price", "Bonus given up", caption, bonus, rows_high)
        share = f"As a share of {pension_priced(study)}."
        yield StudyPanel("price", "Pension given up", share, pension, rows_high)
    lifetime = {f"{FIGURE}{each:g}": _lifetime_title(each) for each in risk_aversions(study)}
    lifetime["net_benefit"] = "Net benefit in market value, per member"
    for variant in study.variants[1:]:
        if by_group := winners_by_group(variant, "real_first_pension_median"):
            yield StudyPanel("cohorts", _by_group_title(variant), "", by_group)
    for figure, title in (_BY_COHORT | lifetime).items():
        is_of_the_surplus = figure == "net_to_surplus_mean" and study.is_of_contracts
        if not is_of_the_surplus and (chart := winners(study, figure)):
            caption = ABOUT_MONEYS_WORTH if "moneys" in figure else ""
            yield StudyPanel("cohorts", title, caption, chart)
    if study.is_of_contracts:  # for most of them, the surplus and its risk budget mean nothing
        trading = TRADING if is_of_rebalancing(study) else ()
        for name in (*REAL_PENSIONS, *CUTS, *trading):
            chart = draw.differences(study, name)
            yield StudyPanel("differences", study.definitions[name].label, "", chart, rows_high)
        return
    if any(variant.cohorts for variant in study.variants):
        solvency = "negative_surplus_share"
        caption = "The fund's side: " + study.definitions[solvency].label.lower() + "."
        yield StudyPanel(
            "cohorts", "Solvency", caption, draw.differences(study, solvency), rows_high
        )
    compared = (CUT, *_DIFFERENCES) if has_collateral(study) else _DIFFERENCES
    for name in compared:
        yield StudyPanel(
            "differences",
            study.definitions[name].label,
            "",
            draw.differences(study, name),
            rows_high,
        )
    if len(study.grid) == 2:
        yield from _heat_maps(study, is_priced)

    caption = "The share of month-ends in each year."
    yield StudyPanel(
        "frontier", "Negative surplus over time", caption, draw.deficits(study), wide=True
    )


def _heat_maps(study: Study, is_priced: bool) -> Iterator[StudyPanel]:
    def price(variant: Variant) -> float | None:
        return variant.price.bonus_basis_points.value if variant.price else None

    def by_metric(name: str) -> Chart:
        is_good = name == "bonus_median"
        return draw.heat_map(
            study, lambda v: v.metrics[name].value, study.definitions[name].form, is_good
        )

    height = 110 + 50 * len(next(iter(study.grid.values())))
    if is_priced:
        title = "Bonus given up with the risk matched, basis points a year"
        yield StudyPanel("grid", title, "", draw.heat_map(study, price, ".0f", good=False), height)
    for name in layout.HEADLINE:
        yield StudyPanel("grid", study.definitions[name].label, "", by_metric(name), height)


def _setting(key: str) -> str:
    """Name a setting that a search has varied."""
    return key.replace("_", " ").replace(".", ": ").capitalize()
