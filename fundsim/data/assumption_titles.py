"""What the titles in a table of capital market assumptions say of their columns."""

import re
from typing import Literal, TypeAlias

from fundsim.data.labels import bare_title, class_key

Basis: TypeAlias = Literal["arithmetic", "compound"]

NAME_TITLES = (
    r"((sub.?)?asset[ -]?)?class(es)?( name)?|assets?( name)?|name|navn|naam"
    r"|aktivklasse|anlageklasse|beleggingscategorie"
)
_LONGEST = 120  # characters of a title. More are a remark
_BASES: dict[Basis, str] = {
    "arithmetic": r"arith\w*|aritm\w*|rekenkundig\w*",
    "compound": r"compo?und\w*|geo|geom\w*|cagr|meetkundig\w*",
}
_RETURN = "|".join([r"returns?|ret|mean|mu|μ|\w*afkast|\w*rendite|rendement", *_BASES.values()])
_VOLATILITY = (
    r"vol|vols|vola|volatili\w+|st(d|andard)? ?dev\w*|std|sd|sigma|σ|standardafvigelse"
    r"|standardabweichung|standaard(deviatie|afwijking)"
    r"|^((expected|annual\w*) )?(risk|risiko|risico)( pct| percent| \d+)?$"
)
_FEE = r"fees?|costs?|expenses?|ter|ocf|omkostninger|gebyr|kosten|gebühr(en)?"
_CORRELATION = r"corr|[ck]orrel[a-z]*"
_ANOTHER_FIGURE = (
    r"lower|upper|\w*quartile|percentile|uncertainty|historic\w*|reali[sz]ed|past|performance"
    r"|contribution|weight\w*|allocation|ratio|duration"
)
_NOT_TOTAL_AND_NOMINAL = r"real(?! (estate|assets))|excess|premium|(above|over) (cash|inflation)"
_LATER = r"later|thereafter|subsequent\w*|beyond|after (years? )?\d+"
_SPAN = re.compile(r"(?<![\d.])(\d\d?) ?(?:[-–_]|to) ?(\d\d?)(?!\d)|(?<!\d)(\d\d?) ?\+")
_INFLATION = re.compile(r"([^_]+_){0,3}(inflation|inflatie|cpi|hicp|rpi)(_rate|_index)?")
_FOLLOWS_INFLATION = r"bonds?|gilts?|linked|linkers?|swaps?|tips|hedged?|protected|plus"


def _says(title: str, pattern: str) -> bool:
    words = " ".join(re.findall(r"[^\W\d_]+|\d+", title.casefold()))
    return bool(re.search(rf"(?<!\w)({pattern})(?!\w)", words))


def role_of(title: str) -> str | None:
    """Give the role that a title names. It is "other" for a figure such as a quartile."""
    if len(title) > _LONGEST:
        return None
    if _says(title, _CORRELATION):
        return "correlation"
    if _says(title, _ANOTHER_FIGURE):
        return "other"
    if _says(title, _VOLATILITY) or _says(bare_title(title), _VOLATILITY):
        return "volatility"
    if _says(title, _RETURN):
        return "later_return" if is_later(title) else "expected_return"
    return "fee" if _says(title, _FEE) else None


def is_name_title(title: str) -> bool:
    """Tell whether a title heads the names of the classes."""
    return bool(re.fullmatch(NAME_TITLES, bare_title(title)))


def basis_in(text: str) -> Basis | None:
    """Give the basis that a text names, unless it names both."""
    named = [basis for basis, pattern in _BASES.items() if _says(text, pattern)]
    return named[0] if len(named) == 1 else None


def is_later(title: str) -> bool:
    """Tell whether a title is for the years after the horizon, as "Years 11-30" is."""
    span = _SPAN.search(title)
    first = int(span[1] or span[3]) if span else 1
    # "11-30" and "11+" follow a horizon, but "10-15 years" is one.
    return _says(title, _LATER) or (first > 1 and first % 5 == 1)


def horizons_in(title: str) -> range:
    """Give the horizons in years that a title allows. They are none if it names none."""
    span = _SPAN.search(title)
    if span and span[1]:
        first = int(span[1])
        last = int(span[2])
        if is_later(title):
            return range(first - 1, first)
        return range(first if first > 1 else last, last + 1)
    if span:
        years = int(span[3]) - 1 if is_later(title) else int(span[3])
        return range(years, years + 1)
    in_years = re.search(r"(?<![\d.])(\d\d?)[ _-]?(y|yrs?|years?|år|jahre?|jaar)\b", title.lower())
    named = in_years or re.search(r"(?:^|[ _])([3-9]|[1-5]\d)$", bare_title(title))
    return range(int(named[1]), int(named[1]) + 1) if named else range(0)


def edition_in(title: str) -> int | None:
    """Give the year of publication that a title names. Two years are a period, not an edition."""
    years = re.findall(r"(?<!\d)20\d\d(?:[-–/]\d+)?(?!\d)", title)
    return int(years[0]) if len(years) == 1 and years[0].isdecimal() else None


def is_total_and_nominal(title: str) -> bool:
    """Tell whether nothing in a title says that its returns are real, or above cash."""
    return not _says(title, _NOT_TOTAL_AND_NOMINAL)


def is_after_fees(title: str) -> bool:
    return _says(title, "net|after (fees|costs)")


def correlated_class(title: str) -> str:
    """Give the key of the class above a column, as in "Equity" or "Correlation with equity"."""
    return re.sub(rf"^({_CORRELATION})_((with|to|vs)_)?|_({_CORRELATION})$", "", class_key(title))


def is_inflation(key: str) -> bool:
    """Tell the row for inflation itself from those of the assets that follow it."""
    return bool(_INFLATION.fullmatch(key)) and not _says(key, _FOLLOWS_INFLATION)
