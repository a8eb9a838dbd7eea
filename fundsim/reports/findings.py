"""What a study shows beyond its conclusion and its tables: who gains, and who bears the risk."""

from collections.abc import Iterator, Sequence

from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.words import Words
from fundsim.reports.document import Points
from fundsim.reports.generations import relative_gaps, who_gains
from fundsim.reports.groups import which_groups_gain
from fundsim.reports.naming import keys_of, name_of
from fundsim.reports.study_cells import in_percent
from fundsim.results.statistics import Estimate, is_noise
from fundsim.results.study import Study, Variant
from fundsim.results.welfare import PENSION_RISK, WELFARE

_MOST_NAMED = 4
_MOST_VARIANTS = 12
_SAME_ASSETS = 1e-6


def unlike_starts(study: Study, words: Words) -> Iterator[str]:
    """Say what makes the variants hard to compare: other assets, or another horizon."""
    assets = {name_of(each): each.opening_assets for each in study.variants if each.opening_assets}
    if assets and max(assets.values()) > (1 + _SAME_ASSETS) * min(assets.values()):
        baseline, *others = assets
        unlike = [
            name for name in others if abs(assets[name] / assets[baseline] - 1) > _SAME_ASSETS
        ]
        if len(unlike) > _MOST_NAMED:
            unlike = [min(unlike, key=assets.__getitem__), max(unlike, key=assets.__getitem__)]
        amounts = [f'{words.money(assets[name])} for "{name}"' for name in (baseline, *unlike)]
        text = f"The variants open with different assets: {in_a_sentence(amounts)}"
        if not any("fund.assets" in keys_of(each) for each in study.variants):
            text += ", since one that owes more is also given more at the same funding ratio"
        yield f"{text}."
    if len({variant.years for variant in study.variants}) > 1:
        yield (
            "The variants run for different numbers of years, and each one's figures are for its "
            "own last year."
        )


def winners_and_losers(study: Study) -> list[Points]:
    """Give a list for each variant of which there is anything to say."""
    if study[0].uncounted:
        return []
    every = [
        Points(name_of(each), list(_against_baseline(study, each)))
        for each in study.variants[1:_MOST_VARIANTS]
        if not each.uncounted
    ]
    if len(every) > 1 and all(each.points == every[0].points for each in every):
        every = [Points("Every variant", every[0].points)]
    return [each for each in every if each.points]


def _against_baseline(study: Study, variant: Variant) -> Iterator[str]:
    if not any(difference.value for difference in variant.differences.values()):
        yield "It is no different from the baseline."
        return
    yield from _who_bears_the_risk(study, variant)
    yield from _generations(variant)
    yield from which_groups_gain(study, variant)
    yield from who_gains(study, variant)


def _who_bears_the_risk(study: Study, variant: Variant) -> Iterator[str]:
    """Say what the bonus leaves out, where that differs from the baseline beyond noise."""
    gaps = variant.differences
    baseline = study[0].metrics

    def change(name: str) -> str:
        if name not in gaps or is_noise(gaps[name]):
            return ""
        own = study.definitions[name].show(variant.metrics[name].value)
        other = study.definitions[name].show(baseline[name].value)
        return "" if own == other else f"{own}, against {other}"

    if text := change("no_bonus_share"):
        yield f"That bonus leaves out the rights that get none, whose share ends at {text}."
    if text := change("market_unit_share"):
        more = "more" if gaps["market_unit_share"].value > 0 else "less"
        yield f"Members bear {more} market risk: their share in market units ends at {text}."


def _generations(variant: Variant) -> Iterator[str]:
    """Say how the first pension changes for a few cohorts.

    The largest of many noisy gaps would be mostly noise.
    """
    has_partners = any(row["figure"] == "real_first_income_median" for row in variant.cohorts)
    measure = "real_first_income" if has_partners else "real_first_pension"
    pension = "first pension, with a partner's counted," if has_partners else "first pension"
    cases = {
        f"The median {pension}": _quoted_gaps(variant, f"{measure}_median"),
        f"In a bad case, the {pension}": _quoted_gaps(variant, f"{measure}_p05"),
    }
    if all(is_noise(gap) for gaps in cases.values() for gap in gaps.values()):
        return
    for subject, gaps in cases.items():
        parts = [f"{in_percent(gap)} for {year}" for year, gap in gaps.items()]
        if parts:
            parts[0] = parts[0].replace(" for ", " for those born in ")
            yield f"{subject} changes by {', '.join(parts)}."


def _quoted_gaps(variant: Variant, figure: str) -> dict[int, Estimate]:
    gaps = relative_gaps(variant, figure)
    return {year: gaps[year] for year in quoted_birth_years(sorted(gaps))}


def quoted_birth_years(years: Sequence[int]) -> list[int]:
    """Choose the first, the middle and the last of the round years, whatever their figures."""
    round_years = [year for year in years if year % 10 == 0]
    among = round_years if len(round_years) > 1 else years
    return sorted({among[0], among[len(among) // 2], among[-1]}) if among else []


def price_title(study: Study) -> str:
    is_of_members = study.pricing and study.pricing["risk_metric"] == PENSION_RISK
    return "At equal risk to members" if is_of_members else "The price of delay"


def pension_priced(study: Study, variant: Variant | None = None) -> str:
    """Name the pension that the price of delay is a share of."""
    years = counted(variant.years if variant else study.years, "year")
    if study.pricing and study.pricing["pension_metric"] == WELFARE:
        return "the steady pension that members would accept in place of their uncertain one"
    if study.pricing and study.pricing["pension_metric"] == "first_pension_median":
        return f"the pension of a member who retires in {years}"
    return f"a pension that is held for {years}"
