"""A study's figures as the cells of a table, for the terminal and the report alike."""

import math
from collections.abc import Iterator, Sequence

from fundsim.results.metrics import METRICS
from fundsim.results.statistics import Z_95, Estimate
from fundsim.results.study import Study, Variant, show_value

HEADLINE = ("bonus_median", "negative_surplus_share", "budget_violation_share")


def labels(study: Study) -> tuple[str, list[str]]:
    """A heading, and a short name for each variant."""
    short = [", ".join(map(show_value, variant.changes.values())) for variant in study.variants]
    if study.grid and len(set(short)) == len(short):
        return ", ".join(study.grid), short
    return "Variant", [variant.name for variant in study.variants]


def with_margin(estimate: Estimate, scale: float = 1, digits: int = 2, sign: str = "") -> str:
    """A figure ± its 95% margin, with more digits if the margin would otherwise vanish."""
    value, margin = scale * estimate.value, scale * Z_95 * (estimate.se or 0)
    if margin:
        digits = min(max(digits, -math.floor(math.log10(margin))), digits + 2)
    return f"{value:{sign},.{digits}f}" + (f" ± {margin:,.{digits}f}" if margin else "")


def difference(study: Study, variant: Variant, name: str) -> str:
    """In percentage points where the metric is a percentage. ≈ marks one within noise."""
    gap, form = variant.differences.get(name), METRICS[name].form
    if gap is None or variant is study.variants[0]:
        return ""
    if not gap.value and not gap.se:
        return "same"
    text = with_margin(gap, 100 if form.endswith("%") else 1, int(form[-2]), "+")
    return f"{text} ≈" if study.interval(variant.name, name).within_noise else text


def cell(study: Study, variant: Variant, name: str) -> str:
    if name not in variant.metrics:
        return "n/a"
    gap = difference(study, variant, name)
    return f"{METRICS[name].show(variant.metrics[name].value):>6}" + (f" ({gap})" if gap else "")


def noise_remarks(study: Study, names: Sequence[str]) -> Iterator[str]:
    for label, variant in zip(labels(study)[1], study.variants, strict=True):
        for name in names:
            if name in variant.differences and (
                paths := study.interval(variant.name, name).paths_to_settle
            ):
                cure = (
                    f"About {paths:,} paths would settle it" if paths < 1e8 else "It is negligible"
                )
                yield f"≈ {label}: the difference in {name} is within noise. {cure}."


def price_cells(variant: Variant) -> tuple[str, str, str]:
    if not (price := variant.price):
        return "not found", "", ""
    return (
        with_margin(price.risk_level),
        with_margin(price.bonus_basis_points, digits=1),
        with_margin(price.pension_share, 100, 1) + " %",
    )
