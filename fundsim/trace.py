"""What happened in each event of a replayed path, in the words of the code that did it."""

import datetime
import string
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from fundsim.arrays import Amount, first
from fundsim.ledger import Account, Ledger
from fundsim.words import money


@attrs.frozen
class Posting:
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
    funding: float
    tax_payable: float
    reserve: float
    surplus: float

    @classmethod
    def of(cls, ledger: Ledger) -> "BalanceSheet":
        return cls(
            portfolio=first(ledger[Account.PORTFOLIO]),
            cash=first(ledger[Account.CASH]),
            market_portfolio=first(ledger[Account.MARKET_PORTFOLIO]),
            fixed_leg=first(ledger[Account.FIXED_LEG]),
            floating_leg=first(ledger[Account.FLOATING_LEG]),
            funding=first(ledger.funding),
            tax_payable=first(ledger[Account.TAX]),
            reserve=first(ledger[Account.RESERVE]),
            surplus=first(ledger[Account.SURPLUS]),
        )

    @property
    def funding_ratio(self) -> float:
        return 1 + self.surplus / self.reserve if self.reserve else float("nan")


@attrs.frozen
class Event:
    """Who acted, what they saw, why they did what they did, and what it did to the books."""

    date: datetime.date
    agent: str
    action: str
    saw: Mapping[str, float]
    explanation: str
    postings: tuple[Posting, ...]
    before: BalanceSheet
    after: BalanceSheet

    def __str__(self) -> str:
        lines = [f"{self.date}  {self.agent}: {self.action}", self.explanation, *self.postings]
        return "\n  ".join(str(line) for line in lines if line)


class _PathFormatter(string.Formatter):
    """`str.format`, but an array shows the traced path's entry, and `:money` reads as 1.5bn."""

    def format_field(self, value: Any, format_spec: str) -> Any:
        if isinstance(value, np.ndarray):
            value = value.ravel()[0].item()
        return money(value) if format_spec == "money" else format(value, format_spec)


class Trace:
    """Collects the event in progress on a block of one path."""

    def __init__(self) -> None:
        self.saw: dict[str, float] = {}
        self.sentences: list[str] = []
        self.postings: list[Posting] = []

    def clear(self) -> None:
        self.saw.clear()
        self.sentences.clear()
        self.postings.clear()

    def see(self, name: str, amount: Amount) -> None:
        self.saw.setdefault(name, first(amount))

    def say(self, template: str, values: tuple[object, ...]) -> None:
        self.sentences.append(_PathFormatter().format(template, *values) if values else template)

    def post(self, debit: Account, credit: Account, amount: Amount, cause: str) -> None:
        value = first(amount)
        if value < 0:
            debit, credit = credit, debit
        if value:
            self.postings.append(Posting(debit.title, credit.title, abs(value), cause))
