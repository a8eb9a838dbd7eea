"""The words in which a part of a fund is spoken of, in reports and in the stepper."""

import re
import types
from collections.abc import Iterable, Mapping

import attrs

from fundsim.core.formatting import money
from fundsim.errors import InputError, suggest

SERIES = ("funding_ratio", "real_pension", "bonus", "first_pension", "interest_rate", "bad_states")
"""The charts that a part can put first."""

WITHOUT_A_BONUS = types.MappingProxyType(
    {"bonus": "increase", "reserve": "pension liability", "guarantees": "pensions"}
)
"""The terms of an ordinary fund, which has no bonus, and does not speak of guarantees."""

_OWN_PHRASES = (r'"[^"]*"', r"`[^`]*`", "solidarity reserve", r"\w+(?:[._]\w+)+", r"\[[^\]]*\]")
"""Names, keys and phrases that keep their words in every fund."""


def _copied(table: Mapping[str, str]) -> dict[str, str]:
    return dict(table)


@attrs.frozen(kw_only=True)
class Words:
    """How a rule, a product or an agent is spoken of. A class gives this as its `words`.

    A fund's words are those of all its parts together. Every field is optional.

    Parameters
    ----------
    about : str
        What it does, in a sentence or two that a board can read.
    terms : dict
        The fund's own noun for each of fundsim's, such as `{"bonus": "increase"}`. It replaces that
        noun wherever the fund is described.
    figures : tuple of str
        The metrics that come first.
    charts : tuple of str
        The charts that come first: "funding_ratio", "real_pension", "bonus", "first_pension",
        "interest_rate" or "bad_states".
    reward, risk : str
        The metrics by which a study weighs its variants. More of the first is better, and less of
        the second.
    causes : dict
        By the name of an action: why it happens, as a sentence. The stepper gives that as the
        answer to "Why?".
    currency : str
        That of all amounts. A fund takes it from `fund.currency`.

    Examples
    --------
    >>> words = fundsim.Words(about="Pensions rise by 1% a year.", terms={"bonus": "increase"})
    >>> words.say("There is a bonus.")
    'There is an increase.'
    """

    about: str = ""
    terms: Mapping[str, str] = attrs.field(factory=dict, converter=_copied)
    figures: tuple[str, ...] = attrs.field(default=(), converter=tuple[str, ...])
    charts: tuple[str, ...] = attrs.field(default=(), converter=tuple[str, ...])
    reward: str = ""
    risk: str = ""
    causes: Mapping[str, str] = attrs.field(factory=dict, converter=_copied)
    currency: str = ""

    def __attrs_post_init__(self) -> None:
        for name in self.charts:
            if name not in SERIES:
                raise InputError(f'There is no chart "{name}". {suggest(name, SERIES)}')

    @classmethod
    def joined(cls, parts: Iterable["Words"]) -> "Words":
        """Join the words of some `parts`. Where two disagree, the earlier one's hold."""
        every = list(parts)
        return cls(
            about=" ".join(dict.fromkeys(each.about for each in every if each.about)),
            terms={key: term for each in reversed(every) for key, term in each.terms.items()},
            figures=tuple(dict.fromkeys(name for each in every for name in each.figures)),
            charts=tuple(dict.fromkeys(name for each in every for name in each.charts)),
            reward=next((each.reward for each in every if each.reward), ""),
            risk=next((each.risk for each in every if each.risk), ""),
            causes={key: text for each in reversed(every) for key, text in each.causes.items()},
            currency=next((each.currency for each in every if each.currency), ""),
        )

    def say(self, text: str, names: Iterable[str] = ()) -> str:
        """Put a `text` into the fund's own terms. Some `names`, and all that is quoted, stay."""
        if not self.terms:
            return text
        kept = [*map(re.escape, sorted(filter(None, names), key=len, reverse=True)), *_OWN_PHRASES]
        nouns = "|".join(map(re.escape, self.terms))
        pattern = rf"{'|'.join(kept)}|\b(?P<article>an? )?(?P<noun>{nouns})(?P<plural>e?s)?\b"
        return re.sub(pattern, self._own_term, text, flags=re.IGNORECASE)

    def _own_term(self, found: re.Match[str]) -> str:
        if not found["noun"]:
            return found[0]
        term = {key.lower(): own for key, own in self.terms.items()}[found["noun"].lower()]
        if found["plural"]:
            term = f"{term[:-1]}ies" if term.endswith("y") else f"{term}s"
        if found["article"]:
            term = f"{'an' if term[0] in 'aeiou' else 'a'} {term}"
        return term[0].upper() + term[1:] if found[0][0].isupper() else term

    def money(self, amount: float) -> str:
        """Write an `amount` with its currency, such as "EUR 1.25bn"."""
        sign = "-" if money(amount).startswith("-") else ""
        return f"{sign}{self.currency} {money(abs(amount))}" if self.currency else money(amount)
