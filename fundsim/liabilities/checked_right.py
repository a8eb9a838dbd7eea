"""A user's right, with every answer checked, so that it cannot make or lose money unseen."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, ratio_or, total
from fundsim.core.formatting import money
from fundsim.core.guard import Guard
from fundsim.liabilities.holders import Holders
from fundsim.liabilities.right import Exchange, Returns, Right

_VALUATION_ERROR = 1e-9  # of the value of the row that is paid


class Payment(NamedTuple):
    """One payday of a right, by row and path."""

    due: Array
    values_before: Array


@attrs.define(eq=False)
class _Valuation:
    """The latest valuation of a right, which is kept up to date as single rows change."""

    holders: Holders
    values: Array
    invested: Array
    value: Array
    invested_value: Array
    in_cash: Array | None
    cash_value: Amount


class CheckedRight(Right):
    """Stands between the fund and a user's right, and refuses an answer that is unsound."""

    def __init__(
        self, cls: type[Right], product: Any, shape: tuple[int, int], guard: Guard
    ) -> None:
        super().__init__(product, shape)
        self._guard = guard
        self._name = cls.__name__
        self._right: Right = guard.call(product, cls, product, shape)
        self.is_hedged = bool(cls.is_hedged)
        self._pays = cls.payments is not Right.payments
        self._keeps_cash = cls.kept_in_cash is not Right.kept_in_cash and not self.is_hedged
        self._has_birthdays = cls.on_birthday is not Right.on_birthday
        self._latest: _Valuation | None = None

    def price(self, holders: Holders) -> Array:
        return self._ask("price", holders)

    def values(self, holders: Holders) -> Array:
        return self._ask("values", holders)

    def payments(self, holders: Holders) -> Array | None:
        return self._ask("payments", holders) if self._pays else None

    def pensions(self, holders: Holders) -> Array:
        return self._ask("pensions", holders)

    def value(self, holders: Holders) -> Array:
        return self._valued(holders).value

    def invested_value(self, holders: Holders) -> Array:
        return self._valued(holders).invested_value

    def buy(self, holders: Holders, amount: Array) -> None:
        self.buy_and_value(holders, amount[None])

    def buy_and_value(self, holders: Holders, amount: Array) -> Array:
        before = self.values(holders)
        self._call("buy", holders, amount[0])
        return ratio_or(0.0, self._revalued(holders) - before, holders.heads)

    def adjust(self, holders: Holders, factor: Array) -> None:
        self._call("adjust", holders, factor)
        self._revalued(holders)

    def on_market_move(self, holders: Holders, returns: Returns) -> None:
        if not self.is_hedged:  # the hedge would pay for whatever it did with them
            self._call("on_market_move", holders, returns)
            self._latest = None

    def on_new_basis(self, holders: Holders) -> None:
        self._call("on_new_basis", holders)
        self._latest = None

    def is_due(self, holders: Holders) -> bool:
        return self._has_birthdays and bool(np.all(self._call("is_due", holders)))

    def on_birthday(self, holders: Holders) -> Iterator[Exchange]:
        before = self.values(holders)
        exchanges = self._guard.call(self.product, self._exchanges, holders)
        given = sum(exchange.value for exchange in exchanges) * holders.heads
        self._check_loss(holders, before, given, "on_birthday")
        yield from exchanges

    def begin_payday(self, holders: Holders) -> Payment | None:
        """Pay what is due, before any lifelong pension is. Call `end_payday` after those are."""
        due = self.payments(holders)
        if due is None:
            return None
        before = self.values(holders)
        self._call("on_paid", holders)
        return Payment(due, before)

    def end_payday(self, holders: Holders, payment: Payment) -> None:
        """Check that the right has lost what was paid, as `Holders.annuity` has by now."""
        self._check_loss(holders, payment.values_before, payment.due, "payments")

    def cash_value(self, holders: Holders) -> Amount:
        return self._valued(holders).cash_value

    def on_membership(self, holders: Holders) -> None:
        if latest := self._latest:
            gone = latest.values[: holders.rows.start - latest.holders.rows.start]
            if gone.any():
                raise self._guard.refuse(
                    self.product,
                    f"has left {self._name} rights with members who reach members.maximum_age. "
                    "Pay them out before, in on_birthday or in payments",
                    np.asarray(~gone.any(axis=0)),
                )
        self._latest = None

    def _exchanges(self, holders: Holders) -> list[Exchange]:
        checked = []
        for exchange in self._right.on_birthday(holders) or ():
            if not isinstance(exchange, Exchange) or exchange.into not in ("cash", "lifelong"):
                problem = 'must yield fundsim.Exchange(value, into="cash" or "lifelong")'
                raise self._guard.refuse(self.product, f"{problem} in {self._name}.on_birthday")
            value = self._by_row(exchange.value, "on_birthday", holders)[0]
            checked.append(attrs.evolve(exchange, value=value))
        return checked

    def _check_loss(self, holders: Holders, before: Array, given: Array, method: str) -> None:
        """Refuse a payment that does not leave the rights, since the reserve would pay it twice."""
        lost = before - self._revalued(holders)
        sound = np.abs(lost - given) <= _VALUATION_ERROR * np.abs(before) + 1e-9
        if not sound.all():
            at = np.unravel_index(np.argmin(sound), sound.shape)
            raise self._guard.refuse(
                self.product,
                f"gave members {money(np.broadcast_to(given, lost.shape)[at])} in "
                f"{self._name}.{method}, but the value of their rights fell by {money(lost[at])}. "
                "The two must be equal",
                np.asarray(sound.all(axis=0)),
            )

    def _valued(self, holders: Holders) -> _Valuation:
        if not (self._latest and _same_day(self._latest.holders, holders)):
            values = self.values(holders)
            invested = self._invested(holders)
            in_cash = self._ask("kept_in_cash", holders) if self._keeps_cash else None
            self._latest = _Valuation(
                holders,
                values,
                invested,
                total(values),
                total(invested),
                in_cash,
                0.0 if in_cash is None else total(in_cash),
            )
        return self._latest

    def _revalued(self, holders: Holders) -> Array:
        """The values of rows that have changed."""
        values = self.values(holders)
        latest = self._latest
        if latest and _same_day(latest.holders, holders):
            first = latest.holders.rows.start
            invested = self._invested(holders)
            rows = slice(holders.rows.start - first, holders.rows.stop - first)
            latest.value = latest.value + total(values - latest.values[rows])
            latest.invested_value = latest.invested_value + total(invested - latest.invested[rows])
            latest.values[rows] = values
            latest.invested[rows] = invested
            if latest.in_cash is not None:
                in_cash = self._ask("kept_in_cash", holders)
                latest.cash_value = latest.cash_value + total(in_cash - latest.in_cash[rows])
                latest.in_cash[rows] = in_cash
        else:
            self._latest = None
        return values

    def _invested(self, holders: Holders) -> Array:
        return self._by_row(0.0, "", holders) if self.is_hedged else self._ask("invested", holders)

    def _call(self, method: str, holders: Holders, *arguments: object) -> Any:
        on_all_paths = attrs.evolve(holders, paths=None) if holders.paths else holders
        return self._guard.call(
            self.product, getattr(self._right, method), on_all_paths, *arguments
        )

    def _ask(self, method: str, holders: Holders) -> Array:
        answer = self._call(method, holders)
        if answer is None and method not in ("price", "values"):
            answer = 0.0
        return self._by_row(answer, method, holders)[:, : holders.paths]

    def _by_row(self, answer: Any, method: str, holders: Holders) -> Array:
        """Turn an answer into finite numbers by row and path, or refuse it."""
        shape = (holders.rows.stop - holders.rows.start, self.shape[1])
        place = f"{self._name}.{method}"
        if np.asarray(answer).dtype.kind not in "fiub":
            raise self._guard.refuse(self.product, f"gave {type(answer).__name__} in {place}")
        try:
            by_row = np.broadcast_to(answer, shape).astype(np.float64)
        except ValueError:
            problem = f"gave an array of shape {np.shape(answer)} in {place}, and not {shape}"
            raise self._guard.refuse(
                self.product, f"{problem}: a row for each of holders.rows"
            ) from None
        sound = np.isfinite(by_row)
        if not sound.all():
            problem = f"gave {by_row[~sound][0]} in {place}"
            raise self._guard.refuse(self.product, problem, np.asarray(sound.all(axis=0)))
        return by_row


def _same_day(one: Holders, other: Holders) -> bool:
    return one.curve is other.curve and one.month == other.month
