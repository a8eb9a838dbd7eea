"""What each group of members gets under a variant, and what it gains against the baseline."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fundsim.results import Estimate
from fundsim.results.bootstrap import Bootstrap, spread_of, spreads_of
from fundsim.results.cohort_outcomes import COMPARED, CohortOutcomes
from fundsim.results.welfare import FIGURE, CertaintyEquivalents, Resampled
from fundsim.studies.market_values import Valuation, group_values
from fundsim.studies.winners import Figures, stacked, with_like_incomes

Row = dict[str, Any]
Who = tuple[int | None, str | None]
"""A year of birth and a group."""


def outcomes_by_group(
    baseline: CohortOutcomes, variant: CohortOutcomes, lone_error: float | None
) -> Iterator[Row]:
    """Yield a row for each figure in `COMPARED`, and each cohort and group of the variant."""
    baseline, variant = with_like_incomes(baseline, variant)
    if not any(key.group for key in variant):
        return
    paths = max(len(values) for fund in (baseline, variant) for values in fund.values())
    bootstrap = Bootstrap(paths)

    def figures(fund: CohortOutcomes, measure: str, level: float | None) -> dict[Who, Resampled]:
        keys = [key for key in fund if key.group and key.measure == measure]
        if not keys:
            return {}
        found = Figures.of(stacked(fund, keys, paths), level, bootstrap)
        pairs = map(Resampled, found.values.tolist(), found.replicates)
        return {(key.born, key.group): pair for key, pair in zip(keys, pairs, strict=True)}

    for name, (measure, level) in COMPARED.items():
        own = figures(variant, measure, level)
        others = own if baseline is variant else figures(baseline, measure, level)
        yield from _rows(name, others, own, has_errors=paths > 1 or lone_error == 0)


def welfare_by_group(
    baseline: CertaintyEquivalents | None, variant: CertaintyEquivalents, has_errors: bool
) -> Iterator[Row]:
    """Yield a row for each certainty equivalent of a cohort's group."""

    def figures(fund: CertaintyEquivalents | None, aversion: float) -> dict[Who, Resampled]:
        every = fund.by_pensioners.items() if fund else ()
        return {(w.born, w.group): each for (own, w), each in every if w.group and own == aversion}

    for aversion in sorted({aversion for aversion, _ in variant.by_pensioners}):
        name = f"{FIGURE}{aversion:g}"
        yield from _rows(name, figures(baseline, aversion), figures(variant, aversion), has_errors)


def values_by_group(baseline: Valuation, variant: Valuation) -> Iterator[Row]:
    """Yield the market values: a member's by year of birth, and a whole group's without one."""
    for row in group_values(variant, baseline):
        own = Estimate(row["value"], row["value_se"])
        gap = None if row["transfer"] is None else Estimate(row["transfer"], row["transfer_se"])
        yield _row(row["figure"], (row["birth_year"], row["group"]), own, gap)


def _rows(
    figure: str, baseline: dict[Who, Resampled], variant: dict[Who, Resampled], has_errors: bool
) -> Iterator[Row]:
    if not variant:
        return
    errors = spreads_of(np.array([each.replicates for each in variant.values()])).tolist()
    for (who, own), se in zip(variant.items(), errors, strict=True):
        gap = None
        if other := baseline.get(who):
            gap_se = spread_of(own.replicates - other.replicates) if has_errors else None
            gap = Estimate(own.value - other.value, gap_se).rounded_against(other.value)
        yield _row(figure, who, Estimate(own.value, se if has_errors else None), gap)


def _row(figure: str, who: Who, own: Estimate, gap: Estimate | None) -> Row:
    return {
        "figure": figure,
        "group": who[1],
        "birth_year": who[0],
        "value": own.value,
        "value_se": own.se,
        "baseline": gap and own.value - gap.value,
        "difference": gap and gap.value,
        "difference_se": gap and gap.se,
    }
