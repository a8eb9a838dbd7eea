"""From a file's bytes to text."""

import codecs
import contextlib
import hashlib
import io
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from fundsim.core import limits
from fundsim.data.mishaps import check_is_text
from fundsim.data.unpacking import OLD, ZIP
from fundsim.errors import InputError

_PARQUET = b"PAR1"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPED = re.compile(r"[\a\b\t\n\v\f\r]")
_GARBLED = re.compile(r"[^\0-\x7f]{4}|[ÂÃ][^\0-\x7f]")
"""What another code page, or damaged UTF-8, looks like when it is read as Windows-1252."""


def no_such_file(path: Path) -> str:
    """Say that a file is missing, and why, if a backslash has spoilt its name."""
    if _ESCAPED.search(str(path)):
        return (
            "there is no such file. Between double quotes, a backslash and a letter such as \\t "
            "make a special character. Write the path with / or in single quotes."
        )
    return "there is no such file."


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder or a device, not a file.")
        with path.open("rb") as stream:
            yield stream
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: {no_such_file(path)}") from None
    except (OSError, ValueError) as error:
        if _ESCAPED.search(str(path)):
            raise InputError(f"{path}: {no_such_file(path)}") from None
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None


def first_bytes(path: Path, count: int) -> bytes:
    with _opened(path) as stream:
        return stream.read(count)


def last_bytes(path: Path, count: int) -> bytes:
    with _opened(path) as stream:
        stream.seek(max(path.stat().st_size - count, 0))
        return stream.read(count)


def is_parquet(path: Path) -> bool:
    return first_bytes(path, 4) == _PARQUET


def check_table_size(path: Path) -> None:
    """Refuse a file that is too large to be read whole, by the limit for its format."""
    most = {
        ZIP: limits.WORKBOOK_BYTES,
        OLD: limits.WORKBOOK_BYTES,
        _PARQUET: limits.SCENARIO_SET_BYTES,
    }
    check_size(path, most.get(first_bytes(path, 4), limits.TABLE_BYTES))


def check_size(path: Path, most: int) -> int:
    """Refuse a file of more than so many bytes, and otherwise give its size."""
    with _opened(path):
        size = path.stat().st_size
        if size > most:
            raise InputError(
                f"{path}: it has {size:,} bytes, and the most for its kind is {most:,}."
            )
    return size


def read_bytes(path: Path, most: int = limits.TABLE_BYTES) -> bytes:
    return first_bytes(path, check_size(path, most))


def read_text(path: Path, most: int = limits.TABLE_BYTES) -> str:
    return decode(read_bytes(path, most), path)


def decode(data: bytes, path: Path) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and end every line with a plain newline."""
    check_is_text(data, path)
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


def file_hash(path: Path, *, of_any_size: bool = False) -> str:
    """Give a file's SHA-256. A table that is too large to read is refused without that wait."""
    if not of_any_size:
        check_table_size(path)
    with _opened(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def content_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def check_hash(path: Path, earlier: str) -> str:
    """Refuse a file that has changed since its hash was taken, before it was first read."""
    if file_hash(path, of_any_size=True) != earlier:
        raise InputError(
            f"{path}: it was changed while fundsim was using it, so figures would mix its two "
            "versions. Put it back, or start again."
        )
    return earlier
