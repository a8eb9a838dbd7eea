"""The charts of a run's yearly series, and of its delays."""

from fundsim.core.words import Words
from fundsim.reports import charts
from fundsim.reports import delay_table as delays
from fundsim.reports.plots import bars
from fundsim.results import Result
from fundsim.results.analysis import Panel
from fundsim.results.metrics import has_funding_ratio


def delay_panels(result: Result) -> list[Panel]:
    # The wait for a yearly bonus would dwarf the others.
    shown = [each for each in result.delays if each["decision"] != "Bonus"]
    if not any(each["longest"] for each in shown):
        return []
    names = [f"{each['decision']}, {each['by']}" for each in shown]
    parts = {
        heading: [each[part] for each in shown]
        for part, heading in zip(delays.PARTS, delays.HEADINGS[2:], strict=False)
    }
    chart = bars(names, parts, ",~g", barmode="stack")
    return [Panel("Days from a market move to the action", "On average.", chart)]


def panels_over_time(result: Result, words: Words) -> list[Panel]:
    """Draw the yearly series, with those first that the fund's parts ask for."""
    has_bonus = "bonus" not in words.terms
    barrier = result.scenario["board"]["bonus"].get("threshold") if has_bonus else None
    levels = {"No surplus": 1.0} | (
        {"Bonus barrier": barrier} if isinstance(barrier, float) else {}
    )
    panels = {
        "funding_ratio": (
            "Funding ratio",
            "Assets over the value of the guarantees, after each year's bonus.",
            charts.fan(result, "funding_ratio", ".0%", levels),
        ),
        "bonus": (
            "Bonus",
            "The rise in each single year. Large bonuses are rare, so the median year has less "
            "than the average over a whole path.",
            charts.fan(result, "bonus", ".1~%", {}, first_year=1),
        ),
        "real_pension": (
            "Real pension",
            "What a pension that was earned before the opening buys, after bonuses and inflation.",
            charts.fan(result, "real_pension", ".0%", {"Keeps up with prices": 1.0}),
        ),
        "bad_states": (
            "Chance of a bad state",
            "The share of paths at each month's end, with its 95% interval.",
            charts.bad_states(result),
        ),
    }
    if result.headline:
        del panels["bad_states"]
        change = "Each single year's rise or cut in the pensions in payment."
        panels["bonus"] = ("Change in pensions", change, panels["bonus"][2])
        kept = "What a pension that is in payment throughout buys, after changes and inflation."
        panels["real_pension"] = "Real pension", kept, panels["real_pension"][2]
    elif not has_bonus:
        if not result.metrics["bonus_mean"].value:
            del panels["bonus"]
        if "bad_states" not in words.charts:
            del panels["bad_states"]
    if not has_funding_ratio(result.headline):
        del panels["funding_ratio"]
    recorded = set(result.quantiles["series"])
    if "first_pension" in recorded:
        panels["first_pension"] = (
            "A new pensioner's pension",
            f"Of the cohort that retired last, in {words.currency or 'money'} at opening prices.",
            charts.fan(result, "first_pension", ",.0f", {}),
        )
    if "interest_rate" in recorded:
        panels["interest_rate"] = (
            "Interest rate",
            "The ten-year zero-coupon rate, before tax.",
            charts.fan(result, "interest_rate", ".1~%", {}),
        )
    names = dict.fromkeys((*words.charts, *panels))
    return [Panel(*panels[name]) for name in names if name in panels]
