"""What is kept of a block of paths: a few figures a year, and a few counts a month."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.agents import RECORD
from fundsim.core import kernels
from fundsim.core.arrays import Array, first
from fundsim.core.hooks import CurveHooks
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.ledger import ROUNDING
from fundsim.engine.observer import Observer
from fundsim.results.cohort_outcomes import CohortOutcomes
from fundsim.results.welfare import WELFARE, Utilities
from fundsim.simulation.board_limits import on_the_funding_ratio
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_cohorts import CohortRecorder
from fundsim.simulation.record_earnings import FOLLOWED, Earnings
from fundsim.simulation.record_incomes import NewPensions
from fundsim.simulation.record_outside_money import OutsideMoney
from fundsim.simulation.record_rate_spikes import RateSpikes, can_have_spikes
from fundsim.simulation.record_timing import TimingRecorder, missing_for
from fundsim.simulation.record_welfare import WelfareRecorder
from fundsim.simulation.record_years import Years, YearsOfABlock

LATE_YEARS = 10


def series_of(plan: Plan) -> tuple[str, ...]:
    """Name the figures that are kept for every path and year."""
    with_members = ("first_pension",) if plan.scenario.members else ()
    with_rates = ("interest_rate",) if CurveHooks(plan.scenario.curve).is_random else ()
    return ("funding_ratio", "bonus", "real_pension", *with_members, *with_rates)


@attrs.frozen
class Tally:
    """A block's outcomes."""

    outcomes: Mapping[str, Array]
    bad_states: NDArray[np.int64]
    """By month-end: the paths over budget, and the paths in deficit."""
    cohorts: CohortOutcomes
    earnings: Array
    """On the paths that are followed: gains, the surplus that earned them, and the last prices."""
    utilities: Utilities | None = None
    outside_money: Mapping[tuple[str, str], Array] = attrs.field(factory=dict)
    opening_assets: float | None = None
    """On the block's first path."""
    uncounted: tuple[str, ...] = ()
    """Why the members' income cannot be judged, if that is so. Each reason is a sentence."""
    pension_runs_out: bool = False
    """Whether any pensioners get nothing in some year, which is noted if welfare is."""
    years: YearsOfABlock | None = None


class Recorder(Observer[Tally]):
    """The observer of the true state of the books, whatever the agents have been told."""

    def __init__(
        self,
        plan: Plan,
        block: Block,
        keep: Callable[[Array], None] | None = None,
        welfare: bool = False,
        earnings: bool = True,
        by_year: bool = True,
    ) -> None:
        paths = len(block.paths)
        self._block = block
        self._books = block.books
        self._keep = keep
        self._own_outcomes = sorted({metric.outcome for metric in plan.own_metrics.values()})
        self._series = series_of(plan)
        self._years = plan.scenario.run.years
        self._counts = np.zeros((2, paths), np.int32)  # month-ends over budget, and in deficit
        self._before_late_years = self._counts.copy(), 0
        self._bad_states: list[tuple[int, int]] = []
        self._lowest = np.full(paths, np.inf)
        self._bonus_years = np.zeros(paths)
        self._cut_years = np.zeros(paths)
        self._deepest_cut = np.zeros(paths)
        self._last_years_index = block.books.pension_index
        self._latest: dict[str, Array] = {}
        self._closing: dict[str, Array] = {}
        self._by_year = block.watch(Years(block, self._years)) if by_year else None
        self._limits = on_the_funding_ratio(plan.scenario)
        self._below_limits: dict[str, Array] = {}
        self._timing = None
        self._earnings = None
        self._cohorts = None
        self.welfare = None
        self._new_pensions = block.watch(NewPensions(block)) if plan.scenario.members else None
        if welfare and not missing_for(WELFARE, plan.scenario):
            self.welfare = block.watch(WelfareRecorder(plan, block))
        self._spikes = block.watch(RateSpikes(block)) if can_have_spikes(plan) else None
        has_users_code = plan.scenario.agents or block.books.liabilities.has_own_rights
        self._outside = block.watch(OutsideMoney(block)) if has_users_code else None
        if plan.scenario.run.metrics == "all":
            self._timing = block.watch(TimingRecorder(plan, block))
        followed = min(FOLLOWED - block.paths.start, paths)
        if earnings and followed > 0:
            self._earnings = block.watch(Earnings(block, followed))
        with_cohorts = min(plan.cohort_paths - block.paths.start, paths)
        if with_cohorts > 0:
            self._cohorts = block.watch(CohortRecorder(block, with_cohorts))

    def run(self) -> Process:
        for month_end in self._block.meetings(RECORD):
            yield month_end
            tick = self._books.tick
            if tick:
                self._note_month()
            else:
                self._opening_assets = first(self._books.reserve + self._books.surplus)
            if tick % YEAR == 0:
                self._note_year(tick // YEAR)

    def _note_month(self) -> None:
        books = self._books
        surplus = books.surplus
        reserve = books.reserve
        budget = self._block.risk.budget(surplus, reserve)
        counts = kernels.count_bad_states(
            surplus,
            reserve,
            books[Account.PORTFOLIO],
            self._block.risk.estimator.shortfall(),
            budget,
            self._counts[0],
            self._counts[1],
            self._lowest,
            ROUNDING,
        )
        self._bad_states.append(counts)
        if self._timing:
            self._timing.note_month(self._counts, budget)

    def _note_year(self, year: int) -> None:
        books = self._books
        reserve = books.reserve
        if not reserve.min() > 0:
            raise self._block.guard.halt(
                "the reserve has run out. Run for fewer years", reserve > 0
            )
        figures = self._figures()
        self._latest = figures
        for name in self._series:
            row = self._block.guard.per_path(figures[name])
            if not kernels.all_finite(row):
                problem = f"the {name.replace('_', ' ')} has grown beyond any number"
                raise self._block.guard.halt(problem, np.isfinite(row))
            if self._keep:
                self._keep(row)
        if self._by_year:
            self._by_year.note(year, figures)
        for name, limit in self._limits.items():
            if year == (limit.year or self._years):
                ratio = figures["funding_ratio"] if limit.year else 1 + self._lowest
                self._below_limits[name] = (limit.funding_ratio_below or 0) - ratio - ROUNDING
        self._bonus_years += figures["bonus"] > 0
        self._last_years_bonus = figures["bonus"]
        if figures["bonus"].min() < 0:
            self._cut_years += figures["bonus"] < 0
            self._deepest_cut = np.maximum(self._deepest_cut, -figures["bonus"])
        self._last_years_index = books.pension_index
        if year == self._years:
            self._closing = self._closing_figures()
        if year == self._years - LATE_YEARS:
            self._before_late_years = self._counts.copy(), len(self._bad_states)

    def _figures(self) -> dict[str, Array]:
        books = self._books
        prices = books.price_index
        figures = {
            "funding_ratio": 1 + books.surplus / books.reserve,
            "bonus": books.pension_index / self._last_years_index - 1,
            "real_pension": books.pension_index * books.pensioner_index / prices,
        }
        if self._new_pensions:
            figures["first_pension"] = self._block.guard.per_path(self._new_pensions.at_year_end())
        if "interest_rate" in self._series:
            figures["interest_rate"] = books.curve.zero_rate(10)
        return figures

    def _closing_figures(self) -> dict[str, Array]:
        """Give who holds what at the end, before any wind-up."""
        books = self._books
        return {
            "real_surplus": books.surplus / books.price_index,
            "market_unit_share": 1 - books.guarantees / books.reserve,
            "no_bonus_share": 1 - books.bonus_base / books.reserve,
        }

    def _years_with_cuts(self) -> dict[str, Array]:
        """Give the share of years with a cut, and the deepest cut.

        A cut at the wind-up counts in the last year. A final bonus makes up for no cut.
        """
        at_wind_up = np.minimum(self._books.pension_index / self._last_years_index, 1)
        before = self._last_years_bonus
        change = (1 + np.minimum(before, 0)) * at_wind_up - 1
        is_new_cut = (at_wind_up < 1) & (before >= 0)
        deepest = np.where(
            at_wind_up < 1, np.maximum(self._deepest_cut, -change), self._deepest_cut
        )
        return {
            "cut_year_share": (self._cut_years + is_new_cut) / self._years,
            "deepest_cut": deepest,
        }

    def result(self) -> Tally:
        books = self._books
        months = len(self._bad_states)
        early_counts, early_months = self._before_late_years
        shares = self._counts / months
        late_shares = (self._counts - early_counts) / (months - early_months)
        # Both are from before any wind-up.
        at_the_end = self._latest
        pensions = self._last_years_index
        opening = books.opening_funding_ratio
        closing = at_the_end["funding_ratio"]
        value = np.maximum(pensions * closing / opening, 0)
        outcomes = {
            "bonus": np.expm1(np.log(pensions) / self._years),
            "bonus_year_share": self._bonus_years / self._years,
            "real_pension": at_the_end["real_pension"],
            "funding_ratio": at_the_end["funding_ratio"],
            "funding_ratio_fall": opening - closing,
            "value": value,
            "value_growth": value ** (1 / self._years) - 1,
            "lowest_funding_ratio": 1 + self._lowest,
            "reserve": books.reserve.copy(),
            "surplus": books.surplus.copy(),
            "budget_violation_share": shares[0],
            "negative_surplus_share": shares[1],
            "late_budget_violation_share": late_shares[0],
            "late_negative_surplus_share": late_shares[1],
        }
        if "first_pension" in at_the_end:
            outcomes["first_pension"] = at_the_end["first_pension"]
        if self._timing:
            outcomes |= self._timing.result()
        outcomes["cuts"] = self._block.guard.per_path(1 - books.left_after_cuts)
        outcomes |= self._closing | self._years_with_cuts()
        if self._spikes:
            outcomes |= self._spikes.result()
        outcomes |= {name: self._block.records[name] for name in self._own_outcomes}
        outcomes |= self._below_limits
        earnings = self._earnings.result() if self._earnings else np.empty((3, 0))
        cohorts = self._cohorts.result() if self._cohorts else {}
        utilities = self.welfare.result() if self.welfare else None
        return Tally(
            outcomes,
            np.array(self._bad_states),
            cohorts,
            earnings,
            utilities,
            self._outside.result() if self._outside else {},
            self._opening_assets,
            tuple(self._outside.uncounted()) if self._outside else (),
            bool(self.welfare and self.welfare.runs_out),
            self._by_year.result() if self._by_year else None,
        )
