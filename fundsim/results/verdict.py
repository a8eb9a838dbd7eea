"""A result in a few plain sentences."""

from fundsim.core.formatting import counted
from fundsim.results.result import Result


def verdict(result: Result) -> str:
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
        cut = " Pensions are cut along the way." if cuts else ""
        return f"On this path {pensions} The funding ratio is {lowest:.1%} at its lowest.{cut}"
    cut = f" Pensions are cut at some point on {cuts:.1%} of them." if cuts else ""
    chance = figure["negative_surplus_chance"]
    share = f"{chance:.1%}" if chance else "none"
    return (
        f"In the median case {pensions} One path in twenty gets {figure['bonus_p05']:.2%} a year "
        f"or less. The surplus turns negative at some point on {share} of the paths.{cut}"
    )
