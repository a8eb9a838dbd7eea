"""Tables by age: mortality, its improvements, and members."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import attrs

from fundsim.errors import InputError, suggest
from fundsim.readers.numbers import is_number
from fundsim.readers.sheets import Row, Sheet, find_sheet, plain_title
from fundsim.readers.source import Source
from fundsim.readers.xtbml import is_xml, read_xtbml

Sex: TypeAlias = Literal["women", "men"]

_AGE = re.compile(r"([0-9]{1,3})(?:[.,]0+)?\s*(?:\+|years?(?: and over)?|år(?: og derover)?)?")
_YEAR = re.compile(r"([12]\d{3})(?:[qk][1-4]|\+)?")
_NAMES = {
    "age": ("age", "alder", "x"),
    "year": ("year", "tid", "år", "time"),
    "sex": ("sex", "gender", "køn"),
    "women": ("women", "woman", "female", "females", "f", "kvinder"),
    "men": ("men", "man", "male", "males", "m", "mænd", "maend"),
}


_MEASURES = {"qx": "probability", "q": "probability", "mx": "central-rate", "mu": "intensity"}
_SAID = {
    "death rates": "central-rate",
    "death probabilities": "probability",
    "improvement scale": "improvement",
    "exposure to risk": "exposure",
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

    def as_given(self, year: int | None, *, summed: bool) -> dict[str, float]:
        """By age, for showing. Rows for the same age are added up, or else the last is shown."""
        found = {
            a: [c.number for c in self._cells.get((year, a), ()) if c.number is not None]
            for a in self.ages
        }
        return {str(age): sum(own) if summed else own[-1] for age, own in found.items() if own}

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


@attrs.frozen(slots=False)
class AgeTable:
    """Sexes and years may each run down a column, or across the header."""

    sheet: Sheet
    _header: Row
    _rows: Sequence[Row]

    @property
    def file(self) -> Path:
        return self.sheet.source.file

    @property
    def preamble(self) -> str:
        """What stands above the header, in lower case."""
        above = itertools.takewhile(lambda row: row is not self._header, self.sheet.rows)
        return " ".join(cell for row in above for cell in row.cells).lower()

    @property
    def is_by_birth_year(self) -> bool:
        """As the Human Mortality Database's cohort files say in their title."""
        return "(cohort" in self.preamble

    @property
    def sexes_run_down(self) -> bool:
        return self._place("sex") is not None

    @property
    def years_run_across(self) -> bool:
        return bool(self.titles) and all(map(_YEAR.fullmatch, self.titles))

    def measure(self, title: str) -> str | None:
        """What a column holds, if its title or the file's says."""
        by_preamble = (measure for words, measure in _SAID.items() if words in self.preamble)
        return _MEASURES.get(plain_title(title)) or next(by_preamble, None)

    @functools.cached_property
    def titles(self) -> list[str]:
        """Of the columns of values."""
        keys = {self._place(role) for role in ("age", "year", "sex")}
        return [title for place, title in enumerate(self._header.cells) if place not in keys]

    @property
    def has_sexes(self) -> bool:
        return self._place("sex") is not None or None not in map(self._place, ("women", "men"))

    def has_numbers(self, title: str) -> bool:
        return any(is_number(row.at(self._places[title])) for row in self._rows)

    @functools.cached_property
    def _places(self) -> dict[str, int]:
        """Of the first column with each title."""
        return {title: place for place, title in reversed([*enumerate(self._header.cells)])}

    def find(self, *names: str) -> str | None:
        return next((title for title in self.titles if plain_title(title) in names), None)

    def column(
        self, name: str | None, sex: Sex | None = None, *, counts: bool = False
    ) -> AgeColumn:
        """The named column, the one that is named for the sex, or the only one."""
        if name is None and self.years_run_across:
            places = {self._places[title]: int(title[:4]) for title in self.titles}
            return self._collect("the table", places, sex, counts)
        title = self.find(plain_title(name)) if name else None
        if name and not title and (own := sex_named(name)):  # "men" finds "Male" and "Maend"
            title = self.find(*_NAMES[own])
        if name is None:
            only = self.titles[0] if len(self.titles) == 1 else None
            title = (self.find(*_NAMES[sex]) if sex else None) or only
        if title is None:
            problem = f'it has no column "{name}"' if name else "set column to one of its columns"
            raise InputError(f"{self.file}: {problem}. {suggest(name or '', self.titles)}")
        if self._header.cells.count(title) > 1:
            raise InputError(f'{self.file}: two columns are named "{title}". Rename one.')
        return self._collect(title, {self._places[title]: None}, sex, counts)

    def _collect(
        self, title: str, places: dict[int, int] | dict[int, None], sex: Sex | None, counts: bool
    ) -> AgeColumn:
        age_place, year_place, sex_place = map(self._place, ("age", "year", "sex"))
        rows = self._rows
        if sex and sex_place is not None:
            rows = [row for row in rows if plain_title(row.at(sex_place)) in _NAMES[sex]]
            if not rows:
                raise InputError(f'{self.file}: no row is for {sex}. Write "women" and "men".')
        cells: dict[tuple[int | None, int], list[_Cell]] = {}
        for place, year in places.items():
            numbers = self.sheet.numbers([row.at(place) for row in rows], counts=counts)
            for row, number in zip(rows, numbers, strict=True):
                if year_place is not None:
                    if row.at(year_place).endswith("-"):  # the same year, before borders moved
                        continue
                    if not (match := _YEAR.fullmatch(row.at(year_place).lower())):
                        raise InputError(
                            f'{self.file}: line {row.line}: "{row.at(year_place)}" is no year.'
                        )
                    year = int(match[1])
                cell = _Cell(row.line, row.at(place), number)
                cells.setdefault((year, _age(row.at(age_place or 0)) or 0), []).append(cell)
        return AgeColumn(self.file, title, cells)

    def _place(self, role: str) -> int | None:
        return _place(self._header, role)


def find_age_table(source: Source) -> AgeTable | None:
    sheet = (
        read_xtbml(source)
        if is_xml(source.file)
        else find_sheet(source, lambda rows: len(_by_age(rows)[1]))
    )
    if not sheet or not (found := _by_age(sheet.rows))[1]:
        return None
    header, rows = found
    sheet.check_width(header, rows)
    sheet.check_skipped(header, rows, _place(header, "age") or 0, "age")
    return AgeTable(sheet, header, rows)


def read_age_table(source: Source) -> AgeTable:
    if table := find_age_table(source):
        return table
    raise InputError(
        f'{source.file}: no column is headed "age", with single years of age below it.'
    )


def sex_named(text: str) -> Sex | None:
    sexes: tuple[Sex, ...] = ("women", "men")
    return next((sex for sex in sexes if plain_title(text) in _NAMES[sex]), None)


def _by_age(rows: Sequence[Row]) -> tuple[Row, list[Row]]:
    for number, header in enumerate(rows[:100]):
        if len(header.cells) > 1 and (place := _place(header, "age")) is not None:
            aged = [row for row in rows[number + 1 :] if _age(row.at(place)) is not None]
            if aged:
                return header, aged
    return Row(0, ()), []


def _place(header: Row, role: str) -> int | None:
    titles = enumerate(map(plain_title, header.cells))
    return next((place for place, title in titles if title in _NAMES[role]), None)


def _age(text: str) -> int | None:
    match = _AGE.fullmatch(text.lower())
    return int(match[1]) if match else None
