"""A study in a few plain sentences."""

from collections.abc import Iterator

from fundsim.results.metrics import METRICS
from fundsim.results.statistics import Z_95, Estimate
from fundsim.results.study import Optimum, Study, Variant, show_value
from fundsim.words import counted

_MOST_NAMED = 4


def findings(study: Study) -> list[str]:
    if study.optimum:
        return list(_of_search(study, study.optimum))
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
        opening,
        *(rank + _against_baseline(study, v) for rank, v in zip(ranks, others, strict=True)),
    ]


def _against_baseline(study: Study, variant: Variant) -> str:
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
    rest = f"{_generations(variant)} {_price(study, variant)}"
    return f"{variant.name}: {pensions} and {solvency}.{rest}".strip()


def _generations(variant: Variant) -> str:
    """Who gains and who loses, beyond noise, in the first pension."""
    sentences = ""
    for figure, case in (
        ("real_first_pension_median", "The median"),
        ("real_first_pension_p05", "In a bad case, the"),
    ):
        rows = [row for row in variant.cohorts if row["figure"] == figure and row["baseline"]]
        clear = [
            row for row in rows if not _is_noise(Estimate(row["difference"], row["difference_se"]))
        ]
        sides = []
        for sign, word in ((1, "higher"), (-1, "lower")):
            if own := [row for row in clear if sign * row["difference"] > 0]:
                most = max(abs(row["difference"] / row["baseline"]) for row in own)
                born = f"{counted(len(own), 'cohort')} born from {own[0]['birth_year']}"
                sides.append(f"up to {most:.1%} {word} for {born} to {own[-1]['birth_year']}")
        if sides:
            sentences += f" {case} first pension is {', and '.join(sides)}."
    return sentences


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
    as_it_stands = study.variants[0].metrics[optimum.objective].value
    confirmed = winner.metrics[optimum.objective]
    keys = ", ".join(f"{key} = {show_value(value)}" for key, value in optimum.best.items())
    yield f"The best of {len(optimum.trials)} trials with {limits} is {keys}."
    where = "On fresh paths" if confirmed.se != 0 else "On the path searched"
    yield (
        f"{where} its {optimum.objective} is {_stated(optimum.objective, confirmed)}, against "
        f"{objective.show(as_it_stands)} as the fund stands. The search itself had "
        f"{objective.show(optimum.value_in_search)}."
    )
    if (confirmed.value - as_it_stands) * (1 if optimum.maximise else -1) < 0:
        yield "So the fund as it stands does better, if it meets the constraints."
    for constraint in optimum.constraints:
        name = constraint["metric"]
        stated = _stated(name, winner.metrics[name])
        yield f"{where} its {name} is {stated}, so the constraint {constraint['outcome']}."


def _stated(name: str, estimate: Estimate) -> str:
    margin = f" {METRICS[name].show_margin(estimate)}" if estimate.se != 0 else ""
    return METRICS[name].show(estimate.value) + margin


def _is_noise(estimate: Estimate) -> bool:
    return estimate.se is None or abs(estimate.value) <= Z_95 * estimate.se


def _basis_points(points: float) -> str:
    return f"{abs(points):.{0 if abs(points) >= 10 else 1}f} basis points"
