"""Which columns of a table of assumptions to take, and their figures as fractions."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import in_a_sentence
from fundsim.core.settings import spell
from fundsim.data import assumption_titles as titles
from fundsim.data.assumption_titles import Basis
from fundsim.data.correlation_tables import BLANKS
from fundsim.data.numbers import PercentFormat
from fundsim.data.reading import Reading
from fundsim.data.source import Unit
from fundsim.data.table import Table, not_found
from fundsim.data.units import DIVISORS, unit_in, unit_of
from fundsim.errors import InputError

NEEDED = ("expected_return", "volatility")
_WORDS = {
    "expected_return": "return",
    "later_return": "later return",
    "volatility": "volatility",
    "fee": "fee",
}
_POSSIBLE = {
    "expected_return": (-0.25, 0.5),
    "later_return": (-0.25, 0.5),
    "volatility": (0.0, 1.5),
    "fee": (0.0, 0.1),
}
_LEAST_LIKELY = 0.003
"""The highest return or volatility of a table is above this, unless it was divided twice."""


class UnsaidError(InputError):
    """A refusal that one key would mend. With its `likely` value, the table can still be shown."""

    def __init__(self, message: str, key: str, likely: object) -> None:
        super().__init__(message, key, likely)
        self.key = key
        self.likely = likely

    def __str__(self) -> str:
        return str(self.args[0])


def role_at(table: Table, place: int) -> str | None:
    """Give a column's role by its titles. Its group's title counts if its own names no role."""
    own = titles.role_of(table.words(place))
    whole = titles.role_of(table.heading(place))
    return whole if own in (None, "expected_return") and whole else own


def chosen_columns(
    table: Table, matrix: Collection[int], basis: Basis | None, years: int, reading: Reading
) -> dict[str, int]:
    """Give the place of each role that the table has. `matrix` has the columns of correlations."""
    places = {}
    for role in _WORDS:
        stated = table.stated(role)
        if stated:
            places[role] = table.only(stated, None, stated, f"columns.{role}")
    free = [p for p in table.places if p not in (table.key_place, *matrix, *places.values())]
    free = [place for place in free if any(table.cells(place))]
    for role in _WORDS:
        found = [place for place in free if role_at(table, place) == role]
        if found and role not in places:
            places[role] = _best(table, found, role, basis, years, reading)
        if role == "expected_return" and role in places:  # later returns must be of the same kind
            basis = basis or titles.basis_in(table.heading(places[role]))
    for role in NEEDED:
        if role not in places:
            problem = f"no column has the {_WORDS[role]} of each class"
            raise not_found(table.source, problem, ("name", *NEEDED))
    if len(set(places.values())) < len(places):
        raise reading.refusal("columns gives two roles to one column. Give each its own.")
    for role, place in places.items():
        _check_title(table, place, role, years, reading)
    return places


def _best(
    table: Table, found: list[int], role: str, basis: Basis | None, years: int, reading: Reading
) -> int:
    """Choose among the columns of one role: by horizon, then by basis and edition."""

    def preferring(test: Callable[[str], bool]) -> list[int]:
        return [place for place in found if test(table.heading(place))] or found

    found = preferring(titles.is_total_and_nominal)
    horizons = [titles.horizons_in(table.heading(place)) for place in found]
    is_for_other_years = all(horizons) and not any(years in each for each in horizons)
    if is_for_other_years and role in ("expected_return", "later_return"):
        offered = sorted({each[0] for each in horizons})
        refusal = reading.refusal(
            f"it has no {_WORDS[role]}s for a horizon of {years} years. Set years to "
            f"{in_a_sentence(list(map(str, offered)), 'or')}."
        )
        raise UnsaidError(str(refusal), "years", offered[0])
    found = preferring(lambda title: years in titles.horizons_in(title))
    if basis:
        found = preferring(lambda title: titles.basis_in(title) == basis)
        found = preferring(lambda title: titles.basis_in(title) in (basis, None))
    editions = [titles.edition_in(table.heading(place)) for place in found]
    if all(editions):
        latest = max(filter(None, editions))
        found = preferring(lambda title: titles.edition_in(title) == latest)
    found = preferring(lambda title: titles.basis_in(title) == "arithmetic")
    return table.only(found, None, found, f"columns.{role}")


def _check_title(table: Table, place: int, role: str, years: int, reading: Reading) -> None:
    title = table.heading(place)
    if role not in ("expected_return", "later_return"):
        return
    if not titles.is_total_and_nominal(title):
        reading.absurd(
            f'by its title, "{title}" has returns above inflation or cash',
            "Give total, nominal returns",
        )
    horizons = titles.horizons_in(title)
    if role == "expected_return" and horizons and years not in horizons:
        reading.note(f'"{title}" is used for a horizon of {years} years, as years says')


def basis_of(
    table: Table, places: Mapping[str, int], stated: Basis | None, reading: Reading
) -> Basis:
    """Settle whether the returns are arithmetic or compound: as stated, or else as titled."""
    place = places["expected_return"]
    title = table.heading(place) or table.name(place)
    titled = titles.basis_in(title)
    if stated and titled and stated != titled:
        reading.note(f'its title says "{titled}", but the scenario\'s "{stated}" is used')
    basis = stated or titled
    if not basis:
        basis = titles.basis_in(table.preamble)
        if not basis:
            refusal = reading.refusal(
                f'it does not say whether the returns under "{title}" '
                'are arithmetic or compound. Set returns = "arithmetic" if they are the mean of '
                'one year, or returns = "compound" if they are growth over many.'
            )
            raise UnsaidError(str(refusal), "returns", "arithmetic")
        reading.note(f"its returns are taken to be {basis}, as the text above the table says")
    if "later_return" in places:
        later = table.heading(places["later_return"])
        if titles.basis_in(later) not in (None, titled or basis):
            raise reading.refusal(
                f'"{title}" and "{later}" are not both {basis}. Set columns.expected_return and '
                "columns.later_return to columns of one kind."
            )
    return basis


def figures_of(
    table: Table, places: Mapping[str, int], unit: Unit | None, reading: Reading
) -> dict[str, Array]:
    """Read each role's column as fractions, with NaN for a later return or fee that is blank."""
    numbers = {role: _numbers(table, place, role, reading) for role, place in places.items()}
    units = _units(table, places, numbers, unit, reading)
    figures = {role: numbers[role] / DIVISORS[units[role]] for role in places}
    for role, place in places.items():
        _check_size(table, place, role, figures[role], units[role], reading)
    is_tiny = (np.abs(figures["expected_return"]) < 0.002) & (figures["volatility"] < 0.003)
    for number in np.flatnonzero(is_tiny & (figures["volatility"] > 0)):
        name = table.rows[int(number)].at(table.key_place)
        reading.note(
            f'"{name}" has almost no return or volatility. Check that its unit is the same'
        )
    if "fee" in places and titles.is_after_fees(table.heading(places["expected_return"])):
        reading.note("by their title its returns are after fees, yet its fees are taken off too")
    return figures


def _numbers(table: Table, place: int, role: str, reading: Reading) -> Array:
    cells = table.cells(place)
    numbers = table.sheet.numbers(cells)
    has_signs = any("%" in cell for cell in cells)
    for row, cell, number in zip(table.rows, cells, numbers, strict=True):
        name = row.at(table.key_place)
        what = f'line {row.line}: the {_WORDS[role]} of "{name}"'
        if number is None and (role in NEEDED or cell not in BLANKS):
            fault = f'is "{cell}", which is no number' if cell else "is missing"
            asked = spell([*table.source.leave_out, name])
            raise reading.refusal(f"{what} {fault}. Fill it in, or set leave_out = {asked}.")
        if number and has_signs and "%" not in cell:
            raise reading.refusal(f"{what} has no % sign, as others have. Write them alike.")
    return np.array(numbers, float)


def _units(
    table: Table,
    places: Mapping[str, int],
    numbers: Mapping[str, Array],
    stated: Unit | None,
    reading: Reading,
) -> dict[str, str]:
    """Settle each column's unit. Those that do not show theirs share one, told by their size."""
    said = {}
    for role, place in places.items():
        title = table.heading(place)
        # Fees are often in basis points where all else is in per cent.
        has_own_unit = role == "fee" and unit_in(title, reading)
        said[role] = unit_of(table.cells(place), title, None if has_own_unit else stated, reading)
    bare = [role for role in places if not said[role] and np.nan_to_num(numbers[role]).any()]
    by_size = {_unit_by_size(numbers[role], role) for role in bare if role != "fee"}
    if bare == ["fee"] and _is_plain(table.cells(places["expected_return"])):
        by_size = {said["expected_return"]}
    shared = by_size.pop() if len(by_size) == 1 else None
    if bare and not shared:
        columns = in_a_sentence([f'"{table.name(places[role])}"' for role in bare])
        refusal = reading.refusal(
            f"the unit of {columns} is not clear from the figures. Put it in each title, as in "
            '"Fee (%)", or write all alike and set unit to "fraction", "percent" or "basis-points".'
        )
        raise UnsaidError(str(refusal), "unit", "percent")
    return {role: said[role] or shared or "fraction" for role in places}


def _is_plain(cells: Sequence[str]) -> bool:
    """Tell whether cells are bare numbers, with neither a % sign nor that format."""
    return not any(isinstance(cell, PercentFormat) or "%" in cell for cell in cells)


def _unit_by_size(numbers: Array, role: str) -> str | None:
    highest = np.nanmax(np.abs(numbers))
    if highest < (1 if role == "volatility" else 0.3):
        return "fraction"
    return "percent" if 1.5 <= highest <= 100 else None


def _check_size(
    table: Table, place: int, role: str, figures: Array, unit: str, reading: Reading
) -> None:
    """Object to figures of no likely size, which a wrong unit would give."""
    low, high = _POSSIBLE[role]
    for row, figure in zip(table.rows, figures, strict=True):
        said = f'line {row.line}: the {_WORDS[role]} of "{row.at(table.key_place)}" is {figure:.2%}'
        if figure <= -1 or (role == "volatility" and figure < 0):
            raise reading.refusal(f"{said}, which is impossible. Correct it, or check unit.")
        if figure < low or figure > high:
            mend = 'Set unit = "percent" if it is in per cent' if unit == "fraction" else "Check it"
            if role == "fee" and unit == "percent":
                mend = 'If fees are in basis points, title them "Fee (bp)"'
            reading.absurd(said, mend)
        elif figure > high / 2:
            reading.note(f"{said}, which is unusual")
    highest = np.nan_to_num(np.abs(figures)).max()
    said = f'no figure under "{table.name(place)}" is above {highest:.4%}'
    if role != "fee" and unit != "fraction" and 0 < highest < _LEAST_LIKELY:
        reading.absurd(said, 'Set unit = "fraction" if 0.07 means 7%')
    elif role == "fee" and 0 < highest < 0.0003:
        reading.note(f"{said}, which is unusual. Check its unit")
