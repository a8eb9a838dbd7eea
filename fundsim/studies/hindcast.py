"""A hindcast: the model from each of a fund's published dates, against those that followed."""

import datetime
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

from fundsim.agents import BONUS, RECORD, ScheduledAction
from fundsim.config import Scenario
from fundsim.core.arrays import Amount, Array
from fundsim.core.formatting import counted
from fundsim.core.registry import name_of
from fundsim.core.ticks import MONTH, month_number, month_text
from fundsim.data.frames import as_file
from fundsim.data.published_figures import PublishedFigures, read_published
from fundsim.data.text import file_hash
from fundsim.engine.block import Block
from fundsim.engine.memory import Memory, RuleMemory
from fundsim.engine.view import View
from fundsim.errors import InputError, SettingError
from fundsim.liabilities.cash_flows import CashFlows
from fundsim.markets import History
from fundsim.markets.history_columns import Column
from fundsim.policies import ConstantMix, MatchingHedge, NoHedge
from fundsim.reports import analysis_charts as draw
from fundsim.results.analysis import Exhibit, frame
from fundsim.simulation.driver import Run, Staged
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.job import Section
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.probes import Probing, Readings, probing
from fundsim.studies.observed_markets import (
    for_months,
    on_its_own_day,
    on_observed_markets,
    with_a_risk_estimate,
)

NO_CHANGE = "no_change"
OWN_RETURNS = "own_returns"
PUBLISHED_MIX = "published_mix"
OWN_RULES = "own_rules"
TITLES = {
    NO_CHANGE: "Guessing no change",
    OWN_RETURNS: "On its published returns",
    PUBLISHED_MIX: "On its published mix",
    OWN_RULES: "On the scenario's rules",
}
_PERIODS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}


@attrs.frozen
class _PublishedShare:
    """Holds the share in the portfolio that was last published."""

    by_month: Sequence[float]

    def decide(self, fund: View) -> Array:
        return ConstantMix(share=self.by_month[round(12 * fund.years)]).decide(fund)


@attrs.frozen(slots=False)
class _PublishedHedge(MatchingHedge):
    """Hedges the share that was last published."""

    by_month: Sequence[float] = ()
    moves_with_reserve: ClassVar[bool] = False

    def _ratio(self, fund: View) -> Amount:
        return self.by_month[round(12 * fund.years)]


class Hindcast:
    """A scenario's hindcasts. Call `run` first."""

    def __init__(self, scenario: Scenario, ahead: Sequence[int] = ()) -> None:
        assert scenario.observed
        keys = scenario.observed.published
        assert keys
        try:
            self.published: PublishedFigures = read_published(
                keys.source, keys.unit, keys.date_order
            )
        except InputError as error:
            raise SettingError("observed.published.file", f"cannot be used. {error}") from None
        self.inputs = {str(keys.file): file_hash(keys.source.file)}
        self.model = make_plan(scenario)
        self._ratios = np.array(self.published.figures["funding_ratio"])
        most = len(self._ratios) - 1
        for count in ahead:
            if not 1 <= count <= most:
                raise InputError(f"--ahead is {count}, but the figures allow from 1 to {most}.")
        usual = max(12 // self.published.period, 3)
        self.ahead = sorted(set(ahead or (1, min(usual, most))))
        self.notes = list(self.published.reading.notes)
        self.forecasts: dict[str, list[Array]] = {}
        """By method and first row: the funding ratio at that row and at later ones."""

    @property
    def _methods(self) -> list[str]:
        figures = self.published.figures
        scenario = self.model.scenario
        methods = [OWN_RETURNS] if "return" in figures else []
        has_market = isinstance(scenario.market, History) or (
            scenario.observed and scenario.observed.market
        )
        if has_market or not methods:
            has_mix = figures.keys() & {"risky_share", "hedge_ratio"}
            methods.append(PUBLISHED_MIX if has_mix else OWN_RULES)
        return methods

    def run(self) -> Staged[None]:
        """Yield a run from each date by each method. That from the first goes on to the last."""
        last = len(self._ratios) - 1
        runs: dict[str, list[Run[Readings]]] = {}
        for method in self._methods:
            scenario = self._scenario(method)
            lengths = [last, *(min(max(self.ahead), last - row) for row in range(1, last))]
            runs[method] = [self._from(scenario, method, *each) for each in enumerate(lengths)]
        yield [run for own in runs.values() for run in own]
        self.forecasts[NO_CHANGE] = [np.full(last + 1 - n, self._ratios[n]) for n in range(last)]
        for method, own in runs.items():
            self.forecasts[method] = [run.outcome["funding_ratio"][:, 0] for run in own]
        self.notes = list(dict.fromkeys(self.notes))

    def _scenario(self, method: str) -> Scenario:
        """Give the fund on the observed markets, in a form that can open on any date."""
        returns = self._published_returns() if method == OWN_RETURNS else None
        scenario, _ = on_observed_markets(self.model, returns)
        changes: dict[str, Any] = {"changes": {}, "product_changes": {}}
        if scenario.changes or scenario.product_changes:
            self.notes.append("The scenario's dated changes are left out.")
        board = scenario.board
        if "indexation" in self.published.figures:
            changes["board"] = attrs.evolve(board, every="never", on=None, pensioner_bonus=None)
        else:
            changes["board"] = on_its_own_day(scenario)
        if scenario.members:  # or a whole year's would be paid at every start
            changes["members"] = attrs.evolve(scenario.members, contribution_every="month")
        if isinstance(flows := scenario.liabilities, CashFlows):
            amounts, changes["payments"], _ = flows.schedule(scenario.run.start, scenario.payments)
            ahead = amounts[int(changes["payments"].timing == "arrears") :]
            by_year = np.add.reduceat(ahead, np.arange(0, len(ahead), 12))
            changes["liabilities"] = CashFlows(amounts=tuple(by_year.tolist()))
        if returns:
            changes |= {"collateral": None, "liquidity": None}
        return attrs.evolve(scenario, **changes)

    def _published_returns(self) -> History:
        """Spread each period's return evenly over its months."""
        period = self.published.period
        growth = (1 + np.array(self.published.figures["return"][1:])) ** (1 / period)
        index = np.cumprod([1.0, *np.repeat(growth, period)])
        months = enumerate(index.tolist(), start=self.published.months[0])
        table = frame({"month": month_text(month), "index": level} for month, level in months)
        return History(file=Path(as_file(table)), holds="prices", insist=True)

    def _from(self, scenario: Scenario, method: str, row: int, periods: int) -> Run[Readings]:
        published = self.published
        period = published.period
        opens = published.months[row] + 1
        start = datetime.date(opens // 12, opens % 12 + 1, 1)
        fund = attrs.evolve(scenario.fund, funding_ratio=self._ratios[row].item(), assets=None)
        opened = attrs.evolve(scenario, run=attrs.evolve(scenario.run, start=start), fund=fund)
        opened = attrs.evolve(opened, memory=_since_the_last_meeting(opened))
        opened = for_months(self._invested(opened, method, row), periods * period)
        plan, notes = with_a_risk_estimate(opened, self.model)
        if not row:
            self._note_first(plan, method, notes)
        rises = published.figures.get("indexation", [0.0] * len(self._ratios))
        probe = functools.partial(_follow, period, rises[row + 1 : row + 1 + periods])
        return Run(attrs.evolve(plan, is_random=False), probing(probe))

    def _note_first(self, plan: Plan, method: str, notes: Sequence[str]) -> None:
        if method != OWN_RETURNS:
            self.notes += notes
            self.inputs |= input_hashes(plan.scenario)
        if plan.is_random:
            self.notes.append("Some rule or agent is random, and each start meets one draw.")

    def _invested(self, scenario: Scenario, method: str, row: int) -> Scenario:
        """Put any published investments in place of the scenario's rules."""
        figures = self.published.figures

        def by_month(role: str) -> list[float]:
            return [each for each in figures[role][row:] for _ in range(self.published.period)]

        rules: dict[str, Any] = {}
        if method == OWN_RETURNS:  # which have the hedge's result in them
            rules = {"risk": ConstantMix(share=1.0), "hedge": NoHedge()}
        elif method == PUBLISHED_MIX:
            if "risky_share" in figures:
                rules["risk"] = _PublishedShare(by_month("risky_share"))
            if "hedge_ratio" in figures:
                counts_bonds = getattr(scenario.risk_manager.hedge, "counts_bonds", False)
                ratios = by_month("hedge_ratio")
                rules["hedge"] = _PublishedHedge(by_month=ratios, counts_bonds=counts_bonds)
        if "risk" in rules:
            rules |= {"every": "month", "on": None, "lag": "none", "scale": 1.0, "escalation": None}
            scenario = attrs.evolve(scenario, decisions=None, committee=None)
        return attrs.evolve(scenario, risk_manager=attrs.evolve(scenario.risk_manager, **rules))

    # The errors

    def errors(self, method: str, ahead: int) -> Array:
        """Give the model's funding ratio less the published one, in points, by first row."""
        rows = range(len(self._ratios) - ahead)
        forecasts = np.array([self.forecasts[method][row][ahead] for row in rows])
        return np.asarray(100 * (forecasts - self._ratios[ahead:]))

    def typical_error(self, method: str, ahead: int) -> float:
        """Give the root mean square of the errors."""
        return math.sqrt(np.mean(self.errors(method, ahead) ** 2))

    def drift(self, method: str) -> float:
        """Give the error at the end of a run from the first date that is never set right."""
        return float(100 * (self.forecasts[method][0][-1] - self._ratios[-1]))

    def _span(self, periods: int) -> str:
        months = periods * self.published.period
        if months in _PERIODS:
            return f"a {_PERIODS[months]}"
        years, rest = divmod(months, 12)
        counts = {"year": years, "month": rest}
        return " and ".join(counted(count, unit) for unit, count in counts.items() if count)

    def section(self) -> Section:
        """Sum the errors up, and show every period and the free run."""
        methods = [method for method in self.forecasts if method != NO_CHANGE]
        dates = [month_text(month) for month in self.published.months]
        nearest = self.ahead[0]
        every = {"Published": self._ratios[nearest:]} | {
            TITLES[each]: self._ratios[nearest:] + self.errors(each, nearest) / 100
            for each in methods
        }
        free = {"Published": self._ratios} | {TITLES[m]: self.forecasts[m][0] for m in methods}
        span = self._span(nearest)
        by_error = {TITLES[each]: self.errors(each, nearest) for each in methods}
        return Section(
            [*(self._on_errors(methods, each) for each in self.ahead), self._on_drift(methods)],
            {"errors": frame(self._error_rows()), "periods": frame(self._period_rows(dates))},
            [
                Exhibit(
                    "errors",
                    "Errors in the funding ratio",
                    {"method": "", "ahead": "", "starts": ".0f", "*": ".1f"},
                    "In points. The typical error is a root mean square. Starts that are more than "
                    "one period ahead overlap.",
                ),
                Exhibit(
                    "periods",
                    "Every period",
                    {"date": "", "*": ".1%"},
                    f"The model's funding ratio from {span} before, and in a free run.",
                ),
            ],
            [
                draw.hindcast(
                    f"The funding ratio, from {span} before",
                    "Each point starts from the figures that were published then.",
                    dates[nearest:],
                    every,
                ),
                draw.hindcast_errors(f"Each error, {span} ahead", dates[nearest:], by_error),
                draw.hindcast(
                    "A free run", f"It starts in {dates[0]}, and is never set right.", dates, free
                ),
            ],
            self.notes,
        )

    def _on_errors(self, methods: Sequence[str], ahead: int) -> str:
        parts = [f"{self.typical_error(m, ahead):.1f} points {TITLES[m].lower()}" for m in methods]
        return (
            f"{self._span(ahead).capitalize()} ahead, the model misses the funding ratio by "
            f"typically {', and '.join(parts)}. Guessing no change misses it by "
            f"{self.typical_error(NO_CHANGE, ahead):.1f}."
        )

    def _on_drift(self, methods: Sequence[str]) -> str:
        parts = [
            f"{abs(self.drift(m)):.1f} points too {'high' if self.drift(m) > 0 else 'low'} "
            f"{TITLES[m].lower()}"
            for m in methods
        ]
        return f"Run free for {self._span(len(self._ratios) - 1)}, it ends {', and '.join(parts)}."

    def _error_rows(self) -> Iterator[Mapping[str, Any]]:
        for ahead in self.ahead:
            for method in self.forecasts:
                errors = self.errors(method, ahead)
                yield {
                    "method": TITLES[method],
                    "ahead": self._span(ahead),
                    "starts": len(errors),
                    "typical_error": self.typical_error(method, ahead),
                    "mean_error": float(errors.mean()),
                    "largest_error": float(errors[np.argmax(np.abs(errors))]),
                }

    def _period_rows(self, dates: Sequence[str]) -> Iterator[Mapping[str, Any]]:
        ahead = self.ahead[0]
        methods = {m: own for m, own in self.forecasts.items() if m != NO_CHANGE}
        for row in range(ahead, len(dates)):
            yield (
                {"date": dates[row], "published": float(self._ratios[row])}
                | {m: float(own[row - ahead][ahead]) for m, own in methods.items()}
                | {f"free_run_on_{m}": float(own[0][row]) for m, own in methods.items()}
            )

    @property
    def what_was_read(self) -> str:
        reading = self.published.reading
        return " ".join(
            [
                f"Used of the published figures: {reading.used}",
                *(f"Left out. {each}" for each in reading.left_out),
            ]
        )

    @property
    def assumption(self) -> str:
        text = (
            "Each start has the published funding ratio, and the scenario's own members or "
            "payments as they are at its opening. It then meets the markets that really came, "
            "so the errors are the model's, and not those of a forecast."
        )
        if "indexation" in self.published.figures:
            text += " Pensions change as published, at each period's end."
        return text


def _since_the_last_meeting(scenario: Scenario) -> Memory | None:
    """Let a board that meets yearly answer for the whole year, though the run starts within it."""
    board = scenario.board
    if board.every.strip().lower() != "year" or not board.on:
        return None
    meetings = ScheduledAction.scheduled(BONUS, board, "board", scenario.terms).calendar
    assert meetings
    months = 12 - round(meetings.ticks[0] / MONTH)
    inflation: Any = scenario.inflation
    if isinstance(inflation, Column):
        opening = month_number(scenario.run.start)
        known = (month for month in range(opening - months, opening) if month in inflation.months)
        prices = math.prod(1 + inflation.gain(month) for month in known)
    else:
        prices = (1 + getattr(inflation, "rate", 0.0)) ** (months / 12)
    past = RuleMemory(years=months / 12, price_index=prices)
    return Memory(rules={name_of(board.bonus): past})


def _follow(period: int, rises: Sequence[float], block: Block) -> Probing:
    """Make each period's published change in pensions, and read the funding ratio."""
    books = block.books
    ratios = []
    for count, rise in enumerate([0.0, *rises]):
        yield block.timeline.at(count * period * MONTH, RECORD)
        if rise:
            books.adjust_rights(rise, "bonus", None)
        ratios.append((books.reserve + books.surplus) / books.reserve)
    return {"funding_ratio": np.array(ratios)}
