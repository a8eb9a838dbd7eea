"""Coping with a standard stream that is full or closed."""

import contextlib
import os
import sys
from typing import TextIO

import click


def say_aside(line: str) -> None:
    """Write to standard error. If that is full or closed, the work goes on without the line."""
    try:
        click.echo(line, err=True)
    except OSError:
        abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Send the rest of a failed stream nowhere. Python would try it again as it exits."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
