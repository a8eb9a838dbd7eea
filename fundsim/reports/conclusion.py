"""A study's question, and its conclusion in at most five sentences."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fundsim.core.formatting import in_a_sentence, percent
from fundsim.core.words import Words
from fundsim.reports import ranking
from fundsim.reports.conclusion_of_contracts import of_contracts, what_sponsors_pay
from fundsim.reports.findings import pension_priced, unlike_starts
from fundsim.reports.generations import who_gains
from fundsim.reports.groups import on_the_tariff, which_groups_gain
from fundsim.reports.limits import SENSES
from fundsim.reports.naming import keys_that_vary
from fundsim.reports.ranking import Scales, gap_between, leaders, quoted, stated, subject
from fundsim.reports.study_cells import with_margin
from fundsim.reports.survival import survival_findings
from fundsim.reports.words import in_words
from fundsim.results.statistics import Estimate, is_noise
from fundsim.results.study import Optimum, Price, Study, Variant

MOST_SENTENCES = 5


def question(study: Study) -> str:
    if study.question:
        return study.question
    if study.optimum:
        aim = "highest" if study.optimum.maximise else "lowest"
        return (
            f"Which settings make {subject(study, study.optimum.objective)} {aim}, within limits?"
        )
    baseline, *others = study.variants
    if not others:
        return f"What can be expected of {quoted([baseline])}?"
    if len(others) > 2:
        return f"How do {len(others)} other designs compare with {quoted([baseline])}?"
    verb = "does" if len(others) == 1 else "do"
    return f"How {verb} {quoted(others)} compare with {quoted([baseline])}?"


def conclusion(study: Study, words: Words) -> list[str]:
    """Give the sentences that matter most. Caveats that could reverse the rest come first."""
    sentences = itertools.chain(
        _without_a_verdict(study), unlike_starts(study, words), _of_the_outcomes(study, words)
    )
    return list(itertools.islice(sentences, MOST_SENTENCES))


def _without_a_verdict(study: Study) -> Iterator[str]:
    if uncounted := [each for each in study.variants if each.uncounted]:
        yield (
            f"No verdict is given on {quoted(uncounted)}, since members may get money there that "
            "no figure counts."
        )


def _of_the_outcomes(study: Study, words: Words) -> Iterator[str]:
    judged = [each for each in study.variants if not each.uncounted]
    if study[0].uncounted or (len(judged) == 1 < len(study.variants)):
        return
    if study.optimum:
        yield from _of_search(study, study.optimum, words)
        return
    yield from _on_limits(study, judged)
    on_the_hedge = list(survival_findings(study))
    if on_the_hedge and not any(each.metrics["bonus_mean"].value for each in judged):
        yield from on_the_hedge
    elif len(judged) == 1:
        yield from _of_one(study, words)
    elif ranking.contracts_differ(study):
        yield from of_contracts(study, judged, _eligible(study, judged), words)
    elif any(each.price for each in judged[1:]) and not study.is_of_contracts:
        yield from _at_equal_risk(study, judged, words)
    else:
        yield from _of_groups(study, judged)
        yield from _reward_and_risk(study, judged, words)
        yield from what_sponsors_pay(study, judged, words)
        yield from on_the_hedge[1:2] if study.paths > 1 else on_the_hedge
        if len(judged) == 2:
            yield from who_gains(study, judged[1])


def _eligible(study: Study, judged: Sequence[Variant]) -> list[Variant]:
    """Give those that pass the limits. If none does, or there are none, all are weighed."""
    return [each for each in judged if study.standing(each.name) == "passes"] or list(judged)


def _on_limits(study: Study, judged: Sequence[Variant]) -> Iterator[str]:
    verbs = {
        "passes": ("meets the board's limits", "meet the board's limits"),
        "too close to call": ("is too close to call", "are too close to call"),
        "fails": ("fails", "fail"),
    }
    groups = {
        standing: own
        for standing in verbs
        if (own := [each for each in judged if study.standing(each.name) == standing])
    }
    parts = [f"{quoted(own)} {verbs[standing][len(own) > 1]}" for standing, own in groups.items()]
    if list(groups) == ["passes"] and len(judged) == len(groups["passes"]) > 1:
        yield "Every variant meets the board's limits."
    elif list(groups) == ["fails"] and len(judged) == len(groups["fails"]) > 1:
        yield "Every variant fails the board's limits."
    elif "passes" in groups:
        yield f"{'; '.join(parts)}."
    elif groups:
        yield f"None clearly meets the board's limits: {'; '.join(parts)}."


def _of_one(study: Study, words: Words) -> Iterator[str]:
    for metric in Scales.of(study):
        figure = stated(study, metric, study[0].metrics[metric], words)
        yield f"{_capital(subject(study, metric))} is {figure}."


def _of_groups(study: Study, judged: Sequence[Variant]) -> Iterator[str]:
    changes = [sentence for each in judged[1:] for sentence in which_groups_gain(study, each)]
    if changes or "actuary.tariff_by_group" in keys_that_vary(study):
        yield from on_the_tariff(study, study[0])
    yield from changes[:1]


def _reward_and_risk(study: Study, judged: Sequence[Variant], words: Words) -> Iterator[str]:
    reward, risk = Scales.of(study)
    eligible = _eligible(study, judged)
    has_passed = study.standing(eligible[0].name) == "passes" and len(eligible) < len(judged)
    best = leaders(study, eligible, reward)
    safest = leaders(study, judged, risk, -1)
    choice = min(best, key=lambda each: each.metrics[risk].value)
    figure = stated(study, reward, choice.metrics[reward], words)
    case = " in the median case" if reward.endswith("_median") and study.paths > 1 else ""
    what = subject(study, reward)
    if has_passed and len(eligible) == 1:
        yield f"That leaves {quoted(best)}, under which {what} is {figure}{case}."
    elif len(best) == len(eligible):
        those = "those that pass" if has_passed else "the variants"
        yield (
            f"{_capital(what)} does not clearly differ between {those}: it is {figure}{case} "
            f"under {quoted([choice])}."
        )
    else:
        others = [each for each in eligible if each not in best]
        rival = (
            study[0] if study[0] in others else max(others, key=lambda v: v.metrics[reward].value)
        )
        gap = ranking.size_of_gap(study, reward, gap_between(choice, rival, reward), words)
        among = "Of those that pass, " if has_passed else ""
        gives = (
            "gives members most"
            if len(best) == 1
            else "give members most, and are too close to rank"
        )
        under = f" under {quoted([choice])}" if len(best) > 1 else ""
        yield (
            f"{among}{quoted(best)} {gives}: {what} is {figure}{case}{under}, which is {gap} more "
            f"than under {quoted([rival])}."
        )
    richest = leaders(study, judged, reward)
    if choice not in richest:  # the limits have ruled out what would give more
        most = max(richest, key=lambda each: each.metrics[reward].value)
        gap = ranking.size_of_gap(study, reward, gap_between(most, choice, reward), words)
        yield f"That is the price of the limits: {quoted([most])} would give members {gap} more."
    own_risk = stated(study, risk, choice.metrics[risk], words)
    if len(safest) == len(judged):
        yield (
            f"No variant is clearly safer by {subject(study, risk)}, which is {own_risk} "
            f"under {quoted([choice])}."
        )
        return
    rival = (
        max(judged, key=lambda each: each.metrics[risk].value) if choice in safest else safest[0]
    )
    other_risk = stated(study, risk, rival.metrics[risk], words)
    figures = f"{subject(study, risk)} is {own_risk}, against {other_risk} under {quoted([rival])}"
    if choice in safest:
        both = ", so it does best on both counts" if choice in richest else ""
        yield f"{quoted([choice])} is as safe as any{both}: {figures}."
    else:
        yield f"The price of {quoted([choice])} is more risk: {figures}."


def _at_equal_risk(study: Study, judged: Sequence[Variant], words: Words) -> Iterator[str]:
    baseline, *others = judged
    priced = sorted(
        ((each, each.price) for each in others if each.price),
        key=lambda pair: pair[1].bonus_basis_points.value,
    )
    clear = [(each, price) for each, price in priced if not is_noise(price.bonus_basis_points)]
    gainers = [pair for pair in clear if pair[1].bonus_basis_points.value < 0]
    losers = [pair for pair in clear if pair[1].bonus_basis_points.value > 0]
    risk = Scales.of(study).risk
    level = stated(study, risk, baseline.metrics[risk], words)
    lead = (
        f"{quoted([gainers[0][0]])} gains most"
        if gainers
        else f"no variant clearly does better than {quoted([baseline])}"
    )
    yield f"When all are made equally safe, so that {subject(study, risk)} is {level}, {lead}."
    for each, price in (*gainers[:1], *reversed(losers[-2:])):
        yield _price(study, each, price)
    if same := [each for each, price in priced if is_noise(price.bonus_basis_points)]:
        yield f"The price of {quoted(same)} cannot be told from nothing."
    if missing := [each for each in others if not each.price]:
        yield f"{quoted(missing)} could not be made as safe as the baseline by taking less risk."


def _price(study: Study, variant: Variant, price: Price) -> str:
    points = price.bonus_basis_points
    size = with_margin(Estimate(abs(points.value), points.se), digits=1)
    share = price.pension_share
    part = f"{percent(abs(share.value), 1)} ± {percent(share.margin or 0, 1)}"
    link = "or"
    if share.value * points.value <= 0:  # the pension does not go the way of the bonus
        link = "but gains" if share.value < 0 else "but costs"
    verb = "costs" if points.value > 0 else "gains"
    baseline = study[0].price
    takes_less = not baseline or price.risk_level.value < baseline.risk_level.value
    cost = (
        f"{verb} {size} basis points of bonus a year, {link} {part} of "
        f"{pension_priced(study, variant)}"
    )
    if takes_less != (points.value > 0):  # the level of risk does not explain the price
        return f"At that risk, {quoted([variant])} {cost}."
    how = "must take less risk to be as safe" if takes_less else "can take more risk and be as safe"
    return f"With {quoted([variant])} the fund {how}, which {cost}."


def _of_search(study: Study, optimum: Optimum, words: Words) -> Iterator[str]:
    limits = in_a_sentence([_limit(study, constraint) for constraint in optimum.constraints])
    if not optimum.feasible or not optimum.best:
        yield f"Nothing is feasible: in none of {len(optimum.trials)} trials {limits}."
        yield "Widen the ranges, or loosen a limit."
        return
    name = optimum.objective
    baseline, winner = study.variants
    trials = len(optimum.trials)
    yield f"Of {trials} trials, the best in which {limits} has {in_words(optimum.best)}."
    # A fresh seed gives the same paths where those are history, or a scenario set.
    are_fresh = (
        winner.metrics[name].se != 0 and winner.metrics[name].value != optimum.value_in_search
    )
    where = "On fresh paths" if are_fresh else "On the paths that were searched"
    own, before = (stated(study, name, each.metrics[name], words) for each in (winner, baseline))
    yield f"{where}, {subject(study, name)} is then {own}, against {before} as the fund stands."
    gap = winner.differences[name]
    if gap.value * (1 if optimum.maximise else -1) < 0 and not is_noise(gap):
        yield "So the fund as it stands does better, if it meets the limits."
    outcomes = [_how_it_fares(study, constraint, words) for constraint in optimum.constraints]
    yield f"{where}, {'; '.join(outcomes)}."


def _how_it_fares(study: Study, constraint: Mapping[str, Any], words: Words) -> str:
    name = constraint["metric"]
    figure = stated(study, name, study[1].metrics[name], words)
    if constraint.get("is_own"):  # the limit moves with the paths
        own = study.definitions[name].show(study[0].metrics[name].value)
        figure += f", against {own} as the fund stands"
    return f"{subject(study, name)} is {figure}, so its limit {constraint['outcome']}"


def _limit(study: Study, constraint: Mapping[str, Any]) -> str:
    limit = study.definitions[constraint["metric"]].show(constraint["limit"])
    if constraint.get("is_own"):
        limit = f"what it is as the fund stands ({limit} in the search)"
    return f"{subject(study, constraint['metric'])} is {SENSES[constraint['sense']]} {limit}"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
