"""Bonus rules that steer on pensions: they can cut them as well as raise them."""

from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, first, total
from fundsim.core.formatting import counted
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.words import WITHOUT_A_BONUS, Words
from fundsim.engine.view import View
from fundsim.errors import SettingError

LAST_MEETING = "last meeting"
LAST_PRICES = "prices"
"""The names under which a bonus rule that takes over along a path can recall the past.

They are the years from the opening to the board's last decision, and the price index then.
"""

_ROUNDING = 1e-9


def _years_since_last(fund: View) -> Array:
    """Give the years since the last meeting, which this one answers for, and note this one."""
    elapsed = fund.years - fund.recall(LAST_MEETING, 0.0)
    fund.remember(LAST_MEETING, fund.years)
    return elapsed


@register("bonus", "lasting-increase")
@attrs.frozen
class LastingIncrease:
    """Collective defined contribution: the one yearly increase that can be kept up for life.

    It solves assets = Σ payment(t)·(1 + increase)^t·v(t), with v from [actuary.outlook]. If even
    level pensions cost too much, all are cut. A cut is spread in equal steps, and those that are
    left are worked out afresh at each meeting. The British regulations fix them once planned.
    """

    cut_steps: int = setting(1, low=1, high=3, doc="The meetings that a cut is spread over.")

    needs_outlook: ClassVar[bool] = True
    cuts_pensions: ClassVar[bool] = True
    has_funding_ratio: ClassVar[bool] = False
    words: ClassVar[Words] = Words(
        about="No pension is guaranteed. The board sets the one yearly increase that the assets "
        "are expected to keep up for life, and cuts pensions if even level ones cost too much.",
        terms=WITHOUT_A_BONUS,
        figures=("real_pension_median", "real_pension_p05", "cut_chance", "deepest_cut_p95"),
        charts=("real_pension", "bonus"),
        reward="real_pension_median",
        risk="cut_year_share",
        causes={
            "bonus": (
                "The board sets the yearly change in pensions that the assets are expected to keep"
                " up for life."
            ),
        },
    )

    def decide(self, fund: View) -> Array:
        outlook = fund.outlook
        elapsed = _years_since_last(fund)
        values = outlook.values()
        assets = fund.assets
        increase = outlook.increase_for(values, assets, (1 + elapsed) / 2)
        level = total(values)
        is_short = assets < level
        steps = fund.recall("steps left", 0)
        steps = np.where(steps > 0, np.minimum(steps, self.cut_steps), self.cut_steps)
        fund.remember("steps left", np.where(is_short, steps - 1, 0))
        cut = outlook.increase_for(self._in_steps(values, steps), assets)
        fund.explain(
            "At the expected return, level pensions cost {:money}, and the assets are {:money}.",
            level,
            assets,
        )
        if is_short[0]:
            fund.explain("So all are cut by {:.2%}, in each of {:.0f} steps.", -cut, steps)
        else:
            fund.explain(
                "They can keep up {:.2%} a year for life, which is {:+.2%} beside expected "
                "inflation.",
                increase,
                increase - outlook.inflation,
            )
        return np.where(is_short, cut, (1 + increase) ** elapsed - 1)

    def _in_steps(self, values: Array, steps: Array) -> Array:
        """The pensions that have had one step of a cut, two steps, and so on."""
        groups = []
        for step in range(1, min(self.cut_steps, len(values)) + 1):
            # All that is paid from the last step on has had every step.
            rest = np.where(step == steps, total(values[step - 1 :]), 0.0)
            groups.append(np.where(step < steps, values[step - 1], rest))
        return np.array(groups)


@register("bonus", "conditional-indexation")
@attrs.frozen
class ConditionalIndexation:
    """Pensions follow prices as far as the average funding ratio allows, and are cut if it is low.

    The rise is the largest whose yearly repetition costs no more than the assets above a ratio, by
    [actuary.outlook]. Assets beyond what full indexation needs make up for what was missed or cut.
    """

    above: float = setting(1.1, low=0.5, high=3, doc="There is no indexation below this ratio.")
    full_at: float | None = setting(
        None, low=0.5, high=5, doc="Instead of the valuation: a straight ladder up to this ratio."
    )
    catch_up: float = setting(0.2, low=0, high=1, doc="The share of those assets used in a year.")
    months: int = setting(12, low=1, high=60, doc="The month-ends that the ratio is averaged over.")
    minimum: float = setting(1.042, low=0, high=2, doc="Pensions are cut back to it. 0 for never.")
    readings: int = setting(6, low=1, high=30, doc="After this many years in a row below it.")
    cut_years: int = setting(1, low=1, high=10, doc="The years that a cut is spread over.")

    cuts_pensions: ClassVar[bool] = True

    @property
    def words(self) -> Words:
        about = f"Pensions follow prices as far as the assets above {100 * self.above:.4g}% allow."
        if self.full_at:
            about = (
                f"Pensions follow prices in part above a funding ratio of {100 * self.above:.4g}%, "
                f"and in full from {100 * self.full_at:.4g}%."
            )
        if self.minimum:
            years = counted(self.readings, "year")
            about += f" They are cut after {years} in a row below {100 * self.minimum:.4g}%."
        return Words(
            about=about,
            terms=WITHOUT_A_BONUS,
            figures=("real_pension_median", "real_pension_p05", "cut_chance"),
            charts=("funding_ratio", "real_pension", "bonus"),
            reward="real_pension_median",
            risk="cut_chance" if self.minimum else "negative_surplus_chance",
            causes={
                "bonus": (
                    "Pensions follow prices only as far as the funding ratio allows, and the board"
                    " decides how far that is."
                ),
            },
        )

    def __attrs_post_init__(self) -> None:
        if self.full_at is not None and self.full_at <= self.above:
            raise SettingError("full_at", f"is {self.full_at:g}, but must be above {self.above:g}.")

    @property
    def needs_outlook(self) -> bool:
        return self.full_at is None

    def each_month(self, fund: View) -> Array:
        """Note the ratio, for every month-end since the market last moved."""
        ratio = fund.funding_ratio
        month = round(12 * fund.years)
        last = round(first(fund.recall("last reading", month - 1)))
        for each in range(max(last, month - self.months) + 1, month + 1):
            fund.remember(self._reading(each), ratio)
        fund.remember("last reading", month)
        return ratio

    def _reading(self, month: int) -> str:
        return f"ratio {month % self.months} of {self.months}"

    def _average(self, fund: View) -> Array:
        """Give the mean of the month-end ratios. Today's stands in for those before the rule."""
        actual = fund.funding_ratio
        names = [self._reading(month) for month in range(self.months)]
        if fund.tracing:
            missing = sum(np.isnan(first(fund.recall(name, np.nan))) for name in names)
            if missing:
                fund.explain(
                    "Today's ratio stands in for {} of the last {} readings, which are missing.",
                    missing,
                    self.months,
                )
        return total(fund.recall(name, actual) for name in names) / self.months

    def decide(self, fund: View) -> Array:
        average = self._average(fund)
        elapsed = _years_since_last(fund)
        prices = fund.price_index
        inflation = np.maximum(prices / fund.recall(LAST_PRICES, 1.0) - 1, 0)
        fund.remember(LAST_PRICES, prices)
        indexation, full_at = self._indexation(fund, average, inflation, elapsed)
        missed = np.maximum(prices / (fund.pension_index * (1 + indexation)) - 1, 0)
        catching_up = np.minimum(missed, self.catch_up * elapsed * np.maximum(average - full_at, 0))
        fund.explain(
            "The funding ratio has averaged {:.1%}. Indexation starts at {:.1%}, and is full from "
            "{:.1%}. Prices rose by {:.2%}, and pensions rise by {:.2%}.",
            average,
            self.above,
            full_at,
            inflation,
            indexation,
        )
        if first(catching_up):
            fund.explain(
                "They also make up {:.2%} of the {:.2%} that was missed.", catching_up, missed
            )
        cut = self._forced_cut(fund, average, elapsed)
        return np.where(cut < 0, cut, (1 + indexation) * (1 + catching_up) - 1)

    def _indexation(
        self, fund: View, average: Array, inflation: Array, elapsed: Array
    ) -> tuple[Array, Amount]:
        """Give the indexation, and the funding ratio from which it is full."""
        room = np.maximum(average - self.above, 0)
        if self.full_at is not None:
            return inflation * np.minimum(room / (self.full_at - self.above), 1), self.full_at
        outlook = fund.outlook
        reserve = fund.reserve
        soon = (1 + elapsed) / 2
        values = outlook.values()
        level = total(values)
        yearly = np.where(room > 0, outlook.increase_for(values, level + room * reserve, soon), 0)
        full_at = self.above + (outlook.cost(values, outlook.inflation, soon) - level) / reserve
        return np.minimum((1 + yearly) ** elapsed - 1, inflation), full_at

    def _forced_cut(self, fund: View, average: Array, elapsed: Array) -> Array:
        """Give today's step of a cut, which is carried out to its last step once it is decided."""
        actual = fund.funding_ratio
        years_left = fund.recall("years of cuts", 0)
        since = np.where(average < self.minimum, fund.recall("below since", np.inf), np.inf)
        since = np.where(average < self.minimum, np.minimum(since, fund.years), since)
        is_due = (fund.years - since > self.readings - 1 - _ROUNDING) & (actual < self.minimum)
        is_due &= years_left < _ROUNDING
        needed = np.log(np.clip(actual / max(self.minimum, _ROUNDING), 0.01, 1))
        yearly = np.where(is_due, needed / self.cut_years, self._still_to_cut(fund, years_left))
        years_left = np.where(is_due, self.cut_years, years_left)
        now = np.minimum(years_left, np.where(is_due & (self.cut_years == 1), 1, elapsed))
        fund.remember("below since", np.where(is_due, np.inf, since))
        fund.remember("yearly cut", yearly)
        fund.remember("years of cuts", years_left - now)
        cut: Array = np.expm1(yearly * now)
        fund.remember("index after the cut", fund.pension_index * (1 + cut))
        if first(cut):
            fund.explain(
                "The average was below the minimum of {:.1%} at {} yearly readings in a row, so "
                "pensions are cut by {:.2%}.",
                self.minimum,
                self.readings,
                -cut,
            )
        return cut

    def _still_to_cut(self, fund: View, years_left: Array) -> Array:
        """Give the yearly log step that is left, once cuts that others have made are counted."""
        planned = fund.recall("yearly cut", 0)
        index = fund.pension_index
        by_others = np.log(index / fund.recall("index after the cut", index))
        counts = (years_left > _ROUNDING) & (by_others < -_ROUNDING)
        left = np.minimum(planned - by_others / np.maximum(years_left, _ROUNDING), 0)
        return np.where(counts, left, planned)
