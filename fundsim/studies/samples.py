"""Running plans for a study, and keeping only what comparisons need."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from fundsim.agents import build_agents
from fundsim.config import Scenario
from fundsim.config.studies import Welfare
from fundsim.core.arrays import Array, first
from fundsim.engine.block import Block
from fundsim.errors import InputError, suggest
from fundsim.results import METRICS, Estimate, Metric, measure
from fundsim.results.bootstrap import Bootstrap, spread_of
from fundsim.results.cohort_outcomes import CohortOutcomes
from fundsim.results.contents import STUDY
from fundsim.results.study import Study
from fundsim.results.welfare import PENSION_RISK, WELFARE, CertaintyEquivalents, Utilities
from fundsim.results.years import ByYear
from fundsim.simulation.binned import Summary, first_paths, is_binned, summarising
from fundsim.simulation.board_limits import metrics_of_limits
from fundsim.simulation.checkpoint import digest
from fundsim.simulation.driver import Run, Staged, Task, run_staged, watched_by
from fundsim.simulation.executor import Executor
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.job import Job
from fundsim.simulation.open_block import opened
from fundsim.simulation.plan import Plan
from fundsim.simulation.progress import Progress, open_meter
from fundsim.simulation.record_outcomes import Recorder, Tally
from fundsim.simulation.record_timing import TIMING_OUTCOMES, missing_for
from fundsim.simulation.result_tables import pool_tallies, pool_years, uncounted_in
from fundsim.studies.variants import with_run
from fundsim.studies.winners import cohort_weights, compared_only

RUNS_OUT = (
    "On some paths, some pensioners get nothing from the fund in some years. What they then live "
    "on is not known, so no verdict is given on who is better off for their risk."
)


@attrs.frozen
class Sample:
    """One plan's metrics, each with its bootstrap replicates."""

    metrics: Mapping[str, Estimate]
    replicates: Mapping[str, Array]
    deficits: Sequence[float]
    cohorts: CohortOutcomes
    equivalents: CertaintyEquivalents | None = None
    opening_assets: float | None = None
    uncounted: Sequence[str] = ()
    """Why the members' income cannot be judged, if that is so."""
    pension_runs_out: bool = False
    by_year: ByYear | None = None

    def differences(self, baseline: "Sample") -> dict[str, Estimate]:
        """Give each metric's difference from the baseline's, with its paired standard error."""
        differences = {}
        for name in self.metrics.keys() & baseline.metrics.keys():
            own = self.metrics[name]
            other = baseline.metrics[name]
            se = spread_of(self.replicates[name] - baseline.replicates[name])
            gap = Estimate(own.value - other.value, None if None in (own.se, other.se) else se)
            differences[name] = gap.rounded_against(other.value)
        return {name: differences[name] for name in self.metrics if name in differences}


def check_metric(name: str, scenario: Scenario) -> None:
    """Refuse a metric that is unknown, or that this scenario cannot have."""
    agents = build_agents(scenario, winds_up=False)
    known = METRICS | {name: each for agent in agents for name, each in agent.metrics.items()}
    known |= metrics_of_limits(scenario)
    if name not in known:
        raise InputError(f'There is no metric "{name}". {suggest(name, known)}')
    if need := missing_for(known[name].outcome, scenario):
        raise InputError(f'The metric "{name}" needs {need}, which {scenario.name} lacks.')


class Sampler:
    """Runs a study's plans, and counts them on one meter for the whole study."""

    def __init__(self, executor: Executor, progress: Progress | None) -> None:
        self._executor = executor
        self.meter = open_meter(progress)

    def run(self, plans: Sequence[Plan], metrics: Sequence[str] | None = None) -> list[Sample]:
        """Sample each plan, with all of its metrics unless some are named."""
        stages = [_staged_sample(plan, metrics) for plan in plans]
        return run_staged(stages, self._executor, self.meter)

    def run_beside(self, plans: Sequence[Plan], others: Sequence[Run[Any]]) -> list[Sample]:
        """Sample each plan with all of its metrics, while other runs are made."""
        baseline, *rest = plans
        stages = [_staged_sample(baseline, None, others), *(_staged_sample(p, None) for p in rest)]
        return run_staged(stages, self._executor, self.meter)


def plans_run_for(plans: Sequence[Plan]) -> list[Plan]:
    """Give what is run to sample these plans. A binned one needs another run for its cohorts."""
    return [*plans, *(first_paths(each) for each in plans if is_binned(each) and each.cohort_paths)]


def _staged_sample(
    plan: Plan, names: Sequence[str] | None, beside: Sequence[Run[Any]] = ()
) -> Staged[Sample]:
    """Yield the runs behind a plan's sample, after those `beside` them, and return that sample."""
    if names is not None:
        plan = _recording_only(names, plan)
    if not is_binned(plan):
        watcher = functools.partial(study_recorder, names)
        reduce = functools.partial(sample_of, names)
        exact = Run(plan, Task(watched_by(watcher), reduce, f"outcomes for {names}"))
        yield [*beside, exact]
        return exact.outcome
    binned = summarising(plan, series=False, welfare=_has_welfare(names, plan))
    if not plan.cohort_paths:
        yield [*beside, binned]
        return _binned_sample(names, plan, *binned.outcome, cohorts={})
    few = Run(first_paths(plan), Task(watched_by(Recorder), _cohorts))
    yield [*beside, binned, few]
    return _binned_sample(names, plan, *binned.outcome, cohorts=few.outcome)


def _recording_only(names: Sequence[str], plan: Plan) -> Plan:
    """Give the same plan without the costly records that these metrics do not need."""
    scenario = plan.scenario
    if not any(metric.outcome in TIMING_OUTCOMES for metric in _wanted(names, plan).values()):
        scenario = with_run(scenario, metrics="standard")
    if _has_welfare(names, plan):
        settings = scenario.welfare or Welfare()
        only = attrs.evolve(settings, risk_aversions=(settings.risk_aversion,))
        scenario = attrs.evolve(scenario, welfare=only)
    return attrs.evolve(plan, scenario=scenario)


def _binned_sample(
    names: Sequence[str] | None,
    plan: Plan,
    summary: Summary,
    by_share: Mapping[str, Array],
    cohorts: CohortOutcomes,
) -> Sample:
    """Make a sample from bins. Replicates come from resampling whole shares of its paths."""
    estimates = summary.measure(_wanted(names, plan))
    replicates = {}
    for name, estimate in estimates.items():
        shares = by_share[name]
        replicates[name] = estimate.value + Bootstrap(len(shares)).means(shares - shares.mean())
    with opened(plan, paths=1) as block:
        assets = first(block.books.reserve + block.books.surplus)
    deficits = _deficits(plan, summary.bad_states / plan.paths)
    sample = Sample(estimates, replicates, deficits, cohorts, opening_assets=assets)
    return _with_welfare(sample, plan, [summary.utilities], is_needed=names is not None)


def _has_welfare(names: Sequence[str] | None, plan: Plan) -> bool:
    if names is not None:
        return WELFARE in names or PENSION_RISK in names
    return plan.cohort_paths > 0 or plan.scenario.welfare is not None


def study_recorder(names: Sequence[str] | None, plan: Plan, block: Block) -> Recorder:
    """Make a block's recorder, which notes welfare only if the study needs it."""
    welfare = _has_welfare(names, plan)
    by_year = names is None and plan.scenario.run.cohort_paths > 0
    return Recorder(plan, block, welfare=welfare, earnings=False, by_year=by_year)


def _wanted(names: Sequence[str] | None, plan: Plan) -> Mapping[str, Metric]:
    known = METRICS | plan.own_metrics
    return known if names is None else {name: known[name] for name in names if name in known}


def sample_of(names: Sequence[str] | None, plan: Plan, tallies: list[Tally]) -> Sample:
    """Reduce a plan's tallies to its sample."""
    outcomes, bad_states, cohorts = pool_tallies(tallies)
    metrics = _wanted(names, plan)
    estimates = measure(outcomes, plan.lone_error, metrics)
    bootstrap = Bootstrap(plan.paths)
    replicates = {name: metrics[name].replicates(outcomes, bootstrap) for name in estimates}
    sample = Sample(
        estimates,
        replicates,
        _deficits(plan, bad_states),
        compared_only(cohorts),
        opening_assets=tallies[0].opening_assets,
        uncounted=uncounted_in(tallies),
        by_year=pool_years(tallies, plan.lone_error),
        pension_runs_out=any(tally.pension_runs_out for tally in tallies),
    )
    utilities = [tally.utilities for tally in tallies]
    return _with_welfare(sample, plan, utilities, is_needed=names is not None)


def _cohorts(plan: Plan, tallies: list[Tally]) -> CohortOutcomes:
    return compared_only(pool_tallies(tallies).cohorts)


def _deficits(plan: Plan, chances: Array) -> list[float]:
    """Give the chance of a negative surplus in each year, as the mean over its month-ends."""
    return list(map(float, chances[:, 1].reshape(plan.scenario.run.years, -1).mean(axis=1)))


def _with_welfare(
    sample: Sample, plan: Plan, utilities: Sequence[Utilities | None], *, is_needed: bool
) -> Sample:
    """Add the measures of welfare to a sample, if anybody draws a pension in the run."""
    blocks = [each for each in utilities if each and each.whose]
    if not blocks:
        if is_needed and utilities[0]:
            raise InputError(
                "Nobody draws a pension within the run, so there is no welfare to weigh."
            )
        return sample
    if is_needed and (sample.uncounted or sample.pension_runs_out):
        reason = [*sample.uncounted, RUNS_OUT][0]
        raise InputError(f"The members' welfare in {plan.scenario.name} is not known. {reason}")
    if sample.uncounted:
        return sample
    settings = plan.scenario.welfare or Welfare()
    equivalents = CertaintyEquivalents.of(blocks, settings.all_aversions, plan.paths)
    if sample.pension_runs_out:
        means = {key: each for key, each in equivalents.by_pensioners.items() if key[0] == 0}
        return attrs.evolve(sample, equivalents=CertaintyEquivalents(means, []))
    weights = cohort_weights(plan.scenario, sorted({each.born for each in blocks[0].whose}))
    estimates = {**sample.metrics}
    replicates = {**sample.replicates}
    for name, (value, resampled) in equivalents.weighted(weights, settings.risk_aversion).items():
        se = spread_of(resampled) if plan.paths > 1 else plan.lone_error
        estimates[name] = Estimate(value, se)
        replicates[name] = resampled
    return attrs.evolve(sample, metrics=estimates, replicates=replicates, equivalents=equivalents)


def carry_out(
    job: Job, scenarios: Sequence[Scenario], design: object, work: Callable[[Sampler], Study]
) -> Study:
    """Do a study and save it. To be resumed, it must have the same scenarios and design."""
    prints = [fingerprint(scenario) for scenario in scenarios]
    identity = {name: sha for each in prints for name, sha in each.items()}
    identity |= {
        "the scenario": digest(str([each["the scenario"] for each in prints])),
        "the study's design": digest(repr(design)),
    }
    with job.executor(STUDY, identity) as executor:
        sampler = Sampler(executor, job.progress)
        study = work(sampler)
        sampler.meter.finish()
        job.save(study)
    return study
