"""Money that users' agents bring into the fund, and growth in users' rights that no hedge earns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.formatting import money
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.causes import BEYOND_THE_CURVE, AgentsAdjustment, AgentsCause
from fundsim.engine.observer import Observer

_CLAIMS = (Account.RESERVE, Account.SURPLUS, Account.TAX)


class OutsideMoney(Observer[dict[tuple[str, str], Array]]):
    """The sums that the fund gains from outside, by agent and cause, at opening prices."""

    causes = None

    def __init__(self, block: Block) -> None:
        self._books = block.books
        paths = len(block.paths)
        self._gains: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(paths))
        self._undeclared: dict[str, str] = {}  # by agent: a cause under which it paid money out
        self._cut_by: set[str] = set()

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        if isinstance(cause, AgentsCause):
            direction = (credit in _CLAIMS) - (debit in _CLAIMS)
            if direction:
                self._gains[cause.agent, str(cause)] += direction * amount / self._books.price_index
            if not cause.declared_as and np.min(direction * amount) < 0:
                self._undeclared.setdefault(cause.agent, str(cause))
        elif isinstance(cause, AgentsAdjustment):
            if np.min(amount) < 0:
                self._cut_by.add(cause.agent)
        elif cause == BEYOND_THE_CURVE:
            self._gains["", cause] -= amount / self._books.price_index

    def uncounted(self) -> Iterator[str]:
        """Name each agent that may be paying members in a way that no figure can follow."""
        for agent in sorted(self._cut_by & self._undeclared.keys()):
            yield (
                f'The agent "{agent}" lowers pensions and pays money out as '
                f'"{self._undeclared[agent]}". If members get that money, no figure counts it, and '
                "what they give up for it shows as a cut."
            )

    def result(self) -> dict[tuple[str, str], Array]:
        return dict(self._gains)


def notes_on_outside_money(
    blocks: Sequence[Mapping[tuple[str, str], Array]], paths: int
) -> Iterator[str]:
    """Say what a run's figures owe to money that no member paid and no market earned."""
    over_the_run = "over the run" + (", on average" if paths > 1 else "")
    for key in sorted({key for block in blocks for key in block}):
        agent, cause = key
        gain = float(np.concatenate([block[key] for block in blocks if key in block]).sum()) / paths
        amount = f"{money(abs(gain))} {over_the_run}, at opening prices"
        if agent and gain > 0:
            yield (
                f'The agent "{agent}" brings money into the fund from outside, as "{cause}": '
                f"{amount}. These figures rest on somebody paying that."
            )
        elif not agent and gain:
            side, verb = ("faster", "pays") if gain < 0 else ("more slowly", "gains")
            yield (
                f"A hedged right of the product grows {side} than the curve's return, which is all "
                f"that a hedge can earn. The surplus {verb} the difference: {amount}."
            )
