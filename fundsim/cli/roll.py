"""`fundsim roll`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from fundsim.cli.analyses import analyse
from fundsim.cli.options import Simulation, simulation_options
from fundsim.config import parse_value
from fundsim.errors import InputError
from fundsim.studies.roll import roll


@click.command("roll")
@click.argument("scenario")
@click.option("--to", required=True, metavar="DATE", help="A month's last day, such as 2025-12-31.")
@click.option(
    "--as",
    "file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The new scenario.  [default: NAME-DATE.toml]",
)
@click.option(
    "--reported",
    multiple=True,
    metavar="NAME=VALUE",
    help="The fund's own assets, liabilities or funding_ratio on that day. May be repeated.",
)
@simulation_options
def roll_command(
    scenario: str, to: str, file: Path | None, reported: Sequence[str], **options: Any
) -> None:
    """Run a fund over the markets that came, and write the scenario that opens on a date.

    The markets are in the scenario's table [observed]. No scenario is ever replaced.
    """
    figures = {}
    for text in reported:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in figures:
            raise InputError(f'--reported: "{text}" must be a new NAME=VALUE, as in assets=24.6e9.')
        figures[name] = parse_value(value)
    sizes = {name: options.pop(name) for name in ("paths", "years", "seed")}  # of the roll alone
    analyse(roll, scenario, Simulation(**options), to=to, file=file, reported=figures, **sizes)
