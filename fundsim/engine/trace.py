"""What happened in each event of a replayed path, in the words of the code that did it."""

import datetime
import math
import string
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from fundsim.assets import ByClass
from fundsim.core.arrays import Amount, first
from fundsim.core.words import Words
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.balance_sheet import BalanceSheet, HeldClass
from fundsim.engine.causes import CAUSES

Sentence: TypeAlias = tuple[str, tuple[object, ...]]
"""A template and its values. They are put together only if someone reads them."""

_NO_WORDS = Words()
_SHARES = ("funding_ratio", "hedged_share", "bearable_share")
_RATES = ("shortfall", "volatility", "bonus", "default_chance")


class Posting(NamedTuple):
    """One entry in the ledger of a replayed path.

    Attributes
    ----------
    debit, credit : str
        The titles of the two accounts. A debit raises an asset, and a credit a liability.
    amount : float
        It is always positive.
    cause : str
        Why it was made, such as "bonus" or "tax".
    """

    debit: str
    credit: str
    amount: float
    cause: str

    @property
    def is_agents_adjustment(self) -> bool:
        """Whether it pays for a rise or a cut in rights that has a cause of a user's agent."""
        between = {Account.RESERVE.title, Account.SURPLUS.title}
        return {self.debit, self.credit} == between and self.cause not in CAUSES

    def __str__(self) -> str:
        return self.line(_NO_WORDS)

    def line(self, words: Words) -> str:
        """Write it as a line of a journal, in the currency of some `words`."""
        amount = words.money(self.amount).rjust(12 + len(words.currency))
        return f"{amount}  debit {self.debit}, credit {self.credit} ({self.cause})"


class Decision(NamedTuple):
    """What an agent's rule proposed, and what was then decided.

    A user can overrule a "bonus", an "exposure", a "top-up" or a "rebalancing", which is the share
    of the way back to the target weights. The other kind is a "pension" that is bought.
    """

    kind: str
    proposed: float
    taken: float


class Pending(NamedTuple):
    """Something that has been set in motion, by the event with the number `since`."""

    agent: str
    action: str
    since: int
    due: datetime.date


@attrs.frozen(kw_only=True)
class Event:
    """Who acted, what they saw, why they did what they did, and what it did to the books.

    Attributes
    ----------
    number, date, agent, action
        Its place on the path, from 1, and who did what.
    saw, truth : dict
        The figures that were read, and the true ones where those were stale.
    decision : Decision or None
        What was proposed, such as a bonus or an exposure, and what was taken.
    postings : tuple of Posting
        The entries in the ledger.
    before, after : BalanceSheet
        The books on either side of it.
    holdings_before, holdings : dict
        By asset class, the `value`, `weight`, `target` and `reported_weight` on either side of it.
        They are empty unless the fund holds its classes apart.
    stays_invested : bool
        Whether the dealer has a standing order to keep all the fund's money invested.
    risk, risk_budget, pension_index : float
        The portfolio's expected shortfall, its limit, and the bonuses so far, afterwards.
    caused_by : int or None
        The number of the event that ordered it, if it was not in a calendar.
    acts_on : tuple of int
        In a fund that holds classes, the events whose proposal, request or order it takes up.
    pending : tuple of Pending
        What has been set in motion, and has yet to happen.
    words : Words
        How the fund is spoken of, under the rules that then hold.
    barrier : float or None
        The funding ratio from which the board then raises pensions, if its rule has one.
    interest_rate : float
        The 10-year rate afterwards.
    """

    number: int
    date: datetime.date
    agent: str
    action: str
    saw: Mapping[str, float]
    truth: Mapping[str, float]
    _sentences: tuple[Sentence, ...]
    decision: Decision | None
    postings: tuple[Posting, ...]
    before: BalanceSheet
    after: BalanceSheet
    risk: float
    risk_budget: float
    pension_index: float
    caused_by: int | None
    pending: tuple[Pending, ...]
    holdings_before: Mapping[str, HeldClass] = attrs.field(factory=dict)
    holdings: Mapping[str, HeldClass] = attrs.field(factory=dict)
    stays_invested: bool = False
    acts_on: tuple[int, ...] = ()
    words: Words = attrs.field(factory=Words, eq=False, repr=False)
    barrier: float | None = None
    interest_rate: float = 0.0

    @property
    def cuts_hedge(self) -> bool:
        """Whether the hedge was cut for want of collateral."""
        return "bearable_share" in self.saw

    @property
    def is_default(self) -> bool:
        """Whether the sponsor failed."""
        return "default_chance" in self.saw

    @property
    def trades(self) -> bool:
        """Whether any of the portfolio was bought or sold."""
        return any(posting.cause == "rebalancing" for posting in self.postings)

    @property
    def rebalances(self) -> bool:
        """Whether the dealer traded on an order to bring the weights back."""
        return self.trades and "way_to_go" in self.saw

    @property
    def explanation(self) -> str:
        """Why it happened, in the words of the code that did it."""
        return " ".join(_spoken(each, _NO_WORDS) for each in self._sentences)

    @property
    def narrative(self) -> str:
        """The explanation as it is shown: in the fund's own terms, and with its currency."""
        return self.say(" ".join(_spoken(each, self.words) for each in self._sentences))

    def say(self, text: str) -> str:
        """Put a `text` about this event into the fund's own terms.

        Parameters
        ----------
        text : str
            The names of the agent, the asset classes and agents' own accounts stay as they are.
        """
        if not self.words.terms:
            return text
        own = (each.title for each in self.after.balances if not isinstance(each, Account))
        return self.words.say(text, (self.agent, *own, *map(class_in_words, self.holdings)))

    @property
    def sight(self) -> str:
        """What was seen, in words."""
        figures = []
        for name, value in self.saw.items():
            figure = f"{name.replace('_', ' ')} {show_figure(name, value, self.words)}"
            if name in self.truth and not self._rounds_to_truth(name):
                figure += f" (in truth {show_figure(name, self.truth[name], self.words)})"
            figures.append(figure)
        return self.say(", ".join(figures))

    def _rounds_to_truth(self, name: str) -> bool:
        """Tell whether a stale weight looks the same as the true one."""
        looks_true = show_figure(name, self.saw[name]) == show_figure(name, self.truth[name])
        return looks_true and name.endswith("_weight")

    def __str__(self) -> str:
        heading = f"{self.date}  {self.agent}: {self.say(self.action)}"
        sight = self.sight and f"Saw {self.sight}."
        postings = (self.say(each.line(self.words)) for each in self.postings)
        return "\n  ".join(filter(None, (heading, sight, self.narrative, *postings)))


def show_figure(name: str, value: float, words: Words = _NO_WORDS) -> str:
    """Write a figure as a percentage, an index or money, going by its name."""
    if math.isnan(value):  # as the funding ratio is, without a reserve
        return "none"
    if name.endswith("_weight") or name in ("rebalancing", "way_to_go"):
        return f"{value:.1%}"
    if name in _SHARES:
        return f"{value:.1%}"
    if name in _RATES:
        return f"{value:.2%}"
    return f"{value:.3f}" if name.endswith(("index", "price")) else words.money(value)


def class_in_words(name: str) -> str:
    """Write the name of an asset class as it stands in a sentence."""
    return "uninvested cash" if name == ByClass.rest else name.replace("_", " ")


def show_decision(kind: str, value: float, words: Words = _NO_WORDS) -> str:
    """Write what was decided, so that a rebalancing is not taken for a weight."""
    if kind == "rebalancing":
        return f"{100 * value:.4g}% of the way back"
    return show_figure(kind, value, words)


class _MoneyFormatter(string.Formatter):
    def __init__(self, words: Words) -> None:
        self._words = words

    def format_field(self, value: Any, format_spec: str) -> Any:
        return self._words.money(value) if format_spec == "money" else format(value, format_spec)


def _spoken(sentence: Sentence, words: Words) -> str:
    template, values = sentence
    try:
        return _MoneyFormatter(words).format(template, *values) if values else template
    except (ValueError, TypeError, LookupError, AttributeError):  # a slip in a user's own template
        return f"{template} {values}"


class Trace:
    """The record of the event in progress, on a block of one path."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.saw: dict[str, float] = {}
        self.sentences: list[Sentence] = []
        self.postings: list[Posting] = []
        self.decision: Decision | None = None
        self.ruling: float | None = None
        """What a user has decided in this event's place."""

    def see(self, name: str, amount: Amount) -> None:
        if name not in self.saw:
            self.saw[name] = first(amount)

    def say(self, template: str, values: tuple[object, ...]) -> None:
        own = [value.item(0) if isinstance(value, np.ndarray) else value for value in values]
        self.sentences.append((template, tuple(own)))

    def decide(self, kind: str, proposed: Amount) -> Amount:
        if self.ruling is None or kind == "pension":
            self.decision = Decision(kind, first(proposed), first(proposed))
            return proposed
        self.decision = Decision(kind, first(proposed), self.ruling)
        if kind in ("exposure", "top-up"):
            self.say("That is overruled: the {} is {:money}.", (kind, self.ruling))
        else:
            self.say("That is overruled: the {} is {}.", (kind, show_decision(kind, self.ruling)))
        return np.full(1, self.ruling)

    def post(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        value = first(amount)
        if value < 0:
            debit, credit = credit, debit
        if value:
            self.postings.append(Posting(debit.title, credit.title, abs(value), str(cause)))
