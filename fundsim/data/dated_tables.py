"""A table with a row for each date, among its titles and footnotes."""

import datetime
import re
from collections.abc import Callable, Sequence

from fundsim.data.dates import DateOrder, looks_like_date, parse_dates
from fundsim.data.labels import plain_title
from fundsim.data.numbers import is_number
from fundsim.data.sheets import Row, Sheet, find_sheet, naming
from fundsim.data.source import Source
from fundsim.data.table import Key, Table, build_table, find_table, not_found
from fundsim.data.workbooks import is_error
from fundsim.errors import InputError

_UNIT = re.compile(r"[\W_]+|[(\[].*[)\]]|per ?cent|pct\.?", re.IGNORECASE)
_ABOUT = re.compile(
    r"(unit|last update|source|frequency|comment|decimals|time format)", re.IGNORECASE
)
_DATE_TITLES = ("date", "dato", "month", "måned", "observation_date")
_EXCEL_DAY = re.compile(r"\d{5}")  # Excel's own day number, saved without its format
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


def is_date(text: str) -> bool:
    """Tell whether a cell is a date, or Excel's own day number saved without its format."""
    return looks_like_date(text) or bool(_EXCEL_DAY.fullmatch(text))


def dates_in(
    table: Table,
    place: int,
    order: DateOrder | None,
    *,
    whole_years: bool = False,
    may_be_days: bool = False,
) -> list[datetime.date]:
    """Read a column of dates.

    With `whole_years`, a year of two digits is refused: it could be in another century. With
    `may_be_days`, a few days of one month would make sense, and are not taken to be months.
    """
    texts = table.cells(place)
    # In reverse, so that a text which repeats keeps its first line.
    lines = dict(zip(reversed(texts), (row.line for row in reversed(table.rows)), strict=True))
    distinct = list(dict.fromkeys(texts))
    if all(map(_EXCEL_DAY.fullmatch, distinct)):
        dates = [_EXCEL_EPOCH + datetime.timedelta(int(text)) for text in distinct]
    else:
        with naming(table.file):
            numbers = [lines[text] for text in distinct]
            dates = parse_dates(distinct, numbers, order, whole_years, may_be_days)
    by_text = dict(zip(distinct, dates, strict=True))
    return [by_text[text] for text in texts]


def figure_places(table: Table) -> list[int]:
    """Give the columns that have numbers, and those in which errors stand for them."""
    rows = table.rows[:1000]
    others = (p for p in range(table.width) if p != table.key_place and p not in table.columns)
    in_error = [place for place in others if any(is_error(row.at(place)) for row in rows)]
    return sorted([*table.columns, *in_error])


def find_dated_table(
    source: Source, is_usual: Callable[[str], object] = lambda _: False
) -> Table | None:
    """Find a file's table with a row for each date, if it has one."""
    if source.stated("date"):
        return find_table(source, [Key("date", "", is_date)], is_usual)
    sheet = find_sheet(source, lambda rows: len(_dated(rows[:600])[1]), is_usual)
    if not sheet:
        return None
    column, places = _dated(sheet.rows)
    above = sheet.rows[: places[0]]
    header = _header(above, sheet.rows[places[0]])
    heads = [row for row in above[-6:] if len(row.cells) > 1]
    _check_one_table(sheet, header, places)
    labels = {sheet.rows[place].at(column) for place in places}
    broken = [row for row in above if row.line > header.line and is_error(row.at(column))]
    body = [row for row in (*broken, *sheet.rows[places[0] :]) if len(row.cells) > 1]
    heads = [row for row in heads if row not in broken]
    if header not in heads:
        heads = [header, *heads]
    return build_table(sheet, header, heads, Key("date", "", labels.__contains__), column, body)


def _check_one_table(sheet: Sheet, header: Row, places: Sequence[int]) -> None:
    """Refuse a second table with other columns among the dated rows."""
    for place in sorted(set(range(places[0], places[-1])) - set(places)):
        row = sheet.rows[place]
        has_figures = any(is_number(cell) or is_error(cell) for cell in row.cells)
        if len(row.cells) > 1 and row.cells != header.cells and not has_figures:
            first = f"{sheet.letters(0)}{max(header.line, 1)}"
            last = f"{sheet.letters(len(header.cells) - 1)}{row.line - 1}"
            raise InputError(
                f"{sheet.source.file}: line {row.line} starts a second table with other columns. "
                f'To read the first, set cells = "{first}:{last}".'
            )


def read_dated_table(source: Source) -> Table:
    """Find a file's table with a row for each date, or refuse the file."""
    if table := find_dated_table(source):
        return table
    raise not_found(
        source,
        "no row has a date and a value. Dates may be written 2008-10, 200810, 2008M10, 2008Q4, "
        "2008-10-31, 31/10/2008 or Oct 2008",
        ("date", "value"),
    )


def _dated(rows: Sequence[Row]) -> tuple[int, list[int]]:
    """The column of dates, and the places of the rows that have one."""

    def places(column: int, stop: int | None = None) -> list[int]:
        found = [
            n
            for n, row in enumerate(rows[:stop])
            if len(row.cells) > 1 and looks_like_date(row.at(column))
        ]
        titled = any(plain_title(row.at(column)) in _DATE_TITLES for row in rows[:30])
        if titled and not found:
            return [n for n, row in enumerate(rows[:stop]) if _EXCEL_DAY.fullmatch(row.at(column))]
        return found

    column = max(range(12), key=lambda column: len(places(column, 300)))
    found = places(column)
    with_numbers = sum(any(map(is_number, row.cells[:3])) for row in rows[:300])
    # A few prices can look like dates. A few dates among words cannot be prices.
    return column, found if 2 * sum(place < 300 for place in found) >= with_numbers else []


def _header(above: Sequence[Row], first: Row) -> Row:
    """The nearest row above that names every column, and is neither numbers nor units."""
    for row in reversed(above):
        is_about = _UNIT.fullmatch(row.cells[-1]) or _ABOUT.match(row.cells[0])
        names_it = not is_number(row.cells[-1]) or plain_title(row.cells[0]) in _DATE_TITLES
        if (
            len(row.cells) >= len(first.cells)
            and names_it
            and not (is_about or is_error(row.cells[0]))
        ):
            return row
    titles = [row for row in above if not is_error(row.cells[0])]
    if titles and len(titles[-1].cells) > 1:
        return titles[-1]
    return Row(0, ("",) * len(first.cells))
