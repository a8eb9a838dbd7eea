"""What an xlsx file says of a cell beyond its value, which python-calamine does not pass on."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fundsim.errors import InputError
from fundsim.readers.numbers import PercentFormat, Uncalculated
from fundsim.readers.source import column_number

_BUILT_IN_PERCENT = ("9", "10")
_PLACE = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]+)(\d+)")'
_FORMULA = re.compile(
    _PLACE + rb"[^>]*+(?<!/)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*</[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def mark_cells(file: Path, name: str, cells: list[list[Any]]) -> None:
    """Replace numbers that are formatted as per cent, and formulas that were never calculated."""
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():  # xlsb or OpenDocument
            return
        book = _parsed(archive, "xl/workbook.xml")
        part, styles = _part_of(archive, book, name), "|".join(_percent_styles(archive))
        formatted = re.compile(_PLACE + rb'[^>]*?\bs="(?:%b)"' % styles.encode())
        formulas = []
        for text in _whole_rows(archive, part):
            for row, column in map(_place, formatted.findall(text) if styles else ()):
                is_filled = row < len(cells) and column < len(cells[row])
                if is_filled and type(value := cells[row][column]) in (int, float):
                    cells[row][column] = PercentFormat(repr(value).removesuffix(".0"))
            formulas += _FORMULA.findall(text) if re.search(rb"[<:]f[ >]", text) else []
    # Libraries write a formula with no value or with 0, and ask Excel to calculate on opening.
    is_asked = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iter())
    if {value for *_, value in formulas} <= ({b"", b"0"} if is_asked else set()):
        for row, column in map(_place, formulas):
            cells.extend([] for _ in range(row + 1 - len(cells)))
            cells[row].extend([""] * (column + 1 - len(cells[row])))
            cells[row][column] = Uncalculated("0")


def _place(found: tuple[bytes, ...]) -> tuple[int, int]:
    return int(found[1]) - 1, column_number(found[0].decode()) - 1


def _parsed(archive: zipfile.ZipFile, part: str) -> ElementTree.Element:
    if re.search(rb"<!(DOCTYPE|ENTITY)", text := archive.read(part), re.IGNORECASE):
        raise InputError(f"{archive.filename}: it declares entities, which are not read.")
    return ElementTree.fromstring(text)


def _part_of(archive: zipfile.ZipFile, book: ElementTree.Element, name: str) -> str:
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = _parsed(archive, "xl/_rels/workbook.xml.rels")
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _percent_styles(archive: zipfile.ZipFile) -> Iterator[str]:
    if "xl/styles.xml" not in archive.namelist():
        return
    styles = _parsed(archive, "xl/styles.xml")
    own = (
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        # A % in quotes, or after a backslash, is only a sign, and multiplies nothing.
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
    )
    formats = {*_BUILT_IN_PERCENT, *own}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if style.get("numFmtId") in formats:
            yield str(number)


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML, in pieces that end between two rows."""
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(2**24):
            text, _, rest = (rest + piece).rpartition(b"row>")
            yield text
