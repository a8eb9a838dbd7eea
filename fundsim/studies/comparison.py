"""`compare` and `sweep`: variants of a fund on the same shocks, and their differences."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import attrs

from fundsim.config import ScenarioSource, commented_toml
from fundsim.config.changes import dotted
from fundsim.core.hooks import PortfolioHooks
from fundsim.errors import InputError
from fundsim.results.sketch import ABOUT_BINS
from fundsim.results.study import Alike, Price, Study, Variant
from fundsim.simulation.assumptions import assumptions_of_variants
from fundsim.simulation.binned import is_binned
from fundsim.simulation.board_limits import limits_of
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.driver import Run
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.job import Job, Options, takes_options
from fundsim.simulation.opening_sheet import opening_sheet
from fundsim.simulation.plan import Plan, words_over_the_run
from fundsim.studies.alike import Strategy
from fundsim.studies.by_group import outcomes_by_group, values_by_group, welfare_by_group
from fundsim.studies.delay import Pricing
from fundsim.studies.market_values import (
    MOST_PATHS,
    SUMMARY,
    Valuation,
    notes_on_controls,
    valuation_runs,
)
from fundsim.studies.precision import Precision
from fundsim.studies.samples import RUNS_OUT, Sample, Sampler, carry_out, plans_run_for
from fundsim.studies.variants import (
    MOST_VARIANTS,
    Candidate,
    combinations,
    designs,
    finest_step,
    for_lifetimes,
    values_given,
    with_distinct_names,
    with_run,
    with_shared_members,
)
from fundsim.studies.winners import (
    MOST_VARIANTS_BY_COHORT,
    ByBirthYear,
    transfers_by_birth_year,
    welfare_by_birth_year,
    with_lives_marked,
)

_FEW_PATHS = 2000


@takes_options(resumable=True)
def compare(
    *sources: ScenarioSource,
    names: Sequence[str] | None = None,
    price_of_delay: bool | None = None,
    risk_key: str | None = None,
    risk_metric: str | None = None,
    lifetimes: bool | None = None,
    market_values: bool | None = None,
    precision: float | None = None,
    precision_of: str | None = None,
    **options: Unpack[Options],
) -> Study:
    """Run scenarios on the same shocks, and give each one's differences from the first.

    Parameters
    ----------
    *sources : str, path, dict or Scenario
        Two or more scenarios, or one that is compared with its own `study.variants`.
    names : list of str, optional
        A name for each variant.
    price_of_delay : bool, optional
        Whether to move each variant's `risk_key` until its `risk_metric` is the baseline's, and
        give the bonus that is then lost.
    risk_key, risk_metric : str, optional
        The dotted key that sets the level of risk, and the metric that measures it. With
        "pension_risk", designs are compared at equal risk to members.
    lifetimes : bool, optional
        Whether to run until all who are members at the opening have died, and to follow cohorts in
        detail on up to 20,000 paths.
    market_values : bool, optional
        Whether to value the designs too, as `value` does, on at most 5,000 paths.
    precision : float, optional
        Take only as many paths as give every difference in `precision_of` this 95% margin. The
        scenario's number of paths is then the cap.
    precision_of : str, optional
        That metric. By default it is `bonus_median`.
    **options

    Returns
    -------
    Study
        Each variant's metrics, and their differences from the first, path by path.

    Examples
    --------
    >>> study = fundsim.compare("fund-80-20", "fund-60-20-20", paths=100, years=5)
    >>> gain = study["fund-60-20-20"].differences["bonus_median"]
    """
    job = Job(**options)
    if len(sources) == 1 and isinstance(sources[0], list | tuple):
        sources = tuple(sources[0])
    scenarios = [job.scenario(source) for source in sources]
    design = scenarios[0].study if scenarios else None
    if not 2 <= len(scenarios) <= MOST_VARIANTS and not (design and design.variants):
        raise InputError(
            f"A comparison takes 2 to {MOST_VARIANTS} scenarios, or one that has [study.variants]."
        )
    candidates, notes = designs(scenarios)
    title = " against ".join(each.name for each in scenarios[:3])
    if len(scenarios) > 3:
        title += "…"
    if names is not None:
        if len(names) != len(candidates):
            raise InputError(f"There are {len(names)} names for {len(candidates)} variants.")
        candidates = [attrs.evolve(c, name=n) for c, n in zip(candidates, names, strict=True)]
    if lifetimes or (lifetimes is None and design and design.lifetimes):
        candidates = for_lifetimes(candidates, job)
    if market_values is None:
        market_values = bool(design and design.market_values)
    valued = bool(market_values)
    pricing = Pricing.asked(candidates, price_of_delay, risk_key, risk_metric)
    wanted = Precision.asked(candidates, precision, precision_of)
    work = functools.partial(
        conduct,
        title,
        candidates,
        pricing=pricing,
        notes=notes,
        valued=valued,
        precision=wanted,
        strategy=Strategy.shared_by(candidates),
    )
    return carry_out(job, [each.scenario for each in candidates], (pricing, valued, wanted), work)


@takes_options(resumable=True)
def sweep(
    source: ScenarioSource,
    vary: Mapping[str, Sequence[Any] | str] | None = None,
    *,
    price_of_delay: bool | None = None,
    risk_key: str | None = None,
    risk_metric: str | None = None,
    precision: float | None = None,
    precision_of: str | None = None,
    **options: Unpack[Options],
) -> Study:
    """Run every combination of some keys' values, on the same shocks.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    vary : dict, optional
        The values of each dotted key. The first values are the baseline. By default, the scenario's
        `study.vary` is used.
    price_of_delay : bool, optional
        Whether to move each variant's `risk_key` until its `risk_metric` is the baseline's, and
        give the bonus that is then lost.
    risk_key, risk_metric : str, optional
        The dotted key that sets the level of risk, and the metric that measures it.
    precision : float, optional
        Take only as many paths as give every difference in `precision_of` this 95% margin. The
        scenario's number of paths is then the cap.
    precision_of : str, optional
        That metric. By default it is `bonus_median`.
    **options

    Returns
    -------
    Study
        Each variant's metrics, and their differences from the first, path by path.

    Examples
    --------
    >>> vary = {"risk_manager.every": ["month", "year"]}
    >>> len(fundsim.sweep("risk-budget-2019", vary, paths=100, years=5).variants)
    2
    """
    job = Job(**options)
    base = job.scenario(source)
    origin = None
    if not vary and base.study:
        vary = dict(dotted(base.study.vary))
        origin = base.origins.of("study.vary")
    if not vary:
        raise InputError("Say what to vary, as in --vary risk_manager.every=month,quarter,year.")
    grid = {key: values_given(key, values) for key, values in vary.items()}
    candidates = [Candidate.of(base, changes, origin=origin) for changes in combinations(grid)]
    pricing = Pricing.asked(candidates, price_of_delay, risk_key, risk_metric)
    wanted = Precision.asked(candidates, precision, precision_of)

    def work(sampler: Sampler) -> Study:
        study = conduct(base.name, candidates, sampler, pricing, precision=wanted)
        question = study.question if origin else None  # it was asked of the scenario's own sweep
        return attrs.evolve(study, grid=grid, question=question)

    return carry_out(job, [base], (grid, pricing, wanted), work)


def conduct(
    name: str,
    candidates: Sequence[Candidate],
    sampler: Sampler,
    pricing: Pricing | None = None,
    notes: Sequence[str] = (),
    step: str | None = None,
    valued: bool = False,
    precision: Precision | None = None,
    strategy: Strategy | None = None,
) -> Study:
    """Run a study's variants, and set each against the first.

    With a `strategy`, they are also run with that in place of their own.
    """
    candidates = _under_one_boards_limits(with_distinct_names(candidates))
    candidates = with_shared_members(candidates)
    step = step or finest_step(candidates)
    is_small = len(candidates) <= MOST_VARIANTS_BY_COHORT
    by_cohort = candidates[0].scenario.run.cohort_paths if is_small else 0
    plans = [candidate.plan(step, by_cohort) for candidate in candidates]
    alike = [strategy.given_to(each).plan(step) for each in candidates] if strategy else []
    every = [*plans, *alike]
    checks, valuations = valuation_runs([_to_value(p) for p in every] if valued else [], "future")
    beside: list[Run[Any]] = [*checks, *valuations]
    sampler.meter.expect(
        [*plans_run_for(every), *(run.plan for run in beside)],
        *([pricing.outlook(plans)] if pricing else []),
        *([precision.outlook(plans)] if precision else []),
    )
    if precision:
        sized = precision.sized(candidates, step, sampler)
        study = conduct(name, sized, sampler, pricing, notes, step, valued, strategy=strategy)
        return attrs.evolve(study, notes=[*study.notes, precision.outcome(study)])
    sampled = sampler.run_beside(every, beside) if beside else sampler.run(every)
    samples = sampled[: len(plans)]
    outcomes = [run.outcome for run in valuations]
    values = outcomes[: len(plans)]
    gaps = [each.less(values[0]) for each in values]

    prices: Sequence[Price | None] = [None] * len(plans)
    notes = [*notes, *notes_on_controls([*values, *gaps[1:]])]
    notes += _notes_of_plans(candidates, plans)
    if pricing:
        prices, problems = pricing.prices(candidates, samples, step, sampler)
        notes += problems
    notes += _on_rebalancing(candidates, plans)
    notes += _on_pairing(candidates, plans)
    paths = max(plan.paths for plan in plans)
    run = plans[0].scenario.run
    if step in ("day", "business day", "week"):
        notes.append(f"The market moves every {step} in all variants, so that they are paired.")
    if paths < _FEW_PATHS and any(plan.is_random for plan in plans):
        notes.append(f"Below {_FEW_PATHS:,} paths, the intervals of rare events are too narrow.")
    lone_error = None if any(plan.is_random for plan in plans) else 0.0
    notes += _on_welfare(samples)
    pairs = zip(candidates, samples, strict=True)
    notes += [f"{each.name}: {RUNS_OUT}" for each, sample in pairs if sample.pension_runs_out]
    if any(map(is_binned, plans)):
        notes.append(ABOUT_BINS)
    against_first = ByBirthYear(samples[0].cohorts, lone_error)

    def cohorts(place: int) -> list[dict[str, Any]]:
        first = samples[0]
        own = samples[place]
        rows = against_first.rows(own.cohorts)
        if first.equivalents and own.equivalents:
            has_errors = paths > 1 or lone_error == 0
            rows += welfare_by_birth_year(first.equivalents, own.equivalents, has_errors)
        if values:
            rows += transfers_by_birth_year(values[0], values[place])
        return with_lives_marked(rows, plans[place].scenario)

    def groups(place: int) -> list[dict[str, Any]]:
        first = samples[0]
        own = samples[place]
        rows = list(outcomes_by_group(first.cohorts, own.cohorts, lone_error))
        if rows and own.equivalents:
            has_errors = paths > 1 or lone_error == 0
            rows += welfare_by_group(first.equivalents, own.equivalents, has_errors)
        if values:
            rows += values_by_group(values[0], values[place])
        return with_lives_marked(rows, plans[place].scenario)

    variants = [
        Variant(
            name=candidate.name,
            changes=candidate.changes,
            scenario_toml=commented_toml(plan.scenario),
            metrics=sample.metrics,
            differences=sample.differences(samples[0]),
            deficits=sample.deficits,
            opening_assets=sample.opening_assets,
            price=prices[place],
            headline=list(headline(plan.scenario)),
            cohorts=cohorts(place) if place else [],
            groups=groups(place),
            uncounted=list(sample.uncounted),
            words=words_over_the_run(plan),
            opening=opening_sheet(plan) if is_small else None,
            by_year=sample.by_year,
            values={line: values[place][line] for line in SUMMARY} if values else {},
            value_differences={line: gaps[place][line] for line in SUMMARY} if values else {},
        )
        for place, (candidate, plan, sample) in enumerate(
            zip(candidates, plans, samples, strict=True)
        )
    ]
    return Study(
        name=name,
        paths=paths,
        years=run.years,
        seed=run.seed,
        step=step,
        start_year=run.start.year,
        question=design.question if (design := candidates[0].scenario.study) else None,
        limits=limits_of(plans[0].scenario),
        alike=strategy
        and _alike(strategy, variants, sampled[len(plans) :], outcomes[len(plans) :]),
        variants=variants,
        pricing=attrs.asdict(pricing) if pricing else None,
        notes=notes,
        assumptions=assumptions_of_variants(
            {c.name: p for c, p in zip(candidates, plans, strict=True)}
        ),
        own_metrics={name: each for plan in plans for name, each in plan.own_metrics.items()},
        inputs={file: sha for plan in plans for file, sha in input_hashes(plan.scenario).items()},
    )


def _under_one_boards_limits(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Give every variant the baseline's limits, or else those of the first that has any."""
    limits = next((each.scenario.limits for each in candidates if each.scenario.limits), None)
    return [
        attrs.evolve(each, scenario=attrs.evolve(each.scenario, limits=limits)) if limits else each
        for each in candidates
    ]


def _alike(
    strategy: Strategy,
    variants: Sequence[Variant],
    samples: Sequence[Sample],
    values: Sequence[Valuation],
) -> Alike:
    again = []
    for place, (variant, sample) in enumerate(zip(variants, samples, strict=True)):
        gaps = values[place].less(values[0]) if values else None
        again.append(
            Variant(
                name=variant.name,
                changes={},
                scenario_toml="",
                metrics=sample.metrics,
                differences=sample.differences(samples[0]),
                deficits=sample.deficits,
                values={line: values[place][line] for line in SUMMARY} if values else {},
                value_differences={line: gaps[line] for line in SUMMARY} if gaps else {},
            )
        )
    return Alike(share=strategy.share, hedge_ratio=strategy.hedge.ratio, variants=again)


def _to_value(plan: Plan) -> Plan:
    paths = min(plan.scenario.run.paths, MOST_PATHS)
    return attrs.evolve(plan, scenario=with_run(plan.scenario, paths=paths))


def _notes_of_plans(candidates: Sequence[Candidate], plans: Sequence[Plan]) -> Iterator[str]:
    """Yield each note once, with the names of its variants unless all have it."""
    for note in dict.fromkeys(note for plan in plans for note in plan.notes):
        about = [c.name for c, plan in zip(candidates, plans, strict=True) if note in plan.notes]
        yield note if len(about) == len(plans) else f"{'; '.join(about)}: {note}"


def _on_rebalancing(candidates: Sequence[Candidate], plans: Sequence[Plan]) -> Iterator[str]:
    """Warn that a study of the risk manager's calendar is not one of rebalancing, where so."""
    managers = [plan.scenario.risk_manager for plan in plans]
    calendars = [(each.every, each.on, each.lag) for each in managers]
    restored = [each for each, plan in zip(candidates, plans, strict=True) if _is_restored(plan)]
    if not restored or all(each == calendars[0] for each in calendars):
        return
    note = (
        "The mix is rebalanced at every step and at no cost, whatever the risk manager's calendar "
        "and lag. Those decide how much is held in the portfolio, and not its weights."
    )
    # A plug-in's portfolio may have no such key.
    if all(PortfolioHooks(each.scenario.portfolio).rebalancing for each in restored):
        note += (
            ' To let the weights drift between reviews, set portfolio.rebalancing.rule = "review".'
        )
    names = "; ".join(each.name for each in restored)
    yield note if len(restored) == len(plans) else f"{names}: {note}"


def _is_restored(plan: Plan) -> bool:
    """Tell whether the portfolio has two or more assets, whose weights never drift."""
    if not plan.allocation or plan.scenario.rebalancing.drifts:
        return False
    return int(plan.allocation.weights.any(axis=1).sum()) > 1


def _on_pairing(candidates: Sequence[Candidate], plans: Sequence[Plan]) -> Iterator[str]:
    """Say which variants have another seed or other dates than the baseline."""
    runs = {
        each.name: (each.scenario.run.seed, each.scenario.run.start, plan.scenario.run.years)
        for each, plan in zip(candidates, plans, strict=True)
    }
    for name, (seed, start, years) in runs.items():
        if runs[name] != runs[candidates[0].name]:
            yield (
                f"{name} has seed {seed} and {years} years from {start}, unlike the baseline. They "
                "are paired only where they share the seed and the dates."
            )


def _on_welfare(samples: Sequence[Sample]) -> list[str]:
    shaky = {each for s in samples if s.equivalents for each in s.equivalents.dominated}
    if not shaky:
        return []
    return [
        f"At a risk aversion of {min(shaky):g} or more, a few of the worst paths decide "
        "some cohorts' certainty equivalents. Their margins are then too narrow."
    ]
