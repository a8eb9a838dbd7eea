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
from fundsim.data.age_bands import band_of
from fundsim.data.age_tables import AgeTable
from fundsim.data.dated_tables import is_date
from fundsim.data.dates import DateOrder
from fundsim.data.labels import SEXES, TITLES, TOTAL, Sex, bare_title, sex_named, year_of
from fundsim.data.member_ages import (
    Whole,
    ages_of,
    check_once,
    spread,
    without_cells,
    without_left_out,
)
from fundsim.data.member_columns import (
    AMOUNTS,
    ROLES,
    UNKNOWN,
    Figure,
    figures_of,
    group_place,
    groups_in,
    is_nothing,
    status_place,
    statuses_in,
)
from fundsim.data.reading import Reading
from fundsim.data.selection import filter_places
from fundsim.data.sheets import Row
from fundsim.data.source import Source
from fundsim.data.table import Key, Table, find_table, lines_named, not_found
from fundsim.data.workbooks import is_error
from fundsim.errors import InputError

SexLabels: TypeAlias = tuple[tuple[str, Sex], ...]

_BAND_TITLES = (
    r"ages|age[ -]?(band|group|range|bracket)|aldersgruppe|altersgruppen?|leeftijds(groep|klasse)"
)
KEYS = (
    Key("birth_date", TITLES["birth_date"], is_date, is_personal=True),
    Key("age", f"{TITLES['age']}|{_BAND_TITLES}", band_of),
    Key("born", TITLES["born"], re.compile(r"[12]\d{3}([.,]0+)?").fullmatch),
)
_PERSONAL = (
    r"id|(member|employee|person|policy) ?(id|no\.?|nr\.?|ref|number)|medlems(nr\.?|nummer)"
    r"|((sur|last|first|full) ?)?name|navn|naam|cpr.*|ssn|bsn"
)
_DEAD = re.compile(r"dead|deceased|died|død|verstorben|overleden", re.IGNORECASE)
_DEATH_DATE = r"date of death|death date|dod|dødsdato|sterbedatum|todesdatum|overlijdensdatum"
_BOTH = -1
_UNKNOWN = -2
_ISO_CODES = {"1": SEXES.index("men"), "2": SEXES.index("women")}
_ROUNDING = 0.005


class MemberRows(NamedTuple):
    """The members of a file, with an entry for each row, age and sex."""

    lines: Whole
    ages: Whole
    sexes: Whole
    """A place in `SEXES`, or −1 where the file does not tell them apart."""
    heads: Array
    amounts: dict[str, Array]
    """The yearly "pension", "contribution" and "pay" of one member, where the file has them."""
    are_persons: bool
    reading: Reading
    statuses: Whole | None = None
    groups: Whole | None = None
    """A place among the scenario's groups, if the file has a column of them."""


def names_persons(table: Table) -> bool:
    """Whether a column has names or members' numbers."""
    return any(re.fullmatch(_PERSONAL, bare_title(title)) for title in table.header.cells)


def find_member_table(source: Source) -> Table | None:
    """Find a file's table of members, and settle whether each row is a person."""
    table = find_table(source, KEYS)
    if table and names_persons(table):
        is_counted = table.place("count", "count|antal|aantal|anzahl") is not None
        if not is_counted:
            table = attrs.evolve(table, key=table.key._replace(is_personal=True))
    return table


def read_member_rows(
    source: Source,
    opening: datetime.date,
    year: int | None,
    order: DateOrder | None,
    labels: SexLabels,
    wants_pay: bool = False,
    group_names: Sequence[str] = (),
) -> MemberRows:
    """Read a file of members into arrays, and account for all that is not used."""
    table = find_member_table(source)
    if not table:
        problem = (
            'no column is headed "date of birth", or "age" with ages or bands of ages below it'
        )
        raise not_found(source, problem, ("age", "sex", "count", "pension"))
    if measure := AgeTable(table).measure():
        raise InputError(
            f"{source.file}: by its title it has {measure} figures, and is no population."
        )
    reading = table.reading((*ROLES, "status", "group"))
    table = without_left_out(table, reading)
    table.account_for_rows(reading)
    sex_place = table.place("sex")
    year_place = None if table.key.is_personal else table.place("year")
    filtered = filter_places(table.sheet, table.header)
    status = status_place(table)
    group = group_place(table, group_names, reading)
    # Their labels tell rows apart too.
    filtered += [place for place in (status, group) if place is not None]
    figures = figures_of(table, [sex_place, year_place, *filtered], reading, wants_pay)
    used = sex_place, year_place, *filtered, *(figure.place for figure in figures)
    table.account_for_columns(reading, used, "not heads, pensions or contributions")
    has_one_year = year_place is None or len(set(table.cells(year_place))) == 1
    if year is not None and has_one_year:
        reading.note("it does not have several years, so members.year has no effect")
    table = _living(_of_year(table, year_place, year, reading), reading)
    ages, widths = ages_of(table, opening, order, reading)
    lines = np.array([row.line for row in table.rows])
    counts = [figure for figure in figures if figure.role == "count"]
    _check_not_rates(table, counts, reading)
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
    keep = np.ones(len(lines), bool)
    sexes = np.repeat(list(blocks), len(lines))
    heads = np.concatenate([own["count"] for own in blocks.values()])
    if _BOTH in blocks and sex_place is not None:
        sexes, keep = _sexes(table, sex_place, labels, ages, heads, reading)
    statuses = None if status is None else statuses_in(table, status, reading)
    if statuses is not None:
        keep = keep & (statuses != UNKNOWN)
    groups = None if group is None else groups_in(table, group, group_names, reading)
    if groups is not None:
        keep = keep & (groups != UNKNOWN)
    if not table.key.is_personal:
        apart = filtered if sex_place is None else [*filtered, sex_place]
        check_once(table, ages, widths, keep, apart, figures, reading)
        if has_one_year and sex_place is None:
            for figure in counts:
                table.check_total(figure.place, reading)
    keep = np.tile(keep, len(blocks))
    times = len(blocks)
    amounts = {
        role: np.concatenate([own[role] for own in blocks.values()])[keep]
        for role in AMOUNTS
        if any(role in own for own in blocks.values())
    }
    if not keep.any():
        raise reading.refusal("no members are left in it.")
    lines, ages, widths = (np.tile(each, times)[keep] for each in (lines, ages, widths))
    entries, ages = spread(ages, widths)
    return MemberRows(
        lines[entries],
        ages,
        sexes[keep][entries],
        (heads[keep] / widths)[entries],
        {role: each[entries] for role, each in amounts.items()},
        table.key.is_personal,
        reading,
        None if statuses is None else np.tile(statuses, times)[keep][entries],
        None if groups is None else np.tile(groups, times)[keep][entries],
    )


def _check_not_rates(table: Table, counts: Sequence[Figure], reading: Reading) -> None:
    """Refuse to take a life table's only column for heads, unless the scenario names it."""
    if table.source.stated("count"):
        return
    for figure in counts:
        title = table.name(figure.place)
        if measure := AgeTable(table).measure(title):
            raise reading.refusal(f'by its title "{title}" has {measure} figures, and no members.')


def _described(table: Table, figures: Sequence[Figure], opening: datetime.date) -> str:
    """Say what was taken from the table, and as what."""
    by = "age" if table.key.role == "age" else f"age on {opening}, to the nearest birthday"
    parts = [
        f"{counted(len(table.rows), 'person')}, by {by}"
        if table.key.is_personal
        else f"Members by {by}"
    ]
    for figure in figures:
        what = f"total {figure.role}" if figure.is_total else figure.role
        if figure.sex:
            what += f" of {figure.sex}"
        scale = "" if figure.scale == 1 else f" × {figure.scale:g}"
        parts.append(f'"{table.name(figure.place)}"{scale} is the {what}')
    return ". ".join(parts) + "."


def _of_year(table: Table, place: int | None, year: int | None, reading: Reading) -> Table:
    """Keep the rows of one year, if the table has several."""
    if place is None:
        return table
    # "1925-" is the same year as "1925+", before borders moved.
    rows = [row for row in table.rows if not row.at(place).endswith("-")]
    years = [year_of(row.at(place)) for row in rows]
    known = sorted({each for each in years if each})
    if len(known) > 1:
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
    """Leave out those who have died, whom an administrator's export often has."""
    dead = set[int]()
    for place, title in enumerate(map(bare_title, table.header.cells)):
        if re.fullmatch(_DEATH_DATE, title):
            dead |= {row.line for row in table.rows if is_date(row.at(place))}
        elif re.search("status|state|tilstand", title):
            marks = set(filter(_DEAD.fullmatch, set(table.cells(place))))
            if marks:
                dead |= {row.line for row in table.rows if row.at(place) in marks}
    if not dead:
        return table
    reading.drop(
        "the dead", f"it has members who have died ({lines_named(sorted(dead))})", "Remove them"
    )
    rows = [row for row in table.rows if row.line not in dead]
    if not rows:
        raise reading.refusal("no members are left in it.")
    return attrs.evolve(table, rows=rows)


def _numbers(table: Table, figure: Figure) -> Array:
    try:
        numbers = table.sheet.numbers(table.cells(figure.place), counts=True)
    except InputError as error:
        if not table.key.is_personal:
            raise error from None
        instead = f'a figure under "{table.name(figure.place)}"'
        raise InputError(without_cells(str(error), instead)) from None
    return np.asarray(np.array(numbers, float) * figure.scale)


def _values(table: Table, figures: Sequence[Figure], reading: Reading) -> dict[str, Array]:
    """Give one member's figures in each row, by role. Several columns of one role are added up."""
    values = {"count": np.ones(len(table.rows))} if all(f.role != "count" for f in figures) else {}
    for figure in sorted(figures, key=lambda each: each.role != "count"):
        numbers = _numbers(table, figure)
        title = table.name(figure.place)
        is_needed = True if figure.role == "count" else values["count"] > 0
        faulty = np.flatnonzero(np.isnan(numbers) & is_needed)
        if len(faulty):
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
    title = table.name(figure.place)
    rows = [table.rows[number] for number in faulty]
    if figure.role in ("pay", "contribution"):
        rows = _without_errors(table, figure, rows, reading)
        if not rows:
            return
    mistyped = [row for row in rows if row.at(figure.place)]
    if figure.role == "pay":
        mistyped = [row for row in mistyped if not is_nothing(row.at(figure.place))]
    elif figure.role == "count":
        mistyped = rows
    if mistyped:
        text = mistyped[0].at(figure.place)
        shown = f'"{text}"' if text else "blank"
        if table.key.is_personal:
            shown = "no number"
        raise reading.refusal(
            f'line {mistyped[0].line}: "{title}" is {shown}. It must be a number.'
        )
    problem = f'"{title}" is blank on {lines_named([row.line for row in rows])}'
    if figure.role != "pension":  # as it is for those who have retired or left
        reading.left_out.append(f"{problem}, where nothing is taken to be paid.")
    else:
        reading.drop("blank pensions", problem, "Write 0 where there is no pension")


def _without_errors(
    table: Table, figure: Figure, rows: Sequence[Row], reading: Reading
) -> list[Row]:
    """Account for the error cells in a column that pensioners need not fill, and give the rest."""
    errors = [row for row in rows if is_error(row.at(figure.place))]
    if errors:
        shown = "" if table.key.is_personal else f', such as "{errors[0].at(figure.place)}",'
        lines = lines_named([row.line for row in errors])
        reading.drop(
            f"errors in {figure.role}",
            f'"{table.name(figure.place)}" has an error{shown} on {lines}',
            f"It must be a number. Where there is no {figure.role}, as for a pensioner, "
            "clear the cell",
        )
    return [row for row in rows if not is_error(row.at(figure.place))]


def _side_by_side(
    table: Table, figures: Sequence[Figure], reading: Reading
) -> dict[int, dict[str, Array]]:
    """Read a table that has columns for each sex.

    A column without a sex is for both, unless they have their own.
    """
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
        off = np.abs(_numbers(table, total) - summed) > _ROUNDING * summed + total.scale
        if off.any():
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
    cells = [cell.removesuffix(".0") for cell in table.cells(place)]
    stated = {label.casefold().removesuffix(".0"): sex for label, sex in labels}
    codes = {}
    for label in set(cells):
        sex = stated.get(label.casefold()) or sex_named(label)
        is_total = TOTAL.search(label) or label.lower() in ("t", "all", "alle")
        if sex:
            codes[label] = SEXES.index(sex)
        else:
            codes[label] = _BOTH if is_total else _UNKNOWN
    if not stated and {*_ISO_CODES} <= {*codes} <= {*_ISO_CODES, "0", "9"}:
        codes |= _ISO_CODES
        if "0" in codes and not table.key.is_personal:
            codes["0"] = _BOTH
        reading.note("sex is read by the standard ISO 5218, in which 1 is men and 2 is women")
    sexes = np.array(list(map(codes.__getitem__, cells)))
    if table.key.is_personal:
        sexes[sexes == _BOTH] = _UNKNOWN
    totals = sexes == _BOTH
    if totals.any() and not totals.all():
        stated_total, summed = (
            np.bincount(ages - ages.min(), heads * part) for part in (totals, ~totals)
        )
        off = (stated_total > 0) & (np.abs(stated_total - summed) > _ROUNDING * summed + 1)
        if off.any() or (stated_total[summed == 0] > 1).any():
            problem = (
                f"its total for age {ages.min() + int(np.argmax(off))} is not the sum of the sexes"
            )
            reading.absurd(
                problem, 'Take the rows that are meant, with rows = { sex = ["?", "?"] }'
            )
        reading.left_out.append(f"{counted(int(totals.sum()), 'row')} for both sexes together.")
    unknown = (sexes == _UNKNOWN) & (heads > 0)
    if unknown.any():
        lines = [table.rows[number].line for number in np.flatnonzero(unknown).tolist()]
        label = "" if table.key.is_personal else f', such as "{cells[int(np.argmax(unknown))]}"'
        problem = (
            f"{heads[unknown].sum():,.0f} members have a label for sex that is not understood"
            f"{label} ({lines_named(lines)})"
        )
        mend = 'Say what each label means, as in sexes = { X = "women", Y = "men" }'
        reading.drop("unknown sex", problem, mend)
    return sexes, totals if totals.all() else sexes >= 0
