"""One sheet of cells, written in each format of workbook from its specification."""

import io
import struct
import zipfile
from typing import NamedTuple

import xlsxwriter

CODES = {"#DIV/0!": 0x07, "#VALUE!": 0x0F, "#REF!": 0x17, "#N/A": 0x2A}


class Percent(float):
    """A fraction that is shown as per cent."""


class Error(NamedTuple):
    text: str
    is_formula: bool = True


def _places(rows):
    return ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell != "")


def archive(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in parts.items():
            zipped.writestr(name, content)
    return stream.getvalue()


def edited(workbook, part, edit):
    with zipfile.ZipFile(io.BytesIO(workbook)) as zipped:
        parts = {name: zipped.read(name) for name in zipped.namelist()}
    return archive(parts | {part: edit(parts[part])})


def xlsx(rows):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet("S")
        percent = book.add_format({"num_format": "0.000%"})
        for r, c, cell in _places(rows):
            if isinstance(cell, Error):
                sheet.write_formula(r, c, "=1/0", None, cell.text)
            else:
                sheet.write(r, c, cell, percent if isinstance(cell, Percent) else None)
    return stream.getvalue()


def ods(rows):
    def spelt(cell):
        if isinstance(cell, Error) and cell.is_formula:  # as OpenOffice writes it
            about = 'table:formula="of:=1/0" office:value-type="float" office:value="0"'
        elif isinstance(cell, Error):  # and LibreOffice
            about = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
        elif isinstance(cell, str):
            about = 'office:value-type="string"'
        else:
            kind = "percentage" if isinstance(cell, Percent) else "float"
            about = f'office:value-type="{kind}" office:value="{cell}"'
        text = cell.text if isinstance(cell, Error) else cell
        return f"<table:table-cell {about}><text:p>{text}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(spelt, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="S">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}
    return archive(parts | {"META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def xls(rows):
    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def text(words):
        return struct.pack("<HB", len(words), 1) + words.encode("utf-16-le")

    def spelt(r, c, cell):
        place = struct.pack("<HHH", r, c, isinstance(cell, Percent))
        if isinstance(cell, Error) and cell.is_formula:
            result = bytes([2, 0, CODES[cell.text], 0, 0, 0, 255, 255])
            return record(0x06, place + result + bytes(6) + bytes([2, 0, 0x1C, CODES[cell.text]]))
        if isinstance(cell, Error):
            return record(0x205, place + bytes([CODES[cell.text], 1]))
        if isinstance(cell, str):
            return record(0x204, place + text(cell))
        return record(0x203, place + struct.pack("<d", cell))

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    styles = record(0x41E, struct.pack("<H", 164) + text("0.000%"))
    styles += b"".join(record(0xE0, struct.pack("<HH16x", 0, form)) for form in (0, 164))

    def book(start):
        return (
            begin(5) + styles + record(0x85, struct.pack("<I2xBB", start, 1, 0) + b"S") + record(10)
        )

    sheet = begin(16) + b"".join(spelt(*each) for each in _places(rows)) + record(10)
    return _compound((book(len(book(0))) + sheet).ljust(4096, b"\0"))


def _compound(stream):
    """The container of an xls file: a table of sectors, a folder, and then the one stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF
    count = -(-len(stream) // 512)

    def entry(name, kind, child, start, size):
        title = name.encode("utf-16-le").ljust(64, b"\0")
        about = (2 * len(name) + 2, kind, 1, free, free, child, start, size)
        return title + struct.pack("<HBBIII36xIQ", *about)

    about = (0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0)
    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x9I", *about)
    links = struct.pack(f"<{count + 2}I", 0xFFFFFFFD, end, *range(3, count + 2), end)
    folder = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, len(stream))
    sectors = (head + bytes(4)).ljust(512, b"\xff") + links.ljust(512, b"\xff")
    return sectors + folder.ljust(512, b"\0") + stream.ljust(512 * count, b"\0")


def xlsb(rows):
    def record(kind, data=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128]))
            + bytes([len(data)])
            + data
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def spelt(c, cell):
        place = struct.pack("<II", c, isinstance(cell, Percent))
        if isinstance(cell, Error):
            formula = bytes(10) if cell.is_formula else b""
            return record(11 if cell.is_formula else 3, place + bytes([CODES[cell.text]]) + formula)
        if isinstance(cell, str):
            return record(6, place + text(cell))
        return record(5, place + struct.pack("<d", cell))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 9)) + record(145)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", r))
        sheet += b"".join(spelt(c, cell) for c, cell in enumerate(row) if cell != "")
    styles = record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 164) + text("0.0%"))
    styles += record(617, struct.pack("<I", 2))
    styles += b"".join(record(47, struct.pack("<HH12x", 0, form)) for form in (0, 164))
    about = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("S"))
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    book = '<Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/'
    book += 'relationships/officeDocument" Target="xl/workbook.bin"/>'
    return archive(
        {
            "_rels/.rels": f"<Relationships>{book}</Relationships>",
            "xl/workbook.bin": record(131)
            + about
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": styles,
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )
