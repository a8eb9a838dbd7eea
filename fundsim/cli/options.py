"""The options that commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs
import click

from fundsim.config import ScenarioSource, load_plugin, load_scenario, parse_override
from fundsim.config.schema import Scenario
from fundsim.errors import InputError
from fundsim.simulation import cluster
from fundsim.simulation.executor import Workers
from fundsim.simulation.progress import Progress

F = TypeVar("F", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace what is already there.")
resume_option = click.option("--resume", is_flag=True, help="Finish what was cut short.")
lifetimes_option = click.option(
    "--lifetimes", is_flag=True, default=None, help="Run until today's members have died."
)
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key, as in board.bonus.threshold=1.25. May be repeated.",
)
plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="FILE.py",
    help="Load your own rules, models or agents. May be repeated.",
)


def with_options(command: F, options: Sequence[Callable[[F], F]]) -> F:
    """Add options to a command, so that its help lists them in this order."""
    for option in reversed(options):
        command = option(command)
    return command


def path_given(text: str | None) -> int | str | None:
    """Read `--path`, which is a number or a name such as "worst"."""
    return int(text) if text and text.lstrip("-").isdecimal() else text


def simulation_options(command: F) -> F:
    """Add the options that `Simulation` takes."""
    out = click.option(
        "--out", type=click.Path(path_type=Path), metavar="DIR", help="Save it all in a folder."
    )
    return unsaved_options(out(overwrite_option(command)))


def unsaved_options(command: F) -> F:
    """Add those options of `Simulation` that suit a command which saves nothing."""
    options = (
        click.option("--paths", type=int, metavar="N", help="How many market paths."),
        click.option("--years", type=int, metavar="N", help="How long each path is."),
        click.option("--seed", type=int, metavar="N", help="Fixes all random numbers."),
        click.option(
            "--workers", type=int, metavar="N", help="How many processes.  [default: all cores]"
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster instead."),
        set_option,
        plugin_option,
        json_option,
    )
    return with_options(command, options)


@attrs.frozen(kw_only=True)
class Simulation:
    """The options that a command which simulates was given."""

    settings: Sequence[str]
    plugins: Sequence[str]
    paths: int | None = None
    years: int | None = None
    seed: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    resume: bool = False
    overwrite: bool = False
    as_json: bool = False

    @property
    def overrides(self) -> dict[str, Any]:
        sizes = {"run.paths": self.paths, "run.years": self.years, "run.seed": self.seed}
        given = {key: value for key, value in sizes.items() if value is not None}
        return dict(map(parse_override, self.settings)) | given

    @property
    def report(self) -> Path | None:
        """Where the report is written, if anything is saved."""
        return self.out / "report.html" if self.out else None

    def executor(self) -> Workers:
        if self.scheduler is None:
            return self.workers
        if self.workers is not None:
            raise InputError(
                "--workers counts this machine's processes. Leave it out with --scheduler."
            )
        return click.get_current_context().with_resource(cluster.connect(self.scheduler))

    def options(self, progress: Progress) -> dict[str, Any]:
        """Give the options as the Python functions take them."""
        saving = {"out": self.out, "overwrite": self.overwrite}
        if self.resume:
            saving["resume"] = True
        return saving | {"workers": self.executor(), "progress": progress}

    def scenario(self, source: ScenarioSource) -> Scenario:
        for plugin in self.plugins:
            load_plugin(plugin)
        return load_scenario(source, self.overrides)


def table_options(command: F) -> F:
    """Add the options that say where a table is, for the commands that read one file."""
    options = (
        click.option("--cells", metavar="RANGE", help="Where the table is, such as A5:F106."),
        click.option(
            "--columns", multiple=True, callback=_pairs, metavar="ROLE=COLUMN", help="As in age=B."
        ),
        click.option(
            "--rows", multiple=True, callback=_pairs, metavar="COLUMN=LABEL", help="As in sex=men."
        ),
        click.option(
            "--leave-out",
            multiple=True,
            callback=lambda *given: given[-1] or None,
            metavar="NAME",
            help="What a refusal says can be left out.",
        ),
        click.option("--insist", is_flag=True, default=None, help="Use figures that look absurd."),
    )
    return with_options(command, options)


def _pairs(
    _: click.Context, option: click.Parameter, texts: Sequence[str]
) -> dict[str, Any] | None:
    pairs: dict[str, list[str | int]] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f'--{option.name}: "{text}" must be {option.metavar}.')
        pairs.setdefault(name, []).append(int(value) if value.isdecimal() else value)
    return pairs or None
