"""`vary_assumptions`: whether a figure, or a ranking of designs, survives other assumptions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import attrs

from fundsim.config import Scenario, ScenarioSource
from fundsim.config.structuring import parts_of
from fundsim.config.studies import AssumptionRanges
from fundsim.core.formatting import in_a_sentence
from fundsim.core.hooks import ModelHooks
from fundsim.core.registry import is_users, name_of
from fundsim.core.words import Words
from fundsim.errors import InputError
from fundsim.reports.amounts import signed
from fundsim.reports.analysis_charts import tornado
from fundsim.results import METRICS, Estimate, Metric
from fundsim.results.analysis import Analysis, Exhibit, Panel, frame
from fundsim.results.welfare import WELFARE
from fundsim.simulation import other_assumptions as assumed
from fundsim.simulation.executor import open_executor
from fundsim.simulation.job import Job, Options, columns, takes_options
from fundsim.simulation.plan import Plan, words_over_the_run
from fundsim.simulation.progress import Further
from fundsim.simulation.record_timing import missing_for
from fundsim.studies.samples import Sampler, check_metric
from fundsim.studies.variants import Candidate, designs_to_analyse, finest_step, notes_on_the_others

_MOST_PATHS = 2000
_STEPS_TO_A_TURN = 2
_AMOUNTS = ("first_pension", WELFARE)
_SHIFTS = ("rates", "inflation")
_TITLES = {
    "risk_premia": "Risk premia",
    "volatility": "Volatility",
    "rates": "The level of rates",
    "inflation": "Inflation",
    "mortality": "Death rates",
    "costs": "Costs",
    "tax": "Tax settlement",
}
_TABLES = {
    "risk_premia": ("market", "curve"),
    "volatility": ("market", "curve"),
    "rates": ("curve",),
    "inflation": ("inflation",),
    "mortality": ("mortality",),
}
"""The models that each assumption concerns. Unless it can move the first, it is not moved at all:
a bar for risk premia that moved only those of bonds could point the wrong way."""


class _Point(NamedTuple):
    level: Any
    figures: Sequence[Estimate]
    """The metric of a lone scenario, or else each other design's difference from the first."""


@takes_options()
def vary_assumptions(
    *sources: ScenarioSource,
    metric: str | None = None,
    lifetimes: bool = False,
    own_variants: bool = False,
    **options: Unpack[Options],
) -> Analysis:
    """Move each main assumption over a range, on the same shocks, and draw a tornado chart.

    The first scenario's `[study.assumptions]` sets the ranges. Unless `paths` is given, it takes at
    most 2,000.

    Parameters
    ----------
    *sources : str, path, dict or Scenario
        A scenario, or several designs whose ranking is to be tested.
    metric : str, optional
        By default it is the fund's own reward, such as `real_pension_median` where pensions can
        fall. Several designs with members are ranked by `welfare`.
    lifetimes : bool, optional
        Whether to run until all who are members at the opening have died.
    own_variants : bool, optional
        Whether a lone scenario is to be ranked against its own `study.variants`.
    **options

    Returns
    -------
    Analysis
        The figure at both ends of each range, and where any ranking turns.
    """
    job = Job(**options)
    if not sources:
        raise InputError("Name a scenario, as in fund-80-20.")
    candidates, notes = designs_to_analyse(
        job, sources, most_paths=_MOST_PATHS, lifetimes=lifetimes, own_variants=own_variants
    )
    scenarios = [each.scenario for each in candidates]
    plans = {each.name: each.plan() for each in candidates}
    metric = metric or _default_metric(list(plans.values()))
    for scenario in scenarios:
        check_metric(metric, scenario)
    experiment = _Experiment(candidates, metric, Sampler(open_executor(job.workers), job.progress))
    ranges = attrs.asdict(
        (scenarios[0].study and scenarios[0].study.assumptions) or AssumptionRanges()
    )
    movable, on_the_others = _movable(experiment, ranges)
    notes += notes_on_the_others(plans)
    notes += on_the_others
    if not movable:
        raise InputError(f"{scenarios[0].name} has no assumption that can be moved.")
    base, ends = experiment.at_the_ends(movable)
    plan = candidates[0].plan(experiment.step)
    definition = (METRICS | plan.own_metrics)[metric]
    parts = _account(experiment, definition, base, ends, words_over_the_run(plan))
    job.progress.finish()
    title = " against ".join(each.name for each in candidates)
    return job.conclude("test of assumptions", plan, name=title, notes=notes, **parts)


def _default_metric(plans: Sequence[Plan]) -> str:
    """Choose the reward that the funds share. Designs with members are weighed with their risk."""
    if len(plans) > 1 and not any(missing_for(WELFARE, plan.scenario) for plan in plans):
        return WELFARE
    reward, *others = {words_over_the_run(plan).reward for plan in plans}
    return "real_pension_median" if others else reward


def _shown(metric: Metric, figure: Estimate, words: Words) -> str:
    """Write a figure of a metric with any margin, and with its currency if it is an amount."""
    if metric.form == "money":
        return signed(figure, words)
    text = metric.show_error(figure.value)  # which has a digit more where it would show none
    if figure.margin:
        text += f" {metric.show_margin(figure)}"
    return f"{words.currency} {text}".strip() if metric.outcome in _AMOUNTS else text


def _movable(
    experiment: "_Experiment", ranges: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Give the ranges of the assumptions that can be moved, and notes on what cannot."""
    movable = {}
    keyless = []
    notes = []
    for name, ends in ranges.items():
        if not ends:
            continue
        title = _TITLES[name].lower()
        if not experiment.can_move(name, ends):
            keyless.append(title)
            continue
        models = [experiment.out_of_reach(name, ends, table) for table in _TABLES.get(name, ())]
        if models and models[0]:
            notes.append(f"Not moved, since fundsim knows no key for it in {models[0]}: {title}.")
            continue
        movable[name] = ends
        notes += [f"Moved everywhere but in {model}: {title}." for model in models if model]
    if keyless:
        notes.insert(
            0, f"Not moved, since the scenario has no key for it: {in_a_sentence(keyless)}."
        )
    return movable, notes


def _closed_model(scenario: Scenario, table: str, changes: Iterable[str]) -> object | None:
    """Find a model in the table that the changes pass by, as a user's or one from a file."""
    model, *parts = parts_of(getattr(scenario, table))
    if any(key.startswith(f"{table}.") for key in changes):
        return next(filter(is_users, parts), None)
    is_recorded = any(isinstance(part, Path) for part in parts)
    if is_recorded and not ModelHooks(model).without_premia:
        return model
    return next(filter(is_users, (model, *parts)), None)


class _Turn(NamedTuple):
    """Where a ranking turns: that of the design in this place, towards this end of a range."""

    place: int
    name: str
    end: float


class _Bracket(NamedTuple):
    """A level on either side of a turn, each with its difference."""

    inner: tuple[float, float]
    outer: tuple[float, float]

    @property
    def zero(self) -> float:
        """The level at which a straight line between them gives no difference."""
        near, near_gap = self.inner
        far, far_gap = self.outer
        return near + (far - near) * near_gap / (near_gap - far_gap)

    def narrowed(self, level: float, gap: float) -> "_Bracket":
        if gap * self.inner[1] > 0:
            return _Bracket((level, gap), self.outer)
        return _Bracket(self.inner, (level, gap))


class _Experiment:
    """Runs the designs with one assumption moved at a time."""

    def __init__(self, candidates: Sequence[Candidate], metric: str, sampler: Sampler) -> None:
        self.candidates = candidates
        self._metric = metric
        self._sampler = sampler
        self.step = finest_step(candidates)

    def can_move(self, name: str, ends: Sequence[Any]) -> bool:
        return any(getattr(assumed, name)(c.scenario, end) for c in self.candidates for end in ends)

    def out_of_reach(self, name: str, ends: Sequence[Any], table: str) -> str | None:
        """Name a model in this table of any design that the assumption does not move."""
        for scenario in (each.scenario for each in self.candidates):
            changes = [key for end in ends for key in getattr(assumed, name)(scenario, end)]
            model = _closed_model(scenario, table, changes)
            if model is not None:
                return f'the {table} model "{name_of(model)}"'
        return None

    def at_the_ends(
        self, ranges: Mapping[str, Sequence[Any]]
    ) -> tuple[_Point, dict[str, list[_Point]]]:
        """Run the designs as they stand, and at both ends of each assumption's range."""
        moves = [("", None), *((name, end) for name, ends in ranges.items() for end in ends)]
        plans = self._plans(moves)
        designs = len(self.candidates)
        can_turn = sum(name not in ("", "tax") for name, _ in moves) * (designs - 1)
        for_a_turn = _STEPS_TO_A_TURN * designs
        likely = for_a_turn * plans[0].paths if can_turn else 0
        self._sampler.meter.expect(plans, Further(can_turn * for_a_turn, likely))
        points = iter(self._points(moves, plans))
        base = next(points)
        return base, {name: [next(points) for _ in ends] for name, ends in ranges.items()}

    def turns(self, base: _Point, ends: Mapping[str, Sequence[_Point]]) -> dict[_Turn, float]:
        """Find each level at which a clear difference is zero, by false position, side by side."""
        brackets = {
            _Turn(place, name, end.level): _Bracket(
                ((0.0 if name in _SHIFTS else 1.0), gap.value),
                (end.level, end.figures[place].value),
            )
            for place, gap in enumerate(base.figures)
            for name, points in ends.items()
            for end in points
            if name != "tax" and _is_clear(gap) and end.figures[place].value * gap.value < 0
        }
        for steps_left in reversed(range(_STEPS_TO_A_TURN)):
            moves = [(turn.name, bracket.zero) for turn, bracket in brackets.items()]
            plans = self._plans(moves)
            self._sampler.meter.expect(plans * (1 + steps_left))
            for turn, point in zip(brackets, self._points(moves, plans), strict=True):
                brackets[turn] = brackets[turn].narrowed(
                    point.level, point.figures[turn.place].value
                )
        return {turn: bracket.zero for turn, bracket in brackets.items()}

    def _plans(self, moves: Sequence[tuple[str, Any]]) -> list[Plan]:
        """Plan every design at each of these levels of an assumption."""
        plans = []
        for name, level in moves:
            for each in self.candidates:
                changes = getattr(assumed, name)(each.scenario, level) if name else {}
                label = f"{each.name} with study.assumptions.{name} at {level}"
                plans.append(Candidate.of(each.scenario, changes, label).plan(self.step))
        return plans

    def _points(self, moves: Sequence[tuple[str, Any]], plans: Sequence[Plan]) -> list[_Point]:
        samples = iter(self._sampler.run(plans, [self._metric]))
        points = []
        for _, level in moves:
            first, *others = (next(samples) for _ in self.candidates)
            gaps = [each.differences(first)[self._metric] for each in others]
            points.append(_Point(level, gaps or [first.metrics[self._metric]]))
        return points


def _is_clear(gap: Estimate) -> bool:
    return abs(gap.value) > (gap.margin or 0)


def _account(
    experiment: _Experiment,
    metric: Metric,
    base: _Point,
    ends: Mapping[str, Sequence[_Point]],
    words: Words,
) -> dict[str, Any]:
    first, *others = (each.name for each in experiment.candidates)
    rows = []
    panels = []
    findings = list[str]()
    levels = experiment.turns(base, ends) if others else {}
    for place, design in enumerate(others or [first]):
        values = {name: [each.figures[place].value for each in own] for name, own in ends.items()}
        order = sorted(values, key=lambda name: min(values[name]) - max(values[name]))
        centre = base.figures[place]
        rows.append({"design": design, "assumption": "As it stands"} | columns({"value": centre}))
        rows += [
            {"design": design, "assumption": _TITLES[name], "level": _level(name, end.level)}
            | columns({"value": end.figures[place]})
            for name in order
            for end in ends[name]
        ]
        bars = {
            _TITLES[name]: [
                (_level(name, end.level), end.figures[place].value) for end in ends[name]
            ]
            for name in order
        }
        title = f"{metric.label}: {design} less {first}" if others else metric.label
        chart = tornado(
            bars, centre.value, "" if metric.form == "money" else metric.form, bool(others)
        )
        panels.append(Panel(title, "One assumption is moved at a time.", chart, wide=True))
        if others:
            findings += _on_ranking(experiment, metric, place, base, ends, levels, words)
        else:
            findings.append(_on_a_lone_fund(metric, centre, ends, order, words))
    caption = f"Each value is a difference from {first}. " if others else ""
    caption += "The ranges are assumed, and are no confidence intervals."
    forms = {"value": metric.form, "assumption": "", "level": ""}
    if others:
        forms["design"] = ""
    table = frame({"design": None, "assumption": None, "level": None} | row for row in rows)
    exhibit = Exhibit("assumptions", metric.label, forms, caption)
    return {
        "findings": findings,
        "tables": {"assumptions": table},
        "exhibits": [exhibit],
        "panels": panels,
    }


def _on_a_lone_fund(
    metric: Metric,
    centre: Estimate,
    ends: Mapping[str, Sequence[_Point]],
    order: Sequence[str],
    words: Words,
) -> str:
    """Give the fund's figure, and the assumption that moves it most, which is first in `order`."""
    finding = f"{metric.label}: {_shown(metric, centre, words)} as the fund stands."
    ranges = {
        name: sorted((end.figures[0] for end in ends[name]), key=lambda figure: figure.value)
        for name in order
    }
    widths = {name: metric.show(own[-1].value - own[0].value) for name, own in ranges.items()}
    low, *_, high = [*ranges[order[0]], ranges[order[0]][-1]]
    if metric.show(low.value) == metric.show(high.value):
        return f"{finding} None of these assumptions moves it."
    most = [_TITLES[name].lower() for name in order if widths[name] == widths[order[0]]]
    if len(most) > 1:
        return f"{finding} It is moved most, and equally, by {in_a_sentence(most)}."
    span = f"from {_shown(metric, low, words)} to {_shown(metric, high, words)}"
    return f"{finding} The assumption that moves it most is {most[0]}: {span}."


def _on_ranking(
    experiment: _Experiment,
    metric: Metric,
    place: int,
    base: _Point,
    ends: Mapping[str, Sequence[_Point]],
    levels: Mapping[_Turn, float],
    words: Words,
) -> Iterator[str]:
    first = experiment.candidates[0].name
    design = experiment.candidates[place + 1].name
    gap = base.figures[place]
    label = metric.label[0].lower() + metric.label[1:]
    size = _shown(metric, Estimate(abs(gap.value), gap.se), words)
    if not _is_clear(gap):
        noise = f": the gap of {size} is within noise" if gap.value else ""
        yield (
            f'As they stand, "{design}" and "{first}" cannot be told apart by {label}{noise}. '
            "So there is no ranking to test."
        )
        return
    way = "higher" if gap.value > 0 else "lower"
    yield f'As they stand, "{design}" is {size} {way} than "{first}" in {label}.'
    turns = []
    doubts = []
    for name, points in ends.items():
        for end in points:
            title = _TITLES[name].lower()
            figure = end.figures[place]
            if figure.value * gap.value < 0:
                level = end.level if name == "tax" else levels[_Turn(place, name, end.level)]
                about = "" if name == "tax" else "about "
                turns.append(f"{title} at {about}{_level(name, level)}")
            elif abs(figure.value) <= (figure.margin or 0):
                doubts.append(f"{title} at {_level(name, end.level)}")
    yield (
        f"The ranking turns with {in_a_sentence(turns, 'or')}."
        if turns
        else "The ranking holds over every range."
    )
    if doubts:
        yield f"It is within noise with {in_a_sentence(doubts, 'or')}."


def _level(name: str, level: Any) -> str:
    if isinstance(level, str):
        return level
    return f"{100 * level:+.1f} points" if name in _SHIFTS else f"× {level:.3g}"
