"""Excel's files, old and new. One that would not fit in memory is refused before it is opened."""

import contextlib
import functools
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fundsim.core import limits
from fundsim.errors import InputError
from fundsim.readers.cell_marks import mark_cells
from fundsim.readers.source import column_number
from fundsim.readers.text import check_size, first_bytes

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(file: Path) -> bool:
    return first_bytes(file, 4) in (_ZIP, _OLD)


def sheet_names(file: Path) -> list[str]:
    with _opened(file) as workbook:
        return list(workbook.sheet_names)


def hidden_sheets(file: Path) -> list[str]:
    from python_calamine import SheetVisibleEnum

    with _opened(file) as workbook:
        sheets = workbook.sheets_metadata
        return [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]


def keeps_formats(file: Path) -> bool:
    """Whether fundsim can see which cells are formatted as per cent. In an xls file it cannot."""
    return first_bytes(file, 4) != _OLD


def sheet_cells(file: Path, name: str) -> list[list[Any]]:
    with _opened(file) as workbook:
        cells = list(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False))
        if keeps_formats(file):
            mark_cells(file, name, cells)
        return cells


@contextlib.contextmanager
def _opened(file: Path) -> Iterator[Any]:
    from python_calamine import CalamineWorkbook

    check_size(file, limits.WORKBOOK_BYTES)
    try:
        if first_bytes(file, 4) == _ZIP:
            _check_archive(file, file.stat().st_mtime_ns, file.stat().st_size)
        with file.open("rb") as stream:
            yield CalamineWorkbook.from_filelike(stream)
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in the library is no `Exception`
        raise InputError(
            f"{file}: this is not a workbook that can be read ({error}). If it is a zip archive, "
            "unpack it. If it has a password, save it without."
        ) from None


@functools.lru_cache(maxsize=16)
def _check_archive(file: Path, *_version: int) -> None:
    with zipfile.ZipFile(file) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(f"{file}: it unpacks to over {limits.UNPACKED_BYTES:,} bytes.")
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with contextlib.suppress(zlib.error), archive.open(name) as sheet:
                    _check_extent(file, sheet)


def _check_extent(file: Path, sheet: Any) -> None:
    """A sheet is held as a full rectangle, so one stray cell far out would fill the memory."""
    rows, columns = 1, 26
    while chunk := sheet.read(2**24):
        rows = max([rows, *map(int, re.findall(rb'<row r="(\d{1,9})"', chunk))])
        for letters in set(re.findall(rb'<c r="([A-Z]{2,3})\d', chunk)):
            columns = max(columns, column_number(letters.decode()))
    if rows * columns > limits.SHEET_CELLS:
        raise InputError(
            f"{file}: a sheet reaches {rows:,} rows by {columns:,} columns, and the most is "
            f"{limits.SHEET_CELLS:,} cells. Delete any stray cells."
        )
