"""A user's observer, which may read all that it likes and can change nothing."""

import copy
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array, read_only
from fundsim.core.timeline import Process, wrapped
from fundsim.engine.accounts import AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.checked_fund import CheckedFund, with_arrays
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receivers_of
from fundsim.errors import MisuseError
from fundsim.messages import Message


class CheckedObserver(Observer[dict[str, Array]]):
    """Runs a copy of a user's observer on one block, and names it in any fault."""

    def __init__(self, observer: Observer[Any], block: Block) -> None:
        self._observer = copy.deepcopy(observer)
        self._paths = len(block.paths)
        self._fund = CheckedFund(block, self._observer, type(observer).__name__, set(), set(), {})
        self._observer.fund = self._fund
        # Postings cost time to report, so an observer that does not listen is told of none.
        listens = type(observer).on_posting is not Observer.on_posting
        self.causes = observer.causes if listens else ()
        for kind, method in receivers_of(type(observer)):
            receiver = functools.partial(self._hear, getattr(self._observer, method))
            block.switchboard.connect(kind, receiver)

    def run(self) -> Process:
        def process() -> Process:
            yield from self._observer.run()

        return wrapped(process(), self._fund.reading)

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        shown = with_arrays(amount, read_only)
        self._fund.reading(self._observer.on_posting, debit, credit, shown, str(cause))

    def on_action(self, action: Action) -> None:
        if type(self._observer).on_action is not Observer.on_action:
            self._fund.reading(self._observer.on_action, action)

    def result(self) -> dict[str, Array]:
        seen = self._fund.reading(self._checked_result)
        self._observer.fund = None  # or the two would keep the block's arrays alive
        return seen

    def _hear(self, method: Callable[[Message], object], message: Message) -> None:
        """Pass a message on. No answer is passed back, since that would change the run."""
        self._fund.reading(method, with_arrays(message, read_only))

    def _checked_result(self) -> dict[str, Array]:
        seen = self._observer.result()
        if not (isinstance(seen, Mapping) and all(isinstance(name, str) for name in seen)):
            raise MisuseError('must give a dict from result(), such as {"lowest_cash": lowest}')
        for name, values in seen.items():
            is_numbers = np.asarray(values).dtype.kind in "fiub"
            if not is_numbers or np.shape(values) not in ((), (1,), (self._paths,)):
                raise MisuseError(f'gave "{name}", which is not one number for each path')
        return {name: np.full(self._paths, values, float) for name, values in seen.items()}
