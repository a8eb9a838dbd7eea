"""How publishers of yield curves name their maturities, and what that says of the rates."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Layout(NamedTuple):
    publisher: str
    quotes: str
    compounding: str | None
    maturity: str
    """A pattern to find in a title, in lower case. Its groups are `years` and `months`."""
    needs: tuple[str, ...] = ()
    """Titles that must all be there, where the pattern alone could be anyone's."""


_ECB = r"_(?=\d)(?:(?P<years>\d+)y)?(?:(?P<months>\d+)m)?\b"
LAYOUTS = (  # all are in per cent. Where a file has several, zero rates come first
    Layout("the Federal Reserve", "zero", "continuous", r"^sveny(?P<years>\d\d)$"),
    Layout("the Federal Reserve", "par", "half-yearly", r"^svenpy(?P<years>\d\d)$"),
    Layout("the ECB", "zero", "continuous", r"\bsr" + _ECB),
    Layout("the ECB", "par", None, r"\bpy" + _ECB),
    Layout(
        "the Federal Reserve's H.15",
        "par",
        "half-yearly",
        r"\briflgfc(?:y(?P<years>\d\d)|m(?P<months>\d\d))_n",
    ),
    Layout("FRED", "par", "half-yearly", r"^d?gs(?:(?P<months>\d+)mo?|(?P<years>\d+))$"),
    Layout(
        "the US Treasury",
        "par",
        "half-yearly",
        r"^(?:(?P<months>[\d.]+) mo(?:nth)?|(?P<years>\d+) yr)$",
        ("3 mo", "6 mo", "1 yr", "2 yr", "3 yr", "5 yr", "7 yr", "10 yr"),
    ),
)
BANK_OF_ENGLAND = Layout("the Bank of England", "zero", "continuous", "")
"""Its maturities are numbers in a row that starts with "years:"."""
EIOPA = Layout("EIOPA", "zero", "yearly", "")


def recognise(
    titles: Mapping[int, str], quotes: str | None
) -> tuple[Layout, dict[int, float]] | None:
    """The layout that these titles have, and the maturity of each that belongs to it."""
    lower = {place: title.lower() for place, title in titles.items()}
    layouts: Sequence[Layout] = sorted(
        LAYOUTS, key=lambda layout: layout.quotes != (quotes or "zero")
    )
    for layout in (each for each in layouts if set(each.needs) <= set(lower.values())):
        matches = {place: re.search(layout.maturity, title) for place, title in lower.items()}
        maturities = {
            place: float(match["years"] or 0) + float(match.groupdict().get("months") or 0) / 12
            for place, match in matches.items()
            if match
        }
        if len(maturities) > 1:
            return layout, maturities
    return None
