"""The process in which a workbook is unpacked, so that its user survives if memory runs out.

A few kilobytes can ask for gigabytes, and python-calamine ends the process when it gets none. To
start quickly, this imports nothing of fundsim but the two modules that find the marks of cells.
"""

import contextlib
import pickle
import sys
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from fundsim.data.binary_marks import xls_marks, xlsb_marks
from fundsim.data.cell_marks import (
    Marks,
    UnreadableError,
    check_extent,
    entry_named,
    ods_marks,
    xlsx_marks,
)

ZIP = b"PK\x03\x04"
OLD = b"\xd0\xcf\x11\xe0"
_SMALL = 200_000  # bytes. Up to here, all sheets are unpacked at once, to spare more processes
_MOST_STYLE_BYTES = 100_000_000  # Excel's own most, 65,490 styles, take a fifth of this


class UnpackRequest(NamedTuple):
    """Which workbook to unpack, and within what limits."""

    file: str
    sheet: str | None
    """The sheet that is wanted. With none, only a small workbook's sheets are unpacked."""
    most_cells: int
    most_unpacked: int
    most_memory: int


class Contents(NamedTuple):
    """A workbook's sheets, as far as they were unpacked."""

    names: list[str]
    hidden: list[str]
    sheets: dict[str, tuple[list[list[Any]], Marks]]
    """The cells of the sheets that were unpacked. A row ends at its last value."""


def main() -> None:
    """Answer the request on standard input."""
    request = pickle.load(sys.stdin.buffer)
    _limit_memory(request.most_memory)
    sys.stdout.buffer.write(answer(request))


def answer(request: UnpackRequest) -> bytes:
    """Give the pickled contents, or else the reason for refusing the workbook."""
    try:
        return pickle.dumps(_contents(request))
    except UnreadableError as error:
        return pickle.dumps(str(error))
    except (MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library is no `Exception`
        if isinstance(error.__context__, MemoryError) or "PyObject pointer is null" in str(error):
            raise MemoryError from None
        return pickle.dumps(
            f"this is not a workbook that can be read ({error}). If it is a zip archive, "
            "unpack it. If it has a password, save it without."
        )


def _limit_memory(most: int) -> None:
    """Cap this process where the system can, and offer it first if the machine runs short."""
    if sys.platform != "win32":
        import resource

        for limit, size in ((resource.RLIMIT_AS, most), (resource.RLIMIT_CORE, 0)):
            soft, hard = resource.getrlimit(limit)
            if soft == resource.RLIM_INFINITY or soft > size:
                with contextlib.suppress(ValueError, OSError):
                    resource.setrlimit(limit, (size, hard))
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _contents(request: UnpackRequest) -> Contents:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file = Path(request.file)
    with file.open("rb") as stream:
        is_archive = stream.read(4) == ZIP
        if is_archive:
            _check_archive(request)
        stream.seek(0)
        workbook = CalamineWorkbook.from_filelike(stream)
    about = workbook.sheets_metadata
    names = [each.name for each in about]
    hidden = [each.name for each in about if each.visible != SheetVisibleEnum.Visible]

    def unpacked(name: str) -> tuple[list[list[Any]], Marks]:
        number = names.index(name)
        if about[number].typ == SheetTypeEnum.ChartSheet:
            return [], Marks({}, [], [])
        marks = (
            _archived_marks(request, name) if is_archive else xls_marks(file.read_bytes(), number)
        )
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=False)
        return _cells(sheet, request.most_cells), marks

    if request.sheet is not None:
        return Contents(names, hidden, {request.sheet: unpacked(request.sheet)})
    sheets = {}
    wanted = names if file.stat().st_size <= _SMALL else []
    for name in wanted:
        with contextlib.suppress(UnreadableError):  # it is refused if it is ever asked for
            sheets[name] = unpacked(name)
    return Contents(names, hidden, sheets)


def _check_archive(request: UnpackRequest) -> None:
    if not zipfile.is_zipfile(request.file):
        raise UnreadableError(
            "this is not a workbook that can be read, since its end is cut off. Download or copy "
            "it again."
        )
    with zipfile.ZipFile(request.file) as archive:
        sizes = {entry.filename.lower(): entry.file_size for entry in archive.infolist()}
    if sum(sizes.values()) > request.most_unpacked:
        raise UnreadableError(f"it unpacks to over {request.most_unpacked:,} bytes.")
    styles = sizes.get("xl/styles.xml", 0)
    if styles > _MOST_STYLE_BYTES:
        raise UnreadableError(
            f"its table of styles unpacks to {styles:,} bytes, which is more than a spreadsheet "
            "can use. Paste the values into a new workbook, or save the sheet as CSV."
        )


def _archived_marks(request: UnpackRequest, name: str) -> Marks:
    with zipfile.ZipFile(request.file) as archive:
        if book := entry_named(archive, "xl/workbook.xml"):
            return xlsx_marks(archive, book, name, request.most_cells)
        if book := entry_named(archive, "xl/workbook.bin"):
            return xlsb_marks(archive, book, name)
        return ods_marks(archive, name)


def _cells(sheet: Any, most: int) -> list[list[Any]]:
    last_row, last_column = sheet.end or (0, 0)
    check_extent(sheet.name, last_row + 1, last_column + 1, most)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for row in rows:
        if row.count("") == len(row):
            row.clear()
        while row and row[-1] == "":
            row.pop()
    return rows
