"""Tables of rates by age: mortality, its improvements, and exposures."""

import functools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import attrs

from fundsim.core.formatting import counted
from fundsim.data.age_bands import band_of
from fundsim.data.labels import (
    SEXES,
    TITLES,
    Sex,
    age_of,
    bare_title,
    sex_named,
    sex_within,
    year_of,
)
from fundsim.data.numbers import is_number
from fundsim.data.reading import Reading
from fundsim.data.sheets import Row, find_sheet
from fundsim.data.source import ColumnName, Source
from fundsim.data.table import Key, Table, find_table, not_found, table_in
from fundsim.data.text import file_hash
from fundsim.data.titles import is_data
from fundsim.data.units import DIVISORS, unit_in, unit_of
from fundsim.data.xtbml import is_xml, read_xtbml
from fundsim.errors import InputError

BY_AGE = Key("age", TITLES["age"], lambda text: age_of(text) is not None)
ROLES = ("age", "year", "born", "sex", "rate")

_MEASURES = {  # by the words in a column's title
    "probability": r"\bq ?[(_]?x\b|^q$|death probabilit|probability of d"
    r"|sterbe-? ?wahrsch|sterftekans",
    "central-rate": r"\bm ?[(_]?x\b|central (death )?rate",
    "intensity": r"\bmu\b|μ|force of mortality|intensit",
    "survivors": r"(?-i:\bl) ?[(_]?x\b|survivors|surviving|number (of lives|alive|living)"
    r"|überlebende|overlevende|\blevenden",  # Lx is the years that they live
}
_SAID = {  # by those above the table
    "improvement": r"improvement (scale|rates)|\bscale mp\b|\bmp-20\d\d\b",
    "exposure": r"exposure to risk",
    "probability": r"death probabilities|\bqx\b|\b(rp|pri|pub)-20\d\d\b",
    "central-rate": r"death rates",
}
_BY_BIRTH = r"\bcohort\b|year of birth|birth year|kohorte|geburtsjahr|fødselsår|geboortejaar"
_BASE_YEAR = r"\b(?:rp|pri|pub)-(20\d\d)\b|\b(20\d\d) iam\b"


class _Cell(NamedTuple):
    row: Row
    text: str
    number: float | None


@attrs.frozen
class AgeColumn:
    """Rates by year and age. The year is `None` in a table without years."""

    table: Table
    title: str
    heading: str
    places: Sequence[int]
    """The places of the columns that its figures are in."""
    reading: Reading
    _cells: dict[tuple[int | None, int], list[_Cell]]
    _divisor: float

    @property
    def file(self) -> Path:
        return self.table.file

    @property
    def years(self) -> list[int]:
        return sorted({year for year, _ in self._cells if year is not None})

    @property
    def ages(self) -> range:
        """The ages from the first that has a figure to the last."""
        ages = []
        for (_, age), cells in self._cells.items():
            if any(cell.text for cell in cells):
                ages.append(age)
        return range(min(ages), max(ages) + 1)

    def known(self, year: int | None, age: int) -> bool:
        """Tell whether the table has a number for this year and age."""
        return any(cell.number is not None for cell in self._cells.get((year, age), ()))

    def numbers(self, year: int | None, ages: Iterable[int]) -> list[float]:
        """Give a year's rates at these ages. Faults count only in the cells that are used."""
        return [self._number(year, age) for age in ages]

    def as_given(self, year: int | None) -> dict[str, float]:
        """Give a year's figures by age as the file has them, for showing."""
        cells = ((age, cell) for age in self.ages for cell in self._cells.get((year, age), ()))
        return {str(age): cell.number for age, cell in cells if cell.number is not None}

    def _number(self, year: int | None, age: int) -> float:
        cells = self._cells.get((year, age), ())
        place = f"age {age} in {year}" if year else f"age {age}"
        if not cells:
            raise InputError(f'{self.file}: "{self.title}" has no row for {place}. Add one.')
        if len(cells) > 1:
            used = self.table.key_place, *self.places
            self.table.refuse_repeated(cells[0].row, cells[1].row, place, used, adds_up=False)
        row, text, number = cells[0]
        if number is None:
            shown = f'"{text}"' if text else "blank"
            raise InputError(
                f"{self.file}: line {row.line}: {place} is {shown}. It must be a number."
            )
        return number / (100 if "%" in text else self._divisor)


@attrs.frozen(slots=False)
class AgeTable:
    """A table with a row for each age.

    Sexes and years may each run down a column, or across the header.
    """

    table: Table

    @property
    def file(self) -> Path:
        return self.table.file

    @functools.cached_property
    def _year_place(self) -> int | None:
        born = self.table.place("born")
        place = self.table.place("year") if born is None else born
        if place is None or self.table.stated("year") or self.table.stated("born"):
            return place
        # "Years" is also the unit of a life expectancy, and of the years lived at an age.
        labels = set(self.table.cells(place))
        figures = [label for label in labels if is_number(label) and not year_of(label)]
        return None if len(figures) > max(len(labels) / 2, 1) else place

    @functools.cached_property
    def _sex_place(self) -> int | None:
        return self.table.place("sex")

    @functools.cached_property
    def places(self) -> list[int]:
        """The places of the columns of rates."""
        labels = self._year_place, self._sex_place, *self._other_ages
        return [place for place in self.table.columns if place not in labels]

    @functools.cached_property
    def _other_ages(self) -> list[int]:
        """The places of further columns of ages, which tables that stand side by side have."""
        table = self.table
        title = table.header.at(table.key_place)
        return [place for place in table.columns if title and table.header.at(place) == title]

    @property
    def titles(self) -> list[str]:
        return list(map(self.table.name, self.places))

    @functools.cached_property
    def years_run_across(self) -> bool:
        titles = (self.table.header.at(place) for place in self.places)
        return bool(self.places) and all(map(year_of, titles))

    @functools.cached_property
    def has_sexes(self) -> bool:
        labels = [] if self._sex_place is None else self.table.cells(self._sex_place)
        return {*SEXES} <= {*map(sex_named, labels), *map(self.sex_of, self.places)}

    @property
    def years(self) -> list[int]:
        """The years that run down a column."""
        labels = set() if self._year_place is None else set(self.table.cells(self._year_place))
        return sorted(set(filter(None, map(year_of, labels))))

    def sex_of(self, place: int) -> Sex | None:
        """Give the sex that a column's titles name, if any."""
        return sex_within(self.table.header.at(place)) or sex_within(self.table.heading(place))

    def is_by_birth_year(self) -> bool:
        """Tell whether the table's years are years of birth, as far as its titles say."""
        said = self.table.preamble + " ".join(self.table.header.cells).lower()
        by_birth = self.table.place("born") is not None or re.search(_BY_BIRTH, said)
        if by_birth and re.search(r"\bperiod\b", self.table.preamble):
            raise InputError(
                f"{self.file}: its titles speak of both period and cohort. Set years_are to "
                '"calendar-years" or "birth-years".'
            )
        return bool(by_birth)

    @property
    def base_year(self) -> int | None:
        """The year of a standard table whose name has it, such as RP-2014."""
        match = re.search(_BASE_YEAR, self.table.preamble)
        return int(match[1] or match[2]) if match else None

    def measure(self, title: str = "") -> str | None:
        """What a column holds, if its title or the file's says."""
        for patterns, text in ((_MEASURES, title), (_SAID, self.table.preamble)):
            if found := [name for name, words in patterns.items() if _says(words, text)]:
                return found[0]
        return None

    def candidates(
        self, name: ColumnName | None, sex: Sex | None, measure: str | None
    ) -> list[int]:
        """The columns that could be meant."""
        table = self.table
        places = self.table.stated("rate") or self.places
        if name is not None:
            own = sex_named(str(name))  # "men" finds "Male" and "Maend"
            by_sex = [place for place in places if own and self.sex_of(place) == own]
            places = table.matches(name, places) or by_sex
            if own and not places and self._sex_place is not None:  # the sexes run down a column
                places = self.places
        if sex and len(places) > 1 and any(map(self.sex_of, places)):
            places = [place for place in places if self.sex_of(place) == sex]
        for wanted in (measure, *_MEASURES):
            pattern = _MEASURES.get(wanted or "", "$^")
            if titled := [p for p in places if _says(pattern, table.words(p))]:
                return titled
        return places

    def column(
        self,
        name: ColumnName | None,
        sex: Sex | None = None,
        measure: str | None = None,
        unit: str | None = None,
    ) -> AgeColumn:
        """The named column, the one that is for this sex and measure, or the only one."""
        table = self.table
        places = self.candidates(name, sex, measure)
        if self.years_run_across and name is None and not table.stated("rate"):
            years = {place: year_of(table.header.at(place)) for place in places}
            return self._collect("the table", "", years, sex, unit)
        if len(places) > 1 and {*SEXES} <= set(map(self.sex_of, places)):
            raise self._needs_sex()
        place = table.only(places, name, self.places)
        return self.column_at(place, sex_named(str(name)) or sex, unit)

    def column_at(self, place: int, sex: Sex | None, unit: str | None = None) -> AgeColumn:
        """Read the column at this place, whatever its title."""
        table = self.table
        return self._collect(table.name(place), table.heading(place), {place: None}, sex, unit)

    def _needs_sex(self) -> InputError:
        return InputError(
            f'{self.file}: it has rates for both sexes. Set sex to "women" or "men", or use it '
            'under model = "by-sex".'
        )

    def _collect(
        self,
        title: str,
        heading: str,
        years: dict[int, int | None],
        sex: Sex | None,
        unit: str | None,
    ) -> AgeColumn:
        table = self.table
        reading = self.table.reading(ROLES)
        self._refuse_abridged(reading)
        table.account_for_rows(reading)
        used = *years, self._year_place, self._sex_place, *self._other_ages
        table.account_for_columns(reading, used, "not the chosen rates")
        rows = self._rows_of(sex, reading)
        if nearest := [place for place in self._other_ages if place < min(years)]:
            self._check_ages_agree(rows, nearest[-1])
        labels = self._years_of(rows)
        cells: dict[tuple[int | None, int], list[_Cell]] = {}
        for place, year in years.items():
            texts = [row.at(place) for row in rows]
            numbers = table.sheet.numbers(texts)
            for row, own, text, number in zip(rows, labels, texts, numbers, strict=True):
                key = year or own, age_of(row.at(table.key_place)) or 0
                cells.setdefault(key, []).append(_Cell(row, text, number))
        if not any(cell.text for own in cells.values() for cell in own):
            raise reading.refusal(f'"{title}" has no figures for {sex}.')
        # Above the table, "per cent" can be a rate of interest. "Per 100,000" cannot.
        per = re.search(r"\b(per|je|pr\.?) 1[0 ,.]+\b", table.preamble)
        if per and not unit_in(heading, reading):
            heading = f"{heading} {per[0]}"
        sample = [row.at(min(years)) for row in rows[:200] if "%" not in row.at(min(years))]
        divisor = DIVISORS[unit_of(sample, heading, unit, reading) or "fraction"]
        return AgeColumn(table, title, heading, list(years), reading, cells, divisor)

    def _refuse_abridged(self, reading: Reading) -> None:
        """Refuse bands between the single ages, since leaving them out would leave gaps."""
        table = self.table
        ages = {age_of(label) or 0 for label in table.cells(table.key_place)}
        for row in table.others:
            band = band_of(row.at(table.key_place))
            if band and min(ages) < band.ages[0] < max(ages) and band.ages[0] not in ages:
                raise reading.refusal(
                    f'line {row.line} is for the ages "{row.at(table.key_place)}". Use a table '
                    "that has a rate for each single age."
                )

    def _rows_of(self, sex: Sex | None, reading: Reading) -> Sequence[Row]:
        rows = self.table.rows
        place = self._sex_place
        if self._year_place is not None:  # "1925-" is the same year, before borders moved
            rows = [row for row in rows if not row.at(self._year_place).endswith("-")]
        if place is None:
            return rows
        if len({row.at(place) for row in rows}) == 1:
            own_sex = sex_named(rows[0].at(place))
            if sex and own_sex and own_sex != sex:
                reading.note(f"its rows are for {own_sex}, and they are used for {sex}")
            return rows
        if not sex:
            if self.has_sexes:
                raise self._needs_sex()
            return rows
        own = [row for row in rows if sex_named(row.at(place)) == sex]
        if not own:
            title = self.table.filter_name(place)
            raise reading.refusal(
                f'no row is labelled as {sex}. Take them with rows = {{ "{title}" = "?" }}.'
            )
        reading.left_out.append(f"{counted(len(rows) - len(own), 'row')} that are not for {sex}.")
        return own

    def _years_of(self, rows: Sequence[Row]) -> list[int | None]:
        if self._year_place is None:
            return [None] * len(rows)
        labels = [row.at(self._year_place) for row in rows]
        years = list(map(year_of, labels))
        if None in years and len(set(labels)) > 1:
            row = rows[years.index(None)]
            raise InputError(
                f'{self.file}: line {row.line}: "{row.at(self._year_place)}" is no year.'
            )
        return years

    def _check_ages_agree(self, rows: Sequence[Row], place: int) -> None:
        for row in rows:
            if age_of(row.at(place)) != age_of(row.at(self.table.key_place)):
                raise InputError(
                    f"{self.file}: line {row.line} has two different ages. Set columns = "
                    f'{{ age = "{self.table.sheet.letters(place)}" }}.'
                )


def _says(pattern: str, title: str) -> bool:
    return bool(re.search(pattern, title, re.IGNORECASE))


def find_age_table(
    source: Source, sex: Sex | None = None, *, needs_title: bool = False
) -> AgeTable | None:
    """Find a file's table by age, if it has one.

    With a sheet for each sex, that of `sex` is taken.

    Unless `needs_title` is set, whole numbers that count up are ages, even without a title.
    """
    return _find(source, sex, needs_title, file_hash(source.file))


@functools.lru_cache(maxsize=4)
def _find(source: Source, sex: Sex | None, needs_title: bool, _version: str) -> AgeTable | None:
    def is_usual(name: str) -> bool:
        return sex is not None and sex_within(name) == sex

    if is_xml(source.file):
        table = table_in(read_xtbml(source), [BY_AGE])
    else:
        table = find_table(source, [BY_AGE], is_usual)
    if not (table or needs_title or source.stated("age") or is_xml(source.file)):
        sheet = find_sheet(source, lambda rows: len(_with_ages_titled(rows[:600])), is_usual)
        table = sheet and table_in(sheet._replace(rows=_with_ages_titled(sheet.rows)), [BY_AGE])
    return AgeTable(table) if table else None


def read_age_table(source: Source, sex: Sex | None = None) -> AgeTable:
    """Find a file's table by age, or refuse the file."""
    if table := find_age_table(source, sex):
        return table
    raise not_found(
        source, 'no column is headed "age", with single years of age below it', ("age", "rate")
    )


def _with_ages_titled(rows: Sequence[Row]) -> list[Row]:
    """A table whose ages have no title, or run across, as one whose first column is "age"."""
    for number, row in enumerate(rows[:100]):
        below = [each for each in rows[number + 1 :] if len(each.cells) > 1]
        years_title = f"{TITLES['year']}|{TITLES['born']}"
        if _count_up(row.cells[1:]) and re.fullmatch(years_title, bare_title(row.at(0))):
            # A row of figures whose year is mistyped becomes a column that must be accounted for.
            lines = [row, *(each for each in below if year_of(each.at(0)) or is_data(each, 0))]
            turned = [
                Row(row.line + place, tuple(each.at(place) for each in lines))
                for place in range(len(row.cells))
            ]
            title = Row(0, (row.at(0),))  # it may say that the years are those of birth
            return [
                title,
                *rows[:number],
                Row(row.line, ("age", *turned[0].cells[1:])),
                *turned[1:],
            ]
        for place in (0, 1):
            if (
                len(row.cells) > place + 1
                and not row.at(place)
                and _count_up([each.at(place) for each in below])
            ):
                cells = (*row.cells[:place], "age", *row.cells[place + 1 :])
                return [*rows[:number], Row(row.line, cells), *rows[number + 1 :]]
    return []


def _count_up(labels: Sequence[str]) -> bool:
    """Whether the first twenty are ages in a row."""
    ages = list(map(age_of, labels[:20]))
    return len(ages) == 20 and ages[0] is not None and ages == list(range(ages[0], ages[0] + 20))
