"""`fundsim market` and `fundsim backtest`, and showing any analysis."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from fundsim.cli.options import Simulation, lifetimes_option, simulation_options
from fundsim.cli.output import progress_display, say, say_caveats, show_json, show_table
from fundsim.results.analysis import Analysis
from fundsim.results.statistics import ABOUT_MARGINS
from fundsim.studies.backtest import backtest
from fundsim.studies.market_report import market_report
from fundsim.studies.market_values import OWNERS
from fundsim.studies.valuation import value


@click.command("market")
@click.argument("scenario")
@simulation_options
def market_command(scenario: str, **options: Any) -> None:
    """Check a scenario's markets: returns, correlations, fans and a martingale test."""
    analyse(market_report, scenario, Simulation(**options))


@click.command("backtest")
@click.argument("scenario")
@click.option(
    "--horizon", type=int, default=10, show_default=True, metavar="YEARS", help="Of each start."
)
@click.option(
    "--crisis",
    "crises",
    multiple=True,
    metavar="NAME",
    help="oil-shock, early-1980s, 2001, 2008, 2022 or a first month.  [default: all]",
)
@click.option("--volatility", type=float, help="To compare portfolios at.  [default: the fund's]")
@simulation_options
def backtest_command(
    scenario: str, horizon: int, crises: Sequence[str], volatility: float | None, **options: Any
) -> None:
    """Run a fund through history: whole, from every start, and through crises."""
    analyse(
        backtest,
        scenario,
        Simulation(**options),
        horizon=horizon,
        crises=crises,
        volatility=volatility,
    )


@click.command("value")
@click.argument("scenarios", nargs=-1, required=True)
@click.option(
    "--surplus-owner",
    type=click.Choice(list(OWNERS)),
    default="future",
    show_default=True,
    help="Who is taken to own the closing surplus.",
)
@lifetimes_option
@simulation_options
def value_command(
    scenarios: Sequence[str], surplus_owner: str, lifetimes: bool | None, **options: Any
) -> None:
    """Show who pays whom: the market value of every flow, and each cohort's net benefit.

    With several scenarios, it also gives what each cohort gains against the first.
    """
    asked = Simulation(**options)
    analyse(value, scenarios, asked, surplus_owner=surplus_owner, lifetimes=bool(lifetimes))


def analyse(
    function: Callable[..., Analysis], sources: str | Sequence[str], asked: Simulation, **own: Any
) -> None:
    sources = [sources] if isinstance(sources, str) else sources
    with progress_display(Path(sources[0]).stem) as progress:
        options = asked.options(progress) | {"overrides": asked.overrides, "plugins": asked.plugins}
        found = function(*sources, **own, **options)
    show_analysis(found, asked.out / "report.html" if asked.out else None, asked.as_json)


def show_analysis(analysis: Analysis, report: Path | None, as_json: bool) -> None:
    if as_json:
        show_json(analysis.summary() | {"report": report})
        return
    say(f"\n{analysis.title}: {analysis.extent}", style="bold")
    for exhibit in analysis.exhibits:
        say(f"\n{exhibit.title}", style="bold")
        show_table(*analysis.cells(exhibit))
        if exhibit.caption:
            say(exhibit.caption, style="dim")
    say()
    if analysis.has_margins:
        say(ABOUT_MARGINS, style="dim")
    for finding in analysis.findings:
        say(finding)
    say_caveats(analysis.resting_on, analysis.notes)
    click.echo(f"Report: {report}" if report else "Add --out FOLDER to save it with a report.")
