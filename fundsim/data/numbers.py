"""Numbers as tables spell them."""

import re
from collections import Counter
from collections.abc import Sequence

from fundsim.data.source import Decimal
from fundsim.errors import InputError

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([, '’][0-9]{3})+(\.[0-9]*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN_LINES = re.compile(r"(?:(?:-?[0-9]{1,99}+(?:\.(?:[0-9]{4,}+|[0-9]{1,2}+))?)?\0)*+")
_SPELLING = str.maketrans("−–\u00a0\u202f", "--  ", "%")
_CURRENCY = re.compile(r"^([-+(]?)[£$€] ?| ?€(?=\)?$)")
_SWAP = str.maketrans(",.", ".,")


class Native(str):
    """A number that a workbook or a Parquet file held as one. It has no spelling to doubt."""

    __slots__ = ()


class PercentFormat(Native):
    """A cell that a workbook shows as 3.5%, and holds as 0.035."""

    __slots__ = ()


class Uncalculated(Native):
    """A formula that a program wrote, and that no spreadsheet has worked out."""

    __slots__ = ()


def parse_numbers(
    texts: Sequence[str],
    delimiter: str = "",
    decimal: Decimal | None = None,
    *,
    counts: bool = False,
) -> list[float | None]:
    """Read a column of numbers with one decimal mark, with `None` where a cell is no number.

    `counts` are more likely to have thousands than decimals, so for them no custom is assumed.
    """
    if decimal != "comma" and _are_plain(texts):
        return [float(text) if text else None for text in texts]
    bare = [text if isinstance(text, Native) else _bare(text) for text in texts]
    typed = [text for text in bare if not isinstance(text, Native)]
    has_comma = (decimal or _evident_mark(typed, delimiter, counts)) == "comma"
    return [
        _parse(text.translate(_SWAP) if has_comma and not isinstance(text, Native) else text)
        for text in bare
    ]


def _are_plain(texts: Sequence[str]) -> bool:
    """Whether none can be read in two ways, as in most long columns. That is quick to see."""
    return bool(_PLAIN_LINES.fullmatch("\0".join(texts) + "\0"))


def is_number(text: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    bare = _bare(text)
    return _parse(bare) is not None or _parse(bare.translate(_SWAP)) is not None


def _bare(text: str) -> str:
    bare = text.lower().translate(_SPELLING).strip()
    if "£" in bare or "$" in bare or "€" in bare:
        bare = _CURRENCY.sub(r"\1", bare)
    return f"-{bare[1:-1]}" if bare[:1] + bare[-1:] == "()" else bare  # an accountant's minus


def _parse(text: str) -> float | None:
    if _GROUPED.fullmatch(text):
        text = re.sub("[, '’]", "", text)
    elif not _PLAIN.fullmatch(text):
        return None
    number = float(text)
    return number if abs(number) < 1e300 else None


def _evident_mark(texts: Sequence[str], delimiter: str, counts: bool) -> Decimal:
    """Tell from a whole column which mark is the decimal one, or refuse to guess."""
    votes: Counter[Decimal] = Counter()
    doubtful = ""
    for text in texts:
        if _EITHER_WAY.fullmatch(text):
            doubtful = doubtful or text
        elif "," in text or "." in text:
            if _parse(text) is not None:
                votes["point"] += 1
            if _parse(text.translate(_SWAP)) is not None:
                votes["comma"] += 1
    if votes["point"] != votes["comma"] or not doubtful:
        return "comma" if votes["comma"] > votes["point"] else "point"
    # Semicolons go with decimal commas. But 987 beside 1.023 is no series with three decimals.
    custom: Decimal = "comma" if delimiter == ";" else "point"
    has_hundreds = any(re.fullmatch(r"[+-]?[0-9]{3}", text) for text in texts)
    if counts or has_hundreds or ("," in doubtful) != (custom == "comma"):
        raise InputError(
            f'"{doubtful}" could have a decimal mark or a thousands separator. '
            'Set decimal to "point" or "comma".'
        )
    return custom
