"""Finding a table of capital market assumptions: its titles, and its row for each class."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs

from fundsim.core.settings import spell, spell_key
from fundsim.data.assumption_titles import NAME_TITLES, is_name_title, role_of
from fundsim.data.labels import TOTAL, class_key, plain_title
from fundsim.data.numbers import is_number
from fundsim.data.reading import Reading
from fundsim.data.selection import filter_places, lettered
from fundsim.data.sheets import Row, Sheet, find_sheet
from fundsim.data.source import Source
from fundsim.data.table import Key, Table, build_table, lines_named
from fundsim.data.titles import is_figure
from fundsim.data.workbooks import is_error
from fundsim.errors import listed

_TOP = 100  # rows in which the titles are looked for
_REACH = 6  # rows from a title to the first figure below it
_WIDEST = 500  # columns in which a title is looked for
_WHOLE_FUND = re.compile(r"(total|whole) (portfolio|fund|assets)|portfolio( total)?|grand total")
_FOOTNOTE = re.compile(r"[*†]|(sources?|notes?|as of|copyright|kilde|quelle|bron)\b|©", re.I)


class Layout(NamedTuple):
    """A table of assumptions as it lies in its sheet."""

    table: Table
    body: Sequence[Row]
    """The rows below its titles, whether or not the scenario takes them."""
    below: Sequence[Row]
    """The rows of a matrix that stands under the table, with its titles."""

    @property
    def every_class(self) -> set[str]:
        """The keys of all classes that the table names."""
        names = (row.at(self.table.key_place) for row in self.body)
        return set(map(class_key, filter(is_name, names)))


class _Titles(NamedTuple):
    header: Row
    heads: Sequence[Row]
    name_place: int
    body: Sequence[Row]


def is_name(cell: str) -> bool:
    """Tell whether a cell can be the name of a class."""
    return any(map(str.isalpha, cell)) and not is_number(cell) and not is_error(cell)


def find_layout(source: Source) -> Layout | None:
    """Find the table that has a column of returns and one of volatilities."""

    def score(rows: Sequence[Row]) -> int:
        titles = _titles(Sheet(source, "", rows[: 3 * _TOP]))
        return sum(any(map(is_figure, row.cells)) for row in titles.body) if titles else 0

    sheet = find_sheet(source, score)
    titles = _titles(sheet) if sheet else None
    if not sheet or not titles:
        return None
    place = titles.name_place
    end = _start_of_matrix(titles.body, place)
    body = titles.body[:end]
    key = Key("name", NAME_TITLES, is_name)
    table = build_table(sheet, titles.header, titles.heads, key, place, body)
    return Layout(table, body, titles.body[end:])


def _titles(sheet: Sheet) -> _Titles | None:
    source = sheet.source
    stated = next(iter(source.stated("volatility")), "")
    found = _staggered(sheet)
    if stated and isinstance(stated, str):
        found = found or _above(sheet, lambda cell: plain_title(cell) == plain_title(stated))
    found = found or _above(sheet, lambda cell: role_of(cell) == "volatility")
    place = lettered(sheet, stated) if stated else None
    if place is not None:
        found = found or _above_column(sheet, place)
    if not found or source.stated("expected_return"):
        return found
    return found if _has_returns(found) else None


def _has_returns(titles: _Titles) -> bool:
    """Tell whether a title says "return" above figures, and not in a passing remark."""
    return any(
        role_of(cell) == "expected_return" and any(is_figure(r.at(place)) for r in titles.body)
        for head in titles.heads
        for place, cell in enumerate(head.cells[:_WIDEST])
    )


def _above(sheet: Sheet, is_title: Callable[[str], bool]) -> _Titles | None:
    """Find the titles by the one that stands above the volatilities."""
    rows = sheet.rows
    found = None
    for number, row in enumerate(rows[:_TOP]):
        if found and number >= found[2]:
            break
        if len(row.cells) < 2:
            continue
        for place, cell in enumerate(row.cells[:_WIDEST]):
            if not (is_name(cell) and is_title(cell)):
                continue
            near = range(number + 1, min(number + 1 + _REACH, len(rows)))
            first = next((n for n in near if is_figure(rows[n].at(place))), None)
            if first is not None:
                # A sentence above the table may have the word too, so the lowest title counts.
                found = number, place, first
                break
    return _around(sheet, *found) if found else None


def _above_column(sheet: Sheet, place: int) -> _Titles | None:
    """Find the titles, if there are any, above the first figure in a column."""
    rows = sheet.rows[:_TOP]
    first = next((n for n, row in enumerate(rows) if is_figure(row.at(place))), None)
    if first is None:
        return None
    worded = (
        number
        for number in reversed(range(first))
        if len(rows[number].cells) > 1 and not any(map(is_figure, rows[number].cells))
    )
    return _around(sheet, next(worded, -1), place, first)


def _around(sheet: Sheet, number: int, volatility_place: int, first: int) -> _Titles | None:
    """Gather the rows of titles around the row `number`, which is −1 if there is none."""
    rows = sheet.rows
    titled = rows[number] if number >= 0 else Row(0, ())
    between = rows[number + 1 : first]
    above = rows[max(number - 1, 0) : max(number, 0)]
    figures = [row for row in rows[first : first + _TOP] if is_figure(row.at(volatility_place))]
    place = _name_place(sheet, [*above, titled, *between], figures)
    if place is None:
        return None

    def is_head(row: Row) -> bool:
        label = row.at(place)
        if len(row.cells) < 2:
            return False
        if label:
            return is_name_title(label) or plain_title(label) in ("unit", "units")
        return not any(map(is_number, row.cells))

    lower = list(itertools.takewhile(is_head, between))
    heads = [*filter(is_head, above), titled, *lower]
    header = next((row for row in heads if is_name_title(row.at(place))), titled)
    return _Titles(header, heads, place, rows[number + 1 + len(lower) :])


def _name_place(sheet: Sheet, heads: Sequence[Row], figures: Sequence[Row]) -> int | None:
    """Find the column of names: the stated one, or else the one that tells most rows apart."""
    width = min(max(len(row.cells) for row in figures), _WIDEST)
    names = {place: {*filter(is_name, (r.at(place) for r in figures))} for place in range(width)}
    worded = [place for place in names if names[place]]
    for stated in sheet.source.stated("name")[:1]:
        wanted = plain_title(str(stated))
        by_title = (p for p in worded if any(plain_title(row.at(p)) == wanted for row in heads))
        place = next(by_title, lettered(sheet, stated))
        return place if place in worded else None
    titled = [place for place in worded if any(is_name_title(row.at(place)) for row in heads)]
    # Remarks may follow the figures, and differ in every row.
    leading = [p for p in worded if not any(map(is_number, figures[0].cells[worded[0] : p]))]
    return max(titled or leading, key=lambda place: len(names[place]), default=None)


def _staggered(sheet: Sheet) -> _Titles | None:
    """Find titles that stand one above the other in the column of names, as J.P. Morgan's do.

    The lowest is that of the first column of figures, and each higher one that of the next.
    """
    rows = sheet.rows
    has_figures = (n for n, row in enumerate(rows[:_TOP]) if sum(map(is_figure, row.cells)) > 1)
    first = next(has_figures, 0)
    if first < 2:
        return None
    place = list(map(is_figure, rows[first].cells)).index(True) - 1
    if place < 0:
        return None
    upwards = reversed(rows[:first])
    steps = list(itertools.takewhile(lambda row: role_of(row.at(place)), upwards))
    titles = [row.at(place) for row in steps]
    beyond = place + 1 + len(steps)
    has_own_titles = any(any(row.cells[place + 1 : beyond]) for row in steps)
    if len(steps) < 2 or has_own_titles or "volatility" not in map(role_of, titles):
        return None
    widest = max(steps, key=lambda row: len(row.cells))
    header = Row(steps[0].line, (*[""] * place, "Class", *titles, *widest.cells[beyond:]))
    return _Titles(header, [header], place, rows[first:])


def _start_of_matrix(body: Sequence[Row], place: int) -> int:
    """Give the number of the row whose titles are the classes above it, or else the end."""
    seen = set[str]()
    for number, row in enumerate(body):
        if not any(map(is_number, row.cells)) and len(seen & {*map(class_key, row.cells)}) > 1:
            return number
        if is_name(row.at(place)) and any(map(is_figure, row.cells)):
            seen.add(class_key(row.at(place)))
    return len(body)


def with_classes_only(table: Table, places: Sequence[int], reading: Reading) -> Table:
    """Keep the rows that are classes, and account for the others.

    `places` are the columns in which a class must have figures.
    """
    classes = []
    passed: dict[str, list[Row]] = {}
    for row in table.rows:
        why = _why_no_class(table, row, places, reading)
        if why:
            passed.setdefault(why, []).append(row)
        else:
            classes.append(row)
    for why, rows in passed.items():
        lines = lines_named([row.line for row in rows]).capitalize()
        names = listed((spell(row.at(table.key_place)[:40]) for row in rows), 12)
        reading.left_out.append(f"{lines}, {names}: {why}.")
    table.account_for_rows(reading)
    if not classes:
        raise reading.refusal("no class is left in it. Check rows and leave_out.")
    table = attrs.evolve(table, rows=classes)
    _refuse_repeated(table, reading)
    return table


def _why_no_class(table: Table, row: Row, places: Sequence[int], reading: Reading) -> str:
    name = row.at(table.key_place)
    cells = [row.at(place) for place in places]
    if any(map(reading.is_left_out, (name, class_key(name), f"line {row.line}"))):
        return "the scenario asks to leave that out"
    if TOTAL.fullmatch(name) or _WHOLE_FUND.fullmatch(plain_title(name)):
        return "a total, which is no class"
    if row.cells == table.header.cells:
        return "the titles again"
    if _FOOTNOTE.match(name) and not all(map(is_figure, cells)):
        return "a remark"
    if not any(cells) and not any(map(is_figure, row.cells)):
        return "a title or a remark, with no figures"
    return ""


def _refuse_repeated(table: Table, reading: Reading) -> None:
    """Refuse two rows for one class, and offer what would tell them apart."""
    seen: dict[str, Row] = {}
    for row in table.rows:
        name = row.at(table.key_place)
        earlier = seen.setdefault(class_key(name), row)
        if earlier is not row:
            raise reading.refusal(
                f'lines {earlier.line} and {row.line} are both for "{name}". '
                f"{_way_apart(table, earlier, row)}."
            )


def _way_apart(table: Table, one: Row, other: Row) -> str:
    source = table.source
    taken = {table.key_place, *filter_places(table.sheet, table.header)}
    differing = [p for p in range(table.width) if one.at(p) != other.at(p) and p not in taken]
    worded = [place for place in differing if is_name(one.at(place))]
    for place in worded:
        labels = list(dict.fromkeys(table.cells(place)))
        if 2 * len(labels) <= len(table.rows) + 1:  # such as currencies, each with many classes
            chosen = {name: own if len(own) > 1 else own[0] for name, own in source.rows}
            chosen[table.filter_name(place)] = labels[0]
            pairs = ", ".join(f"{spell_key(name)} = {spell(own)}" for name, own in chosen.items())
            return f"Set rows = {{ {pairs} }}, or to another of {listed(map(spell, labels), 20)}"
    mend = f"Rename one, or set leave_out = {spell([*source.leave_out, f'line {other.line}'])}"
    for place in worded:
        if len(set(table.cells(place))) == len(table.rows):
            letters = table.sheet.letters(place)
            return f'{mend}. If column {letters} has the names, set columns.name = "{letters}"'
    return mend
