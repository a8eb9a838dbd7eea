"""The `fundsim` command."""

import _thread
import contextlib
import errno
import io
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from fundsim.cli.menu import GroupedByUse, LazyCommands
from fundsim.cli.streams import abandon, say_aside
from fundsim.errors import InputError, RuleError
from fundsim.version import VERSION

BAD_INPUT = 2
INTERRUPTED = 130
TERMINATED = 143
_SECONDS_TO_INSIST = 0.5
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


@click.group(
    cls=GroupedByUse,
    commands=LazyCommands(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="fundsim")
def commands() -> None:
    """Simulate a collective pension fund on thousands of market paths.

    Start with: fundsim run fund-80-20 --out results/first
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and turn each expected failure into a message and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a redirected Windows console lacks − and τ
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings(), _stopping_cleanly():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            commands.main(arguments, prog_name="fundsim", standalone_mode=False)
    except (InputError, RuleError) as error:
        message = re.sub("^overrides:", "command line:", str(error))  # the Python name for --set
        say_aside(f"Error: {message}")
        sys.exit(BAD_INPUT)
    except OSError as error:
        # Whatever reads or writes a file explains its own failures, so this is of the output.
        if error.errno not in _CANNOT_WRITE or error.filename:
            raise
        abandon(sys.stdout)
        say_aside(f"Error: the output cannot be written ({error.strerror}).")
        sys.exit(BAD_INPUT)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        say_aside("Stopped. A run or study with --out can be finished with --resume.")
        sys.exit(INTERRUPTED)


@contextlib.contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Make SIGTERM unwind the work as Ctrl-C does, so that temporary files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    is_over = threading.Event()
    is_asked = threading.Event()

    def insist() -> None:  # compiled libraries sometimes swallow an exception, this one too
        while not is_over.wait(_SECONDS_TO_INSIST):
            _thread.interrupt_main(signal.SIGTERM)

    def stop(*_: object) -> None:
        if not is_asked.is_set():
            is_asked.set()
            threading.Thread(target=insist, daemon=True).start()
        handled = sys.exception()
        while handled and not isinstance(handled, SystemExit):
            handled = handled.__context__
        if not handled:  # or the work is being unwound already
            sys.exit(TERMINATED)

    def report(swallowed: "sys.UnraisableHookArgs") -> None:
        # Python cannot raise out of a finaliser, and would print the request as a fault.
        if not isinstance(swallowed.exc_value, SystemExit):
            earlier_report(swallowed)

    earlier = signal.signal(signal.SIGTERM, stop)
    earlier_report = sys.unraisablehook
    sys.unraisablehook = report
    try:
        yield
    finally:
        is_over.set()
        sys.unraisablehook = earlier_report
        signal.signal(signal.SIGTERM, earlier or signal.SIG_DFL)


def _show_warning(
    message: Warning | str, _: type[Warning], file: str, line: int, *__: object
) -> None:
    is_own = Path(file).is_relative_to(Path(__file__).parents[1])  # that would tell a user nothing
    place = "" if is_own else f"{file}: line {line}: "
    say_aside(f"Warning: {place}{message}")
