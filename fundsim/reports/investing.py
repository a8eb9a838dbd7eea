"""What to say of a study whose variants keep one contract, and differ in how they invest."""

import re
from collections.abc import Iterator

from fundsim.core.formatting import in_a_sentence, money
from fundsim.reports.naming import keys_of, keys_that_vary
from fundsim.results.statistics import Estimate, is_noise
from fundsim.results.study import Study, Variant

TRADING = ("turnover", "friction_cost")

_DATED = r"(changes\.[^.]+\.)?"
_OF_INVESTING = re.compile(
    rf"{_DATED}(portfolio|holdings|risk_manager|trading)\b|changes\.[^.]+\.on$"
)
_OF_TRADING = re.compile(
    rf"{_DATED}(portfolio\.rebalancing|risk_manager\.(every|on|lag|risk)|trading)\b"
    r"|holdings\.[^.]+\.cost$"
)
_OF_PENSIONS = {
    "real_pension_median": "purchasing power in the median case",
    "real_pension_p05": "purchasing power in a bad case",
    "cut_chance": "the chance of a cut",
    "deepest_cut_p95": "the deepest cut in a bad case",
}


def is_of_investing(study: Study) -> bool:
    """Tell whether the variants differ only in what they hold and how they trade it."""
    varied = keys_that_vary(study)
    return bool(varied) and all(map(_OF_INVESTING.match, varied))


def is_of_rebalancing(study: Study) -> bool:
    """Tell whether weights drift, and the variants differ in how they are traded back."""
    rules = {keys_of(each).get("portfolio.rebalancing.rule") for each in study.variants}
    drifts = bool(rules & {"review", "never"})
    return drifts and any(map(_OF_TRADING.match, keys_that_vary(study)))


def clear_differences(study: Study, variant: Variant) -> Iterator[str]:
    """Say what a variant changes for members and the sponsor, and leave out what is noise."""
    changes = [
        f"{subject} is {figures}"
        for name, subject in _OF_PENSIONS.items()
        if (figures := _beside_baseline(study, variant, name))
    ]
    if changes:
        yield f"For members, {in_a_sentence(changes)}."
    else:
        yield "For members, purchasing power and cuts are not clearly different."
    cost = variant.differences.get("sponsor_cost")
    if cost is not None and not is_noise(cost):
        more = "more" if cost.value > 0 else "less"
        yield f"On average the sponsor pays {_size(cost)} a year {more}."
    if worst := _beside_baseline(study, variant, "sponsor_worst_year_p95"):
        yield f"In a bad case, the sponsor's worst year costs an extra {worst}."
    if is_of_rebalancing(study) and (paid := _beside_baseline(study, variant, "friction_cost")):
        yield f"Trades and meetings cost {paid} of the pensions' value a year."


def _size(gap: Estimate) -> str:
    """Give the size of a difference in money, and its margin in the same unit."""
    size = abs(gap.value)
    if not gap.margin:
        return money(size)
    if 5e4 <= gap.margin < 1e6:
        return f"{size / 1e6:,.1f}m ± {gap.margin / 1e6:.1f}m"
    return f"{money(size)} ± {money(gap.margin)}"


def _beside_baseline(study: Study, variant: Variant, name: str) -> str:
    """Set a figure beside the baseline's, or give nothing if the two cannot be told apart."""
    if name not in variant.differences or is_noise(variant.differences[name]):
        return ""
    own = study.definitions[name].show(variant.metrics[name].value)
    baseline = study.definitions[name].show(study[0].metrics[name].value)
    return "" if own == baseline else f"{own} (against {baseline})"
