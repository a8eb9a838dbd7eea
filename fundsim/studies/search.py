"""`optimise`: the best policy within a risk constraint, confirmed on fresh paths.

All trials meet the same shocks, so the objective is nearly smooth. A quasi-random scan finds the
right region, and SciPy's COBYLA climbs from there.
"""

import contextlib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import attrs
import numpy as np

from fundsim.config import Scenario, ScenarioSource, load_scenario
from fundsim.config.studies import Welfare
from fundsim.core.arrays import Array
from fundsim.errors import InputError
from fundsim.results import Estimate
from fundsim.results.metrics import has_funding_ratio
from fundsim.results.statistics import Z_95
from fundsim.results.study import Optimum, Study, Variant
from fundsim.results.welfare import WELFARE
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.job import Job, Options, takes_options
from fundsim.studies.comparison import conduct
from fundsim.studies.samples import Sampler, carry_out, check_metric
from fundsim.studies.variants import (
    MOST_VARIANTS,
    Candidate,
    combinations,
    finest_step,
    for_lifetimes,
    values_given,
)

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FLOOR = "real_surplus_median", ">="
_MARGIN = 1.645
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


class _Trial(NamedTuple):
    changes: dict[str, Any]
    metrics: Mapping[str, Estimate]


@takes_options(resumable=True)
def optimise(
    source: ScenarioSource,
    vary: Mapping[str, Sequence[Any] | str],
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    subject_to: str | Iterable[str] = (),
    trials: int | None = None,
    **options: Unpack[Options],
) -> Study:
    """Search for the settings that make a metric best, and confirm them on fresh paths.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    vary : dict
        For each dotted key, a range such as "0.2:0.6" or a list of values.
    maximise, minimise : str, optional
        The metric. By default, `bonus_median` is maximised. For `welfare`, the run lasts until the
        members have died, contributions cannot vary, and the closing surplus has a floor.
    subject_to : str or list of str, optional
        Limits such as "negative_surplus_share<=0.005". Without one, that share may be what it is in
        the scenario.
    trials : int, optional
        The most runs that the search may make.
    **options

    Returns
    -------
    Study
        The scenario as it stands and the winner. Its `optimum` has every trial.
    """
    job = Job(**options)
    base = job.scenario(source)
    if maximise and minimise:
        raise InputError("Give a metric to maximise or one to minimise, not both.")
    if not vary:
        raise InputError("Say what to vary, as in --vary risk_manager.risk.fraction=0.2:0.6.")
    texts = [subject_to] if isinstance(subject_to, str) else subject_to
    constraints = list(map(Constraint.parse, texts))
    objective = maximise or minimise or "bonus_median"
    if objective == WELFARE:
        base = _for_welfare(base, vary, job)
    search = _Search(base, vary, objective, -1 if minimise else 1, constraints, trials)
    design = vary, objective, minimise, constraints, trials
    return carry_out(
        job,
        [base],
        design,
        lambda sampler: _confirmed(base, search, objective, not minimise, sampler),
    )


def _for_welfare(base: Scenario, vary: Iterable[str], job: Job) -> Scenario:
    for key in vary:
        if key.startswith(("members.", "sponsor.", "welfare.")):
            raise InputError(
                f"{key} cannot vary in a search for welfare. It counts pensions and not what is "
                "paid for them, so what is paid in and how it is weighed must stay fixed."
            )
    (lifelong,) = for_lifetimes([Candidate(base.name, base)], job)
    keys = {"run.cohort_paths": base.run.cohort_paths, "welfare": base.welfare or Welfare()}
    return load_scenario(lifelong.scenario, keys)


def _confirmed(
    base: Scenario, search: "_Search", objective: str, maximise: bool, sampler: Sampler
) -> Study:
    """Search, and then run the winner beside the fund as it stands, on a fresh seed."""
    best = search.run(sampler)

    # The winner was picked for doing well on those paths, so they flatter it.
    fresh = load_scenario(base, {"run.seed": (base.run.seed + 1) % 2**63})
    finalists = [Candidate("as it stands", fresh)]
    if best:
        finalists.append(Candidate.of(fresh, best.changes, "best found"))
    study = conduct(base.name, finalists, sampler, step=search.step)
    optimum = Optimum(
        objective=objective,
        maximise=maximise,
        constraints=[
            each._asdict() | {"outcome": each.outcome(study.variants[-1]) if best else None}
            for each in search.constraints
        ],
        feasible=best is not None,
        best=best.changes if best else None,
        search_seed=base.run.seed,
        value_in_search=best.metrics[objective].value if best else None,
        trials=search.table(),
    )
    notes = [*study.notes, *search.notes_on(best)]
    if not finalists[-1].plan(search.step).is_random:
        notes.append("A fresh seed gives the same path, so nothing here confirms the winner.")
    return attrs.evolve(study, optimum=optimum, notes=notes)


class _Search:
    """The trials of one search: a scan, and then a climb for each combination of listed values."""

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
        from scipy.stats import qmc

        self.constraints = constraints
        self._base = base
        self._objective = objective
        self._sign = sign
        spans = {key: _range(key, vary[key]) for key in vary}
        self._ranges = {key: span for key, span in spans.items() if span}
        self._choices = combinations(
            {k: values_given(k, vary[k]) for k in vary if k not in self._ranges}
        )
        self._trials: dict[str, _Trial] = {}

        size = len(self._ranges)
        least = len(self._choices) * (2 * size + 4 if size else 1)
        usual = min(len(self._choices) * (20 * size or 1), MOST_VARIANTS)
        self._budget = max(least, usual) if budget is None else budget
        if not least <= self._budget <= MOST_VARIANTS:
            raise InputError(
                f"This search needs {least} trials or more, and none takes over {MOST_VARIANTS}. "
                + ("Vary less." if least > MOST_VARIANTS else f"Trials is {self._budget}.")
            )
        points = np.zeros((1, 0))
        if size:
            inside = qmc.Halton(size, scramble=False).random(
                self._budget // len(self._choices) // 2
            )
            points = np.vstack([np.ones(size), inside])  # the first of those is the other corner
        self._scan = [self._candidate(c, point) for c in self._choices for point in points]
        self.step = finest_step([Candidate(base.name, base), *self._scan])
        for candidate in (Candidate(base.name, base), *self._scan):
            for metric in (objective, *(constraint.metric for constraint in constraints)):
                check_metric(metric, candidate.scenario)

    def run(self, sampler: Sampler) -> _Trial | None:
        sampler.expected = (self._budget + 3) * self._scan[0].plan(self.step).paths
        risk = (
            "negative_surplus_share"
            if has_funding_ratio(headline(self._base))
            else "deepest_cut_p95"
        )
        usual = {} if self.constraints else {risk: "<="}
        if self._objective == WELFARE and all(each[:2] != _FLOOR for each in self.constraints):
            usual |= dict([_FLOOR])  # or the best design would drain the fund
        if usual:
            (sample,) = sampler.run([Candidate("", self._base).plan(self.step)], [*usual])
            self.constraints += [
                Constraint(name, sense, sample.metrics[name].value, is_own=True)
                for name, sense in usual.items()
            ]
        self._try(self._scan, sampler)
        for done, choice in enumerate(self._choices if self._ranges else ()):
            left = (self._budget - len(self._trials)) // (len(self._choices) - done)
            self._climb(choice, len(self._trials) + left, sampler)
        best = max(self._trials.values(), key=self._merit)
        return best if self._room(best, 0) >= 0 else None

    def table(self) -> list[dict[str, Any]]:
        return [
            trial.changes
            | {name: estimate.value for name, estimate in trial.metrics.items()}
            | {"feasible": self._room(trial, 0) >= 0}
            for trial in self._trials.values()
        ]

    def notes_on(self, best: _Trial | None) -> Iterable[str]:
        if not best:
            return
        for key, (low, high) in self._ranges.items():
            if min(best.changes[key] - low, high - best.changes[key]) < (high - low) / 200:
                yield f"The best {key} is at the edge of its range. A wider one may do better."

    def _climb(self, choice: dict[str, Any], last_trial: int, sampler: Sampler) -> None:
        from scipy.optimize import NonlinearConstraint, minimize

        own = [t for t in self._trials.values() if all(t.changes[k] == choice[k] for k in choice)]
        start = max(own, key=self._merit).changes
        scale = float(np.ptp([trial.metrics[self._objective].value for trial in own])) or 1.0

        def trial_at(point: Array) -> _Trial:
            candidate = self._candidate(choice, np.clip(point, 0, 1))
            if candidate.name not in self._trials:
                if len(self._trials) >= last_trial:
                    raise _OutOfTrialsError
                self._try([candidate], sampler)
            return self._trials[candidate.name]

        def loss(point: Array) -> float:
            return -self._sign * trial_at(point).metrics[self._objective].value / scale

        def room(point: Array) -> list[float]:
            return [self._room(trial_at(point), _MARGIN)]

        ends = np.array(list(self._ranges.values())).T
        first = (np.array([start[key] for key in self._ranges]) - ends[0]) / (ends[1] - ends[0])
        # It ends on either side of its bound, so that lies a little inside the margin.
        inside = NonlinearConstraint(room, 0.002, np.inf)
        with contextlib.suppress(_OutOfTrialsError):
            minimize(
                loss,
                first,
                method="COBYLA",
                bounds=[(0, 1)] * len(first),
                constraints=inside,
                tol=0.001,
                options={"rhobeg": 0.15},
            )

    def _candidate(self, choice: dict[str, Any], point: Array) -> Candidate:
        changes = dict(choice)
        for along, (key, (low, high)) in zip(point.tolist(), self._ranges.items(), strict=True):
            digits = 3 - math.floor(math.log10(high - low))
            changes[key] = min(max(round(low + along * (high - low), digits), low), high)
        return Candidate.of(self._base, changes)

    def _try(self, candidates: Sequence[Candidate], sampler: Sampler) -> None:
        wanted = [self._objective, *(constraint.metric for constraint in self.constraints)]
        samples = sampler.run([candidate.plan(self.step) for candidate in candidates], wanted)
        for candidate, sample in zip(candidates, samples, strict=True):
            self._trials[candidate.name] = _Trial(dict(candidate.changes), sample.metrics)

    def _room(self, trial: _Trial, errors: float) -> float:
        """Give a trial's least room over the constraints, as a share of the limit."""
        return min(
            each.room(trial.metrics[each.metric], 0 if each.is_own else errors)
            / (abs(each.limit) or 1.0)
            for each in self.constraints
        )

    def _merit(self, trial: _Trial) -> tuple[bool, float]:
        """Rank a trial: by its objective if it keeps the margin, and else by how near it comes."""
        room = self._room(trial, _MARGIN)
        if room >= 0:
            return True, self._sign * trial.metrics[self._objective].value
        return False, room if self._room(trial, 0) < 0 else self._room(trial, 0)


class _OutOfTrialsError(Exception):
    """Ends a climb. SciPy's own limit would count the points that were already known."""


def _range(key: str, values: object) -> tuple[float, float] | None:
    if not isinstance(values, str):
        return None
    ends = re.split(r"\s*(?::|\.\.)\s*", values.strip())
    if len(ends) != 2 or not all(re.fullmatch(_NUMBER, end) for end in ends):
        return None
    low, high = map(float, ends)
    if not -1e300 < low < high < 1e300:
        raise InputError(f'{key}: the range "{values}" must run from low to high.')
    return low, high
