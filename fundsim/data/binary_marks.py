"""The errors and the formats of cells in Excel's binary workbooks, xls and xlsb.

The records are those of Microsoft's specifications [MS-CFB], [MS-XLS] and [MS-XLSB].
"""

import struct
import zipfile
from collections.abc import Iterator, Sequence

from fundsim.data.cell_marks import (
    BUILT_IN_PERCENT,
    UNNAMED_ERROR,
    Marks,
    entry_named,
    is_percent_format,
    linked_part,
)

_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}

# The kinds of record in an xls file.
_BEGIN = 0x0809
_END = 0x000A
_SHEET = 0x0085
_FORMAT = 0x041E
_STYLE = 0x00E0
_FORMULA = 0x0006
_NUMBER = 0x0203
_SHORT_NUMBER = 0x027E
_NUMBERS = 0x00BD
_TRUTH_OR_ERROR = 0x0205
_EXCEL_97 = b"\x00\x06"

# And in an xlsb file.
_B_ROW = 0
_B_FORMAT = 44
_B_STYLE = 47
_B_SHEET = 156
_B_CELL_STYLES = 617
_B_ERRORS = (3, 11)
_B_NUMBERS = (2, 5, 9)


def xls_marks(content: bytes, number: int) -> Marks:
    """Find the marks of a sheet, which is numbered from 0."""
    stream = _workbook_stream(content)
    starts, styles = _xls_contents(stream)
    marks = Marks({}, [], [])
    for kind, data in _xls_records(stream, starts[number]):
        if kind not in (_FORMULA, _NUMBER, _SHORT_NUMBER, _NUMBERS, _TRUTH_OR_ERROR):
            continue
        row, column = struct.unpack_from("<HH", data)
        if kind == _TRUTH_OR_ERROR and data[7]:
            marks.errors[row, column] = _ERRORS.get(data[6], UNNAMED_ERROR)
        elif kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
            marks.errors[row, column] = _ERRORS.get(data[8], UNNAMED_ERROR)
        else:
            count = (len(data) - 6) // 6 if kind == _NUMBERS else 1
            for n in range(count):
                if _integer(data, 4 + 6 * n, 2) in styles:
                    marks.in_percent.append((row, column + n))
    return marks


def _xls_contents(stream: bytes) -> tuple[list[int], set[int]]:
    """Find where each sheet starts, and which styles show per cent."""
    starts = list[int]()
    of_styles = list[int]()
    formats = set(BUILT_IN_PERCENT)
    has_unicode = stream[4:6] == _EXCEL_97
    for kind, data in _xls_records(stream, 0):
        if kind == _SHEET:
            starts.append(_integer(data, 0, 4))
        elif kind == _STYLE:
            of_styles.append(_integer(data, 2, 2))
        elif kind == _FORMAT:
            encoding = "utf-16-le" if has_unicode and data[4] & 1 else "latin-1"
            if is_percent_format(data[5 if has_unicode else 3 :].decode(encoding, "replace")):
                formats.add(_integer(data, 0, 2))
    return starts, {style for style, own in enumerate(of_styles) if own in formats}


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records of the part that begins here, without those of any chart within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _BEGIN:
            depth += 1
        elif kind == _END:
            depth -= 1
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """Take the workbook out of its container, which is a small file system of chained sectors."""
    size = 1 << _integer(content, 30, 2)
    sectors = [content[at : at + size] for at in range(size, len(content), size)]
    listed = _integers(content[76:512])
    more = _integer(content, 68, 4)
    while more < len(sectors) and len(listed) < len(sectors):
        *own, more = _integers(sectors[more])
        listed += own
    links = _integers(b"".join(sectors[n] for n in listed if n < len(sectors)))
    folder = _chain(sectors, links, _integer(content, 48, 4))
    entries = [folder[at : at + 128] for at in range(0, len(folder), 128)]
    names = [each[:64].decode("utf-16-le", "replace").partition("\0")[0] for each in entries]
    entry = entries[names.index("Workbook" if "Workbook" in names else "Book")]
    length = _integer(entry, 120, 4)
    if length < _integer(content, 56, 4):  # short streams share one, in sectors of 64 bytes
        shared = _chain(sectors, links, _integer(entries[0], 116, 4))
        links = _integers(_chain(sectors, links, _integer(content, 60, 4)))
        sectors = [shared[at : at + 64] for at in range(0, len(shared), 64)]
    return _chain(sectors, links, _integer(entry, 116, 4))[:length]


def _chain(sectors: Sequence[bytes], links: Sequence[int], at: int) -> bytes:
    parts: dict[int, bytes] = {}
    while at < len(sectors) and at not in parts:
        parts[at] = sectors[at]
        at = links[at]
    return b"".join(parts.values())


def xlsb_marks(archive: zipfile.ZipFile, book: str, name: str) -> Marks:
    """Find the marks of a sheet in an xlsb workbook."""
    links = {}
    for kind, data in _xlsb_records(archive.read(book)):
        if kind == _B_SHEET:
            link = _text(data, 8)
            links[_text(data, 12 + 2 * len(link))] = link
    styles = _xlsb_percent_styles(archive)
    marks = Marks({}, [], [])
    row = 0
    for kind, data in _xlsb_records(archive.read(linked_part(archive, book, links[name]))):
        if kind == _B_ROW:
            row = _integer(data, 0, 4)
        elif kind in _B_ERRORS:
            marks.errors[row, _integer(data, 0, 4)] = _ERRORS.get(data[8], UNNAMED_ERROR)
        elif kind in _B_NUMBERS and _integer(data, 4, 3) in styles:
            marks.in_percent.append((row, _integer(data, 0, 4)))
    return marks


def _xlsb_percent_styles(archive: zipfile.ZipFile) -> set[int]:
    part = entry_named(archive, "xl/styles.bin")
    formats = set(BUILT_IN_PERCENT)
    of_styles: list[int] = []
    for kind, data in _xlsb_records(archive.read(part) if part else b""):
        if kind == _B_FORMAT and is_percent_format(_text(data, 2)):
            formats.add(_integer(data, 0, 2))
        elif kind == _B_CELL_STYLES:  # those before it are named styles, which no cell refers to
            of_styles.clear()
        elif kind == _B_STYLE:
            of_styles.append(_integer(data, 2, 2))
    return {style for style, own in enumerate(of_styles) if own in formats}


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _packed_integer(content, at)
        size, at = _packed_integer(content, at)
        yield kind, content[at : at + size]
        at += size


def _packed_integer(content: bytes, at: int) -> tuple[int, int]:
    """Read seven bits a byte while the eighth is set. Give the number, and where it ends."""
    number = shift = 0
    while content[at] & 0x80:
        number |= (content[at] & 0x7F) << shift
        shift += 7
        at += 1
    return number | content[at] << shift, at + 1


def _text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + 2 * _integer(data, at, 4)].decode("utf-16-le", "replace")


def _integer(data: bytes, at: int, size: int) -> int:
    return int.from_bytes(data[at : at + size], "little")


def _integers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))
