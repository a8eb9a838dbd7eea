"""Sharing a plan's paths out in blocks."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs

from fundsim.data.stored_sets import Rows, carrying
from fundsim.simulation.data_checks import sets_of
from fundsim.simulation.executor import Executor, Workers, open_executor
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.plan import Plan

Progress: TypeAlias = Callable[[int, int], None]
"""Hears the number of paths done, and the number in all."""

BLOCK = 25_000
"""Paths on one timeline: enough to hide Python's cost, few enough to stay in the cache."""
_MEMBER_BLOCK = 12_500
_COHORT_BLOCK = 2500
_SET_CELLS_IN_A_BLOCK = 6_000_000
_WORTH_A_WORKER = 500  # paths
_PENDING_IN_A_BLOCK = 80  # orders and reports. Each holds arrays, so more make blocks smaller


@attrs.frozen
class BlockSchedule:
    """A plan's blocks, and the executor that works through them."""

    plan: Plan
    blocks: Sequence[range]
    executor: Executor

    @classmethod
    def of(cls, plan: Plan, workers: Workers, largest: int = BLOCK) -> "BlockSchedule":
        executor = open_executor(workers)
        if not executor.is_stated:
            executor = attrs.evolve(
                executor, size=min(executor.size, math.ceil(plan.paths / _WORTH_A_WORKER))
            )
        if plan.scenario.members:  # each path holds a hundred cohorts' rights
            largest = min(
                largest, _MEMBER_BLOCK if plan.cohort_paths <= _COHORT_BLOCK else _COHORT_BLOCK
            )
        if plan.scenario.solidarity:  # an allocation passes over all of them many times
            largest = min(largest, 2 * _COHORT_BLOCK)
        if held := sum(
            math.prod(each.stored.shape[1:]) for each in sets_of(plan.scenario).values()
        ):
            largest = min(largest, math.ceil(_SET_CELLS_IN_A_BLOCK / held))
        largest = math.ceil(largest * min(1, _PENDING_IN_A_BLOCK / max(plan.most_pending, 1)))
        shares = (
            min(executor.shares, math.ceil(plan.paths / _WORTH_A_WORKER))
            if executor.checkpoint
            else executor.size
        )
        return cls(plan, split(plan.paths, largest, shares), executor)

    def work(
        self,
        function: Callable[[range], Any],
        progress: Progress | None,
        kind: str = "",
        receive: Callable[[range, Any], Any] = lambda block, answer: answer,
        collect: Callable[[Any], Any] = lambda answer: answer,
    ) -> list[Any]:
        """Work of a named `kind` is kept in the executor's checkpoint."""
        done = 0

        def finished(block: range) -> None:
            nonlocal done
            done += len(block)
            if progress:
                progress(done, self.plan.paths)

        finished(range(0))
        return self.executor.map(
            functools.partial(_unpack, function),
            self.blocks,
            finished,
            key=functools.partial(self.key, kind) if kind else None,
            pack=self._pack,
            receive=receive,
            collect=collect,
        )

    def key(self, kind: str, block: range) -> str:
        return f"{kind} {self._fingerprint} {block}"

    @functools.cached_property
    def _fingerprint(self) -> str:
        return str(fingerprint(self.plan.scenario))

    def _pack(self, block: range) -> tuple[range, Rows]:
        """A cluster shares no disk, so a block takes its rows of any scenario set along."""
        sets = sets_of(self.plan.scenario).values() if self.executor.client else ()
        needs = (need for each in sets for need in each.needs(block))
        return block, {(stored.file, rows): stored.block(rows) for stored, rows in needs}


def _unpack(function: Callable[[range], Any], parcel: tuple[range, Rows]) -> Any:
    with carrying(parcel[1]):
        return function(parcel[0])


def split(count: int, largest: int, workers: int) -> Sequence[range]:
    """Nearly equal ranges, as many for each worker."""
    parts = min(workers * math.ceil(count / (largest * workers)), count)
    edges = [count * part // parts for part in range(parts + 1)]
    return list(itertools.starmap(range, itertools.pairwise(edges)))
