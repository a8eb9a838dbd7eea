"""`fundsim step` and `fundsim serve`."""

import contextlib
import json
import math
import sys
import webbrowser
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from fundsim.cli.options import (
    F,
    Simulation,
    json_option,
    path_given,
    plugin_option,
    set_option,
    with_options,
)
from fundsim.cli.output import progress_display, say, say_indented, show_table
from fundsim.core.formatting import counted
from fundsim.engine.trace import Event, class_in_words, show_figure
from fundsim.errors import InputError, RuleError
from fundsim.stepper import WalkThrough
from fundsim.stepper.causes import split_formula
from fundsim.stepper.commands import COMMANDS, Reply, completions
from fundsim.stepper.opening import walk as open_walk

_QUIT = ("quit", "exit", "q")
_MOST_SHOWN = 10


def _path_options(command: F) -> F:
    options = (
        click.option(
            "--path", metavar="N", help='Its number, or "median", "bad" or "worst".  [default: 0]'
        ),
        click.option(
            "--paths", type=int, metavar="N", help="How many to find those among, and to draw."
        ),
        click.option("--years", type=int, metavar="N", help="How long the path is."),
        click.option("--seed", type=int, metavar="N", help="Fixes all random numbers."),
        click.option("--workers", type=int, metavar="N", help="How many processes, for a run."),
        set_option,
        plugin_option,
    )
    return with_options(command, options)


def _open(source: str, path: str | None, asked: Simulation) -> WalkThrough:
    number = path_given(path)
    with progress_display("the paths to choose from") as meter:
        return open_walk(
            source,
            number,
            overrides=asked.overrides,
            plugins=asked.plugins,
            workers=asked.workers,
            progress=meter,
        )


@click.command("step")
@click.argument("scenario")
@_path_options
@json_option
def step_command(scenario: str, path: str | None, **options: Any) -> None:
    """Step through one path of a scenario, a saved result or a saved walk-through.

    Commands may come on standard input. `help` lists them.
    """
    asked = Simulation(**options)
    walk = _open(scenario, path, asked)
    replay = walk.replay
    click.echo(
        f'{replay.scenario.name}, path {replay.path}. Type "help" for the commands.', err=True
    )
    is_live = sys.stdin.isatty()
    for line in _prompts(walk) if is_live else _script():
        if line.strip().lower() in _QUIT:
            break
        try:
            with contextlib.redirect_stdout(sys.stderr):
                reply = walk.do(line, confirm=_confirm if is_live else None)
        except (InputError, RuleError) as error:
            click.echo(f"Error: {error}", err=True)
        else:
            show = _print_json if asked.as_json else _print
            show(reply, walk)


def _confirm(question: str) -> bool:
    try:
        return click.confirm(question, err=True)
    except click.Abort:
        return False


def _script() -> Iterator[str]:
    """Yield the commands on standard input, without blank lines and comments."""
    lines = (line.strip().lstrip("\ufeff") for line in sys.stdin)
    return (line for line in lines if line and not line.startswith("#"))


def _prompts(walk: WalkThrough) -> Iterator[str]:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import DynamicCompleter, NestedCompleter, WordCompleter

    def completer() -> NestedCompleter:
        after = {word: WordCompleter(completions(walk, word), sentence=True) for word in COMMANDS}
        return NestedCompleter({**after, "quit": None})

    session: PromptSession[str] = PromptSession(
        completer=DynamicCompleter(completer), complete_while_typing=False
    )
    while True:
        fork = f"{walk.name} " if len(walk.forks) > 1 else ""
        try:
            yield session.prompt(f"{fork}{walk.replay.date}> ")
        except KeyboardInterrupt:
            continue
        except EOFError:
            return


def _print(reply: Reply, _: WalkThrough) -> None:
    events: Sequence[Event] = reply.events
    if len(events) > _MOST_SHOWN:
        grave = [each for each in events[:-1] if each.cuts_hedge or each.is_default]
        events = [*grave[:_MOST_SHOWN], events[-1]]
    last = reply.events[0].number - 1 if events else 0
    for event in events:
        if event.number > last + 1:
            say(f"… {counted(event.number - last - 1, 'event')} later:", "dim")
        last = event.number
        said = "\n  ".join(filter(None, split_formula(event.narrative)))
        heading, *lines = str(event).replace(event.narrative, said, 1).split("\n")
        say(f"{heading}  [{event.number}]", "bold")
        if event.after.reserve:
            names = ("funding_ratio", "surplus", "reserve", "portfolio")
            lines.append(f"  Books: {', '.join(_change_in(name, event) for name in names)}.")
        if weights := _changes_in_weights(event):
            lines.append(f"  Weights: {weights}.")
        for line in lines:
            say_indented(line)
    for line in str(reply.cause or "").splitlines():
        say_indented(line)
    for table in filter(None, (reply.table, reply.holdings)):
        show_table(table[0], table[1:])
    if reply.message:
        say(reply.message, "yellow")


def _change_in(name: str, event: Event) -> str:
    """Show a figure before and after an event, or once if it looks the same."""
    opened = [books for books in (event.before, event.after) if books.reserve]
    shown = dict.fromkeys(show_figure(name, getattr(books, name), event.words) for books in opened)
    return f"{event.say(name.replace('_', ' '))} {' → '.join(shown)}"


def _changes_in_weights(event: Event) -> str:
    """Show the weights that an event has visibly changed."""
    changes = []
    for name, held in event.holdings.items():
        before = f"{event.holdings_before[name].weight:.1%}"
        after = f"{held.weight:.1%}"
        if before != after:
            changes.append(f"{class_in_words(name)} {before} → {after}")
    return ", ".join(changes)


def _print_json(reply: Reply, walk: WalkThrough) -> None:
    lines = [_event_json(event) | {"fork": walk.name} for event in reply.events]
    if reply.cause:
        lines.append({"why": attrs.asdict(reply.cause)})
    lines += [{"table": table} for table in (reply.table, reply.holdings) if table]
    for line in lines:
        click.echo(json.dumps(line, default=str))
    if reply.message:
        click.echo(reply.message, err=True)


def _event_json(event: Event) -> dict[str, Any]:
    ratio = event.after.funding_ratio
    reshaped = attrs.filters.exclude("_sentences", "postings", "pending", "decision", "words")
    return attrs.asdict(event, filter=reshaped) | {
        "explanation": event.explanation,
        "decision": event.decision and event.decision._asdict(),
        "postings": [posting._asdict() for posting in event.postings],
        "pending": [order._asdict() for order in event.pending],
        "funding_ratio": ratio if math.isfinite(ratio) else None,
    }


@click.command("serve")
@click.argument("scenario", required=False)
@_path_options
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="[default: 8020, if it is free]"
)
@click.option("--browser/--no-browser", default=True, help="Whether to open the page.")
@click.option(
    "--folder",
    type=click.Path(path_type=Path),
    envvar="FUNDSIM_WORKBENCH",
    help="Where the workbench keeps your funds and files.  [default: ~/fundsim-workbench]",
)
@click.option("--temporary", is_flag=True, help="Keep them only until the server ends.")
def serve_command(
    scenario: str | None,
    path: str | None,
    port: int | None,
    browser: bool,
    folder: Path | None,
    temporary: bool,
    **options: Any,
) -> None:
    """Open the workbench in the browser, or a scenario's stepper. Only this machine is served.

    The workbench sets up your fund, keeps it, and compares mixes, contracts and timing. With a
    scenario, --path or --set, the stepper opens at once.
    """
    from fundsim.stepper.page import ensure_fan
    from fundsim.web.question import USUAL_FUND
    from fundsim.web.server import listen, make_server
    from fundsim.web.work_folder import usual_folder
    from fundsim.web.workbench import open_workbench

    source = click.get_current_context().get_parameter_source("folder")
    if temporary and source is click.core.ParameterSource.COMMANDLINE:
        raise click.UsageError("--folder keeps your work, and --temporary does not. Give one.")
    asked = Simulation(**options)
    with contextlib.ExitStack() as stack:
        if scenario or path or asked.settings:
            walk = _open(scenario or USUAL_FUND, path, asked)
            listener = stack.enter_context(listen(port))
            with progress_display("the paths to draw it against") as meter:
                ensure_fan(walk, asked.paths, asked.workers, meter)
            name = "stepper"
            server = make_server(walk, listener)
        else:
            sizes = {"paths": asked.paths, "years": asked.years, "seed": asked.seed}
            kept_in = None if temporary else (folder or usual_folder()).expanduser()
            workbench = stack.enter_context(open_workbench(asked.plugins, kept_in, **sizes))
            listener = stack.enter_context(listen(port))
            name = "workbench"
            server = make_server(workbench, listener)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        click.echo(f"The {name} is at {address} (Ctrl-C stops it)")
        if browser and sys.stdout.isatty():
            webbrowser.open(address)
        with contextlib.suppress(KeyboardInterrupt):
            server.run([listener])
