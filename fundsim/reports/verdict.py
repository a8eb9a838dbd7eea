"""A run in a few plain sentences."""

from fundsim.core.formatting import counted, percent
from fundsim.core.words import Words
from fundsim.reports.contract_words import on_contract, on_the_ending
from fundsim.reports.survival import on_spikes
from fundsim.results import Result


def verdict(result: Result, words: Words) -> str:
    """Sum up a result in a few plain sentences."""
    if result.uncounted:
        return " ".join(["No verdict is given.", *result.uncounted])
    if result.headline:
        hedge = [_on_the_hedge(result)] if "forced_cut_chance" in result.metrics else []
        return " ".join(
            [*hedge, *on_contract(result.metrics, result.scenario["run"]["years"], words)]
        )
    sentences = []
    has_collateral = "forced_cut_chance" in result.metrics
    if has_collateral:
        sentences.append(_on_the_hedge(result))
    if not has_collateral or result.outcomes["bonus"].abs().max() or len(result.outcomes) > 1:
        sentences.append(_on_pensions(result))
    return " ".join([*sentences, *on_the_ending(result.metrics, words)])


def _on_the_hedge(result: Result) -> str:
    figure = {name: estimate.value for name, estimate in result.metrics.items()}
    if len(result.outcomes) > 1:
        outcome = "The hedge survives on every path."
        if chance := figure["forced_cut_chance"]:
            outcome = (
                f"The pool runs short, and the hedge is cut, on {percent(chance, 1)} of the paths."
            )
        return " ".join([outcome, *on_spikes(result.metrics)])
    if not figure["forced_cut_chance"]:
        return (
            f"The hedge survives. The largest call is {figure['largest_call']:.1%} of the reserve."
        )
    return (
        f"The hedge does not survive: it is cut to {figure['lowest_hedged_share']:.0%}. The "
        f"funding ratio ends at {figure['funding_ratio_median']:.1%}. A closed hedge is a bet that "
        "can win or lose, so one path says nothing about the size of the loss."
    )


def _on_pensions(result: Result) -> str:
    figure = {name: estimate.value for name, estimate in result.metrics.items()}
    years = counted(result.scenario["run"]["years"], "year")
    pensions = (
        f"the pensions earned before the opening change by {figure['bonus_median']:+.2%} a year on "
        f"average, and after {years} they buy {figure['real_pension_median']:.0%} of what they did "
        "at the opening."
    )
    cuts = figure.get("cut_chance")
    if len(result.outcomes) == 1:
        lowest = result.outcomes["lowest_funding_ratio"][0]
        cut = " Pensions are cut at some point." if cuts else ""
        return f"On this path {pensions} The funding ratio is {lowest:.1%} at its lowest.{cut}"
    cut = f" Pensions are cut at some point on {percent(cuts, 1)} of them." if cuts else ""
    chance = figure["negative_surplus_chance"]
    share = f"{percent(chance, 1)}" if chance else "none"
    return (
        f"In the median case {pensions} One path in twenty gets {figure['bonus_p05']:.2%} a year "
        f"or less. The surplus turns negative at some point on {share} of the paths.{cut}"
    )
