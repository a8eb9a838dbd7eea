"""Sharing a plan's paths out in blocks."""

import itertools
import math
from collections.abc import Sequence

import attrs

from fundsim.simulation.data_checks import sets_of
from fundsim.simulation.executor import Executor, Workers, open_executor
from fundsim.simulation.plan import Plan

BLOCK = 25_000
"""Paths on one timeline: enough to hide Python's cost, few enough to stay in the cache."""
_MEMBER_BLOCK = 12_500
_COHORT_BLOCK = 2500
_SET_CELLS_IN_A_BLOCK = 6_000_000
_WORTH_A_WORKER = 500  # paths
_PENDING_IN_A_BLOCK = 80  # orders and reports. Each holds arrays, so more make blocks smaller


def executor_for(plan: Plan, workers: Workers) -> Executor:
    """Open the executor. Unless its size was stated, it has no more workers than are worth it."""
    executor = open_executor(workers)
    if executor.is_stated:
        return executor
    return attrs.evolve(executor, size=min(executor.size, _most_workers(plan)))


def blocks_of(plan: Plan, executor: Executor, largest: int = BLOCK) -> Sequence[range]:
    """Split a plan's paths into blocks that fit in memory, as many for each worker."""
    # A resumed job finds its finished blocks only if it splits the paths as it first did.
    workers = min(executor.shares, _most_workers(plan)) if executor.checkpoint else executor.size
    return split(plan.paths, _largest_block(plan, largest), workers)


def _most_workers(plan: Plan) -> int:
    return math.ceil(plan.paths / _WORTH_A_WORKER)


def _largest_block(plan: Plan, largest: int) -> int:
    scenario = plan.scenario
    if scenario.members:  # each path holds a hundred cohorts' rights
        follows_many = plan.cohort_paths > _COHORT_BLOCK
        largest = min(largest, _COHORT_BLOCK if follows_many else _MEMBER_BLOCK)
        largest = math.ceil(largest / math.sqrt(len(scenario.members.groups) or 1))
    if scenario.solidarity:  # an allocation passes over all of them many times
        largest = min(largest, 2 * _COHORT_BLOCK)
    cells_a_path = sum(math.prod(each.stored.shape[1:]) for each in sets_of(scenario).values())
    if cells_a_path:
        largest = min(largest, math.ceil(_SET_CELLS_IN_A_BLOCK / cells_a_path))
    if plan.most_pending > _PENDING_IN_A_BLOCK:
        largest = math.ceil(largest * (_PENDING_IN_A_BLOCK / plan.most_pending))
    return largest


def split(count: int, largest: int, workers: int) -> Sequence[range]:
    """Split a count into nearly equal ranges of at most `largest`, as many for each worker."""
    return equal_parts(count, workers * math.ceil(count / (largest * workers)))


def equal_parts(count: int, parts: int) -> Sequence[range]:
    """Split a count into so many nearly equal ranges, or fewer so that none is empty."""
    parts = min(parts, count)
    edges = [count * part // parts for part in range(parts + 1)]
    return list(itertools.starmap(range, itertools.pairwise(edges)))
