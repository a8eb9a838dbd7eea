"""`bridge`: from one scenario to another, a subject at a time and on the same shocks."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias, Unpack

import attrs
import numpy as np

from fundsim.config import Scenario, ScenarioSource
from fundsim.config.words import words_of
from fundsim.core.arrays import Array
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.words import WITHOUT_A_BONUS, Words
from fundsim.errors import InputError
from fundsim.reports import analysis_charts as draw
from fundsim.reports.amounts import is_clear, size_of
from fundsim.reports.study_cells import with_margin
from fundsim.results import METRICS, Estimate, Metric
from fundsim.results.analysis import Analysis, Exhibit, frame
from fundsim.results.bootstrap import spread_of
from fundsim.simulation.assumptions import assumptions_of_variants
from fundsim.simulation.board_limits import limits_of
from fundsim.simulation.executor import open_executor
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.job import Job, Options, Section, columns, takes_options
from fundsim.simulation.plan import Plan
from fundsim.studies.bridge_subjects import DELAYS, Crossing
from fundsim.studies.contracts import opens_without_guarantees
from fundsim.studies.delay import Pricing
from fundsim.studies.samples import Sample, Sampler, check_metric, plans_run_for
from fundsim.studies.variants import Candidate, designs, finest_step

PRICE = "price_of_delay"
OPENING = "opening_funding_ratio"
_OWN = {
    PRICE: Metric("Bonus given up at equal risk, basis points a year", PRICE, form=".1f"),
    OPENING: Metric("Funding ratio at the opening", OPENING, form=".1%"),
}
_MUCH = 0.25  # of the largest step
Step: TypeAlias = tuple[str, ...]
"""A subject, or a few that cannot change one without the other."""
State: TypeAlias = frozenset[str]
"""The subjects that have changed so far."""


@takes_options()
def bridge(
    *sources: ScenarioSource,
    metrics: Sequence[str] = (),
    price_of_delay: bool | None = None,
    risk_key: str | None = None,
    risk_metric: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Explain why two scenarios' answers differ, by changing one subject at a time.

    Each step is the mean of making the changes in one order and in the opposite one.

    Parameters
    ----------
    *sources : str, path, dict or Scenario
        The old scenario and the new one, or one whose `study.bridge` has the keys that differ.
    metrics : list of str, optional
        The figures to explain. By default, they are the fund's reward and risk, and those that its
        board has limits on.
    price_of_delay, risk_key, risk_metric
        As in `compare`. The price is then split too.
    **options

    Returns
    -------
    Analysis
        Its table `steps` has each subject's part in each figure, with its paired standard error.

    Examples
    --------
    >>> later = {"extends": "fund-80-20", "mortality": {"level": 0.7}, "tax": {"rate": 0.2}}
    >>> found = fundsim.bridge("fund-80-20", later, paths=50, years=3)
    >>> steps = found.tables["steps"]
    """
    job = Job(**options)
    job.check_out()
    ends, notes = _ends([job.scenario(source) for source in sources])
    crossing = Crossing(*(each.scenario for each in ends))
    if not crossing.subjects:
        raise InputError("The two scenarios describe the same fund, so there is nothing to bridge.")
    pricing = Pricing.asked(ends, price_of_delay, risk_key, risk_metric)
    steps, stops = _route(crossing)
    candidates = list(stops.values())
    step = finest_step(candidates)
    plans = [each.plan(step) for each in candidates]
    start, end = plans[0], plans[list(stops).index(frozenset(crossing.subjects))]
    words = _words_of(start, end)
    for name, plan in itertools.product(metrics, (start, end)):
        check_metric(name, plan.scenario)
    sampler = Sampler(open_executor(job.workers), job.progress)
    sampler.meter.expect(plans_run_for(plans), *([pricing.outlook(plans)] if pricing else []))
    samples = sampler.run(plans)
    figures = dict(_figures(metrics or _usual(words, end), plans, samples))
    if pricing:
        priced, _ = pricing.matched(candidates, samples, step, sampler)
        if all(priced):
            prices = [
                _Figure(each.price.bonus_basis_points, each.replicates) for each in priced if each
            ]
            figures = {PRICE: prices} | figures
            if not metrics:  # at unequal risk, the bonus says less than its price
                figures.pop("bonus_median", None)
        else:
            notes.append("Not every step could be given the first one's risk, so none has a price.")
    sampler.meter.finish()
    definitions = METRICS | end.own_metrics | _OWN
    names = [each.name for each in ends]
    splits = [
        _Split(name, definitions[name], dict(zip(stops, own, strict=True)), steps, words, crossing)
        for name, own in figures.items()
    ]
    parts = Section.merged(
        [_what_differs(crossing, names[1]), *(each.section(names) for each in splits)]
    )
    parts["tables"]["steps"] = frame(row for each in splits for row in each.rows(in_words=False))
    parts["notes"] += [
        *notes,
        *_on_the_order(splits),
        *_on_joined_steps(steps),
        *_on_unlike_shocks(start, end),
    ]
    return job.conclude(
        "bridge",
        None,
        **parts,
        name=" to ".join(names) if len(sources) > 1 else ends[0].scenario.name,
        extent=f"{counted(len(steps), 'step')}, both ways, on {counted(end.paths, 'path')}",
        words=words,
        inputs={file: sha for each in ends for file, sha in input_hashes(each.scenario).items()},
        assumptions=assumptions_of_variants(dict(zip(names, (start, end), strict=True))),
    )


def _ends(scenarios: Sequence[Scenario]) -> tuple[list[Candidate], list[str]]:
    if len(scenarios) == 2:
        return designs(scenarios)
    design = scenarios[0].study if len(scenarios) == 1 else None
    if not (design and design.bridge):
        raise InputError("A bridge takes two scenarios, or one that has [study.bridge].")
    (scenario,) = scenarios
    other = Candidate.of(
        scenario, design.bridge, "the other set-up", scenario.origins.of("study.bridge")
    )
    return [Candidate(design.baseline or "as it stands", scenario), other], []


def _route(crossing: Crossing) -> tuple[list[Step], dict[State, Candidate]]:
    """Give the steps, and each fund on the way there and back. The first is the start.

    A subject that makes no sense alone, as a new class without its weight, is joined to another.
    """
    known: dict[State, Candidate | None] = {}

    def is_sound(state: State) -> bool:
        if state not in known:
            try:
                candidate = Candidate(in_a_sentence(sorted(state) or ["-"]), crossing.after(state))
                candidate.plan()
                known[state] = candidate
            except InputError:
                if len(state) in (0, len(crossing.subjects)):
                    raise
                known[state] = None
        return known[state] is not None

    def faults(steps: Sequence[Step]) -> int:
        return sum(not is_sound(state) for state in _states(steps))

    steps: list[Step] = [(subject,) for subject in crossing.subjects]
    while faults(steps):
        pairs = itertools.combinations(range(len(steps)), 2)
        steps = min((_joined(steps, *pair) for pair in pairs), key=faults)
    return steps, {state: found for state in _states(steps) if (found := known[state])}


def _joined(steps: Sequence[Step], first: int, second: int) -> list[Step]:
    joined = [*steps[:first], steps[first] + steps[second], *steps[first + 1 :]]
    del joined[second]
    return joined


def _on_the_way(steps: Sequence[Step]) -> list[State]:
    return [frozenset(itertools.chain(*steps[:count])) for count in range(len(steps) + 1)]


def _states(steps: Sequence[Step]) -> list[State]:
    return list(dict.fromkeys([*_on_the_way(steps), *_on_the_way(steps[::-1])]))


def _words_of(start: Plan, end: Plan) -> Words:
    before, after = (words_of(plan.scenario) for plan in (start, end))
    if before.terms == after.terms:
        return after
    return attrs.evolve(after, terms=WITHOUT_A_BONUS, reward="real_pension_median")


def _usual(words: Words, end: Plan) -> list[str]:
    on_limits = [limit.metric for limit in limits_of(end.scenario)]
    return [OPENING, *dict.fromkeys([words.reward, *on_limits, words.risk])]


class _Figure(NamedTuple):
    """A figure with its bootstrap replicates, which pair it with any other on the same paths."""

    estimate: Estimate
    replicates: Array


def _figures(
    names: Sequence[str], plans: Sequence[Plan], samples: Sequence[Sample]
) -> Iterator[tuple[str, list[_Figure]]]:
    for name in names:
        if name == OPENING:
            ratios = [plan.scenario.fund.funding_ratio for plan in plans]
            if np.ptp(ratios) > 1e-9 and not any(map(opens_without_guarantees, plans)):
                yield name, [_Figure(Estimate(each, 0.0), np.full(2, each)) for each in ratios]
        elif all(name in sample.metrics for sample in samples):
            yield name, [_Figure(each.metrics[name], each.replicates[name]) for each in samples]


@attrs.frozen
class _Split:
    """One figure's change, by step."""

    name: str
    metric: Metric
    figures: Mapping[State, _Figure]
    steps: Sequence[Step]
    words: Words
    crossing: Crossing

    def _weights(self, step: Step, order: Sequence[Step]) -> dict[State, float]:
        before, after = _on_the_way(order)[order.index(step) :][:2]
        return {before: -1.0, after: 1.0}

    def _sum(self, *terms: tuple[float, Mapping[State, float]]) -> Estimate:
        """Add up figures by their weights, with the paired error of the sum."""
        pairs = [(f * w, self.figures[state]) for f, own in terms for state, w in own.items()]
        value = sum(weight * figure.estimate.value for weight, figure in pairs)
        replicates = np.sum([weight * figure.replicates for weight, figure in pairs], axis=0)
        is_known = all(figure.estimate.se is not None for _, figure in pairs)
        return Estimate(value, spread_of(replicates) if is_known else None)

    def _both_ways(
        self, step: Step, forth: float, back: float
    ) -> list[tuple[float, dict[State, float]]]:
        orders = list(self.steps), list(self.steps)[::-1]
        return [
            (w, self._weights(step, order)) for w, order in zip((forth, back), orders, strict=True)
        ]

    def _part(self, step: Step, forth: float = 0.5, back: float = 0.5) -> Estimate:
        return self._sum(*self._both_ways(step, forth, back))

    @property
    def _ends(self) -> tuple[State, State]:
        first, *_, last = _on_the_way(self.steps)
        return first, last

    @property
    def _whole(self) -> Estimate:
        return self._sum((1.0, dict(zip(self._ends, (-1.0, 1.0), strict=True))))

    def rows(self, *, in_words: bool) -> Iterator[dict[str, object]]:
        """Yield a row for each step and for the whole. In words, percentages are in points."""
        scale = 100 if in_words and self.metric.form.endswith("%") else 1
        parts = {
            in_a_sentence(step): [self._part(step, *each) for each in ((0.5, 0.5), (1, 0), (0, 1))]
            for step in self.steps
        } | {"in all": [self._whole] * 3}
        for subject, own in parts.items():
            scaled = (Estimate(scale * each.value, each.se and scale * each.se) for each in own)
            titles = ("step", "in_this_order", "in_reverse")
            about = (
                {"subject": subject.capitalize()}
                if in_words
                else {"figure": self.name, "subject": subject}
            )
            yield about | columns(dict(zip(titles, scaled, strict=True)))

    def section(self, names: Sequence[str]) -> Section:
        form = self.metric.form
        is_share = form.endswith("%")
        before, after = (self.metric.show(self.figures[end].estimate.value) for end in self._ends)
        caption = f'From {before} in "{names[0]}" to {after} in "{names[1]}".'
        if is_share:
            caption += " Steps are in points."
        shown = form if form == "money" else f"+{form.replace('%', 'f')}"
        parts = {in_a_sentence(step): self._part(step) for step in self.steps}
        axis = ".3~%" if is_share else ""
        return Section(
            [self._on_the_price() if self.name == PRICE else self._finding(before, after)],
            {self.name: frame(self.rows(in_words=True))},
            [Exhibit(self.name, self.metric.label, {"subject": "", "*": shown}, caption)],
            [draw.bridge(self.metric.label, caption, parts | {"total": self._whole}, axis)],
        )

    def _size(self, change: Estimate) -> str:
        form = self.metric.form
        size = Estimate(abs(change.value), change.se)
        if form == "money":
            return size_of(size, self.words)
        if form.endswith("%"):
            return f"{with_margin(size, 100, int(form[-2]))} points"
        return with_margin(size, digits=int(form[-2]))

    def _ranked(self) -> list[Step]:
        """Give the steps that are more than noise, the largest first."""
        least = 1e-9 * abs(self.figures[self._ends[0]].estimate.value)
        clear = [s for s in self.steps if is_clear(p := self._part(s)) and abs(p.value) > least]
        return sorted(clear, key=lambda step: -abs(self._part(step).value))

    def _finding(self, before: str, after: str) -> str:
        change = f"goes from {before} to {after}" if before != after else f"stays at {before}"
        if before != after and not is_clear(self._whole):
            change += ", which is within noise"
        parts = [
            f"{in_a_sentence(step)} {'added' if self._part(step).value > 0 else 'took'} "
            f"{self._size(self._part(step))}"
            for step in self._ranked()[:3]
        ]
        causes = in_a_sentence(parts) if parts else "no subject clearly moved it"
        return f'"{self.metric.label}" {change}: {causes}.'

    def _on_the_price(self) -> str:
        whole = self._whole
        verb = "costs" if whole.value > 0 else "gains"
        text = f"At equal risk, the change {verb} {self._size(whole)} basis points of bonus a year."
        costly = [s for s in self._ranked() if self._part(s).value > 0 and set(s) <= set(DELAYS)]
        if not costly:
            return f"{text} No one delay has a clear price."
        worst = costly[0]

        def is_tied(other: Step) -> bool:
            gap = self._sum(*self._both_ways(worst, 0.5, 0.5), *self._both_ways(other, -0.5, -0.5))
            return not is_clear(gap)

        tied = [worst, *filter(is_tied, costly[1:])]
        sizes = in_a_sentence([self._with_its_price(step) for step in tied])
        if len(tied) > 1:
            return f"{text} The delays to shorten first are too close to rank: {sizes}."
        return f"{text} The delay to shorten first is {sizes}."

    def _with_its_price(self, step: Step) -> str:
        what = ", ".join(map(self.crossing.in_words, step))
        return f"{in_a_sentence(step)} ({what}), which costs {self._size(self._part(step))}"

    def bound_to_the_order(self) -> Iterator[str]:
        """Yield the subjects whose part differs much between the two orders."""
        largest = max(abs(self._part(step).value) for step in self.steps)
        for step in self.steps:
            gap = self._part(step, 1, -1)
            if is_clear(gap) and abs(gap.value) > _MUCH * largest:
                yield from step


def _what_differs(crossing: Crossing, name: str) -> Section:
    rows = [
        {
            "subject": subject.capitalize(),
            "what_it_has": crossing.in_words(subject),
            "keys": ", ".join(dict.fromkeys(map(_without_ages, keys))),
        }
        for subject, keys in crossing.subjects.items()
    ]
    exhibit = Exhibit(
        "subjects", f'What is different in "{name}"', {"subject": "", "what_it_has": ""}
    )
    return Section(tables={"subjects": frame(rows)}, exhibits=[exhibit])


def _without_ages(key: Sequence[str]) -> str:
    return ".".join(itertools.takewhile(lambda part: not part[:1].isdigit(), key))


def _on_the_order(splits: Sequence[_Split]) -> Iterator[str]:
    subjects = dict.fromkeys(subject for each in splits for subject in each.bound_to_the_order())
    if subjects:
        yield (
            f"The order matters much for {in_a_sentence(list(subjects))}: what each does depends "
            "on what has changed before. The steps are the mean of two opposite orders, and the "
            "tables have both."
        )


def _on_joined_steps(steps: Sequence[Step]) -> Iterator[str]:
    for step in steps:
        if len(step) > 1:
            subjects = in_a_sentence(step).capitalize()
            yield f"{subjects} make one step, since the fund cannot be run with one change alone."


def _on_unlike_shocks(start: Plan, end: Plan) -> Iterator[str]:
    if start.scenario.run.start != end.scenario.run.start:
        yield (
            "The step for the date moves the opening, the horizon and what rules remember. Each "
            "figure is for as many years from its own opening."
        )
