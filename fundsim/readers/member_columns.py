"""What each column of a table of members holds: heads, pensions or contributions, and whose."""

import re
from typing import NamedTuple

from fundsim.readers.labels import (
    SEXES,
    TOTAL,
    Sex,
    bare_title,
    plain_title,
    sex_within,
    without_sex,
)
from fundsim.readers.reading import Reading
from fundsim.readers.table import Table

AMOUNTS = ("pension", "contribution")
_FIGURES = ("count", *AMOUNTS, *(f"total_{amount}" for amount in AMOUNTS))
ROLES = (
    *("age", "born", "birth_date", "sex", "year", *_FIGURES, *SEXES),
    *(f"{figure}_{sex}" for figure in _FIGURES[1:] for sex in SEXES),
)

_ABOUT = (
    r"(?:(?:average|avg\.?|mean|annual|yearly|monthly|weekly|total|accrued|earned|current|gross"
    r"|årlig|månedlig|optjent|samlet|opgebouwd|jährliche[r]?|monatliche[r]?) )*"
)
_AFTER = (
    r"(?: (?:amount|total|sum|p\.? ?a\.?|pm|eur|dkk|gbp|usd"
    r"|(?:per|pr\.?|a) (?:year|annum|month|week|member|head|år|måned)))*"
)
_TITLES = {
    "count": r"(head ?)?count|(number|no\.?)( of (members|lives|persons|people))?|members|lives"
    r"|persons|population|indhold|antal|aantal|anzahl|total|obs value|n",
    "pension": _ABOUT
    + r"(pensions?|benefits?|(ouderdoms)?pensioen|(jahres|monats|alters)?rente)"
    + _AFTER,
    "contribution": _ABOUT + r"(contributions?|bidrag|premie|(jahres|monats)?beitrag)" + _AFTER,
}
_COUNTS_OF_PERSONS = r"(head ?)?count|antal|aantal|anzahl|lives"
_OF_RIGHTS = r"pensi|benefit|annuit|rente|contrib|bidrag|beitrag|premie"
_NO_AMOUNT = r"\b(age|alder|alter|leeftijd|date|year|id|no|nr|number|type|code|rate|scheme|plan)\b"
_IDENTIFIER = r".*\b(id|no|nr|ref|number|nummer|code|cpr|ssn|bsn|zip|postcode|phone|age)\b.*"
_SCALES = {
    r"month|\bpm\b|måned|maand|monat": 12,
    r"week": 52,
    r"thousand|tusind|tausend|duizend|\b1[ ,.]?000\b|['’(]000": 1000,
}


class Figure(NamedTuple):
    """A column of figures."""

    place: int
    role: str
    """One of "count", "pension" and "contribution"."""
    sex: Sex | None
    is_total: bool
    """Whether it is for all the members of its row together."""
    scale: float
    """What makes it heads, or money a year."""


def figures_of(table: Table, labels: list[int | None], reading: Reading) -> list[Figure]:
    """Each column of numbers has a role, or is left out by name. `labels` are not figures."""
    stated = [
        Figure(place, *_meaning(role), _scale(table, place))
        for role in ROLES[5:]
        for place in table.stated(role)
    ]
    places = [p for p in table.columns if p not in (*labels, *(each.place for each in stated))]
    places = [place for place in places if not reading.is_left_out(table.name(place))]
    given = {(each.role, each.sex) for each in stated}
    titled = [each for place in places if (each := figure_titled(table, place))]
    figures = stated + [each for each in titled if (each.role, each.sex) not in given]
    unknown = [place for place in places if place not in {each.place for each in titled}]
    if not figures and len(unknown) == 1 and not table.key.is_personal:
        place = unknown.pop()
        figures = [Figure(place, "count", None, False, _scale(table, place))]
    has_pension = any(each.role == "pension" for each in figures)
    for place in unknown:
        title = plain_title(table.name(place)).replace("_", " ")
        is_right = re.search(_OF_RIGHTS, title) and not re.search(_NO_AMOUNT, title)
        is_harmless = not is_right and (has_pension or re.fullmatch(_IDENTIFIER, title))
        if not (table.key.is_personal and is_harmless):
            reading.drop(
                table.name(place),
                f'the column "{table.name(place)}" has numbers that are not understood',
                "Say whether they are a count, pension, contribution, total_pension or "
                f'total_contribution, as in columns.pension = "{table.sheet.letters(place)}"',
            )
    _check_each_once(table, [each for each in figures if each not in stated], reading)
    return figures


def _meaning(role: str) -> tuple[str, Sex | None, bool]:
    figure = without_sex(role).removeprefix("total ") or "count"
    return figure, sex_within(role), role.startswith("total")


def figure_titled(table: Table, place: int) -> Figure | None:
    heading, title = table.heading(place), table.header.at(place)
    for text in (title, table.words(place), heading):
        sex = sex_within(title) or sex_within(heading)
        words = bare_title(without_sex(text))
        for role, pattern in _TITLES.items():
            if role == "count" and table.key.is_personal:
                pattern = _COUNTS_OF_PERSONS
            if re.fullmatch(pattern, words):
                is_total = role != "count" and bool(TOTAL.search(text) or "samlet" in words)
                return Figure(place, role, sex, is_total, _scale(table, place))
    is_sex_alone = sex and not bare_title(without_sex(title))
    return Figure(place, "count", sex, False, _scale(table, place)) if is_sex_alone else None


def _scale(table: Table, place: int) -> float:
    title, scale = table.words(place).lower(), 1.0
    for pattern, factor in _SCALES.items():
        scale *= factor if re.search(pattern, title) else 1
    return scale


def _check_each_once(table: Table, figures: list[Figure], reading: Reading) -> None:
    seen: dict[tuple[str, Sex | None], Figure] = {}
    for figure in figures:
        if (other := seen.setdefault((figure.role, figure.sex), figure)) is not figure:
            one, two = (table.sheet.letters(each.place) for each in (other, figure))
            raise reading.refusal(
                f'both "{table.name(other.place)}" and "{table.name(figure.place)}" could be the '
                f'{figure.role}. Set columns = {{ {figure.role} = "{one}" }}, or '
                f'["{one}", "{two}"] to add them up.'
            )
