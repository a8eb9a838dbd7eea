"""`fundsim tariff` and `fundsim statement`."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from fundsim.cli.options import (
    Simulation,
    json_option,
    plugin_option,
    set_option,
    unsaved_options,
)
from fundsim.cli.output import progress_display, say, say_caveats, show_json, show_table
from fundsim.config.words import words_of
from fundsim.reports.groups import cohort_by_group
from fundsim.results import Estimate, Metric
from fundsim.results.assumptions import resting_on
from fundsim.results.cohort_outcomes import ABOUT_MONEYS_WORTH, MEASURES, SHOWN_AS_MEANS
from fundsim.studies.tariffs import AMOUNTS, statement, tariff

_TARIFF_HEADINGS = {
    "pension": "Pension a year",
    "lifelong": "Lifelong",
    "rolling": "Rolling",
    "market": "Market units",
    "value": "Market value",
    "to_surplus": "To the surplus",
}


@click.command("tariff")
@click.argument("scenario")
@set_option
@plugin_option
@json_option
def tariff_command(
    scenario: str, settings: Sequence[str], plugins: Sequence[str], as_json: bool
) -> None:
    """Show the yearly pension that 100 buys at the opening, by age."""
    with contextlib.redirect_stdout(sys.stderr):
        chosen = Simulation(settings=settings, plugins=plugins).scenario(scenario)
        table = tariff(chosen)
    if as_json:
        show_json({"scenario": chosen.name, "tariff": table.to_dicts()})
        return
    is_split = table["rolling"].sum() or table["market"].sum()
    shown = list(_TARIFF_HEADINGS) if is_split else ["pension", "value", "to_surplus"]
    whose = [name for name in ("age", "pension_age", "group") if name in table.columns]
    shown[-2:-2] = [name for name in table.columns if name not in (*whose, *_TARIFF_HEADINGS)]
    if len(shown) > 3 and not table["pension"].sum():
        shown.remove("pension")
    words = words_of(chosen)
    if not table["to_surplus"].abs().round(2).sum():
        shown.remove("to_surplus")
    own_headings = dict(_TARIFF_HEADINGS)
    if chosen.solidarity and chosen.solidarity.starts in (None, chosen.run.start):
        own_headings["to_surplus"] = "To the solidarity reserve"
    headings = (words.say(own_headings.get(name, name.capitalize())) for name in shown)
    rows = [
        (*(str(row[name]) for name in whose), *(f"{row[name]:z.2f}" for name in shown))
        for row in table.to_dicts()
    ]
    price = f"{words.currency} 100".strip()
    say(f"\n{chosen.name}: what {price} buys on {chosen.run.start}\n", style="bold")
    titles = ("Age", "Paid from", "Group")[: len(whose)]
    show_table((*titles, *headings), rows, range(len(whose) + len(shown)))
    say()
    if words.about:
        say(words.about)
    if table["rolling"].sum():
        say("A rolling guarantee rises at each reset.")
    if table["market"].sum():
        say("Market units rise and fall with their portfolio.")


@click.command("statement")
@click.argument("scenario")
@click.option("--born", type=int, required=True, metavar="YEAR", help="The member's year of birth.")
@click.option("--contribution", type=float, metavar="AMOUNT", help="A year, at the opening.")
@click.option("--group", metavar="NAME", help="The member's group, if the fund has groups.")
@unsaved_options
def statement_command(
    scenario: str, born: int, contribution: float | None, group: str | None, **options: Any
) -> None:
    """Show what one member can expect."""
    asked = Simulation(**options)
    with progress_display(Path(scenario).stem) as progress:
        found = statement(
            asked.scenario(scenario),
            born=born,
            contribution=contribution,
            group=group,
            paths=asked.paths,
            years=asked.years,
            workers=asked.executor(),
            progress=progress,
        )
    figures = found.figures.to_dicts()
    if asked.as_json:
        document = attrs.asdict(found, recurse=False) | {"figures": figures}
        del document["words"], document["idle_measures"]
        document["currency"] = found.words.currency
        if found.groups is None:
            del document["group"], document["groups"]
        else:
            document["groups"] = found.groups.to_dicts()
        show_json(document)
        return
    words = found.words
    paid = f"{words.currency} {found.contribution:,.0f}".strip()
    whose = f', in the group "{found.group}"' if found.group else ""
    say(
        f"\n{found.scenario}: born in {born}{whose}, paying {paid} a year at "
        f"the opening's level, retiring at {found.retirement_age}\n",
        style="bold",
    )
    rows = []
    for name, (label, form) in MEASURES.items():
        if name in ("pension", *found.idle_measures):
            continue
        unit = f" ({words.currency})" if words.currency and name in AMOUNTS else ""
        for row in (row for row in figures if row["measure"] == name):
            levels = ("p05", "median", "p95")
            cells = [format(row[level], form) for level in levels]
            if name in SHOWN_AS_MEANS:
                cells = ["", format(row["mean"], form), ""]
                levels = ("", "mean", "")
            error = row[f"{levels[1]}_se"]
            age = f", at {row['age']}" if row["age"] else ""
            margin = Metric(label, name, form=form).show_margin(Estimate(0.0, error))
            rows.append((words.say(label) + age + unit, *cells, "" if error is None else margin))
    show_table(("", "1 in 20 below", "Median", "1 in 20 above", "95% margin"), rows, (1, 2, 3, 4))
    scaled = " What was earned before is scaled too." if contribution is not None else ""
    say(f"\nYearly pensions, over {found.paths:,} paths.{scaled}")
    if words.about:
        say(words.about)
    if any(row["measure"] == "moneys_worth" for row in figures):
        say(ABOUT_MONEYS_WORTH)
    if found.groups is not None:
        table = cohort_by_group(found.groups, born)
        say(f"\n{table.title}", style="bold")
        show_table(table.headings, table.rows, range(1, len(table.headings)))
        say(words.say(table.caption))
    assumptions = [words.say(each) for each in resting_on(found.assumptions)]
    say_caveats(assumptions, [words.say(each) for each in found.notes])
