"""What a column's numbers must be divided by. What is stated wins, and a title beats a guess."""

import re
from collections.abc import Sequence

from fundsim.data.numbers import PercentFormat, is_number
from fundsim.data.reading import Reading

DIVISORS = {
    "fraction": 1,
    "percent": 100,
    "per-thousand": 1000,
    "basis-points": 10_000,
    "per-100000": 100_000,
}
_TITLES = {
    "percent": r"%|\bper ?cent\b|\bpct\b|\bpro[cz]ent\b",
    "basis-points": r"\bbps?\b|\bbasis ?p(oints?|unkte|unten)\b",
    "per-thousand": r"‰|\bper (mille|thousand)|\bpromille\b"
    r"|\b(per|pr\.?|je|x) ?1[ ,.]?000\b(?![ ,.]0)",
    "per-100000": r"\b(per|pr\.?|je|x) ?100[ ,.]?000\b",
}


def unit_in(title: str, reading: Reading) -> str | None:
    """The unit that a title names."""
    words = title.lower().replace("_", " ")
    named = [unit for unit, pattern in _TITLES.items() if re.search(pattern, words)]
    if len(named) > 1:
        raise reading.refusal(
            f'the title "{title}" says both "{named[0]}" and "{named[1]}". Set unit to one.'
        )
    return next(iter(named), None)


def unit_of(cells: Sequence[str], title: str, stated: str | None, reading: Reading) -> str | None:
    """Settle a column's unit: by its cells, or the scenario, or its title. `None` if none says."""
    figures = [cell for cell in cells if is_number(cell)]
    if any("%" in cell for cell in figures):
        return "percent"
    if not any(isinstance(cell, PercentFormat) for cell in figures):
        if not stated:
            return unit_in(title, reading)
        titled = [unit for unit, words in _TITLES.items() if re.search(words, title.lower())]
        if titled and stated not in titled:
            reading.note(f'its title says "{titled[0]}", but the scenario\'s "{stated}" is used')
        return stated
    if stated not in (None, "fraction"):
        reading.absurd(
            "its cells are formatted as per cent, so 3.5% is held as 0.035, and "
            f'unit = "{stated}" would divide that again',
            "Leave unit out",
        )
        return stated
    plain = [cell for cell in figures if not isinstance(cell, PercentFormat) and cell != "0"]
    if plain and not stated and unit_in(title, reading):
        raise reading.refusal(
            f'only some cells under "{title}" are formatted as per cent, and {plain[0]} is not. '
            "Format them alike."
        )
    return "fraction"
