"""What each generation gets, as distributions over paths."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from fundsim.core.arrays import Array
from fundsim.results.statistics import quantiles

if TYPE_CHECKING:
    import polars as pl


class CohortKey(NamedTuple):
    measure: str
    born: int | None = None
    age: int | None = None
    """If the measure has one."""
    group: str | None = None
    """`None` for the whole cohort."""


CohortOutcomes: TypeAlias = Mapping[CohortKey, Array]


class Measure(NamedTuple):
    label: str
    form: str


MEASURES = {
    "first_pension": Measure("First pension", ",.0f"),
    "real_first_pension": Measure("First pension, at opening prices", ",.0f"),
    "real_first_income": Measure("The same, with a partner's pension counted", ",.0f"),
    "lump_sum": Measure("Lump sums, at opening prices, which the pensions include", ",.0f"),
    "active_first_pension": Measure("Real first pension of those active to the end", ",.0f"),
    "deferred_first_pension": Measure("Real first pension of those who left", ",.0f"),
    "replacement_rate": Measure("First pension over final pay, for those active to the end", ".0%"),
    "pension": Measure("Pension", ",.0f"),
    "real_pension": Measure("Pension, at opening prices", ",.0f"),
    "guaranteed_share": Measure("Guaranteed share of the first pension", ".0%"),
    "moneys_worth": Measure("Money's worth", ".2f"),
    "return": Measure("Internal rate of return", ".2%"),
    "purchasing_power": Measure("Purchasing power kept in retirement", ".0%"),
    "purchasing_power_lost": Measure("Chance of losing purchasing power", ".0%"),
    "purchasing_power_loss": Measure("Loss of purchasing power", ".1%"),
    "falling_year_share": Measure("Years in retirement in which the pension falls", ".0%"),
    "net_to_surplus": Measure("Paid to the surplus, net, per member", ",.0f"),
    "tariff_gain": Measure("Gained by the tariff, per member, in today's value", ",.0f"),
    "tariff_gain_share": Measure("Gained by the tariff, over the price paid", ".1%"),
    "rights_before_conversion": Measure("Rights before the conversion", ",.0f"),
    "capital_after_conversion": Measure("Capital after the conversion", ",.0f"),
    "compensation": Measure("Of that, compensation", ",.0f"),
}

SHOWN_AS_MEANS = ("purchasing_power_lost", "falling_year_share")

ABOUT_MONEYS_WORTH = (
    "Money's worth is what a cohort gets over what it pays, both discounted at the return on cash "
    "after tax. It counts the expected reward for risk as a gain, so it is no market value."
)

COMPARED = {
    "real_first_pension_median": ("real_first_pension", 0.5),
    "real_first_pension_p05": ("real_first_pension", 0.05),
    "real_first_pension_p95": ("real_first_pension", 0.95),
    "real_first_income_median": ("real_first_income", 0.5),
    "real_first_income_p05": ("real_first_income", 0.05),
    "replacement_rate_median": ("replacement_rate", 0.5),
    "moneys_worth_median": ("moneys_worth", 0.5),
    "return_median": ("return", 0.5),
    "net_to_surplus_mean": ("net_to_surplus", None),
    "tariff_gain_mean": ("tariff_gain", None),
    "tariff_gain_share_mean": ("tariff_gain_share", None),
}
"""The figures that a study compares by cohort: a measure, and a quantile or else the mean."""

WHOLE_LIFE = ("moneys_worth", "return", "purchasing_power", "net_to_surplus")
"""The measures that are incomplete where the run ends before a cohort has died."""

LEVELS = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}


def cohort_table(outcomes: CohortOutcomes, lone_error: float | None) -> "pl.DataFrame":
    """Tabulate the outcomes, with a row for each measure, cohort and age.

    It is empty for a fund without members.
    """
    whole = [key for key in outcomes if not key.group]
    return _table(outcomes, whole, lone_error).drop("group")


def group_table(outcomes: CohortOutcomes, lone_error: float | None) -> "pl.DataFrame | None":
    """Tabulate the outcomes as `cohort_table` does, for each group. `None` if there are none."""
    by_group = [key for key in outcomes if key.group]
    return _table(outcomes, by_group, lone_error) if by_group else None


def _table(
    outcomes: CohortOutcomes, keys: list[CohortKey], lone_error: float | None
) -> "pl.DataFrame":
    import polars as pl

    keys = sorted(keys, key=lambda key: (key.measure, key.born or 0, key.age or 0))
    schema = {"measure": pl.String, "birth_year": pl.Int64, "age": pl.Int64, "group": pl.String}
    names = [name + suffix for name in ("mean", *LEVELS) for suffix in ("", "_se")]
    figures = np.empty((len(keys), 1 + len(LEVELS), 2))
    for batch in range(0, len(keys), 256):
        rows = np.array([outcomes[key] for key in keys[batch : batch + 256]], float)
        paths = rows.shape[1]
        part = figures[batch : batch + 256]
        part[:, 0, 0] = rows.mean(axis=1)
        part[:, 0, 1] = rows.std(axis=1, ddof=1) / np.sqrt(paths) if paths > 1 else np.nan
        values, errors = quantiles(rows, tuple(LEVELS.values()))
        part[:, 1:, 0] = values
        part[:, 1:, 1] = errors
    numbers = pl.DataFrame(dict(zip(names, figures.reshape(-1, len(names)).T, strict=True)))
    return (
        pl.DataFrame(list(map(tuple, keys)), schema, orient="row")
        .hstack(numbers)
        .fill_nan(lone_error)
    )


def generational_accounts(cohorts: "pl.DataFrame") -> "pl.DataFrame":
    """Give the mean paid to the surplus, by cohort and cause, and then in all by the ledger."""
    import polars as pl

    parts = pl.col("measure").str.split_exact(": ", 1).struct.rename_fields(["who", "cause"])
    long = cohorts.with_columns(parts).unnest("measure").drop_nulls("cause")
    who = pl.col("birth_year").cast(pl.String).fill_null("ledger").alias("cohort")
    wide = long.with_columns(who).pivot("cause", index="cohort", values="mean").sort("cohort")
    if wide.is_empty():
        return wide
    members = wide[:-1]
    ledger = wide[-1:]
    in_all = members.drop("cohort").sum().insert_column(0, pl.Series("cohort", ["all cohorts"]))
    return pl.concat([members, in_all, ledger]).with_columns(
        total=pl.sum_horizontal(pl.exclude("cohort"))
    )
