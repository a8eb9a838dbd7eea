"""An actuary's projected payments, by year."""

import re
from collections.abc import Sequence

from fundsim.errors import InputError
from fundsim.readers.numbers import is_number
from fundsim.readers.sheets import Row, find_sheet, pick, plain_title
from fundsim.readers.source import Source
from fundsim.words import listed

_TITLES = ("year", "år", "t")


def find_cash_flows(source: Source, column: str | None) -> dict[int, float] | None:
    """By calendar year, or by the year's number from 1. There must be no gap."""
    if not (sheet := find_sheet(source, lambda rows: len(_by_year(rows)[2]))):
        return None
    file, (header, place, rows) = source.file, _by_year(sheet.rows)
    sheet.check_width(header, rows)
    sheet.check_skipped(header, rows, place, "year")
    titles = [
        t
        for p, t in enumerate(header.cells)
        if p != place and any(is_number(r.at(p)) for r in rows)
    ]
    if column is None and len(titles) != 1:
        raise InputError(f"{file}: it has the columns {listed(titles)}. Set column to one.")
    own = header.cells.index(pick(file, titles, column or 1, "column"))
    flows: dict[int, float] = {}
    for row, amount in zip(
        rows, sheet.numbers([row.at(own) for row in rows], counts=True), strict=True
    ):
        if (year := int(row.at(place))) in flows:
            raise InputError(f"{file}: line {row.line}: year {year} is given twice. Keep one.")
        if amount is None or amount < 0:
            raise InputError(
                f'{file}: line {row.line}: "{row.at(own)}" must be a payment of 0 or more.'
            )
        flows[year] = amount
    if missing := set(range(min(flows), max(flows))) - set(flows):
        raise InputError(f"{file}: year {min(missing)} is missing. Add a row for it.")
    return dict(sorted(flows.items()))


def _by_year(rows: Sequence[Row]) -> tuple[Row, int, list[Row]]:
    for number, header in enumerate(rows[:100]):
        for place, title in enumerate(header.cells[:12]):
            if len(header.cells) > 1 and plain_title(title) in _TITLES:
                return (
                    header,
                    place,
                    [r for r in rows[number + 1 :] if re.fullmatch(r"[0-9]{1,4}", r.at(place))],
                )
    return Row(0, ()), 0, []
