"""How a study's variants rank, and by what. Variants that cannot be told apart are not ranked."""

import math
import tomllib
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from fundsim.config.words import words_in
from fundsim.core.formatting import counted, in_a_sentence, percent
from fundsim.core.words import WITHOUT_A_BONUS, Words
from fundsim.reports.amounts import amount
from fundsim.reports.generations import gains
from fundsim.reports.naming import keys_of, keys_that_vary, name_of
from fundsim.reports.study_cells import with_margin
from fundsim.reports.survival import CUT, has_collateral
from fundsim.results.statistics import Estimate, is_noise
from fundsim.results.study import Study, Variant
from fundsim.results.welfare import WELFARE

_MOST_NAMED = 3
_LONGEST_PENSION = 50  # years. In a longer run, no pension is in payment throughout
_OF_WHAT_IS_BOUGHT = ("product", "members.groups", "lump_sum", "actuary.tariff_by_group")
_OF_A_CONTRACT = ("board.bonus.rule", "solidarity.every", "sponsor.every")
_SUBJECTS = {
    "bonus_median": "the average yearly bonus",
    "real_pension_median": "the purchasing power of today's pensions after YEARS",
    "first_pension_median": "a new pension after YEARS, at today's prices,",
    WELFARE: "the steady yearly pension that members would accept in place of their uncertain one",
    "negative_surplus_share": "the share of months with a deficit",
    "negative_surplus_chance": "the chance of a deficit at some time",
    "cut_chance": "the chance that pensions are ever cut",
    "cut_year_share": "the share of years with a cut in pensions",
    "drawdown_p95": "the deepest fall in the funding ratio, in a bad case,",
    "budget_violation_share": "the share of months over the risk budget",
    "pension_risk": "what the risk in their pensions costs members",
    CUT: "the chance that the hedge is ever cut",
}


def words_of_variant(variant: Variant) -> Words:
    return variant.words or words_in(tomllib.loads(variant.scenario_toml))


def words_of_study(study: Study) -> Words:
    """Give the words that the variants share. Where their terms differ, plain ones are used."""
    every = [words_of_variant(each) for each in study.variants[:12]]
    baseline = every[0]
    if all(each.terms == baseline.terms for each in every):
        return baseline
    return attrs.evolve(baseline, terms=WITHOUT_A_BONUS)


def contracts_differ(study: Study) -> bool:
    def contract(variant: Variant) -> tuple[object, ...]:
        rule, *tables = (keys_of(variant).get(key) for key in _OF_A_CONTRACT)
        return rule, *map(bool, tables)

    return study.is_of_contracts and len(set(map(contract, study.variants))) > 1


def covers_whole_lives(study: Study) -> bool:
    found = [gains(study, variant) for variant in study.variants[1:]]
    has_welfare = all(WELFARE in variant.metrics for variant in study.variants)
    return has_welfare and any(found) and not any(each.is_cut_short for each in found if each)


class Scales(NamedTuple):
    """The metrics by which a study's variants are weighed."""

    reward: str
    risk: str

    @classmethod
    def of(cls, study: Study) -> "Scales":
        every = [words_of_variant(each) for each in study.variants[:12]]
        rewards = {each.reward for each in every}
        risks = [each.risk for each in every]
        wanted = [*rewards] if len(rewards) == 1 else []
        buys_otherwise = any(key.startswith(_OF_WHAT_IS_BOUGHT) for key in keys_that_vary(study))
        if contracts_differ(study):
            wanted = ["real_pension_median"]
            risks = ["cut_year_share"]
        elif buys_otherwise:  # a rise in old pensions then says little about the new ones
            wanted = ["first_pension_median"]
        if study.years > _LONGEST_PENSION and wanted == ["real_pension_median"]:
            wanted = ["first_pension_median"]
        if (buys_otherwise or contracts_differ(study)) and covers_whole_lives(study):
            wanted = [WELFARE]
        if has_collateral(study):
            risks = [CUT]
        if study.pricing and not study.is_of_contracts:
            risks = [study.pricing["risk_metric"]]

        def is_in_all(name: str) -> bool:
            return all(name in variant.metrics for variant in study.variants)

        candidates = list(filter(is_in_all, [risks[0], "negative_surplus_share", "drawdown_p95"]))
        telling = (n for n in candidates if any(v.metrics[n].value for v in study.variants))
        reward = next(filter(is_in_all, [*wanted, "real_pension_median"]))
        return cls(reward, next(telling, candidates[0]))


def subject(study: Study, metric: str) -> str:
    """Name a metric as the subject of a sentence."""
    label = study.definitions[metric].label.lower()
    usual = f"the {label}" if label.startswith("chance") else f'the figure "{label}"'
    phrase = _SUBJECTS.get(metric, usual)
    horizons = {variant.years for variant in study.variants}
    return phrase.replace(
        "YEARS", counted(study.years, "year") if len(horizons) == 1 else "the run"
    )


def gap_between(one: Variant, other: Variant, metric: str) -> Estimate:
    """Give one variant's figure less another's.

    The error is the paired one if either is the baseline. Otherwise it is taken from both of their
    differences from the baseline, as if those were independent.
    """
    errors = [each.differences[metric].se for each in (one, other)]
    se = None if None in errors else math.hypot(*errors)  # type: ignore[arg-type]
    gap = one.differences[metric].value - other.differences[metric].value
    return Estimate(gap, se)


def leaders(study: Study, among: Sequence[Variant], metric: str, sign: int = 1) -> list[Variant]:
    """Give the variant with the highest figure, and all that cannot be told from it.

    With a `sign` of -1, it is the lowest. They come in the study's order.
    """
    show = study.definitions[metric].show
    best = max(among, key=lambda each: sign * each.metrics[metric].value)
    return [
        each
        for each in among
        if show(each.metrics[metric].value) == show(best.metrics[metric].value)
        or is_noise(gap_between(each, best, metric))
    ]


def quoted(variants: Sequence[Variant], link: str = "and") -> str:
    """Name some variants in a sentence, and count the rest of many."""
    named = variants if len(variants) <= _MOST_NAMED + 1 else variants[:_MOST_NAMED]
    shown = [f'"{name_of(each)}"' for each in named]
    if rest := len(variants) - len(named):
        shown.append(counted(rest, "other"))
    return in_a_sentence(shown, link)


def stated(study: Study, metric: str, estimate: Estimate, words: Words) -> str:
    """Give a figure with its margin, and with its currency if it is money."""
    definition = study.definitions[metric]
    if is_money(study, metric):
        return amount(estimate, words)
    shown = definition.show(estimate.value)
    if definition.form.endswith("%") and estimate.value > 0:
        shown = percent(estimate.value, int(definition.form[-2]))
    return f"{shown} {definition.show_margin(estimate)}" if estimate.se else shown


def size_of_gap(study: Study, metric: str, gap: Estimate, words: Words) -> str:
    """Give the size of a difference with its margin. Between percentages, it is in points."""
    size = Estimate(abs(gap.value), gap.se)
    form = study.definitions[metric].form
    if is_money(study, metric):
        return amount(size, words)
    if form.endswith("%"):
        return f"{with_margin(size, 100, int(form[-2]))} points"
    return with_margin(size, digits=int(form[-2]))


def is_money(study: Study, metric: str) -> bool:
    return study.definitions[metric].form == "money" or metric.startswith(
        ("first_pension", WELFARE)
    )
