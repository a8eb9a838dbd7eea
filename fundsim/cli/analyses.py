"""The commands that give an analysis, such as `fundsim stress`, and showing one."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, get_args

import attrs
import click

from fundsim.cli.options import Simulation, lifetimes_option, path_given, simulation_options
from fundsim.cli.output import (
    progress_display,
    show_document,
    show_json,
)
from fundsim.errors import InputError
from fundsim.reports.analysis import analysis_document
from fundsim.results.analysis import Analysis
from fundsim.studies.backtest import backtest
from fundsim.studies.decomposition import decompose
from fundsim.studies.decomposition_method import Method
from fundsim.studies.market_report import market_report
from fundsim.studies.market_values import OWNERS
from fundsim.studies.stress import stress
from fundsim.studies.surplus import analyse_surplus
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
@click.option("--published", metavar="FILE", help="The fund's own figures, for a hindcast.")
@click.option(
    "--ahead", type=int, multiple=True, metavar="N", help="Periods of it.  [default: 1, and a year]"
)
@simulation_options
def backtest_command(scenario: str, **options: Any) -> None:
    """Run a fund through history: whole, from every start, and through crises.

    With the fund's published figures, it gives the errors of a hindcast instead.
    """
    names = ("horizon", "crises", "volatility", "published", "ahead")
    own = {name: options.pop(name) for name in names}
    analyse(backtest, scenario, Simulation(**options), **own)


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
    """Make an analysis with a command's options, and show it."""
    sources = [sources] if isinstance(sources, str) else sources
    with progress_display(Path(sources[0]).stem) as progress:
        options = asked.options(progress) | {"overrides": asked.overrides, "plugins": asked.plugins}
        found = function(*sources, **own, **options)
    show_analysis(found, asked.report, asked.as_json)


def show_analysis(analysis: Analysis, report: Path | None, as_json: bool) -> None:
    if as_json:
        show_json(analysis.summary() | {"report": report})
        return
    show_document(analysis_document(analysis))
    click.echo(f"Report: {report}" if report else "Add --out FOLDER to save it with a report.")


@click.command("decompose")
@click.argument("source")
@click.option(
    "--method",
    type=click.Choice(get_args(Method)),
    help="[default: hedge-portfolio for a scenario, assets for a table]",
)
@click.option("--horizon", type=int, metavar="YEARS", help="For a scenario.  [default: 1]")
@click.option("--confidence", type=float, default=0.95, show_default=True, help="Of the tail.")
@click.option("--funding-ratio", type=float, help="For a table: at the opening.")
@click.option("--assets", type=float, help="Instead: the opening assets.")
@click.option("--liabilities", type=float, help="And the opening liabilities.")
@click.option(
    "--column", "roles", multiple=True, metavar="ROLE=TITLE", help="As in asset_return=RA."
)
@click.option(
    "--factor", "factors", multiple=True, metavar="TITLE", help="[default: all the others]"
)
@click.option("--sheet", metavar="NAME", help="One of a workbook's sheets.")
@click.option("--cells", metavar="RANGE", help="Where the table is, such as A5:F106.")
@click.option("--decimal", type=click.Choice(["point", "comma"]))
@simulation_options
def decompose_command(
    source: str, roles: Sequence[str], factors: Sequence[str], **options: Any
) -> None:
    """Show where the funding ratio's risk comes from.

    SOURCE is a scenario, a saved result, or a table with a row for each outcome and the columns
    asset_return, liability_return and the factors.
    """
    odd = [role for role in roles if "=" not in role]
    if odd:
        raise InputError(f'--column: "{odd[0]}" must be ROLE=TITLE, as in asset_return=RA.')
    shared = {name: options.pop(name) for name in attrs.fields_dict(Simulation) if name in options}
    columns = dict(role.split("=", 1) for role in roles)
    analyse(
        decompose, source, Simulation(**shared), columns=columns, factors=factors or None, **options
    )


@click.command("surplus")
@click.argument("source")
@click.option(
    "--path", metavar="N", help='A number, "median", "bad" or "worst".  [default: the mean]'
)
@simulation_options
def surplus_command(source: str, path: str | None, **options: Any) -> None:
    """Show each year's change in the surplus, by cause."""
    analyse(analyse_surplus, source, Simulation(**options), path=path_given(path))


@click.command("stress")
@click.argument("source")
@click.option(
    "--shock", "shocks", multiple=True, metavar="SIZES", help="As in equities=-30%,rates=-1%."
)
@click.option(
    "--reverse", multiple=True, metavar="SIZES", help="A direction to find the least break in."
)
@simulation_options
def stress_command(
    source: str, shocks: Sequence[str], reverse: Sequence[str], **options: Any
) -> None:
    """Shock the fund, follow its recovery, and find what would break it.

    A shock sets any of equities, portfolio, rates, inflation, longevity and tax. With no --shock
    or --reverse, a standard set is tried.
    """
    analyse(stress, source, Simulation(**options), shocks=shocks, reverse=reverse)
