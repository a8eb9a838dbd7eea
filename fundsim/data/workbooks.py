"""Workbooks as rows of cells: xlsx, xls, xlsb and ods. They are opened in another process."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fundsim.core import limits
from fundsim.data.cell_marks import ERROR, UNNAMED_ERROR, Place
from fundsim.data.numbers import PercentFormat, Uncalculated
from fundsim.data.text import check_size, first_bytes, last_bytes
from fundsim.data.unpacking import OLD, ZIP, Contents, UnpackRequest, answer
from fundsim.errors import InputError

# Bare packages stand in for fundsim's own, which take a second to import.
_START = """
import os, sys, types
data, *sys.path = sys.argv[1:]
for name, folder in ("fundsim", os.path.dirname(data)), ("fundsim.data", data):
    sys.modules[name] = types.ModuleType(name)
    sys.modules[name].__path__ = [folder]
from fundsim.data.unpacking import main
main()
"""
_MOST_KEPT = 32  # answers
_LARGEST_KEPT = 4_000_000  # the bytes of one
_kept: dict[object, bytes] = {}
_keeping = threading.Lock()


def is_workbook(file: Path) -> bool:
    return first_bytes(file, 4) in (ZIP, OLD)


def is_error(cell: str) -> bool:
    """Whether a cell shows a spreadsheet's error, in a workbook or in a text saved from one."""
    return bool(ERROR.fullmatch(cell))


def sheet_names(file: Path) -> list[str]:
    return _contents(file).names


def hidden_sheets(file: Path) -> list[str]:
    return _contents(file).hidden


def sheet_cells(file: Path, name: str) -> list[list[Any]]:
    """Give a sheet's rows, each up to its last value. An error is its text, such as "#REF!"."""
    cells, marks = _contents(file).sheets.get(name) or _contents(file, name).sheets[name]
    for row, column in marks.in_percent:
        is_filled = row < len(cells) and column < len(cells[row])
        if is_filled and type(cells[row][column]) in (int, float):
            cells[row][column] = PercentFormat(repr(cells[row][column]).removesuffix(".0"))
    for place in marks.uncalculated:
        _put(cells, place, Uncalculated("0"))
    for place, text in marks.errors.items():
        _put(cells, place, text if is_error(text) else UNNAMED_ERROR)
    return cells


@contextlib.contextmanager
def within_memory(file: Path) -> Iterator[None]:
    """Refuse a file if memory runs out while it is read."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{file}: reading it takes more memory than there is. Delete any stray cells far from "
            "the table, or save the table alone as CSV."
        ) from None


def _put(cells: list[list[Any]], place: Place, value: str) -> None:
    row, column = place
    cells.extend([] for _ in range(row + 1 - len(cells)))
    cells[row].extend([""] * (column + 1 - len(cells[row])))
    cells[row][column] = value


def _contents(file: Path, sheet: str | None = None) -> Contents:
    check_size(file, limits.WORKBOOK_BYTES)
    most = limits.SHEET_CELLS, limits.UNPACKED_BYTES, limits.WORKBOOK_MEMORY
    with within_memory(file):
        contents: Contents | str = pickle.loads(
            _answer(UnpackRequest(str(file.absolute()), sheet, *most))
        )
    if isinstance(contents, str):
        raise InputError(f"{file}: {contents}")
    return contents


def _answer(request: UnpackRequest) -> bytes:
    """Give the answer to a request, and keep the latest short ones.

    A search for a table reads each sheet several times.
    """
    file = Path(request.file)
    status = file.stat()
    # An archive ends with a checksum of each part, which tells two versions of one moment apart.
    version = request, status.st_mtime_ns, status.st_size, last_bytes(file, 2**16)
    known = _kept.get(version)
    if known is not None:
        return known
    reply = _from_another_process(request)
    if len(reply) <= _LARGEST_KEPT:
        with _keeping:
            _kept[version] = reply
            if len(_kept) > _MOST_KEPT:
                del _kept[next(iter(_kept))]
    return reply


def _from_another_process(request: UnpackRequest) -> bytes:
    if not sys.executable or getattr(sys, "frozen", False):  # there is no Python to start
        return answer(request)
    folders = [str(Path(__file__).parent), *map(os.path.abspath, sys.path)]
    command = [sys.executable, "-I", "-S", "-c", _START, *folders]
    try:
        ended = subprocess.run(command, input=pickle.dumps(request), capture_output=True)
    except OSError as error:
        raise InputError(
            f"{request.file}: no process could be started to read it ({error.strerror}). Save the "
            "table as CSV."
        ) from None
    if not ended.returncode:
        return ended.stdout
    said = ended.stderr.decode(errors="replace").strip()
    if ended.returncode < 0 or "memory" in said.lower():  # the system ends it without a word
        raise MemoryError
    cause = said.rpartition("\n")[2]
    raise InputError(f"{request.file}: the process that was reading it failed ({cause}).")
