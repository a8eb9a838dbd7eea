"""What to say of a contract under which pensions can fall, or a sponsor pays."""

from collections.abc import Iterator, Mapping

from fundsim.core.formatting import counted, percent
from fundsim.core.words import Words
from fundsim.results.metrics import REAL_PENSIONS
from fundsim.results.statistics import Estimate


def on_contract(metrics: Mapping[str, Estimate], years: int, words: Words) -> Iterator[str]:
    """Say what a pension comes to buy, how often it is cut, and what a sponsor pays."""
    figure = {name: estimate.value for name, estimate in metrics.items()}
    low, middle, high = (f"{figure[name]:.0%}" for name in REAL_PENSIONS)
    spread = (
        "" if low == high else f" in the median case. Nine paths in ten lie from {low} to {high}"
    )
    yield (
        f"After {counted(years, 'year')}, a pension that is in payment throughout buys {middle} of "
        f"what it did at the opening{spread}."
    )
    years_cut = percent(figure.get("cut_year_share", 0), 1)
    ever_cut = percent(figure.get("cut_chance", 0))
    if figure["cut_year_share"]:
        yield (
            f"Pensions are cut in {years_cut} of years, and at some point on {ever_cut} of the "
            "paths."
        )
        if deepest := figure["deepest_cut_p95"]:
            yield f"In a bad case, the deepest cut in one year is {percent(deepest)}."
    elif figure.get("stop_chance"):
        yield "Pensions are not cut while the fund is open."
    elif figure.get("cut_chance"):
        yield (
            f"Pensions are cut on {ever_cut} of the paths, but a rise makes up for "
            "it within the same year."
        )
    else:
        yield "Those pensions are never cut."
    if "reserve_dry_chance" in figure:
        dry = percent(figure["reserve_dry_chance"])
        yield f"The solidarity reserve runs dry on {dry} of the paths."
    cost = figure.get("sponsor_cost")
    if cost is not None:
        yield (
            f"On average the sponsor {'pays' if cost >= 0 else 'gets back'} "
            f"{words.money(abs(cost))} a year at opening prices, apart from any regular "
            "contributions."
        )
        if (worst := figure["sponsor_worst_year_p95"]) > 0:
            yield f"In a bad case, its worst year costs it {words.money(worst)}."
    yield from on_the_ending(metrics, words)


def on_the_ending(metrics: Mapping[str, Estimate], words: Words) -> Iterator[str]:
    """Say how the fund ends, if it is closed as insolvent or wound up within the run."""
    stopped = metrics.get("stop_chance")
    if stopped and stopped.value:
        paths = "" if stopped.value == 1 else f" on {percent(stopped.value, 1)} of the paths"
        yield (
            f"The fund is closed as insolvent{paths}. Its books then stand still, so these figures "
            "leave out what its members lose."
        )
    if change := metrics.get("final_change_median"):
        is_for_all = "no_bonus_share" not in metrics or not metrics["no_bonus_share"].value
        pensions = "members' pensions" if is_for_all else "pensions that share in the surplus"
        case = "" if change.se == 0 else " in the median case"
        yield (
            f"At the wind-up, the last {pensions} change by {change.value:+.1%}"
            f"{case}, which the purchasing power leaves out."
        )
    if payment := metrics.get("final_payment_median"):
        case = "" if payment.se == 0 else " in the median case"
        verb = "pays" if payment.value > 0 else "gets"
        yield (
            f"At the wind-up, the sponsor {verb} {words.money(abs(payment.value))}{case}, at "
            "opening prices."
        )
