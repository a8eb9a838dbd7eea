"""What happened in each event of a replayed path, in the words of the code that did it."""

import datetime
import string
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from fundsim.accounting.ledger import Account, Ledger
from fundsim.core.arrays import Amount, first
from fundsim.core.formatting import money

Sentence: TypeAlias = tuple[str, tuple[object, ...]]
"""A template and its values. They are put together only if someone reads them."""


class Posting(NamedTuple):
    debit: str
    credit: str
    amount: float
    cause: str

    def __str__(self) -> str:
        return f"{money(self.amount):>12}  debit {self.debit}, credit {self.credit} ({self.cause})"


@attrs.frozen
class BalanceSheet:
    """One path's balances at one moment. A negative `tax_payable` is a tax asset."""

    portfolio: float
    cash: float
    market_portfolio: float
    fixed_leg: float
    floating_leg: float
    tax_payable: float
    reserve: float
    surplus: float
    funding: float

    @classmethod
    def of(cls, ledger: Ledger) -> "BalanceSheet":
        balances = *map(ledger.__getitem__, _IN_ORDER), ledger.funding
        return cls(*[balance.item() for balance in balances])

    @property
    def funding_ratio(self) -> float:
        return 1 + self.surplus / self.reserve if self.reserve else float("nan")


_IN_ORDER = (
    *(Account.PORTFOLIO, Account.CASH, Account.MARKET_PORTFOLIO, Account.FIXED_LEG),
    *(Account.FLOATING_LEG, Account.TAX, Account.RESERVE, Account.SURPLUS),
)


class Decision(NamedTuple):
    """A "bonus" or an "exposure", which a user can overrule, or a lifelong "pension" bought."""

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
    """Who acted, what they saw, why they did what they did, and what it did to the books."""

    number: int
    """From 1."""
    date: datetime.date
    agent: str
    action: str
    saw: Mapping[str, float]
    truth: Mapping[str, float]
    """The true figures, where those that were seen were stale."""
    _sentences: tuple[Sentence, ...]
    decision: Decision | None
    postings: tuple[Posting, ...]
    before: BalanceSheet
    after: BalanceSheet
    risk: float
    """The portfolio's expected shortfall afterwards."""
    risk_budget: float
    pension_index: float
    caused_by: int | None
    """The number of the event that ordered it, if it was not in a calendar."""
    pending: tuple[Pending, ...]

    @property
    def explanation(self) -> str:
        return " ".join(map(_spoken, self._sentences))

    @property
    def sight(self) -> str:
        """What was seen, in words."""
        return ", ".join(
            f"{name.replace('_', ' ')} {show_figure(name, value)}"
            + (f" (in truth {show_figure(name, self.truth[name])})" if name in self.truth else "")
            for name, value in self.saw.items()
        )

    def __str__(self) -> str:
        lines = [f"{self.date}  {self.agent}: {self.action}", self.sight and f"Saw {self.sight}."]
        return "\n  ".join(str(line) for line in (*lines, self.explanation, *self.postings) if line)


def show_figure(name: str, value: float) -> str:
    if name in ("funding_ratio", "shortfall", "volatility", "bonus"):
        return format(value, ".1%" if name == "funding_ratio" else ".2%")
    return f"{value:.3f}" if name.endswith(("index", "price")) else money(value)


class _MoneyFormatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> Any:
        return money(value) if format_spec == "money" else format(value, format_spec)


def _spoken(sentence: Sentence) -> str:
    template, values = sentence
    try:
        return _MoneyFormatter().format(template, *values) if values else template
    except (ValueError, TypeError, LookupError, AttributeError):  # a slip in a user's own template
        return f"{template} {values}"


class Trace:
    """Collects the event in progress on a block of one path."""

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
        self.say("That is overruled: the {} is {}.", (kind, show_figure(kind, self.ruling)))
        return np.full(1, self.ruling)

    def post(self, debit: Account, credit: Account, amount: Amount, cause: str) -> None:
        value = first(amount)
        if value < 0:
            debit, credit = credit, debit
        if value:
            self.postings.append(Posting(debit.title, credit.title, abs(value), cause))
