"""Downloads that went wrong: a file that is something else than a table, or only a part of one."""

import re
from collections.abc import Sequence
from pathlib import Path

from fundsim.errors import InputError

_AS_A_TABLE = "Get the table as CSV or as a workbook."
_STARTS = {
    rb"PK\x03\x04": "this is a workbook or a zip archive, not text.",
    rb"\xd0\xcf\x11\xe0": "this is a workbook, not text.",
    rb"\s*%PDF-": f"this is a PDF document, whose tables cannot be read. {_AS_A_TABLE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"this is a picture. {_AS_A_TABLE}",
    rb"\{\\rtf": f"this is a word processor's document. {_AS_A_TABLE}",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": (
        "this is a compressed file. Unpack it."
    ),
    rb"version https://git-lfs": (
        'this only points to a file that is kept in Git LFS. Fetch that with "git lfs pull".'
    ),
    rb"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*"
    rb"<(!doctype\s+html|html|head|body|meta|script|table|div)[\s>]": (
        "this is a web page, such as a site sends when it wants you to sign in. Download the file "
        "again in a browser. If the page does show the table, open it in a spreadsheet and save "
        "it as CSV."
    ),
}
_COMPARED = 20  # lines before the last, that show what a whole one looks like
_FEWEST_ALIKE = 10  # numbers with as many decimals as each other, to show that a program wrote them


def check_is_text(start: bytes, file: Path) -> None:
    """Refuse a file whose first bytes show it to be something else."""
    start = start[:2000].removeprefix(b"\xef\xbb\xbf")
    for pattern, problem in _STARTS.items():
        if re.match(pattern, start):
            raise InputError(f"{file}: {problem}")


def check_has_text(text: str, file: Path) -> None:
    """Refuse a text that cannot be a table of any kind."""
    if not text or text.isspace():
        raise InputError(f"{file}: it is empty. Download or save it again.")
    if re.match(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', text):
        raise InputError(f"{file}: this is JSON, which is not read. {_AS_A_TABLE}")


def check_is_whole(text: str, delimiter: str, file: Path) -> None:
    """Refuse a text that stops within a row. It is enough to give its last few lines."""
    *before, last = text.rsplit("\n", _COMPARED + 1)
    before = before[-_COMPARED:]
    if last.strip() and before and _is_cut_off(last, before, delimiter):
        raise InputError(
            f"{file}: it is cut off in its last line, which is shorter than those before it and "
            "has no line break. Download or copy it again. If it is whole, end that line with a "
            "line break, or set insist = true."
        )


def _is_cut_off(last: str, before: Sequence[str], delimiter: str) -> bool:
    def cells(line: str) -> list[str]:
        bare = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(delimiter, "."), line)
        return bare.split() if delimiter == " " else list(map(str.strip, bare.split(delimiter)))

    own = cells(last)
    rows = list(map(cells, before))
    width = len(rows[-1])
    if width < 2 or len(own) > width:
        return False
    if len(own) < width:
        is_regular = len(rows) > 1 and all(len(row) == width for row in rows[-5:])
        return is_regular and _starts_as_a_row(own, rows)
    if last.count('"') % 2 and not any(line.count('"') % 2 for line in before):
        return True
    return len(rows) >= _FEWEST_ALIKE and _lacks_digits(own, rows[-_FEWEST_ALIKE:])


def _lacks_digits(own: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether each column has a fixed number of decimals, and only the last figure has fewer."""
    usual, *others = {tuple(map(_decimals, row)) for row in rows}
    *before, last = map(_decimals, own)
    is_figure = bool(re.fullmatch(r"-?(\d+[.,]?\d*)?", own[-1]))
    return not others and is_figure and tuple(before) == usual[:-1] and last < usual[-1]


def _starts_as_a_row(own: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether a short line is the start of a row like the others, and no footnote or total."""

    def shape(cell: str) -> str:
        return re.sub(r"\d+", "0", cell)

    return any(row and shape(row[0]).startswith(shape(own[0])) for row in rows[1:]) and bool(own[0])


def _decimals(cell: str) -> int:
    match = re.fullmatch(r"-?\d+[.,](\d+)", cell)
    return len(match[1]) if match else 0
