"""What a workbook says of a cell beyond its value, which python-calamine does not pass on.

This module reads the formats that are XML. It runs in the process of `unpacking`, and so imports
nothing that is slow to load.
"""

import functools
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias
from xml.parsers import expat

Place: TypeAlias = tuple[int, int]
"""A row and a column, both from 0."""
Attributes: TypeAlias = dict[str, str]

BUILT_IN_PERCENT = (9, 10)
UNNAMED_ERROR = "#VALUE!"
ERROR = re.compile(r"#(?:N/A|[^\W\d][\w/]*[!?]|GETTING_DATA|NV)|Err:\d{3}")
"""How spreadsheets show an error: #REF!, #DIV/0!, #NAME?, and the same in other languages."""

_TAG = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""\b([rst])\s*=\s*["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>]*>([^<]*)")
_FORMULA = re.compile(rb"[<:]f[\s/>]")


class UnreadableError(Exception):
    """A workbook is refused. The message says why, and follows the file's name."""


class Marks(NamedTuple):
    """The cells of one sheet that must not be taken at their value."""

    errors: dict[Place, str]
    in_percent: list[Place]
    uncalculated: list[Place]


def is_percent_format(code: str) -> bool:
    """Tell whether a number format shows its cell as per cent."""
    # A % in quotes, or after a backslash, is only a sign, and multiplies nothing.
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def check_extent(name: str, rows: int, columns: int, most: int) -> None:
    """Refuse a sheet with a stray cell far out, since it is held as a full rectangle."""
    if rows * columns > most:
        raise UnreadableError(
            f'the sheet "{name}" reaches {rows:,} rows by {columns:,} columns, and the most is '
            f"{most:,} cells. Delete any stray cells."
        )


def walk(
    archive: zipfile.ZipFile,
    part: str,
    opens: Callable[[str, Attributes], None],
    closes: Callable[[str], None] = lambda _: None,
    says: Callable[[str], None] = lambda _: None,
) -> None:
    """Report each element of an XML part, by its name without a prefix. No tree is built."""

    def refuse(*_: object) -> None:
        raise UnreadableError("it declares entities, which are not read.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, given: opens(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: closes(tag.rpartition(":")[2])
    parser.CharacterDataHandler = says
    with archive.open(part) as stream:
        parser.ParseFile(stream)


def entry_named(archive: zipfile.ZipFile, part: str) -> str | None:
    """Find a part, which some programs write in other letter case or with backslashes."""
    names = archive.namelist()
    return next((name for name in names if name.replace("\\", "/").lower() == part.lower()), None)


def linked_part(archive: zipfile.ZipFile, book: str, link: str) -> str:
    """Find the part that holds a sheet, from its link in the workbook's own part."""
    links = entry_named(archive, f"xl/_rels/{book[3:]}.rels") or ""
    targets = {each["Id"]: each["Target"] for each in _elements(archive, links, "Relationship")}
    target = targets[link].removeprefix("/").removeprefix("xl/")
    return entry_named(archive, f"xl/{target}") or target


def _elements(archive: zipfile.ZipFile, part: str, wanted: str) -> list[Attributes]:
    found: list[Attributes] = []
    walk(archive, part, lambda tag, given: found.append(given) if tag == wanted else None)
    return found


# Excel's xlsx


def xlsx_marks(archive: zipfile.ZipFile, book: str, name: str, most_cells: int) -> Marks:
    """Find the marks of a sheet in an xlsx workbook."""
    sheet = next(each for each in _elements(archive, book, "sheet") if each["name"] == name)
    link = next(value for key, value in sheet.items() if key.endswith(":id"))
    pieces = _whole_rows(archive, linked_part(archive, book, link))
    styles = _percent_styles(archive)
    marks = Marks({}, [], [])
    formulas: dict[Place, bytes] = {}
    for place, given, content in _notable_cells(_measured(pieces, name, most_cells), styles):
        found = _VALUE.search(content)
        value = found[1].strip() if found else b""
        if given.get(b"t") == b"e":
            marks.errors[place] = value.decode(errors="replace") or UNNAMED_ERROR
        elif given.get(b"s", b"0") in styles:
            marks.in_percent.append(place)
        if _FORMULA.search(content):
            formulas[place] = value
            if not value and given.get(b"t", b"n") == b"n":
                marks.uncalculated.append(place)
    # Libraries write a formula with no value or with 0, and ask Excel to calculate on opening.
    asked = {each.get("fullCalcOnLoad") for each in _elements(archive, book, "calcPr")}
    if asked & {"1", "true"} and set(formulas.values()) <= {b"", b"0"}:
        return marks._replace(uncalculated=list(formulas))
    return marks


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    formats = set(map(str, BUILT_IN_PERCENT))
    of_styles: list[str] = []
    within: list[str] = []

    def opens(tag: str, given: Attributes) -> None:
        if within[-1:] == ["numFmts"] and is_percent_format(given.get("formatCode", "")):
            formats.add(given.get("numFmtId", ""))
        elif within[-1:] == ["cellXfs"]:
            of_styles.append(given.get("numFmtId", "0"))
        within.append(tag)

    def closes(_: str) -> None:
        within.pop()

    if part := entry_named(archive, "xl/styles.xml"):
        walk(archive, part, opens, closes)
    return {b"%d" % style for style, own in enumerate(of_styles) if own in formats}


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Yield a sheet's XML in pieces that end between two rows."""
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(2**22):
            text, end, rest = (rest + piece).rpartition(b"row>")
            yield text + end


def _measured(pieces: Iterator[bytes], name: str, most_cells: int) -> Iterator[bytes]:
    """Pass the pieces on, and refuse a sheet as soon as its cells are seen to reach too far."""
    rows = 1
    columns = 26
    for text in pieces:
        row_numbers = re.findall(rb'row r="(\d{1,9})"', text)
        column_letters = set(re.findall(rb'c r="([A-Z]{2,3})\d', text))
        rows = max([rows, *map(int, row_numbers)])
        columns = max([columns, *map(_column, column_letters)])
        check_extent(name, rows, columns, most_cells)
        yield text


def _notable_cells(
    pieces: Iterator[bytes], styles: set[bytes]
) -> Iterator[tuple[Place, dict[bytes, bytes], bytes]]:
    """Yield the cells of each piece that has an error, a formula or one of these styles."""
    row = column = 0
    for text in pieces:
        used = {b"0", *re.findall(rb"""s=["'](\d+)""", text)} if styles else set()
        has_errors = b'"e"' in text or b"'e'" in text
        if not (has_errors or used & styles or _FORMULA.search(text)):
            row += len(re.findall(rb"<(?:\w+:)?row\b", text))
            continue
        for tag in _TAG.finditer(text):
            # A row or a cell without an address follows the one before it.
            given = dict(_ATTRIBUTE.findall(tag[1] or tag[2] or b""))
            if tag[1] is not None:
                row = int(given.get(b"r", row + 1))
                column = 0
                continue
            column += 1
            if address := given.get(b"r"):
                letters = address.rstrip(b"0123456789")
                row = int(address[len(letters) :])
                column = _column(letters.upper())
            yield (row - 1, column - 1), given, tag[3] or b""


@functools.cache
def _column(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - 64, letters, 0)


# OpenDocument


def ods_marks(archive: zipfile.ZipFile, name: str) -> Marks:
    """Find the marks of a sheet in an OpenDocument workbook."""
    sheet = _OpenSheet(name)
    walk(archive, "content.xml", sheet.opens, sheet.closes, sheet.says)
    return sheet.marks


class _OpenSheet:
    """Follows the rows and cells of one sheet, each of which may stand for several alike."""

    _CELLS = ("table-cell", "covered-table-cell")

    def __init__(self, name: str) -> None:
        self.marks = Marks({}, [], [])
        self._name = name
        self._is_inside = False
        self._rows = self._columns = range(0)
        self._cell: Attributes = {}
        self._text = ""

    def opens(self, tag: str, given: Attributes) -> None:
        if tag == "table":
            self._is_inside = given.get("table:name") == self._name
        elif self._is_inside and tag == "table-row":
            self._rows = _after(self._rows, given.get("table:number-rows-repeated"))
            self._columns = range(0)
        elif self._is_inside and tag in self._CELLS:
            self._columns = _after(self._columns, given.get("table:number-columns-repeated"))
            self._cell = given
        elif tag == "p":  # the last paragraph is the cell's own, after those of any comment
            self._text = ""

    def says(self, text: str) -> None:
        self._text += text

    def closes(self, tag: str) -> None:
        if not (self._is_inside and tag in self._CELLS):
            return
        kinds = {value for key, value in self._cell.items() if key.endswith(":value-type")}
        is_formula = "table:formula" in self._cell
        shown = self._text.strip()
        self._text = ""
        places = ((row, column) for row in self._rows for column in self._columns)
        # Older programs give an error the value 0, and only its text shows what it is.
        if "error" in kinds or (is_formula and ERROR.fullmatch(shown)):
            self.marks.errors.update(dict.fromkeys(places, shown or UNNAMED_ERROR))
        elif "percentage" in kinds:
            self.marks.in_percent.extend(places)


def _after(before: range, repeats: str | None) -> range:
    return range(before.stop, before.stop + int(repeats or 1))
