"""What every search has: limits, a budget of trials, and a way to rank them."""

import abc
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.errors import InputError
from fundsim.results import Estimate
from fundsim.results.metrics import has_funding_ratio
from fundsim.results.statistics import Z_95
from fundsim.results.study import Frontier, Variant
from fundsim.results.welfare import WELFARE
from fundsim.simulation.binned import is_binned
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.progress import Further
from fundsim.studies.samples import Sample, Sampler, check_metric
from fundsim.studies.variants import (
    MOST_VARIANTS,
    Candidate,
    combinations,
    finest_step,
    values_given,
)

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FINALISTS = 2  # the winner and the fund as it stands, which are run again on fresh paths
_FLOOR = "real_surplus_median", ">="
MARGIN = 1.645
"""Standard errors that a trial should keep clear of a limit, to hold on fresh paths too."""


class Constraint(NamedTuple):
    """A limit on one metric."""

    metric: str
    sense: str
    limit: float
    is_own: bool = False
    """Whether the limit is the scenario's own figure. Both then move with the paths alike."""

    @classmethod
    def parse(cls, text: str) -> "Constraint":
        match = re.fullmatch(rf"\s*(\w+)\s*([<>])=?\s*({_NUMBER})\s*(%?)\s*", text)
        if not match:
            raise InputError(f'"{text}" is no constraint. Write "negative_surplus_share<=0.005".')
        metric, sign, number, percent = match.groups()
        limit = float(number) / (100 if percent else 1)
        if metric.endswith(("_share", "_chance")) and not 0 <= limit <= 1:
            raise InputError(f'"{text}": a share is from 0 to 1. For {number}%, write {number}%.')
        return cls(metric, f"{sign}=", limit)

    def room(self, estimate: Estimate, errors: float = 0.0) -> float:
        """Give how far inside the limit a figure is, once moved some errors towards it."""
        inside = (self.limit - estimate.value) * (1 if self.sense == "<=" else -1)
        return inside - errors * (estimate.se or 0.0)

    def outcome(self, variant: Variant) -> str:
        estimate = variant.metrics[self.metric]
        if self.is_own:
            gap = variant.differences[self.metric]
            estimate = Estimate(self.limit + gap.value, gap.se)
        if self.room(estimate) >= 0:
            return "holds"
        return "is missed, but within noise" if self.room(estimate, -Z_95) >= 0 else "is broken"


class Trial(NamedTuple):
    """One run of a search."""

    changes: dict[str, Any]
    metrics: Mapping[str, Estimate]


class Search(abc.ABC):
    """The trials of one search. Each kind draws up its own scan, and refines it in its own way."""

    _DRAWS_THE_FUND = False
    """Whether the fund as it stands is shown beside the trials."""

    def __init__(
        self,
        base: Scenario,
        vary: Mapping[str, Sequence[Any] | str],
        objective: str,
        sign: int,
        constraints: list[Constraint],
        budget: int | None,
    ) -> None:
        """Check all that can be checked, and draw up the scan."""
        self.constraints = constraints
        self._base = base
        self._objective = objective
        self._sign = sign
        spans = {key: range_given(key, vary[key]) for key in vary}
        self._ranges = {key: span for key, span in spans.items() if span}
        self._choices = combinations(
            {k: values_given(k, vary[k]) for k in vary if k not in self._ranges}
        )
        self._trials: dict[str, Trial] = {}
        self._own_metrics: Mapping[str, Estimate] = {}
        self._scan = self._draw_up_scan(budget)
        self.step = finest_step([Candidate(base.name, base), *self._scan])
        for candidate in (Candidate(base.name, base), *self._scan):
            for metric in (objective, *(constraint.metric for constraint in constraints)):
                check_metric(metric, candidate.scenario)

    @abc.abstractmethod
    def _draw_up_scan(self, budget: int | None) -> list[Candidate]:
        """Settle the budget, and give the first trials."""

    @abc.abstractmethod
    def _refine(self, sampler: Sampler) -> None:
        """Spend the trials that the scan has left."""

    def run(self, sampler: Sampler) -> Trial | None:
        """Make the trials, and give the best one that is feasible."""
        risk = (
            "negative_surplus_share"
            if has_funding_ratio(headline(self._base))
            else "deepest_cut_p95"
        )
        usual = {} if self.constraints else {risk: "<="}
        if self._objective == WELFARE and all(each[:2] != _FLOOR for each in self.constraints):
            usual |= dict([_FLOOR])  # or the best design would drain the fund
        own = [Candidate("", self._base)] if usual or self._DRAWS_THE_FUND else []
        plans = [each.plan(self.step) for each in (*own, *self._scan)]
        later = self._budget - len(self._scan) + _FINALISTS
        for_cohorts = _FINALISTS if is_binned(plans[-1]) else 0
        sampler.meter.expect(plans, Further(later + for_cohorts, later * plans[-1].paths))
        samples = sampler.run(plans, [*self._wanted, *usual])
        if own:
            self._own_metrics = samples.pop(0).metrics
        self.constraints += [
            Constraint(name, sense, self._own_metrics[name].value, is_own=True)
            for name, sense in usual.items()
        ]
        self._note(self._scan, samples)
        self._refine(sampler)
        best = max(self._trials.values(), key=self._merit)
        return best if self._room(best, 0) >= 0 else None

    def table(self) -> list[dict[str, Any]]:
        return [
            trial.changes
            | {name: estimate.value for name, estimate in trial.metrics.items()}
            | {"feasible": self._room(trial, 0) >= 0}
            for trial in self._trials.values()
        ]

    def frontier(self) -> Frontier | None:
        """Give the frontier, if this kind of search traces one."""
        return None

    def notes_on(self, best: Trial | None) -> Iterable[str]:
        if not best:
            return
        for key, (low, high) in self._ranges.items():
            if min(best.changes[key] - low, high - best.changes[key]) < (high - low) / 200:
                yield f"The best {key} is at the edge of its range. A wider one may do better."

    def _settle_budget(self, budget: int | None, size: int, usual_for_each: int) -> None:
        """Set the number of trials for a search that can move in `size` directions."""
        least = len(self._choices) * (2 * size + 4 if size else 1)
        usual = min(len(self._choices) * (usual_for_each * size or 1), MOST_VARIANTS)
        self._budget = max(least, usual) if budget is None else budget
        if not least <= self._budget <= MOST_VARIANTS:
            raise InputError(
                f"This search needs {least} trials or more, and none takes over {MOST_VARIANTS}. "
                + ("Vary less." if least > MOST_VARIANTS else f"Trials is {self._budget}.")
            )

    def _values_at(self, point: Array) -> dict[str, float]:
        """Give each range's value, for a point that says how far along each one is."""
        values = {}
        for along, (key, (low, high)) in zip(point.tolist(), self._ranges.items(), strict=True):
            digits = 3 - math.floor(math.log10(high - low))
            values[key] = min(max(round(low + along * (high - low), digits), low), high)
        return values

    @property
    def _wanted(self) -> list[str]:
        return [self._objective, *(constraint.metric for constraint in self.constraints)]

    def _try(self, candidates: Sequence[Candidate], sampler: Sampler) -> None:
        samples = sampler.run([each.plan(self.step) for each in candidates], self._wanted)
        self._note(candidates, samples)

    def _note(self, candidates: Sequence[Candidate], samples: Sequence[Sample]) -> None:
        for candidate, sample in zip(candidates, samples, strict=True):
            self._trials[candidate.name] = Trial(dict(candidate.changes), sample.metrics)

    def _room(self, trial: Trial, errors: float) -> float:
        """Give a trial's least room over the constraints."""
        return min(self._rooms(trial, errors))

    def _rooms(self, trial: Trial, errors: float) -> list[float]:
        """Give a trial's room under each constraint, as a share of the limit."""
        return [
            each.room(trial.metrics[each.metric], 0 if each.is_own else errors)
            / (abs(each.limit) or 1.0)
            for each in self.constraints
        ]

    def _merit(self, trial: Trial) -> tuple[float, ...]:
        """Rank a trial: by its objective if it keeps the margin, and else by how near it comes."""
        room = self._room(trial, MARGIN)
        if room >= 0:
            return True, self._sign * trial.metrics[self._objective].value
        return False, room if self._room(trial, 0) < 0 else self._room(trial, 0)


def range_given(key: str, values: object) -> tuple[float, float] | None:
    """Read a range such as "0.2:0.6", or give `None` if the values are not one."""
    if not isinstance(values, str):
        return None
    ends = re.split(r"\s*(?::|\.\.)\s*", values.strip())
    if len(ends) != 2 or not all(re.fullmatch(_NUMBER, end) for end in ends):
        return None
    low, high = map(float, ends)
    if not -1e300 < low < high < 1e300:
        raise InputError(f'{key}: the range "{values}" must run from low to high.')
    return low, high
