"""The names by which a scenario picks its models, rules and agents."""

import dataclasses
import functools
import importlib
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import attrs

from fundsim.core.hooks import MarketHooks, near_misses
from fundsim.errors import InputError, suggest

T = TypeVar("T", bound=type)

PLUGIN_PREFIX = "fundsim_plugin_"
"""Starts the name of the module that a plug-in file becomes."""


class Kind(NamedTuple):
    selector: str  # the key that names the choice in its table
    method: str  # what a class of this kind must have
    key: str  # where it goes in a scenario


KINDS = {
    "market": Kind("model", "log_returns", "market"),
    "curve": Kind("model", "curves", "curve"),
    "inflation": Kind("model", "log_changes", "inflation"),
    "liabilities": Kind("model", "open", "liabilities"),
    "mortality": Kind("model", "survival", "mortality"),
    "estimate": Kind("model", "open", "risk_manager.estimate"),
    "product": Kind("rule", "decide", "product"),
    "portfolio": Kind("rule", "allocate", "portfolio"),
    "asset": Kind("kind", "earn", "holdings.NAME"),
    "bonus": Kind("rule", "decide", "board.bonus"),
    "risk": Kind("rule", "decide", "risk_manager.risk"),
    "hedge": Kind("rule", "decide", "risk_manager.hedge"),
    "condition": Kind("rule", "decide", "triggers.NAME.when"),
    "answer": Kind("rule", "decide", "board.answer"),
    "payout": Kind("rule", "decide", "solidarity.reserve.payout"),
    "agent": Kind("", "run", "agents"),
}

_MAY_BE_REPLACED = {
    *(("risk", name) for name in ("fully-invested", "de-risking", "sell-after-loss")),
    *(("hedge", "follow-rates"), ("condition", "weights")),
    *(("market", "asset-classes"), ("estimate", "assumptions")),
    *(("product", "variable-annuity"), ("product", "life-cycle")),
}
"""Built-in names that were free in a release. A user's class that has one keeps it."""

_classes: dict[str, dict[str, type]] = {kind: {} for kind in KINDS}


def register(kind: str, name: str) -> Callable[[T], T]:
    """Make a class available to scenarios. Its annotated attributes become scenario keys.

    Parameters
    ----------
    kind : str
        What it is, such as "bonus", "risk", "product", "market" or "agent".
    name : str
        The name by which a scenario picks it.

    Returns
    -------
    callable
        A decorator for the class.

    Examples
    --------
    >>> @fundsim.register("bonus", "fixed")
    ... class FixedBonus:
    ...     rate: float = 0.01
    ...
    ...     def decide(self, fund):
    ...         return self.rate
    """
    if kind not in KINDS:
        raise InputError(f'There is no kind "{kind}" to register. {suggest(kind, KINDS)}')

    def add(cls: T) -> T:
        method = KINDS[kind].method
        if not can_serve(cls, kind):
            raise InputError(f'{cls.__name__} needs a method "{method}" to serve as {kind}.')
        if not is_built_in(cls):
            _register_built_ins()
        taken = _classes[kind].get(name)
        if taken and is_built_in(taken) and (kind, name) not in _MAY_BE_REPLACED:
            raise InputError(f'"{name}" is a built-in {kind}. Give {cls.__name__} another name.')
        if dataclasses.is_dataclass(cls):
            raise InputError(f"Take @dataclass off {cls.__name__}: register makes its fields.")
        doubts = () if is_built_in(cls) else tuple(near_misses(cls, kind))
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        has_fields = "__attrs_attrs__" in vars(cls)
        chosen: Any = cls if has_fields else attrs.frozen(cls, slots=False, kw_only=True)
        chosen.registered_as = name
        chosen.registration_warnings = doubts
        _classes[kind][name] = chosen
        return chosen  # type: ignore[no-any-return]

    return add


def can_serve(part: object, kind: str) -> bool:
    has_assets = kind == "market" and bool(MarketHooks(part).asset_returns)
    return has_assets or callable(getattr(part, KINDS[kind].method, None))


def choices(kind: str) -> dict[str, type]:
    _register_built_ins()
    return dict(_classes[kind])


@functools.cache
def _register_built_ins() -> None:
    """Import the packages whose classes register themselves, in case nothing else has yet."""
    for package in ("markets", "assets", "liabilities", "policies"):
        importlib.import_module(f"fundsim.{package}")


def name_of(part: object) -> str:
    """Give the name that a model, rule or agent goes by in a scenario."""
    return getattr(part, "registered_as", type(part).__name__)


def is_users(part: object) -> bool:
    """Tell whether a part is a model, rule or agent that a user has registered."""
    return hasattr(type(part), "registered_as") and not is_built_in(type(part))


def is_built_in(cls: type) -> bool:
    return cls.__module__.startswith("fundsim.")
