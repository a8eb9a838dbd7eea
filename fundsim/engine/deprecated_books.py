"""The names that `Books` had in fundsim 0.2, and that are not books. They work, with a warning."""

import contextlib
import warnings
from typing import Any


def _warn(name: str, instead: str) -> None:
    advice = f"Books.{name} is deprecated. Use {instead}."
    warnings.warn(advice, DeprecationWarning, stacklevel=3)


def _on_the_block(name: str, instead: str) -> Any:
    def read(books: "DeprecatedBooks") -> Any:
        _warn(name, instead)
        return getattr(books._block, name)

    def write(books: "DeprecatedBooks", value: object) -> None:
        _warn(name, instead)
        setattr(books._block, name, value)

    return property(read, write)


class DeprecatedBooks:
    _block: Any
    """The block that the books belong to. Only these names and a `View` go by it."""

    guard = _on_the_block("guard", "fund.ask, fund.call and fund.refuse")
    outlook = _on_the_block("outlook", "fund.look().outlook")
    reporting = _on_the_block("reporting", "fund.reporting")
    risk = _on_the_block("risk", "fund.look().shortfall and fund.look().risk_budget")
    switchboard = _on_the_block("switchboard", "fund.send")
    trace = _on_the_block("trace", "fund.tracing")

    @property
    def audit(self) -> Any:
        _warn("audit", "nothing, since every user's agent is audited")
        return self._block.books._audit

    def as_news(self, source: str) -> contextlib.AbstractContextManager[None]:
        _warn("as_news", "fund.as_news")
        return self._block.as_news(source)  # type: ignore[no-any-return]

    def untraced(self) -> contextlib.AbstractContextManager[None]:
        _warn("untraced", "fund.quietly")
        return self._block.untraced()  # type: ignore[no-any-return]
