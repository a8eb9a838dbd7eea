"""A study in a few plain sentences."""

from collections.abc import Iterator

from fundsim.results.metrics import METRICS
from fundsim.results.statistics import Z_95, Estimate
from fundsim.results.study import Optimum, Study, Variant, show_value

_MOST_NAMED = 4


def findings(study: Study) -> list[str]:
    if study.optimum:
        return list(_of_search(study, study.optimum))
    baseline, *others = study.variants
    ranks = [""] * len(others)
    if len(others) > _MOST_NAMED:  # the table has the rest
        ranked = sorted(others, key=lambda each: each.metrics["negative_surplus_share"].value)
        others, ranks = [ranked[0], ranked[-1]], ["The safest other is ", "The riskiest is "]
    bonus, deficit = (baseline.metrics[name] for name in ("bonus_median", "negative_surplus_share"))
    opening = (
        f"The baseline ({baseline.name}) gives a median bonus of {bonus.value:.2%} a year, with a "
        f"negative surplus in {deficit.value:.2%} of months."
    )
    return [
        opening,
        *(rank + _against_baseline(study, v) for rank, v in zip(ranks, others, strict=True)),
    ]


def _against_baseline(study: Study, variant: Variant) -> str:
    if not any(difference.value for difference in variant.differences.values()):
        return f"{variant.name}: no different from the baseline."
    bonus = variant.differences["bonus_median"].value * 1e4
    pensions = f"the bonus is {_basis_points(bonus)} a year {'higher' if bonus > 0 else 'lower'}"
    if study.interval(variant.name, "bonus_median").within_noise:
        pensions = "the bonus is the same, within noise,"
    deficit = variant.metrics["negative_surplus_share"].value
    solvency = f"the surplus is negative in {deficit:.2%} of months"
    if study.interval(variant.name, "negative_surplus_share").within_noise:
        solvency = "a negative surplus is as likely, within noise"
    return f"{variant.name}: {pensions} and {solvency}. {_price(study, variant)}".strip()


def _price(study: Study, variant: Variant) -> str:
    if not (price := variant.price) or not study.pricing:
        return ""
    points, share = price.bonus_basis_points, price.pension_share.value
    if _is_noise(points):
        return "At equal risk, the bonus is the same within noise."
    verb = "gives up" if points.value > 0 else "gains"
    return (
        f"At equal risk it {verb} {_basis_points(points.value)} a year, or {abs(share):.1%} of "
        f"{pension_priced(study)}."
    )


def pension_priced(study: Study) -> str:
    if study.pricing and study.pricing["pension_metric"] == "first_pension_median":
        return f"the pension of a member who retires in {study.years} years"
    return f"a pension that is held for {study.years} years"


def _of_search(study: Study, optimum: Optimum) -> Iterator[str]:
    limits = " and ".join(
        f"{c['metric']} {c['sense']} {c['limit']:.4g}" for c in optimum.constraints
    )
    if not optimum.feasible or not optimum.best:
        yield (
            f"Nothing is feasible: none of {len(optimum.trials)} trials has {limits}. Widen the "
            "ranges, or loosen the constraint."
        )
        return
    objective, winner = METRICS[optimum.objective], study.variants[1]
    confirmed = winner.metrics[optimum.objective]
    keys = ", ".join(f"{key} = {show_value(value)}" for key, value in optimum.best.items())
    yield f"The best of {len(optimum.trials)} trials with {limits} is {keys}."
    yield (
        f"On fresh paths its {optimum.objective} is {objective.show(confirmed.value)} "
        f"(standard error {objective.show_error(confirmed.se)}), against "
        f"{objective.show(study.variants[0].metrics[optimum.objective].value)} as the fund stands. "
        f"The search itself had {objective.show(optimum.value_in_search)}."
    )
    for constraint in optimum.constraints:
        metric, estimate = METRICS[constraint["metric"]], winner.metrics[constraint["metric"]]
        yield (
            f"On fresh paths its {constraint['metric']} is {metric.show(estimate.value)} "
            f"(standard error {metric.show_error(estimate.se)}), so the constraint {constraint['outcome']}."
        )


def _is_noise(estimate: Estimate) -> bool:
    return estimate.se is None or abs(estimate.value) <= Z_95 * estimate.se


def _basis_points(points: float) -> str:
    return f"{abs(points):.{0 if abs(points) >= 10 else 1}f} basis points"
