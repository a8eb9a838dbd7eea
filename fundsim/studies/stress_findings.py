"""What a stress test shows, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from fundsim.core.formatting import in_a_sentence
from fundsim.core.words import Words
from fundsim.reports.amounts import gain_or_loss, is_clear, is_tied, percent, share, size_of
from fundsim.results import Estimate, mean
from fundsim.simulation.probes import Readings
from fundsim.studies.stress_shocks import Sizes, label, last_day, shock_in_words

Row: TypeAlias = Mapping[str, Any]
"""A row of the table of shocks. The first of them is that of the fund that is spared."""


def _figure(row: Row, column: str) -> Estimate:
    return Estimate(row[column], row[f"{column}_se"])


def _named(row: Row) -> str:
    words: str = row["shock_in_words"]
    return words[0].lower() + words[1:]


def _hardest(rows: Sequence[Row], losses: Sequence[float]) -> tuple[Row, str]:
    """Find the shock with the largest loss, and name it as the hardest only if it alone is."""
    worst = max(range(len(rows)), key=losses.__getitem__)
    equals = [
        _named(row)
        for row, loss in zip(rows, losses, strict=True)
        if is_tied(loss, losses[worst], ".1%")
    ]
    which = "The shock"
    if len(rows) > 1 and not is_tied(max(losses[worst], 0), 0, ".1%"):
        which = "The hardest shock" if len(equals) == 1 else "One of the hardest shocks"
    return rows[worst], f"{which} ({_named(rows[worst])})"


def on_solvency(
    rows: Sequence[Row], unshocked: Mapping[str, float], goal: float, span: str, words: Words
) -> str:
    """Say what the hardest shock does on the day, and how long the recovery takes.

    `unshocked` has, by shock, the funding ratio of the spared fund on that shock's last day.
    """
    shocked = rows[1:]
    losses = [unshocked[row["shock"]] - row["funding_ratio"] for row in shocked]
    worst, subject = _hardest(shocked, losses)
    without = unshocked[worst["shock"]]
    ratio = worst["funding_ratio"]
    change = _figure(worst, "change_in_surplus")
    is_unmoved = is_tied(without, ratio, ".1%")
    effect = f"takes the funding ratio from {without:.1%} to {ratio:.1%}"
    if is_unmoved:
        effect = f"leaves the funding ratio at about {ratio:.1%}"
    finding = f"{subject} {effect} on the day"
    if change.value:
        way = "falls" if change.value < 0 else "rises"
        finding += f", and the surplus {way} by {size_of(change, words)}"
    finding += "."
    if ratio >= without - 1e-12:
        if len(shocked) > 1:
            finding += " No shock here lowers the funding ratio on the day."
        if change.value < 0 and not is_unmoved:
            finding += (
                " The ratio rises because the value of the guarantees falls faster than the "
                "surplus."
            )
    elif not is_unmoved and ratio < goal:
        wait = worst["years_to_recover"]
        if wait is None:
            finding += f" Half the paths are not back at {goal:.0%} within {span}."
        else:
            finding += f" Half the paths are back at {goal:.0%} within {wait:.1f} years."
    return finding


def on_pensions(rows: Sequence[Row], span: str, *, leads: bool) -> Iterator[str]:
    """Say which shock costs pensions most. Unless this `leads`, only a clear loss is told."""
    shocked = rows[1:]
    worst, subject = _hardest(shocked, [-row["change_in_real_pension"] for row in shocked])
    change = _figure(worst, "change_in_real_pension")
    is_seen = is_clear(change) and not is_tied(change.value, 0, ".1%")
    subject = subject.replace(" (", " for pensions (", 1) if "hardest" in subject else subject
    if is_seen and (leads or change.value < 0):
        size = percent(Estimate(abs(change.value), change.se))
        way = "less" if change.value < 0 else "more"
        yield f"{subject} leaves pensions buying {size} {way} after {span} than without it."
    elif leads:
        yield f"No shock here clearly lowers what pensions buy after {span}."


def on_the_sponsor(rows: Sequence[Row], span: str, words: Words) -> str:
    """Say what the costliest shock adds to a sponsor's payments."""
    spared, *shocked = rows
    usual = _figure(spared, "sponsor_pays")
    paid = "pays nothing extra"
    if usual.value:
        verb = "gets back" if usual.value < 0 else "pays an extra"
        paid = f"{verb} {size_of(usual, words)} a year, at opening prices,"
    finding = f"Without a shock, the sponsor {paid} over {span}."
    most = max(row["change_in_sponsor_pays"] for row in shocked)
    worst = [row for row in shocked if row["change_in_sponsor_pays"] == most]
    more = _figure(worst[0], "change_in_sponsor_pays")
    if more.value <= 0 or not is_clear(more):
        return f"{finding} No shock here clearly adds to that."
    which = in_a_sentence([f"({_named(row)})" for row in worst], "or")
    subject = "The costliest shock" if len(shocked) > 1 else "The shock"
    return f"{finding} {subject} {which} costs it {size_of(more, words)} a year more."


def on_the_hedge(rows: Sequence[Row]) -> str:
    """Say which shock makes a forced cut of the hedge likeliest."""
    spared, *shocked = rows
    worst = max(shocked, key=lambda row: row["forced_cut_chance"])
    chance, usual = (
        share(row["forced_cut_chance"], row["forced_cut_chance_se"]) for row in (worst, spared)
    )
    if worst["forced_cut_chance"] <= spared["forced_cut_chance"] or chance == usual:
        return "No shock here makes a forced cut of the hedge more likely."
    return (
        f"With {_named(worst)}, the hedge is cut on {chance} of the paths, against {usual} "
        "without a shock."
    )


def on_a_lost_hedge(
    shocks: Sequence[Sizes], runs: Mapping[str, Readings], words: Words
) -> Iterator[str]:
    """Explain the surplus on the last day of a move in rates that has cost the fund its hedge."""
    spared = runs["none"]
    for sizes in shocks:
        run = runs[label(sizes)]
        day = last_day(sizes)
        cut = mean(1.0 * (run[f"cuts {day}"] > 0))
        if day and cut.value:
            change = mean(run[f"surplus {day}"] - spared[f"surplus {day}"])
            # All of a shock but its move in rates comes at the opening.
            at_once = float(np.mean(run["surplus 0"] - spared["surplus 0"]))
            why = why_after_a_cut(sizes, change.value - at_once, at_once)
            yield (
                f"With {shock_in_words(sizes)}, the hedge is cut within those days on "
                f"{share(cut.value, cut.se)} of the paths, and the surplus "
                f"{gain_or_loss(change, words)}. {why}"
            ).strip()


def why_after_a_cut(sizes: Sizes, from_rates: float, from_the_rest: float) -> str:
    """Give the cause of a change in the surplus, from what each part of the shock has made."""
    if from_the_rest > max(from_rates, 0) and from_the_rest + from_rates > 0:
        return "Most or all of that gain comes from the rest of the shock, and not from rates."
    if sizes["rates"] < 0:
        return ""
    if "back" not in sizes:
        return (
            "That flatters the fund: without its hedge it gains from the rest of the rise, and "
            "the loss comes when rates fall back."
        )
    if from_rates <= 0:
        return "The fund has lost some or all of its hedge when rates turn."
    if from_rates + from_the_rest <= 0:
        return "The loss comes from the rest of the shock, and not from rates."
    if sizes["back"] < sizes["rates"]:
        return "Rates end higher than they began, which favours a fund that is not fully hedged."
    return (
        "That is lucky timing: the fund has more of its hedge while rates fall than while they "
        "rise."
    )
