"""The same handle for a user's agent, with every argument checked and all its code audited."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from fundsim import messages
from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array, Mask, read_only
from fundsim.core.timeline import Process, wrapped
from fundsim.engine.accounts import Account, AnyAccount, OwnAccount
from fundsim.engine.audit import Audit
from fundsim.engine.block import Block
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.causes import ADJUSTMENTS, RESERVED, AgentsCause
from fundsim.engine.declarations import Declaration, RateByAge
from fundsim.engine.fund import Fund
from fundsim.engine.records import Keep
from fundsim.engine.view import View
from fundsim.errors import MisuseError
from fundsim.messages import Message

T = TypeVar("T")
M = TypeVar("M", bound=Message)

_SWAP_LEGS = (Account.FIXED_LEG, Account.FLOATING_LEG)


class PluginFund(Fund):
    def __init__(
        self,
        block: Block,
        agent: object,
        label: str,
        sends: set[type],
        outcomes: set[str],
        causes: Mapping[str, str],
    ) -> None:
        super().__init__(block)
        self._agent = agent
        self._label = label
        self._sends = sends
        self._outcomes = outcomes
        self._causes = causes
        self._kept_as: dict[str, Keep] = {}
        self._rules = [BoundRule(agent, len(block.paths))]

    def supervised(self, do: Callable[..., T], *arguments: object) -> T:
        """Run some of the agent's code. A fault or an unsound posting stops the run."""
        books = self.books
        outer = self.books.audit
        books.audit = Audit(self._agent, books.ledger, books.liabilities, self._guard)
        try:
            with books.audit.watching():
                return self._guard.call(self._agent, do, *arguments)
        finally:
            books.audit = outer

    def deliver(self, receiver: Callable[[Fund, M], object], message: M) -> object:
        """Others go on to use the message's arrays, so the agent may only read them."""
        return self.supervised(receiver, self, _with_arrays(message, read_only))

    def start_process(self, process: Process) -> None:
        super().start_process(wrapped(process, self.supervised))

    def look(self, *, as_booked: bool = False) -> View:
        report = super().look(as_booked=as_booked)
        self._open_memory(self._agent, report, None)
        return report

    def normal(self, factor: str) -> Array:
        return super().normal(f"agent {self._label}: {factor}")

    def post(
        self,
        debit: AnyAccount,
        credit: AnyAccount,
        amount: Amount,
        cause: str,
        *,
        where: Mask | None = None,
        taxed: bool = False,
    ) -> None:
        for account in (debit, credit):
            if not isinstance(account, Account | OwnAccount):
                raise MisuseError("must post between two of fundsim.Account, such as Account.CASH")
            if account not in self.books.ledger:
                raise MisuseError(f'posted to "{account.title}". Name that account in `accounts`')
            if account in _SWAP_LEGS and self.books.tick and not self.books.is_valued:
                raise MisuseError(
                    "traded the swap after the market had moved and before the swap was settled, "
                    'which would earn a move that is known. Let the action follow "valuation"'
                )
        if taxed and (Account.SURPLUS not in (debit, credit) or debit.hedging or credit.hedging):
            raise MisuseError(
                "made a taxed posting that is not between the surplus and cash, the portfolio "
                "or an account of its own"
            )
        if isinstance(amount, np.ndarray):
            amount = np.full(len(self.paths), amount, np.float64)
        else:
            amount = float(amount)
        cause = AgentsCause(self._own_cause(cause), self._label, self._causes.get(cause))
        super().post(debit, credit, amount, cause, where=self._mask(where), taxed=taxed)

    def raise_pensions(
        self, rate: Amount | RateByAge, where: Mask | None = None, *, cause: str = "bonus"
    ) -> Array:
        rate = self._rate(rate, where)
        return super().raise_pensions(rate, self._mask(where), cause=self._adjustment(cause))

    def raise_pensions_in_payment(
        self, rate: Amount, where: Mask | None = None, *, cause: str = "pensioner bonus"
    ) -> Array:
        rate = self._amount(rate, where)
        cause = self._adjustment(cause)
        return super().raise_pensions_in_payment(rate, self._mask(where), cause=cause)

    def declare(
        self,
        rate: Amount | RateByAge,
        where: Mask | None = None,
        *,
        cause: str | None = None,
        in_payment_only: bool = False,
    ) -> Declaration:
        """The rates are fixed now, since others read them before they take effect."""
        if callable(rate):
            ages = self.books.values_by_age()
            rate = _at_nearest_age({age: np.copy(self._amount(rate(age), where)) for age in ages})
        else:
            rate = np.copy(self._amount(rate, where))
        where = self._mask(where)
        return super().declare(rate, where, cause=cause, in_payment_only=in_payment_only)

    def send(self, message: Message) -> Any:
        if type(message) not in self._sends:
            kind = type(message).__name__
            raise MisuseError(f"sent {kind}, but its class does not say `sends = [{kind}]`")
        if self.books.liabilities.valued_on is None:
            raise MisuseError("sent a message before the opening. Yield a meeting first")
        changes: dict[str, Any] = {"where": self._mask(message.where)}
        if type(message).__module__ == messages.__name__:
            for field in attrs.fields(type(message)):
                if field.type == Amount:
                    changes[field.name] = self._amount(getattr(message, field.name), message.where)
        return super().send(attrs.evolve(_with_arrays(message, np.copy), **changes))

    def record(
        self, name: str, amount: Amount, *, where: Mask | None = None, keep: Keep = "sum"
    ) -> None:
        if name not in self._outcomes:
            raise MisuseError(
                f'recorded "{name}", which is the outcome of none of its metrics. Declare, say, '
                f'metrics = {{"{name}": fundsim.Metric("Its label", "{name}")}}'
            )
        if self._kept_as.setdefault(name, keep) != keep:
            raise MisuseError(f'recorded "{name}" with keep="{self._kept_as[name]}" and "{keep}"')
        super().record(name, self._amount(amount, where), where=self._mask(where), keep=keep)

    def _put_off(self, lag: int, action: Action, do: Callable[[], object]) -> None:
        super()._put_off(lag, action, functools.partial(self.supervised, do))

    def _open_memory(self, bound: Any, shown: object, where: Mask | None) -> Any:
        """A user's agent hands over a bare rule, which is bound when it is first asked."""
        if not (known := [each for each in self._rules if each.rule is bound]):
            self._rules += (known := [BoundRule(bound, len(self.paths))])
        return super()._open_memory(known[0], shown, self._mask(where))

    def _own_cause(self, cause: str) -> str:
        """Nobody may take the agent's posting for one of the fund's own."""
        return f"{self._label}'s {cause}" if cause in RESERVED else cause

    def _adjustment(self, cause: str) -> str:
        return cause if cause in ADJUSTMENTS else self._own_cause(cause)

    def _rate(self, rate: Amount | RateByAge, where: Mask | None) -> Amount | RateByAge:
        if callable(rate):
            return lambda age: self._amount(rate(age), where)
        return self._amount(rate, where)

    def _amount(self, amount: Amount, where: Mask | None) -> Amount:
        """What it is on the paths that are left out does not matter."""
        if where is not None and np.shape(amount) == (len(self.paths),):
            amount = np.where(self._paths_in(self._mask(where)), amount, 0.0)
        return self._guard.checked(self._agent, amount)

    def _mask(self, where: Mask | None) -> Mask | None:
        if where is None:
            return None
        if np.asarray(where).dtype != bool or np.shape(where) not in ((), (1,), (len(self.paths),)):
            raise MisuseError("gave a `where` that is not true or false for each path")
        return np.full(len(self.paths), where)


def _at_nearest_age(rates: Mapping[int, Array]) -> RateByAge:
    """By the day of a change, the oldest members may be older than anyone was when it was set."""
    return lambda age: rates[min(max(age, min(rates)), max(rates))]


def _with_arrays(message: M, change: Callable[[Any], Any]) -> M:
    fields = attrs.asdict(message, recurse=False).items()
    return attrs.evolve(
        message, **{name: change(each) for name, each in fields if isinstance(each, np.ndarray)}
    )
