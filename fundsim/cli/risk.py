"""`fundsim decompose`, `fundsim surplus` and `fundsim stress`."""

from collections.abc import Sequence
from typing import Any, get_args

import attrs
import click

from fundsim.cli.analyses import analyse
from fundsim.cli.options import Simulation, simulation_options
from fundsim.errors import InputError
from fundsim.studies.decomposition import decompose
from fundsim.studies.decomposition_method import Method
from fundsim.studies.stress import stress
from fundsim.studies.surplus import analyse_surplus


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
    if odd := [role for role in roles if "=" not in role]:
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
    number = int(path) if path and path.lstrip("-").isdecimal() else path
    analyse(analyse_surplus, source, Simulation(**options), path=number)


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
