"""The conclusion of a study of different contracts: who gets most, and at whose cost."""

from collections.abc import Iterator, Sequence

from fundsim.core.formatting import percent
from fundsim.core.words import Words
from fundsim.reports.amounts import amount, size_of
from fundsim.reports.naming import keys_of
from fundsim.reports.ranking import (
    Scales,
    gap_between,
    leaders,
    quoted,
    size_of_gap,
    stated,
    subject,
)
from fundsim.results.metrics import has_funding_ratio
from fundsim.results.statistics import Estimate, is_noise
from fundsim.results.study import Study, Variant

LATER = "later_generations"
_NOTABLE = 0.01  # of the opening assets


def of_contracts(
    study: Study, judged: Sequence[Variant], eligible: Sequence[Variant], words: Words
) -> Iterator[str]:
    reward = Scales.of(study).reward
    what = subject(study, reward)
    lead, size = _lead(study, eligible, reward, words)
    among = " and of those that pass" if len(eligible) < len(judged) else ""
    yield f"As they are designed{among}, {lead}" + (
        f": {what} is {size}." if size else f" in {what}."
    )
    if alike := study.alike:
        names = {each.name for each in eligible}
        again = [each for each in alike.variants if each.name in names]
        lead, size = _lead(study, again, reward, words)
        moves = (
            abs(one.metrics[reward].value / other.metrics[reward].value - 1)
            for one, other in zip(alike.variants, study.variants, strict=True)
        )
        yield (
            f"If all hold {percent(alike.share)} in the portfolio and hedge "
            f"{percent(alike.hedge_ratio)}, {lead}{f' ({size})' if size else ''}, and that change "
            f"of strategy alone moves a contract's figure by up to {percent(max(moves))}."
        )
    yield from _left_to_later_generations(study, judged, words)
    yield from what_sponsors_pay(study, judged, words)
    yield from _on_cuts(study, judged, words)


def _lead(study: Study, among: Sequence[Variant], reward: str, words: Words) -> tuple[str, str]:
    """Say which contracts give most, and by how much."""
    best = leaders(study, among, reward)
    others = [each for each in among if each not in best]
    if len(among) == 1:
        return f"only {quoted(best)} is left", stated(study, reward, best[0].metrics[reward], words)
    if not others:
        return "no contract is clearly ahead", ""
    is_baseline_behind = others[0].name == study[0].name
    rival = others[0] if is_baseline_behind else max(others, key=lambda v: v.metrics[reward].value)
    gap = size_of_gap(study, reward, gap_between(best[0], rival, reward), words)
    gives = "gives members most" if len(best) == 1 else "give members most and cannot be ranked"
    under = f" under {quoted(best[:1])}" if len(best) > 1 else ""
    return f"{quoted(best)} {gives}", f"{gap} more{under} than under {quoted([rival])}"


def left_to_later(variant: Variant, *, as_a_difference: bool = False) -> Estimate | None:
    """Give it in market value. A study of fundsim 0.2 has only the closing surplus."""
    lines = variant.value_differences if as_a_difference else variant.values
    return lines.get(LATER, lines.get("closing_surplus"))


def _left_to_later_generations(
    study: Study, judged: Sequence[Variant], words: Words
) -> Iterator[str]:
    baseline, *others = judged
    assets = baseline.opening_assets or 0.0
    gaps = {each.name: left_to_later(each, as_a_difference=True) for each in others}
    name = "real_surplus_median"
    is_valued = None not in gaps.values()
    if not is_valued:
        gaps = {each.name: each.differences.get(name) for each in others}
    known = [(gap, study[own]) for own, gap in gaps.items() if gap and not is_noise(gap)]
    if not known:
        return
    gap, variant = min(known, key=lambda pair: pair[0].value)
    if abs(gap.value) <= _NOTABLE * assets:
        return
    size = size_of(gap, words)
    less = f"{size} {'less' if gap.value < 0 else 'more'}"
    measure = "in today's value" if is_valued else "of surplus at the end, at today's prices,"
    share = f", which is {percent(abs(gap.value) / assets)} of the opening assets" if assets else ""
    yield (
        f"{quoted([variant])} leaves later generations {less} {measure} than {quoted([baseline])} "
        f"does{share}."
    )


def what_sponsors_pay(study: Study, judged: Sequence[Variant], words: Words) -> Iterator[str]:
    name = "sponsor_cost"
    sponsored = [each for each in judged if name in each.metrics]
    if not sponsored:
        return

    def pays(variant: Variant) -> str:
        cost = variant.metrics[name]
        size = size_of(cost, words)
        return (
            f"{'pays' if cost.value >= 0 else 'gets back'} {size} a year under {quoted([variant])}"
        )

    by_cost = sorted(sponsored, key=lambda each: each.metrics[name].value)
    most = by_cost[-1]
    text = f"Apart from regular contributions, the sponsor on average {pays(most)}"
    can_be_paired = name in study[0].metrics and len(sponsored) > 1
    if can_be_paired and len(leaders(study, sponsored, name)) == len(sponsored):
        text += ", and much the same under the others"
    elif len(sponsored) > 1:
        ends = most, by_cost[0]
        if can_be_paired and all(each is not study[0] for each in ends):
            text += f", {pays(study[0])}"
        text += f", and {pays(by_cost[0])}"
    elif (worst := most.metrics["sponsor_worst_year_p95"]).value > 0:
        text += f", and its worst year costs {amount(worst, words)} in a bad case"
    yield f"{text}."


def _on_cuts(study: Study, judged: Sequence[Variant], words: Words) -> Iterator[str]:
    name = "cut_year_share"
    parts = []
    if with_cuts := [each for each in judged if each.metrics[name].value]:
        most = leaders(study, with_cuts, name)
        highest = max((each.metrics[name] for each in most), key=lambda each: each.value)
        share = f"{'up to ' if len(most) > 1 else ''}{stated(study, name, highest, words)}"
        parts.append(f"are cut most often under {quoted(most)}, in {share} of years")
    never = [each for each in judged if not each.metrics["cut_chance"].value]
    never = [
        each
        for each in never
        if each not in with_cuts
        and not ("stop_chance" in each.metrics and each.metrics["stop_chance"].value)
    ]
    if never:
        text = f"{'are ' if not parts else ''}never{'' if parts else ' cut'} under {quoted(never)}"
        unbacked = [each for each in never if _is_left_in_deficit(each)]
        if unbacked:
            chance = "negative_surplus_chance"
            worst = max(unbacked, key=lambda each: each.metrics[chance].value)
            whose = "that fund" if len(never) == 1 else quoted([worst])
            text += (
                f", though {whose} falls into deficit on "
                f"{stated(study, chance, worst.metrics[chance], words)} of the paths with nobody "
                "to repair it"
            )
        parts.append(text)
    if parts:
        yield f"Pensions {', and '.join(parts)}."


def _is_left_in_deficit(variant: Variant) -> bool:
    has_sponsor = "sponsor.every" in keys_of(variant)
    is_ever_short = variant.metrics["negative_surplus_chance"].value > 0
    return has_funding_ratio(variant.headline) and is_ever_short and not has_sponsor
