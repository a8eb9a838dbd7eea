"""The one table layer: titles above, a column of labels, and figures beside them.

A layout says what labels its rows, as a `Key`. This module finds the table, applies the scenario's
`columns` and `rows`, and accounts for whatever is not used.
"""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

import attrs

from fundsim.core.formatting import counted
from fundsim.core.settings import spell, spell_key
from fundsim.data.labels import TITLES, TOTAL, bare_title, has_words, plain_title
from fundsim.data.numbers import is_number
from fundsim.data.reading import Reading
from fundsim.data.selection import chosen_rows, lettered, way_in
from fundsim.data.sheets import Row, Sheet, find_sheet
from fundsim.data.source import ColumnName, Source
from fundsim.data.titles import figures_beside, is_data, is_figure
from fundsim.errors import InputError, listed, suggest

_TOP = 100  # rows in which a header is looked for
_SAMPLE = 600  # rows in which a table is counted


class Key(NamedTuple):
    """What labels the rows of a layout."""

    role: str
    titles: str
    """A pattern for the bare title of its column."""
    is_label: Callable[[str], object]
    is_personal: bool = False
    """Whether a row is a person, so that no message may quote a cell."""


@attrs.frozen(slots=False)
class Table:
    """A table that has been found in a sheet: its titles, and its labelled rows."""

    sheet: Sheet
    header: Row
    heads: Sequence[Row]
    """All rows that title the columns, from the top."""
    key: Key
    key_place: int
    rows: Sequence[Row]
    """The rows that have a label, and that the scenario takes."""
    others: Sequence[Row]
    """The rows below the header that have no label."""
    unchosen: int
    """How many rows the scenario's `rows` passed over."""

    @property
    def source(self) -> Source:
        return self.sheet.source

    @property
    def file(self) -> Path:
        return self.source.file

    @functools.cached_property
    def preamble(self) -> str:
        """The sheet's name and all that stands above the header, in lower case."""
        above = (row for row in self.sheet.rows[:_TOP] if row.line < self.header.line)
        return plain_title(" ".join([self.sheet.name, *(c for row in above for c in row.cells)]))

    def cells(self, place: int) -> list[str]:
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    # Columns

    @functools.cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    @property
    def places(self) -> range:
        """The places of all its columns, also of those that have only a title."""
        return range(max(self.width, len(self.header.cells)))

    @functools.cached_property
    def columns(self) -> dict[int, str]:
        """The names of the columns that have numbers, by place.

        Where a title repeats, the words above it tell them apart.
        """
        places = [place for place in range(self.width) if self._has_numbers(place)]
        names = dict.fromkeys(places, "")
        for title_of in (self.heading, self.words, self.header.at):
            titles = list(map(title_of, places))
            repeats = Counter(titles)
            for place, title in zip(places, titles, strict=True):
                if title and (repeats[title] == 1 or not names[place]):
                    names[place] = title
        return names

    def _has_numbers(self, place: int) -> bool:
        # A long table of persons has columns of names, which need not be tried to their end.
        cells = (row.at(place) for row in self.rows)
        return place != self.key_place and any(map(is_number, filter(_MAY_BE_NUMBER, cells)))

    def words(self, place: int) -> str:
        """All that stands straight above a column."""
        return " ".join(filter(None, (row.at(place) for row in self.heads)))

    def heading(self, place: int) -> str:
        """Give a column's `words`, with its group's title, which stands above only the first."""
        return " ".join(filter(None, (row.at(place) for row in self._filled_heads)))

    @functools.cached_property
    def _filled_heads(self) -> list[Row]:
        filled = []
        for row in self.heads[:-1]:
            cells = [row.at(0)]
            for place in range(1, self.width):
                is_label = place - 1 == self.key_place and row is self.header
                cells.append(row.at(place) or ("" if is_label else cells[-1]))
            filled.append(Row(row.line, tuple(cells)))
        return [*filled, *self.heads[-1:]]

    def name(self, place: int) -> str:
        """Give the name by which a scenario can choose a column."""
        return self.columns.get(place) or self.header.at(place) or self.sheet.letters(place)

    def filter_name(self, place: int) -> str:
        """Give the name by which `rows` finds a column: its title if that is its alone."""
        titles = list(map(plain_title, self.header.cells))
        title = self.header.at(place)
        is_own = title and titles.count(plain_title(title)) == 1
        return title if is_own else self.sheet.letters(place)

    def matches(self, name: ColumnName, places: Collection[int]) -> list[int]:
        """Find the columns for a name: by whole title, or letter or number, or words in a title."""
        wanted = plain_title(str(name))
        titles = {p: (self.header.at(p), self.name(p)) for p in places}
        titled = [p for p in places if name in titles[p]]  # lx is not Lx
        titled = titled or [p for p in places if wanted in map(plain_title, titles[p])]
        place = lettered(self.sheet, name)
        if place is not None and place in places and (isinstance(name, int) or not titled):
            if titled and titled != [place]:
                raise InputError(
                    f"{self.file}: column {name} could mean the one with that title, "
                    f'"{self.sheet.letters(titled[0])}", or that number, '
                    f'"{self.sheet.letters(place)}". Give its letter.'
                )
            if isinstance(name, int) or not any(has_words(self.words(p), wanted) for p in places):
                return [place]
        return (
            titled
            or [p for p in places if has_words(self.words(p), wanted)]
            or [p for p in places if has_words(self.heading(p), wanted)]
        )

    def only(
        self,
        places: Sequence[int],
        name: ColumnName | None,
        among: Iterable[int],
        key: str = "column",
    ) -> int:
        """Give the one place that was found for a name, or refuse and say which key chooses."""
        if len(places) == 1:
            return places[0]
        if name is not None and not places:
            hint = suggest(str(name), filter(None, map(self.name, among)))
            raise InputError(f'{self.file}: it has no column "{name}" with numbers. {hint}')
        titles = listed(f'"{self.name(p)}" ({self.sheet.letters(p)})' for p in places)
        problem = f'"{name}" could be any of' if name is not None else "it has the columns"
        raise InputError(f"{self.file}: {problem} {titles or 'of labels only'}. Set {key} to one.")

    def stated(self, role: str) -> list[int]:
        """The places that the scenario's `columns` gives a role."""
        every = self.places
        return [
            self.only(self.matches(name, every), name, every, f"columns.{role}")
            for name in self.source.stated(role)
        ]

    def place(self, role: str, titles: str | None = None) -> int | None:
        """Find the column for a role, as the scenario states it or else by its title."""
        if stated := self.stated(role):
            return stated[0]
        taken = {place for other, _ in self.source.columns for place in self.stated(other)}
        found = _titled(self.header, titles or TITLES[role])
        return next((place for place in found if place not in (self.key_place, *taken)), None)

    def value_column(
        self, name: ColumnName | None, role: str, among: Sequence[int] | None = None
    ) -> int:
        """The column that `column` names, or that `columns` gives the role, or the only one."""
        among = list(self.columns) if among is None else among
        if name is None:
            return self.only(self.stated(role) or among, None, among)
        found = self.matches(str(name), among)
        if not found and str(name).isdecimal():  # counted among the columns of figures
            found = list(among[int(name) - 1 : int(name)])
        return self.only(found, name, among)

    # Accounting

    def reading(self, roles: Collection[str]) -> Reading:
        """Open an account, with the rows that are not used. `roles` are the layout's own."""
        reading = Reading(self.source)
        unknown = sorted({role for role, _ in self.source.columns} - set(roles))
        if unknown:
            hint = suggest(unknown[0], roles)
            raise reading.refusal(f'no column of this table can be "{unknown[0]}". {hint}')
        if self.source.cells:
            reading.left_out.append(f"All outside the cells {self.source.cells}.")
        if self.unchosen:
            reading.left_out.append(f'{counted(self.unchosen, "row")} that "rows" does not take.')
        self._account_for_top(reading)
        return reading

    def _account_for_top(self, reading: Reading) -> None:
        """List the rows of figures above the table, and refuse those that have its labels."""
        end = max(self.header.line, *(row.line for row in self.heads), 0)
        if self.key.role == "date":  # such a table begins at its first date, whatever is above
            end = self._first_line - 1
        top = itertools.takewhile(lambda row: row.line <= end, self.sheet.rows)
        figures = [row for row in top if is_data(row, self.key_place) and row != self.header]
        lines = [row.line for row in figures if self.key.is_label(row.at(self.key_place))]
        if lines:
            reading.drop(
                "above the titles",
                f"it has figures on {lines_named(lines)}, above its titles on line "
                f"{self.header.line}",
                "Move them into the table",
            )
        if self.sheet.delimiter == " ":  # any sentence with a number in it has figures
            figures = [row for row in figures if is_figure(row.at(0))]
        rest = [row.line for row in figures if row.line not in lines]
        may_be_mistyped = any(map(str.isdigit, self.header.at(self.key_place)))
        if may_be_mistyped and is_data(self.header, self.key_place):
            rest.append(self.header.line)
        if rest:
            reading.left_out.append(
                f"{lines_named(sorted(rest)).capitalize()}: figures above the table."
            )

    @property
    def _first_line(self) -> int:
        """Give the line of the first row that has a label, whether or not `rows` takes it."""
        below = (row for row in self.sheet.rows if row.line > self.header.line)
        return next(row.line for row in below if self.key.is_label(row.at(self.key_place)))

    @functools.cached_property
    def totals(self) -> list[Row]:
        return list(filter(self._is_total, self.others))

    def _is_total(self, row: Row) -> bool:
        """Tell a sum of the other rows from a row such as "Unknown, Total" or "Total later"."""
        label = row.at(self.key_place)
        if self.key.is_personal:
            return any(map(TOTAL.fullmatch, row.cells))
        if _OF_THE_REST.search(label):
            return False
        return any(map(TOTAL.search, row.cells))

    def account_for_rows(self, reading: Reading, after: int = 0) -> None:
        """Account for the rows that have no label.

        No row of figures below the line `after` may be passed over for want of a label.
        """
        totals = {row.line for row in self.totals}
        what = self.key.role.replace("_", " ")
        unlabelled: dict[str, list[int]] = {}
        remarks = []
        for row in (row for row in self.others if row.line not in totals):
            beside = [cell for place, cell in enumerate(row.cells) if place != self.key_place]
            is_footnote = row.line > self.rows[-1].line and sum(map(bool, row.cells)) == 1
            is_person = self.key.is_personal and any(beside) and not is_footnote
            has_figures = is_person or any(map(is_figure, beside))
            if has_figures and row.line > after and row.cells != self.header.cells:
                label = "" if self.key.is_personal else row.at(self.key_place)
                unlabelled.setdefault(label or f"no {what}", []).append(row.line)
            else:
                remarks.append(row.line)
        for label, lines in unlabelled.items():
            fault = label if label == f"no {what}" else f'"{label}" is no single {what}'
            problem = (
                f"{lines_named(lines)} {'has' if len(lines) == 1 else 'have'} figures, but {fault}"
            )
            reading.drop(label, problem, f"Give each row one {what}")
        for lines, why in ((sorted(totals), "totals"), (remarks, "titles and remarks")):
            if lines:
                reading.left_out.append(f"{lines_named(lines).capitalize()}: {why}.")

    def account_for_columns(self, reading: Reading, used: Iterable[int | None], why: str) -> None:
        """List the columns that are not `used` among what was left out."""
        taken = {self.key_place, *used}
        rest = [p for p in range(self.width) if p not in taken and any(r.at(p) for r in self.rows)]
        if rest:
            names = listed((f'"{self.name(place)}"' for place in rest), 12)
            noun = "columns" if len(rest) > 1 else "column"
            reading.left_out.append(f"The {noun} {names}: {why}.")

    def check_total(self, place: int, reading: Reading) -> None:
        """Refuse a file whose one row of totals is not the sum of the rows that are read."""
        if len(self.totals) == 1 and not self.unchosen:
            *parts, total = self.sheet.numbers(
                [*self.cells(place), self.totals[0].at(place)], counts=True
            )
            summed = sum(filter(None, parts))
            if total is not None and abs(total - summed) > 0.005 * abs(total) + len(parts) ** 0.5:
                problem = (
                    f"line {self.totals[0].line} gives a total of {total:,.0f} for "
                    f'"{self.name(place)}", but its rows add up to {summed:,.0f}'
                )
                reading.absurd(problem, "See whether a row is missing")

    def refuse_repeated(
        self, one: Row, other: Row, what: str, used: Collection[int], *, adds_up: bool = True
    ) -> NoReturn:
        """Refuse two rows for the same thing, and offer a column that tells them apart."""
        differing = [p for p in range(self.width) if one.at(p) != other.at(p) and p not in used]
        last = f"{self.sheet.letters(self.width - 1)}{other.line - 1}"
        first = f"{self.sheet.letters(0)}{max(self.heads[0].line, 1)}"
        mend = f'Keep one. If a second table starts there, set cells = "{first}:{last}"'
        if differing:
            place = min(differing, key=lambda place: is_number(one.at(place)))  # words come first
            labels = list(dict.fromkeys(self.cells(place)))
            if len(labels) < len(self.rows) or not is_number(one.at(place)):
                choice = f"{spell_key(self.filter_name(place))} = {spell(labels[0])}"
                every = listed(map(spell, labels), 12)
                others = "a list of some" if adds_up else "another"
                mend = f"Set rows = {{ {choice} }}, or to {others} of {every}"
        raise InputError(
            f"{self.file}: lines {one.line} and {other.line} are both for {what}. {mend}."
        )


_MAY_BE_NUMBER = re.compile(r"[^A-Za-z]").match
_OF_THE_REST = re.compile(
    r"thereafter|later|remain|beyond|unknown|not stated|uoplyst|unbekannt|onbekend", re.IGNORECASE
)


def lines_named(lines: Sequence[int]) -> str:
    """Name lines for a message, such as "line 7"."""
    noun = "lines" if len(lines) > 1 else "line"
    return f"{noun} {listed(map(str, lines), 4)}"


def find_table(
    source: Source, keys: Sequence[Key], is_usual: Callable[[str], object] = lambda _: False
) -> Table | None:
    """The table whose rows are labelled by one of these keys. Earlier keys come first."""

    def score(rows: Sequence[Row]) -> int:
        found = _locate(Sheet(source, "", rows[:_SAMPLE]), keys)
        if not found:
            return 0
        key, place, _ = found
        return sum(bool(key.is_label(row.at(place))) for row in rows[:_SAMPLE])

    sheet = find_sheet(source, score, is_usual)
    return table_in(sheet, keys) if sheet else None


def table_in(sheet: Sheet, keys: Sequence[Key]) -> Table | None:
    """Find the table in one sheet, by the first of these keys that labels rows there."""
    found = _locate(sheet, keys)
    if not found:
        return None
    key, place, number = found
    below = sheet.rows[number + 1 :]
    header = sheet.rows[number] if number >= 0 else Row(0, ())
    is_label = functools.cache(key.is_label)
    first = next(n for n, row in enumerate(below) if is_label(row.at(place)))
    above = sheet.rows[max(number - 2, 0) : max(number, 0)]
    groups = [row for row in above if len(row.cells) > 1]
    if sheet.delimiter == " ":  # the words of a sentence stand above no column in particular
        groups = []
    lower = [row for row in below[:first] if len(row.cells) > 1 and _has_only_words(row, place)]
    if key.is_personal:  # a row above or below the header could be a person
        groups = []
        lower = []
    heads = [*groups, header, *lower]
    taken = {row.line for row in lower}
    body = [row for row in below if row.line not in taken] if lower else below
    return build_table(sheet, header, heads, key._replace(is_label=is_label), place, body)


def build_table(
    sheet: Sheet, header: Row, heads: Sequence[Row], key: Key, place: int, body: Sequence[Row]
) -> Table:
    """Make a table from its titles and its `body`, which is all that lies below them."""
    chosen = chosen_rows(sheet, header, body, key.is_personal)
    rows = list[Row]()
    others = list[Row]()
    for row in chosen:
        if key.is_label(row.at(place)):
            rows.append(row)
        else:
            others.append(row)
    if not rows:
        raise InputError(f'{sheet.source.file}: no row that "rows" takes has a {key.role}.')
    if header.line:
        titling = (row for row in heads if row.line >= header.line)
        sheet.check_width(max(titling, key=lambda row: len(row.cells)), rows)
    return Table(sheet, header, heads, key, place, rows, others, len(body) - len(chosen))


def not_found(source: Source, problem: str, roles: Sequence[str]) -> InputError:
    """Make the error for a table that was not found, with the keys that would say where it is."""
    return InputError(f"{source.file}: {problem}. {way_in(source, roles)}")


def _locate(sheet: Sheet, keys: Sequence[Key]) -> tuple[Key, int, int] | None:
    """The key, the place of its column, and the number of the header's row, or −1."""
    rows = sheet.rows[:_SAMPLE]
    stated = [key for key in keys if sheet.source.stated(key.role)]
    for key in stated or keys:
        name = sheet.source.stated(key.role)[0] if stated else None
        for number, header in enumerate(rows[:_TOP] if not isinstance(name, int) else ()):
            places = _titled(header, key.titles)
            if name is not None:
                wanted = plain_title(str(name))
                places = [p for p, title in enumerate(header.cells) if plain_title(title) == wanted]
            if len(header.cells) < 2:
                continue
            for place in places:
                if any(key.is_label(row.at(place)) for row in rows[number + 1 :]):
                    return key, place, number
        lettered_place = None if name is None else lettered(sheet, name)
        if lettered_place is not None:
            for number, row in enumerate(rows):
                if len(row.cells) > 1 and key.is_label(row.at(lettered_place)):
                    return key, lettered_place, _header_above(rows, number, key, lettered_place)
    return None


def _header_above(rows: Sequence[Row], first: int, key: Key, place: int) -> int:
    """Find the titles above the first label, past any rows of data whose label is not known."""

    def is_titled(number: int) -> bool:
        return bool(re.fullmatch(key.titles or "$^", bare_title(rows[number].at(place))))

    above = [number for number in reversed(range(first)) if len(rows[number].cells) > 1]
    for number in above:
        if is_titled(number):
            return number
        if not is_data(rows[number], place, key.is_personal):
            is_of_units = number - 1 in above and is_titled(number - 1)
            return number - 1 if is_of_units else number
    return -1


def _titled(header: Row, titles: str) -> list[int]:
    return [
        p for p, title in enumerate(header.cells[:200]) if re.fullmatch(titles, bare_title(title))
    ]


def _has_only_words(row: Row, key_place: int) -> bool:
    return not is_number(row.at(key_place)) and not figures_beside(row, key_place)
