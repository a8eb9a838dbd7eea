"""How publishers of yield curves name their maturities, and what that says of the rates."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Layout(NamedTuple):
    """How one publisher titles its curves, and how their rates are quoted."""

    publisher: str
    quotes: str
    compounding: str
    maturity: str
    """A pattern to find in a title, in lower case. Its groups say the maturity: see `_years`."""
    needs: tuple[str, ...] = ()
    """Titles that must all be there, where the pattern alone could be anyone's."""
    unit: str = "percent"

    def unit_of(self, rates: Iterable[float]) -> str | None:
        """Give the publisher's unit, unless the rates are too large to be its fractions."""
        return None if self.unit == "fraction" and max(rates) >= 0.2 else self.unit


ECB_SERIES = re.compile(r"\b(?:(?:SR|PY|IF)\w*_|BETA|TAU)\d")
"""Finds any series of the ECB's curves: rates, spreads such as SRS_10Y_2Y, and parameters."""
_ECB = r"_(?=\d)(?:(?P<years>\d+)y)?(?:(?P<months>\d+)m)?\b"
LAYOUTS = (  # where a file has several, zero rates come first
    Layout("the Federal Reserve", "zero", "continuous", r"^sveny(?P<years>\d\d)$"),
    Layout("the Federal Reserve", "par", "half-yearly", r"^svenpy(?P<years>\d\d)$"),
    Layout("the ECB", "zero", "continuous", r"\bsr" + _ECB),
    Layout("the ECB", "par", "continuous", r"\bpy" + _ECB),
    Layout(
        "the Federal Reserve's H.15",
        "par",
        "half-yearly",
        r"\briflgfc(?:y(?P<years>\d\d)|m(?P<months>\d\d))_n",
    ),
    Layout(
        "the Bank of Canada",
        "zero",
        "continuous",
        r"^zc(?P<hundredths>\d{3,4})yr$",
        unit="fraction",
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
"""The layout whose maturities are numbers in a row that starts with "years:"."""
EIOPA = Layout("EIOPA", "zero", "yearly", "", unit="fraction")


def recognise(
    titles: Mapping[int, str], quotes: str | None, fewest: int = 2
) -> tuple[Layout, dict[int, float]] | None:
    """Find the layout that these titles have, and the maturity of each that belongs to it."""
    lower = {place: title.lower() for place, title in titles.items()}
    found = []
    for layout in (each for each in LAYOUTS if set(each.needs) <= set(lower.values())):
        matches = {place: re.search(layout.maturity, title) for place, title in lower.items()}
        maturities = {place: _years(match) for place, match in matches.items() if match}
        if len(maturities) >= fewest:
            found.append((layout, maturities))
    # A whole curve comes before a single rate, and then the kind of quote that was asked for.
    found.sort(key=lambda each: (len(each[1]) == 1, each[0].quotes != (quotes or "zero")))
    return next(iter(found), None)


def _years(match: re.Match[str]) -> float:
    parts = {name: float(part or 0) for name, part in match.groupdict().items()}
    return parts.get("years", 0) + parts.get("months", 0) / 12 + parts.get("hundredths", 0) / 100
