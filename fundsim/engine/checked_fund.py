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
from fundsim.engine.causes import ADJUSTMENTS, RESERVED, AgentsAdjustment, AgentsCause
from fundsim.engine.declarations import Declaration, RateByAge
from fundsim.engine.fund import Fund
from fundsim.engine.records import Keep
from fundsim.engine.view import View
from fundsim.errors import MisuseError
from fundsim.liabilities import Holders
from fundsim.markets import Move
from fundsim.messages import Message

T = TypeVar("T")
M = TypeVar("M", bound=Message)

_MAY_NOT_ACT = (
    "tried to change the fund where it may only take notes. An observer never acts, and an agent "
    "does not while it hears a fundsim.messages.Notice"
)
_SWAP_LEGS = (Account.FIXED_LEG, Account.FLOATING_LEG)


class CheckedFund(Fund):
    def __init__(
        self,
        block: Block,
        agent: object,
        label: str,
        sends: set[type],
        outcomes: set[str],
        causes: Mapping[str, str],
    ) -> None:
        super().__init__(block, label)
        self._agent = agent
        self._sends = sends
        self._outcomes = outcomes
        self._causes = causes
        self._kept_as: dict[str, Keep] = {}
        self._only_reads = False

    def supervised(self, do: Callable[..., T], *arguments: object) -> T:
        """Run some of the agent's code. A fault or an unsound posting stops the run."""
        books = self.books
        audit = Audit(self._agent, books.ledger, books.liabilities, self._guard)
        with books._audited(audit), audit.watching():
            return self._guard.call(self._agent, do, *arguments)

    def reading(self, do: Callable[..., T], *arguments: object) -> T:
        """Run some of the user's code that may change nothing."""
        outer = self._only_reads
        self._only_reads = True
        try:
            with self.books.ledger.closed(_MAY_NOT_ACT):
                return self._guard.call(self._agent, do, *arguments)
        finally:
            self._only_reads = outer

    def deliver(self, receiver: Callable[[Fund, M], object], message: M) -> object:
        """Hand the agent a message. Others go on to use its arrays, so it may only read them."""
        run = self.reading if isinstance(message, messages.Notice) else self.supervised
        return run(receiver, self, with_arrays(message, read_only))

    def start_process(self, process: Process) -> None:
        super().start_process(wrapped(process, self.supervised))

    def look(self, *, as_booked: bool = False, true: bool = False) -> View:
        report = super().look(as_booked=as_booked, true=true)
        self._open_memory(self._agent, report, None)
        return report

    def normal(self, factor: str, *, shared: bool = False) -> Array:
        today = self.books.tick
        market_has_moved = self._block.economy.tick == today
        if shared and self._block.calendars["market"].has(today) and not market_has_moved:
            raise MisuseError(
                "drew a shared number before the day's market had moved, which could foretell it. "
                'Let the action follow "market"'
            )
        return super().normal(factor, shared=shared)

    def post(
        self,
        debit: AnyAccount,
        credit: AnyAccount,
        amount: Amount,
        cause: str,
        *,
        where: Mask | None = None,
        taxed: bool = False,
        times: Amount = 1.0,
    ) -> None:
        self._check_accounts(debit, credit)
        if taxed and (Account.SURPLUS not in (debit, credit) or debit.hedging or credit.hedging):
            raise MisuseError(
                "made a taxed posting that is not between the surplus and cash, the portfolio "
                "or an account of its own"
            )
        super().post(
            debit,
            credit,
            self._copied(amount),
            self._posted_as(cause),
            where=self._mask(where),
            taxed=taxed,
            times=self._copied(times),
        )

    def grow(self, account: AnyAccount, rate: Amount, against: AnyAccount, cause: str) -> None:
        self._check_accounts(account, against)
        super().grow(account, self._copied(rate), against, self._posted_as(cause))

    def top_up(
        self,
        asset: AnyAccount,
        target: Amount,
        against: AnyAccount,
        cause: str,
        where: Mask | None = None,
    ) -> None:
        self._check_accounts(asset, against)
        if asset.sign < 0:
            raise MisuseError(f'topped up "{asset.title}", which is no asset. Use fund.post')
        target = self._copied(target)
        super().top_up(asset, target, against, self._posted_as(cause), self._mask(where))

    def stop(self, where: Mask) -> None:
        self._check_may_act()
        super().stop(self._paths_in(self._mask(where)))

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
        """Fix the rates now, since others read them before they take effect."""
        self._check_may_act()
        if callable(rate):
            ages = self.books.values_by_age()
            rate = _at_nearest_age({age: np.copy(self._amount(rate(age), where)) for age in ages})
        else:
            rate = np.copy(self._amount(rate, where))
        where = self._mask(where)
        return super().declare(rate, where, cause=cause, in_payment_only=in_payment_only)

    def exchange_pension(self, holders: Holders, share: Amount, into: str = "cash") -> Array:
        self._check_may_act()
        return super().exchange_pension(holders, self._copied(self._amount(share, None)), into)

    def send(self, message: Message) -> Any:
        self._check_may_act()
        if type(message) not in self._sends:
            kind = type(message).__name__
            raise MisuseError(f"sent {kind}, but its class does not say `sends = [{kind}]`")
        if self.books.liabilities.valued_on is None:
            raise MisuseError("sent a message before the opening. Yield a meeting first")
        changes: dict[str, Any] = {"where": self._mask(message.where)}
        if type(message).__module__ == messages.__name__:
            for field in attrs.fields(type(message)):
                if field.init and field.type in (Amount, Array):
                    amount = self._amount(getattr(message, field.name), message.where)
                    changes[field.name] = self.per_path(amount) if field.type == Array else amount
        return super().send(attrs.evolve(with_arrays(message, np.copy), **changes))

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

    def _receiver(self, method: Callable[..., Any]) -> Callable[[Message], Any]:
        return functools.partial(self.deliver, method)

    def _put_off(self, lag: int, action: Action, do: Callable[[], object]) -> None:
        self._check_may_act()
        super()._put_off(lag, action, functools.partial(self.supervised, do))

    def _open_memory(self, rule: Any, shown: object, where: Mask | None) -> Any:
        return super()._open_memory(rule, shown, self._mask(where))

    def _check_may_act(self) -> None:
        if self._only_reads:
            raise MisuseError(_MAY_NOT_ACT)

    def _check_accounts(self, *accounts: AnyAccount) -> None:
        for account in accounts:
            if not isinstance(account, Account | OwnAccount):
                raise MisuseError("must post between two of fundsim.Account, such as Account.CASH")
            if account not in self.books.ledger:
                raise MisuseError(f'posted to "{account.title}". Name that account in `accounts`')
            if account in _SWAP_LEGS and self.books.tick and not self.books.is_valued:
                raise MisuseError(
                    "traded the swap after the market had moved and before the swap was settled, "
                    'which would earn a move that is known. Let the action follow "valuation"'
                )

    def _copied(self, amount: Amount) -> Amount:
        """Give an amount in the form that the kernels take, and that the agent cannot change."""
        if isinstance(amount, np.ndarray):
            return np.full(len(self.paths), amount, np.float64)
        return float(amount)

    def _posted_as(self, cause: str) -> AgentsCause:
        return AgentsCause(self._own_cause(cause), self._label, self._causes.get(cause))

    def _own_cause(self, cause: str) -> str:
        """Rename a cause that would be taken for the fund's own business."""
        return f"{self._label}'s {cause}" if cause in RESERVED else cause

    def _adjustment(self, cause: str) -> str:
        own = cause if cause in ADJUSTMENTS else self._own_cause(cause)
        return AgentsAdjustment(own, self._label)

    def _rate(self, rate: Amount | RateByAge, where: Mask | None) -> Amount | RateByAge:
        if callable(rate):
            return lambda age: self._amount(rate(age), where)
        return self._amount(rate, where)

    def _amount(self, amount: Amount, where: Mask | None) -> Amount:
        """Check an amount on the paths `where`. What it is on the others does not matter."""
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
    """Look rates up by age. By their day, the oldest may be older than anyone was."""
    return lambda age: rates[min(max(age, min(rates)), max(rates))]


def with_arrays(value: Any, change: Callable[[Any], Any]) -> Any:
    """Copy a message with each of its arrays changed, also those in a market move or a dict."""
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, dict):
        return {name: with_arrays(each, change) for name, each in value.items()}
    if not isinstance(value, Message | Move):
        return value
    fields = (field for field in attrs.fields(type(value)) if field.init)
    return attrs.evolve(
        value, **{str(f.alias): with_arrays(getattr(value, f.name), change) for f in fields}
    )
