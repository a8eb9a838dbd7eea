"""The words by which columns and rows are known, in English, Danish, Dutch and German."""

import functools
import re
from typing import Literal, TypeAlias

Sex: TypeAlias = Literal["women", "men"]
SEXES: tuple[Sex, ...] = ("women", "men")

_SEX_WORDS: dict[Sex, str] = {
    "women": "wom[ae]n|females?|kvinder?|vrouw(?:en)?|weiblich|frau(?:en)?",
    "men": "m[ae]n|males?|mænd|maend|mand|mannen|m(?:ä|ae)nnlich|m(?:ä|ae)nner|mann",
}
_SEX_LETTERS: dict[str, Sex] = {"f": "women", "w": "women", "k": "women", "v": "women", "m": "men"}
TOTAL = re.compile(
    r"\b(tot|totals?|sum|i alt|all ages|both( sexes)?|totaal|insgesamt|zusammen|gesamt|summe)\b",
    re.IGNORECASE,
)
TITLES = {
    "age": r"((exact|attained|completed|vollendetes) )?(age|alder|alter|leeftijd)"
    r"( (in )?(years|år|jahren|jaren))?( x)?( (last|nearest) birthday)?|x|altersjahre?",
    "year": r"(calendar )?year|tid|år|time( period)?|period(en)?|jahre?|jaar|zeit(raum)?",
    "born": r"year of birth|birth ?year|yob|born|cohort|fødselsår|geburtsjahr(gang)?|geboortejaar",
    "birth_date": r"date of birth|birth ?(date|day)|d\.?o\.?b\.?|born( on)?|fødselsda(to|g)"
    r"|geburts(datum|tag)|geboortedatum",
    "sex": r"sex|gender|køn|koen|geschlecht|geslacht",
    "date": r"((payment|pay|value|due|observation) )?date|dato|datum|time period",
}
"""The patterns of titles, by role. Each must match a whole title, less its brackets."""

_AGE = re.compile(
    r"(?:y|≤ ?|<= ?)?([0-9]{1,3})(?:[.,]0+)?[ -]*(?:years?|yrs?|år|jahre?|jährige|jaar)?"
    r"( ?\+| (?:and|or) (?:over|older|above)| og derover| und (?:mehr|älter)| (?:of|en) ouder)?"
)
_INFANTS = re.compile(r"(under|unter|<|less than) ?1( (year|år|jahr))?|y_lt1")
_YEAR = re.compile(r"([12]\d{3})(?:[.,]0+|-?[qk][1-4]|m\d\d|\+|jj00|[-/–](\d\d|[12]\d{3}))?")


def plain_title(title: str) -> str:
    """Put a title in lower case with single spaces, for comparing."""
    return " ".join(title.casefold().split())


def bare_title(title: str) -> str:
    """Strip a title of what is in brackets, a closing colon, and underscores."""
    return plain_title(re.sub(r"[(\[].*|[:*]+$", "", title.strip()).replace("_", " "))


def class_key(title: str) -> str:
    """Give the name of an asset class as a key: "U.S. Large Cap" is us_large_cap."""
    return "_".join(re.findall(r"[^\W_]+", title.casefold().replace(".", "")))


def has_words(title: str, words: str) -> bool:
    """Tell whether a title contains these whole words."""
    return bool(
        words and re.search(rf"(?<![^\W_]){re.escape(words)}(?![^\W_])", plain_title(title))
    )


@functools.lru_cache(maxsize=256)
def sex_named(text: str) -> Sex | None:
    """Give the sex that a whole label names, such as "Male" or "F"."""
    label = plain_title(text)
    by_word = (sex for sex in SEXES if re.fullmatch(_SEX_WORDS[sex], label))
    return _SEX_LETTERS.get(label) or next(by_word, None)


def sex_within(text: str) -> Sex | None:
    """Give the sex that a word in a title names, as in "Pension, women". `None` for both."""
    words = re.findall(r"[^\W\d_]+", text.casefold())
    named = {sex for word in words if len(word) > 1 and (sex := sex_named(word))}
    return named.pop() if len(named) == 1 else sex_named(text)


def without_sex(title: str) -> str:
    """Strip a title of the words that name a sex."""
    words = re.sub(
        rf"\b({'|'.join(_SEX_WORDS.values())})\b", "", title.casefold().replace("_", " ")
    )
    return "" if sex_named(title) else plain_title(words).strip(" ,-:")


@functools.lru_cache(maxsize=1024)
def age_of(text: str) -> int | None:
    """Read an age from "64", "64 years", "110+" and the like."""
    label = plain_title(text)
    match = _AGE.fullmatch(label)
    if match:
        return int(match[1])
    return 0 if _INFANTS.fullmatch(label) else None


def is_age_group(text: str) -> bool:
    """Whether an age stands for all above it, or all below."""
    match = _AGE.fullmatch(plain_title(text))
    return bool(match and (match[2] or text.startswith(("≤", "<="))))


@functools.lru_cache(maxsize=1024)
def year_of(text: str) -> int | None:
    """Read a year from "2021" or "2021Q2". A span such as "2020-2022" gives its middle year."""
    match = _YEAR.fullmatch(text.lower())
    if not match:
        return None
    first = int(match[1])
    span = (int(match[2]) - first) % 100 if match[2] else 0
    return first + span // 2 if span < 10 else first


def group_label(text: str) -> str:
    """Give the form in which a group's name in a file is matched with one in a scenario."""
    return " ".join(text.casefold().split()).removesuffix(".0")
