"""A table of members as arrays, with an entry for each row and sex.

Where a row is a person, no message quotes a cell. It gives the line instead.
"""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.errors import InputError
from fundsim.readers.ages import BY_AGE, AgeTable
from fundsim.readers.dated import dates_in, is_date
from fundsim.readers.dates import DateOrder
from fundsim.readers.labels import (
    SEXES,
    TITLES,
    TOTAL,
    Sex,
    age_of,
    bare_title,
    is_age_group,
    sex_named,
    year_of,
)
from fundsim.readers.member_columns import AMOUNTS, ROLES, Figure, figures_of
from fundsim.readers.reading import Reading
from fundsim.readers.selection import filter_place
from fundsim.readers.source import Source
from fundsim.readers.statuses import UNKNOWN, status_place, statuses_in
from fundsim.readers.table import Key, Table, find_table, lines_named, not_found

Whole: TypeAlias = NDArray[np.int64]
SexLabels: TypeAlias = tuple[tuple[str, Sex], ...]

KEYS = (
    Key("birth_date", TITLES["birth_date"], is_date, is_personal=True),
    BY_AGE,
    Key("born", TITLES["born"], lambda text: re.fullmatch(r"[12]\d{3}", text)),
)
_PERSONAL = (
    r"id|(member|employee|person|policy) ?(id|no\.?|nr\.?|ref|number)|medlems(nr\.?|nummer)"
    r"|((sur|last|first|full) ?)?name|navn|naam|cpr.*|ssn|bsn"
)
_DEAD = re.compile(r"dead|deceased|died|død|verstorben|overleden", re.IGNORECASE)
_DEATH_DATE = r"date of death|death date|dod|dødsdato|sterbedatum|todesdatum|overlijdensdatum"
_BOTH, _UNKNOWN = -1, -2
_ISO_CODES = {"1": SEXES.index("men"), "2": SEXES.index("women")}
_ROUNDING = 0.005


class MemberRows(NamedTuple):
    lines: Whole
    ages: Whole
    sexes: Whole
    """A place in `SEXES`, or −1 where the file does not tell them apart."""
    heads: Array
    amounts: dict[str, Array]
    """The yearly "pension" and "contribution" of one member, where the file has them."""
    are_persons: bool
    reading: Reading
    statuses: Whole | None = None


def names_persons(table: Table) -> bool:
    """Whether a column has names or members' numbers."""
    return any(re.fullmatch(_PERSONAL, bare_title(title)) for title in table.header.cells)


def find_member_table(source: Source) -> Table | None:
    table = find_table(source, KEYS)
    if table and names_persons(table):
        is_counted = table.place("count", "count|antal|aantal|anzahl") is not None
        table = (
            table if is_counted else attrs.evolve(table, key=table.key._replace(is_personal=True))
        )
    return table


def read_member_rows(
    source: Source,
    opening: datetime.date,
    year: int | None,
    order: DateOrder | None,
    labels: SexLabels,
) -> MemberRows:
    if not (table := find_member_table(source)):
        problem = 'no column is headed "date of birth", or "age" with single years of age below it'
        raise not_found(source, problem, ("age", "sex", "count", "pension"))
    if measure := AgeTable(table).measure():
        raise InputError(
            f"{source.file}: by its title it has {measure} figures, and is no population."
        )
    reading = table.reading((*ROLES, "status"))
    table.account_for_rows(reading)
    sex_place, year_place = (
        table.place("sex"),
        None if table.key.is_personal else table.place("year"),
    )
    filtered = [filter_place(table.sheet, table.header, name) for name, _ in source.rows]
    status = status_place(table)
    filtered += [] if status is None else [status]  # its labels tell rows apart too
    figures = figures_of(table, [sex_place, year_place, *filtered], reading)
    used = sex_place, year_place, *filtered, *(figure.place for figure in figures)
    table.account_for_columns(reading, used, "not heads, pensions or contributions")
    has_one_year = year_place is None or len(set(table.cells(year_place))) == 1
    table = _living(_of_year(table, year_place, year, reading), reading)
    ages = _ages(table, opening, order, reading)
    lines = np.array([row.line for row in table.rows])
    counts = [figure for figure in figures if figure.role == "count"]
    if not counts and not table.key.is_personal:
        raise reading.refusal(
            'it has no column of counts. Set columns = { count = "?" }, or give it a row for each '
            "person, with a date of birth."
        )
    reading.used = _described(table, figures, opening)
    if any(figure.sex for figure in counts):
        blocks = _side_by_side(table, figures, reading)
    else:
        blocks = {_BOTH: _values(table, figures, reading)}
    keep, sexes = np.ones(len(lines), bool), np.repeat(list(blocks), len(lines))
    heads = np.concatenate([own["count"] for own in blocks.values()])
    if _BOTH in blocks and sex_place is not None:
        sexes, keep = _sexes(table, sex_place, labels, ages, heads, reading)
    statuses = None if status is None else statuses_in(table, status, reading)
    keep = keep if statuses is None else keep & (statuses != UNKNOWN)
    if not table.key.is_personal:
        _check_once(table, ages, keep, filtered, figures)
        if has_one_year and sex_place is None:
            for figure in counts:
                table.check_total(figure.place, reading)
    keep, times = np.tile(keep, len(blocks)), len(blocks)
    amounts = {
        role: np.concatenate([own[role] for own in blocks.values()])[keep]
        for role in AMOUNTS
        if any(role in own for own in blocks.values())
    }
    if not keep.any():
        raise reading.refusal("no members are left in it.")
    lines, ages = (np.tile(each, times)[keep] for each in (lines, ages))
    return MemberRows(
        lines,
        ages,
        sexes[keep],
        heads[keep],
        amounts,
        table.key.is_personal,
        reading,
        None if statuses is None else np.tile(statuses, times)[keep],
    )


def _described(table: Table, figures: Sequence[Figure], opening: datetime.date) -> str:
    by = "age" if table.key.role == "age" else f"age on {opening}, to the nearest birthday"
    parts = [
        f"{counted(len(table.rows), 'person')}, by {by}"
        if table.key.is_personal
        else f"Members by {by}"
    ]
    for figure in figures:
        what = f"{'total ' * figure.is_total}{figure.role}" + f" of {figure.sex}" * bool(figure.sex)
        parts.append(
            f'"{table.name(figure.place)}"'
            + f" × {figure.scale:g}" * (figure.scale != 1)
            + f" is the {what}"
        )
    return ". ".join(parts) + "."


def _of_year(table: Table, place: int | None, year: int | None, reading: Reading) -> Table:
    if place is None:
        return table
    # "1925-" is the same year as "1925+", before borders moved.
    rows = [row for row in table.rows if not row.at(place).endswith("-")]
    years = [year_of(row.at(place)) for row in rows]
    if len(known := sorted({each for each in years if each})) > 1:
        if None in years:
            row = rows[years.index(None)]
            raise reading.refusal(f'line {row.line}: "{row.at(place)}" is no year.')
        if year not in known:
            raise reading.refusal(
                f"it has the years {known[0]} to {known[-1]}. Set members.year to one."
            )
        rows = [row for row, own in zip(rows, years, strict=True) if own == year]
        reading.left_out.append(f'The years other than {year}, which the key "year" takes.')
    return attrs.evolve(table, rows=rows)


def _living(table: Table, reading: Reading) -> Table:
    """An administrator's export often has those who have died."""
    dead = set[int]()
    for place, title in enumerate(map(bare_title, table.header.cells)):
        if re.fullmatch(_DEATH_DATE, title):
            dead |= {row.line for row in table.rows if is_date(row.at(place))}
        elif re.search("status|state|tilstand", title):
            marks = set(filter(_DEAD.fullmatch, set(table.cells(place))))
            dead |= {row.line for row in table.rows if row.at(place) in marks} if marks else set()
    if not dead:
        return table
    reading.drop(
        "the dead", f"it has members who have died ({lines_named(sorted(dead))})", "Remove them"
    )
    if not (rows := [row for row in table.rows if row.line not in dead]):
        raise reading.refusal("no members are left in it.")
    return attrs.evolve(table, rows=rows)


def _ages(table: Table, opening: datetime.date, order: DateOrder | None, reading: Reading) -> Whole:
    labels = table.cells(table.key_place)
    if table.key.role == "born":
        return opening.year - np.array(labels).astype(np.int64)
    if table.key.role == "age":
        for label in filter(is_age_group, set(labels)):
            if (age_of(label) or 0) < 100:
                reading.note(f'all in the group "{label}" are taken to be {age_of(label)}')
        return np.array(list(map(age_of, labels)))
    try:
        births = dates_in(table, table.key_place, order, whole_years=True)
    except InputError as error:
        raise InputError(_without_cells(str(error), "a date of birth")) from None
    days = opening.toordinal() - np.array(list(map(datetime.date.toordinal, births)))
    if days.min() < 0:
        line = table.rows[int(np.argmin(days))].line
        raise reading.refusal(f"line {line} has a date of birth after the opening on {opening}.")
    return np.asarray(np.floor(days / 365.25 + 0.5), np.int64)


def _without_cells(message: str, instead: str) -> str:
    """The first quotation in a message is the cell."""
    return re.sub(r'"[^"]*\d[^"]*"(?= (could|is not))', instead, message, count=1)


def _numbers(table: Table, figure: Figure) -> Array:
    try:
        numbers = table.sheet.numbers(table.cells(figure.place), counts=True)
    except InputError as error:
        instead = f'a figure under "{table.name(figure.place)}"'
        raise (
            InputError(_without_cells(str(error), instead)) if table.key.is_personal else error
        ) from None
    return np.asarray(np.array(numbers, float) * figure.scale)


def _values(table: Table, figures: Sequence[Figure], reading: Reading) -> dict[str, Array]:
    """By role, for one member. Several columns of one role are added up."""
    values = {"count": np.ones(len(table.rows))} if all(f.role != "count" for f in figures) else {}
    for figure in sorted(figures, key=lambda each: each.role != "count"):
        numbers, title = _numbers(table, figure), table.name(figure.place)
        is_needed = True if figure.role == "count" else values["count"] > 0
        if len(faulty := np.flatnonzero(np.isnan(numbers) & is_needed)):
            _account_for_blanks(table, figure, faulty, reading)
        numbers = np.nan_to_num(numbers)
        if numbers.min() < 0:
            line = table.rows[int(np.argmin(numbers))].line
            raise reading.refusal(f'line {line}: "{title}" has a number below zero.')
        if figure.is_total:
            heads = values["count"]
            if (numbers[heads == 0] > 0).any():
                raise reading.refusal(f'"{title}" has an amount in a row that has no members.')
            numbers = np.divide(numbers, heads, out=np.zeros_like(numbers), where=heads > 0)
        values[figure.role] = values.get(figure.role, 0.0) + numbers
    return values


def _account_for_blanks(table: Table, figure: Figure, faulty: Whole, reading: Reading) -> None:
    title, rows = table.name(figure.place), [table.rows[number] for number in faulty]
    if mistyped := [row for row in rows if row.at(figure.place) or figure.role == "count"]:
        text = mistyped[0].at(figure.place)
        shown = "no number" if table.key.is_personal else f'"{text}"' if text else "blank"
        raise reading.refusal(
            f'line {mistyped[0].line}: "{title}" is {shown}. It must be a number.'
        )
    problem = f'"{title}" is blank on {lines_named([row.line for row in rows])}'
    if figure.role == "contribution":  # as it is for those who have retired or left
        reading.left_out.append(f"{problem}, where nothing is taken to be paid.")
    else:
        reading.drop("blank pensions", problem, "Write 0 where there is no pension")


def _side_by_side(
    table: Table, figures: Sequence[Figure], reading: Reading
) -> dict[int, dict[str, Array]]:
    """A column without a sex is for both, unless they have their own."""
    blocks = {}
    for code, sex in enumerate(SEXES):
        own = [figure for figure in figures if figure.sex == sex]
        roles = {"count", *(figure.role for figure in own)}
        shared = [figure for figure in figures if not figure.sex and figure.role not in roles]
        if any(figure.is_total for figure in shared):
            raise reading.refusal(
                "it has counts by sex, but a total amount for both. Give one a member."
            )
        if any(figure.role == "count" for figure in own):
            blocks[code] = _values(table, own + shared, reading)
        elif own:
            raise reading.refusal(f'it has "{table.name(own[0].place)}", but no count of {sex}.')
    if len({frozenset(own) for own in blocks.values()}) > 1:
        raise reading.refusal("it has pensions or contributions for only one of the sexes.")
    for total in (figure for figure in figures if figure.role == "count" and not figure.sex):
        summed = sum(own["count"] for own in blocks.values())
        if (
            off := np.abs(_numbers(table, total) - summed) > _ROUNDING * summed + total.scale
        ).any():
            line = table.rows[int(np.argmax(off))].line
            problem = (
                f'line {line}: "{table.name(total.place)}" is not the sum of the sexes beside it'
            )
            reading.absurd(problem, "Correct it")
    return blocks


def _sexes(
    table: Table, place: int, labels: SexLabels, ages: Whole, heads: Array, reading: Reading
) -> tuple[Whole, NDArray[np.bool_]]:
    """Each row's sex, and whether to keep the row. Rows for both sexes together are totals."""
    cells, stated = table.cells(place), {label.casefold(): sex for label, sex in labels}
    codes = {}
    for label in set(cells):
        sex = stated.get(label.casefold()) or sex_named(label)
        is_total = TOTAL.search(label) or label.lower() in ("t", "all", "alle")
        codes[label] = SEXES.index(sex) if sex else _BOTH if is_total else _UNKNOWN
    if not stated and {*_ISO_CODES} <= {*codes} <= {*_ISO_CODES, "0", "9"}:
        codes |= _ISO_CODES | ({"0": _BOTH} if "0" in codes and not table.key.is_personal else {})
        reading.note("sex is read by the standard ISO 5218, in which 1 is men and 2 is women")
    sexes = np.array(list(map(codes.__getitem__, cells)))
    if table.key.is_personal:
        sexes[sexes == _BOTH] = _UNKNOWN
    if (totals := sexes == _BOTH).any() and not totals.all():
        stated_total, summed = (
            np.bincount(ages - ages.min(), heads * part) for part in (totals, ~totals)
        )
        if (
            off := (stated_total > 0) & (np.abs(stated_total - summed) > _ROUNDING * summed + 1)
        ).any() or (stated_total[summed == 0] > 1).any():
            problem = (
                f"its total for age {ages.min() + int(np.argmax(off))} is not the sum of the sexes"
            )
            reading.absurd(
                problem, 'Take the rows that are meant, with rows = { sex = ["?", "?"] }'
            )
        reading.left_out.append(f"{counted(int(totals.sum()), 'row')} for both sexes together.")
    if (unknown := (sexes == _UNKNOWN) & (heads > 0)).any():
        lines = [table.rows[number].line for number in np.flatnonzero(unknown).tolist()]
        label = "" if table.key.is_personal else f', such as "{cells[int(np.argmax(unknown))]}"'
        problem = (
            f"{heads[unknown].sum():,.0f} members have a label for sex that is not understood"
            f"{label} ({lines_named(lines)})"
        )
        reading.drop("unknown sex", problem, 'Say what it means, as in sexes = { X = "women" }')
    return sexes, totals if totals.all() else sexes >= 0


def _check_once(
    table: Table,
    ages: Whole,
    keep: NDArray[np.bool_],
    filtered: Sequence[int],
    figures: Sequence[Figure],
) -> None:
    """Rows are added up only where the scenario's `rows` lists the labels that they differ in."""
    seen: dict[tuple[object, ...], int] = {}
    sex_place = table.place("sex")
    apart = [*filtered, *([] if sex_place is None else [sex_place])]
    for number in np.flatnonzero(keep).tolist():
        row = table.rows[number]
        if (first := seen.setdefault((ages[number], *map(row.at, apart)), number)) != number:
            used = table.key_place, *(figure.place for figure in figures)
            table.refuse_repeated(table.rows[first], row, f"age {ages[number]}", used)
