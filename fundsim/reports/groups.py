"""What each group of members gets, and who pays whom."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fundsim.core.formatting import in_a_sentence
from fundsim.reports.document import Table
from fundsim.reports.generations import quoted_generations, relative_gap, risk_aversions
from fundsim.reports.naming import name_of
from fundsim.reports.study_cells import in_money, in_percent
from fundsim.results import Metric, Result
from fundsim.results.cohort_outcomes import MEASURES
from fundsim.results.statistics import Estimate
from fundsim.results.study import Study, Variant
from fundsim.results.welfare import FIGURE

if TYPE_CHECKING:
    import polars as pl

ABOUT_THE_TARIFF = (
    "A group gains by the tariff where its pensions are worth more than their price, on its own "
    "mortality and the day's interest rates. It loses where they are worth less."
)
_OF_A_COHORT = {
    "real_first_pension": "median",
    "real_first_income": "median",
    "lump_sum": "median",
    "replacement_rate": "median",
    "moneys_worth": "median",
    "tariff_gain": "mean",
    "tariff_gain_share": "mean",
}
_NOTABLE = 0.0005  # a gain by the tariff that does not round to nothing
_MOST_NAMED = 4


def cohort_by_group(groups: "pl.DataFrame", born: int) -> Table:
    """Set one cohort's groups side by side, from a run's table of groups."""
    own = groups.filter(birth_year=born)
    names = own["group"].unique(maintain_order=True).to_list()
    rows = []
    for measure, level in _OF_A_COHORT.items():
        label, form = MEASURES[measure]
        metric = Metric(label, measure, form=form)
        cells = {
            row["group"]: _with_margin(metric, Estimate(row[level], row[f"{level}_se"]))
            for row in own.filter(measure=measure).to_dicts()
        }
        if cells:
            rows.append([label, *(cells.get(name, "") for name in names)])
    caption = (
        f"For one member, in the median case. Gains by the tariff are means. {ABOUT_THE_TARIFF}"
    )
    return Table(f"Born in {born}, by group", caption, ["", *names], rows)


def _with_margin(metric: Metric, estimate: Estimate) -> str:
    margin = f" {metric.show_margin(estimate)}" if estimate.se else ""
    return metric.show(estimate.value) + margin


def tables_of_a_run(result: Result) -> Iterator[Table]:
    """Tabulate a run's groups and its conversion into capitals, if it has them."""
    if result.groups is not None and len(result.groups):
        retirees = result.groups.filter(measure="real_first_pension")
        years = (retirees if len(retirees) else result.groups)["birth_year"].to_list()
        most = max(map(years.count, set(years)))
        born = [year for year in set(years) if years.count(year) == most]  # with all its groups
        quoted = quoted_generations(born, result.scenario["run"]["start"].year)
        yield cohort_by_group(result.groups, quoted[-1])
    if table := _conversion(result.cohorts):
        yield table


def _conversion(cohorts: "pl.DataFrame") -> Table | None:
    def by_age(measure: str) -> dict[int, float]:
        return {row["age"]: row["median"] for row in cohorts.filter(measure=measure).to_dicts()}

    before = by_age("rights_before_conversion")
    after = by_age("capital_after_conversion")
    compensation = by_age("compensation")
    if not before:
        return None
    ages = [age for age in sorted(before) if age % 5 == 0 and age <= 100] or sorted(before)
    rows = [
        [
            str(age),
            f"{before[age]:,.0f}",
            f"{after[age]:,.0f}",
            f"{after[age] / before[age] - 1:+z.1%}" if before[age] else "",
            *([f"{compensation[age]:,.0f}"] if compensation else []),
        ]
        for age in ages
    ]
    headings = ["Age", "Rights before", "Capital after", "Change"]
    if compensation:
        headings.append("Of that, compensation")
    caption = (
        "For the average member of each age, in the median case and in the money of that day. "
        "Rights are at their market value, without the surplus that the conversion shares out."
    )
    return Table("The conversion into capitals", caption, headings, rows)


def _size(gain: Estimate) -> Estimate:
    return Estimate(abs(gain.value), gain.se)


def _quoted_cohort(study: Study) -> int | None:
    """Choose the youngest of the quoted cohorts whose groups all retire within the run."""
    rows = [row for each in study.variants for row in each.groups if row["birth_year"]]
    groups = {row["group"] for row in rows}
    retirees: dict[int, set[str]] = {}
    for row in rows:
        if row["figure"] == "real_first_pension_median":
            retirees.setdefault(row["birth_year"], set()).add(row["group"])
    born = [year for year, own in retirees.items() if own == groups] or list(retirees)
    quoted = quoted_generations(born or [row["birth_year"] for row in rows], study.start_year or 0)
    return quoted[-1] if quoted else None


def _rows_of(variant: Variant, figure: str, born: int | None) -> dict[str, Mapping[str, Any]]:
    return {
        row["group"]: row
        for row in variant.groups
        if (row["figure"], row["birth_year"]) == (figure, born)
    }


def _first_pension(variant: Variant) -> str:
    has_partners = any(row["figure"] == "real_first_income_median" for row in variant.groups)
    return "real_first_income_median" if has_partners else "real_first_pension_median"


def group_tables(study: Study) -> Iterator[Table]:
    """Tabulate what one cohort's groups get under each variant."""
    born = _quoted_cohort(study)
    if born is None:
        return
    columns = {
        "real_first_pension_median": "First pension, median",
        "real_first_income_median": "With a partner's pension",
        "tariff_gain_share_mean": "Gained by the tariff",
        "net_benefit": "Net benefit in market value",
    }
    if aversions := risk_aversions(study):
        aversion = aversions[len(aversions) // 2]
        columns[f"{FIGURE}{aversion:g}"] = "Certainty-equivalent pension"
    cells: dict[str, dict[str, str]] = {}
    for variant in study.variants:
        for figure in columns:
            for group, row in _rows_of(variant, figure, born).items():
                if not (row["cut_short"] or variant.uncounted):
                    own = cells.setdefault(f"{name_of(variant)}: {group}", {})
                    own[figure] = _cell(figure, row, is_baseline=variant is study[0])
    shown = [figure for figure in columns if any(figure in own for own in cells.values())]
    caption = (
        "For one member. Pensions are yearly, at opening prices. In brackets is the difference "
        f"from the same group under {name_of(study[0])}. {ABOUT_THE_TARIFF}"
    )
    rows = [[name, *(own.get(figure, "") for figure in shown)] for name, own in cells.items()]
    if rows:
        yield Table(
            f"Born in {born}, by group", caption, ["", *map(columns.__getitem__, shown)], rows
        )


def _cell(figure: str, row: Mapping[str, Any], *, is_baseline: bool) -> str:
    own = Estimate(row["value"], row["value_se"])
    if figure == "tariff_gain_share_mean":
        return in_percent(own)
    if is_baseline or row["difference"] is None:
        return in_money(own) if figure == "net_benefit" else f"{own.value:,.0f}"
    if figure == "net_benefit":
        gap = Estimate(row["difference"], row["difference_se"])
        return f"{own.value:z,.0f} ({'+' if gap.value > 0 else ''}{in_money(gap)})"
    change = f" ({in_percent(relative_gap(row))})" if row["baseline"] else ""
    return f"{own.value:,.0f}{change}"


def on_the_tariff(study: Study, variant: Variant) -> Iterator[str]:
    """Say which groups pay for which by a variant's tariff, if any clearly does."""
    born = _quoted_cohort(study)
    rows = _rows_of(variant, "tariff_gain_share_mean", born)
    gains = {group: Estimate(row["value"], row["value_se"]) for group, row in rows.items()}
    if len(gains) < 2:
        return
    ranked = sorted(gains, key=lambda group: gains[group].value)
    least, most = gains[ranked[0]], gains[ranked[-1]]
    if most.value - least.value > _NOTABLE:
        yield (
            f'Under "{name_of(variant)}", the pensions that those born in {born} buy are worth '
            f'{_against_the_price(least)} to the group "{ranked[0]}", and '
            f'{_against_the_price(most)} to "{ranked[-1]}".'
        )


def _against_the_price(gain: Estimate) -> str:
    size = in_percent(_size(gain)).removeprefix("+")
    return f"{size} {'more' if gain.value > 0 else 'less'} than their price"


def which_groups_gain(study: Study, variant: Variant) -> Iterator[str]:
    """Say how each group's first pension changes, where they do not all fare alike."""
    born = _quoted_cohort(study)
    rows = _rows_of(variant, _first_pension(variant), born)
    gaps = {group: relative_gap(row) for group, row in rows.items() if row["baseline"]}
    if len(gaps) < 2 or len({round(gap.value, 3) for gap in gaps.values()}) == 1:
        return
    ranked: Sequence[str] = sorted(gaps, key=lambda group: -gaps[group].value)
    if len(ranked) > _MOST_NAMED:
        ranked = ranked[0], ranked[-1]
    parts = [f'{in_percent(gaps[group])} for "{group}"' for group in ranked]
    yield (
        f'Under "{name_of(variant)}", the median first pension of those born in {born} changes by '
        f"{in_a_sentence(parts)}."
    )
