"""`fundsim inspect`."""

import contextlib
import datetime
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import attrs
import click

from fundsim import api
from fundsim.cli.options import Simulation, json_option, plugin_option, set_option, table_options
from fundsim.cli.output import say, say_readings, show_json, show_table
from fundsim.config import built_in_scenarios
from fundsim.config.inspection_query import Kind
from fundsim.core.formatting import totals_in_words
from fundsim.core.ticks import describe_period
from fundsim.errors import InputError
from fundsim.reports.governance import message_in_words
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.plan import make_plan

_SHOWN = 4


@click.command("inspect")
@click.argument("file")
@click.option(
    "--kind", type=click.Choice(get_args(Kind)), help="What it holds, if its titles mislead."
)
@click.option(
    "--sheet", metavar="NAME", help="One of a workbook's sheets, or an XTbML file's tables."
)
@click.option("--column", metavar="NAME", help="One column, or EIOPA's country.")
@click.option("--year", type=int, metavar="YEAR", help="One year.")
@click.option("--date", metavar="DATE", help="One day or month: 2023-05-19 or 2008-10.")
@click.option("--date-order", type=click.Choice(["day-first", "month-first"]))
@click.option("--decimal", type=click.Choice(["point", "comma"]))
@click.option(
    "--maturities",
    multiple=True,
    metavar="TITLE=YEARS",
    help="A curve's, if the file does not name them. Once for each, as in short=0.25.",
)
@table_options
@set_option
@plugin_option
@json_option
def inspect_command(
    file: str,
    date: str | None,
    maturities: Sequence[str],
    settings: Sequence[str],
    plugins: Sequence[str],
    as_json: bool,
    **narrowing: Any,
) -> None:
    """Show what fundsim reads from a data file, or a scenario's governance."""
    if file.lower() in built_in_scenarios() or file.lower().endswith(".toml"):
        _show_scenario(Simulation(settings=settings, plugins=plugins, as_json=as_json), file)
        return
    day = _day(date) if date else None
    found = api.inspect(file, date=day, maturities=_years_by_title(maturities), **narrowing)
    if as_json:
        show_json(attrs.asdict(found))
        return
    columns = textwrap.shorten(", ".join(found.columns), 600, placeholder=" and more")
    facts = {
        "Kind": found.kind,
        "Sheet": found.sheet,
        "Columns": columns,
        "Covers": found.period,
        "Unit": found.unit,
        "Totals": totals_in_words(found.totals),
        "Left out": " ".join(found.left_out),
    }
    has_classes = found.kind == "assumptions"
    if not has_classes:
        facts["Values"] = _sample(found.values)
    show_table(("", ""), [(name, fact) for name, fact in facts.items() if fact])
    if has_classes:
        _show_classes(found.values)
    for warning in found.warnings:
        say(f"Warning: {warning}", style="yellow")
    asks = '. Fill in each "?"' if '"?"' in found.toml else ""
    click.echo(f"\nFor a scenario{asks}:\n\n{found.toml}")


def _day(text: str) -> datetime.date:
    try:
        is_a_month = len(text) == len("2008-10")
        return datetime.date.fromisoformat(f"{text}-01" if is_a_month else text)
    except ValueError:
        raise InputError(
            f'--date: "{text}" is not a date, such as 2023-05-19 or 2008-10.'
        ) from None


def _years_by_title(texts: Sequence[str]) -> dict[str, float] | None:
    years = {}
    for text in texts:
        title, _, number = text.rpartition("=")
        with contextlib.suppress(ValueError):
            years[title.strip()] = float(number)
        if not title.strip() or title.strip() not in years:
            raise InputError(f'--maturities: "{text}" must be TITLE=YEARS, as in short=0.25.')
    return years or None


def _show_classes(figures: Mapping[str, Mapping[str, float]]) -> None:
    """List every class, since a portfolio needs their keys."""
    rows = [
        (name, *(f"{own[name]:.2%}" if name in own else "" for own in figures.values()))
        for name in figures["return"]
    ]
    say("")
    show_table(("Class", *map(str.capitalize, figures)), rows)


def _sample(values: Mapping[str, Any]) -> str:
    name, first = next(iter(values.items()), ("", None))
    if isinstance(first, Mapping):
        return f"{name}: {_sample(first)}"
    shown = [f"{key}: {value:.8g}" for key, value in values.items()]
    if len(shown) > 2 * _SHOWN:
        shown = [*shown[:_SHOWN], "…", *shown[-_SHOWN:]]
    return ", ".join(shown) or "none"


def _show_scenario(asked: Simulation, source: str) -> None:
    with contextlib.redirect_stdout(sys.stderr):
        plan = make_plan(asked.scenario(source))
    name = plan.scenario.name
    step = describe_period(plan.step)
    if asked.as_json:
        tasks = [attrs.asdict(task) for task in plan.governance]
        document: dict[str, Any] = {
            "kind": "scenario",
            "name": name,
            "step": step,
            "governance": tasks,
            "messages": plan.messages,
        }
        document["readings"] = plan.readings
        show_json(document | {"warnings": plan.notes, "inputs": input_hashes(plan.scenario)})
        return
    say(f"\n{name} can run. Its market moves every {step.removeprefix('1 ')}.\n", style="bold")
    rows = [
        (task.action, task.agent, task.when, ", ".join(task.follows)) for task in plan.governance
    ]
    show_table(("Action", "Who", "When", "After"), rows)
    say("")
    routes = [
        (each["sender"], message_in_words(each["message"]), each["receiver"])
        for each in plan.messages
    ]
    show_table(("Who", "Sends", "To"), routes)
    say_readings(plan.readings, in_full=True)
    for note in plan.notes:
        say(f"Note: {note}", style="yellow")
