"""`fundsim fit`."""

import re
from pathlib import Path
from typing import Any, get_args

import attrs
import click

from fundsim.cli.options import json_option, overwrite_option, table_options
from fundsim.cli.output import show_json
from fundsim.errors import InputError
from fundsim.markets.history_columns import Holds
from fundsim.results.folders import write_file
from fundsim.simulation import saving
from fundsim.studies.fit import Model, fit


@click.command("fit")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--model", type=click.Choice(get_args(Model)), help="[default: by the kind of file]")
@click.option("--sheet", metavar="NAME", help="One of a workbook's sheets.")
@click.option(
    "--column", metavar="NAME", help="One column. Death rates are otherwise fitted by sex."
)
@click.option("--years", metavar="FIRST:LAST", help="[default: all returns, or 40 years of deaths]")
@click.option("--holds", type=click.Choice(get_args(Holds)), help="What a history's numbers are.")
@click.option("--unit", type=click.Choice(["fraction", "percent"]))
@click.option("--maturity", type=float, metavar="YEARS", help="Of the bond, for yields.")
@click.option("--date-order", type=click.Choice(["day-first", "month-first"]))
@click.option("--decimal", type=click.Choice(["point", "comma"]))
@click.option(
    "--exposures", type=click.Path(path_type=Path), metavar="FILE", help="To weight deaths by."
)
@click.option("--ages", metavar="FIRST:LAST", help="Of death rates.  [default: 20:100]")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="PLACE",
    help="A .toml file for the table, or a folder for it and a report with diagnostics.",
)
@table_options
@overwrite_option
@json_option
def fit_command(
    file: Path, out: Path | None, overwrite: bool, as_json: bool, **options: Any
) -> None:
    """Estimate a market from a history, or longevity from death rates, as a scenario's table."""
    options |= {name: _span(name, options[name]) for name in ("years", "ages") if options[name]}
    found = fit(file, **options)
    if out and out.suffix.lower() == ".toml":
        write_file(out, found.toml, overwrite=overwrite)
    elif out:
        saving.save_or_rescue(found.analysis, out, overwrite=overwrite)
    if as_json:
        document = attrs.asdict(found, filter=lambda field, _: field.name != "analysis")
        show_json(document | {"analysis": found.analysis.summary()})
        return
    click.echo(f"Wrote {out}. Paste its table into a scenario." if out else found.toml)
    for name, estimate in found.estimates.items():
        margin = "unknown" if estimate.margin is None else f"± {estimate.margin:.2g}"
        click.echo(f"# {name} = {estimate.value:.4g} (95% margin {margin})")
    for remark in (*found.analysis.findings[1:], *found.analysis.notes):
        click.echo(f"# {remark}")


def _span(option: str, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,4})\s*(?::|-|\.\.)\s*(\d{1,4})\s*", text)
    if not match:
        raise InputError(f'--{option}: "{text}" must be FIRST:LAST, in whole numbers.')
    return int(match[1]), int(match[2])
