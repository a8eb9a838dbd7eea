"""`optimise`: the best policy within a risk constraint, confirmed on fresh paths.

All trials meet the same shocks, so the objective is nearly smooth. A quasi-random scan finds the
right region, and SciPy's COBYLA climbs from there. A search over a portfolio's weights has its own
way, in `mix_search.py`.
"""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import attrs
import numpy as np

from fundsim.config import Scenario, ScenarioSource, load_scenario
from fundsim.config.studies import Welfare
from fundsim.core.arrays import Array
from fundsim.errors import InputError
from fundsim.results.study import Optimum, Study
from fundsim.results.welfare import WELFARE
from fundsim.simulation.board_limits import limits_of
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.job import Job, Options, takes_options
from fundsim.studies.comparison import conduct
from fundsim.studies.mix_search import MixSearch
from fundsim.studies.mixes import asks_for_mixes, notes_on_single_weights
from fundsim.studies.samples import Sampler, carry_out
from fundsim.studies.trials import MARGIN, Constraint, Search, Trial
from fundsim.studies.variants import (
    Candidate,
    for_lifetimes,
)

_TRIALS_A_RANGE = 20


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
        For each dotted key, a range such as "0.2:0.6" or a list of values. A range for
        "portfolio.weights" bounds every weight, and holds their sum at one. Beside it, a key such
        as "portfolio.weights.credit" gives one class its own range, or a value that pins it.
    maximise, minimise : str, optional
        The metric. By default, `bonus_median` is maximised, or `real_pension_median` in a search
        over all weights of a fund that has a sponsor or can cut pensions. For `welfare`, the run
        lasts until the members have died, contributions cannot vary, and the closing surplus has a
        floor.
    subject_to : str or list of str, optional
        Limits such as "negative_surplus_share<=0.005". The scenario's `[limits]` hold too. Without
        any, that share may be what it is in the scenario. The first is the measure of risk for a
        frontier.
    trials : int, optional
        The most runs that the search may make.
    **options

    Returns
    -------
    Study
        The scenario as it stands and the winner. Its `optimum` has every trial. After a search over
        all weights it also has the `frontier`: the trials that no other beats on both the risk
        and the objective.
    """
    job = Job(**options)
    base = job.scenario(source)
    if maximise and minimise:
        raise InputError("Give a metric to maximise or one to minimise, not both.")
    if not vary:
        raise InputError("Say what to vary, as in --vary risk_manager.risk.fraction=0.2:0.6.")
    texts = [subject_to] if isinstance(subject_to, str) else subject_to
    constraints = list(map(Constraint.parse, texts))
    constraints += [Constraint(limit.metric, limit.sense, limit.bound) for limit in limits_of(base)]
    objective = maximise or minimise or _usual_objective(base, vary)
    if objective == WELFARE:
        base = _for_welfare(base, vary, job)
    kind = MixSearch if asks_for_mixes(vary) else _RangeSearch
    search = kind(base, vary, objective, -1 if minimise else 1, constraints, trials)
    design = vary, objective, minimise, constraints, trials
    return carry_out(
        job,
        [base],
        design,
        lambda sampler: _confirmed(base, search, objective, not minimise, sampler),
    )


def _usual_objective(base: Scenario, vary: Mapping[str, object]) -> str:
    """Choose what to maximise. A bonus says little where pensions can fall or a sponsor pays."""
    return "real_pension_median" if asks_for_mixes(vary) and headline(base) else "bonus_median"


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
    base: Scenario, search: Search, objective: str, maximise: bool, sampler: Sampler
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
        frontier=search.frontier(),
    )
    notes = [*study.notes, *search.notes_on(best)]
    notes += notes_on_single_weights(base, optimum.trials, optimum.best)
    if not finalists[-1].plan(search.step).is_random:
        notes.append("A fresh seed gives the same path, so nothing here confirms the winner.")
    return attrs.evolve(study, optimum=optimum, notes=notes, question=None)


class _RangeSearch(Search):
    """A search over keys that move freely: a scan, and then a climb for each listed choice."""

    def _draw_up_scan(self, budget: int | None) -> list[Candidate]:
        from scipy.stats import qmc

        size = len(self._ranges)
        self._settle_budget(budget, size, _TRIALS_A_RANGE)
        points = np.zeros((1, 0))
        if size:
            inside = qmc.Halton(size, scramble=False).random(
                self._budget // len(self._choices) // 2
            )
            points = np.vstack([np.ones(size), inside])  # the first of those is the other corner
        return [self._candidate(choice, point) for choice in self._choices for point in points]

    def _refine(self, sampler: Sampler) -> None:
        for done, choice in enumerate(self._choices if self._ranges else ()):
            left = (self._budget - len(self._trials)) // (len(self._choices) - done)
            self._climb(choice, len(self._trials) + left, sampler)

    def _climb(self, choice: dict[str, Any], last_trial: int, sampler: Sampler) -> None:
        from scipy.optimize import NonlinearConstraint, minimize

        own = [t for t in self._trials.values() if all(t.changes[k] == choice[k] for k in choice)]
        start = max(own, key=self._merit).changes
        scale = float(np.ptp([trial.metrics[self._objective].value for trial in own])) or 1.0

        def trial_at(point: Array) -> Trial:
            candidate = self._candidate(choice, np.clip(point, 0, 1))
            if candidate.name not in self._trials:
                if len(self._trials) >= last_trial:
                    raise _OutOfTrialsError
                self._try([candidate], sampler)
            return self._trials[candidate.name]

        def loss(point: Array) -> float:
            return -self._sign * trial_at(point).metrics[self._objective].value / scale

        def room(point: Array) -> list[float]:
            return [self._room(trial_at(point), MARGIN)]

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
        return Candidate.of(self._base, choice | self._values_at(point))


class _OutOfTrialsError(Exception):
    """Ends a climb. SciPy's own limit would count the points that were already known."""
