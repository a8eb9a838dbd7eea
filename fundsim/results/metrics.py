"""The figures that sum up a run."""

import re
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Array
from fundsim.core.formatting import money
from fundsim.errors import InputError
from fundsim.results.bootstrap import Bootstrap
from fundsim.results.statistics import Estimate, mean, quantile


@attrs.frozen
class Metric:
    """A figure that sums up a run: the mean, or a quantile, over paths of one of their outcomes.

    An agent names its own in `metrics`, and gives their outcomes with `fund.record`.

    Parameters
    ----------
    label : str
        What tables call it.
    outcome : str
        The name of the number that each path has.
    level : float, optional
        The quantile, such as 0.5 for the median. By default the mean is taken.
    form : str, optional
        How it is shown: "money", or a format such as ".1%" or ",.0f".
    ever : bool, optional
        Count only whether the outcome is above zero, which gives a chance.
    tail : bool, optional
        Take the mean of the paths beyond the quantile, which gives an expected shortfall.

    Examples
    --------
    >>> metrics = {"top_up_p95": fundsim.Metric("Top-ups, bad case", "top_ups", 0.95, "money")}
    """

    label: str
    outcome: str
    level: float | None = None
    form: str = ".2%"
    ever: bool = False
    tail: bool = False

    def __attrs_post_init__(self) -> None:
        if self.level is not None and not 0 < self.level < 1:
            raise InputError(
                f'The metric "{self.label}" needs a level between 0 and 1, such as 0.95.'
            )
        if not re.fullmatch(r"money|,?\.\d[f%]", self.form):
            raise InputError(
                f'The metric "{self.label}" needs a form such as ".1%", ",.0f" or "money".'
            )

    @property
    def is_spread(self) -> bool:
        """Whether it only says something of several paths."""
        return self.ever or self.level not in (None, 0.5) or self.label.endswith(", mean")

    def title(self, single_path: bool) -> str:
        """Give its label, without the word median if there is a `single_path`."""
        return self.label.removesuffix(", median") if single_path else self.label

    def per_path(self, outcomes: Mapping[str, Array]) -> Array:
        """Give the number that each path has among the `outcomes`."""
        values = outcomes[self.outcome]
        if self.tail and self.level is not None:
            # The mean of this is the tail's, and its spread allows for the quantile's own error.
            cut = quantile(values, self.level).value
            if self.level < 0.5:
                return cut + np.minimum(values - cut, 0) / self.level
            return cut + np.maximum(values - cut, 0) / (1 - self.level)
        return (values > 0).astype(float) if self.ever else values

    def estimate(self, outcomes: Mapping[str, Array]) -> Estimate:
        """Estimate its value and standard error from the paths' `outcomes`."""
        values = self.per_path(outcomes)
        return mean(values) if self.level is None or self.tail else quantile(values, self.level)

    def replicates(self, outcomes: Mapping[str, Array], bootstrap: Bootstrap) -> Array:
        """Give its value in each of a `bootstrap`'s samples of the `outcomes`."""
        values = self.per_path(outcomes)
        if self.level is None or self.tail:
            return bootstrap.means(values)
        return bootstrap.quantiles(values, self.level)

    def show(self, value: float | None) -> str:
        """Write a `value` of it as text."""
        if value is None:
            return "unknown"
        return money(value) if self.form == "money" else format(value, self.form)

    def show_error(self, se: float | None) -> str:
        """Write an error `se`, with one more digit where the metric's own would show only zeros."""
        shown = self.show(se)
        if se and not shown.strip("0.,%") and self.form != "money":
            digits = int(self.form[-2]) + 1
            shown = format(se, f"{self.form[:-2]}{digits}{self.form[-1]}")
        return shown

    def show_margin(self, estimate: Estimate) -> str:
        """Write the 95% margin of an `estimate` of it as text."""
        return f"± {self.show_error(estimate.margin)}"


METRICS = {
    "bonus_median": Metric("Average yearly bonus, median", "bonus", 0.5),
    "bonus_p05": Metric("Average yearly bonus, bad case (1 in 20)", "bonus", 0.05),
    "bonus_p95": Metric("Average yearly bonus, good case (1 in 20)", "bonus", 0.95),
    "bonus_mean": Metric("Average yearly bonus, mean", "bonus"),
    "bonus_year_share": Metric("Years with a bonus", "bonus_year_share", form=".1%"),
    "real_pension_median": Metric(
        "Purchasing power of opening rights at the end, median", "real_pension", 0.5, ".1%"
    ),
    "real_pension_p05": Metric(
        "Purchasing power of opening rights at the end, bad case", "real_pension", 0.05, ".1%"
    ),
    "real_pension_p95": Metric(
        "Purchasing power of opening rights at the end, good case", "real_pension", 0.95, ".1%"
    ),
    "first_pension_median": Metric(
        "New pension at the end, real, median", "first_pension", 0.5, ",.0f"
    ),
    "first_pension_p05": Metric(
        "New pension at the end, real, bad case", "first_pension", 0.05, ",.0f"
    ),
    "funding_ratio_median": Metric("Funding ratio at the end, median", "funding_ratio", 0.5, ".1%"),
    "funding_ratio_p05": Metric("Funding ratio at the end, bad case", "funding_ratio", 0.05, ".1%"),
    "budget_violation_share": Metric("Months over the risk budget", "budget_violation_share"),
    "negative_surplus_share": Metric("Months with a negative surplus", "negative_surplus_share"),
    "negative_surplus_chance": Metric(
        "Chance that the surplus is ever negative", "negative_surplus_share", form=".1%", ever=True
    ),
    "late_budget_violation_share": Metric(
        "Months over the risk budget, last ten years", "late_budget_violation_share"
    ),
    "late_negative_surplus_share": Metric(
        "Months with a negative surplus, last ten years", "late_negative_surplus_share"
    ),
    "funding_ratio_var": Metric(
        "Fall in the funding ratio, 95% value at risk", "funding_ratio_fall", 0.95, ".1%"
    ),
    "funding_ratio_es": Metric(
        "Fall in the funding ratio, 95% expected shortfall",
        "funding_ratio_fall",
        0.95,
        ".1%",
        tail=True,
    ),
    "lowest_funding_ratio_es": Metric(
        "Lowest funding ratio, mean of the worst 5%", "lowest_funding_ratio", 0.05, ".1%", tail=True
    ),
    "value_mean": Metric("Bonuses and surplus together, mean", "value", form=".3f"),
    "value_growth_mean": Metric("Yearly growth of bonuses and surplus, mean", "value_growth"),
    "cut_chance": Metric("Chance that pensions are ever cut", "cuts", form=".1%", ever=True),
    "cuts_p95": Metric("All cuts in pensions together, bad case", "cuts", 0.95, ".1%"),
    "cut_year_share": Metric("Years with a cut in pensions", "cut_year_share", form=".1%"),
    "deepest_cut_p95": Metric("Deepest cut in one year, bad case", "deepest_cut", 0.95, ".1%"),
    "real_surplus_median": Metric("Surplus at the end, real, median", "real_surplus", 0.5, "money"),
    "market_unit_share": Metric(
        "Rights in market units at the end", "market_unit_share", form=".1%"
    ),
    "no_bonus_share": Metric("Rights without bonus at the end", "no_bonus_share", form=".1%"),
    # With collateral, on business days:
    "rate_spike_chance": Metric(
        "Chance of a rise in rates like 2022's", "rate_spike", form=".1%", ever=True
    ),
    # With run.metrics = "all":
    "first_breach_years": Metric(
        "Years until the budget is breached", "first_breach_years", form=".1f"
    ),
    "first_deficit_years": Metric(
        "Years until the surplus is negative", "first_deficit_years", form=".1f"
    ),
    "floor_share": Metric("Months at the risk floor", "floor_share"),
    "restricted_share": Metric("Months under crisis measures", "restricted_share"),
    "drawdown_median": Metric("Deepest drawdown, median", "drawdown", 0.5, ".1%"),
    "drawdown_p95": Metric("Deepest drawdown, bad case", "drawdown", 0.95, ".1%"),
    "recovery_years": Metric("Longest recovery, years", "recovery_years", form=".1f"),
    "turnover": Metric("Yearly trading, over the reserve", "turnover", form=".0%"),
    "reversed_trade_share": Metric(
        "Trades that reverse the last", "reversed_trade_share", form=".1%"
    ),
    "board_meetings": Metric("Board meetings a year", "board_meetings", form=".2f"),
    "risk_reviews": Metric("Risk reviews a year", "risk_reviews", form=".2f"),
    "called_meetings": Metric("Extra meetings and reviews a year", "called_meetings", form=".2f"),
    "friction_cost": Metric(
        "Yearly cost of trades and meetings, over the reserve", "friction_cost", form=".3%"
    ),
    "tariff_result_mean": Metric("Tariff gain over contributions, mean", "tariff_result"),
    "tariff_result_p05": Metric("Tariff gain over contributions, bad case", "tariff_result", 0.05),
    # In studies of a fund with members. They are not made of outcomes by path: see `welfare.py`.
    "welfare": Metric("Certainty-equivalent real pension", "welfare", form=",.0f"),
    "pension_risk": Metric("Share of the mean pension that its risk costs", "welfare", form=".1%"),
}


def measure(
    outcomes: Mapping[str, Array], lone_error: float | None, metrics: Mapping[str, Metric] = METRICS
) -> dict[str, Estimate]:
    """Estimate every metric that these outcomes allow.

    `lone_error` is the standard error of one path.
    """
    estimates = {
        name: metric.estimate(outcomes)
        for name, metric in metrics.items()
        if metric.outcome in outcomes
    }
    return {
        name: Estimate(estimate.value, lone_error) if estimate.se is None else estimate
        for name, estimate in estimates.items()
    }


NOTABLE = {
    "median": "half the paths fare worse",
    "bad": "one path in twenty fares worse",
    "worst": "the deepest fall in the funding ratio",
}


def notable_paths(outcomes: Mapping[str, Array]) -> dict[str, int]:
    """Find the numbers of the paths that `NOTABLE` describes.

    Where every path gets the same bonus, they are ranked by their lowest funding ratio.
    """
    lowest = outcomes["lowest_funding_ratio"]
    ranked_by = outcomes["bonus"]
    if np.ptp(ranked_by) == 0 and np.isfinite(lowest).all():
        ranked_by = lowest
    ranks = np.array([0.05, 0.5]) * (len(ranked_by) - 1)
    bad, median = kernels.order_statistics(ranked_by, ranks.astype(np.int64))
    return {
        "median": int(np.argmax(ranked_by == median)),
        "bad": int(np.argmax(ranked_by == bad)),
        "worst": int(np.argmin(lowest)),
    }


LIQUIDITY_METRICS = {
    "forced_sale_cost": Metric(
        "Yearly cost of forced sales and cuts, over the reserve", "forced_sale_cost", form=".3%"
    ),
    "borrowing_cost": Metric(
        "Yearly spread on borrowing, over the reserve", "borrowing_cost", form=".3%"
    ),
}
COLLATERAL_METRICS = {
    "forced_cut_chance": Metric(
        "Chance that the hedge is ever cut", "forced_cuts", form=".1%", ever=True
    ),
    "lowest_hedged_share": Metric("Lowest share hedged, median", "lowest_hedged_share", 0.5, ".0%"),
    "lowest_hedged_share_p05": Metric(
        "Lowest share hedged, bad case", "lowest_hedged_share", 0.05, ".0%"
    ),
    "largest_call": Metric("Largest call, over the reserve, median", "largest_call", 0.5, ".1%"),
    "largest_call_p95": Metric(
        "Largest call, over the reserve, bad case", "largest_call", 0.95, ".1%"
    ),
    "buffer_cost": Metric(
        "Yearly cost of holding the buffer, over the reserve", "buffer_cost", form=".3%"
    ),
}
WAITING_METRICS = {
    "longest_wait": Metric("Longest wait for an answer, days", "longest_wait", form=".1f")
}

MARKET_RATE_METRICS = {
    "market_funding_ratio_median": Metric(
        "Funding ratio at market rates at the end, median", "market_funding_ratio", 0.5, ".1%"
    ),
    "market_funding_ratio_p05": Metric(
        "Funding ratio at market rates at the end, bad case", "market_funding_ratio", 0.05, ".1%"
    ),
}
SPONSOR_METRICS = {
    "sponsor_cost": Metric(
        "Sponsor's extra payments a year, real, mean", "sponsor_cost", form="money"
    ),
    "sponsor_cost_p95": Metric(
        "Sponsor's extra payments a year, real, bad case", "sponsor_cost", 0.95, "money"
    ),
    "sponsor_worst_year_p95": Metric(
        "Sponsor's costliest year, real, bad case", "sponsor_worst_year", 0.95, "money"
    ),
    "sponsor_default_chance": Metric(
        "Chance that the sponsor defaults", "sponsor_defaults", form=".1%", ever=True
    ),
}
SOLIDARITY_METRICS = {
    "reserve_dry_chance": Metric(
        "Chance that the solidarity reserve ever runs dry", "reserve_dry", form=".1%", ever=True
    ),
    "solidarity_reserve_median": Metric(
        "Solidarity reserve at the end, over the assets, median", "solidarity_reserve", 0.5, ".1%"
    ),
    "floor_chance": Metric(
        "Chance that a cohort's loss is ever floored", "floored", form=".1%", ever=True
    ),
}
STOP_METRICS = {
    "stop_chance": Metric(
        "Chance that the fund is closed as insolvent", "stopped", form=".1%", ever=True
    )
}
WIND_UP_METRICS = {
    "members": {
        "final_change_median": Metric(
            "Change in pensions at the wind-up, median", "final_change", 0.5, ".1%"
        )
    },
    "sponsor": {
        "final_payment_median": Metric(
            "Sponsor's payment at the wind-up, real, median", "final_payment", 0.5, "money"
        )
    },
}
"""By who gets the last surplus."""
AGENTS_METRICS = {
    **COLLATERAL_METRICS,
    **LIQUIDITY_METRICS,
    **WAITING_METRICS,
    **MARKET_RATE_METRICS,
    **SPONSOR_METRICS,
    **SOLIDARITY_METRICS,
    **STOP_METRICS,
    **WIND_UP_METRICS["members"],
    **WIND_UP_METRICS["sponsor"],
}
"""These belong to agents, so only a fund that has the agent has them."""

REAL_PENSIONS = ("real_pension_p05", "real_pension_median", "real_pension_p95")
CUTS = ("cut_chance", "cut_year_share", "deepest_cut_p95")
_OF_SOLVENCY = (
    *("funding_ratio", "surplus", "budget", "breach", "deficit", "floor_share", "drawdown"),
    *("recovery_years", "value_", "tariff_result"),
)


def has_funding_ratio(headline: Sequence[str]) -> bool:
    return not headline or "funding_ratio_median" in headline


def meaningful(metrics: Mapping[str, Estimate], headline: Sequence[str]) -> dict[str, Estimate]:
    """Leave out the metrics of solvency where the funding ratio means nothing."""
    hidden = () if has_funding_ratio(headline) else _OF_SOLVENCY
    return {name: each for name, each in metrics.items() if not any(w in name for w in hidden)}
