"""A study's figures as the cells of a table, for the terminal and the report alike."""

import math
from collections.abc import Iterator, Sequence

from fundsim.core.formatting import money
from fundsim.core.words import Words
from fundsim.reports.investing import TRADING, is_of_rebalancing
from fundsim.reports.naming import keys_of, names
from fundsim.reports.survival import CUT, LOWEST, has_collateral
from fundsim.results.metrics import CUTS, REAL_PENSIONS
from fundsim.results.statistics import Z_95, Estimate, is_noise
from fundsim.results.study import Study, Variant

HEADLINE = ("bonus_median", "negative_surplus_share", "budget_violation_share")
_WITHOUT_A_BONUS = ("real_pension_median", "negative_surplus_chance", "funding_ratio_p05")
WHO_PAYS = ("cut_chance", "real_surplus_median", "market_unit_share", "drawdown_p95")
"""What a higher bonus may be paid for with."""
ABOUT_DIFFERENCES = (
    "Differences are from the first row, each with its 95% margin. A difference of percentages is "
    "in points, and ≈ marks one that is within noise."
)
ABOUT_MATCHING = (
    "A negative price is a gain. Only that one measure of risk is matched, so a variant may still "
    "be riskier by another."
)
_ABOUT_PENSIONS = "Purchasing power and cuts are those of a pension that is in payment throughout."
_ABOUT_TRADING = (
    "Trading counts purchases and sales alike, and includes those made for money that comes in or "
    "goes out."
)
PRICE_HEADINGS = (
    "Median bonus given up, basis points a year",
    "Bad-case bonus given up, basis points a year",
    "Pension given up",
)


def tables_of(study: Study, words: Words) -> list[tuple[str, ...]]:
    """Name the metrics of each table on the first screen.

    One that is zero throughout has no column.
    """
    known = [name for name in WHO_PAYS if name in study[0].metrics]  # fundsim 0.1 saved fewer
    shown = tuple(name for name in known if any(v.metrics[name].value for v in study.variants))
    trading = [TRADING] if is_of_rebalancing(study) else []
    if study.is_of_contracts:
        sponsors = "sponsor_cost", "sponsor_cost_p95", "sponsor_worst_year_p95"
        others = (CUT, "stop_chance", "reserve_dry_chance", *sponsors, "funding_ratio_p05")
        in_all = all("funding_ratio_p05" in each.headline for each in study.variants)
        extra = [name for name in others if name in study.own_metrics]
        if in_all:
            extra.append("funding_ratio_p05")
        return [REAL_PENSIONS, CUTS, *_in_threes(extra), *trading]
    if has_collateral(study):
        has_bonus = any(variant.metrics["bonus_mean"].value for variant in study.variants)
        if not has_bonus:
            return [(CUT, LOWEST, "funding_ratio_median")]
        costs = "forced_sale_cost", "buffer_cost", "borrowing_cost"
        return [(CUT, "lowest_hedged_share_p05", "largest_call_p95"), costs, *trading, HEADLINE]
    main: tuple[str, ...] = HEADLINE if "bonus" not in words.terms else _WITHOUT_A_BONUS
    if keys_of(study[0]).get("risk_manager.risk.rule") == "fully-invested":  # it has no budget
        main = tuple(name for name in main if name != "budget_violation_share")
    asked = tuple(name for name in words.figures if name in study.own_metrics)
    own = list(dict.fromkeys((*asked, *study.own_metrics)))
    tables = [main, *trading, *_in_threes(own)]
    return [*tables, shown] if shown else tables


def _in_threes(metrics: Sequence[str]) -> list[tuple[str, ...]]:
    return [tuple(metrics[first : first + 3]) for first in range(0, len(metrics), 3)]


def about_who_pays(study: Study, tables: Sequence[Sequence[str]]) -> str:
    sentences = [_ABOUT_TRADING] if is_of_rebalancing(study) else []
    if study.is_of_contracts:
        return " ".join([_ABOUT_PENSIONS, *sentences])
    shown = tables[-1]
    if "cut_chance" in study[0].metrics and not any(
        v.metrics["cut_chance"].value for v in study.variants
    ):
        while_open = " while the fund is open" if "stop_chance" in study.own_metrics else ""
        which = "guaranteed " if "market_unit_share" in shown else ""
        sentences.append(f"No variant ever cuts {which}pensions{while_open}.")
    if "market_unit_share" in shown:
        sentences.append("Members bear the risk of market units themselves.")
    if "drawdown_p95" in shown:
        sentences.append(
            "A drawdown is a fall in the funding ratio, apart from bonuses. It shows the market "
            "risk that the shared surplus bears."
        )
    return " ".join(sentences)


def with_margin(estimate: Estimate, scale: float = 1, digits: int = 2, sign: str = "") -> str:
    """Show a figure ± its 95% margin, with more digits if the margin would otherwise vanish."""
    value = scale * estimate.value
    margin = scale * Z_95 * (estimate.se or 0)
    if margin:
        digits = min(max(digits, -math.floor(math.log10(margin))), digits + 2)
    return f"{value:{sign}z,.{digits}f}" + (f" ± {margin:,.{digits}f}" if margin else "")


def in_percent(gap: Estimate) -> str:
    return with_margin(gap, 100, 1, "+").replace(" ±", "% ±") + "%"


def in_money(estimate: Estimate) -> str:
    if 10 <= (estimate.margin or 0) < 1e6 and abs(estimate.value) < 1e6:  # decimals would be noise
        return f"{estimate.value:z,.0f} ± {estimate.margin:,.0f}"
    return money(estimate.value) + (f" ± {money(estimate.margin)}" if estimate.margin else "")


def difference(study: Study, variant: Variant, name: str) -> str:
    """Show a variant's difference from the baseline in one metric.

    It is in percentage points where the metric is a percentage. ≈ marks one within noise.
    """
    gap = variant.differences.get(name)
    form = study.definitions[name].form
    if gap is None or variant is study.variants[0]:
        return ""
    if not gap.value and not gap.se:
        return "same"
    if form == "money":
        text = ("+" if gap.value > 0 else "") + money(gap.value)
        text += f" ± {money(gap.margin)}" if gap.margin else ""
    else:
        text = with_margin(gap, 100 if form.endswith("%") else 1, int(form[-2]), "+")
    return f"{text} ≈" if is_noise(gap) else text


def cell(study: Study, variant: Variant, name: str) -> str:
    if name not in variant.metrics:
        return "n/a"
    gap = difference(study, variant, name)
    figure = study.definitions[name].show(variant.metrics[name].value)
    return f"{figure:>6} ({gap})" if gap else f"{figure:>6}"


def noise_remarks(study: Study, metrics: Sequence[str]) -> Iterator[str]:
    """Say for each metric how many paths would settle the differences that are within noise."""
    for metric in metrics:
        needed = {}
        for name, variant in zip(names(study), study.variants, strict=True):
            if metric not in variant.differences:
                continue
            paths = study.interval(variant.name, metric).paths_to_settle
            if paths:
                needed[name] = paths
        if not needed:
            continue
        label = study.definitions[metric].label
        nearest = min(needed, key=needed.__getitem__)
        if needed[nearest] >= 1e8:
            yield f"≈ {label}: what is within noise is negligible."
        else:
            others = " The other differences need at least as many." if len(needed) > 1 else ""
            yield (
                f"≈ {label}: about {needed[nearest]:,} paths would settle the difference for "
                f'"{nearest}".{others}'
            )


def price_cells(variant: Variant) -> tuple[str, str, str, str]:
    """Give the level of the risk key, and then the cells under `PRICE_HEADINGS`."""
    price = variant.price
    if not price:
        return "cannot be matched", "", "", ""
    bad_case = price.bad_case_basis_points
    return (
        with_margin(price.risk_level),
        with_margin(price.bonus_basis_points, digits=1),
        with_margin(bad_case, digits=1) if bad_case else "n/a",
        with_margin(price.pension_share, 100, 1) + " %",
    )
