"""`roll`: a fund over the markets that really came, up to the scenario that opens on a date."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import attrs
import numpy as np

from fundsim.agents import RECORD
from fundsim.config import Scenario, ScenarioSource
from fundsim.config.structuring import as_date
from fundsim.core.arrays import Array, first
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.ticks import month_number
from fundsim.core.words import Words
from fundsim.engine.block import Block
from fundsim.engine.causes import column_of
from fundsim.errors import InputError, suggest
from fundsim.markets import AssetClasses
from fundsim.reports import analysis_charts as draw
from fundsim.results import Estimate, mean
from fundsim.results.analysis import Analysis, Exhibit, frame
from fundsim.simulation.assumptions import assumptions
from fundsim.simulation.holding_checks import opening_reserve
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.job import Job, Options, Section, columns, takes_options
from fundsim.simulation.loading import Location
from fundsim.simulation.plan import Plan, make_plan, words_over_the_run
from fundsim.simulation.probes import Flows, Probing, Readings, observe, observe_path
from fundsim.studies.contracts import opens_without_guarantees
from fundsim.studies.observed_markets import for_months, on_observed_markets, with_a_risk_estimate
from fundsim.studies.roll_handover import Handover, hand_over
from fundsim.studies.roll_scenario import (
    NewOpening,
    as_it_stands,
    check_is_free,
    for_part_of_a_year,
)
from fundsim.studies.variants import with_run

REPORTED = ("assets", "liabilities", "funding_ratio")
_MOST_PATHS = 2000
_VISIBLE = 0.01  # of the largest cause
_SAME_CURVE = 1e-4  # of the liabilities
_CAUSE = "cause: "
_RATE = "ten-year rate"
_CAUSES = {
    "investments": "Investment returns, after fees",
    "hedge_mismatch": "Interest on the pensions and changes in rates, after the hedge",
    "contributions": "Contributions, less the cost of new pensions",
    "bonus": "Changes in pensions",
    "opening curve": "The observed opening curve in place of the scenario's",
    "default": "Cuts if the sponsor fails",
    "sponsor": "The sponsor's extra payments",
}
_SHORT = {
    "hedge_mismatch": "interest rates",
    "opening curve": "the opening curve",
    "bonus": "changes in pensions",
}
_JOINED = {"tariff_lag": "contributions", "allocation": "bonus", "indexation": "bonus"}
_UNEXPLAINED = "Not explained: reported less simulated"
_FIGURES = {
    "assets": "Assets",
    "liabilities": "Liabilities",
    "surplus": "Surplus",
    "funding_ratio": "Funding ratio",
}


@takes_options()
def roll(
    source: ScenarioSource,
    to: datetime.date | str,
    *,
    file: Location | None = None,
    reported: Mapping[str, float] | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Run a fund over the markets in its `[observed]`, and write the scenario that opens then.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    to : date or str
        The last day of a month, or the first of the next.
    file : path, optional
        The new scenario, which must not exist. By default, it has the fund's name and the date.
        Any members are written beside it.
    reported : dict, optional
        The fund's own "assets", "liabilities" or "funding_ratio" on that day. The new scenario
        opens with these, and the gap to the simulated ones is shown.
    **options

    Returns
    -------
    Analysis
        What happened against what the scenario expected, by cause. Its notes say what could not be
        carried over.
    """
    job = Job(**options)
    if job.years:
        raise InputError("A roll lasts until its date, so it takes no --years.")
    scenario = job.scenario(source)
    opens = _opening_day(to, scenario)
    months = month_number(opens) - month_number(scenario.run.start)
    file = Path(file or f"{_without_date(scenario.name)}-{opens}.toml")
    check_is_free(file)
    if job.out and file.absolute().is_relative_to(Path(job.out).absolute()):
        raise InputError(
            f"{file}: the report's folder holds nothing else. Name a place outside it."
        )
    job.check_out()
    scenario, on_the_date = for_part_of_a_year(scenario, months)
    model = make_plan(scenario)
    observed, notes = on_observed_markets(model)
    notes += on_the_date
    owed = opening_reserve(model.scenario, model.allocation)
    assets = scenario.fund.assets or owed * scenario.fund.funding_ratio
    observed = attrs.evolve(observed, fund=attrs.evolve(observed.fund, assets=assets))
    real, on_risk = with_a_risk_estimate(for_months(observed, months), model)
    own_sizes = Job(overrides=job.overrides).scenario(source).run
    standing = as_it_stands(attrs.evolve(scenario, run=own_sizes), opens)
    handovers: list[Handover] = []

    def to_the_date(block: Block) -> Probing:
        seen = yield from _follow(block)
        handovers.append(hand_over(block, standing, opens))
        return seen

    actual = _from_the_scenarios_opening(observe_path(real, to_the_date, 0), owed, model)
    expected = None
    if observed.market != model.scenario.market or observed.curve != model.scenario.curve:
        paths = scenario.run.paths if job.paths else min(scenario.run.paths, _MOST_PATHS)
        usual = make_plan(for_months(with_run(scenario, paths=paths), months))
        expected = observe(usual, _follow, job.workers, job.progress)
        _check_opening_rate(actual, expected, scenario)
    (handover,) = handovers
    stated = _completed(reported or {}, handover)
    on_the_fit = NewOpening(
        standing, handover, stated.get("assets", handover.assets), stated
    ).write(file)
    words = words_over_the_run(model)
    last_day = opens - datetime.timedelta(1)
    story = _Story(actual, expected, _as_reported(stated, handover), words, last_day)
    sections = [story.headline(model), story.by_cause()]
    if "liabilities" in stated:
        sections.append(Section(list(_on_the_opening_gap(scenario, owed, words))))
    sections.append(_written(file, handover, on_the_fit))
    parts = Section.merged(
        [*sections, Section(notes=[*notes, *on_risk, *_on_the_models(real, model)])]
    )
    return job.conclude(
        "roll forward",
        None,
        **parts | {"notes": [*parts["notes"], *_of_the_files(real, model)]},
        name=scenario.name,
        extent=f"{counted(months, 'month')} from {scenario.run.start} to {last_day}",
        inputs=input_hashes(real.scenario),
        words=words,
        assumptions=assumptions(model) if expected else (),
        values={name: Estimate(first(actual[name][-1]), 0.0) for name in _FIGURES},
    )


def _opening_day(to: datetime.date | str, scenario: Scenario) -> datetime.date:
    if isinstance(to, str) and re.fullmatch(r"\d{4}-\d\d", to.strip()):
        raise InputError(f'--to is "{to}", which could be either end of that month. Give the day.')
    day = as_date(to, "--to")
    opens = day if day.day == 1 else day + datetime.timedelta(1)
    if opens <= scenario.run.start:
        raise InputError(
            f"--to is {day}, but {scenario.name} opens on {scenario.run.start}. A fund can only be "
            "rolled forward."
        )
    if opens.day != 1:
        raise InputError(f"--to is {day}, but must be a month's last day, or its first.")
    return opens


def _without_date(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", re.sub(r"-\d{4}-\d\d-\d\d$", "", name))


def _follow(block: Block) -> Probing:
    """Read the books at the opening and at the end, and the surplus's changes by cause."""
    flows = block.watch(Flows(block))
    books = block.books
    ends = []
    rates = []
    for tick in (0, block.timeline.horizon):
        flows.clear()
        yield block.timeline.at(tick, RECORD)
        owed = books.declared_cost
        rates.append(books.curve.zero_rate(10) + np.zeros(len(block.paths)))
        ends.append((books.reserve + books.surplus, books.reserve + owed))
    causes: dict[str, Array] = defaultdict(lambda: np.zeros(len(block.paths)))
    for cause, amount in flows.surplus.items():
        column = "investments" if cause == "asset managers' fees" else column_of(cause)
        causes[_CAUSE + _JOINED.get(column, column)] += amount
    causes[f"{_CAUSE}bonus"] -= owed
    assets, liabilities = np.array(ends).swapaxes(0, 1)
    figures = assets, liabilities, assets - liabilities, assets / liabilities
    return dict(zip(_FIGURES, figures, strict=True)) | {_RATE: np.array(rates)} | dict(causes)


def _check_opening_rate(actual: Readings, expected: Readings, scenario: Scenario) -> None:
    """Refuse an observed curve that opens at about a hundredth of the scenario's own rate."""
    keys = scenario.observed and scenario.observed.curve
    observed = first(actual[_RATE][0])
    own = first(expected[_RATE][0])
    if keys and not keys.insist and own > 0.005 and 0.005 < observed / own < 0.02:
        raise InputError(
            f"{keys.file}: its ten-year rate at the opening is {observed:.3%}, where the scenario "
            f"has {own:.2%}. Check observed.curve.unit, or set insist = true."
        )


def _from_the_scenarios_opening(actual: Readings, owed: float, model: Plan) -> Readings:
    """Start from the scenario's own liabilities. Any gap to the observed curve's is a cause."""
    contract = model.scenario.solidarity
    if contract and contract.starts in (
        None,
        model.scenario.run.start,
    ):  # it shares the surplus out
        return actual
    gap = owed - actual["liabilities"][0]
    actual["liabilities"][0] = owed
    actual["surplus"][0] -= gap
    actual["funding_ratio"][0] = actual["assets"][0] / owed
    cause = _CAUSE + ("hedge_mismatch" if abs(first(gap)) < _SAME_CURVE * owed else "opening curve")
    return actual | {cause: actual.get(cause, 0.0) + gap}


def _completed(reported: Mapping[str, float], simulated: Handover) -> dict[str, float]:
    """Check the reported figures, and work out the one that two others give."""
    own = {"assets": simulated.assets, "liabilities": simulated.liabilities}
    own["funding_ratio"] = simulated.assets / simulated.liabilities
    for name, figure in reported.items():
        if name not in REPORTED:
            raise InputError(f'There is no reported figure "{name}". {suggest(name, REPORTED)}')
        if isinstance(figure, bool) or not isinstance(figure, int | float):
            raise InputError(f'The reported {name} must be a plain number, and not "{figure}".')
        if not 0.5 < figure / own[name] < 2:
            raise InputError(
                f"The reported {name.replace('_', ' ')} of {figure:,.10g} cannot be set against "
                f"the simulated {own[name]:,.2f}. Give it in the scenario's own unit, and a ratio "
                "as a fraction."
            )
    stated = dict(reported)
    if ratio := stated.get("funding_ratio"):
        if "assets" in stated:
            stated.setdefault("liabilities", stated["assets"] / ratio)
        stated.setdefault("assets", ratio * stated.get("liabilities", simulated.liabilities))
        implied = stated["assets"] / stated.get("liabilities", simulated.liabilities)
        if abs(implied - ratio) > 0.001:
            raise InputError(
                f"The reported assets over the liabilities are {implied:.1%}, and not {ratio:.1%}."
            )
    return stated


def _as_reported(stated: Mapping[str, float], simulated: Handover) -> dict[str, float]:
    if not stated:
        return {}
    assets = stated.get("assets", simulated.assets)
    liabilities = stated.get("liabilities", simulated.liabilities)
    figures = assets, liabilities, assets - liabilities, assets / liabilities
    return dict(zip(_FIGURES, figures, strict=True))


class _Story:
    """What happened, beside what the model expected and what the fund has reported."""

    def __init__(
        self,
        actual: Readings,
        expected: Readings | None,
        reported: Mapping[str, float],
        words: Words,
        last_day: datetime.date,
    ) -> None:
        self._actual = actual
        self._expected = expected
        self._reported = reported
        self._words = words
        self._last_day = last_day

    def headline(self, plan: Plan) -> Section:
        rows = []
        for name, title in _FIGURES.items():
            opening, closing = self._actual[name][:, 0].tolist()
            row = {"figure": title, "opening": opening}
            if self._expected:
                row |= columns({"expected": mean(self._expected[name][-1])})
            row["actual"] = closing
            if self._reported:
                row |= {"reported": self._reported[name], "gap": self._reported[name] - closing}
            rows.append(row)
        caption = '"Actual" is the model on the markets that came.'
        if self._expected:
            caption += ' "Expected" is its mean over the markets that it foresaw.'
        exhibits = [Exhibit("amounts", "The balance sheet", {"figure": "", "*": "money"}, caption)]
        name = "assets"
        if not opens_without_guarantees(plan):
            name = "funding_ratio"
            exhibits.append(Exhibit("ratio", "", {"figure": "", "*": ".1%"}))
        tables = {"amounts": frame(rows[:-1]), "ratio": frame(rows[-1:])}
        return Section(list(self._on(name)), tables, exhibits)

    def _on(self, name: str) -> Iterator[str]:
        show = "{:.1%}".format if name == "funding_ratio" else self._words.money
        opening, closing = self._actual[name][:, 0].tolist()
        what = _FIGURES[name].lower()
        text = (
            f"On the markets that came, the {what} went from {show(opening)} to {show(closing)} on "
            f"{self._last_day}."
        )
        if self._expected:
            paths = self._expected[name][-1]
            text += f" The scenario expected {show(paths.mean())}"
            if len(paths) >= 100:
                low, high = np.quantile(paths, [0.05, 0.95])
                text += f", with nine paths in ten from {show(low)} to {show(high)}"
            text += "."
        yield text

    def _on_the_gap(self, gap: float) -> str:
        side = "higher" if gap > 0 else "lower"
        ratio = self._reported["funding_ratio"]
        return (
            f"With the reported figures, the surplus is {self._words.money(abs(gap))} {side} than "
            f"in the model, and the assets are {ratio:.1%} of the liabilities. The model does not "
            "explain that gap."
        )

    def by_cause(self) -> Section:
        expected = self._expected or {}
        names = dict.fromkeys(
            name for name in (*self._actual, *expected) if name.startswith(_CAUSE)
        )
        rows = []
        surprises = {}
        for name in names:
            cause = name.removeprefix(_CAUSE)
            actual = first(self._actual.get(name, 0.0))
            usual = mean(expected[name]) if name in expected else Estimate(0.0, 0.0)
            if abs(actual) + abs(usual.value) < 1e-9 * self._actual["assets"][0, 0]:
                continue
            row: dict[str, Any] = {
                "cause": _CAUSES.get(cause, cause.replace("_", " ").capitalize())
            }
            surprise = Estimate(actual - usual.value, usual.se)
            if expected:
                row |= columns({"expected": usual}) | {"actual": actual}
                row |= columns({"difference": surprise})
            rows.append(row | {"actual": actual})
            surprises[_SHORT.get(cause, cause.replace("_", " "))] = surprise.value
        findings = list(self._on_the_largest(surprises))
        if self._reported:
            gap = self._reported["surplus"] - float(self._actual["surplus"][-1, 0])
            rows.append(
                {"cause": _UNEXPLAINED, "actual": gap} | ({"difference": gap} if expected else {})
            )
            surprises["not explained"] = gap
            findings.append(self._on_the_gap(gap))
        if not rows:
            return Section()
        largest = max(map(abs, surprises.values()))
        small = [cause for cause, each in surprises.items() if abs(each) < _VISIBLE * largest]
        if len(small) > 1:
            surprises["other"] = sum(map(surprises.pop, small))
        title = "Actual against expected" if expected else "The change in the surplus"
        caption = "What each cause has added to the surplus."
        return Section(
            findings,
            {"causes": frame(rows)},
            [Exhibit("causes", f"{title}, by cause", {"cause": "", "*": "money"}, caption)],
            [draw.surprises(title, surprises, self._words.currency, is_a_gap=bool(expected))],
        )

    def _on_the_largest(self, surprises: Mapping[str, float]) -> Iterator[str]:
        ranked = sorted(surprises, key=lambda cause: -abs(surprises[cause]))
        named = [c for c in ranked[:3] if abs(surprises[c]) > 0.1 * abs(surprises[ranked[0]])]
        if not named:
            return
        money = self._words.money
        in_all = sum(surprises.values())
        parts = [
            f"{cause} {'added' if surprises[cause] > 0 else 'took'} {money(abs(surprises[cause]))}"
            for cause in named
        ]
        than = "than expected" if self._expected else "than it began"
        side = "higher" if in_all > 0 else "lower"
        yield f"The surplus ended {money(abs(in_all))} {side} {than}: {in_a_sentence(parts)}."


def _on_the_opening_gap(scenario: Scenario, owed: float, words: Words) -> Iterator[str]:
    reported = scenario.fund.reported and scenario.fund.reported.liabilities
    if reported and abs(gap := reported - owed) > _VISIBLE * owed / 10:
        side = "above" if gap > 0 else "below"
        yield (
            f"At the opening, the reported liabilities were already {words.money(abs(gap))} {side} "
            "the model's."
        )


def _written(file: Path, handover: Handover, on_the_fit: list[str]) -> Section:
    count = len(handover.left_behind)
    rest = "Everything that the model keeps is carried over."
    if count:
        rest = f"The notes name {counted(count, 'thing')} that it could not carry over."
    notes = [f"Not carried over. {each}" for each in handover.left_behind]
    return Section([f'The new scenario is "{file}". {rest}'], notes=[*notes, *on_the_fit])


def _on_the_models(real: Plan, model: Plan) -> Iterator[str]:
    if isinstance(model.scenario.market, AssetClasses):
        yield (
            "The new scenario keeps the classes' expected returns, though interest rates have "
            "moved. See whether they still hold."
        )
    if real.is_random:
        yield f"Some rule or agent is random. It meets one draw, of seed {real.scenario.run.seed}."


def _of_the_files(real: Plan, model: Plan) -> list[str]:
    """Give the remarks on the observed files, such as a figure that looks unusual."""
    files = tuple(f"{each['file']}: " for each in real.readings)
    return [note for note in real.notes if note.startswith(files) and note not in model.notes]
