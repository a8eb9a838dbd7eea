"""From a file's bytes to text."""

import codecs
import hashlib
import re
from pathlib import Path

from fundsim.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {b"PK\x03\x04": "a workbook or a zip archive", b"\xd0\xcf\x11\xe0": "a workbook"}
_GARBLED = re.compile(r"[^\0-\x7f]{4}|[ÂÃ][^\0-\x7f]")
"""What another code page, or damaged UTF-8, looks like when it is read as Windows-1252."""


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and end every line with a plain newline."""
    data = read_bytes(path)
    if kind := _NOT_TEXT.get(data[:4]):
        raise InputError(f"{path}: this is {kind}, not text. Save the table as CSV.")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and not (encoding == "cp1252" and _GARBLED.search(text)):
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(
        f"{path}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
    )


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if b"\0" in data[:2]:  # UTF-16 without a mark: every other byte of Latin text is zero
        return ("utf-16-be" if data[0] == 0 else "utf-16-le",)
    return "utf-8", "cp1252"


def file_hash(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()
