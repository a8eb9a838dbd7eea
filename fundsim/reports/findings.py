"""A study in a few plain sentences: first its conclusion, and then the details."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fundsim.core.formatting import counted, in_a_sentence, money
from fundsim.reports.contract_words import on_contract
from fundsim.reports.generations import relative_gaps, who_gains
from fundsim.reports.groups import on_the_tariff, which_groups_gain
from fundsim.reports.investing import clear_differences, is_of_investing
from fundsim.reports.naming import keys_of, name_of
from fundsim.reports.study_cells import in_money, in_percent
from fundsim.reports.survival import survival_findings
from fundsim.reports.words import in_words
from fundsim.results.metrics import Metric
from fundsim.results.statistics import Estimate, is_noise
from fundsim.results.study import Optimum, Study, Variant, show_value
from fundsim.results.welfare import PENSION_RISK, WELFARE

_MOST_NAMED = 4
_MOST_POINTS = 12  # about variants, in a conclusion. Any more go under the details
_LONGEST_PENSION = 50  # years. In a longer run, no pension is in payment throughout
_MOST_CONTRACTS = 12
_SENSES = {"<=": "at most", ">=": "at least"}
_SAME_ASSETS = 1e-6
_NOTABLE = 0.02  # of the baseline's closing surplus. The table has smaller differences


class Finding(NamedTuple):
    """A sentence that stands alone, or a variant's name and a list of sentences about it."""

    lead: str
    points: Sequence[str] = ()


class Findings(NamedTuple):
    conclusion: list[Finding]
    details: list[Finding]


def findings(study: Study) -> Findings:
    """Put a study into sentences."""
    if reasons := list(_without_a_verdict(study)):
        return Findings([*map(Finding, reasons)], [])
    conclusion, details = _of_the_outcomes(study)
    sentences = [*_unlike_starts(study), *_of_groups(study)]
    return Findings([*map(Finding, sentences), *conclusion], details)


def _without_a_verdict(study: Study) -> Iterator[str]:
    for variant in study.variants:
        if variant.uncounted:
            yield f'No verdict is given on "{name_of(variant)}". {" ".join(variant.uncounted)}'


def _of_groups(study: Study) -> Iterator[str]:
    yield from on_the_tariff(study, study[0])
    for variant in study.variants[1 : 1 + _MOST_NAMED]:
        for sentence in which_groups_gain(study, variant):
            yield f'"{name_of(variant)}": {sentence}'


def _unlike_starts(study: Study) -> Iterator[str]:
    """Say first what makes the variants hard to compare: other assets, or another horizon."""
    assets = {name_of(each): each.opening_assets for each in study.variants if each.opening_assets}
    if assets and max(assets.values()) > (1 + _SAME_ASSETS) * min(assets.values()):
        baseline, *others = assets
        unlike = [
            name for name in others if abs(assets[name] / assets[baseline] - 1) > _SAME_ASSETS
        ]
        if len(unlike) > _MOST_NAMED:
            unlike = [min(unlike, key=assets.__getitem__), max(unlike, key=assets.__getitem__)]
        amounts = [f'{money(assets[name])} for "{name}"' for name in (baseline, *unlike)]
        text = f"The variants open with different assets: {in_a_sentence(amounts)}."
        if not any("fund.assets" in keys_of(each) for each in study.variants):
            text += (
                " Each one's assets are its own reserve times its funding ratio, so a variant that "
                "owes more is also given more."
            )
        yield text
    if not _has_one_horizon(study):
        yield (
            "The variants run for different numbers of years, and each one's figures are for its "
            "own last year."
        )


def _has_one_horizon(study: Study) -> bool:
    return len({variant.years for variant in study.variants}) <= 1


def _of_the_outcomes(study: Study) -> Findings:
    if study.optimum:
        return Findings([*map(Finding, _of_search(study, study.optimum))], [])
    on_the_hedge = [*map(Finding, survival_findings(study))]
    if on_the_hedge and not any(each.metrics["bonus_mean"].value for each in study.variants):
        return Findings(on_the_hedge, [])
    if study.is_of_contracts:
        if is_of_investing(study) and len(study.variants) <= _MOST_CONTRACTS:
            conclusion, details = _of_investing(study)
            return Findings([*on_the_hedge, *conclusion], details)
        details = [_of_contract(study, variant) for variant in study.variants[:_MOST_CONTRACTS]]
        return Findings([*on_the_hedge, *map(Finding, _across_contracts(study))], details)
    bonus = study[0].metrics["bonus_median"]
    deficit = study[0].metrics["negative_surplus_share"]
    opening = Finding(
        f"The baseline ({name_of(study[0])}) gives a median bonus of {bonus.value:.2%} a year, "
        f"with a negative surplus in {deficit.value:.2%} of months."
    )
    each = [Finding(title, _against_baseline(study, variant)) for title, variant in _named(study)]
    if on_the_hedge:
        return Findings([*on_the_hedge, opening], each)
    if sum(len(points) for _, points in each) <= _MOST_POINTS:
        return Findings([opening, *each], [])
    return Findings(
        [opening, *(Finding(title, points[:2]) for title, points in each)],
        [Finding(title, points[2:]) for title, points in each if points[2:]],
    )


def _named(study: Study) -> list[tuple[str, Variant]]:
    """Choose the variants to speak of, each with its title.

    Of many, only the extremes are named. The tables have the rest.
    """
    others = study.variants[1:]
    if len(others) <= _MOST_NAMED:
        return [(name_of(variant), variant) for variant in others]
    ranked = sorted(others, key=lambda each: each.metrics["negative_surplus_share"].value)
    ends = (ranked[0], ranked[-1])
    ranks = ("the safest of the others", "the riskiest")
    if len({each.metrics["negative_surplus_share"].value for each in ends}) == 1:
        ranks = ("one example", "another example")
    return [(f"{name_of(each)} ({rank})", each) for each, rank in zip(ends, ranks, strict=True)]


def _of_investing(study: Study) -> Findings:
    """Describe the baseline, and then what each other way of investing clearly changes.

    Such variants lie so close together that a ranking of them would be mostly noise.
    """
    baseline, *others = study.variants
    opening = " ".join(_of_contract(study, baseline).points)
    conclusion = [Finding(f'The baseline is "{name_of(baseline)}". {opening}')]
    for each in others:
        sentences = " ".join(clear_differences(study, each))
        conclusion.append(Finding(f'"{name_of(each)}": {sentences}'))
    details = [Finding(name_of(each), _who_gains_by(study, each)) for each in others]
    if len(others) > 1 and all(each.points == details[0].points for each in details):
        details = [Finding("Every variant", details[0].points)]
    return Findings(conclusion, [each for each in details if each.points])


def _across_contracts(study: Study) -> Iterator[str]:
    """Say how the designs rank, one question at a time."""

    def ends(metric: str) -> tuple[str, str]:
        ranked = sorted(study.variants, key=lambda each: each.metrics[metric].value)
        low, high = (
            f'{each.metrics[metric].value:.0%} under "{name_of(each)}"'
            for each in (ranked[0], ranked[-1])
        )
        return low, high

    def quoted(variants: Sequence[Variant]) -> str:
        shown = [f'"{name_of(each)}"' for each in variants[:_MOST_NAMED]]
        rest = len(variants) - len(shown)
        if rest:
            shown.append(counted(rest, "other"))
        return in_a_sentence(shown)

    yield f'Each design is compared with "{name_of(study[0])}", on the same markets.'
    if study.years <= _LONGEST_PENSION and len(study.variants) > 1 and _has_one_horizon(study):
        low, high = ends("real_pension_median")
        worst, best = ends("real_pension_p05")
        yield (
            f"After {counted(study.years, 'year')}, a pension's purchasing power in the median "
            f"case runs from {low} to {high}. In a bad case it runs from {worst} to {best}."
        )
    stopping = [each for each in study.variants if _can_stop(each)]
    never = [each for each in study.variants if not each.metrics["cut_chance"].value]
    never = [each for each in never if not _can_stop(each)]
    if never:
        yield f"Pensions are never cut under {quoted(never)}."
    if stopping:
        yield f"Under {quoted(stopping)} the fund is closed as insolvent on some paths."
    if any(each.metrics["cut_year_share"].value for each in study.variants):
        most = max(study.variants, key=lambda each: each.metrics["cut_year_share"].value)
        share = most.metrics["cut_year_share"].value
        yield f"Cuts are most frequent under {quoted([most])}, in {share:.1%} of years."
    sponsored = [each for each in study.variants if "sponsor_cost" in each.metrics]
    if len(sponsored) == len(study.variants) > 1:
        yield "In every design a sponsor shares the risk, and the pensions rest on that."
    elif sponsored:
        yield f"Under {quoted(sponsored)} a sponsor shares the risk, and the pensions rest on that."
    if study.pricing and study.pricing["pension_metric"] == WELFARE:
        priced = [(each.price.pension_share, each) for each in study.variants[1:] if each.price]
        parts = [
            f"{in_percent(Estimate(-share.value, share.se))} under {quoted([each])}"
            for share, each in sorted(priced, key=lambda pair: pair[0].value)[:_MOST_NAMED]
        ]
        if parts:
            changes = in_a_sentence(parts)
            yield f"At equal risk to members, {pension_priced(study)} changes by {changes}."


def _can_stop(variant: Variant) -> bool:
    return "stop_chance" in variant.metrics and variant.metrics["stop_chance"].value > 0


def _of_contract(study: Study, variant: Variant) -> Finding:
    sentences = [*on_contract(variant.metrics, variant.years)]
    if variant.years > _LONGEST_PENSION:
        del sentences[0]
    if variant is not study[0]:
        sentences += _who_gains_by(study, variant)
    return Finding(name_of(variant), sentences)


def _who_gains_by(study: Study, variant: Variant) -> list[str]:
    """Say what the sponsor and each generation gain by a variant, and give its price."""
    sentences = []
    if "sponsor" in variant.values and (
        variant.values["sponsor"].value or study[0].values["sponsor"].value
    ):
        gap = variant.value_differences["sponsor"]
        sentences.append(f"In market value, the sponsor's payments change by {in_money(gap)}.")
    return [*sentences, *who_gains(study, variant), *_price(study, variant)]


def _against_baseline(study: Study, variant: Variant) -> list[str]:
    if not any(difference.value for difference in variant.differences.values()):
        return ["It is no different from the baseline."]
    bonus = variant.differences["bonus_median"].value * 1e4
    pensions = f"The bonus is {_basis_points(bonus)} a year {'higher' if bonus > 0 else 'lower'}"
    if study.interval(variant.name, "bonus_median").within_noise:
        pensions = "The bonus is the same within noise" if bonus else "The bonus is the same"
    deficit = variant.metrics["negative_surplus_share"].value
    solvency = f"the surplus is negative in {deficit:.2%} of months"
    if study.interval(variant.name, "negative_surplus_share").within_noise:
        solvency = "a negative surplus is as likely"
        if study.paths > 1:
            solvency += ", within noise"
    return [
        f"{pensions}, and {solvency}.",
        *_price(study, variant),
        *_who_pays(study, variant),
        *_generations(variant),
        *who_gains(study, variant),
    ]


def _who_pays(study: Study, variant: Variant) -> Iterator[str]:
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
    if text := change("cut_chance"):
        yield f"The chance that pensions are ever cut is {text}."
    if text := change("market_unit_share"):
        more = "more" if gaps["market_unit_share"].value > 0 else "less"
        yield f"Members bear {more} market risk: their share in market units ends at {text}."
    surplus = "real_surplus_median"
    text = change(surplus)
    if text and abs(gaps[surplus].value) > _NOTABLE * baseline[surplus].value:
        yield f"The median surplus that is left, at opening prices, is {text}."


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


def _price(study: Study, variant: Variant) -> Iterator[str]:
    price = variant.price
    if not price:
        return
    if study.pricing and study.pricing["pension_metric"] == WELFARE:
        gain = Estimate(-price.pension_share.value, price.pension_share.se)
        yield f"At equal risk to members, {pension_priced(study)} changes by {in_percent(gain)}."
        return
    points = price.bonus_basis_points
    share = price.pension_share.value
    outcome = "the median bonus is the same within noise"
    if not is_noise(points):
        link = "or"
        if share * points.value <= 0:  # the pension does not go the way of the bonus
            link = "but gains" if share < 0 else "but gives up"
        outcome = (
            f"it {_traded(points)}, {link} {abs(share):.1%} of {pension_priced(study, variant)}"
        )
    yield f"With {matched(study)} matched, {outcome}."
    if bad_case := price.bad_case_basis_points:
        if is_noise(bad_case):
            yield "The bad-case bonus is then the same within noise."
        else:
            yield f"In a bad case it then {_traded(bad_case)}."


def _traded(given_up: Estimate) -> str:
    return f"{'gives up' if given_up.value > 0 else 'gains'} {_basis_points(given_up.value)} a year"


def matched(study: Study) -> str:
    """Name the measure of risk that the price of delay holds equal."""
    return _quoted(study.definitions[study.pricing["risk_metric"]]) if study.pricing else ""


def _quoted(metric: Metric) -> str:
    return f'"{metric.label.lower()}"'


def price_title(study: Study) -> str:
    is_of_members = study.pricing and study.pricing["risk_metric"] == PENSION_RISK
    return "At equal risk to members" if is_of_members else "The price of delay"


def pension_priced(study: Study, variant: Variant | None = None) -> str:
    """Name the pension that the price of delay is a share of."""
    years = counted(variant.years if variant else study.years, "year")
    if study.pricing and study.pricing["pension_metric"] == WELFARE:
        return "the members' certainty-equivalent pension"
    if study.pricing and study.pricing["pension_metric"] == "first_pension_median":
        return f"the pension of a member who retires in {years}"
    return f"a pension that is held for {years}"


def _of_search(study: Study, optimum: Optimum) -> Iterator[str]:
    limits = " and ".join(_limit(study, constraint) for constraint in optimum.constraints)
    if not optimum.feasible or not optimum.best:
        yield (
            f"Nothing is feasible: none of {len(optimum.trials)} trials has {limits}. Widen the "
            "ranges, or loosen the constraint."
        )
        return
    objective = study.definitions[optimum.objective]
    winner = study.variants[1]
    as_it_stands = study.variants[0].metrics[optimum.objective].value
    confirmed = winner.metrics[optimum.objective]
    yield f"Of {len(optimum.trials)} trials, the best with {limits} has {in_words(optimum.best)}."
    keys = ", ".join(f"{key} = {show_value(value)}" for key, value in optimum.best.items())
    yield f"In a scenario, that is {keys}."
    where = "On fresh paths" if confirmed.se != 0 else "On the path searched"
    yield (
        f"{where}, its {_quoted(objective)} is {_stated(objective, confirmed)}, against "
        f"{objective.show(as_it_stands)} as the fund stands. The search itself had "
        f"{objective.show(optimum.value_in_search)}."
    )
    if (confirmed.value - as_it_stands) * (1 if optimum.maximise else -1) < 0:
        yield "So the fund as it stands does better, if it meets the constraints."
    for constraint in optimum.constraints:
        name = constraint["metric"]
        stated = _stated(study.definitions[name], winner.metrics[name])
        if constraint.get("is_own"):  # the limit moves with the paths
            own = study.definitions[name].show(study.variants[0].metrics[name].value)
            stated += f", against {own} as the fund stands"
        yield (
            f"{where}, its {_quoted(study.definitions[name])} is {stated}, so the constraint "
            f"{constraint['outcome']}."
        )


def _limit(study: Study, constraint: Mapping[str, Any]) -> str:
    metric = study.definitions[constraint["metric"]]
    limit = metric.show(constraint["limit"])
    if constraint.get("is_own"):
        limit = f"what it is as the fund stands ({limit} in the search)"
    return f"{_quoted(metric)} {_SENSES[constraint['sense']]} {limit}"


def _stated(metric: Metric, estimate: Estimate) -> str:
    margin = f" {metric.show_margin(estimate)}" if estimate.se != 0 else ""
    return metric.show(estimate.value) + margin


def _basis_points(points: float) -> str:
    return f"{abs(points):.{0 if abs(points) >= 10 else 1}f} basis points"
