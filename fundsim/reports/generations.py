"""Which generations gain by a design, over their whole lives."""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from fundsim.core.formatting import in_a_sentence
from fundsim.results.metrics import WIND_UP_METRICS
from fundsim.results.statistics import Estimate, is_noise
from fundsim.results.study import Study, Variant
from fundsim.results.welfare import FIGURE, WELFARE

_QUOTED_AGES = (65, 45, 25)


class Gains(NamedTuple):
    """What one member gains against the baseline, for a few years of birth."""

    aversion: float
    is_cut_short: bool
    equivalents: dict[int, Estimate]
    """As a share of the baseline's certainty-equivalent pension."""
    market_values: dict[int, Estimate]


def quoted_generations(born: Collection[int], start_year: int) -> list[int]:
    """Choose round years for those who retire at the opening, are in mid-career, and are young."""
    wanted = _round_years(start_year)
    return sorted({min(born, key=lambda year: abs(year - each)) for each in wanted}) if born else []


def _round_years(start_year: int) -> list[int]:
    return [(start_year - age) // 10 * 10 for age in _QUOTED_AGES]


def heir_at_wind_up(metrics: Collection[str]) -> str | None:
    """Tell from a fund's metrics who gets its last surplus, or `None` if it is not wound up."""
    for heir, own in WIND_UP_METRICS.items():
        if any(name in metrics for name in own):
            return heir
    return None


def run_for_whole_lives(
    born: Collection[int], start_year: int, maximum_age: int, may_wind_up: bool
) -> str:
    """Name the run that outlasts the quoted generations, as the subject of a sentence.

    It is said in years, since every command and the workbench can set those.
    """
    # A longer run has younger cohorts, and may then quote one that is nearer to a round year.
    youngest = max(*born, *_round_years(start_year))
    run = f"run of {youngest + maximum_age - start_year} years"
    return f"Unless the fund is wound up first, a {run}" if may_wind_up else f"A {run}"


def risk_aversions(study: Study) -> list[float]:
    figures = {row["figure"] for variant in study.variants for row in variant.cohorts}
    found = {float(name.removeprefix(FIGURE)) for name in figures if name.startswith(FIGURE)}
    return sorted(found - {0})


def relative_gap(row: Mapping[str, Any]) -> Estimate:
    """Give the difference in a row of a variant's `cohorts` as a share of the baseline."""
    se = row["difference_se"]
    return Estimate(row["difference"] / row["baseline"], se and se / row["baseline"])


def relative_gaps(variant: Variant, figure: str) -> dict[int, Estimate]:
    """Give a figure's differences as shares of the baseline, by year of birth."""
    return {
        row["birth_year"]: relative_gap(row)
        for row in variant.cohorts
        if row["figure"] == figure and row["baseline"]
    }


def gains(study: Study, variant: Variant) -> Gains | None:
    """Give what a few generations gain by a variant, at the study's middle risk aversion."""
    aversions = risk_aversions(study)
    if not (aversions and study.start_year) or WELFARE not in variant.differences:
        return None
    if not (variant.values or variant.differences[WELFARE].value):
        return None
    aversion = aversions[len(aversions) // 2]
    rows = {(row["figure"], row["birth_year"]): row for row in variant.cohorts}
    figure = f"{FIGURE}{aversion:g}"
    gaps = relative_gaps(variant, figure)
    born = quoted_generations(gaps, study.start_year)
    if not born:
        return None
    valued = {year: rows["net_benefit", year] for year in born if ("net_benefit", year) in rows}
    return Gains(
        aversion,
        any(rows[figure, year]["cut_short"] for year in born),
        {year: gaps[year] for year in born},
        {year: Estimate(row["difference"], row["difference_se"]) for year, row in valued.items()},
    )


def who_gains(study: Study, variant: Variant) -> Iterator[str]:
    """Say which generations are better off by a variant, counting their risk.

    Whole lives are judged only for cohorts that have died within the run.
    """
    found = gains(study, variant)
    if not found:
        return
    if found.is_cut_short:
        yield _on_lives_cut_short(variant, found.equivalents, study.start_year or 0)
        return
    groups: dict[str, list[str]] = {}
    for year, gap in found.equivalents.items():
        outcome = "better off" if gap.value > 0 else "worse off"
        if is_noise(gap):
            outcome = "not clearly better or worse off"
        groups.setdefault(outcome, []).append(str(year))
    parts = [
        f"{outcome} if born in {in_a_sentence(born, 'or')}" for outcome, born in groups.items()
    ]
    members = "members, on average over their groups," if variant.groups else "members"
    yield (
        f"Counting their risk, if they dislike it {_how_much(found.aversion)}, {members} are "
        f"{', and '.join(parts)}."
    )


def _how_much(aversion: float) -> str:
    degree = "a little" if aversion < 3 else "moderately" if aversion < 8 else "strongly"
    return f"{degree} (a risk aversion of {aversion:g})"


def _on_lives_cut_short(variant: Variant, born: Collection[int], start_year: int) -> str:
    question = "who is better off for their risk"
    if heir_at_wind_up(variant.metrics):
        return f"The wind-up cuts lives short, so the study cannot show {question}."
    tables = tomllib.loads(variant.scenario_toml)
    maximum_age = tables["members"]["maximum_age"]
    longer = run_for_whole_lives(born, start_year, maximum_age, "wind_up" in tables)
    longer = longer[0].lower() + longer[1:]
    return f"The study ends before these members' lives do, and {longer} would show {question}."
