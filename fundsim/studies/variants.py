"""Drawing up a study's variants, and refusing a bad one before any has run."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from fundsim.config import Scenario, ScenarioSource, load_scenario, parse_value, plain
from fundsim.config.changes import dotted
from fundsim.config.origins import Origin
from fundsim.core.formatting import in_a_sentence
from fundsim.core.ticks import BusinessDays, describe_period
from fundsim.errors import InputError
from fundsim.results.study import show_value
from fundsim.simulation.job import Job
from fundsim.simulation.plan import Plan, make_plan

MOST_VARIANTS = 400
_MOST_FOLLOWED = 20_000

_SHARED_KEYS = ("run.paths", "run.step", "run.metrics", "run.quantiles", "run.cohort_paths")


@attrs.frozen
class Candidate:
    """A variant that has yet to be run."""

    name: str
    scenario: Scenario
    changes: Mapping[str, Any] = attrs.field(factory=dict)

    @classmethod
    def of(
        cls,
        base: Scenario,
        changes: Mapping[str, Any],
        name: str = "",
        origin: Origin | None = None,
    ) -> "Candidate":
        """Make a variant by changing a scenario.

        `origin` is where the changes were written, if in a file.
        """
        changes = plain(dict(changes))
        name = name or ", ".join(f"{key}={show_value(value)}" for key, value in changes.items())
        for key, _ in dotted(changes):
            if key in _SHARED_KEYS:
                raise InputError(
                    f"{key} is the same for all of a study's variants, and cannot vary."
                )
        label = f'the variant "{name}"'
        folder = origin.folder if origin else None
        scenario = load_scenario(base, changes, label=label, folder=folder)
        return cls(name, _with_members_of(base, scenario), changes)

    def resized(self, **sizes: Any) -> "Candidate":
        """Give the same variant with other values in its `[run]`."""
        return attrs.evolve(self, scenario=with_run(self.scenario, **sizes))

    def plan(self, step: Any = None, cohort_paths: int = 0) -> Plan:
        step = step or self.scenario.run.step
        scenario = with_run(self.scenario, step=step, metrics="all", cohort_paths=cohort_paths)
        return make_plan(attrs.evolve(scenario, study=None))


def with_shared_members(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Let the variants share the first one's members, as far as they have the same."""
    first = candidates[0].scenario
    return [
        attrs.evolve(each, scenario=_with_members_of(first, each.scenario)) for each in candidates
    ]


def _with_members_of(base: Scenario, variant: Scenario) -> Scenario:
    """Let a variant use another's very tables of members and mortality, if they are the same.

    The expected members are then worked out once for a whole study.
    """
    if plain([base.members, base.mortality]) != plain([variant.members, variant.mortality]):
        return variant
    return attrs.evolve(variant, members=base.members, mortality=base.mortality)


def with_run(scenario: Scenario, **keys: Any) -> Scenario:
    """Give a scenario with other values in its `[run]`, without reading it again."""
    return attrs.evolve(scenario, run=attrs.evolve(scenario.run, **keys))


def designs(
    scenarios: Sequence[Scenario], *, own_variants: bool = True
) -> tuple[list[Candidate], list[str]]:
    """Draw up variants on the first scenario's paths and seed, with notes.

    They are the scenarios, or a lone one and its own variants.
    """
    first = scenarios[0]
    notes = []
    candidates = []
    shared: dict[str, Any] = {"run.paths": first.run.paths, "run.seed": first.run.seed}
    binning = {"run.quantiles": first.run.quantiles or "none"}
    for each in scenarios:
        if (each.run.paths, each.run.seed) != tuple(shared.values()):
            notes.append(f"{each.name} is run with the paths and seed of {first.name}.")
        candidates.append(Candidate(each.name, load_scenario(each, shared | binning)))
    if own_variants and len(scenarios) == 1 and first.study:
        origin = first.origins.of("study.variants")
        candidates = [attrs.evolve(candidates[0], name=first.study.baseline or "as it stands")]
        for name, tables in first.study.variants.items():
            if not isinstance(tables, Mapping):
                raise InputError(f"{origin.label}: study.variants.{name} must be a table of keys.")
            candidates.append(Candidate.of(first, tables, name, origin))
    return with_distinct_names(candidates), notes


def designs_to_analyse(
    job: Job,
    sources: Sequence[ScenarioSource],
    *,
    most_paths: int,
    lifetimes: bool,
    own_variants: bool | Callable[[Scenario], bool] = False,
) -> tuple[list[Candidate], list[str]]:
    """Draw up variants as `designs` does, on the fewer paths that an analysis takes.

    `own_variants` can be a test of the first scenario.
    """
    scenarios = [job.plan(source, most_paths=most_paths).scenario for source in sources]
    if callable(own_variants):
        own_variants = own_variants(scenarios[0])
    candidates, notes = designs(scenarios, own_variants=own_variants)
    return for_lifetimes(candidates, job) if lifetimes else candidates, notes


def notes_on_the_others(plans: Mapping[str, Plan]) -> list[str]:
    """Give the notes of the designs after the first, such as those on their dated changes."""
    first, *_ = plans.values()
    whose: dict[str, list[str]] = {}
    for name, plan in plans.items():
        for note in plan.notes:
            if note not in first.notes:
                whose.setdefault(note, []).append(f'"{name}"')
    return [f"In {in_a_sentence(names)}: {note}" for note, names in whose.items()]


def for_lifetimes(candidates: Sequence[Candidate], job: Job) -> list[Candidate]:
    """Lengthen the runs until the opening's youngest members have died, unless years are set."""
    spans = []
    for each in candidates:
        members = each.scenario.members
        if not members:
            raise InputError(f'"{each.name}" has no members, so it has no lifetimes to follow.')
        spans.append(members.maximum_age - members.entry_age)
    years = {} if job.years or _stated(job, "run.years") else {"run.years": max(spans)}
    keys = years | {"run.cohort_paths": _MOST_FOLLOWED} | _stated(job, "run.cohort_paths")
    return [attrs.evolve(each, scenario=load_scenario(each.scenario, keys)) for each in candidates]


def _stated(job: Job, key: str) -> dict[str, Any]:
    return {name: value for name, value in (job.overrides or {}).items() if name == key}


def values_given(key: str, values: object) -> list[Any]:
    """Read a key's values, from a list or from text such as `month,quarter`."""
    if isinstance(values, str):
        if re.fullmatch(r"[\d.]+:[\d.]+", values.strip()):
            raise InputError(
                f'{key}: "{values}" is a range, which only `optimise` takes. List values.'
            )
        texts = [text.strip() for text in _split(values)]
        if not all(texts):
            raise InputError(f'{key}: "{values}" has an empty value. Write V1,V2 and so on.')
        return list(map(parse_value, texts))
    values = plain(list(values) if isinstance(values, range) else values)
    if not isinstance(values, list) or not values:
        raise InputError(f"{key}: give a list of values to try, not {show_value(values)}.")
    return values


def _split(text: str) -> Iterator[str]:
    """Split text at the commas that are outside brackets and quotes."""
    depth = 0
    start = 0
    for token in re.finditer(r""""[^"]*"|'[^']*'|[][{},]""", text):
        if token[0] in "[{":
            depth += 1
        elif token[0] in "]}":
            depth -= 1
        if token[0] == "," and not depth:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]


def combinations(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    sizes = [len(values) for values in grid.values()]
    count = math.prod(sizes)
    if count > MOST_VARIANTS:
        raise InputError(
            f"The grid has {' × '.join(map(str, sizes))} = {count:,} variants, and a study takes "
            f"at most {MOST_VARIANTS}. Try fewer values, or search with `fundsim optimise`."
        )
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def with_distinct_names(candidates: Sequence[Candidate]) -> list[Candidate]:
    seen: Counter[str] = Counter()
    renamed = []
    for candidate in candidates:
        name = candidate.name
        while seen[name]:
            seen[candidate.name] += 1
            name = f"{candidate.name} ({seen[candidate.name]})"
        seen[name] += 1
        renamed.append(attrs.evolve(candidate, name=name))
    return renamed


def finest_step(candidates: Sequence[Candidate]) -> str:
    """Give the step on which all can run. Only on one step do they draw the same shocks."""
    steps = [_plan(candidate, None).step for candidate in candidates]
    finest = min(steps, key=lambda step: (not isinstance(step, BusinessDays), step))
    step = describe_period(finest).removeprefix("1 ").replace("3 months", "quarter")
    # Backwards, so that each step is left with the first variant that has it.
    names = {
        describe_period(own): candidate
        for own, candidate in zip(steps[::-1], candidates[::-1], strict=True)
    }
    needy = names.pop(describe_period(finest))
    for candidate in names.values():
        _plan(candidate, step, f', as "{needy.name}" needs a step of a {step}')
    return step


def _plan(candidate: Candidate, step: str | None, because: str = "") -> Plan:
    try:
        return candidate.plan(step)
    except InputError as error:
        if f'"{candidate.name}"' in str(error) and not because:
            raise
        raise InputError(f'"{candidate.name}" cannot run{because}. {error}') from None
