"""Tables by age: mortality, its improvements, and members."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import attrs

from fundsim.errors import InputError, suggest
from fundsim.readers.numbers import parse_numbers
from fundsim.readers.table import Row, plain_title, split_rows
from fundsim.readers.text import read_text

Sex: TypeAlias = Literal["women", "men"]

_AGE = re.compile(r"(\d{1,3})(?:[.,]0+)?\s*(?:\+|years?(?: and over)?|år(?: og derover)?)?")
_YEAR = re.compile(r"([12]\d{3})(?:[qk][1-4]|\+)?")
_NAMES = {
    "age": ("age", "alder", "x"),
    "year": ("year", "tid", "år", "time"),
    "sex": ("sex", "gender", "køn"),
    "women": ("women", "woman", "female", "females", "f", "kvinder"),
    "men": ("men", "man", "male", "males", "mænd", "maend"),
}


class _Cell(NamedTuple):
    line: int
    text: str
    number: float | None


@attrs.frozen
class AgeColumn:
    """Numbers by year and age. The year is `None` in a table without years."""

    file: Path
    title: str
    _cells: dict[tuple[int | None, int], list[_Cell]]

    @property
    def years(self) -> list[int]:
        return sorted({year for year, _ in self._cells if year is not None})

    @property
    def ages(self) -> range:
        ages = [age for _, age in self._cells]
        return range(min(ages), max(ages) + 1)

    def known(self, year: int | None, age: int) -> bool:
        return any(cell.number is not None for cell in self._cells.get((year, age), ()))

    def numbers(self, year: int | None, ages: Iterable[int]) -> list[float]:
        """Faults count only in the cells that are used."""
        return [self._number(year, age) for age in ages]

    def refuse_thousands(self) -> None:
        """For counts and amounts, where 31.649 is more likely to be thousands than a fraction."""
        marked = [c for cells in self._cells.values() for c in cells if re.search("[.,]", c.text)]
        if marked and all(re.fullmatch(r"\d{1,3}[.,]\d{3}", cell.text) for cell in marked):
            raise InputError(
                f'{self.file}: line {marked[0].line}: "{marked[0].text}" may have a thousands '
                "separator. Save the numbers without one."
            )

    def _number(self, year: int | None, age: int) -> float:
        cells, place = self._cells.get((year, age), ()), f"age {age}" + f" in {year}" * bool(year)
        if not cells:
            raise InputError(f'{self.file}: "{self.title}" has no row for {place}. Add one.')
        if len(cells) > 1:
            raise InputError(
                f"{self.file}: lines {cells[0].line} and {cells[1].line} are both for {place}. "
                "There must be one row for each age."
            )
        line, text, number = cells[0]
        if number is None:
            shown = f'"{text}"' if text else "blank"
            raise InputError(f"{self.file}: line {line}: {place} is {shown}. It must be a number.")
        return number / 100 if "%" in text else number


@attrs.frozen
class AgeTable:
    """Sexes and years may each run down a column, or across the header."""

    file: Path
    preamble: str
    _header: Row
    _rows: Sequence[Row]

    @property
    def titles(self) -> list[str]:
        """Of the columns of values."""
        keys = {self._place(role) for role in ("age", "year", "sex")}
        return [title for place, title in enumerate(self._header.cells) if place not in keys]

    @property
    def has_sexes(self) -> bool:
        return self._place("sex") is not None or None not in map(self._place, ("women", "men"))

    def has_numbers(self, title: str) -> bool:
        place = self._header.cells.index(title)
        return any(
            number is not None for number in parse_numbers([row[place] for row in self._rows])
        )

    def find(self, *names: str) -> str | None:
        return next((title for title in self.titles if plain_title(title) in names), None)

    def column(self, name: str | None, sex: Sex | None = None) -> AgeColumn:
        """The named column, the one that is named for the sex, or the only one."""
        if name is None and self.titles and all(map(_YEAR.fullmatch, self.titles)):
            places = {self._header.cells.index(title): int(title[:4]) for title in self.titles}
            return self._collect("the table", places, sex)
        title = self.find(plain_title(name)) if name else None
        if name is None:
            only = self.titles[0] if len(self.titles) == 1 else None
            title = (self.find(*_NAMES[sex]) if sex else None) or only
        if title is None:
            problem = f'it has no column "{name}"' if name else "set column to one of its columns"
            raise InputError(f"{self.file}: {problem}. {suggest(name or '', self.titles)}")
        if self._header.cells.count(title) > 1:
            raise InputError(f'{self.file}: two columns are named "{title}". Rename one.')
        return self._collect(title, {self._header.cells.index(title): None}, sex)

    def _collect(
        self, title: str, places: dict[int, int] | dict[int, None], sex: Sex | None
    ) -> AgeColumn:
        age_place, year_place, sex_place = map(self._place, ("age", "year", "sex"))
        rows = self._rows
        if sex and sex_place is not None:
            rows = [row for row in rows if plain_title(row[sex_place]) in _NAMES[sex]]
            if not rows:
                raise InputError(f'{self.file}: no row is for {sex}. Write "women" and "men".')
        cells: dict[tuple[int | None, int], list[_Cell]] = {}
        for place, year in places.items():
            numbers = parse_numbers([row[place] for row in rows])
            for row, number in zip(rows, numbers, strict=True):
                if year_place is not None:
                    if row[year_place].endswith("-"):  # the same year, before borders moved
                        continue
                    if not (match := _YEAR.fullmatch(row[year_place].lower())):
                        raise InputError(
                            f'{self.file}: line {row.line}: "{row[year_place]}" is no year.'
                        )
                    year = int(match[1])
                cell = _Cell(row.line, row[place], number)
                cells.setdefault((year, _age(row[age_place or 0]) or 0), []).append(cell)
        return AgeColumn(self.file, title, cells)

    def _place(self, role: str) -> int | None:
        return _place(self._header, role)


def read_age_table(file: Path) -> AgeTable:
    text, readings = read_text(file), []
    for delimiter in "\t;|, ":
        try:
            rows = split_rows(text, delimiter)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        for number, header in enumerate(rows[:100]):
            if len(header.cells) > 1 and (place := _place(header, "age")) is not None:
                aged = [row for row in rows[number + 1 :] if _age(row[place]) is not None]
                readings.append((header, aged))
    header, aged = max(readings, key=lambda reading: len(reading[1]), default=(Row(0, ()), []))
    if not aged:
        raise InputError(f'{file}: no column is headed "age", with single years of age below it.')
    for row in aged:
        if len(row.cells) > len(header.cells):
            raise InputError(
                f"{file}: line {row.line} has {len(row.cells)} cells, but the table has "
                f"{len(header.cells)} columns. With decimal commas, separate cells by semicolons."
            )
    return AgeTable(file, " ".join(text.split("\n")[: header.line - 1]), header, aged)


def _place(header: Row, role: str) -> int | None:
    titles = enumerate(map(plain_title, header.cells))
    return next((place for place, title in titles if title in _NAMES[role]), None)


def _age(text: str) -> int | None:
    match = _AGE.fullmatch(text.lower())
    return int(match[1]) if match else None
