"""Inspecting tables of capital market assumptions."""

import re
from typing import Any

import numpy as np

from fundsim.config.inspection_query import UNITS, Ask, Inspection, Query
from fundsim.data.assumption_columns import UnsaidError
from fundsim.data.assumption_layout import find_layout
from fundsim.data.assumption_tables import Assumptions, read_assumptions
from fundsim.data.dates import looks_like_date
from fundsim.data.labels import TITLES, bare_title
from fundsim.data.numbers import is_number
from fundsim.data.source import Source

_USUAL_YEARS = 10
_ASKS = {"returns": Ask('"arithmetic" or "compound"'), "unit": UNITS}


def has_assumptions(source: Source) -> bool:
    """Tell whether a file has returns and volatilities by class, and not over time."""
    layout = find_layout(source)
    if not layout:
        return False
    table = layout.table
    for place in table.places:
        labels = set(table.cells(place))
        title = bare_title(table.header.at(place))
        is_of_times = re.fullmatch(f"{TITLES['year']}|{TITLES['date']}", title)
        dates = [label for label in labels if not is_number(label) and looks_like_date(label)]
        if len(dates) > 1 or (is_of_times and len(labels) > 1):
            return False
    return True


def inspect_assumptions(query: Query) -> Inspection:
    """Show each class's return and volatility, with the lines that make a market of them."""
    source = query.source
    if query.column and not source.stated("expected_return"):
        source = source._replace(columns=(*source.columns, ("expected_return", (query.column,))))
    table, tried = _read_on_trial(source)
    layout = find_layout(source)
    assert layout
    reading = table.readings["file"]
    warnings = [note.removeprefix(f"{source.file.name}: ") for note in reading.notes]
    if "unit" in tried:
        warnings.append(f'Its unit is not clear. The values are for unit = "{tried["unit"]}".')
    keys: dict[str, Any] = {"returns": table.basis, "years": tried.get("years")}
    keys |= {key: ask for key, ask in _ASKS.items() if key in tried}
    figures = {"return": table.returns, "volatility": table.volatilities}
    if not np.isnan(table.later_returns).all():
        figures["later return"] = table.later_returns
    if table.fees.any():
        figures["fee"] = table.fees
    basis = "" if "returns" in tried else f"{table.basis} "
    return Inspection(
        kind="assumptions",
        sheet=layout.table.sheet.name,
        columns=list(layout.table.columns.values()),
        period=f"{basis}returns over {tried.get('years', _USUAL_YEARS)} years",
        unit="unknown" if "unit" in tried else "fraction, once read",
        warnings=[warning[:1].upper() + warning[1:] for warning in warnings],
        values={title: _by_class(table, own.tolist()) for title, own in figures.items()},
        toml=Query(source).toml("market", layout.table.sheet.name, "asset-classes", **keys),
        totals=reading.totals,
        left_out=reading.left_out,
    )


def _read_on_trial(source: Source) -> tuple[Assumptions, dict[str, Any]]:
    """Read a table, and give with it the keys that had to be tried because it does not say them."""
    tried: dict[str, Any] = {}
    while True:
        years = tried.get("years", _USUAL_YEARS)
        try:
            table = read_assumptions(
                source, None, basis=tried.get("returns"), years=years, unit=tried.get("unit")
            )
        except UnsaidError as error:
            if error.key in tried:
                raise
            tried[error.key] = error.likely
        else:
            return table, tried


def _by_class(table: Assumptions, figures: list[float]) -> dict[str, float]:
    pairs = zip(table.names, figures, strict=True)
    return {name: round(figure, 12) for name, figure in pairs if not np.isnan(figure)}
