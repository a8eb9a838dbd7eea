"""What each column of a table of members holds: heads, pensions, contributions, pay or status."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fundsim.core import limits
from fundsim.data.labels import (
    SEXES,
    TOTAL,
    Sex,
    bare_title,
    group_label,
    plain_title,
    sex_within,
    without_sex,
)
from fundsim.data.reading import Reading
from fundsim.data.table import Table, lines_named
from fundsim.data.titles import is_figure, multiple_in

AMOUNTS = ("pension", "contribution", "pay")
_FIGURES = ("count", *AMOUNTS, *(f"total_{amount}" for amount in AMOUNTS))
ROLES = (
    *("age", "born", "birth_date", "sex", "year", *_FIGURES, *SEXES),
    *(f"{figure}_{sex}" for figure in _FIGURES[1:] for sex in SEXES),
)

_ABOUT = (
    r"(?:(?:average|avg\.?|mean|annual|yearly|monthly|weekly|total|accrued|earned|current|gross"
    r"|quarterly|årlig[te]?|månedlig[te]?|gennemsnitlig[te]?|optjente?|samle(?:t|de)|opgebouwde?"
    r"|jaarlijkse?|maandelijkse?|gemiddelde?|(?:jähr|monat|durchschnitt)liche[rs]?) )*"
)
_AFTER = (
    r"(?: (?:amount|total|sum|p\.? ?a\.?|pm|eur|dkk|gbp|usd"
    r"|(?:per|pr\.?|a) (?:year|annum|quarter|month|week|member|head|år|måned)))*"
)
_TITLES = {
    "count": r"(head ?)?count|(number|no\.?)( of (members|lives|persons|people))?|members|lives"
    r"|persons|population|indhold|antal|aantal|anzahl|total|obs value|n",
    "pension": _ABOUT
    + r"((års|måneds)?pensions?|benefits?|(ouderdoms|jaar)?pensioen|(jahres|monats|alters)?rente)"
    + _AFTER,
    "contribution": _ABOUT
    + r"(contributions?|(års|måneds|pensions)?bidrag|(jaar)?premie|(jahres|monats)?beitrag)"
    + _AFTER,
    "pay": _ABOUT
    + r"((pensionable|basic|base|pensionsgivende|pensioengevend) )?(pay|payroll|salary|salaries"
    r"|earnings|wages?|compensation|(års|måneds)?løn|(jahres|monats)?gehalt"
    r"|(jaar|maand)?(salaris|loon))" + _AFTER,
}
_COUNTS_OF_PERSONS = r"(head ?)?count|antal|aantal|anzahl|lives"
_OF_RIGHTS = r"pensi|benefit|annuit|rente|contrib|bidrag|beitrag|premie"
_OF_ALL = re.compile(r"\b(samle(t|de)|payroll)\b")
_NO_AMOUNT = r"\b(age|alder|alter|leeftijd|date|year|id|no|nr|number|type|code|rate|scheme|plan)\b"
_IDENTIFIER = r".*\b(id|no|nr|ref|number|nummer|code|cpr|ssn|bsn|zip|postcode|phone|age)\b.*"
_TIMES_A_YEAR = {
    r"month|\bpm\b|måned|maand|monat": 12,
    r"week": 52,
    r"quarterly|(per|a|pr\.?) (quarter|kvartal|quartal|kwartaal)": 4,
}
_NOTHING = ("", "-", "n/a")


class Figure(NamedTuple):
    """A column of figures."""

    place: int
    role: str
    """What the column holds: "count", "pension", "contribution" or "pay"."""
    sex: Sex | None
    is_total: bool
    """Whether it is for all the members of its row together."""
    scale: float
    """What makes it heads, or money a year."""


def figures_of(
    table: Table, labels: list[int | None], reading: Reading, wants_pay: bool
) -> list[Figure]:
    """Give each column of numbers a role, or leave it out by name. `labels` are not figures."""
    stated = [
        Figure(place, *_meaning(role), _scale(table, place, _meaning(role)[0]))
        for role in ROLES[5:]
        for place in table.stated(role)
    ]
    taken = {table.key_place, *labels, *(each.place for each in stated)}
    places = [place for place in _places_of_figures(table) if place not in taken]
    places = [place for place in places if not reading.is_left_out(table.name(place))]
    given = {(each.role, each.sex) for each in stated}
    titled = [each for place in places if (each := figure_titled(table, place))]
    figures = stated + [each for each in titled if (each.role, each.sex) not in given]
    for unwanted in (each for each in figures[len(stated) :] if each.role == "pay"):
        if not wants_pay:
            reading.note(
                f'"{table.name(unwanted.place)}" is not read, since the scenario has no use for '
                "pay. members.contribution_share would make contributions follow it"
            )
    figures = [each for each in figures if wants_pay or each in stated or each.role != "pay"]
    unknown = [place for place in places if place not in {each.place for each in titled}]
    if not figures and len(unknown) == 1 and not table.key.is_personal:
        place = unknown.pop()
        figures = [Figure(place, "count", None, False, _scale(table, place, "count"))]
    has_pension = any(each.role == "pension" for each in figures)
    for place in unknown:
        title = plain_title(table.name(place)).replace("_", " ")
        is_right = re.search(_OF_RIGHTS, title) and not re.search(_NO_AMOUNT, title)
        is_harmless = not is_right and (has_pension or re.fullmatch(_IDENTIFIER, title))
        if not (table.key.is_personal and is_harmless):
            reading.drop(
                table.name(place),
                f'the column "{table.name(place)}" has numbers that are not understood',
                f'Set columns.ROLE = "{table.sheet.letters(place)}", where ROLE is count, pension, '
                "contribution or pay, with total_ before an amount that is for a whole row",
            )
    _check_each_once(table, [each for each in figures if each not in stated], reading)
    for figure in figures:
        if all(is_nothing(row.at(figure.place)) for row in table.rows):
            _refuse_blank(table, figure, figure in stated, reading)
    above = multiple_in(table.preamble)
    if above > 1 and all(multiple_in(table.words(each.place)) == 1 for each in figures):
        reading.note(
            f"a line above the table speaks of units of {above:,}, but no column's title does, so "
            "its figures are taken as they stand"
        )
    return figures


def _places_of_figures(table: Table) -> list[int]:
    """Give the columns that have numbers, and those whose titles promise an amount."""
    return [
        place
        for place in table.places
        if place in table.columns or _promises_an_amount(table, place)
    ]


def _promises_an_amount(table: Table, place: int) -> bool:
    figure = figure_titled(table, place) if table.header.at(place) else None
    if figure is None or figure.role == "count":
        return False
    # Under "Benefit" there can also be words, such as "Old age".
    cells = set(table.cells(place))
    return any(map(is_figure, cells)) or all(map(is_nothing, cells))


def is_nothing(cell: str) -> bool:
    """Tell whether a cell is blank, or says that it has no figure."""
    return cell.lower() in _NOTHING


def _refuse_blank(table: Table, figure: Figure, is_stated: bool, reading: Reading) -> None:
    """Refuse an empty column, for which the scenario's own figures would silently stand in."""
    title = table.name(figure.place)
    mend = f"Fill it in, with 0 where there is no {figure.role}"
    if is_stated:
        raise reading.refusal(f'the column "{title}" is blank. {mend}, or name another.')
    reading.drop(title, f'the column "{title}" is blank', mend)


def _meaning(role: str) -> tuple[str, Sex | None, bool]:
    figure = without_sex(role).removeprefix("total ") or "count"
    return figure, sex_within(role), role.startswith("total")


def figure_titled(table: Table, place: int) -> Figure | None:
    """Give what a column holds by its titles alone, if they say."""
    heading = table.heading(place)
    title = table.header.at(place)
    for text in (title, table.words(place), heading):
        sex = sex_within(title) or sex_within(heading)
        words = bare_title(without_sex(text))
        for role, pattern in _TITLES.items():
            if role == "count" and table.key.is_personal:
                pattern = _COUNTS_OF_PERSONS
            if re.fullmatch(pattern, words):
                is_total = role != "count" and bool(TOTAL.search(text) or _OF_ALL.search(words))
                return Figure(place, role, sex, is_total, _scale(table, place, role))
    if sex and not bare_title(without_sex(title)):  # a sex alone titles its count
        return Figure(place, "count", sex, False, _scale(table, place, "count"))
    return None


def _scale(table: Table, place: int, role: str) -> float:
    title = table.words(place).lower()
    scale = float(multiple_in(title))
    for pattern, factor in _TIMES_A_YEAR.items():
        if role != "count" and re.search(pattern, title):
            scale *= factor
    return scale


def _check_each_once(table: Table, figures: list[Figure], reading: Reading) -> None:
    seen: dict[tuple[str, Sex | None], Figure] = {}
    for figure in figures:
        other = seen.setdefault((figure.role, figure.sex), figure)
        if other is not figure:
            one, two = (table.sheet.letters(each.place) for each in (other, figure))
            role = _role_of(other)
            both = f', or ["{one}", "{two}"] to add them up' if role == _role_of(figure) else ""
            raise reading.refusal(
                f'both "{table.name(other.place)}" and "{table.name(figure.place)}" could be the '
                f'{figure.role}. Set columns = {{ {role} = "{one}" }}{both}.'
            )


def _role_of(figure: Figure) -> str:
    """Give the role under `columns` that reads a column as its title says."""
    if figure.role == "count":
        return figure.sex or "count"
    role = f"total_{figure.role}" if figure.is_total else figure.role
    return f"{role}_{figure.sex}" if figure.sex else role


STATUSES = {
    "active": r"actives?|contributing|in service|aktive?|actief|actieve|deelnemer",
    "deferred": r"deferreds?|leaver|preserved|paid.up|vested|hvilende|slaper|gewezen deelnemer",
    "retired": r"retired|retirees?|pensioners?|in payment|pensionist|gepensioneerde?|rentner",
}
ACTIVE, DEFERRED, RETIRED = range(3)
UNKNOWN = -1
_TITLE = r"(member(ship)? )?status|tilstand"


def _code(label: str) -> int:
    fits = (re.fullmatch(words, label.strip(), re.IGNORECASE) for words in STATUSES.values())
    return next((code for code, fit in enumerate(fits) if fit), UNKNOWN)


def status_place(table: Table) -> int | None:
    """Find the column of statuses. One that is merely titled so must have a known status."""
    place = table.place("status", _TITLE)
    if place is None or table.stated("status"):
        return place
    return place if {*map(_code, set(table.cells(place)))} - {UNKNOWN} else None


def statuses_in(table: Table, place: int, reading: Reading) -> NDArray[np.int64]:
    """Give each row's status as a code, and account for those that are not understood."""
    cells = table.cells(place)
    codes = {label: _code(label) for label in set(cells)}
    statuses = np.array(list(map(codes.__getitem__, cells)), np.int64)
    unknown = np.flatnonzero(statuses == UNKNOWN)
    if len(unknown):
        lines = lines_named([table.rows[number].line for number in unknown.tolist()])
        label = "" if table.key.is_personal else f', such as "{cells[unknown[0]]}"'
        problem = f"it has a status that is not understood{label} ({lines})"
        reading.drop("unknown status", problem, "Write active, deferred or retired")
    return statuses


_GROUP_TITLE = r"((member|income|pay|risk) )?(group|class|category|profile)|(indkomst)?gruppe|groep"


def group_place(table: Table, groups: Sequence[str], reading: Reading) -> int | None:
    """Find the column of groups. It is looked for only if the scenario has groups."""
    if not groups:
        if table.stated("group"):
            raise reading.refusal("columns.group is set, but [members.groups] has no groups.")
        return None
    place = table.place("group", _GROUP_TITLE)
    if place is None:
        reading.note(
            "it has no column of groups, so each age is divided by the groups' shares. If it has "
            'one, set columns = { group = "?" }'
        )
    return place


def labels_of_groups(table: Table) -> tuple[str, ...]:
    """Give the labels in a column of groups, for a file that is read without a scenario."""
    place = table.place("group", _GROUP_TITLE)
    labels = () if place is None else tuple(dict.fromkeys(filter(None, table.cells(place))))
    return labels if len(labels) <= limits.GROUPS else ()


def groups_in(
    table: Table, place: int, groups: Sequence[str], reading: Reading
) -> NDArray[np.int64]:
    """Give each row's group as a place among `groups`, and account for those that are unknown."""
    cells = table.cells(place)
    known = {group_label(name): code for code, name in enumerate(groups)}
    codes = {label: known.get(group_label(label), UNKNOWN) for label in set(cells)}
    found = np.array(list(map(codes.__getitem__, cells)), np.int64)
    unknown = np.flatnonzero(found == UNKNOWN)
    if len(unknown):
        lines = lines_named([table.rows[number].line for number in unknown.tolist()])
        label = "" if table.key.is_personal else f', such as "{cells[unknown[0]]}"'
        problem = f'"{table.name(place)}" has a group that the scenario lacks{label} ({lines})'
        mend = f"Write one of {', '.join(groups)}, or add the group to [members.groups]"
        reading.drop("unknown group", problem, mend)
    return found
