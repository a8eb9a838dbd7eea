"""`fundsim list` and `fundsim new`."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from fundsim.cli.options import json_option, overwrite_option, plugin_option
from fundsim.cli.output import say, show_json, show_table
from fundsim.config import built_in_scenarios, commented_toml, load_plugin, load_scenario, plain
from fundsim.config.structuring import keys_of
from fundsim.config.writing import summary
from fundsim.core.registry import KINDS, choices
from fundsim.results.folders import write_file
from fundsim.simulation import loading
from fundsim.studies.reproduction import GROUPS


@click.command("list")
@plugin_option
@json_option
def list_command(plugins: Sequence[str], as_json: bool) -> None:
    """Show the built-in scenarios, models and rules."""
    with contextlib.redirect_stdout(sys.stderr):
        for plugin in plugins:
            load_plugin(plugin)
    scenarios = {name: load_scenario(name).description for name in built_in_scenarios()}
    papers = {name: paper.citation for name, paper in GROUPS.items()}
    parts = {kind: {name: _describe(cls) for name, cls in choices(kind).items()} for kind in KINDS}
    if as_json:
        show_json({"scenarios": scenarios, "papers": papers, "choices": parts})
        return
    for heading, entries in (("Scenarios", scenarios), ("Papers to reproduce", papers)):
        show_table((heading, ""), entries.items())
        say()
    rows = []
    for kind, named in parts.items():
        key = f"{KINDS[kind].key}.{KINDS[kind].selector}".rstrip(".")
        for place, (name, part) in enumerate(named.items()):
            about = f"{part['description']} Keys: {', '.join(part['keys']) or 'none'}.".strip()
            rows.append(("" if place else key, name, about))
    show_table(("Models and rules", "Name", ""), rows)


def _describe(cls: type) -> dict[str, Any]:
    keys = {
        name: {
            "doc": field.metadata.get("doc", ""),
            "required": field.default is attrs.NOTHING,
            "default": None if field.default is attrs.NOTHING else plain(field.default),
        }
        for name, field in keys_of(cls).items()
    }
    return {"description": summary(cls), "keys": keys}


@click.command("new")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--from",
    "source",
    default="fund-80-20",
    show_default=True,
    metavar="SCENARIO",
    help="A built-in scenario, a scenario file or a saved result.",
)
@plugin_option
@overwrite_option
def new_command(file: Path, source: str, plugins: Sequence[str], overwrite: bool) -> None:
    """Write a commented scenario to edit."""
    scenario = loading.scenario(source, plugins=plugins)
    if built_in := built_in_scenarios().get(source.lower()):
        text = built_in.read_text(encoding="utf-8")  # its comments say where each value is from
    else:
        text = commented_toml(attrs.evolve(scenario, name=file.stem))
    write_file(file, text, overwrite=overwrite)
    click.echo(f"Wrote {file}. Edit it, then: fundsim run {file}")
