"""Tables, JSON and progress in the terminal."""

import contextlib
import json
import math
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Table as Grid

from fundsim.cli.streams import say_aside
from fundsim.core.formatting import counted, totals_in_words
from fundsim.reports.document import Document, Points, Table, Text, Tiles
from fundsim.simulation.progress import Meter

_SECONDS_BETWEEN_LINES = 5
_WIDTH = 110
_NARROWEST_TEXT = 14


def say(text: str | Grid = "", style: str | None = None, least_width: int = 0) -> None:
    """Print text or a table. Nothing is read as markup, so names from a scenario stay text."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = max(min(console.width, _WIDTH) if console.is_terminal else _WIDTH, least_width)
    console.print(text, style=style)


def show_document(document: Document) -> None:
    """Print all of a document but its charts, and what only the report has."""
    say(f"\n{document.title}: {document.extent}", style="bold")
    for section in document.in_brief:
        blocks = [
            each for each in section.blocks if isinstance(each, Text | Points | Table | Tiles)
        ]
        if blocks:
            has_title = section.title and section.reach != "technical"
            say(f"\n{section.title}" if has_title else "", style="bold")
        for place, block in enumerate(blocks):
            if place and isinstance(block, Table | Points):
                say()
            _show_block(block)


def _show_block(block: Text | Points | Table | Tiles) -> None:
    match block:
        case Text(role="note"):
            say(f"Note: {block.text}", style="yellow")
        case Text():
            say(block.text, style="dim" if block.role in ("remark", "advice") else None)
        case Points():
            say(block.lead, style="bold")
            for point in block.points:
                say_indented(f"  - {point}")
        case Tiles():
            show_table(("", "Value", "95% margin"), block.figures, numbers=(1, 2))
        case Table():
            if block.title:
                say(block.title, style="bold")
            show_table(block.headings, block.rows, block.numbers)
            if block.caption:
                say(block.caption, style="dim")


def say_caveats(assumptions: Sequence[str], notes: Sequence[str]) -> None:
    """Print what a headline rests on, and then any notes."""
    for paragraph in assumptions:
        say(f"\n{paragraph}")
    say()
    for note in notes:
        say(f"Note: {note}", style="yellow")


def say_readings(readings: Sequence[Mapping[str, Any]], in_full: bool = False) -> None:
    """Print the totals of each data file, or its whole account."""
    for each in readings:
        totals = f" In all, {totals_in_words(each['totals'])}." if each["totals"] else ""
        say(f"Read from {each['file']}: {each['used']}{totals}", style=None if in_full else "dim")
        for item in each["left_out"] if in_full else ():
            say_indented(f"  Left out: {item}")


def say_indented(line: str) -> None:
    """Print a line so that a long one goes on under its own start."""
    indent = " " * (len(line) - len(line.lstrip(" ↳").removeprefix("- ")))
    width = min(shutil.get_terminal_size((_WIDTH, 24)).columns, _WIDTH) - 1
    click.echo(textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False))


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], numbers: Sequence[int] = ()
) -> None:
    """Print a table, with the columns in `numbers` aligned right."""
    table = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, show_header=any(headings))
    rows = list(rows)
    least = 0
    cells = [
        max((len(row[n]) for row in rows if n < len(row)), default=0) for n in range(len(headings))
    ]
    natural = [max(width, len(heading)) for width, heading in zip(cells, headings, strict=True)]
    is_tight = sum(natural) + 3 * len(natural) > _WIDTH
    for column, heading in enumerate(headings):
        if column in numbers:  # a number is never cut short, so its heading gives way
            width = (
                max([cells[column], *map(len, heading.split())]) if is_tight else natural[column]
            )
            table.add_column(heading, justify="right", width=width)
        else:
            width = min(natural[column], _NARROWEST_TEXT)
            table.add_column(heading, min_width=width, overflow="fold")
        least += width + 3
    for row in rows:
        table.add_row(*row)
    say(table, least_width=least - 3)


def show_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False, default=str))


@contextlib.contextmanager
def progress_display(title: str) -> Iterator[Meter]:
    """Say how many runs a command makes, and show the progress and the time left over all of them.

    That is a bar on a terminal, and now and then a line in a log. It appears once work has begun.
    """
    console = Console(stderr=True, markup=False)
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("paths{task.fields[left]}")
    bar = Bar(*columns, console=console, transient=True)
    task = bar.add_task(title, total=None, left="")
    last_line = -float("inf")

    def start(fewest: int, most: int) -> None:
        limit = "up to " if fewest < most else ""
        line = f"Simulating {title} in {limit}{counted(most, 'run')}…"
        if console.is_terminal:
            console.print(line, style="dim", highlight=False)
            bar.start()
        else:
            say_aside(line)

    def update(done: int, total: int) -> None:
        nonlocal last_line
        left = _time_left(meter.seconds_left)
        if console.is_terminal:
            bar.update(task, completed=done, total=total, left=left)
        elif done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            say_aside(f"Simulating {title}: {done:,} of {total:,} paths{left}")

    meter = Meter(update, start)
    try:
        # What a plug-in prints must not end up inside the JSON.
        with contextlib.redirect_stdout(sys.stderr):
            yield meter
    finally:
        if bar.live.is_started:
            bar.stop()


def _time_left(seconds: float | None) -> str:
    """Give the end of a line of progress, which is empty if the time is unknown or over."""
    if not seconds:
        return ""
    if seconds < 100:
        return f", about {counted(math.ceil(seconds), 'second')} left"
    if seconds < 100 * 60:
        return f", about {round(seconds / 60)} minutes left"
    return f", about {seconds / 3600:.1f} hours left"
