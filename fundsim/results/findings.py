"""A study in a few plain sentences."""

from collections.abc import Iterator, Sequence

from fundsim.core.formatting import in_a_sentence
from fundsim.results.contracts import on_contract
from fundsim.results.generations import quoted_generations, risk_aversions
from fundsim.results.layout import in_money, with_margin
from fundsim.results.metrics import Metric
from fundsim.results.statistics import Z_95, Estimate
from fundsim.results.study_figures import Optimum, StudyFigures, Variant, show_value
from fundsim.results.survival import survival_findings
from fundsim.results.welfare import FIGURE, PENSION_RISK, WELFARE

_MOST_NAMED = 4
_LONGEST_PENSION = 50  # years. In a longer run, no pension is in payment throughout
_MOST_CONTRACTS = 12
_NOTABLE = 0.02  # of the baseline's closing surplus. The table has smaller differences


def findings(study: StudyFigures) -> list[str]:
    if study.optimum:
        return list(_of_search(study, study.optimum))
    on_the_hedge = list(survival_findings(study))
    if on_the_hedge and not any(each.metrics["bonus_mean"].value for each in study.variants):
        return on_the_hedge
    if study.is_of_contracts:
        opening = f"Each design is set against {study[0].name}, on the same markets."
        named = study.variants[:_MOST_CONTRACTS]
        return [*on_the_hedge, opening, *(_of_contract(study, variant) for variant in named)]
    baseline, *others = study.variants
    ranks = [""] * len(others)
    if len(others) > _MOST_NAMED:  # the table has the rest
        ranked = sorted(others, key=lambda each: each.metrics["negative_surplus_share"].value)
        others, ranks = [ranked[0], ranked[-1]], ["The safest other is ", "The riskiest is "]
        if len({each.metrics["negative_surplus_share"].value for each in others}) == 1:
            ranks = ["For example, ", "And "]
    bonus, deficit = (baseline.metrics[name] for name in ("bonus_median", "negative_surplus_share"))
    opening = (
        f"The baseline ({baseline.name}) gives a median bonus of {bonus.value:.2%} a year, with a "
        f"negative surplus in {deficit.value:.2%} of months."
    )
    return [
        *on_the_hedge,
        opening,
        *(rank + _against_baseline(study, v) for rank, v in zip(ranks, others, strict=True)),
    ]


def _of_contract(study: StudyFigures, variant: Variant) -> str:
    sentences = [*on_contract(variant.metrics, study.years)][study.years > _LONGEST_PENSION :]
    if variant is not study[0]:
        if "sponsor" in variant.values and (
            variant.values["sponsor"].value or study[0].values["sponsor"].value
        ):
            gap = variant.value_differences["sponsor"]
            sentences.append(f"In market value, the sponsor's payments change by {in_money(gap)}.")
        sentences += [*_lifetimes(study, variant), *_price(study, variant)]
    return f"{variant.name}: {' '.join(sentences)}"


def _against_baseline(study: StudyFigures, variant: Variant) -> str:
    if not any(difference.value for difference in variant.differences.values()):
        return f"{variant.name}: no different from the baseline."
    bonus = variant.differences["bonus_median"].value * 1e4
    pensions = f"the bonus is {_basis_points(bonus)} a year {'higher' if bonus > 0 else 'lower'}"
    if study.interval(variant.name, "bonus_median").within_noise:
        pensions = "the bonus is the same" + ", within noise," * bool(bonus)
    deficit = variant.metrics["negative_surplus_share"].value
    solvency = f"the surplus is negative in {deficit:.2%} of months"
    if study.interval(variant.name, "negative_surplus_share").within_noise:
        solvency = "a negative surplus is as likely" + ", within noise" * (study.paths > 1)
    sentences = [
        f"{variant.name}: {pensions} and {solvency}.",
        *_who_pays(study, variant),
        *_generations(variant),
        *_lifetimes(study, variant),
        *_price(study, variant),
    ]
    return " ".join(sentences)


def _who_pays(study: StudyFigures, variant: Variant) -> Iterator[str]:
    """What the bonus leaves out, where that differs from the baseline beyond noise."""
    gaps, baseline = variant.differences, study[0].metrics

    def change(name: str) -> str:
        if name not in gaps or _is_noise(gaps[name]):
            return ""
        own, other = (
            study.definitions[name].show(each[name].value) for each in (variant.metrics, baseline)
        )
        return "" if own == other else f"{own}, against {other}"

    if text := change("no_bonus_share"):
        yield f"That bonus leaves out the rights that get none, whose share ends at {text}."
    if text := change("cut_chance"):
        yield f"The chance that pensions are ever cut is {text}."
    if text := change("market_unit_share"):
        more = "more" if gaps["market_unit_share"].value > 0 else "less"
        yield f"Members bear {more} market risk: their share in market units ends at {text}."
    surplus = "real_surplus_median"
    if (text := change(surplus)) and abs(gaps[surplus].value) > _NOTABLE * baseline[surplus].value:
        yield f"The median surplus that is left, at opening prices, is {text}."


def _generations(variant: Variant) -> Iterator[str]:
    """The first pension of a few cohorts. The largest of many noisy gaps would be mostly noise."""
    cases = {
        "The median first pension": _quoted_gaps(variant, "real_first_pension_median"),
        "In a bad case, the first pension": _quoted_gaps(variant, "real_first_pension_p05"),
    }
    if all(_is_noise(gap) for gaps in cases.values() for gap in gaps.values()):
        return
    for subject, gaps in cases.items():
        if parts := [f"{_percent(gap)} for {year}" for year, gap in gaps.items()]:
            parts[0] = parts[0].replace(" for ", " for those born in ")
            yield f"{subject} changes by {', '.join(parts)}."


def _lifetimes(study: StudyFigures, variant: Variant) -> Iterator[str]:
    """Figures of whole lives are quoted only for cohorts that have died within the run."""
    rows = {(row["figure"], row["birth_year"]): row for row in variant.cohorts}
    aversions = risk_aversions(study)
    if not (aversions and study.start_year) or WELFARE not in variant.differences:
        return
    if not (variant.values or variant.differences[WELFARE].value):
        return
    figure = f"{FIGURE}{aversions[len(aversions) // 2]:g}"
    born = quoted_generations({year for name, year in rows if name == figure}, study.start_year)
    if any(rows[figure, year]["cut_short"] for year in born):
        yield (
            "The run cuts lives short, so add --lifetimes to see who is better off for their risk."
        )
        return
    gaps = _relative_gaps(variant, figure)
    parts = [f"{_percent(gaps[year])} if born in {year}" for year in born]
    yield (
        f"At a risk aversion of {figure.removeprefix(FIGURE)}, the certainty-equivalent pension "
        f"changes by {in_a_sentence(parts)}."
    )
    if own := [rows[key] for year in born if (key := ("net_benefit", year)) in rows]:
        gains = (Estimate(row["difference"], row["difference_se"]) for row in own)
        yield f"In market value, one such member gains {in_a_sentence([*map(in_money, gains)])}."


def _quoted_gaps(variant: Variant, figure: str) -> dict[int, Estimate]:
    gaps = _relative_gaps(variant, figure)
    return {year: gaps[year] for year in quoted_birth_years(sorted(gaps))}


def _relative_gaps(variant: Variant, figure: str) -> dict[int, Estimate]:
    """Relative to the baseline, by year of birth."""
    return {
        row["birth_year"]: Estimate(
            row["difference"] / row["baseline"],
            row["difference_se"] and row["difference_se"] / row["baseline"],
        )
        for row in variant.cohorts
        if row["figure"] == figure and row["baseline"]
    }


def _percent(gap: Estimate) -> str:
    return with_margin(gap, 100, 1, "+").replace(" ±", "% ±") + "%"


def quoted_birth_years(years: Sequence[int]) -> list[int]:
    """The first, the middle and the last of the round years, whatever their figures are."""
    round_years = [year for year in years if year % 10 == 0]
    among = round_years if len(round_years) > 1 else years
    return sorted({among[0], among[len(among) // 2], among[-1]}) if among else []


def _price(study: StudyFigures, variant: Variant) -> Iterator[str]:
    if not (price := variant.price):
        return
    if study.pricing and study.pricing["pension_metric"] == WELFARE:
        gain = Estimate(-price.pension_share.value, price.pension_share.se)
        yield f"At equal risk to members, {pension_priced(study)} changes by {_percent(gain)}."
        return
    points, share = price.bonus_basis_points, price.pension_share.value
    outcome = "the median bonus is the same within noise"
    if not _is_noise(points):
        link = "or" if share * points.value > 0 else "but gains" if share < 0 else "but gives up"
        outcome = f"it {_traded(points)}, {link} {abs(share):.1%} of {pension_priced(study)}"
    yield f"With {matched(study)} matched, {outcome}."
    if bad_case := price.bad_case_basis_points:
        if _is_noise(bad_case):
            yield "The bad-case bonus is then the same within noise."
        else:
            yield f"In a bad case it then {_traded(bad_case)}."


def _traded(given_up: Estimate) -> str:
    return f"{'gives up' if given_up.value > 0 else 'gains'} {_basis_points(given_up.value)} a year"


def matched(study: StudyFigures) -> str:
    """The measure of risk that the price of delay holds equal."""
    return (
        f'"{study.definitions[study.pricing["risk_metric"]].label.lower()}"'
        if study.pricing
        else ""
    )


def price_title(study: StudyFigures) -> str:
    is_of_members = study.pricing and study.pricing["risk_metric"] == PENSION_RISK
    return "At equal risk to members" if is_of_members else "The price of delay"


def pension_priced(study: StudyFigures) -> str:
    if study.pricing and study.pricing["pension_metric"] == WELFARE:
        return "the members' certainty-equivalent pension"
    if study.pricing and study.pricing["pension_metric"] == "first_pension_median":
        return f"the pension of a member who retires in {study.years} years"
    return f"a pension that is held for {study.years} years"


def _of_search(study: StudyFigures, optimum: Optimum) -> Iterator[str]:
    limits = " and ".join(
        f"{c['metric']} {c['sense']} {c['limit']:.4g}" for c in optimum.constraints
    )
    if not optimum.feasible or not optimum.best:
        yield (
            f"Nothing is feasible: none of {len(optimum.trials)} trials has {limits}. Widen the "
            "ranges, or loosen the constraint."
        )
        return
    objective, winner = study.definitions[optimum.objective], study.variants[1]
    as_it_stands = study.variants[0].metrics[optimum.objective].value
    confirmed = winner.metrics[optimum.objective]
    keys = ", ".join(f"{key} = {show_value(value)}" for key, value in optimum.best.items())
    yield f"The best of {len(optimum.trials)} trials with {limits} is {keys}."
    where = "On fresh paths" if confirmed.se != 0 else "On the path searched"
    yield (
        f"{where} its {optimum.objective} is {_stated(objective, confirmed)}, against "
        f"{objective.show(as_it_stands)} as the fund stands. The search itself had "
        f"{objective.show(optimum.value_in_search)}."
    )
    if (confirmed.value - as_it_stands) * (1 if optimum.maximise else -1) < 0:
        yield "So the fund as it stands does better, if it meets the constraints."
    for constraint in optimum.constraints:
        name = constraint["metric"]
        stated = _stated(study.definitions[name], winner.metrics[name])
        yield f"{where} its {name} is {stated}, so the constraint {constraint['outcome']}."


def _stated(metric: Metric, estimate: Estimate) -> str:
    margin = f" {metric.show_margin(estimate)}" if estimate.se != 0 else ""
    return metric.show(estimate.value) + margin


def _is_noise(estimate: Estimate) -> bool:
    return estimate.se is None or abs(estimate.value) <= Z_95 * estimate.se


def _basis_points(points: float) -> str:
    return f"{abs(points):.{0 if abs(points) >= 10 else 1}f} basis points"
