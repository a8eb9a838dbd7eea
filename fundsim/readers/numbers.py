"""Numbers as tables spell them."""

import re
from collections.abc import Sequence

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,2})?")


def parse_numbers(texts: Sequence[str]) -> list[float | None]:
    """A column of numbers without thousands separators, or `None` where a cell is not one.

    The column has one decimal mark: whichever of comma and point is the more common in it.
    """
    comma = sum("," in text for text in texts) > sum("." in text for text in texts)
    swap = str.maketrans(",.", ".,") if comma else {}
    return [_parse(text.translate(swap)) for text in texts]


def _parse(text: str) -> float | None:
    bare = text.lower().replace("−", "-").replace("–", "-").replace("%", "").strip()
    if bare.startswith("(") and bare.endswith(")"):  # an accountant's minus
        bare = f"-{bare[1:-1]}"
    return float(bare) if _NUMBER.fullmatch(bare) else None
