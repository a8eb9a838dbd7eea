"""The names that `Fund` had in fundsim 0.1 and no longer documents. They work, with a warning."""

import contextlib
import functools
import types
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array, Mask, only
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.causes import FRICTIONS
from fundsim.engine.view import View
from fundsim.markets.risk import Budget
from fundsim.messages import CallMeeting, GuaranteesChanged, Order, Sounding

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


def _warn(name: str, instead: str) -> None:
    advice = f"Use {instead}." if instead else "It belongs to one of the fund's own agents."
    warnings.warn(f"Fund.{name} is deprecated. {advice}", DeprecationWarning, stacklevel=3)


def _deprecated(instead: str = "") -> Callable[[F], F]:
    def decorate(method: Any) -> Any:
        @functools.wraps(method)
        def warning_first(*arguments: Any, **keywords: Any) -> Any:
            _warn(method.__name__, instead)
            return method(*arguments, **keywords)

        return warning_first

    return decorate


class _Moved:
    """An attribute that lives elsewhere: at a dotted path from the block, or from an agent."""

    def __init__(self, path: str, instead: str = "", *, agent: str = "") -> None:
        *self._owners, self._attribute = path.split(".")
        self._instead = instead
        self._agent = agent

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, fund: "DeprecatedNames | None", owner: type) -> Any:
        if fund is None:
            return self
        _warn(self._name, self._instead)
        return getattr(self._owner(fund), self._attribute)

    def __set__(self, fund: "DeprecatedNames", value: object) -> None:
        _warn(self._name, self._instead)
        setattr(self._owner(fund), self._attribute, value)

    def _owner(self, fund: "DeprecatedNames") -> object:
        first = fund._built_in(self._agent) if self._agent else fund._block
        return functools.reduce(getattr, self._owners, first)


class _SupervisedTimeline:
    """The old `fund.timeline`. What an agent starts or puts off on it is audited as its own."""

    def __init__(self, fund: Any) -> None:
        self._fund = fund

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fund._block.timeline, name)

    def start(self, process: Process) -> None:
        self._fund.start_process(process)

    def after(self, lag: int, action: Action, do: Callable[[], None]) -> None:
        self._fund._put_off(lag, action, do)


class _Mandate:
    """The old `fund.mandate`, of which the board and the risk manager each own a part."""

    _OWNERS = types.MappingProxyType({"requested": "board", "restricted": "board"})

    def __init__(self, fund: "DeprecatedNames") -> None:
        vars(self)["_fund"] = fund

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fund._built_in(self._OWNERS.get(name, "risk manager")), name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._fund._built_in(self._OWNERS.get(name, "risk manager")), name, value)


class _Summonses:
    """The old `fund.summons`: `summons[agent].call(paths, notice)` sends a `CallMeeting`."""

    def __init__(self, block: Block) -> None:
        self._send = block.switchboard.send

    def __getitem__(self, agent: str) -> Any:
        def call(paths: Mask, notice: int = 0) -> None:
            self._send(CallMeeting(agent, notice, where=paths))

        return types.SimpleNamespace(call=call)


class DeprecatedNames:
    _block: Block

    start = _Moved("books.dates.start", "fund.date")
    calendars = _Moved("calendars", "fund.meetings and fund.lag")
    guard = _Moved("guard", "fund.ask")
    ledger = _Moved("books.ledger", "fund.books[account] and fund.post")
    economy = _Moved("economy", "fund.books.curve and fund.normal")
    move = _Moved("books.holdings.last_move", "the message MarketMoved")
    book = _Moved("books.liabilities", "fund.raise_pensions, or a fundsim.Right")
    estimator = _Moved("risk.estimator", "fund.look().shortfall")
    measure = _Moved("risk.measure", "fund.look().volatility")
    budget = _Moved("risk.rules", "fund.look().risk_budget")
    tax = _Moved("tax", "fund.post(..., taxed=True)", agent="treasurer")
    news = _Moved("reporting", "fund.look()")
    trace = _Moved("trace", "fund.tracing")
    opening_funding_ratio = _Moved("books.opening_funding_ratio", "fund.look()")
    pension_index = _Moved("books.pension_index", "fund.books.pension_index")
    pensioner_index = _Moved("books.pensioner_index", "fund.books.pensioner_index")
    price_index = _Moved("books.price_index", "fund.books.price_index")
    spread_share = _Moved("books.spread_share", "fund.look().guarantees")
    guaranteed_share = _Moved("books.guaranteed_share", "fund.look().guarantees")
    reserve = _Moved("books.reserve", "fund.books.reserve")
    surplus = _Moved("books.surplus", "fund.books.surplus")
    guarantees = _Moved("books.guarantees", "fund.books.guarantees")
    bonus_base = _Moved("books.bonus_base", "fund.books.bonus_base")
    size_exposure = _Moved("target", "fund.look().target", agent="risk manager")
    hedge_gain = _Moved("last_gains", agent="hedger")

    def _built_in(self, name: str) -> Any:
        return next(agent for agent in self._block.agents if getattr(agent, "name", "") == name)

    def _observer(self, kind: str) -> Any:
        return next((each for each in self._block.observers if type(each).__name__ == kind), None)

    @property
    def timeline(self) -> Any:
        _warn("timeline", "fund.at, fund.after and fund.books.tick")
        return _SupervisedTimeline(self)

    @property
    def mandate(self) -> Any:
        _warn("mandate", "the messages RiskLimit, ApprovalRequest and Approval")
        return _Mandate(self)

    @property
    def summons(self) -> Any:
        _warn("summons", "the message CallMeeting")
        return _Summonses(self._block)

    @property
    def generations(self) -> Any:
        _warn("generations", "Result.generational_accounts")
        return self._observer("Generations")

    @property
    def earnings(self) -> Any:
        _warn("earnings", "Result.surplus_returns")
        return self._observer("Earnings")

    @property
    def totals(self) -> Any:
        _warn("totals", "fund.record")
        return self._block.records if self._observer("TimingRecorder") else None

    @property
    def memory(self) -> BoundRule | None:
        _warn("memory", "the agent's own attributes")
        return self.look()._memory  # type: ignore[attr-defined, no-any-return]

    @property
    def amendments(self) -> dict[int, Any]:
        _warn("amendments", "")
        return {}

    @_deprecated("the agent itself, which no amendment changes")
    def amended(self, agent: T) -> T:
        return agent

    @_deprecated("the message Order")
    def deal(self, target: Amount, where: Mask | None) -> None:
        self._block.switchboard.send(Order(target, where=where))

    @_deprecated("fund.raise_pensions, which the hedge follows")
    def rehedge(self, where: Mask | None) -> None:
        self._block.switchboard.send(GuaranteesChanged(where=where))

    @_deprecated("fund.raise_pensions, which the hedge follows")
    def guarantees_changed(self, where: Mask | None = None) -> None:
        self._block.books.guarantees_changed(where)

    @_deprecated("fund.raise_pensions")
    def restating(self, cause: str) -> contextlib.AbstractContextManager[object]:
        return self._block.books.restating(cause)

    @_deprecated("fund.answer_call")
    def answer_calls(
        self, agent: str, action: Action, regular: Action, meet: Callable[[Mask], None]
    ) -> None:
        answer = functools.partial(self.answer_call, action=action, regular=regular, meet=meet)  # type: ignore[attr-defined]
        self._block.switchboard.connect(CallMeeting, answer, agent.replace("_", " "))

    @_deprecated("fund.books")
    def truth(self) -> View:
        return View.true(self._block.books)

    @_deprecated("fund.look().target")
    def would_order(self, report: View) -> Amount:
        return self._block.switchboard.send(Sounding(report))  # type: ignore[no-any-return]

    @_deprecated("fund.look().risk_budget")
    def risk_budget(self, surplus: Array, reserve: Array) -> Array:
        return self._block.risk.budget(surplus, reserve)

    @_deprecated("the message RiskLimit")
    def set_budget(self, budget: Budget) -> None:
        self._block.risk.rules = budget

    @_deprecated()
    def close(self) -> None:
        self._block.close()

    @_deprecated("fund.record")
    def count(self, name: str, amount: Amount) -> None:
        self._block.records.note(name, amount, self._block.books.ledger.running)

    @_deprecated("fund.post")
    def pay_for(self, cause: str, cost: Amount) -> None:
        self._pay_for(cause, cost)

    @_deprecated("fund.post and fund.record")
    def hold_meeting(self, kind: str, cost: float, where: Mask | None) -> None:
        block = self._block
        for name in (kind,) if where is None else (kind, "called_meetings"):
            block.records.note(name, only(where, 1.0), block.books.ledger.running)
        if cost:
            self._pay_for("meetings", only(where, cost * block.books.price_index))

    def _pay_for(self, cause: str, cost: Amount) -> None:
        books = self._block.books
        self.post(Account.SURPLUS, Account.CASH, cost, cause)  # type: ignore[attr-defined]
        if cause not in FRICTIONS:  # those are counted as they are posted
            self._block.records.note("friction_cost", cost / books.reserve, books.ledger.running)
