"""Tables, JSON and progress in the terminal."""

import contextlib
import json
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Sequence

import click
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TimeRemainingColumn
from rich.progress import Progress as Bar
from rich.table import Table

from fundsim import kernels
from fundsim.runner import Progress

_SECONDS_BETWEEN_LINES = 5


def say(text: str | Table = "", style: str | None = None) -> None:
    """Names from a scenario stay text: nothing is read as markup."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, 110) if console.is_terminal else 110
    console.print(text, style=style)


def say_indented(line: str) -> None:
    """A long line goes on under its own start."""
    indent = " " * (len(line) - len(line.lstrip(" ↳")))
    width = min(shutil.get_terminal_size((110, 24)).columns, 110) - 1
    click.echo(textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False))


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], numbers: Sequence[int] = ()
) -> None:
    """`numbers` are the columns to align right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, show_header=any(headings))
    for column, heading in enumerate(headings):
        table.add_column(
            heading,
            justify="right" if column in numbers else "left",
            no_wrap=column in numbers,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*row)
    say(table)


def show_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False, default=str))


@contextlib.contextmanager
def progress_display(title: str) -> Iterator[Progress]:
    """A bar on a terminal, and now and then a line in a log. It appears once work has begun."""
    console = Console(stderr=True, markup=False)
    bar = Bar(
        BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), console=console, transient=True
    )
    task = bar.add_task(title, total=None)
    last_line = -float("inf")

    def update(done: int, total: int) -> None:
        nonlocal last_line
        if not done and not kernels.are_compiled():
            click.echo(
                "The first run compiles fundsim's kernels, which takes a little while.", err=True
            )
        if console.is_terminal:
            if not bar.live.is_started:
                console.print(f"Simulating {title}…", style="dim", highlight=False)
                bar.start()
            bar.update(task, completed=done, total=total)
        elif done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            click.echo(f"Simulating {title}: {done:,} of {total:,} paths", err=True)

    try:
        # What a plug-in prints must not end up inside the JSON.
        with contextlib.redirect_stdout(sys.stderr):
            yield update
    finally:
        if bar.live.is_started:
            bar.stop()
