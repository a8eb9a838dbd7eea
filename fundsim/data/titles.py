"""Telling a row of titles from a row of data, and what titles say of the size of figures."""

import itertools
import re
from collections.abc import Sequence

from fundsim.data.dates import looks_like_date
from fundsim.data.labels import sex_named, year_of
from fundsim.data.numbers import is_number
from fundsim.data.sheets import Row

_MARKED_NUMBER = re.compile(
    r"(?:[<>≤≥~]=?|[A-Z]{3} |kr\.?)? ?\d[\d.,' ]*(?:[*†]+| [a-zA-Z]{1,3}\.?|,-)?"
)
_ERROR = re.compile(r"#[A-ZÆØÅ/0]{3,}[!?]?|Err:\d+")
_MONEY = r"(?:[£$€]|\b(?:eur|gbp|usd|dkk) ?)"
_MULTIPLES = {
    1000: r"thousand|tusind|tausend|duizend|\b1[ ,.]?000\b|['’(£$€]000"
    rf"|\b(t\.?kr|tdkk|teur|keur|tsd)\b|{_MONEY}k\b|\bk[£$€]",
    1_000_000: rf"million|miljoen|\b(mio|mln|meur|mdkk)\b|{_MONEY}mn?\b|\bm[£$€]",
}


def multiple_in(title: str) -> int:
    """Give 1,000 for a title that says "in thousands", a million for "£m", and otherwise 1."""
    said = (each for each, words in _MULTIPLES.items() if re.search(words, title.lower()))
    return max(said, default=1)


def is_figure(cell: str) -> bool:
    """Tell whether a cell holds an amount, even an unreadable one such as "<5" or "#REF!"."""
    return is_number(cell) or bool(_MARKED_NUMBER.fullmatch(cell) or _ERROR.fullmatch(cell))


def figures_beside(row: Row, key_place: int) -> list[str]:
    """Give a row's figures, apart from the cell in the column of labels."""
    return [cell for place, cell in enumerate(row.cells) if place != key_place and is_figure(cell)]


def is_data(row: Row, key_place: int, is_personal: bool = False) -> bool:
    """Tell whether a row has figures that cannot be the titles of columns."""
    if is_personal and _describes_a_person(row):
        return True
    figures = figures_beside(row, key_place)
    if not figures or _numbers_the_columns(row):
        return False
    has_worded_label = not any(map(str.isdigit, row.at(key_place)))
    return not (has_worded_label and _are_years(figures))


def _numbers_the_columns(row: Row) -> bool:
    """Tell whether a row is 0, 1, 2 or 1, 2, 3, as programs and statistics offices write it."""
    cells = [cell.strip("()") for cell in row.cells if cell]
    countings = ([str(first + n) for n in range(len(cells))] for first in (0, 1))
    return len(cells) > 1 and cells in countings


def _describes_a_person(row: Row) -> bool:
    has_sex = sum(bool(sex_named(cell)) for cell in row.cells) == 1
    return has_sex or any(map(looks_like_date, row.cells))


def _are_years(cells: Sequence[str]) -> bool:
    """Tell whether these are calendar years in order, which may start again for each sex."""
    years = [year_of(cell) or 0 for cell in cells]
    distinct = sorted(set(years))
    are_close = all(later - year <= 10 for year, later in itertools.pairwise(distinct))
    return are_close and 1700 < distinct[0] <= distinct[-1] < 2300
